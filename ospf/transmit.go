package ospf

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// slotQueue holds LSAs that wait to be sent once. Each is in it at most once,
// so the database bounds it, and what goes out is the instance of that moment.
type slotQueue struct {
	order   fifo.Queue[lsdb.Slot]
	members map[lsdb.Slot]bool
}

func (q *slotQueue) add(db *lsdb.DB, slot lsdb.Slot) {
	if q.members == nil {
		q.members = make(map[lsdb.Slot]bool)
	}
	if !q.members[slot] {
		q.members[slot] = true
		q.order.Push(slot)
		db.Hold(slot)
	}
}

func (q *slotQueue) next() (lsdb.Slot, bool) {
	if q.order.Len() == 0 {
		return 0, false
	}
	return q.order.Front(), true
}

func (q *slotQueue) pop(db *lsdb.DB) {
	slot := q.order.Pop()
	db.Release(slot)
	if delete(q.members, slot); len(q.members) == 0 {
		q.members = nil
	}
}

func (q *slotQueue) clear(db *lsdb.DB) {
	for q.order.Len() > 0 {
		q.pop(db)
	}
}

// packer fills Link State Updates up to the MTU while the link takes them.
type packer struct {
	iface  *iface
	to     inet.Addr
	room   int
	update wire.Update
}

func (i *iface) newPacker(to inet.Addr) packer {
	return packer{iface: i, to: to, room: i.bodyRoom(), update: wire.NewUpdate(i.router.scratch)}
}

// add reports false if the LSA must wait for room in the send queue. An LSA
// larger than the MTU travels alone, in IP fragments.
func (p *packer) add(slot lsdb.Slot) bool {
	r := p.iface.router
	lsa := r.db.LSA(slot)
	if len(p.update)+len(lsa) > p.room {
		p.finish()
	}
	if p.update.Count() == 0 && !p.iface.ready(wire.TypeUpdate) {
		return false
	}
	p.update = p.update.Add(lsa, min(r.db.Age(slot, r.now)+p.iface.TransmitDelay, wire.MaxAge))
	return true
}

func (p *packer) finish() {
	if p.update.Count() > 0 {
		p.iface.send(wire.TypeUpdate, p.to, p.update)
	}
	p.iface.router.scratch = p.update
	p.update = wire.NewUpdate(p.update)
}

// sendFloods multicasts on a broadcast network. No gap applies to that
// (RFC 4222 section 2 (4)).
func (i *iface) sendFloods() {
	slot, waiting := i.floods.next()
	if !waiting {
		return
	}
	packer := i.newPacker(i.floodAddress())
	for ; waiting && packer.add(slot); slot, waiting = i.floods.next() {
		i.floods.pop(&i.router.db)
	}
	packer.finish()
}

// nextLSA returns what to send the neighbor next. Replies come first: its
// exchange stands still without them, and it asks for few at a time.
func (n *neighbor) nextLSA() (slot lsdb.Slot, isReply, waiting bool) {
	if slot, waiting = n.replies.next(); waiting {
		return slot, true, true
	}
	slot, waiting = n.unacked.Next()
	return slot, false, waiting && (!n.mayYetDescribe() || n.unacked.NextIsUrgent())
}

// mayYetDescribe holds back all but the topology from a neighbor that is still
// describing its database: it probably has what we are fetching from another.
func (n *neighbor) mayYetDescribe() bool {
	leaving := n.router.stopping || n.router.restart.announced
	return n.state == NeighborExchange && !leaving
}

// sendUpdates sends the neighbor new LSAs, replies and retransmissions (13.6),
// as fast as its flooding gap allows.
func (n *neighbor) sendUpdates() mono.Time {
	r := n.router
	n.unacked.Expire(r.now)
	next := n.gap.Adjust(n.unacked.Late(), r.now)

	slot, isReply, waiting := n.nextLSA()
	if waiting && n.gap.Free() <= r.now {
		packer := n.iface.newPacker(n.destination())
		for ; waiting && n.gap.Allows(r.now) && packer.add(slot); slot, isReply, waiting = n.nextLSA() {
			n.gap.Spend(r.now)
			if isReply {
				n.replies.pop(&r.db)
				n.repliedAt = r.now
			} else if n.unacked.Sent(r.now) {
				n.retransmissions++
				r.totals.Retransmissions++
			}
		}
		packer.finish()
	}
	if waiting && n.gap.Free() > r.now {
		next = min(next, n.gap.Free())
	}
	return min(next, n.unacked.Deadline())
}
