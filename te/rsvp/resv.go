package rsvp

import (
	"slices"
	"time"
)

// receiveResv processes a Resv, which can list several LSPs of its session.
func (r *Router) receiveResv(from Peer, resv message) {
	for _, filter := range resv.descriptors {
		key := Key{Session: resv.session, Sender: filter.Sender}
		switch l := r.findLSP(key); {
		case l == nil:
			// The neighbor has state that we do not. Our PathTear was lost, or crossed this Resv.
			r.sendPathTear(&lsp{Key: key, nextHop: from})
		case l.nextHop == from:
			r.updateResvState(l, filter, resv.refresh)
		}
	}
}

// updateResvState creates or refreshes an LSP's reservation state, from the next hop's Resv.
func (r *Router) updateResvState(l *lsp, filter descriptor, refreshPeriod time.Duration) {
	label := filter.label
	if label == explicitNull { // a router that asks for it accepts unlabelled packets too
		label = NoLabel
	}
	if label != NoLabel && !r.config.hasMPLS() {
		r.abort(l, r.outgoingLinkFailure(ErrNoLabel, l))
		return
	}

	l.resvExpiry = r.expiryTime(refreshPeriod)
	if l.state != stateAwaitingResv && l.outLabel == label {
		return // it is only a refresh
	}

	l.outLabel = label
	l.downstreamRoute = filter.recordRoute
	r.changed = true
	if r.config.AwaitsConfirm && l.state != stateUp {
		l.state = stateAwaitingConfirm
		return
	}
	r.bringUp(l)
}

// bringUp lets traffic into an LSP: by a Resv to the previous hop or, at the head end, by an Event.
func (r *Router) bringUp(l *lsp) {
	l.state = stateUp
	if l.isHeadEnd() {
		r.events = append(r.events, Event{Key: l.Key, Record: l.downstreamRoute})
	} else {
		r.sendResv(l, asTrigger)
	}
}

// sendResv sends the Resv of an LSP that is up to the previous hop, if it has one. In the shared
// explicit style, the Resv lists every such LSP of the session that has the same previous hop.
func (r *Router) sendResv(l *lsp, mode sendMode) {
	if l.isHeadEnd() || l.state != stateUp {
		return
	}

	local := r.localAddress(l.previousHop)
	resv := message{
		msgType:          typeResv,
		session:          l.Session,
		hop:              local,
		logicalInterface: l.path.logicalInterface, // the previous hop's own handle is returned to it
		refresh:          r.config.Refresh,
	}
	for _, listed := range r.sessions[l.Session] {
		if listed.previousHop != l.previousHop || listed.state != stateUp {
			continue
		}
		resv.Claim.Bandwidth = max(resv.Claim.Bandwidth, listed.path.Claim.Bandwidth)
		resv.descriptors = append(resv.descriptors, descriptor{
			Sender:      listed.Sender,
			label:       listed.inLabel,
			recordRoute: slices.Concat([]Recorded{{Address: local, Label: listed.inLabel}}, listed.downstreamRoute),
		})
	}
	r.send(l.previousHop, resv, l.upstream(), mode)
}
