package sim

import (
	"fmt"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// maxStack is more labels than any packet has, unless it is in a loop that pushes more than it pops.
const maxStack = 64

// Packet is what routers forward a packet by.
type Packet struct {
	To     inet.Addr
	DSCP   te.DSCP
	Labels kernel.LabelStack
}

func (p Packet) String() string {
	return fmt.Sprintf("a packet to %v with DSCP %d and labels %v", p.To, p.DSCP, p.Labels.Labels())
}

// Hop is a packet on a link.
type Hop struct {
	From, To *Port
	Labels   kernel.LabelStack
	Repaired bool // it was sent to a backup next hop
}

// Drop is the loss of a packet.
type Drop struct {
	At      *Router
	Reason  string
	Unknown kernel.Label // the label that it has no route for, if that is the reason
}

// Journey is what can become of a packet, over all ECMP branches.
type Journey struct {
	Hops     []Hop
	Arrivals []*Router // that deliver it
	Drops    []Drop
	Loop     error // the first that was found; the other fields are then incomplete

	Cost   wire.Metric // of the ports on the dearest branch
	Length int         // the links of the longest branch
}

// Err returns an error unless the packet arrives on every branch.
func (j *Journey) Err() error {
	if j.Loop == nil && len(j.Drops) > 0 {
		return fmt.Errorf("%v drops it: %s", j.Drops[0].At.ID, j.Drops[0].Reason)
	}
	return j.Loop
}

// Tracer follows packets as Linux forwards them. Routers repair locally, as with BFD on every link: a
// next hop that leads nowhere is left out, and the backup takes over when none is left. To see a
// failure before any SPF, set Port.Down and let no time pass.
type Tracer struct {
	// FIBs returns all tables that a router may be using. Each lookup then takes the choices of all
	// of them. If it is nil, a router uses its present FIB.
	FIBs func(*Router) []*FIB
}

// Trace follows a packet that is at some routers.
func (t Tracer) Trace(packet Packet, from ...*Router) Journey {
	search := t.newSearch(packet)
	for _, r := range from {
		search.record(search.visit(r, packet.Labels))
	}
	return search.journey
}

// TraceVia follows a packet that a router sends to one next hop, which adds its labels.
func (t Tracer) TraceVia(packet Packet, from *Router, hop kernel.NextHop) Journey {
	search := t.newSearch(packet)
	search.record(search.send(from, kernel.Group{NextHops: []kernel.NextHop{hop}}, packet.Labels.Labels()))
	return search.journey
}

// Trace follows a packet from this router, by the present FIBs.
func (r *Router) Trace(packet Packet) Journey { return Tracer{}.Trace(packet, r) }

// Journeys follows packets with a DSCP to an address, from every router and along every next hop. It
// calls leave for each port that they go out by, and fails if any can loop. stranded lists the routers
// that drop some.
func (n *Network) Journeys(to inet.Addr, dscp te.DSCP, leave func(*Port)) (stranded []*Router, err error) {
	journey := Tracer{}.Trace(Packet{To: to, DSCP: dscp}, n.Forwarders()...)
	for _, hop := range journey.Hops {
		leave(hop.From)
	}
	for _, drop := range journey.Drops {
		if !slices.Contains(stranded, drop.At) {
			stranded = append(stranded, drop.At)
		}
	}
	return stranded, journey.Loop
}

// Forwarders returns the routers whose kernels forward.
func (n *Network) Forwarders() []*Router {
	return slices.DeleteFunc(slices.Clone(n.Routers), func(r *Router) bool { return !r.Running() && !r.killed })
}

// position is a packet at a router.
type position struct {
	router *Router
	labels kernel.LabelStack
}

// remainder is the worst of what lies ahead of a position.
type remainder struct {
	cost   wire.Metric
	length int
}

func (r remainder) max(other remainder) remainder {
	return remainder{cost: max(r.cost, other.cost), length: max(r.length, other.length)}
}

// packetSearch is a depth-first search of the positions that a packet can get to.
type packetSearch struct {
	Tracer
	packet  Packet
	path    []position // by which the search has come
	visited map[position]remainder
	journey Journey
}

func (t Tracer) newSearch(packet Packet) *packetSearch {
	return &packetSearch{Tracer: t, packet: packet, visited: make(map[position]remainder)}
}

func (s *packetSearch) record(whole remainder) {
	s.journey.Cost = max(s.journey.Cost, whole.cost)
	s.journey.Length = max(s.journey.Length, whole.length)
}

func (s *packetSearch) drop(at *Router, format string, args ...any) remainder {
	s.journey.Drops = append(s.journey.Drops, Drop{At: at, Reason: fmt.Sprintf(format, args...)})
	return remainder{}
}

func (s *packetSearch) fibsOf(r *Router) []*FIB {
	if s.FIBs == nil {
		return []*FIB{&r.FIB}
	}
	return s.FIBs(r)
}

func (s *packetSearch) visit(r *Router, stack kernel.LabelStack) remainder {
	here := position{router: r, labels: stack}
	if ahead, known := s.visited[here]; known || s.journey.Loop != nil {
		return ahead
	}
	labels := stack.Labels()
	if slices.Contains(s.path, here) || len(labels) > maxStack {
		s.journey.Loop = s.describeLoop(here)
		return remainder{}
	}
	if len(labels) == 0 && r.Delivers(s.packet.To) {
		s.journey.Arrivals = append(s.journey.Arrivals, r)
		s.visited[here] = remainder{}
		return remainder{}
	}

	s.path = append(s.path, here)
	var ahead remainder
	for _, fib := range s.fibsOf(r) {
		if len(labels) == 0 {
			ahead = ahead.max(s.route(r, fib))
		} else {
			ahead = ahead.max(s.switchLabel(r, fib, labels))
		}
	}
	s.path = s.path[:len(s.path)-1]
	s.visited[here] = ahead
	return ahead
}

func (s *packetSearch) describeLoop(again position) error {
	const mostShown = 20
	shown := append(slices.Clone(s.path), again)
	var text string
	for _, at := range shown[:min(len(shown), mostShown)] {
		text += fmt.Sprintf(" %v%v", at.router.ID, at.labels.Labels())
	}
	return fmt.Errorf("DSCP %d to %v loops:%s", s.packet.DSCP, s.packet.To, text)
}

// route forwards an unlabelled packet. A class route that has lost all next hops gives way to the plain one.
func (s *packetSearch) route(r *Router, fib *FIB) remainder {
	prefix, found := fib.longestMatch(s.packet.To)
	if !found || fib.Discards(prefix) {
		return s.drop(r, "no route to %v", s.packet.To)
	}
	group := fib.Group(prefix, s.packet.DSCP)
	if hops, _ := r.repair(group); len(hops) == 0 {
		group = fib.Group(prefix, 0)
	}
	return s.send(r, group, nil)
}

// switchLabel forwards a packet by its outermost label.
func (s *packetSearch) switchLabel(r *Router, fib *FIB, labels []kernel.Label) remainder {
	top, rest := labels[0], labels[1:]
	connect, found := fib.LabelRoute(top)
	switch {
	case top == kernel.ExplicitNull, found && len(connect.NextHops) == 0:
		return s.visit(r, kernel.NewLabelStack(rest...))
	case !found:
		drop := Drop{At: r, Reason: fmt.Sprintf("no route for the first of the labels %v", labels), Unknown: top}
		s.journey.Drops = append(s.journey.Drops, drop)
		return remainder{}
	default:
		return s.send(r, kernel.Group{NextHops: connect.NextHops, Standby: connect.Standby}, rest)
	}
}

// send gives a packet that has some labels to the next hops of a route, which push theirs.
func (s *packetSearch) send(r *Router, route kernel.Group, labels []kernel.Label) remainder {
	hops, repaired := r.repair(route)
	if len(hops) == 0 {
		return s.drop(r, "its next hops are down, and it has no backup that is up")
	}

	var ahead remainder
	for _, hop := range hops {
		out, in := r.Ports[hop.Link-1], r.across(hop)
		stack := kernel.NewLabelStack(append(hop.Labels.Labels(), labels...)...)
		s.journey.Hops = append(s.journey.Hops, Hop{From: out, To: in, Labels: stack, Repaired: repaired})
		if stack != (kernel.LabelStack{}) && !s.acceptsLabels(in) {
			s.drop(in.Router, "%s does not accept the labels %v", in.Name, stack.Labels())
			continue
		}
		beyond := s.visit(in.Router, stack)
		ahead = ahead.max(remainder{cost: out.Cost + beyond.cost, length: 1 + beyond.length})
	}
	return ahead
}

func (s *packetSearch) acceptsLabels(port *Port) bool {
	return slices.ContainsFunc(s.fibsOf(port.Router), func(fib *FIB) bool {
		return slices.Contains(fib.mplsLinks, kernel.LinkIndex(port.Link))
	})
}

// repair returns the next hops of a route that lead somewhere or, if there are none, its backup.
func (r *Router) repair(route kernel.Group) (hops []kernel.NextHop, isBackup bool) {
	isDead := func(hop kernel.NextHop) bool { return r.across(hop) == nil }
	hops = slices.DeleteFunc(slices.Clone(route.NextHops), isDead)
	if len(hops) > 0 || route.Standby.Link == 0 || isDead(route.Standby) {
		return hops, false
	}
	return []kernel.NextHop{route.Standby}, true
}
