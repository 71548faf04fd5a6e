package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

// This file decides which neighbors get an LSA, and puts it on their lists. transmit.go sends it.
// The numbers in parentheses are the steps of 13.3.

// standardMinLSArrival is the MinLSArrival that other routers must be assumed to use (appendix B).
const standardMinLSArrival = time.Second

// flood floods an LSA out of its eligible interfaces. The sender is nil if the LSA was not received
// from a neighbor. It reports whether the LSA is multicast back out of the receiving interface.
func (r *Router) flood(slot lsdb.Slot, flags pace.Flags, sender *neighbor) bool {
	key := r.db.Key(slot)
	header := r.db.Header(slot, r.now)
	floodedBack := false

	for _, i := range r.interfaces {
		if len(i.neighbors) == 0 || !i.eligibleFor(key) {
			continue
		}
		receivedHere := sender != nil && sender.iface == i

		// (3) If the DR or BDR sent the LSA, the other neighbors have probably received it too.
		// (4) If we are the BDR, the DR floods it. Either way we only retransmit, should that fail.
		leftToDR := receivedHere && i.Network.electsDR() &&
			(sender.isDR() || sender.isBDR() || i.state == InterfaceBackup)
		first := byUnicast
		if leftToDR {
			first = byDR
		} else if i.Network == Broadcast {
			first = byMulticast
		}

		// (1) Examine each neighbor.
		listed := false
		for _, n := range i.neighbors {
			if n.state < NeighborExchange { // (1a)
				continue
			}
			hasIt := n.reconcileRequest(header)              // (1b)
			if hasIt || n == sender || !n.eligibleFor(key) { // (1c)
				continue
			}
			if leftToDR && n.takeEarlyAck(header) {
				continue
			}
			n.addToRetransmitList(slot, flags|n.floodFlags(key.Type), first) // (1d)
			listed = true
		}

		// (2), (5) Multicast the LSA if any neighbor needs it. Unicasts are sent from the lists.
		if listed && first == byMulticast {
			i.floods.add(&r.db, slot)
			if receivedHere {
				floodedBack = true
			}
		}
	}
	return floodedBack
}

// reconcileRequest is step (1b). It removes the request that a new instance satisfies, and reports
// whether the neighbor has described that instance or a more recent one.
func (n *neighbor) reconcileRequest(header wire.LSAHeader) bool {
	described, requested := n.requests.described[header.LSAKey]
	if !requested {
		return false
	}
	order := header.Compare(described)
	if order >= 0 {
		n.removeRequest(header.LSAKey)
	}
	return order <= 0
}

// floodFlags returns the special treatment that an LSA of a type gets on its way to this neighbor.
func (n *neighbor) floodFlags(kind wire.LSAType) pace.Flags {
	var flags pace.Flags
	// Topology goes first (RFC 4222 appendix C (2)), and so do Grace-LSAs, which are link-local.
	if kind == wire.LSARouter || kind == wire.LSANetwork || kind == wire.LSAOpaqueLink {
		flags |= pace.Urgent
	}
	// Many routers also apply MinLSArrival after an instance that they requested.
	if n.router.now.Sub(n.repliedAt) < standardMinLSArrival {
		flags |= pace.RetransmitEarly
	}
	return flags
}

// nextInstanceFlags returns the flags for flooding an instance that replaces the database copy. If
// that copy is very recent, neighbors will probably discard the new one by 13 (5a).
func (r *Router) nextInstanceFlags(slot lsdb.Slot) pace.Flags {
	if r.sinceInstalled(slot) < standardMinLSArrival {
		return pace.RetransmitEarly
	}
	return 0
}

// firstTransmission says how an LSA first reaches a neighbor.
type firstTransmission uint8

const (
	byUnicast   firstTransmission = iota // from its retransmission list
	byMulticast                          // from the interface's queue
	byDR
)

// addToRetransmitList adds an LSA that is not on the list.
func (n *neighbor) addToRetransmitList(slot lsdb.Slot, flags pace.Flags, first firstTransmission) {
	r := n.router
	r.db.Retain(slot)
	switch {
	case first == byUnicast || n.mayBeInExStart():
		n.retransmitList.Add(slot, flags)
	case first == byMulticast:
		n.retransmitList.AddSent(slot, flags|pace.Sent, r.now)
	default:
		n.retransmitList.AddSent(slot, flags|pace.LeftToDR, r.now)
	}
}

// floodDirectly floods an LSA to this neighbor alone.
func (n *neighbor) floodDirectly(slot lsdb.Slot) {
	if !n.retransmitList.Has(slot) {
		n.router.db.Retain(slot)
		n.retransmitList.Add(slot, 0)
	}
}

// stopRetransmitting takes an LSA off the retransmission list. It reports whether it was there, and
// with which flags.
func (n *neighbor) stopRetransmitting(slot lsdb.Slot) (pace.Flags, bool) {
	flags, listed := n.retransmitList.Take(slot)
	if listed {
		n.router.db.Release(slot)
	}
	return flags, listed
}

// removeFromRetransmitLists takes the database copy off the lists of all neighbors (13 (5c)).
func (r *Router) removeFromRetransmitLists(slot lsdb.Slot) {
	if !r.db.Referenced(slot) {
		return
	}
	for n := range r.neighbors {
		n.stopRetransmitting(slot)
	}
}
