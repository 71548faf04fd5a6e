package bfdmonitor

import (
	"maps"
	"slices"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
)

// A neighbor that BFD has taken down is avoided by the FIB, which does not wait for SPF. BFD cannot say
// when that ends: the session goes with the neighbor, and the neighbor may return without BFD. So OSPF does.

// maxAvoidance ends the avoidance of a neighbor that has not returned. SPF has long since run, and a
// route that still has that gateway, such as one to a forwarding address, is meant to.
const maxAvoidance = 10 * time.Minute

// FIB is the part of a kernel.FIB that does local repair.
type FIB interface {
	SetFailedNeighbors([]kernel.Neighbor)
}

// avoidance keeps the FIB told of the neighbors that have failed.
type avoidance struct {
	fib   FIB
	until map[Peer]time.Time
}

func newAvoidance(fib FIB) *avoidance {
	return &avoidance{fib: fib, until: make(map[Peer]time.Time)}
}

func (a *avoidance) isEmpty() bool { return len(a.until) == 0 }

func (a *avoidance) add(peer Peer, now time.Time) {
	a.until[peer] = now.Add(maxAvoidance)
	a.tellFIB()
}

// review ends the avoidance of the neighbors that are back, and of those whose time is up.
func (a *avoidance) review(neighbors []ospf.NeighborStatus, now time.Time) {
	before := len(a.until)
	for _, neighbor := range neighbors {
		if isBack(neighbor) {
			delete(a.until, PeerOf(neighbor))
		}
	}
	maps.DeleteFunc(a.until, func(_ Peer, until time.Time) bool { return !now.Before(until) })
	if len(a.until) != before {
		a.tellFIB()
	}
}

// isBack reports whether a neighbor has reached its final state. While it still exchanges databases, it
// may have no routes.
func isBack(neighbor ospf.NeighborStatus) bool {
	return !neighbor.Virtual && (neighbor.State == ospf.NeighborFull || neighbor.State == ospf.NeighborTwoWay)
}

// expiry delivers when the time of some neighbor is up.
func (a *avoidance) expiry() <-chan time.Time {
	if a.isEmpty() {
		return nil
	}
	first := slices.MinFunc(slices.Collect(maps.Values(a.until)), time.Time.Compare)
	return time.After(time.Until(first))
}

func (a *avoidance) tellFIB() {
	var failed []kernel.Neighbor
	for peer := range a.until {
		failed = append(failed, kernel.Neighbor{Link: kernel.LinkIndex(peer.Link), Gateway: peer.Address.Std()})
	}
	a.fib.SetFailedNeighbors(failed)
}
