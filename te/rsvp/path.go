package rsvp

import (
	"errors"
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

// The setup priority tells transit routers whether a claim is restricted.
const (
	preemptingPriority   te.Priority = 0
	UnrestrictedPriority te.Priority = 4
	restrictedPriority               = te.LowestPriority

	maxLSPsOfSession = 8
)

// HeldByPriority splits a link's ledger by the holding priorities that Open signals.
func HeldByPriority(ledger te.Ledger, policy *te.AdmissionPolicy) [te.Priorities]te.Bandwidth {
	preempting := policy.Preempting(ledger)
	return [te.Priorities]te.Bandwidth{preemptingPriority: preempting, UnrestrictedPriority: ledger.Total() - preempting}
}

// Open begins an LSP of our own along strict hops. An Event tells how that ends.
func (r *Router) Open(key Key, spec Spec, route []te.Hop, now time.Time) {
	r.now = now
	m := message{session: key.Session, Spec: spec, explicit: route, flows: []flow{{Sender: key.Sender}}, refresh: r.config.Refresh}
	if m.setup, m.holding = UnrestrictedPriority, UnrestrictedPriority; r.config.Admission.Classes[spec.Claim.Class].Admission == te.Control {
		m.setup, m.holding = preemptingPriority, preemptingPriority
	} else if spec.Claim.Restricted {
		m.setup = restrictedPriority
	}
	m.Claim.Bandwidth = m.Claim.Bandwidth.Wire().Bandwidth() // as the others will see it
	r.takePath(Peer{}, m)
}

// Close tears an LSP of our own down, if it is still there.
func (r *Router) Close(key Key, now time.Time) {
	if l := r.find(key); l != nil {
		r.now = now
		r.tear(l)
	}
}

func (r *Router) isOurs(address te.Addr) bool {
	for _, link := range r.config.Links {
		if link.Local.Address == address {
			return true
		}
	}
	return address == r.config.ID
}

func (r *Router) takePath(from Peer, m message) {
	for len(m.explicit) > 0 && r.isOurs(m.explicit[0].Address) {
		m.explicit = m.explicit[1:]
	}
	m.Claim.Restricted, m.acks = m.setup > UnrestrictedPriority, nil
	l := &lsp{Key: Key{m.session, m.flows[0].Sender}, path: m, from: from, inLabel: NoLabel}
	switch known := r.find(l.Key); {
	case known == nil:
	case known.from == from && known.path.Spec == m.Spec && slices.Equal(known.path.explicit, m.explicit):
		known.pathExpiry = r.expiry(m.refresh)
		return
	case known.from != from && slices.ContainsFunc(m.flows[0].record, func(hop Recorded) bool { return r.isOurs(hop.Address) }):
		r.report(l, Failure{Code: ErrLoop, Node: r.config.ID})
		return
	default: // another make of head end has changed it in place
		r.tear(known)
	}
	if code := r.admit(l); code != (Code{}) {
		r.report(l, Failure{code, r.config.ID, r.config.Links[l.to.Link].Local})
		return
	}
	r.created++
	l.order, l.pathExpiry, l.resvExpiry, l.nextRefresh = r.created, r.expiry(m.refresh), r.expiry(r.config.Refresh), r.nextRefresh()
	r.changeSession(l.Session, l.to.Link, append(slices.Clone(r.sessions[l.Session]), l))
	l.reserved = l.to == Peer{}
	r.sendPath(l, true)
	r.sendResv(l, true)
}

// admit finds the next hop, the bandwidth and a label. Reserving on the way
// down leaves no race for the Resv to lose.
func (r *Router) admit(l *lsp) Code {
	m := &l.path
	switch {
	case m.unknown != 0:
		return Code{errUnknownClass.Code, uint16(m.unknown)}
	case r.count >= r.config.MaxLSPs || len(r.sessions[l.Session]) >= maxLSPsOfSession:
		return ErrTooManyLSPs
	case len(m.explicit) == 0 && r.isOurs(l.Tail) && l.from != Peer{}:
		return Code{}
	case len(m.explicit) == 0:
		return ErrNoRoute
	}
	if l.to = r.peerAt(m.explicit[0]); l.to == (Peer{}) {
		return ErrBadHop
	}
	labelled := l.from != Peer{} && r.config.FirstLabel != 0 && !m.unlabelled
	if !labelled && !m.Selector.Known {
		return ErrNoLabel
	}
	if code := r.makeRoom(l); code != (Code{}) || !labelled {
		return code
	}
	// Labels go round, so that a packet in flight never meets its label reused.
	for l.inLabel == NoLabel || r.labels[l.inLabel] {
		r.nextFree = (r.nextFree + 1) % Label(r.config.MaxLSPs)
		l.inLabel = r.config.FirstLabel + r.nextFree
	}
	r.labels[l.inLabel] = true
	return Code{}
}

func (r *Router) peerAt(hop te.Hop) Peer {
	for _, id := range slices.Sorted(maps.Keys(r.config.Links)) {
		for _, n := range r.config.Links[id].Neighbors {
			if (n.Address == hop.Address || n.Router == hop.Address) && (hop.Number == 0 || hop.Number == n.Number) {
				return Peer{id, n.Address}
			}
		}
	}
	return Peer{}
}

// shared returns what some LSPs of one session hold on a link. In the shared
// explicit style that is only the largest claim.
func shared(lsps []*lsp, link ospf.LinkID) (largest te.Claim) {
	for _, l := range lsps {
		if l.to.Link == link && l.path.Claim.Bandwidth >= largest.Bandwidth {
			largest = l.path.Claim
		}
	}
	return largest
}

func (r *Router) makeRoom(l *lsp) Code {
	link, claim := l.to.Link, l.path.Claim
	if r.ledgers[link] == nil {
		r.ledgers[link] = new(te.Ledger)
	}
	held, others := shared(r.sessions[l.Session], link), *r.ledgers[link]
	if held.Class == claim.Class && held.Bandwidth >= claim.Bandwidth && held.Bandwidth > 0 {
		return Code{}
	}
	others[held.Class] -= held.Bandwidth
	capacity := r.config.Links[link].Capacity
	switch excess, err := r.config.Admission.Admit(claim, others, capacity); {
	case errors.Is(err, te.ErrClassType):
		return ErrClassType
	case err != nil:
		return ErrNoBandwidth
	case excess == 0:
		return Code{}
	}
	for _, victim := range r.byStanding() {
		if r.ledgers[link].Total()-held.Bandwidth+claim.Bandwidth > capacity &&
			victim.to.Link == link && victim.Session != l.Session && victim.path.Claim.Bandwidth > 0 {
			r.abort(victim, Failure{ErrPreempted, r.config.ID, r.config.Links[link].Local})
		}
	}
	return Code{}
}

// changeSession replaces a session's LSPs, which differ from before on one link.
func (r *Router) changeSession(session Session, link ospf.LinkID, lsps []*lsp) {
	if ledger := r.ledgers[link]; ledger != nil {
		before, after := shared(r.sessions[session], link), shared(lsps, link)
		ledger[before.Class] -= before.Bandwidth
		ledger[after.Class] += after.Bandwidth
	}
	r.count, r.changed = r.count+len(lsps)-len(r.sessions[session]), true
	if r.sessions[session] = lsps; len(lsps) == 0 {
		delete(r.sessions, session)
	}
}

func (r *Router) sendPath(l *lsp, reliably bool) {
	if l.to == (Peer{}) {
		return
	}
	m, local := l.path, r.config.Links[l.to.Link].Local.Address
	m.kind, m.hop, m.handle, m.refresh, m.unlabelled = typePath, local, uint32(l.to.Link), r.config.Refresh, r.config.FirstLabel == 0
	m.flows = []flow{{Sender: l.Sender, record: slices.Concat([]Recorded{{Address: local}}, m.flows[0].record)}}
	r.send(l.to, m, topic{l.Key, downstream}, reliably)
}
