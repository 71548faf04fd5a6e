package ospf

import (
	"fmt"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// No packet states the sender's network type. Two routers of which only one elects a DR become Full,
// but describe the link differently, and so it carries no route. This file infers what a neighbor
// runs, reports a mismatch, and follows the neighbor if Interface.AdaptNetwork is set.

// networkEvidence is what a neighbor's packets show of its network type.
type networkEvidence uint8

const (
	noEvidence networkEvidence = iota
	// electsDR: its last Hello names a DR or a BDR.
	electsDR
	// describedWithoutDR: it has sent a Database Description, and its last Hello names no DR. The
	// Hello may date from before an election, so the next one decides.
	describedWithoutDR
	// electsNoDR: it forms an adjacency without a DR, which 10.4 rules out on a network that has one.
	electsNoDR
)

func namesDR(hello wire.Hello) bool { return hello.DR != 0 || hello.BDR != 0 }

func (e *networkEvidence) noteDescription() {
	if *e == noEvidence {
		*e = describedWithoutDR
	}
}

func (e *networkEvidence) noteHello(hello wire.Hello, isBidirectional bool) {
	switch {
	case namesDR(hello):
		*e = electsDR
	case isBidirectional && *e >= describedWithoutDR:
		*e = electsNoDR
	default:
		*e = noEvidence
	}
}

// networkMismatch describes how the neighbor's network type differs from ours, or returns "".
func (n *neighbor) networkMismatch() string {
	const format = "network type mismatch: ours %s, theirs %s; set the same type at both ends"
	ours := n.iface.Network
	switch {
	case n.evidence == electsDR && !ours.electsDR() && ours != Virtual:
		return fmt.Sprintf(format, ours, "broadcast or nbma")
	case n.evidence == electsNoDR && ours.electsDR():
		return fmt.Sprintf(format, ours, "point-to-point or point-to-multipoint")
	}
	return ""
}

// compareNetworkType is the last step of receiving a Hello. It adapts to the neighbor, or reports a
// new mismatch.
func (n *neighbor) compareNetworkType(hello wire.Hello) {
	i := n.iface
	before := n.evidence
	n.evidence.noteHello(hello, n.state >= NeighborTwoWay)

	if i.AdaptNetwork && i.Network == Broadcast {
		isAdjacent := func(n *neighbor) bool { return n.state >= NeighborExStart }
		switch {
		case n.evidence == electsNoDR && len(i.neighbors) == 1 && !n.isHelped():
			i.adaptToPointToPoint()
		case i.state == InterfaceWaiting && slices.ContainsFunc(i.neighbors, isAdjacent):
			i.electDR() // an adjacency from before we adapted carries no route until then
		}
	}

	if n.evidence != before {
		if mismatch := n.networkMismatch(); mismatch != "" {
			n.notify(NeighborRefused, mismatch)
		}
	}
}

// adaptToBroadcast is called before a Hello is accepted. The link is a broadcast network if the sender
// has elected a DR in our subnet, or is the second router there. Adjacencies stay up.
func (i *iface) adaptToBroadcast(sender helloSender, hello wire.Hello) {
	if !i.AdaptNetwork || i.Network != PointToPoint || !i.sharesSubnet(sender.address, hello) {
		return
	}
	isAnother := func(n *neighbor) bool { return n.isInSubnet() && n.id != sender.id && n.address != sender.address }
	isSecond := slices.ContainsFunc(i.neighbors, isAnother)
	if (!namesDR(hello) && !isSecond) || slices.ContainsFunc(i.neighbors, (*neighbor).isHelped) {
		return
	}

	if len(i.neighbors) > 0 && !i.neighbors[0].isInSubnet() {
		i.neighbors[0].kill("it is outside the subnet of a broadcast network")
	}
	i.Network = Broadcast
	i.awaitElection()
	i.neighborChangePending = true
}

// sharesSubnet reports whether a broadcast interface would accept a Hello's source and mask.
func (i *iface) sharesSubnet(source inet.Addr, hello wire.Hello) bool {
	return i.Subnet.Contains(source) && hello.Mask == i.Subnet.Mask()
}

// adaptToPointToPoint undoes adaptToBroadcast.
func (i *iface) adaptToPointToPoint() {
	i.Network = PointToPoint
	i.dr = 0
	i.bdr = 0
	i.setState(InterfacePointToPoint)
	for _, n := range i.neighbors {
		n.adjOK()
	}
}

// forgetAdaptation returns to point-to-point if the broadcast neighbors are gone, and a router
// appears that only that type accepts. Otherwise the interface stays broadcast: a neighbor that comes
// back finds a DR, and need not wait.
func (i *iface) forgetAdaptation(source inet.Addr, packet wire.Packet) {
	if !i.AdaptNetwork || i.Network != Broadcast || len(i.neighbors) > 0 || packet.Type != wire.TypeHello {
		return
	}
	hello, err := wire.ParseHello(packet.Body)
	if err == nil && !i.sharesSubnet(source, hello) {
		i.adaptToPointToPoint()
	}
}
