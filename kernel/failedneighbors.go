package kernel

import (
	"net/netip"
	"sync/atomic"
)

// Neighbor is a router on a link, as next hops name it.
type Neighbor struct {
	Link    LinkIndex
	Gateway netip.Addr
}

func (h NextHop) neighbor() Neighbor {
	return Neighbor{Link: h.Link, Gateway: h.Gateway}
}

// failedNeighbors do not forward, although their links may be up. The set is never modified.
type failedNeighbors map[Neighbor]bool

func (failed failedNeighbors) hasGatewayOf(hop NextHop) bool {
	return len(failed) > 0 && failed[hop.neighbor()]
}

// neighborInbox passes the latest failedNeighbors to the FIB's goroutine.
type neighborInbox struct {
	failed  atomic.Pointer[failedNeighbors] // nil before the first
	changed notifier
}

func (i *neighborInbox) latest() failedNeighbors {
	if failed := i.failed.Load(); failed != nil {
		return *failed
	}
	return nil
}

// SetFailedNeighbors names all the neighbors that do not forward, as BFD finds them. Routes and label
// routes avoid them as they avoid a link that is down, unless they have no other next hop. They come back
// when a later call leaves the neighbor out. It never blocks, and may be called from any goroutine.
func (f *FIB) SetFailedNeighbors(neighbors []Neighbor) {
	failed := make(failedNeighbors, len(neighbors))
	for _, neighbor := range neighbors {
		failed[neighbor] = true
	}
	f.neighbors.failed.Store(&failed)
	f.neighbors.changed.notify()
}

// handleFailedNeighbors moves routes off the neighbors that have failed, and back to those that have recovered.
func (f *FIB) handleFailedNeighbors() {
	f.repairLabels()
	f.desired.failedNeighbors = f.neighbors.latest()
	f.desired.changes.urgent = true
	if f.status.Resyncs > 0 { // or else nothing is known of the kernel yet
		f.reconcile(f.eventsPending)
	}
}
