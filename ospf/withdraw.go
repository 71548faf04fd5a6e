package ospf

import (
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// flushBurst is how much of the schedule may be used up at once, so that a few
// withdrawals never wait.
const flushBurst = 50 * time.Millisecond

// withdrawals spaces our flushes, so that the loss of many routes does not
// become a storm (RFC 4222 appendix C (3)).
type withdrawals struct {
	queue fifo.Queue[lsdb.Slot]
	next  mono.Time
}

// withdraw flushes an LSA: at once if it describes topology, else in its turn.
// A new instance, or the wish for this one, calls the flush off.
func (r *Router) withdraw(slot lsdb.Slot) {
	if kind := r.db.LSA(slot).Key().Type; kind <= wire.LSANetwork || kind.Opaque() {
		r.flush(slot)
		return
	}
	if !r.db.Has(slot, lsdb.Queued) {
		r.db.Hold(slot)
		r.withdrawals.queue.Push(slot)
	}
	r.db.Mark(slot, lsdb.Doomed|lsdb.Queued, true)
}

func (r *Router) runWithdrawals() mono.Time {
	w := &r.withdrawals
	w.next = max(w.next, r.now.Add(-flushBurst))
	for done := 0; w.queue.Len() > 0 && w.next <= r.now && done < releaseBatch; done++ {
		slot := w.queue.Pop()
		r.db.Release(slot)
		if r.db.Mark(slot, lsdb.Queued, false); r.db.Has(slot, lsdb.Doomed) {
			r.flush(slot)
			w.next = w.next.Add(time.Second / time.Duration(r.config.Tuning.FlushRate))
		}
	}
	if w.queue.Len() == 0 {
		return mono.Never
	}
	return w.next.Add(flushBurst / 5) // late enough to fill packets
}
