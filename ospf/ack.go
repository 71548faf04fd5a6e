package ospf

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

const (
	// ackDelay is long enough to gather a burst, and short enough that the
	// sender never takes us for congested.
	ackDelay = 20 * time.Millisecond
	// maxQueuedAcks bounds the queue of a blocked link. What does not fit is
	// acknowledged when it is retransmitted.
	maxQueuedAcks = 1 << 16
)

// ackQueue holds acknowledgments for one destination (13.5).
type ackQueue struct {
	headers fifo.Queue[wire.LSAHeader]
	due     mono.Time
}

func (q *ackQueue) add(header wire.LSAHeader, due mono.Time) {
	if q.headers.Len() == 0 || due < q.due {
		q.due = due
	}
	if q.headers.Len() < maxQueuedAcks {
		q.headers.Push(header)
	}
}

// ackNow queues a direct acknowledgment.
func (n *neighbor) ackNow(header wire.LSAHeader) { n.acks.add(header, n.router.now) }

// ackLater queues a delayed acknowledgment. Where there is a DR, its backup
// listens for it too.
func (n *neighbor) ackLater(header wire.LSAHeader) {
	i, due := n.iface, n.router.now.Add(ackDelay)
	switch i.Network {
	case Broadcast:
		i.acks.add(header, due)
	case NBMA:
		for _, other := range i.neighbors {
			if other.state >= NeighborExchange {
				other.acks.add(header, due)
			}
		}
	default:
		n.acks.add(header, due)
	}
}

// sendAcks sends full packets at once and the remainder when it is due.
func (i *iface) sendAcks(q *ackQueue, to inet.Addr) mono.Time {
	r := i.router
	for q.headers.Len() > 0 {
		room := i.bodyRoom() / wire.LSAHeaderLen
		if q.headers.Len() < room && r.now < q.due {
			return q.due
		}
		if !i.ready(wire.TypeAck) {
			break
		}
		r.scratch = r.scratch[:0]
		for range min(room, q.headers.Len()) {
			r.scratch = wire.Ack{q.headers.Pop()}.Append(r.scratch)
		}
		i.send(wire.TypeAck, to, r.scratch)
	}
	return mono.Never
}

// receiveAck follows 13.7.
func (n *neighbor) receiveAck(body []byte) *drop {
	ack, err := wire.ParseAck(body)
	if err != nil {
		return unreadable(err)
	}
	r := n.router
	for _, header := range ack {
		if slot, have := r.db.Find(n.iface.keyOf(header.LSAKey)); have && header.Compare(r.db.Header(slot, r.now)) == 0 {
			n.acknowledged(slot)
		}
	}
	return nil
}
