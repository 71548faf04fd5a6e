package ospf

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

const (
	// ackDelay is long enough to gather a burst, and short enough that the sender never considers
	// us congested.
	ackDelay = 20 * time.Millisecond
	// maxQueuedAcks bounds the queue of a blocked link. An LSA that does not fit is acknowledged
	// when it is retransmitted.
	maxQueuedAcks = 1 << 16
)

// ackQueue holds the acknowledgments for one destination (13.5).
type ackQueue struct {
	headers fifo.Queue[wire.LSAHeader]
	due     mono.Time // the earliest time at which any of them is due
}

func (q *ackQueue) add(header wire.LSAHeader, due mono.Time) {
	if q.headers.Len() == 0 || due < q.due {
		q.due = due
	}
	if q.headers.Len() < maxQueuedAcks {
		q.headers.Push(header)
	}
}

// directAck queues a direct acknowledgment, which the next Advance sends to this neighbor.
func (n *neighbor) directAck(header wire.LSAHeader) { n.acks.add(header, n.router.now) }

// delayedAck queues a delayed acknowledgment. On a network with a DR it must reach every adjacent
// router, since the DR and the BDR both have the LSA on a retransmission list.
func (n *neighbor) delayedAck(header wire.LSAHeader) {
	i := n.iface
	due := n.router.now.Add(ackDelay)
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

// sendAcks sends full packets at once, and the remainder when it is due. It returns the next
// deadline.
func (i *iface) sendAcks(q *ackQueue, to inet.Addr) mono.Time {
	r := i.router
	for q.headers.Len() > 0 {
		capacity := i.maxBodyLen() / wire.LSAHeaderLen
		if q.headers.Len() < capacity && r.now < q.due {
			return q.due
		}
		if !i.canSend(wire.TypeAck) {
			break // the host calls Advance when the link has room
		}

		r.scratch = r.scratch[:0]
		for range min(capacity, q.headers.Len()) {
			header := q.headers.Pop()
			r.scratch = wire.Ack{header}.Append(r.scratch)
		}
		i.send(wire.TypeAck, to, r.scratch)
	}
	return mono.Never
}

// receiveAck follows 13.7. An acknowledgment counts only for the instance that it names.
func (n *neighbor) receiveAck(body []byte) *dropReason {
	ack, err := wire.ParseAck(body)
	if err != nil {
		return decodeFailure(err)
	}

	r := n.router
	for _, header := range ack {
		slot, found := r.db.Find(n.iface.keyOf(header.LSAKey))
		order := 1
		if found {
			order = header.Compare(r.db.Header(slot, r.now))
		}
		if order == 0 {
			n.acknowledged(slot, header)
		} else if order > 0 {
			n.keepEarlyAck(header)
		}
	}
	return nil
}

// acknowledged ends the retransmission of the database copy, which the neighbor has shown that it
// has. On a network with a DR it may have that from a third router, before we have sent ours. Then
// we acknowledge the LSA in turn, if anyone may be waiting to hear that we have it.
func (n *neighbor) acknowledged(slot lsdb.Slot, header wire.LSAHeader) {
	i := n.iface
	flags, listed := n.stopRetransmitting(slot)
	if !listed || flags&pace.Sent != 0 {
		return
	}
	switch {
	case i.state == InterfaceBackup && n.isDR():
		n.delayedAck(header) // we have held that back for the DR's update, which may not come now
	case i.Network == NBMA && flags&pace.LeftToDR == 0:
		n.acks.add(header, n.router.now.Add(ackDelay)) // in place of our update
	}
}
