package ospf

import (
	"errors"
	"fmt"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// hostBits is the prefix length of a single address.
const hostBits = 32

// hostMask is the mask of a single address.
const hostMask inet.Addr = 0xffffffff

// dropReason says why a packet was dropped. The functions that handle a packet return nil if they
// accept it.
type dropReason struct {
	cause DropCause
	// problem, if set, tells the operator what keeps the sender from becoming our neighbor.
	problem string
}

// refuse returns a dropReason with a problem for the operator.
func refuse(cause DropCause, format string, args ...any) *dropReason {
	return &dropReason{cause: cause, problem: fmt.Sprintf(format, args...)}
}

// decodeFailure returns the dropReason for an error from package wire.
func decodeFailure(err error) *dropReason {
	switch {
	case errors.Is(err, wire.ErrVersion):
		return &dropReason{cause: DropVersion}
	case errors.Is(err, wire.ErrChecksum):
		return &dropReason{cause: DropChecksum}
	}
	return &dropReason{cause: DropMalformed}
}

// Receive handles one packet (8.2). It keeps no reference to the payload.
func (r *Router) Receive(datagram Datagram, now time.Time) {
	r.setTime(now)

	// A packet that cannot be parsed needs an interface too, on which to count the drop.
	packet, err := wire.Parse(datagram.Payload)
	i := r.receivingInterface(datagram, packet)
	if i == nil {
		return
	}
	if datagram.Destination == wire.AllDRouters && !i.isDROrBackup() {
		return
	}

	var reason *dropReason
	if err != nil {
		reason = decodeFailure(err)
	} else {
		reason = i.receive(datagram, packet)
	}
	if reason != nil {
		i.reportDrop(packet.Router, datagram.Source, *reason)
	}
	i.runNeighborChange()
}

// receivingInterface associates a packet with an interface or a virtual link (8.2). It returns nil
// for a packet that is to be ignored.
func (r *Router) receivingInterface(datagram Datagram, packet wire.Packet) *iface {
	if packet.Router == r.config.ID && r.sentFromOtherLink(datagram) {
		return nil
	}
	physical := r.interfaceOnLink(datagram, packet.Area)
	if physical == nil {
		return nil
	}

	// A unicast packet for the backbone may belong to a virtual link across this interface's area.
	if packet.Area == wire.Backbone && !datagram.Destination.IsMulticast() {
		link := VirtualLink{Transit: physical.Area, Peer: packet.Router}
		for _, i := range r.interfaces {
			if i.Network == Virtual && i.Virtual == link {
				return i
			}
		}
	}
	return physical
}

// sentFromOtherLink reports whether the source is our own address on another link. That happens
// when two of our interfaces are attached to the same network.
func (r *Router) sentFromOtherLink(datagram Datagram) bool {
	for _, i := range r.interfaces {
		if i.Address == datagram.Source && i.Link != datagram.Link {
			return true
		}
	}
	return false
}

// interfaceOnLink returns the link's interface that a packet is most likely meant for, or nil if OSPF
// does not listen there. If none fits, it is the first, which can report the mismatch.
func (r *Router) interfaceOnLink(datagram Datagram, area wire.AreaID) *iface {
	for _, first := range r.interfaces {
		if !first.listensOn(datagram.Link) {
			continue
		}
		best := first
		for _, i := range first.siblings {
			if i.fit(datagram.Source, area) > best.fit(datagram.Source, area) {
				best = i
			}
		}
		return best
	}
	return nil
}

// fit ranks the interfaces of a link for a packet. First comes the longest subnet that contains the
// source, then an interface in the packet's area that takes any source, and then one that takes a /32.
func (i *iface) fit(source inet.Addr, area wire.AreaID) int {
	switch {
	case i.Subnet.Contains(source):
		return 3 + i.Subnet.Bits()
	case !i.needsCommonSubnet() && i.Area == area:
		return 2
	case i.Network == PointToMultipoint && i.Area == area:
		return 1
	default:
		return 0
	}
}

// findSiblings sets i.siblings.
func (i *iface) findSiblings() {
	i.siblings = nil
	for _, other := range i.router.interfaces {
		if other != i && other.listensOn(i.Link) {
			i.siblings = append(i.siblings, other)
		}
	}
}

// needsCommonSubnet reports whether neighbors must have our subnet and mask (8.2, 10.5). A
// point-to-multipoint interface with a /32 has no subnet to share, as on the hub of a VPN.
func (i *iface) needsCommonSubnet() bool {
	hasNoSubnet := i.Network == PointToMultipoint && i.Subnet.Bits() == hostBits
	return !i.Network.hasOneNeighbor() && !hasNoSubnet
}

// listensOn reports whether this is a physical interface that sends and receives on a link.
func (i *iface) listensOn(link LinkID) bool {
	return i.Link == link && !i.Passive && i.Network != Virtual
}

// receive checks a packet, and passes it to the handler for its type.
func (i *iface) receive(datagram Datagram, packet wire.Packet) *dropReason {
	if reason := i.authenticate(packet, datagram.Source); reason != nil {
		return reason
	}
	i.forgetAdaptation(datagram.Source, packet)
	if reason := i.checkHeaders(datagram, packet); reason != nil {
		return reason
	}

	n := i.findSender(packet.Router, datagram.Source)
	if n != nil {
		fresh := n.replay.accept(packet, i.router.arrivalTime(datagram))
		if !fresh {
			return &dropReason{cause: DropReplay}
		}
		if i.countsAsHello(datagram, packet) {
			n.lastHeard = i.router.now
		}
	} else if packet.Type == wire.TypeDescription {
		n = i.followDescription(datagram, packet)
	}
	i.counters.Received[packet.Type]++
	if n != nil && n.holdOutOfTurn(datagram, packet) {
		return nil
	}

	// The later a packet type comes in this list, the more it requires of the neighbor.
	switch {
	case packet.Type == wire.TypeHello:
		return i.receiveHello(n, datagram, packet)
	case n == nil || n.id != packet.Router:
		return &dropReason{cause: DropUnknownNeighbor}
	case packet.Type == wire.TypeDescription:
		n.evidence.noteDescription()
		return n.receiveDescription(packet.Body)
	case n.state < NeighborExchange:
		return &dropReason{cause: DropNeighborState}
	case packet.Type == wire.TypeRequest:
		return n.receiveRequest(packet.Body)
	case packet.Type == wire.TypeUpdate:
		return n.receiveUpdate(packet.Body)
	default:
		return n.receiveAck(packet.Body)
	}
}

// checkHeaders makes the checks of 8.2 on the IP header and the OSPF header.
func (i *iface) checkHeaders(datagram Datagram, packet wire.Packet) *dropReason {
	source := datagram.Source
	destination := datagram.Destination
	forUs := destination == i.Address || destination == wire.AllSPFRouters || destination == wire.AllDRouters

	switch {
	case !forUs && i.Network != Virtual: // the other end of a virtual link may use any of our addresses
		return &dropReason{cause: DropDestination}
	case source == 0 || source.IsMulticast():
		return &dropReason{cause: DropSubnet}
	case packet.Router == 0:
		return refuse(DropRouterID, "its router ID is 0.0.0.0")
	case packet.Router == i.router.config.ID:
		return refuse(DropRouterID, "duplicate router ID: ours is %s, and so is that of %s", packet.Router, source)
	case packet.Area != i.Area:
		return refuse(DropArea, "area mismatch: ours %s, theirs %s", i.Area, packet.Area)
	case i.needsCommonSubnet() && !i.Subnet.Contains(source) && !i.takesFromOutside(source, packet):
		return i.subnetMismatch(source)
	}
	return nil
}

// takesFromOutside reports whether a packet from outside our subnet is that of a point-to-multipoint
// router with a /32.
func (i *iface) takesFromOutside(source inet.Addr, packet wire.Packet) bool {
	if packet.Type != wire.TypeHello {
		return i.findSender(packet.Router, source) != nil
	}
	hello, err := wire.ParseHello(packet.Body)
	return err == nil && i.isFromMultipointHost(hello)
}

func (i *iface) subnetMismatch(source inet.Addr) *dropReason {
	return refuse(DropSubnet, "subnet mismatch: ours %s, their address %s", i.Subnet, source)
}

// countsAsHello reports whether a packet of another type resets the inactivity timer too
// (RFC 4222 section 2 (2)).
func (i *iface) countsAsHello(datagram Datagram, packet wire.Packet) bool {
	if !i.router.config.Tuning.AnyPacketIsAlive || packet.Type == wire.TypeHello {
		return false
	}
	return i.Network == PointToPoint || !datagram.Destination.IsMulticast()
}

// findSender returns the neighbor that sent a packet, or nil. It is identified by its router ID on
// virtual links, and by its address elsewhere (8.2). A point-to-point link takes both: see
// pointtopoint.go.
func (i *iface) findSender(id wire.RouterID, address inet.Addr) *neighbor {
	if i.Network == Virtual {
		return i.neighborByID(id)
	}
	for _, n := range i.neighbors {
		if n.address == address && (n.id == id || i.Network != PointToPoint) {
			return n
		}
	}
	return nil
}

// neighborByID returns nil if the interface has no such neighbor.
func (i *iface) neighborByID(id wire.RouterID) *neighbor {
	for _, n := range i.neighbors {
		if n.id == id {
			return n
		}
	}
	return nil
}
