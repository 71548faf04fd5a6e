package ospf

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const (
	ipHeaderLen    = 20
	maxDatagramLen = 0xffff
	// minBodyLen keeps the protocol working on a link with a tiny MTU, by IP fragmentation.
	minBodyLen = 64
)

// send adds the OSPF header and authentication to a body, and hands the packet to the host (8.1).
// It keeps no reference to the body.
func (i *iface) send(kind wire.PacketType, to inet.Addr, body []byte) {
	r := i.router
	header := wire.Header{Type: kind, Router: r.config.ID, Area: i.Area}
	datagram := Datagram{
		Link:        i.Link,
		Source:      i.Address,
		Destination: to,
		Routed:      i.Network == Virtual,
		Payload:     wire.Encode(header, body, i.nextSeal()),
	}
	i.counters.Sent[kind]++
	r.host.Send(datagram, i.sendPriority(kind))
}

// sendToAll sends a packet to AllSPFRouters or, on a network without multicast, to each target.
func (i *iface) sendToAll(kind wire.PacketType, targets []inet.Addr, body []byte) {
	if i.isOneOfSeveralPeers() {
		i.send(kind, i.Subnet.Addr(), body)
		return
	}
	if i.hasMulticast() {
		i.send(kind, wire.AllSPFRouters, body)
		return
	}
	for _, to := range targets {
		i.send(kind, to, body)
	}
}

// hasMulticast reports whether AllSPFRouters reaches the neighbors. A point-to-multipoint network
// counts as non-broadcast if it has configured neighbors.
func (i *iface) hasMulticast() bool {
	switch i.Network {
	case Broadcast, PointToPoint:
		return true
	case PointToMultipoint:
		return len(i.Neighbors) == 0
	default:
		return false
	}
}

// sendPriority returns the queue for a packet. With cryptographic authentication all packets share
// one, because the receiver needs their sequence numbers in order (RFC 4222 section 2 (1)).
func (i *iface) sendPriority(kind wire.PacketType) Priority {
	if i.router.config.Tuning.AnyPacketIsAlive || i.sendKey().AuthType().Cryptographic() {
		return Low
	}
	return priorityForSending(kind)
}

// canSend reports whether the host's queue has room for a packet of a type.
func (i *iface) canSend(kind wire.PacketType) bool {
	return i.router.host.Ready(i.Link, i.sendPriority(kind))
}

// ipMTU returns the MTU, limited to the largest IP datagram. A loopback's MTU is larger.
func (i *iface) ipMTU() int { return min(i.MTU, maxDatagramLen) }

// maxBodyLen returns the largest body that every neighbor can receive unfragmented.
func (i *iface) maxBodyLen() int {
	mtu := i.ipMTU()
	for _, n := range i.neighbors {
		if n.mtu > 0 {
			mtu = min(mtu, n.mtu)
		}
	}
	overhead := ipHeaderLen + wire.HeaderLen + i.sendKey().Overhead()
	return max(mtu-overhead, minBodyLen)
}

// destination returns the address for packets to this neighbor alone (8.1).
func (n *neighbor) destination() inet.Addr {
	if n.iface.Network == PointToPoint && !n.iface.isOneOfSeveralPeers() {
		return wire.AllSPFRouters
	}
	return n.address
}

// floodAddress returns the address for updates and delayed acknowledgments on a broadcast network
// (13.3 (5)).
func (i *iface) floodAddress() inet.Addr {
	if i.isDROrBackup() {
		return wire.AllSPFRouters
	}
	return wire.AllDRouters
}
