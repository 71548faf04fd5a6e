package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// 13 (5a) discards an instance that follows the last within MinLSArrival. Routers that keep to
// MinLSInterval cause that too, if the last one was delayed by a queue or came from a database
// exchange. So the instance waits for MinLSArrival instead, which limits the rate as well, and needs
// no retransmission.

// maxTooSoonBytes bounds the LSAs that wait. Those that do not fit are discarded.
const maxTooSoonBytes = 1 << 20

// tooSoonQueue holds the LSAs that wait for MinLSArrival.
type tooSoonQueue struct {
	lsas  fifo.Queue[tooSoonLSA]
	bytes int
	// latest has the most recent instance of each LSA that waits.
	latest map[lsdb.Key]wire.LSAHeader
}

type tooSoonLSA struct {
	from    *neighbor
	key     lsdb.Key
	lsa     wire.LSA
	arrived time.Time
	due     mono.Time
}

func (q *tooSoonQueue) push(waiting tooSoonLSA) {
	q.bytes += len(waiting.lsa)
	q.lsas.Push(waiting)

	if q.latest == nil {
		q.latest = make(map[lsdb.Key]wire.LSAHeader)
	}
	header := waiting.lsa.Header()
	if latest, found := q.latest[waiting.key]; !found || header.Compare(latest) > 0 {
		q.latest[waiting.key] = header
	}
}

// pop returns the LSA that has waited longest, and reports whether a more recent instance waits too.
func (q *tooSoonQueue) pop() (waiting tooSoonLSA, superseded bool) {
	waiting = q.lsas.Pop()
	q.bytes -= len(waiting.lsa)

	latest, found := q.latest[waiting.key]
	superseded = found && latest.Compare(waiting.lsa.Header()) > 0
	if !superseded {
		delete(q.latest, waiting.key)
	}
	if q.lsas.Len() == 0 {
		q.latest = nil // a map never shrinks
	}
	return waiting, superseded
}

// mayHaveOvertakenWaitingLSA reports whether an instance may wait that came before the database copy.
func (r *Router) mayHaveOvertakenWaitingLSA(slot lsdb.Slot) bool {
	q := &r.tooSoon
	return q.lsas.Len() > 0 && q.lsas.Front().due <= r.db.Installed(slot).Add(r.config.Tuning.MinLSArrival)
}

// withinMinLSArrival reports whether the database copy was received by flooding less than
// MinLSArrival ago.
func (r *Router) withinMinLSArrival(slot lsdb.Slot) bool {
	return r.db.Has(slot, lsdb.Flooded) && r.sinceInstalled(slot) < r.config.Tuning.MinLSArrival
}

// deferTooSoon keeps a copy of an LSA for later, and reports whether it has. No delay on the way
// explains two instances in one update, so the second of those is discarded.
func (n *neighbor) deferTooSoon(lsa wire.LSA, update wire.Update) bool {
	r := n.router
	q := &r.tooSoon
	if q.bytes+len(lsa) > maxTooSoonBytes || hasOtherInstance(update, lsa.Header()) {
		return false
	}
	q.push(tooSoonLSA{
		from:    n,
		key:     n.iface.keyOf(lsa.Key()),
		lsa:     slices.Clone(lsa),
		arrived: r.order.arrived,
		due:     r.now.Add(r.config.Tuning.MinLSArrival),
	})
	return true
}

func hasOtherInstance(update wire.Update, header wire.LSAHeader) bool {
	for lsa := range update.All() {
		if lsa.Key() == header.LSAKey && lsa.Header().Compare(header) != 0 {
			return true
		}
	}
	return false
}

// receiveDeferred runs the flooding procedure again on the LSAs that have waited long enough. It
// returns the next deadline.
func (r *Router) receiveDeferred() mono.Time {
	q := &r.tooSoon
	for range min(q.lsas.Len(), workBatch) {
		if q.lsas.Front().due > r.now {
			break
		}
		waiting, superseded := q.pop()

		// Installing a superseded instance would make the next one wait all over again.
		n := waiting.from
		if !superseded && n.state >= NeighborExchange {
			r.order.arrived = waiting.arrived
			n.receiveLSAs(wire.NewUpdate(nil).Add(waiting.lsa, waiting.lsa.Header().Age))
		}
	}

	if q.lsas.Len() == 0 {
		return mono.Never
	}
	return q.lsas.Front().due
}
