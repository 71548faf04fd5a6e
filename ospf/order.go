package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Priority (RFC 4222 section 2 (1)) lets Hellos and Database Descriptions overtake updates: in the
// sender's queues, in the network, and in ours. That does harm if the packet ends an adjacency,
// since the updates that were sent before it are then refused. They may be the Grace-LSA of a
// neighbor that has crashed, or the flushes of one that shuts down. So such a packet is held until
// those that it has overtaken are read. No other packet waits.
//
// What acknowledgments overtake is dealt with in earlyack.go and in startRemovals.

const (
	// reorderWindow is how long a packet is held for those that it overtook before it reached us.
	reorderWindow = 5 * time.Millisecond
	// maxHeldPackets bounds the packets that are held, for all neighbors together.
	maxHeldPackets = 1024
	// maxHeldBytes bounds their size.
	maxHeldBytes = 2 << 20
)

// packetOrder is the state for undoing the effects of priority.
type packetOrder struct {
	held    []heldPacket // in the order in which they were received
	arrived time.Time    // when the packet that is being handled came off the wire
}

// heldPacket is a Hello or a Database Description that has passed the checks of 8.2.
type heldPacket struct {
	from     *neighbor
	datagram Datagram
	packet   wire.Packet
	// windowEnd is set by the next Advance. The host thus looks at its queues once more before the
	// window ends, however late it runs.
	windowEnd mono.Time
	// caughtUp says that an update which arrived later has been read on the link.
	caughtUp bool
}

// holdOutOfTurn sees each packet from the neighbor before its handler does. It reports whether it
// has kept the packet for later.
func (n *neighbor) holdOutOfTurn(datagram Datagram, packet wire.Packet) bool {
	r := n.router
	order := &r.order
	order.arrived = r.arrivalTime(datagram)

	switch packet.Type {
	case wire.TypeAck:
		return false
	case wire.TypeUpdate, wire.TypeRequest:
		order.noteReadUpTo(n.iface, order.arrived)
		return false
	default:
	}

	// Those that follow a held packet stay behind it.
	isBehind := slices.ContainsFunc(order.held, func(held heldPacket) bool { return held.from == n })
	// Only Hellos have priority in the network, so a description overtakes only in our own queues.
	mayHaveOvertaken := packet.Type == wire.TypeHello || n.iface.hasBacklog()
	mustWait := isBehind || (mayHaveOvertaken && n.endsAdjacency(packet))
	if !mustWait {
		return false
	}
	if !order.hasRoomFor(datagram) {
		return isBehind // it is lost, rather than handled ahead of the others
	}

	if packet.Type == wire.TypeHello {
		n.lastHeard = r.now
	}
	datagram.Arrived = order.arrived
	datagram.Payload = slices.Clone(datagram.Payload)
	packet, _ = wire.Parse(datagram.Payload) // it has been parsed before
	order.held = append(order.held, heldPacket{from: n, datagram: datagram, packet: packet})
	return true
}

func (o *packetOrder) hasRoomFor(datagram Datagram) bool {
	bytes := len(datagram.Payload)
	for at := range o.held {
		bytes += len(o.held[at].datagram.Payload)
	}
	return len(o.held) < maxHeldPackets && bytes <= maxHeldBytes
}

// noteReadUpTo records that the packets of low priority on an interface's link have been read up to a time.
func (o *packetOrder) noteReadUpTo(i *iface, arrived time.Time) {
	for at := range o.held {
		held := &o.held[at]
		if held.from.iface.Link == i.Link && arrived.Sub(held.datagram.Arrived) > reorderWindow {
			held.caughtUp = true
		}
	}
}

// endsAdjacency reports whether a Hello or a Database Description would take the neighbor out of
// state Exchange or above. The first packets of a neighbor that has restarted do so.
func (n *neighbor) endsAdjacency(packet wire.Packet) bool {
	if n.state < NeighborExchange {
		return false
	}
	if packet.Type == wire.TypeDescription {
		description, err := wire.ParseDescription(packet.Body)
		return err == nil && isInitial(description) && descriptionIDOf(description) != n.exchange.lastReceived
	}

	hello, err := wire.ParseHello(packet.Body)
	if err != nil {
		return false
	}
	hadRole := n.claimsDR() || n.claimsBDR()
	hasRole := hello.DR == n.address || hello.BDR == n.address
	resigns := hadRole && !hasRole && !n.isHelped()
	ends := resigns || packet.Router != n.id || !slices.Contains(hello.Neighbors, n.router.config.ID)
	return ends && n.iface.checkHello(hello) == nil
}

// releaseHeldPackets handles the held packets whose turn has come, and returns the next deadline.
func (r *Router) releaseHeldPackets() mono.Time {
	next := mono.Never
	var kept []heldPacket
	for _, held := range r.order.held {
		if held.windowEnd == 0 {
			held.windowEnd = r.now.Add(reorderWindow)
		}
		isBehind := slices.ContainsFunc(kept, func(earlier heldPacket) bool { return earlier.from == held.from })
		switch {
		case isBehind:
			kept = append(kept, held)
		case r.now < held.windowEnd:
			kept = append(kept, held)
			next = min(next, held.windowEnd)
		case held.awaitsBacklog():
			kept = append(kept, held)
			next = min(next, r.now.Add(reorderWindow))
		default:
			held.handle()
		}
	}
	r.order.held = kept
	return next
}

// awaitsBacklog reports whether packets that arrived earlier may still be in the host's queues. It
// gives up on them after RouterDeadInterval.
func (h *heldPacket) awaitsBacklog() bool {
	i := h.from.iface
	overdue := i.router.now.Sub(h.windowEnd) >= i.DeadInterval
	return !h.caughtUp && !overdue && i.hasBacklog()
}

// hasBacklog reports whether the host has unread packets of the link that others may have overtaken.
func (i *iface) hasBacklog() bool {
	host, prioritises := i.router.host.(PriorityHost)
	return prioritises && !i.Passive && host.HasBacklog(i.Link)
}

// handle passes the packet to its handler, as Receive would have.
func (h *heldPacket) handle() {
	i := h.from.iface
	if i.state == InterfaceDown {
		return
	}
	i.router.order.arrived = h.datagram.Arrived

	// An earlier packet may have replaced the neighbor.
	n := i.findSender(h.packet.Router, h.datagram.Source)
	replaced := n != nil && n.id != h.from.id
	if h.from.state == NeighborDown && !replaced {
		return // it has died since it sent the packet
	}

	var reason *dropReason
	switch {
	case h.packet.Type == wire.TypeHello:
		lastHeard := h.from.lastHeard
		reason = i.receiveHello(n, h.datagram, h.packet)
		h.from.lastHeard = lastHeard // the inactivity timer runs from when the Hello was held
	case n != nil && n.id == h.packet.Router:
		n.evidence.noteDescription()
		reason = n.receiveDescription(h.packet.Body)
	}
	if reason != nil {
		i.reportDrop(h.packet.Router, h.datagram.Source, *reason)
	}
	i.runNeighborChange()
}

// wasOvertakenByDescription reports whether the update that is being handled arrived before the
// neighbor's last Database Description, which may then describe later instances than it carries.
func (n *neighbor) wasOvertakenByDescription() bool {
	return !n.router.order.arrived.After(n.exchange.lastArrived)
}

// priorityForSending is PriorityOf, except that our Database Descriptions keep their place among our
// updates. An instance that arrived after the description of a later one would restart the exchange
// (13 (6)), and so would a request that was left over from the exchange before.
func priorityForSending(kind wire.PacketType) Priority {
	if kind == wire.TypeDescription {
		return Low
	}
	return PriorityOf(kind)
}
