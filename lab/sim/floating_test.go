package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// floatAt gives a running router a floating route to the first external prefix.
func (r *Router) floatAt(metric wire.Metric) {
	r.Planner.RedistributeKernelRoute(externalPrefix(0), plan.KernelRoute{External: route.External{Metric: metric, Type2: true}, KernelMetric: 250})
	r.Redistribute(externalPrefix(1), nil) // has the router advance
}

// exits lists the routers whose AS-external-LSAs a router has, and sums their sequence numbers.
func (r *Router) exits() (ids []wire.RouterID, instances int) {
	for _, lsa := range r.lsas(wire.LSAExternal) {
		if lsa.Age < wire.MaxAge {
			ids = append(ids, lsa.Router)
			instances += int(lsa.Sequence - wire.InitialSequence)
		}
	}
	return ids, instances
}

// Each floating route sees the others come, and if all gave way they would come back for ever.
func TestFloatingRoutesOfSeveralRoutersSettleOnOne(t *testing.T) {
	for floating := 2; floating <= 5; floating++ {
		t.Run(fmt.Sprint(floating), func(t *testing.T) { testFloatingRoutes(t, floating) })
	}
}

func testFloatingRoutes(t *testing.T, floating int) {
	s := newScript(t)
	hub, main := s.AddRouter(), s.AddRouter()
	s.Connect(ospf.PointToPoint, hub, main)
	for range floating {
		spoke := s.AddRouter()
		spoke.Externals[externalPrefix(1)] = route.External{} // makes it an ASBR
		s.Connect(ospf.PointToPoint, hub, spoke)
	}
	main.Externals[externalPrefix(0)] = route.External{Metric: 1, Type2: true}
	s.StartAll()
	s.settle()
	spokes := s.Routers[2:]
	for _, spoke := range spokes {
		spoke.floatAt(1)
	}
	wantExit := func(want *Router) {
		t.Helper()
		s.Run(10 * time.Second)
		_, before := hub.exits()
		for range 300 {
			s.Run(100 * time.Millisecond)
			if ids, instances := hub.exits(); len(ids) != 1 || ids[0] != want.ID || instances != before {
				t.Fatalf("with %d floating routes, the exits are %v, want %v alone and at rest", floating, ids, want.ID)
			}
		}
		for _, spoke := range spokes {
			if installed := len(spoke.FIB.Route(externalPrefix(0), 0)) > 0; installed == (spoke == want) {
				t.Errorf("%v has an OSPF route: %v", spoke.ID, installed)
			}
		}
	}
	wantExit(main)
	main.Redistribute(externalPrefix(0), nil)
	wantExit(spokes[floating-1])
	main.Redistribute(externalPrefix(0), &route.External{Metric: 1, Type2: true})
	wantExit(main)
}

func TestFloatingRouteWithTheBetterMetricWinsATieBreak(t *testing.T) {
	s := newScript(t)
	fibre, modem := s.AddRouter(), s.AddRouter()
	s.Connect(ospf.PointToPoint, fibre, modem)
	for _, r := range s.Routers {
		r.Externals[externalPrefix(1)] = route.External{}
	}
	s.StartAll()
	fibre.floatAt(10)
	modem.floatAt(100)
	s.Run(20 * time.Second)
	if ids, _ := modem.exits(); len(ids) != 1 || ids[0] != fibre.ID {
		t.Errorf("the exits are %v", ids)
	}
}

func TestIdleFloatingRouteIsNeverAdvertisedOnJoiningTheNetwork(t *testing.T) {
	s := newScript(t)
	backup, main := s.AddRouter(), s.AddRouter()
	link := s.Connect(ospf.PointToPoint, backup, main)
	backup.Externals[externalPrefix(1)] = route.External{}
	main.Externals[externalPrefix(0)] = route.External{Metric: 1, Type2: true}
	wantIdle := func(when string) {
		t.Helper()
		for range 2000 {
			s.Run(10 * time.Millisecond)
			if ids, _ := main.exits(); slices.Contains(ids, backup.ID) {
				t.Fatalf("it is advertised %s", when)
			}
		}
		if len(backup.FIB.Route(externalPrefix(0), 0)) == 0 {
			t.Fatalf("OSPF's route is not installed %s", when)
		}
	}
	s.StartAll()
	backup.floatAt(1)
	wantIdle("after the start")

	setDown := func(down bool) {
		link.Each(func(p *Port) {
			p.Down = down
			p.Router.Reconfigure()
		})
	}
	setDown(true)
	s.Run(5 * time.Second)
	setDown(false)
	wantIdle("after the link is back")

	backup.Kill()
	backup.Resume(wire.RestartUnknown)
	backup.floatAt(1)
	wantIdle("after a graceful restart")
}
