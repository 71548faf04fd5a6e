package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// allChanges is a limit for TakeChanges that is never reached.
const allChanges = 1 << 30

// Port is a router's interface. After a change, Reconfigure the router.
type Port struct {
	ospf.Interface
	Router       *Router
	Segment      *Segment     // nil for a stub
	Bandwidth    te.Bandwidth // zero turns TE off
	Measured     bool
	Down         bool
	RiskGroups   []te.RiskGroup
	AdjacencySID sr.Label // zero to have one assigned
	// Blocked ports take no bulk traffic, as when their queue is full.
	Blocked bool
}

// Router is an agent without its sockets and its kernel. After a change to its
// settings, Reconfigure it.
type Router struct {
	ID           wire.RouterID
	Ports        []*Port // the first is the loopback
	Areas        []route.Area
	VirtualLinks []ospf.Interface
	Classes      []te.Class
	Externals    map[inet.Prefix]route.External // read at Start; later, use Redistribute
	Tuning       ospf.Tuning
	Drained      bool
	RFC1583      bool
	QoSMetrics   bool
	Trigger      te.Trigger
	Table        plan.TableConfig
	Helper       ospf.HelperPolicy
	Signalling   *Signalling // nil for a router without RSVP
	CPU          *CPU        // nil for one that takes no time
	SR           sr.Settings // its Links are derived from the Ports
	LocalDelay   time.Duration
	// AdjacencySIDs stands in for the state directory: it outlives a Kill and a Crash.
	AdjacencySIDs []sr.Assignment

	// While it runs.
	Core    *ospf.Router
	Planner *plan.Planner
	FIB     FIB
	Events  []ospf.Event

	network *Network
	killed  bool        // its process has ended, but its kernel still forwards
	pending *FIB        // what will replace FIB at the end of a graceful restart
	local   *ospf.Local // as last given to the Planner
	epoch   wire.CryptoSequence
	wakeAt  time.Time // zero if no wake-up is pending
}

// AddRouter adds a router that is not running yet. Its ID, 172.16.X.Y, is on its loopback.
func (n *Network) AddRouter() *Router {
	id := 172<<24 | 16<<16 | inet.Addr(len(n.Routers)+1)
	r := &Router{
		ID:        wire.RouterID(id),
		Tuning:    ospf.DefaultTuning(),
		Externals: make(map[inet.Prefix]route.External),
		network:   n,
	}
	r.AddStub(inet.Host(id)).Cost = 0
	n.Routers = append(n.Routers, r)
	return r
}

// Loopback returns the router's own prefix.
func (r *Router) Loopback() inet.Prefix { return r.Ports[0].Subnet }

// Timers returns an interface with the simulator's default timers.
func Timers() ospf.Interface {
	return ospf.Interface{
		HelloInterval:      time.Second,
		DeadInterval:       4 * time.Second,
		RetransmitInterval: 2 * time.Second,
		PollInterval:       time.Second,
		TransmitDelay:      1,
	}
}

func (r *Router) addPort(address inet.Addr, subnet inet.Prefix) *Port {
	port := &Port{Interface: Timers(), Router: r, Bandwidth: te.Gbit}
	port.Name = fmt.Sprintf("port%d", len(r.Ports))
	port.Link = ospf.LinkID(len(r.Ports) + 1)
	port.Address = address
	port.Subnet = subnet
	port.MTU = 1500
	port.Cost = 10
	port.Priority = 1
	r.Ports = append(r.Ports, port)
	return port
}

// AddStub adds a passive interface.
func (r *Router) AddStub(prefix inet.Prefix) *Port {
	port := r.addPort(prefix.Last(), prefix)
	port.Passive = true
	return port
}

// Running reports whether the router has been started, and has not crashed since.
func (r *Router) Running() bool { return r.Core != nil }

// Start boots the router, with no memory of any earlier run.
func (r *Router) Start() {
	r.FIB = FIB{}
	r.boot(func() {})
}

// boot calls prepare before the Core has interfaces.
func (r *Router) boot(prepare func()) {
	if r.Signalling != nil {
		r.bootSignalling()
	}
	now := r.network.now
	r.killed = false
	r.pending = nil
	r.epoch = wire.CryptoSequence(now.Unix() + 1)

	core, planning := r.configs()
	r.Core = ospf.New(ospf.Config{ID: r.ID, Tuning: r.Tuning}, host{r}, r.network.Random.Uint64(), now)
	r.Planner = plan.New(planning, now)
	r.Planner.RestoreAdjacencySIDs(r.AdjacencySIDs)
	prepare()
	r.Core.Configure(core, now)
	for prefix, external := range r.Externals {
		r.Planner.Redistribute(prefix, &external)
	}
	r.Wake()
}

// Crash stops the router and its forwarding, and tells no neighbor.
func (r *Router) Crash() {
	r.Core = nil
	r.Planner = nil
	r.FIB = FIB{}
	r.killed = false
}

// Reconfigure applies changed settings, if the router runs.
func (r *Router) Reconfigure() {
	if r.Running() {
		core, planning := r.configs()
		r.Core.Configure(core, r.network.now)
		r.Planner.Configure(planning, r.network.now)
		r.Wake()
	}
}

// Redistribute advertises an external route or, given nil, withdraws it.
func (r *Router) Redistribute(prefix inet.Prefix, external *route.External) {
	becomesASBR := len(r.Externals) == 0
	delete(r.Externals, prefix)
	if external != nil {
		r.Externals[prefix] = *external
	}
	if !r.Running() {
		return
	}

	r.Planner.Redistribute(prefix, external)
	if becomesASBR {
		r.Reconfigure()
	}
	r.Wake()
}

// configs derives the configurations of the two cores from the router's settings.
func (r *Router) configs() (ospf.Config, plan.Config) {
	core := ospf.Config{
		ID:          r.ID,
		Tuning:      r.Tuning,
		Boundary:    len(r.Externals) > 0,
		Drained:     r.Drained,
		CryptoEpoch: r.epoch,
		Helper:      r.Helper,
		QoSMetrics:  r.QoSMetrics,
	}
	planning := plan.Config{
		Routing: route.Config{
			ID:         r.ID,
			Areas:      r.allAreas(),
			Backoff:    route.DefaultBackoff(),
			Alternates: true,
			RFC1583:    r.RFC1583,
			Drained:    r.Drained,
		},
		TE:         r.teSettings(),
		Classes:    r.Classes,
		Table:      r.Table,
		SR:         r.srSettings(),
		LocalDelay: r.LocalDelay,
	}

	for _, area := range planning.Routing.Areas {
		core.Areas = append(core.Areas, area.Area)
	}
	for _, port := range r.Ports {
		if !port.Down {
			core.Interfaces = append(core.Interfaces, port.Interface)
			planning.Connected = append(planning.Connected, port.Subnet)
		}
	}
	for _, link := range r.VirtualLinks {
		core.Interfaces = append(core.Interfaces, link)
		planning.Routing.VirtualLinks = append(planning.Routing.VirtualLinks, link.Virtual)
	}
	return core, planning
}

// allAreas returns the Areas, and a normal area for each other one that a port is in.
func (r *Router) allAreas() []route.Area {
	areas := slices.Clone(r.Areas)
	for _, port := range r.Ports {
		if !slices.ContainsFunc(areas, func(a route.Area) bool { return a.ID == port.Area }) {
			areas = append(areas, route.Area{Area: ospf.Area{ID: port.Area}})
		}
	}
	return areas
}

func (r *Router) teSettings() te.Settings {
	settings := te.Settings{
		RouterAddress: inet.Addr(r.ID),
		Classes:       r.Classes,
		Links:         make(map[ospf.LinkID]te.LinkSettings),
		Trigger:       r.Trigger,
		RSVP:          r.Signalling != nil,
	}
	for _, port := range r.Ports[1:] { // all but the loopback
		if !port.Down && port.Bandwidth > 0 {
			settings.Links[port.Link] = te.LinkSettings{
				Maximum:    port.Bandwidth,
				Reservable: port.Bandwidth,
				Measured:   port.Measured,
				RiskGroups: port.RiskGroups,
			}
		}
	}
	return settings
}

// Wake has the router look at its state, as it must after a call to Core.
func (r *Router) Wake() { r.wakeBy(r.network.now) }

// wakeBy schedules a step at a time, unless that is zero or a step comes by then anyway.
func (r *Router) wakeBy(at time.Time) {
	wakesInTime := !r.wakeAt.IsZero() && !r.wakeAt.After(at)
	if at.IsZero() || wakesInTime {
		return
	}
	r.wakeAt = at
	r.network.After(at.Sub(r.network.now), func() {
		if !r.wakeAt.Equal(at) {
			return // an earlier wake-up has replaced this one
		}
		r.wakeAt = time.Time{}
		if r.Running() {
			r.step()
		}
	})
}

// step does what the agent's two loops do.
func (r *Router) step() {
	if r.CPU != nil {
		r.work()
		return
	}
	now := r.network.now
	r.wakeBy(r.Core.Advance(now))
	if r.Core.HasChanges() {
		changes := r.Core.TakeChanges(allChanges)
		r.local = cmp.Or(changes.Local, r.local)
		r.Planner.Apply(changes, now)
	}
	output := r.Planner.Advance(now)
	r.install(&output)
	if output.Concerns() {
		output.Tell(r.Core, len(output.Originations), now)
		r.Wake()
	}
	if r.Signalling != nil {
		r.signal()
	}
	r.wakeBy(r.Planner.Deadline(now))
	if r.pending != nil {
		r.checkRestored()
	}
}

// install gives the kernel its part of an Output, and stores the Adj-SIDs.
func (r *Router) install(output *plan.Output) {
	if output.AdjacencySIDs != nil {
		r.AdjacencySIDs = output.AdjacencySIDs
	}
	if r.pending != nil {
		r.pending.apply(output.Forwarding)
		r.pending.setLabels(output.Labels)
		return
	}

	r.FIB.apply(output.Forwarding)
	r.FIB.setLabels(output.Labels)
	changed := len(output.Forwarding.Groups)+len(output.Forwarding.Routes) > 0 || output.Labels != nil
	if changed && r.network.FIBChanged != nil {
		r.network.FIBChanged(r)
	}
}

// usable reports whether packets can be forwarded through the port.
func (p *Port) usable() bool {
	return !p.Down && (p.Router.Running() || p.Router.killed) && (p.Segment == nil || !p.Segment.Silent)
}

func (p *Port) peerAt(address inet.Addr) *Port {
	for _, peer := range p.Segment.Ports {
		if peer.Address == address && peer.usable() {
			return peer
		}
	}
	return nil
}

// Deliver hands the router a packet that came in by this port.
func (p *Port) Deliver(datagram ospf.Datagram) {
	r := p.Router
	if !r.Running() || p.Down {
		return
	}
	datagram.Link = p.Link
	if r.CPU != nil {
		r.CPU.enqueue(datagram)
	} else {
		r.Core.Receive(datagram, r.network.now)
	}
	r.Wake()
}

// host gives the Core the simulated network in place of sockets.
type host struct{ *Router }

func (h host) Ready(link ospf.LinkID, priority ospf.Priority) bool {
	if h.CPU != nil && h.CPU.busyUntil.Sub(h.network.now) > sendSlice {
		return false
	}
	return priority == ospf.High || !h.Ports[link-1].Blocked
}

func (h host) Send(datagram ospf.Datagram, _ ospf.Priority) {
	if h.CPU != nil {
		h.CPU.charge(datagram.Payload, h.CPU.PerHeader, h.network.now)
	}
	if port := h.Ports[datagram.Link-1]; !port.Down {
		h.network.transmit(port, datagram)
	}
}

func (h host) Notify(event ospf.Event) { h.Events = append(h.Events, event) }
