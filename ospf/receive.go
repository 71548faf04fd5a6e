package ospf

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// drop is the verdict on a packet that was not accepted.
type drop struct {
	cause DropCause
	// advice, if set, tells an operator what keeps the sender from becoming
	// our neighbor.
	advice string
}

func refuse(cause DropCause, format string, args ...fmt.Stringer) *drop {
	texts := make([]any, len(args))
	for i, arg := range args {
		texts[i] = arg.String()
	}
	return &drop{cause, fmt.Sprintf(format, texts...)}
}

func unreadable(err error) *drop {
	switch {
	case errors.Is(err, wire.ErrVersion):
		return &drop{cause: DropVersion}
	case errors.Is(err, wire.ErrChecksum):
		return &drop{cause: DropChecksum}
	}
	return &drop{cause: DropMalformed}
}

// Receive handles one packet. It keeps no reference to the payload.
func (r *Router) Receive(datagram Datagram, now time.Time) {
	r.setTime(now)
	packet, err := wire.Parse(datagram.Payload)
	i := r.interfaceFor(datagram, packet)
	if i == nil || datagram.Destination == wire.AllDRouters && !i.leads() {
		return
	}
	var verdict *drop
	if err != nil {
		verdict = unreadable(err)
	} else {
		verdict = i.receive(datagram, packet)
	}
	if verdict != nil {
		i.reject(packet.Router, datagram.Source, *verdict)
	}
	i.runDeferredElection()
}

// interfaceFor finds the interface that a packet is meant for, or failing that
// the one on its link that should take the blame (8.2).
func (r *Router) interfaceFor(datagram Datagram, packet wire.Packet) *iface {
	var found *iface
	for _, i := range r.interfaces {
		if i.Address == datagram.Source && i.Link != datagram.Link && packet.Router == r.config.ID {
			return nil // our own, from a second interface on the same network
		}
		if i.Link == datagram.Link && !i.Passive && i.Network != Virtual &&
			(found == nil || i.Subnet.Contains(datagram.Source) && !found.Subnet.Contains(datagram.Source)) {
			found = i
		}
	}
	if found == nil || packet.Area != wire.Backbone || datagram.Destination.IsMulticast() {
		return found
	}
	for _, i := range r.interfaces {
		if i.Network == Virtual && i.Virtual == (VirtualLink{found.Area, packet.Router}) {
			return i
		}
	}
	return found
}

func (i *iface) receive(datagram Datagram, packet wire.Packet) *drop {
	if verdict := i.screen(datagram, packet); verdict != nil {
		return verdict
	}
	n := i.findNeighbor(packet.Router, datagram.Source)
	if n != nil && !n.replay.admit(packet, i.router.arrival(datagram)) {
		return &drop{cause: DropReplay}
	}
	i.counters.Received[packet.Type]++
	if n != nil && i.router.config.Tuning.AnyPacketIsAlive && packet.Type != wire.TypeHello &&
		(i.Network == PointToPoint || !datagram.Destination.IsMulticast()) {
		n.heard = i.router.now // RFC 4222 section 2 (2)
	}
	switch {
	case packet.Type == wire.TypeHello:
		return i.receiveHello(n, datagram, packet)
	case n == nil || n.id != packet.Router:
		return &drop{cause: DropUnknownNeighbor}
	case packet.Type == wire.TypeDescription:
		return n.receiveDescription(packet.Body)
	case n.state < NeighborExchange:
		return &drop{cause: DropNeighborState}
	case packet.Type == wire.TypeRequest:
		return n.receiveRequest(packet.Body)
	case packet.Type == wire.TypeUpdate:
		return n.receiveUpdate(packet.Body)
	}
	return n.receiveAck(packet.Body)
}

// screen makes the checks of 8.2 that all packets must pass.
func (i *iface) screen(datagram Datagram, packet wire.Packet) *drop {
	if verdict := i.authenticate(packet, datagram.Source); verdict != nil {
		return verdict
	}
	switch to := datagram.Destination; {
	case to != i.Address && to != wire.AllSPFRouters && to != wire.AllDRouters && i.Network != Virtual:
		return &drop{cause: DropDestination}
	case datagram.Source == 0 || datagram.Source.IsMulticast():
		return &drop{cause: DropSubnet}
	case packet.Router == 0:
		return refuse(DropRouterID, "its router ID is 0.0.0.0")
	case packet.Router == i.router.config.ID:
		return refuse(DropRouterID, "duplicate router ID: ours is %s, and so is that of %s", packet.Router, datagram.Source)
	case packet.Area != i.Area:
		return refuse(DropArea, "area mismatch: ours %s, theirs %s", i.Area, packet.Area)
	case !i.Network.hasOneNeighbor() && !i.Subnet.Contains(datagram.Source):
		return refuse(DropSubnet, "subnet mismatch: ours %s, their address %s", i.Subnet, datagram.Source)
	}
	return nil
}

func (i *iface) findNeighbor(id wire.RouterID, address inet.Addr) *neighbor {
	at := slices.IndexFunc(i.neighbors, func(n *neighbor) bool {
		if i.Network.hasOneNeighbor() {
			return n.id == id
		}
		return n.address == address
	})
	if at < 0 {
		return nil
	}
	return i.neighbors[at]
}
