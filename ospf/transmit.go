package ospf

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file sends Link State Updates. They are built only when the link has room for them, so a
// congested link holds slots and not packets, and never sends an outdated instance.

// maxMulticastDelay is a wait for the link that is negligible beside a retransmission interval.
const maxMulticastDelay = 100 * time.Millisecond

// multicastUpdates sends the LSAs that are flooded on a broadcast network. The flooding gap does
// not apply to these (RFC 4222 section 2 (4)).
func (i *iface) multicastUpdates() {
	if i.floods.len() == 0 {
		return
	}
	writer := i.newUpdateWriter(i.floodAddress())
	for i.floods.len() > 0 {
		slot := i.floods.front()
		added := writer.add(slot)
		if !added {
			break
		}
		if i.router.sinceInstalled(slot) > maxMulticastDelay {
			i.restartRetransmitTimers(slot)
		}
		i.floods.pop(&i.router.db)
	}
	writer.send()
}

// restartRetransmitTimers is for a multicast that has waited for the link. The timers were started
// when it was queued.
func (i *iface) restartRetransmitTimers(slot lsdb.Slot) {
	for _, n := range i.neighbors {
		if !n.mayBeInExStart() {
			n.retransmitList.RestartTimer(slot, i.router.now)
		}
	}
}

// lsaSource says from which of a neighbor's queues an LSA is sent.
type lsaSource uint8

const (
	nothingToSend lsaSource = iota
	fromReplies
	fromRetransmitList
)

// sendUpdates sends the neighbor replies, new LSAs and retransmissions (13.6), as fast as its
// flooding gap allows. It returns the next deadline.
func (n *neighbor) sendUpdates() mono.Time {
	now := n.router.now
	n.retransmitList.Expire(now)
	next := n.gap.Adjust(n.retransmitList.Late(), now)

	slot, source := n.nextLSA()
	if source != nothingToSend && n.gap.NextBurst() <= now {
		writer := n.iface.newUpdateWriter(n.destination())
		for source != nothingToSend && n.gap.BurstHasRoom(now) {
			added := writer.add(slot)
			if !added {
				break
			}
			n.markSent(source)
			slot, source = n.nextLSA()
		}
		writer.send()
	}

	// LSAs that wait for the gap need a timer. For those that wait for the link, the host calls us.
	if source != nothingToSend && n.gap.NextBurst() > now {
		next = min(next, n.gap.NextBurst())
	}
	return min(next, n.retransmitList.Deadline(), n.heldRepliesDeadline())
}

// nextLSA returns the LSA to send to the neighbor next, and leaves it in its queue. Replies come
// first: the neighbor's exchange stalls without them, and it requests few at a time.
func (n *neighbor) nextLSA() (lsdb.Slot, lsaSource) {
	if n.replies.len() > 0 && n.exchange.repliesFrom <= n.router.now {
		return n.replies.front(), fromReplies
	}
	slot, due := n.retransmitList.Next()
	if !due || n.mayBeInExStart() {
		return 0, nothingToSend
	}
	if n.getsOnlyUrgentLSAs() && !n.retransmitList.NextIsUrgent() {
		return 0, nothingToSend
	}
	return slot, fromRetransmitList
}

// getsOnlyUrgentLSAs reports whether other LSAs are held back from the neighbor. While it is still
// describing its database, it probably has the LSAs that we are loading from another neighbor, and
// its description then acknowledges them. Nothing is held back if we are about to exit.
func (n *neighbor) getsOnlyUrgentLSAs() bool {
	exiting := n.router.stopping || n.router.restart.announced
	return n.state == NeighborExchange && !exiting
}

// markSent records that the LSA from nextLSA has been put in a packet.
func (n *neighbor) markSent(source lsaSource) {
	r := n.router
	n.gap.MarkSent(r.now)
	if source == fromReplies {
		n.replies.pop(&r.db)
		n.repliedAt = r.now
		return
	}

	retransmission := n.retransmitList.MarkSent(r.now)
	if retransmission {
		n.retransmissions++
		r.totals.Retransmissions++
	}
}

// updateWriter packs LSAs into Link State Updates for one destination, and sends each packet when
// it is full. It uses the router's scratch buffer, so only one may be in use at a time.
type updateWriter struct {
	iface  *iface
	to     inet.Addr
	maxLen int
	update wire.Update
}

func (i *iface) newUpdateWriter(to inet.Addr) updateWriter {
	return updateWriter{iface: i, to: to, maxLen: i.maxBodyLen(), update: wire.NewUpdate(i.router.scratch)}
}

// add adds an LSA, or reports false if the host's queue has no room for another packet. An LSA that
// is larger than the MTU is sent alone, in IP fragments.
func (w *updateWriter) add(slot lsdb.Slot) bool {
	r := w.iface.router
	lsa := r.db.LSA(slot)
	if len(w.update)+len(lsa) > w.maxLen {
		w.send()
	}
	if w.update.Count() == 0 && !w.iface.canSend(wire.TypeUpdate) {
		return false
	}

	age := min(r.db.Age(slot, r.now)+w.iface.TransmitDelay, wire.MaxAge) // 13.3 (5)
	w.update = w.update.Add(lsa, age)
	return true
}

// send sends the current packet unless it is empty, and starts the next.
func (w *updateWriter) send() {
	if w.update.Count() > 0 {
		w.iface.send(wire.TypeUpdate, w.to, w.update)
	}
	w.iface.router.scratch = w.update // the buffer may have grown
	w.update = wire.NewUpdate(w.update)
}
