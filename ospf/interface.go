package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// InterfaceState is a state of the interface state machine (9.1).
type InterfaceState uint8

// The interface states. Passive takes the place of the RFC's Loopback.
const (
	InterfaceDown InterfaceState = iota
	InterfacePassive
	InterfaceWaiting
	InterfacePointToPoint
	InterfaceDROther
	InterfaceBackup
	InterfaceDR
)

func (s InterfaceState) String() string {
	return [...]string{"Down", "Passive", "Waiting", "Point-to-point", "DROther", "Backup", "DR"}[s]
}

// iface is the interface data structure (9). It exists only while the interface is up.
type iface struct {
	Interface
	router    *Router
	area      *area
	linkScope lsdb.Scope // of its link-local LSAs
	siblings  []*iface   // the other interfaces that listen on its link

	state        InterfaceState
	upSince      mono.Time
	waitingSince mono.Time // when the wait timer was started
	dr, bdr      inet.Addr
	neighbors    []*neighbor
	refusals     []refusal
	// neighborChangePending schedules the event NeighborChange. It runs after the packet or timer
	// that caused it, so that the state machines do not call each other recursively (4.4).
	neighborChangePending bool

	hellos helloTimers
	floods slotQueue // LSAs to multicast
	acks   ackQueue  // delayed acknowledgments to multicast

	hasLinkLocalLSAs bool // the database may have some, to discard when the interface goes down
	hasNetworkLSA    bool // we originate the Network-LSA
	graceStepsLeft   int  // see announceUnplannedRestart
	counters         Counters
}

// findInterface returns the first interface that matches, or nil.
func (r *Router) findInterface(match func(*iface) bool) *iface {
	for _, i := range r.interfaces {
		if match(i) {
			return i
		}
	}
	return nil
}

// interfaceUp is the event InterfaceUp (9.3). It creates the interface.
func (r *Router) interfaceUp(config Interface) {
	r.lastLinkScope++
	i := &iface{
		Interface: config,
		router:    r,
		area:      r.findArea(config.Area),
		linkScope: r.lastLinkScope,
		upSince:   r.now,
		hellos:    newHelloTimers(r.now),
	}
	r.interfaces = append(r.interfaces, i)

	if i.Passive {
		i.setState(InterfacePassive)
		return
	}
	if r.restart.phase == awaitingAdjacencies && r.restart.reason == wire.RestartUnknown {
		i.announceUnplannedRestart()
	}
	if !i.Network.electsDR() {
		i.setState(InterfacePointToPoint)
		return
	}
	i.awaitElection()
}

// awaitElection enters the first state on a network that has a DR.
func (i *iface) awaitElection() {
	i.router.flushForeignNetworkLSAs(i.Address)
	i.waitingSince = i.router.now
	if i.Priority == 0 {
		i.setState(InterfaceDROther)
	} else {
		i.setState(InterfaceWaiting)
	}
}

// interfaceDown is the event InterfaceDown (9.3). It removes the interface.
func (i *iface) interfaceDown() {
	r := i.router
	var formerNeighbors []inet.Addr
	for _, n := range slices.Clone(i.neighbors) {
		formerNeighbors = append(formerNeighbors, n.address)
		n.kill("interface down")
	}

	// If the link still works, a last Hello that lists no neighbor ends the adjacencies at once,
	// rather than after RouterDeadInterval.
	i.dr = 0
	i.bdr = 0
	i.Priority = 0
	if !i.Passive {
		i.sendHello(formerNeighbors)
	}

	i.setState(InterfaceDown)
	r.interfaces = slices.DeleteFunc(r.interfaces, func(other *iface) bool { return other == i })

	i.floods.clear(&r.db)
	i.originateNetworkLSA() // withdraws it, since we are no longer DR
	if i.hasLinkLocalLSAs {
		r.discardLSAs(func(key lsdb.Key) bool { return key.Type == wire.LSAOpaqueLink && key.Scope == i.linkScope })
	}
}

// runNeighborChange is the event NeighborChange (9.3), if it is pending. It has an effect only in
// states DROther, Backup and DR.
func (i *iface) runNeighborChange() {
	if i.neighborChangePending && i.state >= InterfaceDROther {
		i.electDR()
	}
	i.neighborChangePending = false
}

func (i *iface) setState(state InterfaceState) {
	if state == i.state {
		return
	}
	i.router.host.Notify(Event{
		Kind:      InterfaceChanged,
		Interface: i.Name,
		Address:   i.Address,
		From:      i.state.String(),
		To:        state.String(),
	})
	i.state = state
	i.router.linksChanged = true
}

// isDROrBackup reports whether we are the network's DR or BDR.
func (i *iface) isDROrBackup() bool { return i.state == InterfaceDR || i.state == InterfaceBackup }

// waitDeadline returns when the wait timer fires. It is computed each time, so that it follows a
// reconfigured RouterDeadInterval.
func (i *iface) waitDeadline() mono.Time {
	if i.state != InterfaceWaiting {
		return mono.Never
	}
	return i.waitingSince.Add(i.DeadInterval)
}

// runTimers runs the timers that change the state of the interface or of a neighbor.
func (i *iface) runTimers() {
	now := i.router.now

	// Backwards, because kill removes the neighbor from the slice.
	for at := len(i.neighbors) - 1; at >= 0; at-- {
		n := i.neighbors[at]
		if n.isHelped() && n.graceEnd <= now {
			n.exitHelperMode("its grace period is over")
		}
		if n.inactivityDeadline() <= now {
			n.kill("no Hello within the dead interval") // InactivityTimer
		}
	}

	if i.waitDeadline() <= now {
		i.electDR() // WaitTimer
	}
	i.runNeighborChange()
}

// transmit sends the packets that are due. It returns the next deadline of the interface and its
// neighbors.
func (i *iface) transmit() mono.Time {
	if i.Passive {
		return mono.Never
	}
	next := i.waitDeadline()
	next = min(next, i.repeatGraceLSAs())

	// Hellos and acknowledgments go first (RFC 4222 section 2 (1)).
	next = min(next, i.runHelloTimers())
	next = min(next, i.sendAcks(&i.acks, i.floodAddress()))
	for _, n := range i.neighbors {
		next = min(next, n.inactivityDeadline())
		next = min(next, i.sendAcks(&n.acks, n.destination()))
	}

	i.multicastUpdates()
	for _, n := range i.neighbors {
		next = min(next, n.runDescriptionTimer())
		next = min(next, n.sendRequests())
		next = min(next, n.sendUpdates())
	}
	return next
}
