package rsvp

import "slices"

// sendResv lists all of the session's LSPs that came by the same hop, as the shared explicit style has it.
func (r *Router) sendResv(l *lsp, reliably bool) {
	if l.from == (Peer{}) || !l.reserved {
		return
	}
	local := r.config.Links[l.from.Link].Local.Address
	m := message{kind: typeResv, session: l.Session, hop: local, handle: l.path.handle, refresh: r.config.Refresh}
	for _, sibling := range r.sessions[l.Session] {
		if sibling.from == l.from && sibling.reserved {
			m.Claim.Bandwidth = max(m.Claim.Bandwidth, sibling.path.Claim.Bandwidth)
			m.flows = append(m.flows, flow{sibling.Sender, sibling.inLabel, slices.Concat([]Recorded{{local, sibling.inLabel}}, sibling.record)})
		}
	}
	r.send(l.from, m, topic{l.Key, upstream}, reliably)
}

func (r *Router) takeResv(from Peer, m message) {
	for _, f := range m.flows {
		if f.label == 0 { // an explicit null, for which plain packets do as well
			f.label = NoLabel
		}
		switch l := r.find(Key{m.session, f.Sender}); {
		case l == nil: // our PathTear was lost, or overtaken
			r.sendTear(&lsp{Key: Key{m.session, f.Sender}, to: from})
		case l.to != from:
		case f.label != NoLabel && r.config.FirstLabel == 0:
			r.abort(l, Failure{ErrNoLabel, r.config.ID, r.config.Links[from.Link].Local})
		default:
			if l.resvExpiry = r.expiry(m.refresh); !l.reserved || l.outLabel != f.label {
				l.reserved, l.outLabel, l.record, r.changed = true, f.label, f.record, true
				if r.sendResv(l, true); l.from == (Peer{}) {
					r.events = append(r.events, Event{Key: l.Key, Record: l.record})
				}
			}
		}
	}
}

func (r *Router) takeEnding(from Peer, m message) {
	for _, f := range m.flows {
		const notification = 25 // RFC 3209 4.5: nothing has failed
		switch l := r.find(Key{m.session, f.Sender}); {
		case l == nil:
		case m.kind == typePathTear && l.from == from:
			r.tear(l)
		case m.kind == typePathTear || l.to != from || m.failure.Code.Code == notification:
		case m.kind == typeResvTear:
			r.abort(l, Failure{ErrNoRoute, r.config.ID, r.config.Links[from.Link].Local})
		case m.removed:
			r.remove(l)
			r.report(l, m.failure)
		default:
			r.abort(l, m.failure)
		}
	}
}

// abort ends an LSP in both directions.
func (r *Router) abort(l *lsp, failure Failure) {
	r.tear(l)
	r.report(l, failure)
}

// report tells the head end that an LSP is gone from here on.
func (r *Router) report(l *lsp, failure Failure) {
	if l.from == (Peer{}) {
		r.events = append(r.events, Event{Key: l.Key, Failure: &failure})
		return
	}
	m := message{kind: typePathErr, session: l.Session, Spec: l.path.Spec, flows: []flow{{Sender: l.Sender}}, failure: failure, removed: true}
	r.send(l.from, m, topic{l.Key, upstream}, true)
}

func (r *Router) tear(l *lsp) {
	r.remove(l)
	r.sendTear(l)
}

func (r *Router) sendTear(l *lsp) {
	m := message{kind: typePathTear, session: l.Session, Spec: l.path.Spec, flows: []flow{{Sender: l.Sender}}}
	m.hop, m.handle = r.config.Links[l.to.Link].Local.Address, uint32(l.to.Link)
	r.send(l.to, m, topic{l.Key, downstream}, true)
}

func (r *Router) remove(l *lsp) {
	r.changeSession(l.Session, l.to.Link, slices.DeleteFunc(slices.Clone(r.sessions[l.Session]), func(other *lsp) bool { return other == l }))
	delete(r.labels, l.inLabel)
	r.forget(topic{l.Key, upstream})
	r.forget(topic{l.Key, downstream})
}
