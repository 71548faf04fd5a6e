package rsvp

import (
	"slices"
	"time"

	"ospfte/te"
)

// The priorities that Open signals. No object carries te.Claim.Restricted, so a transit router derives
// it from the setup priority.
const (
	// preemptingPriority is the setup and holding priority of a te.Control class type.
	preemptingPriority te.Priority = 0
	// UnrestrictedPriority is the holding priority of every other LSP, and its setup priority unless
	// its claim is restricted.
	UnrestrictedPriority te.Priority = 4
	// restrictedPriority is the setup priority of a restricted claim.
	restrictedPriority = te.LowestPriority
)

// Open starts to signal an LSP that we are the head end of, along a route of strict hops. An Event
// reports the result.
func (r *Router) Open(key Key, spec Spec, route []te.Hop, now time.Time) {
	r.now = now
	path := message{
		session:         key.Session,
		refresh:         r.config.Refresh,
		descriptors:     []descriptor{{Sender: key.Sender}},
		Spec:            spec,
		setupPriority:   UnrestrictedPriority,
		holdingPriority: UnrestrictedPriority,
		explicitRoute:   route,
	}
	switch {
	case r.admissionPriority(spec.Claim.Class) == te.Control:
		path.setupPriority = preemptingPriority
		path.holdingPriority = preemptingPriority
	case spec.Claim.Restricted:
		path.setupPriority = restrictedPriority
	}

	// Round the bandwidth as the wire format does, so that every hop reserves the same amount.
	path.Claim.Bandwidth = spec.Claim.Bandwidth.Wire().Bandwidth()

	// The head end processes its own Path like any other hop, but has no previous hop.
	r.receivePath(Peer{}, path)
}

// receivePath refreshes the path state of a known LSP, or creates that of a new one.
func (r *Router) receivePath(previousHop Peer, path message) {
	// Remove our own hops from the start of the explicit route (RFC 3209 4.3.4).
	for len(path.explicitRoute) > 0 && r.isLocalAddress(path.explicitRoute[0].Address) {
		path.explicitRoute = path.explicitRoute[1:]
	}
	path.Claim.Restricted = path.setupPriority > UnrestrictedPriority
	path.acks = nil // they were for us, and must not be forwarded

	l := &lsp{
		Key:         Key{Session: path.session, Sender: path.descriptors[0].Sender},
		state:       stateAwaitingResv,
		path:        path,
		previousHop: previousHop,
		inLabel:     NoLabel,
	}

	if known := r.findLSP(l.Key); known != nil {
		if l.isRefreshOf(known) {
			known.pathExpiry = r.expiryTime(path.refresh)
			return
		}
		if known.previousHop != previousHop && r.isInRecordRoute(path.descriptors[0].recordRoute) {
			r.reportFailure(l, r.nodeFailure(ErrLoop)) // RFC 3209 4.4.4
			return
		}
		// Another vendor's head end can change an LSP and keep its LSP ID. It is set up anew.
		r.tearDown(known)
	}
	r.createPathState(l)
}

// isRefreshOf reports whether an LSP, as a Path has just described it, is unchanged from the known one.
func (l *lsp) isRefreshOf(known *lsp) bool {
	return l.previousHop == known.previousHop &&
		l.path.Spec == known.path.Spec &&
		slices.Equal(l.path.explicitRoute, known.path.explicitRoute)
}

// isInRecordRoute reports whether a Path has passed this router before.
func (r *Router) isInRecordRoute(route []Recorded) bool {
	return slices.ContainsFunc(route, func(hop Recorded) bool { return r.isLocalAddress(hop.Address) })
}

// createPathState admits a new LSP, and then forwards its Path or, at the tail end, answers with a Resv.
func (r *Router) createPathState(l *lsp) {
	code := r.admit(l)
	if code != noError {
		r.reportFailure(l, r.outgoingLinkFailure(code, l))
		return
	}

	l.pathExpiry = r.expiryTime(l.path.refresh)
	l.resvExpiry = r.expiryTime(r.config.Refresh)
	l.nextRefresh = r.nextRefreshTime()
	r.addLSP(l)

	if l.isTailEnd() {
		l.state = stateUp
		r.sendResv(l, asTrigger)
	} else {
		r.sendPath(l, asTrigger)
	}
}

// sendPath sends an LSP's Path to the next hop, if it has one.
func (r *Router) sendPath(l *lsp, mode sendMode) {
	if l.isTailEnd() {
		return
	}

	local := r.localAddress(l.nextHop)
	recordRoute := slices.Concat([]Recorded{{Address: local}}, l.path.descriptors[0].recordRoute)

	// It is the Path that we received, with the objects that describe the sending hop replaced.
	path := l.path
	path.msgType = typePath
	path.hop = local
	path.logicalInterface = uint32(l.nextHop.Link)
	path.refresh = r.config.Refresh
	path.senderLacksMPLS = !r.config.hasMPLS()
	path.descriptors = []descriptor{{Sender: l.Sender, recordRoute: recordRoute}}
	r.send(l.nextHop, path, l.downstream(), mode)
}
