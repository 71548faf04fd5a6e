package ospf

import (
	"maps"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// 13 (4) discards the flush of an LSA that we do not have. If the network has let it overtake the
// live instance, that would then stay in our database until it aged out. So the flush is remembered
// for MinLSArrival, and older instances from the same neighbor are discarded meanwhile. They are not
// acknowledged, so one that has really been originated again is retransmitted.

// maxStrayFlushes bounds the flushes that are remembered, for all neighbors together.
const maxStrayFlushes = 1024

// strayFlushes holds the flushes that step (4) has just discarded.
type strayFlushes map[strayFlushKey]strayFlush

type strayFlushKey struct {
	from *neighbor
	lsa  wire.LSAKey
}

type strayFlush struct {
	sequence wire.Sequence
	expires  mono.Time
}

// receiveStrayFlush is step (4).
func (n *neighbor) receiveStrayFlush(header wire.LSAHeader) {
	r := n.router
	n.directAck(header)
	if header.Router == r.config.ID {
		r.rememberSequence(header)
	}

	if len(r.strayFlushes) == maxStrayFlushes {
		return
	}
	if r.strayFlushes == nil {
		r.strayFlushes = make(strayFlushes)
	}
	key := strayFlushKey{from: n, lsa: header.LSAKey}
	r.strayFlushes[key] = strayFlush{sequence: header.Sequence, expires: r.now.Add(r.config.Tuning.MinLSArrival)}
}

// wasOvertakenByFlush reports whether the neighbor has just flushed an instance, or a later one.
func (n *neighbor) wasOvertakenByFlush(header wire.LSAHeader) bool {
	r := n.router
	flush, found := r.strayFlushes[strayFlushKey{from: n, lsa: header.LSAKey}]
	return found && r.now < flush.expires && header.Sequence <= flush.sequence && !n.requests.has(header.LSAKey)
}

func (r *Router) expireStrayFlushes() {
	maps.DeleteFunc(r.strayFlushes, func(_ strayFlushKey, flush strayFlush) bool { return flush.expires <= r.now })
	if len(r.strayFlushes) == 0 {
		r.strayFlushes = nil // a map never shrinks
	}
}
