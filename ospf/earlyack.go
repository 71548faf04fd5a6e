package ospf

import (
	"maps"
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// On a network with a DR, a neighbor acknowledges the DR's update to us too. That may reach us before
// the update does: it has priority, and on NBMA each neighbor gets its update in its own time. 13.7
// would ignore it, and we would retransmit the LSA to a neighbor that has it. So it is kept.

const (
	// earlyAckLifetime outlasts any backlog that does not itself cause retransmissions.
	earlyAckLifetime = 10 * time.Second
	// maxEarlyAcks bounds their memory, for all neighbors together. One that does not fit costs a retransmission.
	maxEarlyAcks = 1 << 17
)

// earlyAcks holds a neighbor's acknowledgments of instances that we do not have yet.
type earlyAcks map[wire.LSAKey]earlyAck

type earlyAck struct {
	header  wire.LSAHeader
	expires mono.Time
}

// keepEarlyAck records the acknowledgment of an instance that is more recent than the database copy.
func (n *neighbor) keepEarlyAck(header wire.LSAHeader) {
	r := n.router
	if !n.iface.Network.electsDR() || r.earlyAcks >= maxEarlyAcks {
		return
	}
	if n.earlyAcks == nil {
		n.earlyAcks = make(earlyAcks)
	}
	before := len(n.earlyAcks)
	n.earlyAcks[header.LSAKey] = earlyAck{header: header, expires: r.now.Add(earlyAckLifetime)}
	r.earlyAcks += len(n.earlyAcks) - before
}

// takeEarlyAck reports whether the neighbor has already acknowledged a new instance, or a later one.
// A later flush does not count: the neighbor removes it, and the sequence numbers may start again.
func (n *neighbor) takeEarlyAck(header wire.LSAHeader) bool {
	if len(n.earlyAcks) == 0 {
		return false
	}
	ack, found := n.earlyAcks[header.LSAKey]
	if !found {
		return false
	}
	order := ack.header.Compare(header)
	if order > 0 {
		return ack.header.Age != wire.MaxAge
	}
	delete(n.earlyAcks, header.LSAKey)
	n.router.earlyAcks--
	return order == 0
}

// clearEarlyAcks is for the end of an adjacency, when the neighbor may have lost its database.
func (n *neighbor) clearEarlyAcks() {
	n.router.earlyAcks -= len(n.earlyAcks)
	n.earlyAcks = nil
}

func (r *Router) expireEarlyAcks() {
	r.earlyAcks = 0
	for n := range r.neighbors {
		maps.DeleteFunc(n.earlyAcks, func(_ wire.LSAKey, ack earlyAck) bool { return ack.expires <= r.now })
		if len(n.earlyAcks) == 0 {
			n.earlyAcks = nil // a map never shrinks
		}
		r.earlyAcks += len(n.earlyAcks)
	}
}
