package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file chooses the neighbor of a point-to-point interface.
//
// 8.2 identifies it by its router ID, and takes any source address. But a router with several
// addresses on the link runs an interface on each, and the Hellos of those that do not hear us would
// end the adjacency again and again. So the neighbor is one interface of that router: preferably one
// that lists us, and then one in our subnet. The same goes for each neighbor of a point-to-multipoint
// interface, if either end has a /32.

// maxOtherAddresses bounds neighbor.otherAddresses.
const maxOtherAddresses = 64

func (n *neighbor) isInSubnet() bool { return n.iface.Subnet.Contains(n.address) }

// isBidirectional also holds while we help the neighbor to restart.
func (n *neighbor) isBidirectional() bool { return n.state >= NeighborTwoWay || n.isHelped() }

// hasMissedHello reports whether a Hello from the neighbor's address is overdue. Sub-second Hellos do
// not state their interval.
func (n *neighbor) hasMissedHello() bool {
	interval := max(n.iface.HelloInterval, time.Second)
	return !n.isHelped() && n.router.now.Sub(n.lastHeard) > interval*3/2
}

// yieldsTo reports whether the sender of a Hello makes a better neighbor.
func (n *neighbor) yieldsTo(sender helloSender) bool {
	isCloser := n.iface.Subnet.Contains(sender.address) && !n.isInSubnet()
	if n.isBidirectional() {
		return isCloser && sender.listsUs
	}
	return isCloser || (sender.listsUs && !n.isInSubnet())
}

// makeRoomFor takes the neighbor down if another router makes a better one. That happens when
// several point-to-point subnets share a LAN.
func (i *iface) makeRoomFor(sender helloSender) {
	if len(i.neighbors) > 0 && i.neighbors[0].yieldsTo(sender) {
		i.neighbors[0].kill("the link's neighbor is " + sender.id.String())
	}
}

// considerAddress handles a Hello from another address of the neighbor. It moves the neighbor there,
// or returns why the Hello is dropped.
func (n *neighbor) considerAddress(sender helloSender, packet wire.Packet, arrived time.Time) *dropReason {
	i := n.iface
	wasUsed, isKnown := n.otherAddresses[sender.address]
	hasRoom := isKnown || len(n.otherAddresses) < maxOtherAddresses

	// A new address that lists us means that the neighbor was renumbered, or that two of its interfaces
	// hear us. Those would take turns, so no address gets a second chance while the present one works.
	// An address that has stopped listing us counts as new: its interface has started again.
	mayMove := (!wasUsed && hasRoom) || n.hasMissedHello()
	isRenumbered := sender.listsUs && mayMove && !i.meetsOnSibling(sender)
	if !isRenumbered && !n.yieldsTo(sender) {
		hasRestarted := wasUsed && !sender.listsUs
		if (!isKnown && hasRoom) || hasRestarted {
			n.noteOtherAddress(sender.address, false)
			i.triggerHello() // a renumbered neighbor lists us once it has heard us
		}
		return &dropReason{cause: DropSubnet}
	}

	if !n.replay.accept(packet, arrived) {
		return &dropReason{cause: DropReplay}
	}
	if hasRoom {
		n.noteOtherAddress(n.address, true)
	}
	n.address = sender.address
	n.lastHeard = i.router.now
	n.router.linksChanged = true // the address is our next hop
	return nil
}

// followDescription returns the neighbor, if a Database Description from another of its addresses has
// moved it there. That packet shows that the sender hears us (10.6), and may precede a Hello that does.
func (i *iface) followDescription(datagram Datagram, packet wire.Packet) *neighbor {
	n := i.neighborByID(packet.Router)
	if n == nil {
		return nil
	}
	if _, hasSentHello := n.otherAddresses[datagram.Source]; !hasSentHello {
		return nil
	}
	sender := helloSender{id: n.id, address: datagram.Source, listsUs: true}
	if n.considerAddress(sender, packet, i.router.arrivalTime(datagram)) != nil {
		return nil
	}
	return n
}

func (n *neighbor) noteOtherAddress(address inet.Addr, wasUsed bool) {
	if n.otherAddresses == nil {
		n.otherAddresses = make(map[inet.Addr]bool)
	}
	n.otherAddresses[address] = wasUsed
}

// meetsOnSibling reports whether a sender outside our subnet is our neighbor already, in a subnet
// that we share on the same link and in the same area.
func (i *iface) meetsOnSibling(sender helloSender) bool {
	if i.Subnet.Contains(sender.address) || i.Network == Virtual {
		return false
	}
	return slices.ContainsFunc(i.siblings, func(sibling *iface) bool {
		n := sibling.neighborByID(sender.id)
		return sibling.Area == i.Area && n != nil && n.isInSubnet() && n.isBidirectional()
	})
}

// leaveToSibling takes down a neighbor that meetsOnSibling, and reports whether it has. It was heard
// here first.
func (n *neighbor) leaveToSibling(sender helloSender) bool {
	if sender.listsUs || n.isHelped() || !n.iface.meetsOnSibling(sender) {
		return false
	}
	n.kill("it is our neighbor in another subnet of the link")
	return true
}

// wouldDisturbSibling reports whether an interface without a neighbor must keep quiet. A sibling's
// neighbor that needs no common subnet would take our Hellos for the sibling's, and miss itself in them.
func (i *iface) wouldDisturbSibling() bool {
	if i.Network != PointToPoint || len(i.neighbors) > 0 || i.isOneOfSeveralPeers() {
		return false
	}
	takesAnySource := func(n *neighbor) bool { return n.unnumbered || (!n.isInSubnet() && n.isBidirectional()) }
	return slices.ContainsFunc(i.siblings, func(sibling *iface) bool {
		return sibling.Network == PointToPoint && sibling.Area == i.Area &&
			slices.ContainsFunc(sibling.neighbors, takesAnySource)
	})
}

// isOneOfSeveralPeers reports whether the link has our address again with another peer. The peers
// could not tell whose multicasts are whose, so each gets unicasts.
func (i *iface) isOneOfSeveralPeers() bool {
	if len(i.siblings) == 0 || i.Network != PointToPoint || i.Subnet.Bits() != hostBits {
		return false
	}
	return slices.ContainsFunc(i.siblings, func(sibling *iface) bool { return sibling.Address == i.Address })
}
