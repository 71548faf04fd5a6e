package ospf

import (
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

const (
	// flushBurst is how much unused time the rate limit saves up, so that a few flushes never wait.
	flushBurst = 50 * time.Millisecond
	// flushBatchDelay gathers the flushes that become due, so that they fill packets.
	flushBatchDelay = flushBurst / 5
)

// flushQueue limits the rate of flushes, so that the loss of many routes does not cause an LSA
// storm (RFC 4222 appendix C (3)).
type flushQueue struct {
	slots fifo.Queue[lsdb.Slot]
	next  mono.Time // when the rate limit allows the next flush
}

// flush sets an LSA's age to MaxAge and floods it (14, 14.1).
func (r *Router) flush(slot lsdb.Slot) {
	previous := r.liveLSA(slot)
	flags := r.nextInstanceFlags(slot)
	r.removeFromRetransmitLists(slot)

	r.db.SetMaxAge(slot, r.now)
	r.db.Clear(slot, lsdb.Flooded|lsdb.Own|lsdb.FlushPending)
	r.markFlushed(slot)
	r.recordChange(slot, previous)
	r.flood(slot, flags, nil)
}

// scheduleFlush flushes a Router-LSA, Network-LSA or opaque LSA at once, and queues any other.
// A queued flush is cancelled if a new instance is installed, or we originate the LSA again.
func (r *Router) scheduleFlush(slot lsdb.Slot) {
	kind := r.db.LSA(slot).Key().Type
	if kind == wire.LSARouter || kind == wire.LSANetwork || kind.Opaque() {
		r.flush(slot)
		return
	}

	if !r.db.Has(slot, lsdb.OnFlushQueue) {
		r.db.Retain(slot)
		r.flushes.slots.Push(slot)
	}
	r.db.Set(slot, lsdb.FlushPending|lsdb.OnFlushQueue)
}

// flushInterval returns the time between two flushes. Without a FlushRate there is no limit.
func (t *Tuning) flushInterval() time.Duration {
	if t.FlushRate <= 0 {
		return 0
	}
	return time.Second / time.Duration(t.FlushRate)
}

// runFlushQueue flushes as many queued LSAs as Tuning.FlushRate allows, and returns the next
// deadline.
func (r *Router) runFlushQueue() mono.Time {
	q := &r.flushes
	q.next = max(q.next, r.now.Add(-flushBurst))

	for range workBatch {
		if q.slots.Len() == 0 || q.next > r.now {
			break
		}
		slot := q.slots.Pop()
		r.db.Release(slot)
		r.db.Clear(slot, lsdb.OnFlushQueue)
		if r.db.Has(slot, lsdb.FlushPending) {
			r.flush(slot)
			q.next = q.next.Add(r.config.Tuning.flushInterval())
		}
	}

	if q.slots.Len() == 0 {
		return mono.Never
	}
	return q.next.Add(flushBatchDelay)
}
