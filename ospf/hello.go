package ospf

import (
	"fmt"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

const (
	// maxNeighbors bounds the neighbors of one interface.
	maxNeighbors = 1024
	// minHelloGap limits the Hellos that events trigger between periodic ones.
	minHelloGap       = 20 * time.Millisecond
	usualDeadInterval = 40 * time.Second
)

type helloTimers struct{ periodic, poll, triggered, last mono.Time }

func newHelloTimers(now mono.Time) helloTimers {
	return helloTimers{periodic: now, poll: now, triggered: mono.Never, last: now.Add(-minHelloGap)}
}

// helloSoon tells the neighbors about a change without waiting for the next
// periodic Hello, which makes an adjacency a matter of milliseconds.
func (i *iface) helloSoon() {
	i.hellos.triggered = i.hellos.last.Add(minHelloGap)
	// A neighbor heeds a Database Description only after a Hello that lists
	// it, so this cannot be left to Advance.
	i.sendHellos()
}

func (i *iface) sendHellos() mono.Time {
	now, timers := i.router.now, &i.hellos
	if min(timers.periodic, timers.triggered) <= now {
		i.sendHello(i.helloTargets())
		timers.last, timers.triggered = now, mono.Never
	}
	if timers.periodic <= now {
		timers.periodic = i.router.planHello(i.HelloInterval)
		if lag := i.router.lag; now < lag.until {
			timers.periodic = timers.periodic.Add(-min(3*lag.worst, i.HelloInterval*2/5))
		}
	}
	return min(timers.periodic, timers.triggered)
}

// planHello applies the jitter of 4.4. That only ever shortens the interval,
// which also leaves a starved router some slack. Interfaces share a draw where
// it fits, so a router with many wakes once for all their Hellos.
func (r *Router) planHello(interval time.Duration) mono.Time {
	earliest, spread := r.now.Add(interval*3/4), interval*3/20
	if r.helloRound < earliest || r.helloRound > earliest.Add(spread) {
		r.helloRound = earliest.Add(time.Duration(float64(spread) * r.random.Float64()))
	}
	return r.helloRound
}

// lag is how late the Router has lately been called.
type lag struct {
	worst time.Duration
	until mono.Time
}

// NoteLateness says that Advance is called so much after it was due. While the
// host is that slow, Hellos are planned earlier, to be sent in time.
func (r *Router) NoteLateness(late time.Duration) {
	if late >= r.lag.worst || r.now >= r.lag.until {
		r.lag = lag{max(late, 0), r.now.Add(usualDeadInterval)}
	}
}

// helloTargets lists who gets a Hello by unicast. 9.5.1 would leave some
// ineligible routers out; including them is harmless and needs no configuration.
func (i *iface) helloTargets() []inet.Addr {
	if i.Network == Virtual {
		return i.Neighbors
	}
	var targets []inet.Addr
	for _, n := range i.neighbors {
		targets = append(targets, n.address)
	}
	if now := i.router.now; i.hellos.poll <= now {
		for _, address := range i.Neighbors {
			if !slices.Contains(targets, address) {
				targets = append(targets, address)
			}
		}
		if now.Sub(i.upSince) >= i.DeadInterval { // until then they are in state Attempt
			i.hellos.poll = now.Add(i.PollInterval - i.HelloInterval/2)
		}
	}
	return targets
}

func (i *iface) multicasts() bool {
	return i.Network == Broadcast || i.Network == PointToPoint || i.Network == PointToMultipoint && len(i.Neighbors) == 0
}

// sendHello sends a Hello (9.5) to all routers or, without multicast, to targets.
func (i *iface) sendHello(targets []inet.Addr) {
	hello := wire.Hello{
		HelloInterval: seconds(i.HelloInterval), DeadInterval: seconds(i.DeadInterval),
		Options: i.area.options(), Priority: i.Priority, DR: i.dr, BDR: i.bdr,
	}
	if !i.Unnumbered && i.Network != Virtual {
		hello.Mask = i.Subnet.Mask()
	}
	for _, n := range i.neighbors {
		hello.Neighbors = append(hello.Neighbors, n.id)
	}
	if i.multicasts() {
		targets = []inet.Addr{wire.AllSPFRouters}
	}
	body := hello.Append(nil)
	for _, to := range targets {
		i.send(wire.TypeHello, to, body)
	}
}

// seconds rounds down, so a sub-second Hello interval goes out as 0.
func seconds(d time.Duration) wire.Seconds { return wire.Seconds(d / time.Second) }

// receiveHello follows 10.5. The neighbor n is nil if the sender is new.
func (i *iface) receiveHello(n *neighbor, datagram Datagram, packet wire.Packet) *drop {
	hello, err := wire.ParseHello(packet.Body)
	if err != nil {
		return unreadable(err)
	}
	if verdict := i.checkHello(hello); verdict != nil {
		return verdict
	}
	if n != nil && n.id != packet.Router {
		n.kill("its router ID changed")
		n = nil
	}
	if n == nil {
		if verdict := i.checkNewcomer(packet.Router, datagram.Source); verdict != nil {
			return verdict
		}
		n = i.addNeighbor(packet.Router, datagram.Source)
		n.replay.admit(packet, i.router.arrival(datagram))
	}
	i.pardon(datagram.Source)

	before := n.candidate
	if !n.helped() { // a restarting router keeps its role, although it has forgotten it
		n.candidate = candidate{packet.Router, datagram.Source, hello.Priority, hello.DR, hello.BDR}
	}
	if n.address != before.address {
		i.router.linksChanged = true // it is our next hop
	}
	n.helloReceived()
	if !slices.Contains(hello.Neighbors, i.router.config.ID) {
		n.oneWayReceived()
		return nil
	}
	n.twoWayReceived()

	if i.state == InterfaceWaiting && (i.resumeRole(n) || n.claimsBDR() || n.claimsDR() && n.bdr == 0) {
		i.elect() // BackupSeen
	} else if n.priority != before.priority || n.claimsDR() != before.claimsDR() || n.claimsBDR() != before.claimsBDR() {
		i.electionDue = true
	}
	return nil
}

func (i *iface) checkHello(hello wire.Hello) *drop {
	const areaBits = wire.OptionExternal | wire.OptionNSSA
	switch {
	case !i.Network.hasOneNeighbor() && hello.Mask != i.Subnet.Mask():
		return refuse(DropMask, "mask mismatch: ours %s, theirs %s", i.Subnet.Mask(), hello.Mask)
	case hello.HelloInterval != seconds(i.HelloInterval) || hello.DeadInterval != seconds(i.DeadInterval):
		return &drop{DropTimers, fmt.Sprintf("timer mismatch: ours hello %ds dead %ds, theirs hello %ds dead %ds",
			seconds(i.HelloInterval), seconds(i.DeadInterval), hello.HelloInterval, hello.DeadInterval)}
	case hello.Options&areaBits != i.area.options():
		theirs := StubArea
		if hello.Options&wire.OptionNSSA != 0 {
			theirs = NSSA
		} else if hello.Options&wire.OptionExternal != 0 {
			theirs = NormalArea
		}
		return refuse(DropAreaType, "area type mismatch: ours %s, theirs %s", i.area.Type, theirs)
	}
	return nil
}

func (i *iface) checkNewcomer(id wire.RouterID, address inet.Addr) *drop {
	switch {
	case i.Network.hasOneNeighbor() && len(i.neighbors) > 0:
		return refuse(DropNeighborLimit, "this point-to-point link already has neighbor %s", i.neighbors[0].id)
	case len(i.neighbors) >= maxNeighbors:
		return &drop{DropNeighborLimit, fmt.Sprintf("the interface has its limit of %d neighbors", maxNeighbors)}
	}
	for _, n := range i.neighbors {
		if n.id == id {
			return refuse(DropRouterID, "duplicate router ID: %s and %s both use %s", n.address, address, id)
		}
	}
	return nil
}
