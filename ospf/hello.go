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
	if i.wouldDisturbSibling() {
		return
	}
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
	hello.Neighbors = i.heardRouters()
	body := hello.Append(nil)
	i.sendToAll(wire.TypeHello, targets, body)

	// On a point-to-multipoint network, a neighbor that was configured with our address gets a copy.
	if i.Network == PointToMultipoint && i.hasMulticast() {
		for _, n := range i.neighbors {
			if n.sendsUnicastHellos {
				i.send(wire.TypeHello, n.address, body)
			}
		}
	}
}

// heardRouters returns the neighbors to list in a Hello. They include those of the siblings with our
// address, which cannot tell our Hellos from the sibling's, and must not miss themselves in either.
func (i *iface) heardRouters() []wire.RouterID {
	var ids []wire.RouterID
	for _, n := range i.neighbors {
		ids = append(ids, n.id)
	}
	for _, sibling := range i.siblings {
		if sibling.Address != i.Address || i.Network == Virtual || i.isOneOfSeveralPeers() {
			continue
		}
		for _, n := range sibling.neighbors {
			ids = append(ids, n.id)
		}
	}
	return ids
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
	sender := helloSender{
		id:          packet.Router,
		address:     datagram.Source,
		listsUs:     slices.Contains(hello.Neighbors, i.router.config.ID),
		hasHostMask: hello.Mask == hostMask,
	}
	i.adaptToBroadcast(sender, hello)
	if n != nil && n.leaveToSibling(sender) {
		return &dropReason{cause: DropSubnet}
	}
	if n == nil {
		var reason *dropReason
		n, reason = i.admit(sender, datagram, packet)
		if reason != nil {
			return reason
		}
	}

	i.clearRefusal(datagram.Source)
	n.sendsUnicastHellos = !datagram.Destination.IsMulticast()
	n.acceptHello(hello, sender)
	n.compareNetworkType(hello)
	return nil
}

// helloSender is the interface that a Hello came from.
type helloSender struct {
	id          wire.RouterID
	address     inet.Addr
	listsUs     bool
	hasHostMask bool
}

// admit returns the neighbor for a Hello from an unknown interface, or why there is to be none.
func (i *iface) admit(sender helloSender, datagram Datagram, packet wire.Packet) (*neighbor, *dropReason) {
	arrived := i.router.arrivalTime(datagram)
	if n := i.neighborByID(sender.id); n != nil {
		if !i.needsCommonSubnet() || n.hasHostMask || sender.hasHostMask {
			return n, n.considerAddress(sender, packet, arrived)
		}
		if n.hasMissedHello() { // so this is no second router with the same ID
			n.kill("its address changed")
		}
	}
	wasNeighbor := sender.listsUs && i.router.restart.phase == awaitingAdjacencies
	if i.meetsOnSibling(sender) && !wasNeighbor {
		return nil, &dropReason{cause: DropSubnet}
	}
	if i.Network == PointToPoint {
		i.makeRoomFor(sender)
	}

	if reason := i.checkNewNeighbor(sender.id, sender.address); reason != nil {
		return nil, reason
	}
	n := i.addNeighbor(sender.id, sender.address)
	n.replay.accept(packet, arrived) // records its first sequence number
	return n, nil
}

// acceptHello updates the neighbor from a valid Hello, and raises the events of 10.5.
func (n *neighbor) acceptHello(hello wire.Hello, sender helloSender) {
	i := n.iface
	before := n.candidate
	// A neighbor that we help to restart keeps its role, although its Hellos no longer claim it.
	if !n.isHelped() {
		n.address = sender.address
		n.unnumbered = hello.Mask == 0
		n.hasHostMask = sender.hasHostMask
		n.priority = hello.Priority
		n.dr = hello.DR
		n.bdr = hello.BDR
	}
	if n.address != before.address {
		i.router.linksChanged = true // the address is our next hop
	}

	n.helloReceived()
	if !sender.listsUs {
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
	if i.needsCommonSubnet() && hello.Mask != i.Subnet.Mask() && !i.isFromMultipointHost(hello) {
		if hello.Mask == 0 {
			return refuse(DropMask, "network type mismatch: ours %s, theirs unnumbered point-to-point", i.Network)
		}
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

// isFromMultipointHost reports whether a Hello on a point-to-multipoint network comes from a /32. Such
// a router has no subnet to share, and takes our Hellos from any.
func (i *iface) isFromMultipointHost(hello wire.Hello) bool {
	return i.Network == PointToMultipoint && hello.Mask == hostMask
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
