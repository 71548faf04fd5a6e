package sim

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

var toInternet = destination{internet, defaultRoute}

func toLoopback(r *Router) destination { return destination{r.Loopback().Addr(), r.Loopback()} }

func (s script) wantFate(want fate, to destination, from ...*Router) {
	s.Helper()
	for _, r := range from {
		if got := fateOf(r, to); got != want {
			s.Errorf("a packet from %v to %v has fate %d, want %d\n%s", r.ID, to.prefix, got, want, nextRouters(s.Network, to))
		}
	}
}

// defaultMetrics returns the metrics of the summary-LSAs for the default route that a router has, by ABR.
func (r *Router) defaultMetrics() map[wire.RouterID]wire.Metric {
	metrics := make(map[wire.RouterID]wire.Metric)
	for _, lsa := range r.lsas(wire.LSASummary) {
		if body, _ := wire.ParseSummaryLSA(lsa.Body); body.Mask == 0 && lsa.Age < wire.MaxAge {
			metrics[lsa.Router] = body.Metric
		}
	}
	return metrics
}

func TestABRMakesWayForTheDefaultRouteOfItsNSSA(t *testing.T) {
	for name, asNSSA := range map[string]bool{"summary-LSA": false, "NSSA-LSA": true} {
		t.Run(name, func(t *testing.T) {
			s, area := newScript(t), nssa
			area.DefaultAsNSSA = asNSSA
			core, border, inner, exit := s.routerIn(0), s.routerIn(0, area), s.routerIn(1, area), s.routerIn(1, area)
			s.link(core, border, 0, 10)
			toBorder, _ := s.link(inner, border, 1, 10)
			s.link(inner, exit, 1, 10)
			exit.Redistribute(defaultRoute, &route.External{Metric: 10, Type2: true})
			s.settle()
			s.wantFate(arrives, toInternet, s.Routers...)

			core.Redistribute(defaultRoute, &route.External{Metric: 9, Type2: true})
			s.settle()
			s.wantRoute(inner, defaultRoute, toBorder)

			core.Redistribute(defaultRoute, nil)
			s.settle()
			s.wantFate(arrives, toInternet, s.Routers...)

			exit.Crash()
			s.Run(15 * time.Second)
			s.wantRoute(inner, defaultRoute, toBorder)
		})
	}
}

func TestABRThatIsCutOffAdvertisesTheDefaultRouteOnlyAsALastResort(t *testing.T) {
	s := newScript(t)
	stub := route.Area{Area: ospf.Area{ID: 1, Type: ospf.StubArea}, DefaultCost: 7, NoSummaries: true}
	core, near, inner, far := s.routerIn(0), s.routerIn(0, stub), s.routerIn(1, stub), s.routerIn(0, stub)
	nearUplink, _ := s.link(core, near, 0, 10)
	farUplink, _ := s.link(core, far, 0, 10)
	s.link(inner, near, 1, 1)
	s.link(inner, far, 1, 50)
	core.Redistribute(defaultRoute, &route.External{})
	s.settle()

	nearUplink.Segment.Silent = true
	s.settle()
	s.wantFate(arrives, toInternet, s.Routers...)
	s.wantFate(arrives, toLoopback(near), inner)
	if got := inner.defaultMetrics(); len(got) != 1 || got[far.ID] != 7 {
		t.Errorf("with one ABR cut off, the default routes are %v", got)
	}

	farUplink.Segment.Silent = true
	s.settle()
	s.wantFate(isLost, toInternet, near, inner, far)
	s.wantFate(arrives, toLoopback(far), inner, near)
	before := inner.instances()
	s.Run(time.Minute)
	if got := inner.defaultMetrics(); len(got) != 2 || !slices.Equal(before, inner.instances()) {
		t.Errorf("with both cut off, the default routes are %v, or keep changing", got)
	}

	far.Crash()
	s.Run(15 * time.Second)
	if got := inner.defaultMetrics(); got[near.ID] != 7 {
		t.Errorf("with only one ABR left, the default routes are %v", got)
	}
}

func TestPacketsCrossAnABROnTheirWayToOneThatIsCutOff(t *testing.T) {
	s := newScript(t)
	core, border, exit, cutOff := s.routerIn(0), s.routerIn(0), s.routerIn(1), s.routerIn(0)
	behind := s.routerIn(1)
	s.link(core, border, 0, 10)
	s.link(border, cutOff, 1, 10)
	s.link(border, behind, 1, 10)
	s.link(behind, exit, 1, 10)
	exit.Redistribute(defaultRoute, &route.External{})
	s.settle()
	s.wantFate(arrives, toLoopback(cutOff), behind, border, exit)
}

func TestNSSADefaultWithoutPBitDoesNotDisplaceOneThatLeadsSomewhere(t *testing.T) {
	s := newScript(t)
	core, border, inner := s.routerIn(0), s.routerIn(0, nssa), s.routerIn(1, nssa)
	exit := s.routerIn(1, nssa)
	s.link(core, border, 0, 10)
	s.link(inner, border, 1, 10)
	_, atExit := s.link(exit, inner, 1, 10)
	atExit.Unnumbered, exit.Ports[0].Down = true, true // no forwarding address, and so no P-bit
	exit.Redistribute(defaultRoute, &route.External{Metric: 10, Type2: true})
	core.addExternals(0, 1)
	s.settle()
	s.wantFate(arrives, toInternet, inner)

	core.Redistribute(defaultRoute, &route.External{Metric: 10, Type2: true})
	s.settle()
	s.wantFate(arrives, toInternet, s.Routers...)
	s.wantFate(arrives, destination{externalPrefix(0).Last(), externalPrefix(0)}, inner)
}

// The backbone is only the ABRs' loopbacks.
func TestABRsThatAreCutOffFollowTheOneWithADefaultRoute(t *testing.T) {
	s := newScript(t)
	stub := route.Area{Area: ospf.Area{ID: 1, Type: ospf.StubArea}, DefaultCost: 1}
	exit, other, inner := s.routerIn(0, stub), s.routerIn(0, stub), s.routerIn(1, stub)
	s.link(exit, other, 1, 10)
	s.link(other, inner, 1, 10)
	exit.Redistribute(defaultRoute, &route.External{})
	s.settle()
	s.wantFate(arrives, toInternet, s.Routers...)

	other.Redistribute(defaultRoute, &route.External{})
	s.settle()
	before := inner.instances()
	s.Run(time.Minute)
	if got := inner.defaultMetrics(); len(got) != 2 || !slices.Equal(before, inner.instances()) {
		t.Errorf("with two exits, the default routes are %v, or keep changing", got)
	}

	exit.Redistribute(defaultRoute, nil)
	s.settle()
	s.wantFate(arrives, toInternet, s.Routers...)
}

// The virtual link from near to far crosses between, whose path through the backbone leads back to near.
func TestForwardingAddressIsReachedThroughATransitArea(t *testing.T) {
	const transit = 2
	s := newScript(t)
	near, between, far, exit := s.routerIn(0), s.routerIn(0), s.routerIn(0, nssa), s.routerIn(1, nssa)
	s.link(near, between, 0, 10)
	s.link(near, between, transit, 5)
	s.link(between, far, transit, 40)
	s.link(far, exit, 1, 10)
	virtualLink(near, far, transit)
	exit.addExternals(0, 1)
	s.settle()
	s.settle()
	s.wantFate(arrives, destination{externalPrefix(0).Last(), externalPrefix(0)}, s.Routers...)
}
