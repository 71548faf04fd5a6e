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
	// maxEarlyAcks bounds their memory. One that does not fit costs a retransmission.
	maxEarlyAcks = 1 << 17
)

// earlyAcks holds the acknowledgments of instances that we do not have yet.
type earlyAcks map[earlyAckKey]earlyAck

type earlyAckKey struct {
	from *neighbor
	lsa  wire.LSAKey
}

type earlyAck struct {
	header  wire.LSAHeader
	expires mono.Time
}

// keepEarlyAck records the acknowledgment of an instance that is more recent than the database copy.
func (n *neighbor) keepEarlyAck(header wire.LSAHeader) {
	r := n.router
	if !n.iface.Network.electsDR() || len(r.earlyAcks) >= maxEarlyAcks {
		return
	}
	if r.earlyAcks == nil {
		r.earlyAcks = make(earlyAcks)
	}
	key := earlyAckKey{from: n, lsa: header.LSAKey}
	r.earlyAcks[key] = earlyAck{header: header, expires: r.now.Add(earlyAckLifetime)}
}

// takeEarlyAck reports whether the neighbor has already acknowledged a new instance, or a later one.
func (n *neighbor) takeEarlyAck(header wire.LSAHeader) bool {
	acks := n.router.earlyAcks
	if len(acks) == 0 {
		return false
	}
	key := earlyAckKey{from: n, lsa: header.LSAKey}
	ack, found := acks[key]
	if !found {
		return false
	}
	order := ack.header.Compare(header)
	if order <= 0 {
		delete(acks, key)
	}
	return order >= 0
}

func (r *Router) expireEarlyAcks() {
	maps.DeleteFunc(r.earlyAcks, func(_ earlyAckKey, ack earlyAck) bool { return ack.expires <= r.now })
	if len(r.earlyAcks) == 0 {
		r.earlyAcks = nil // a map never shrinks
	}
}
