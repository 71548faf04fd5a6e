package rsvp

import (
	"cmp"
	"errors"
	"slices"

	"ospfte/ospf"
	"ospfte/te"
)

// maxLSPsPerSession keeps the Resv of a session, which lists all of its LSPs, within maxDescriptors.
const maxLSPsPerSession = 8

// admit decides whether a new LSP can be set up. It sets the LSP's next hop, preempts other LSPs if
// that is needed, and allocates the incoming label. The bandwidth is reserved afterwards, by addLSP.
func (r *Router) admit(l *lsp) Code {
	path := &l.path
	if path.rejectedObject != 0 {
		return Code{Code: codeUnknownObjectClass, Value: uint16(path.rejectedObject)}
	}
	if r.lspCount >= r.config.MaxLSPs || len(r.sessions[l.Session]) >= maxLSPsPerSession {
		return ErrTooManyLSPs
	}

	// Where the explicit route ends, so must the LSP. The tail end needs no bandwidth and no label.
	if len(path.explicitRoute) == 0 {
		if r.isLocalAddress(l.Tail) && !l.isHeadEnd() {
			return noError
		}
		return ErrNoRoute
	}
	l.nextHop = r.findNeighbor(path.explicitRoute[0])
	if l.nextHop.isZero() {
		return ErrBadHop
	}

	// Packets that arrive without a label can be recognised only by the selector.
	arrivesLabelled := !l.isHeadEnd() && r.config.hasMPLS() && !path.senderLacksMPLS
	if !arrivesLabelled && !path.Selector.Known {
		return ErrNoLabel
	}

	code := r.admitBandwidth(l)
	if code != noError {
		return code
	}
	if arrivesLabelled {
		l.inLabel = r.allocateLabel()
	}
	return noError
}

// allocateLabel returns a free label. There is one, because the range has a label for every LSP. They
// are used in rotation, so that a packet in flight does not find its label given to another LSP.
func (r *Router) allocateLabel() Label {
	for {
		r.lastLabelOffset = (r.lastLabelOffset + 1) % Label(r.config.MaxLSPs)
		label := r.config.FirstLabel + r.lastLabelOffset
		if label != NoLabel && !r.labels[label] {
			r.labels[label] = true
			return label
		}
	}
}

// admitBandwidth is admission control on the outgoing link of a new LSP, including preemption.
func (r *Router) admitBandwidth(l *lsp) Code {
	link := l.nextHop.Link
	claim := l.path.Claim
	if r.reserved[link] == nil {
		r.reserved[link] = new(te.Ledger)
	}

	// The LSP shares what its session has reserved already, as in make-before-break (RFC 3209 2.5).
	shared := sharedReservation(r.sessions[l.Session], link)
	isCovered := shared.Bandwidth > 0 && shared.Class == claim.Class && shared.Bandwidth >= claim.Bandwidth
	if isCovered {
		return noError
	}
	reservedByOthers := *r.reserved[link]
	reservedByOthers[shared.Class] -= shared.Bandwidth

	toPreempt, err := r.config.Admission.Admit(claim, reservedByOthers, r.config.Links[link].Capacity)
	if errors.Is(err, te.ErrClassType) {
		return ErrClassType
	}
	if err != nil {
		return ErrNoBandwidth
	}
	if toPreempt > 0 {
		r.preemptFor(l, shared.Bandwidth)
	}
	return noError
}

// preemptFor removes LSPs of other sessions from a new LSP's outgoing link, until it fits there. Its
// own session already has some bandwidth on the link, which it shares.
func (r *Router) preemptFor(l *lsp, shared te.Bandwidth) {
	link := l.nextHop.Link
	capacity := r.config.Links[link].Capacity
	for _, victim := range r.lspsInPreemptionOrder() {
		// This is read each time, because an LSP that shares a reservation may free less than it claims.
		reservedByOthers := r.reserved[link].Total() - shared
		if reservedByOthers+l.path.Claim.Bandwidth <= capacity {
			return
		}
		if victim.nextHop.Link == link && victim.Session != l.Session && victim.path.Claim.Bandwidth > 0 {
			r.abort(victim, r.outgoingLinkFailure(ErrPreempted, victim))
		}
	}
}

// lspsInPreemptionOrder returns all LSPs: the lowest admission priority first and, within a priority,
// the newest first.
func (r *Router) lspsInPreemptionOrder() []*lsp {
	lsps := r.lspsByAge()
	slices.Reverse(lsps)
	slices.SortStableFunc(lsps, func(a, b *lsp) int {
		return cmp.Compare(r.admissionPriority(a.path.Claim.Class), r.admissionPriority(b.path.Claim.Class))
	})
	return lsps
}

func (r *Router) admissionPriority(class te.ClassType) te.Admission {
	return r.config.Admission.Classes[class].Admission
}

// sharedReservation returns what the LSPs of one session reserve on a link. In the shared explicit
// style, that is only the largest of their claims (RFC 3209 2.4.3).
func sharedReservation(lsps []*lsp, link ospf.LinkID) te.Claim {
	var largest te.Claim
	for _, l := range lsps {
		if l.nextHop.Link == link && l.path.Claim.Bandwidth >= largest.Bandwidth {
			largest = l.path.Claim
		}
	}
	return largest
}

// updateReservation corrects a link's reserved bandwidth for a change in the LSPs of one session.
func (r *Router) updateReservation(link ospf.LinkID, oldLSPs, newLSPs []*lsp) {
	reserved := r.reserved[link]
	if reserved == nil {
		return // a tail end has no outgoing link
	}
	before := sharedReservation(oldLSPs, link)
	after := sharedReservation(newLSPs, link)
	reserved[before.Class] -= before.Bandwidth
	reserved[after.Class] += after.Bandwidth
}

// Ledgers returns the reserved bandwidth by class type, of each link that has ever had a request.
func (r *Router) Ledgers() map[ospf.LinkID]te.Ledger {
	ledgers := make(map[ospf.LinkID]te.Ledger, len(r.reserved))
	for link, reserved := range r.reserved {
		ledgers[link] = *reserved
	}
	return ledgers
}

// HeldByPriority converts reserved bandwidth by class type into reserved bandwidth by holding
// priority, which is what TE LSAs advertise. It assumes the priorities that Open signals.
func HeldByPriority(ledger te.Ledger, policy *te.AdmissionPolicy) [te.Priorities]te.Bandwidth {
	var held [te.Priorities]te.Bandwidth
	held[preemptingPriority] = policy.Preempting(ledger)
	held[UnrestrictedPriority] = ledger.Total() - held[preemptingPriority]
	return held
}
