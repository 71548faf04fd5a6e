package plan_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"ospfte/agent/internal/policy"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

const ourMetric kernel.Metric = 110

func withPolicy(t *testing.T, change func(*plan.Config)) *fixture {
	f := newDiamond(t)
	f.config.KernelMetric = ourMetric
	change(&f.config)
	f.reconfigure()
	f.converge()
	return f
}

func (f *fixture) floodExternalAs(router int, prefix inet.Prefix, lsa wire.ExternalLSA) {
	lsa.Mask = prefix.Mask()
	f.install(wire.LSAExternal, prefix.Addr(), router, lsa.Append(nil))
}

// wantAdvertised takes our AS-external-LSAs, each like "E2 20 tag 0".
func (f *fixture) wantAdvertised(want map[inet.Prefix]string) {
	f.Helper()
	got := make(map[inet.Prefix]string)
	for key, lsa := range f.database {
		if lsa == nil || key.Type != wire.LSAExternal || key.Router != routerID(self) {
			continue
		}
		body, _ := wire.ParseExternalLSA(lsa.Body())
		prefix, _ := inet.PrefixFromMask(key.ID, body.Mask)
		got[prefix] = fmt.Sprintf("E%d %d tag %d", map[bool]int{false: 1, true: 2}[body.Type2], body.Metric, body.Tag)
	}
	if !maps.Equal(got, want) {
		f.Errorf("we advertise %v, want %v", got, want)
	}
}

var e2 = route.External{Metric: 20, Type2: true}

func TestOnlyAKernelRouteWithAHigherMetricLosesToOurs(t *testing.T) {
	for kernelMetric, loses := range map[kernel.Metric]bool{0: false, ourMetric: false, ourMetric + 1: true} {
		f := withPolicy(t, func(*plan.Config) {})
		f.planner.RedistributeKernelRoute(loopback(2), plan.KernelRoute{External: e2, KernelMetric: kernelMetric})
		f.converge()
		if loses {
			f.wantRoute(loopback(2), 0, "10.0.1.2")
			f.wantAdvertised(nil)
		} else {
			f.wantRoute(loopback(2), 0, "")
			f.wantAdvertised(map[inet.Prefix]string{loopback(2): "E2 20 tag 0"})
		}
	}
}

func TestFloatingRouteIsAdvertisedWhileOSPFHasNone(t *testing.T) {
	f := withPolicy(t, func(*plan.Config) {})
	advertised := map[inet.Prefix]string{external: "E2 20 tag 0"}
	f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, KernelMetric: 250})
	f.converge()
	f.wantAdvertised(advertised)

	f.floodExternal(4, external)
	f.run(0)
	f.wantAdvertised(nil)
	f.wantRoute(external, 0, "10.0.1.2 10.0.2.3")

	f.links[3].down, f.links[4].down = true, true
	f.converge()
	f.wantAdvertised(advertised)

	f.links[3].down = false
	f.converge()
	f.wantAdvertised(nil)

	f.install(wire.LSAExternal, external.Addr(), 4, nil)
	f.run(0)
	f.wantAdvertised(advertised)
	f.run(time.Second)
	f.wantIdle()
}

func TestFloatingRouteStaysIfOursIsDeniedOrInstalledBehindIt(t *testing.T) {
	for _, rule := range []policy.Rule{{Deny: true}, {Set: policy.Set{KernelMetric: 300}}} {
		f := withPolicy(t, func(*plan.Config) {})
		f.floodExternal(4, external)
		f.advance()
		f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, KernelMetric: 250})
		f.converge()
		f.wantAdvertised(nil)

		f.config.ImportPolicy = &policy.Import{Rules: policy.Rules{rule}}
		f.reconfigure()
		f.converge()
		f.wantAdvertised(map[inet.Prefix]string{external: "E2 20 tag 0"})
	}
}

func TestRouteThatIsAlwaysAdvertisedLosesOnlyToABetterAdvertisement(t *testing.T) {
	f := withPolicy(t, func(*plan.Config) {})
	f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, KernelMetric: 250, Always: true})
	for _, c := range []struct {
		theirs wire.ExternalLSA
		via    string
	}{
		{wire.ExternalLSA{Type2: true, Metric: 20}, ""},
		{wire.ExternalLSA{Type2: true, Metric: 19}, "10.0.1.2"},
		{wire.ExternalLSA{Type2: true, Metric: 21}, ""},
		{wire.ExternalLSA{Metric: 999}, "10.0.1.2"},
	} {
		f.floodExternalAs(2, external, c.theirs)
		f.converge()
		f.wantRoute(external, 0, c.via)
		f.wantAdvertised(map[inet.Prefix]string{external: "E2 20 tag 0"})
	}
}

func TestSummaryStandsForItsRoutesWhileThereIsOne(t *testing.T) {
	net := func(second inet.Addr, bits int) inet.Prefix { return inet.PrefixFrom(20<<24|second<<16, bits) }
	wide, narrow, hidden := net(0, 8), net(128, 9), net(64, 10)
	f := withPolicy(t, func(*plan.Config) {})
	f.planner.Redistribute(net(1, 16), &route.External{Metric: 50})
	f.planner.Redistribute(net(2, 16), &route.External{Metric: 7, Type2: true, Tag: 1})
	f.planner.Redistribute(net(65, 16), &e2)
	f.planner.Redistribute(net(129, 16), &e2)
	f.converge()

	f.config.Summaries = []plan.Summary{
		{Prefix: wide}, {Prefix: hidden, Hidden: true}, {Prefix: narrow, Metric: new(wire.Metric(3)), Type2: new(bool), Tag: 9},
	}
	f.reconfigure()
	f.converge()
	f.wantAdvertised(map[inet.Prefix]string{wide: "E2 7 tag 0", narrow: "E1 3 tag 9"})
	if f.routes[wide] != kernel.Discard || f.routes[narrow] != kernel.Discard || f.routes[hidden] != kernel.NoGroup {
		t.Errorf("the routes are %v", f.routes)
	}

	f.planner.Redistribute(net(2, 16), nil)
	f.planner.Redistribute(net(129, 16), nil)
	f.advance()
	f.wantAdvertised(map[inet.Prefix]string{wide: "E1 50 tag 0"})
	if f.routes[narrow] != kernel.NoGroup {
		t.Error("a summary without routes keeps its discard route")
	}

	f.config.Summaries = nil
	f.reconfigure()
	f.converge()
	f.wantAdvertised(map[inet.Prefix]string{net(1, 16): "E1 50 tag 0", net(65, 16): "E2 20 tag 0"})
	if f.routes[wide] != kernel.NoGroup {
		t.Error("a summary that was removed keeps its discard route")
	}
}

func TestSummaryDiscardsNoRouteToItsOwnPrefix(t *testing.T) {
	f := withPolicy(t, func(c *plan.Config) { c.Summaries = []plan.Summary{{Prefix: external}, {Prefix: loopback(2)}} })
	f.planner.Redistribute(external, &e2)
	f.planner.Redistribute(loopback(2), &route.External{Unbacked: true})
	f.converge()
	f.wantRoute(loopback(2), 0, "10.0.1.2")
	if f.routes[external] != kernel.NoGroup {
		t.Error("the kernel's own route is covered by a discard route")
	}
}

func TestImportPolicyFollowsEveryChangeOfARoute(t *testing.T) {
	f := withPolicy(t, func(c *plan.Config) {
		c.ImportPolicy = &policy.Import{LinkNames: map[ospf.LinkID]string{1: "a", 2: "b"}, Rules: policy.Rules{
			{Deny: true, Match: policy.Match{Tags: []wire.RouteTag{666}}},
			{Deny: true, Match: policy.Match{Metrics: []policy.MetricRange{{Lowest: 100, Highest: 200}}}},
			{Match: policy.Match{Interfaces: []string{"a"}}},
		}}
	})
	for _, c := range []struct {
		lsa wire.ExternalLSA
		via string
	}{
		{wire.ExternalLSA{Type2: true, Metric: 20}, "10.0.1.2"},
		{wire.ExternalLSA{Type2: true, Metric: 100}, ""}, // the exit stays the same
		{wire.ExternalLSA{Type2: true, Metric: 99}, "10.0.1.2"},
		{wire.ExternalLSA{Type2: true, Metric: 99, Tag: 666}, ""},
		{wire.ExternalLSA{Type2: true, Metric: 99}, "10.0.1.2"},
	} {
		f.floodExternalAs(2, external, c.lsa)
		f.advance()
		f.wantRoute(external, 0, c.via)
	}

	f.links[1].down = true
	f.converge()
	f.wantRoute(external, 0, "")
	if reason := f.planner.Withholdings()[external]; reason != plan.Filtered {
		t.Errorf("it is withheld as %q", reason)
	}
	f.links[1].down = false
	f.converge()
	f.wantRoute(external, 0, "10.0.1.2")
}

func TestImportPolicySetsTheKernelMetricAndResendsOnlyWhatChanges(t *testing.T) {
	f := withPolicy(t, func(c *plan.Config) {
		c.ImportPolicy = &policy.Import{Rules: policy.Rules{{Match: policy.Match{Types: []policy.Type{policy.External2}}, Set: policy.Set{KernelMetric: 200}}, {}}}
	})
	f.floodExternal(4, external)
	routes := f.advance().Forwarding.Routes
	if len(routes) == 0 || routes[len(routes)-1].Metric != 200 {
		t.Errorf("got %+v", routes)
	}
	f.links[3].down = true
	f.flood()
	if routes := f.advance().Forwarding.Routes; len(routes) != 0 {
		t.Errorf("rerouting rewrote %v", routes)
	}
}

func TestRouteOutsideOurTableWithholdsOnlyWhatCouldLoop(t *testing.T) {
	f := withPolicy(t, func(*plan.Config) {})
	f.planner.RedistributeKernelRoute(loopback(2), plan.KernelRoute{External: e2, NotInTable: true})
	f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, NotInTable: true})
	for metric, via := range map[wire.Metric]string{19: "10.0.1.2", 20: ""} {
		f.floodExternalAs(2, external, wire.ExternalLSA{Type2: true, Metric: metric})
		f.converge()
		f.wantRoute(external, 0, via)
		f.wantRoute(loopback(2), 0, "10.0.1.2")
		f.wantAdvertised(map[inet.Prefix]string{external: "E2 20 tag 0", loopback(2): "E2 20 tag 0"})
	}
}

func TestSubnetWithoutAKernelRouteGetsOurs(t *testing.T) {
	f := withPolicy(t, func(config *plan.Config) { config.Connected = []inet.Prefix{loopback(2)} })
	f.wantRoute(loopback(2), 0, "")
	f.planner.SetUnrouted([]inet.Prefix{loopback(2)})
	f.converge()
	f.wantRoute(loopback(2), 0, "10.0.1.2")
	f.planner.SetUnrouted(nil)
	f.converge()
	f.wantRoute(loopback(2), 0, "")
}

func TestRouteWithADistanceIsInstalledBehindARedistributedOne(t *testing.T) {
	f := withPolicy(t, func(config *plan.Config) { config.KernelMetric = 110<<24 | 110 })
	f.planner.RedistributeKernelRoute(loopback(2), plan.KernelRoute{External: e2, KernelMetric: 20})
	f.converge()
	f.wantRoute(loopback(2), 0, "10.0.1.2")
}

func TestNewRouteKeepsALowerRankingOneFromZebraForAWhile(t *testing.T) {
	for theirMetric, atFirst := range map[wire.Metric]string{19: "10.0.2.3", 21: ""} {
		f := withPolicy(t, func(config *plan.Config) { config.KernelMetric = 110<<24 | 110 })
		f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, KernelMetric: 20})
		f.floodExternalAs(3, external, wire.ExternalLSA{Type2: true, Metric: theirMetric})
		f.converge()
		f.wantRoute(external, 0, atFirst)

		f.run(4 * time.Second)
		f.wantRoute(external, 0, "10.0.2.3")
		f.wantAdvertised(map[inet.Prefix]string{external: "E2 20 tag 0"})

		// A route that comes although ours is installed has beaten it, and there is no tie.
		f.planner.Redistribute(external, nil)
		f.planner.RedistributeKernelRoute(external, plan.KernelRoute{External: e2, KernelMetric: 20})
		f.converge()
		f.wantRoute(external, 0, "10.0.2.3")
		f.wantIdle()
	}
}
