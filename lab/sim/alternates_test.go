package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// passes reports whether packets from a router to an address may leave by a port that matches.
func passes(from *Router, to inet.Addr, match func(*Port) bool) bool {
	seen := make(map[*Router]bool)
	var visit func(*Router) bool
	visit = func(r *Router) bool {
		if seen[r] || r.Delivers(to) {
			return false
		}
		seen[r] = true
		return slices.ContainsFunc(r.FIB.Lookup(to, 0), func(hop kernel.NextHop) bool {
			next := r.across(hop)
			return match(r.Ports[hop.Link-1]) || next != nil && visit(next.Router)
		})
	}
	return visit(from)
}

// checkStandbysLeadAway follows the tables of the others, and wants no packet back.
func checkStandbysLeadAway(n *Network, to inet.Addr) error {
	for _, r := range n.Routers {
		for length := 32; length >= 0; length-- {
			prefix := inet.PrefixFrom(to, length)
			if standby := r.FIB.Standby(prefix); standby.Link != 0 {
				if next := r.across(standby); next == nil || passes(next.Router, to, func(p *Port) bool { return p.Router == r }) {
					return fmt.Errorf("the standby of %v to %v, %v, is dead or sends packets back", r.ID, to, standby)
				}
			}
			if len(r.FIB.Route(prefix, 0)) > 0 {
				break
			}
		}
	}
	return nil
}

// protection follows packets from a neighbor to a router. It gives 1 if they
// avoid the primary's segment, plus 2 if they avoid its router, and 0 if they come back.
func protection(r *Router, primary kernel.NextHop, neighbor, target *Router) (score int) {
	to, next := target.Loopback().Addr(), r.across(primary)
	if passes(neighbor, to, func(p *Port) bool { return p.Router == r }) {
		return 0
	}
	if !passes(neighbor, to, func(p *Port) bool { return p.Segment == next.Segment }) {
		score++
	}
	if next.Router != target && !passes(neighbor, to, func(p *Port) bool { return p.Router == next.Router }) {
		score += 2
	}
	return score
}

// checkAlternates uses none of the inequalities of RFC 5286. It tries every
// neighbor, and wants the standby to each router to protect as much as any.
func (o *oracle) checkAlternates() error {
	for prefix := range o.claims() {
		if err := checkStandbysLeadAway(o.network, prefix.Addr()); err != nil {
			return err
		}
	}
	for _, r := range o.network.Routers {
		for _, target := range o.network.Routers {
			hops, standby := r.FIB.Route(target.Loopback(), 0), r.FIB.Standby(target.Loopback())
			best, got := 0, 0
			for _, port := range r.Ports {
				for _, peer := range peers(port) {
					if len(hops) > 0 && hops[0].Link == hops[len(hops)-1].Link && port != r.Ports[hops[0].Link-1] {
						score := protection(r, hops[0], peer.Router, target)
						if best = max(best, score); peer.Address.Std() == standby.Gateway {
							got = score
						}
					}
				}
			}
			if got != best || (best > 0) != (standby.Link != 0) {
				return fmt.Errorf("%v to %v by %v: the standby %v scores %d, and the best %d", r.ID, target.ID, hops, standby, got, best)
			}
		}
	}
	return nil
}

func TestNoAlternateOverACostedOutLink(t *testing.T) {
	t.Parallel()
	n := New(1)
	a, b, c := n.AddRouter(), n.AddRouter(), n.AddRouter()
	n.Connect(ospf.PointToPoint, a, b)
	n.Connect(ospf.PointToPoint, b, c)
	detour := n.Connect(ospf.PointToPoint, a, c)
	n.StartAll()
	for _, costs := range [][2]wire.Metric{{10, 10}, {wire.MaxLinkMetric, 10}, {10, wire.MaxLinkMetric}, {500, 10}} {
		detour.Ports[0].Cost, detour.Ports[1].Cost = costs[0], costs[1]
		a.Reconfigure()
		c.Reconfigure()
		n.Run(20 * time.Second)
		if standby := a.FIB.Standby(b.Loopback()); (standby.Link != 0) != (max(costs[0], costs[1]) < wire.MaxLinkMetric) {
			t.Errorf("at costs %v the standby is %v", costs, standby)
		}
	}
}

func TestAlternatesThatAreEasilyMissed(t *testing.T) {
	s := newScript(t)
	for range 18 { // more than are tried as alternates
		s.AddRouter()
	}
	s.Connect(ospf.Broadcast, s.Routers...)
	us, detour, behindTwo := s.Routers[0], s.AddRouter(), s.AddRouter()
	s.link(us, detour, 0, 15)
	for _, r := range []*Router{s.Routers[1], s.Routers[2], detour} {
		s.link(r, behindTwo, 0, 10)
	}
	twin := s.AddRouter()
	s.link(us, twin, 0, 10)
	s.link(us, twin, 0, 10)
	s.settle()
	_, planning := us.configs()
	planning.MaxPaths = 1
	us.Planner.Configure(planning, s.Now())
	us.Wake()
	s.Run(time.Second)
	for _, target := range []*Router{s.Routers[1], behindTwo, twin} {
		if hops, standby := us.FIB.Route(target.Loopback(), 0), us.FIB.Standby(target.Loopback()); standby.Link == 0 || standby.Link == hops[0].Link {
			t.Errorf("to %v by %v, the standby is %v", target.ID, hops, standby)
		}
	}
}

func TestNoAlternateOverAParallelLinkThatTheNeighborCostsOut(t *testing.T) {
	s := newScript(t)
	a, b := s.AddRouter(), s.AddRouter()
	s.link(a, b, 0, 10)
	ports := s.Connect(ospf.PointToPoint, a, b).Ports
	ports[0].Cost, ports[1].Cost = 20, wire.MaxLinkMetric
	s.settle()
	if ours, theirs := a.FIB.Standby(b.Loopback()), b.FIB.Standby(a.Loopback()); ours.Link != 0 || theirs.Link != 0 {
		t.Errorf("the standbys are %v and %v", ours, theirs)
	}
}

func TestNoAlternateForADefaultThatWeAdvertiseToo(t *testing.T) {
	s := newScript(t)
	us, neighbor, gate := s.AddRouter(), s.AddRouter(), s.AddRouter()
	s.link(us, gate, 0, 10)
	s.link(us, neighbor, 0, 1)
	s.link(neighbor, gate, 0, 10)
	us.Externals[inet.Prefix{}], gate.Externals[inet.Prefix{}] = route.External{Unbacked: true}, route.External{}
	s.settle()
	if standby := us.FIB.Standby(inet.Prefix{}); standby.Link != 0 || us.FIB.Standby(gate.Loopback()).Link == 0 {
		t.Errorf("the default's standby is %v, and its gate's %v", standby, us.FIB.Standby(gate.Loopback()))
	}
}

func TestNoAlternateLoopsAmongAreas(t *testing.T) {
	t.Parallel()
	const routers = 5
	for seed := range 10 * *seeds {
		n, random := New(seed), rand.New(rand.NewPCG(seed, 9))
		for range routers {
			n.AddRouter().RFC1583 = seed%2 == 0
		}
		for i := range 12 {
			other, cost := (i+1+random.IntN(routers-1))%routers, wire.Metric(1+random.IntN(30))
			n.Connect(ospf.PointToPoint, n.Routers[i%routers], n.Routers[other]).
				InArea(wire.AreaID(random.IntN(3))).Each(func(p *Port) { p.Cost, p.Bandwidth = cost, 0 })
		}
		for i, r := range n.Routers {
			r.Ports[0].Area = r.Ports[1].Area
			r.addExternals(i, i+1+i%2) // some have two advertisers
		}
		n.StartAll()
		n.Run(25 * time.Second)
		for i, r := range n.Routers {
			for _, to := range []inet.Addr{r.Loopback().Addr(), externalPrefix(i).Addr()} {
				if _, plainErr := n.Journeys(to, 0, func(*Port) {}); plainErr == nil && checkStandbysLeadAway(n, to) != nil {
					t.Errorf("seed %d: %v", seed, checkStandbysLeadAway(n, to))
				}
			}
		}
	}
}

func TestAlternatesCanBeTurnedOffAndOnWhileRunning(t *testing.T) {
	s := newScript(t)
	a, b := s.AddRouter(), s.AddRouter()
	s.link(a, b, 0, 10)
	s.link(a, b, 0, 20)
	s.settle()
	for _, on := range []bool{false, true} {
		_, planning := a.configs()
		planning.Routing.Alternates = on
		a.Planner.Configure(planning, s.Now())
		a.Wake()
		s.Run(time.Second)
		if standby := a.FIB.Standby(b.Loopback()); (standby.Link != 0) != on {
			t.Errorf("with alternates %v, the standby is %v", on, standby)
		}
	}
}
