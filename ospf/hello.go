package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// maxNeighbors bounds the neighbors of one interface.
const maxNeighbors = 1024

// sendHello sends a Hello (9.5) to AllSPFRouters or, on a network without multicast, to targets.
func (i *iface) sendHello(targets []inet.Addr) {
	hello := wire.Hello{
		HelloInterval: seconds(i.HelloInterval),
		DeadInterval:  seconds(i.DeadInterval),
		Options:       i.area.options(),
		Priority:      i.Priority,
		DR:            i.dr,
		BDR:           i.bdr,
	}
	if !i.Unnumbered && i.Network != Virtual {
		hello.Mask = i.Subnet.Mask()
	}
	for _, n := range i.neighbors {
		hello.Neighbors = append(hello.Neighbors, n.id)
	}
	i.sendToAll(wire.TypeHello, targets, hello.Append(nil))
}

// helloTargets returns who gets the next Hello on a network without multicast, and restarts the
// poll timer if it has fired.
//
// 9.5.1 leaves out some routers that are not eligible to become DR. Including them is harmless, and
// saves configuring their eligibility.
func (i *iface) helloTargets() []inet.Addr {
	if i.Network == Virtual {
		return i.Neighbors
	}
	var targets []inet.Addr
	for _, n := range i.neighbors {
		targets = append(targets, n.address)
	}
	now := i.router.now
	if now < i.hellos.poll {
		return targets
	}

	// Poll the configured neighbors that are silent.
	for _, address := range i.Neighbors {
		if !slices.Contains(targets, address) {
			targets = append(targets, address)
		}
	}
	// For the first RouterDeadInterval they get every Hello, as in state Attempt. Later polls go
	// out with a periodic Hello, so the timer is shortened to pick the nearest one.
	if now.Sub(i.upSince) >= i.DeadInterval {
		i.hellos.poll = now.Add(i.PollInterval - i.HelloInterval/2)
	}
	return targets
}

// seconds rounds down, so a sub-second HelloInterval is sent as 0.
func seconds(d time.Duration) wire.Seconds { return wire.Seconds(d / time.Second) }

// receiveHello follows 10.5. The neighbor n is nil if the sender is new.
func (i *iface) receiveHello(n *neighbor, datagram Datagram, packet wire.Packet) *dropReason {
	hello, err := wire.ParseHello(packet.Body)
	if err != nil {
		return decodeFailure(err)
	}
	if reason := i.checkHello(hello); reason != nil {
		return reason
	}

	if n != nil && n.id != packet.Router {
		n.kill("its router ID changed")
		n = nil
	}
	if n == nil {
		if reason := i.checkNewNeighbor(packet.Router, datagram.Source); reason != nil {
			return reason
		}
		n = i.addNeighbor(packet.Router, datagram.Source)
		n.replay.accept(packet, i.router.arrivalTime(datagram)) // records its first sequence number
	}

	i.clearRefusal(datagram.Source)
	n.acceptHello(hello, datagram.Source)
	return nil
}

// acceptHello updates the neighbor from a valid Hello, and raises the events of 10.5.
func (n *neighbor) acceptHello(hello wire.Hello, source inet.Addr) {
	i := n.iface
	before := n.candidate
	// A neighbor that we help to restart keeps its role, although its Hellos no longer claim it.
	if !n.isHelped() {
		n.address = source
		n.priority = hello.Priority
		n.dr = hello.DR
		n.bdr = hello.BDR
	}
	if n.address != before.address {
		i.router.linksChanged = true // the address is our next hop
	}

	n.helloReceived()
	if !slices.Contains(hello.Neighbors, i.router.config.ID) {
		n.oneWayReceived()
		return
	}
	n.twoWayReceived()

	if i.state == InterfaceWaiting {
		resumedRole := i.resumePreRestartRole(n)
		backupSeen := n.claimsBDR() || (n.claimsDR() && n.bdr == 0)
		if resumedRole || backupSeen {
			i.electDR() // BackupSeen
			return
		}
	}
	roleChanged := n.claimsDR() != before.claimsDR() || n.claimsBDR() != before.claimsBDR()
	if roleChanged || n.priority != before.priority {
		i.neighborChangePending = true
	}
}

// checkHello compares the parameters on which all routers of a network must agree (10.5).
func (i *iface) checkHello(hello wire.Hello) *dropReason {
	if !i.Network.hasOneNeighbor() && hello.Mask != i.Subnet.Mask() {
		return refuse(DropMask, "mask mismatch: ours %s, theirs %s", i.Subnet.Mask(), hello.Mask)
	}
	if hello.HelloInterval != seconds(i.HelloInterval) || hello.DeadInterval != seconds(i.DeadInterval) {
		return refuse(DropTimers, "timer mismatch: ours hello %ds dead %ds, theirs hello %ds dead %ds",
			seconds(i.HelloInterval), seconds(i.DeadInterval), hello.HelloInterval, hello.DeadInterval)
	}
	const areaBits = wire.OptionExternal | wire.OptionNSSA
	if hello.Options&areaBits != i.area.options() {
		return refuse(DropAreaType, "area type mismatch: ours %s, theirs %s", i.area.Type, areaTypeOf(hello.Options))
	}
	return nil
}

// areaTypeOf returns the area type that the options of a Hello imply.
func areaTypeOf(options wire.Options) AreaType {
	switch {
	case options&wire.OptionNSSA != 0:
		return NSSA
	case options&wire.OptionExternal != 0:
		return NormalArea
	}
	return StubArea
}

// checkNewNeighbor checks that the interface has room for a neighbor, and that its ID is unique.
func (i *iface) checkNewNeighbor(id wire.RouterID, address inet.Addr) *dropReason {
	if i.Network.hasOneNeighbor() && len(i.neighbors) > 0 {
		return refuse(DropNeighborLimit, "this point-to-point link already has neighbor %s", i.neighbors[0].id)
	}
	if len(i.neighbors) >= maxNeighbors {
		return refuse(DropNeighborLimit, "the interface has its limit of %d neighbors", maxNeighbors)
	}
	if other := i.neighborByID(id); other != nil {
		return refuse(DropRouterID, "duplicate router ID: %s and %s both use %s", other.address, address, id)
	}
	return nil
}
