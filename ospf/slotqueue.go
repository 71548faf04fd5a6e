package ospf

import (
	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
)

// slotQueue holds LSAs that wait to be sent once. Each is in it at most once, so the size of the
// database bounds it. What is sent is the instance that the database has by then.
type slotQueue struct {
	order   fifo.Queue[lsdb.Slot]
	members map[lsdb.Slot]bool
}

func (q *slotQueue) len() int { return q.order.Len() }

// add queues an LSA unless it is queued already. The database keeps it until it is popped.
func (q *slotQueue) add(db *lsdb.DB, slot lsdb.Slot) {
	if q.members[slot] {
		return
	}
	if q.members == nil {
		q.members = make(map[lsdb.Slot]bool)
	}
	q.members[slot] = true
	q.order.Push(slot)
	db.Retain(slot)
}

// front returns the oldest LSA. The queue must not be empty.
func (q *slotQueue) front() lsdb.Slot { return q.order.Front() }

// pop removes the oldest LSA. The queue must not be empty.
func (q *slotQueue) pop(db *lsdb.DB) {
	slot := q.order.Pop()
	db.Release(slot)
	delete(q.members, slot)
	if len(q.members) == 0 {
		q.members = nil // a map never shrinks
	}
}

func (q *slotQueue) clear(db *lsdb.DB) {
	for q.len() > 0 {
		q.pop(db)
	}
}
