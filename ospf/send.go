package ospf

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const (
	ipHeaderLen = 20
	maxDatagram = 0xffff
	// minBodyRoom keeps the protocol moving on a link with an absurd MTU, by
	// way of IP fragmentation.
	minBodyRoom = 64
)

func (i *iface) send(kind wire.PacketType, to inet.Addr, body []byte) {
	r := i.router
	i.counters.Sent[kind]++
	r.host.Send(Datagram{
		Link: i.Link, Source: i.Address, Destination: to, Routed: i.Network == Virtual,
		Payload: wire.Encode(wire.Header{Type: kind, Router: r.config.ID, Area: i.Area}, body, i.seal()),
	}, i.sendPriority(kind))
}

// sendPriority keeps signed packets in one queue, since the receiver wants
// their sequence numbers in order (RFC 4222 section 2 (1)).
func (i *iface) sendPriority(kind wire.PacketType) Priority {
	if i.router.config.Tuning.AnyPacketIsAlive || i.sendKey().AuthType().Cryptographic() {
		return Low
	}
	return PriorityOf(kind)
}

func (i *iface) ready(kind wire.PacketType) bool {
	return i.router.host.Ready(i.Link, i.sendPriority(kind))
}

// bodyRoom returns the largest body that every neighbor can take unfragmented.
func (i *iface) bodyRoom() int {
	mtu := min(i.MTU, maxDatagram)
	for _, n := range i.neighbors {
		if n.mtu > 0 {
			mtu = min(mtu, n.mtu)
		}
	}
	return max(mtu-ipHeaderLen-wire.HeaderLen-i.sendKey().Overhead(), minBodyRoom)
}

// destination is where packets for this neighbor alone go (8.1).
func (n *neighbor) destination() inet.Addr {
	if n.iface.Network == PointToPoint {
		return wire.AllSPFRouters
	}
	return n.address
}

// floodAddress is where updates and delayed acknowledgments go on a broadcast
// network (13.3 (5)).
func (i *iface) floodAddress() inet.Addr {
	if i.leads() {
		return wire.AllSPFRouters
	}
	return wire.AllDRouters
}
