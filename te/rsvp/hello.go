package rsvp

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
)

// helloInterval is the time between Hellos (RFC 3209 section 5). They serve only to detect that a
// neighbor has restarted, which an OSPF graceful restart hides. OSPF detects a neighbor that is down.
const helloInterval = 5 * time.Second

// runHelloTimer sends the periodic Hellos if they are due, and forgets the neighbors that have gone.
func (r *Router) runHelloTimer() {
	if r.now.Before(r.nextHello) {
		return
	}
	r.nextHello = r.now.Add(helloInterval)
	r.sendHellos(nil)
	maps.DeleteFunc(r.neighborInstances, func(peer Peer, _ uint32) bool { return !r.isNeighbor(peer) })
}

// sendHellos sends a Hello to each RSVP-capable neighbor that is not listed in except.
func (r *Router) sendHellos(except map[ospf.LinkID]Link) {
	for _, link := range slices.Sorted(maps.Keys(r.config.Links)) {
		for _, neighbor := range r.config.Links[link].Neighbors {
			if neighbor.Speaks && !slices.Contains(except[link].Neighbors, neighbor) {
				r.sendHello(Peer{Link: link, Address: neighbor.Address})
			}
		}
	}
}

func (r *Router) sendHello(to Peer) {
	r.transmit(to, &message{msgType: typeHello, instance: r.epoch})
}

// receiveHello records a neighbor's instance. If that has changed, the neighbor has restarted and lost
// its state, so the LSPs through it are removed (RFC 3209 5.3).
func (r *Router) receiveHello(from Peer, instance uint32) {
	previous := r.neighborInstances[from]
	if instance == previous {
		return
	}
	r.neighborInstances[from] = instance
	r.sendHello(from) // so that it learns our instance at once
	if previous == 0 {
		return // this is its first Hello
	}

	for _, l := range r.lspsByAge() {
		if l.previousHop == from || l.nextHop == from {
			r.abort(l, r.nodeFailure(ErrNoRoute))
		}
	}
}
