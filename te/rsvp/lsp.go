package rsvp

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// lspState is how far an LSP is set up at this router. It never goes back: an LSP that loses its
// reservation state is removed.
type lspState uint8

const (
	// stateAwaitingResv has only path state. The bandwidth and the incoming label are allocated, but
	// the LSP does not forward, and no Resv is sent upstream for it.
	stateAwaitingResv lspState = iota
	// stateAwaitingConfirm has reservation state too, and its cross-connect is being installed. Still no
	// Resv is sent upstream.
	stateAwaitingConfirm
	// stateUp has reservation state and forwards, or this is the tail end.
	stateUp
)

// lsp is the path state and the reservation state of one LSP.
type lsp struct {
	Key
	serial      uint64 // rises in the order of creation
	state       lspState
	nextRefresh time.Time // when to send the Path and the Resv again

	// Path state.
	path        message // as received, but without our own hops at the start of its explicit route
	previousHop Peer    // zero at the head end
	nextHop     Peer    // zero at the tail end
	inLabel     Label
	pathExpiry  time.Time

	// Reservation state.
	outLabel        Label
	downstreamRoute []Recorded // the RECORD_ROUTE of the next hop's Resv
	resvExpiry      time.Time  // in stateAwaitingResv, when to give up waiting
}

func (l *lsp) isHeadEnd() bool { return l.previousHop.isZero() }
func (l *lsp) isTailEnd() bool { return l.nextHop.isZero() }

// findLSP returns nil if there is no such LSP.
func (r *Router) findLSP(key Key) *lsp {
	for _, l := range r.sessions[key.Session] {
		if l.Sender == key.Sender {
			return l
		}
	}
	return nil
}

// lspsByAge returns all LSPs, oldest first. A fixed order lets a simulation replay alike. The slice
// is a copy, so the caller may remove LSPs while it goes through them.
func (r *Router) lspsByAge() []*lsp {
	lsps := slices.Concat(slices.Collect(maps.Values(r.sessions))...)
	slices.SortFunc(lsps, func(a, b *lsp) int { return cmp.Compare(a.serial, b.serial) })
	return lsps
}

// addLSP stores an LSP that has been admitted, and reserves its bandwidth.
func (r *Router) addLSP(l *lsp) {
	r.lastSerial++
	l.serial = r.lastSerial
	r.lspCount++

	lsps := append(slices.Clone(r.sessions[l.Session]), l)
	r.updateReservation(l.nextHop.Link, r.sessions[l.Session], lsps)
	r.sessions[l.Session] = lsps
	r.changed = true
}

// removeLSP deletes an LSP's state, and frees its bandwidth and its label. It sends nothing, and
// stops the retransmission of the LSP's messages.
func (r *Router) removeLSP(l *lsp) {
	r.lspCount--

	lsps := slices.DeleteFunc(slices.Clone(r.sessions[l.Session]), func(other *lsp) bool { return other == l })
	r.updateReservation(l.nextHop.Link, r.sessions[l.Session], lsps)
	if len(lsps) == 0 {
		delete(r.sessions, l.Session)
	} else {
		r.sessions[l.Session] = lsps
	}
	r.changed = true

	delete(r.labels, l.inLabel)
	r.stopRetransmitting(l.upstream())
	r.stopRetransmitting(l.downstream())
}
