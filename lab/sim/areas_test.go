package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// link connects two routers in an area, at a cost, and returns the far port and the near one.
func (s script) link(near, far *Router, area wire.AreaID, cost wire.Metric) (there, here *Port) {
	ports := s.Connect(ospf.PointToPoint, near, far).Each(func(p *Port) { p.Area, p.Cost = area, cost }).Ports
	return ports[1], ports[0]
}

func (s script) routerIn(home wire.AreaID, areas ...route.Area) *Router {
	r := s.AddRouter()
	r.Ports[0].Area, r.Areas = home, areas
	return r
}

func virtualLink(a, b *Router, transit wire.AreaID) {
	for near, far := range map[*Router]*Router{a: b, b: a} {
		link := Timers()
		link.Network, link.Name, link.Virtual = ospf.Virtual, "virtual", ospf.VirtualLink{Transit: transit, Peer: far.ID}
		near.VirtualLinks = append(near.VirtualLinks, link)
	}
}

var nssa = route.Area{Area: ospf.Area{ID: 1, Type: ospf.NSSA}, DefaultCost: 1}

func TestExternalPreference(t *testing.T) {
	s := newScript(t)
	us, inBackbone, inArea := s.routerIn(0), s.routerIn(0), s.routerIn(1)
	near, _ := s.link(us, inBackbone, 0, 1)
	far, _ := s.link(us, inArea, 1, 50)
	type e = route.External
	cases := []struct {
		near, far    route.External
		want, by1583 *Port
	}{
		{e{Metric: 900}, e{Metric: 1, Type2: true}, near, near},            // type 1 before type 2
		{e{Metric: 1, Type2: true}, e{Metric: 2, Type2: true}, near, near}, // then the type 2 metric
		{e{Metric: 2, Type2: true}, e{Metric: 2, Type2: true}, far, near},  // then a path outside the backbone (16.4.1)
		{e{Metric: 100}, e{Metric: 1}, far, far},                           // then the cost
		{e{Metric: 5}, e{Metric: wire.Infinity}, near, near},               // unreachable
	}
	for i, c := range cases {
		inBackbone.Redistribute(externalPrefix(i), &c.near)
		inArea.Redistribute(externalPrefix(i), &c.far)
	}
	for _, us.RFC1583 = range []bool{false, true} {
		us.Reconfigure()
		s.settle()
		for i, c := range cases {
			s.wantRoute(us, externalPrefix(i), map[bool]*Port{false: c.want, true: c.by1583}[us.RFC1583])
		}
	}
}

func TestTranslationFollowsARivalExternal(t *testing.T) {
	s := newScript(t)
	core, primary, border, backup := s.routerIn(0), s.routerIn(0), s.routerIn(0, nssa), s.routerIn(1, nssa)
	toPrimary, _ := s.link(core, primary, 0, 10)
	toBorder, _ := s.link(core, border, 0, 10)
	s.link(border, backup, 1, 10)
	primary.addExternals(0, 2)
	backup.Redistribute(externalPrefix(0), &route.External{Metric: 100, Type2: true})
	s.settle()
	s.wantRoute(core, externalPrefix(0), toPrimary)
	primary.Redistribute(externalPrefix(0), nil)
	s.Run(3 * time.Second)
	s.wantRoute(core, externalPrefix(0), toBorder)
}

func TestDeposedTranslatorCarriesOnForAWhile(t *testing.T) {
	s := newScript(t)
	core, edge, low, high := s.routerIn(0), s.routerIn(1, nssa), s.routerIn(0, nssa), s.routerIn(0, nssa)
	for _, border := range []*Router{low, high} {
		s.link(core, border, 0, 10)
		s.link(edge, border, 1, 10)
	}
	edge.addExternals(0, 1)
	wantTranslators := func(after time.Duration, want ...wire.RouterID) {
		t.Helper()
		s.Run(after)
		var got []wire.RouterID
		for _, lsa := range core.lsas(wire.LSAExternal) {
			got = append(got, lsa.Router)
		}
		if !slices.Equal(got, want) {
			t.Errorf("translators %v, want %v", got, want)
		}
	}
	for _, r := range s.Routers[:3] {
		r.Start()
	}
	wantTranslators(10*time.Second, low.ID)
	high.Start()
	wantTranslators(35*time.Second, low.ID, high.ID)
	wantTranslators(15*time.Second, high.ID)
	low.Areas[0].AlwaysTranslates = true
	low.Reconfigure()
	wantTranslators(time.Minute, low.ID)
}

func TestDrainedBorderRouterLosesTrafficBetweenAreas(t *testing.T) {
	s := newScript(t)
	stub := route.Area{Area: ospf.Area{ID: 1, Type: ospf.StubArea}, DefaultCost: 1}
	core, edge, first, second := s.routerIn(0), s.routerIn(1, stub), s.routerIn(0, stub), s.routerIn(0, stub)
	toFirst, _ := s.link(core, first, 0, 1)
	s.link(edge, first, 1, 1)
	down, _ := s.link(core, second, 0, 50)
	up, _ := s.link(edge, second, 1, 50)
	first.Drained = true
	s.settle()
	s.wantRoute(core, edge.Loopback(), down)
	s.wantRoute(edge, core.Loopback(), up)
	s.wantRoute(edge, inet.Prefix{}, up)
	s.wantRoute(core, first.Loopback(), toFirst)
}

// The network of RFC 2328 figure 17, in essence.
func TestTransitAreaOffersAShortcut(t *testing.T) {
	s := newScript(t)
	us, peer, closer := s.routerIn(1), s.routerIn(0), s.routerIn(0)
	toPeer, _ := s.link(us, peer, 1, 10)
	toCloser, _ := s.link(us, closer, 1, 10)
	s.link(peer, closer, 0, 10)
	virtualLink(us, peer, 1)
	s.settle()
	s.wantRoute(us, peer.Loopback(), toPeer)
	s.wantRoute(us, closer.Loopback(), toCloser)
}

func TestInheritedNetworkLSAIsFlushed(t *testing.T) {
	s := newScript(t)
	heir, witness, dead := s.AddRouter(), s.AddRouter(), s.AddRouter()
	s.link(heir, witness, 0, 1000)
	lan := s.Connect(ospf.Broadcast, heir, witness, dead).Ports
	lan[0].Down, lan[1].Priority = true, 0
	s.settle()
	dead.Crash()
	s.Run(10 * time.Second)
	lan[0].Down, lan[0].Address = false, lan[2].Address
	heir.Reconfigure()
	s.Run(15 * time.Second)
	s.wantRoute(witness, heir.Loopback(), lan[0])
}

func TestClassDoesNotLoopBetweenTwoDefaultRoutes(t *testing.T) {
	s := newScript(t)
	x, between, gate := s.AddRouter(), s.AddRouter(), s.AddRouter()
	_, narrow := s.link(x, gate, 0, 1)
	s.link(x, between, 0, 1)
	s.link(between, gate, 0, 50)
	narrow.Bandwidth = 1
	for _, r := range s.Routers {
		r.Classes = classes
	}
	x.Externals[inet.Prefix{}], gate.Externals[inet.Prefix{}] = route.External{Unbacked: true}, route.External{}
	s.settle()
	if _, err := s.Journeys(1<<24, classes[0].DSCP, func(*Port) {}); err != nil {
		t.Error(err)
	}
}

// muddle changes a network of three areas at random: while it runs, or before it starts.
func muddle(seed uint64, live bool) *Network {
	n, random := New(seed), rand.New(rand.NewPCG(seed, 7))
	const routers, segments = 6, 9
	for range routers {
		n.AddRouter().Classes = classes
	}
	for i := range segments {
		other, cost := (i+1+random.IntN(routers-1)*(i/routers))%routers, wire.Metric(1+random.IntN(30))
		n.Connect(ospf.NetworkType(random.IntN(2)), n.Routers[i%routers], n.Routers[other]).
			InArea(wire.AreaID(random.IntN(3))).Each(func(p *Port) { p.Cost, p.Bandwidth = cost, te.Bandwidth(cost)*50*te.Mbit })
	}
	for i, r := range n.Routers {
		r.Ports[0].Area = r.Ports[1].Area
		r.Areas = []route.Area{{}, {Area: ospf.Area{ID: 1}}, {Area: ospf.Area{ID: 2}, DefaultCost: 1}}
		r.addExternals(100+i, 101+i)
	}
	if live {
		n.StartAll()
	}
	for range 25 {
		change(n, random)
		n.Run([]time.Duration{0, 5 * time.Millisecond, 300 * time.Millisecond, 8 * time.Second}[random.IntN(4)])
	}
	n.StartAll()
	n.Run(100 * time.Second)
	return n
}

func change(n *Network, random *rand.Rand) {
	index, segment := random.IntN(len(n.Routers)), n.Segments[random.IntN(len(n.Segments))]
	r, other, often := n.Routers[index], n.Routers[random.IntN(len(n.Routers))], random.IntN(3) > 0
	switch choice := random.IntN(3); random.IntN(8) {
	case 0:
		for _, r := range n.Routers {
			r.Areas[2].Type, r.Areas[2].NoSummaries, r.Areas[2].DefaultAsNSSA = ospf.AreaType(choice), !often, index%2 == 0
		}
	case 1:
		segment.InArea(wire.AreaID(choice))
	case 2:
		segment.Each(func(p *Port) { p.Down = !often })
	case 3:
		r.Redistribute(externalPrefix(index), &route.External{Metric: wire.Metric(10 * choice), Type2: often})
	case 4:
		r.Redistribute(externalPrefix(index), nil)
	case 5:
		if other != r && len(r.VirtualLinks)+len(other.VirtualLinks) == 0 {
			virtualLink(r, other, 1)
		}
	case 6:
		r.Areas[1].Ranges = []route.Range{{Prefix: mustPrefix("10.0.0.0/21")}}[:choice%2]
	default:
		if r.Running() {
			r.Crash()
			r.Start()
		}
	}
	for _, r := range n.Routers {
		r.Reconfigure()
	}
}

func outcome(n *Network) (facts []string) {
	for _, r := range n.Routers {
		for lsa := range r.Core.Database(n.now) {
			if lsa.Router == r.ID && lsa.Type >= wire.LSASummary && !lsa.Type.Opaque() {
				body, _ := wire.ParseSummaryLSA(lsa.Body) // the ID's host bits depend on history
				facts = append(facts, fmt.Sprintf("%v says %v %v in %v: %x", r.ID, lsa.Type, lsa.ID&body.Mask, lsa.Area, lsa.Body))
			}
		}
		for found := range r.Planner.Calculator().Routes() {
			if found.Kind != route.Unreachable {
				facts = append(facts, fmt.Sprint(r.ID, " has ", found.Prefix, found.Kind, found.Cost,
					r.FIB.Route(found.Prefix, 0), r.FIB.Standby(found.Prefix), r.FIB.Route(found.Prefix, classes[0].DSCP)))
			}
		}
	}
	slices.Sort(facts)
	return facts
}

func TestReconfiguringEndsWhereAFreshStartDoes(t *testing.T) {
	t.Parallel()
	for seed := range 4 * *seeds {
		reconfigured := muddle(seed, true)
		if diff := cmp.Diff(outcome(muddle(seed, false)), outcome(reconfigured)); diff != "" {
			t.Fatalf("seed %d, -fresh +reconfigured:\n%s", seed, diff)
		}
		// In several areas too, a class adds no loop of its own.
		for i := range 6 {
			for _, to := range []inet.Addr{reconfigured.Routers[i].Loopback().Addr(), externalPrefix(i).Addr(), externalPrefix(100 + i).Addr()} {
				_, plainErr := reconfigured.Journeys(to, 0, func(*Port) {})
				if err := checkStandbysLeadAway(reconfigured, to); err != nil && plainErr == nil {
					t.Errorf("seed %d: %v", seed, err)
				}
				if _, err := reconfigured.Journeys(to, classes[0].DSCP, func(*Port) {}); err != nil && plainErr == nil {
					t.Errorf("seed %d: %v", seed, err)
				}
			}
		}
	}
}
