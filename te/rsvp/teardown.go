package rsvp

import "time"

// Close tears down an LSP that we are the head end of, if it still exists. It causes no Event.
func (r *Router) Close(key Key, now time.Time) {
	if l := r.findLSP(key); l != nil {
		r.now = now
		r.tearDown(l)
	}
}

// Refuse removes an LSP whose cross-connect could not be installed, and reports that to its head end.
func (r *Router) Refuse(key Key, now time.Time) {
	r.RefuseBecause(key, "", now)
}

// RefuseBecause is Refuse with a reason for the Failure.
func (r *Router) RefuseBecause(key Key, reason string, now time.Time) {
	if l := r.findLSP(key); l != nil {
		r.now = now
		failure := r.outgoingLinkFailure(ErrNoLabel, l)
		failure.Reason = reason
		r.abort(l, failure)
	}
}

// Stop removes every LSP, and reports that to their head ends.
func (r *Router) Stop(now time.Time) {
	r.now = now
	for _, l := range r.lspsByAge() {
		r.abort(l, r.nodeFailure(ErrNoRoute))
	}
}

// receiveTeardown processes a message that removes LSPs: a PathTear, a ResvTear or a PathErr.
func (r *Router) receiveTeardown(from Peer, m message) {
	for _, named := range m.descriptors {
		l := r.findLSP(Key{Session: m.session, Sender: named.Sender})
		if l == nil {
			continue
		}

		// A PathTear counts only from the previous hop, and the others only from the next hop.
		if m.msgType == typePathTear {
			if from == l.previousHop {
				r.tearDown(l)
			}
			continue
		}
		if from != l.nextHop || m.failure.Code.Code == codeNotify {
			continue
		}

		switch {
		case m.msgType == typeResvTear:
			r.abort(l, r.outgoingLinkFailure(ErrNoRoute, l))
		case m.pathStateRemoved: // so there is nothing downstream to tear down
			r.removeLSP(l)
			r.reportFailure(l, m.failure)
		default:
			r.abort(l, m.failure)
		}
	}
}

// abort removes an LSP here, downstream and upstream.
func (r *Router) abort(l *lsp, failure Failure) {
	r.tearDown(l)
	r.reportFailure(l, failure)
}

// tearDown removes an LSP here and downstream.
func (r *Router) tearDown(l *lsp) {
	r.removeLSP(l)
	r.sendPathTear(l)
}

// sendPathTear sends a PathTear to the next hop, if there is one and it is still a neighbor.
func (r *Router) sendPathTear(l *lsp) {
	pathTear := message{
		msgType:          typePathTear,
		session:          l.Session,
		hop:              r.localAddress(l.nextHop),
		logicalInterface: uint32(l.nextHop.Link),
		descriptors:      []descriptor{{Sender: l.Sender}},
		Spec:             l.path.Spec,
	}
	r.send(l.nextHop, pathTear, l.downstream(), asTrigger)
}

// reportFailure tells the head end that an LSP has no state from this router on: by a PathErr to the
// previous hop or, if we are the head end, by an Event.
func (r *Router) reportFailure(l *lsp, failure Failure) {
	if l.isHeadEnd() {
		r.events = append(r.events, Event{Key: l.Key, Failure: &failure})
		return
	}

	pathErr := message{
		msgType:          typePathErr,
		session:          l.Session,
		descriptors:      []descriptor{{Sender: l.Sender}},
		Spec:             l.path.Spec,
		failure:          failure,
		pathStateRemoved: true,
	}
	r.send(l.previousHop, pathErr, l.upstream(), asTrigger)
}

// nodeFailure returns a Failure at this router that names no link.
func (r *Router) nodeFailure(code Code) Failure {
	return Failure{Code: code, Node: r.config.ID}
}

// outgoingLinkFailure returns a Failure at this router that names an LSP's outgoing link, if it has one.
func (r *Router) outgoingLinkFailure(code Code, l *lsp) Failure {
	return Failure{Code: code, Node: r.config.ID, Link: r.config.Links[l.nextHop.Link].Local}
}
