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

type iface struct {
	Interface
	router *Router
	area   *area
	scope  lsdb.Scope

	state     InterfaceState
	upSince   mono.Time
	dr, bdr   inet.Addr
	neighbors []*neighbor
	refusals  []refusal
	// electionDue defers the NeighborChange event until the packet or timer
	// that caused it is done with (4.4).
	electionDue bool

	hellos        helloTimers
	floods        slotQueue // LSAs to multicast
	acks          ackQueue  // acknowledgments to multicast
	hasLocalLSAs  bool      // there may be link-local LSAs to forget
	hasNetworkLSA bool
	gracesLeft    int // while it is not 0, we only announce our restart
	counters      Counters
}

// addInterface is the event InterfaceUp (9.3).
func (r *Router) addInterface(config Interface) {
	r.lastScope++
	i := &iface{Interface: config, router: r, area: r.area(config.Area), scope: r.lastScope, upSince: r.now}
	i.hellos = newHelloTimers(r.now)
	r.interfaces = append(r.interfaces, i)
	if !i.Passive && r.restart.phase == awaitingAdjacencies && r.restart.reason == wire.RestartUnknown {
		i.beginGrace()
	}
	if !i.Passive && i.Network.electsDR() {
		r.flushInherited(i.Address)
	}
	switch {
	case i.Passive:
		i.setState(InterfacePassive)
	case !i.Network.electsDR():
		i.setState(InterfacePointToPoint)
	case i.Priority == 0:
		i.setState(InterfaceDROther)
	default:
		i.setState(InterfaceWaiting)
	}
}

// down is the event InterfaceDown (9.3). A last Hello that lists nobody spares
// the neighbors their dead interval, should the link still work.
func (i *iface) down() {
	r := i.router
	var unicast []inet.Addr
	for _, n := range slices.Clone(i.neighbors) {
		unicast = append(unicast, n.address)
		n.kill("interface down")
	}
	if i.dr, i.bdr, i.Priority = 0, 0, 0; !i.Passive {
		i.sendHello(unicast)
	}
	i.setState(InterfaceDown)
	r.interfaces = slices.DeleteFunc(r.interfaces, func(other *iface) bool { return other == i })
	i.floods.clear(&r.db)
	i.describeNetwork()
	if i.hasLocalLSAs {
		r.forget(func(key lsdb.Key) bool { return key.Type == wire.LSAOpaqueLink && key.Scope == i.scope })
	}
}

func (i *iface) reconfigure(config Interface) {
	old := i.Interface
	i.Interface = config
	if old.Priority != config.Priority {
		i.electionDue = true
	}
	if i.gracesLeft == 0 && (old.Priority != config.Priority || old.HelloInterval != config.HelloInterval ||
		old.DeadInterval != config.DeadInterval || !slices.Equal(old.Neighbors, config.Neighbors)) {
		i.hellos = newHelloTimers(i.router.now)
	}
	for _, n := range i.neighbors {
		n.tune()
		if old.MTU != config.MTU {
			n.noteMTU()
		}
	}
}

func (i *iface) setState(state InterfaceState) {
	if state == i.state {
		return
	}
	i.router.host.Notify(Event{
		Kind: InterfaceChanged, Interface: i.Name, Address: i.Address, From: i.state.String(), To: state.String(),
	})
	i.state, i.router.linksChanged = state, true
}

// waitDeadline is worked out afresh, so that it follows a new dead interval.
func (i *iface) waitDeadline() mono.Time {
	if i.state != InterfaceWaiting {
		return mono.Never
	}
	return i.upSince.Add(i.DeadInterval)
}

func (i *iface) runTimers() {
	now := i.router.now
	for at := len(i.neighbors) - 1; at >= 0; at-- {
		n := i.neighbors[at]
		if n.helped() && n.graceEnd <= now {
			n.stopHelping("its grace period is over")
		}
		if n.deadDeadline() <= now {
			n.kill("no Hello within the dead interval")
		}
	}
	if i.waitDeadline() <= now {
		i.elect() // WaitTimer
	}
	i.runDeferredElection()
}

// runDeferredElection is the event NeighborChange (9.3).
func (i *iface) runDeferredElection() {
	if i.electionDue && i.state >= InterfaceDROther {
		i.elect()
	}
	i.electionDue = false
}

// transmit sends what is due, the high priority class first, and returns the
// next deadline of the interface and its neighbors.
func (i *iface) transmit() mono.Time {
	if i.Passive {
		return mono.Never
	}
	next := min(i.waitDeadline(), i.sendGrace(), i.sendHellos(), i.sendAcks(&i.acks, i.floodAddress()))
	for _, n := range i.neighbors {
		next = min(next, n.deadDeadline(), i.sendAcks(&n.acks, n.destination()))
	}
	i.sendFloods()
	for _, n := range i.neighbors {
		next = min(next, n.resendDescription(), n.sendRequests(), n.sendUpdates())
	}
	return next
}

// leads reports whether we are the network's DR or its backup.
func (i *iface) leads() bool { return i.state == InterfaceDR || i.state == InterfaceBackup }
