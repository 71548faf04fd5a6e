package policy

import (
	"testing"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

var net10 = inet.PrefixFrom(10<<24, 8)

func TestEachConditionMustHold(t *testing.T) {
	r := Route{Prefix: net10, Type: Blackhole, Tag: 7, Metric: 50, Interfaces: []string{"eth0", "wg[0]"}, Table: 100, Protocol: 186}
	for name, c := range map[string]struct{ met, unmet Match }{
		"prefix":      {Match{Prefixes: route.Filter{{MaxBits: 8}}}, Match{Prefixes: route.Filter{{MaxBits: 7}}}},
		"type":        {Match{Types: []Type{Unicast, Blackhole}}, Match{Types: []Type{Unicast}}},
		"tag":         {Match{Tags: []wire.RouteTag{7}}, Match{Tags: []wire.RouteTag{0}}},
		"metric":      {Match{Metrics: []MetricRange{{0, 1}, {50, 50}}}, Match{Metrics: []MetricRange{{0, 49}, {51, 99}}}},
		"glob":        {Match{Interfaces: []string{"wg*"}}, Match{Interfaces: []string{"eth"}}},
		"odd name":    {Match{Interfaces: []string{"wg[0]"}}, Match{Interfaces: []string{"wg0"}}},
		"table":       {Match{Tables: []kernel.Table{100}}, Match{Tables: []kernel.Table{kernel.MainTable}}},
		"protocol":    {Match{Protocols: []kernel.Protocol{186}}, Match{Protocols: []kernel.Protocol{4}}},
		"two at once": {Match{Tags: []wire.RouteTag{7}, Types: []Type{Blackhole}}, Match{Tags: []wire.RouteTag{7}, Types: []Type{Unicast}}},
	} {
		if _, permitted := (Rules{{Match: c.met}}).Decide(&r); !permitted {
			t.Errorf("%s: %+v does not match", name, c.met)
		}
		if _, permitted := (Rules{{Match: c.unmet}}).Decide(&r); permitted {
			t.Errorf("%s: %+v matches", name, c.unmet)
		}
	}
}

func TestFirstMatchDecides(t *testing.T) {
	rules := Rules{
		{Deny: true, Match: Match{Tags: []wire.RouteTag{1}}},
		{Match: Match{Tags: []wire.RouteTag{1, 2}}, Set: Set{KernelMetric: 5}},
		{Set: Set{KernelMetric: 6}},
	}
	for tag, want := range map[wire.RouteTag]kernel.Metric{1: 0, 2: 5, 3: 6} {
		if set, permitted := rules.Decide(&Route{Tag: tag}); set.KernelMetric != want || permitted != (want != 0) {
			t.Errorf("tag %d: got %+v, %v", tag, set, permitted)
		}
	}
	if rules.PermitsAll() || rules[1:2].PermitsAll() || !rules[1:].PermitsAll() || !Rules(nil).PermitsAll() {
		t.Error("only the last two rules together, or none, permit all")
	}
}

func TestSetOverridesOnlyWhatItNames(t *testing.T) {
	defaults := route.External{Metric: 20, Type2: true, Tag: 9, Gateway: 1}
	for want, set := range map[route.External]Set{
		defaults:     {},
		{Gateway: 1}: {Metric: new(wire.Metric), Type2: new(bool), Tag: new(wire.RouteTag)},
		{Metric: wire.Infinity - 1, Type2: true, Tag: 9}: {MetricFromKernel: true, NoForwardingAddress: true},
	} {
		if got := set.Apply(defaults, &Route{Metric: 1 << 31}); got != want {
			t.Errorf("%+v gives %+v, want %+v", set, got, want)
		}
	}
}

func TestImportSeesTheTypeTwoMetricAndEveryNextHop(t *testing.T) {
	imports := Import{
		Rules:     Rules{{Match: Match{Metrics: []MetricRange{{20, 20}}, Interfaces: []string{"b"}}, Set: Set{KernelMetric: 200}}},
		LinkNames: map[ospf.LinkID]string{1: "a", 2: "b"},
	}
	r := route.Route{Path: route.Path{Kind: route.External2, Cost: 10, Type2Cost: 20, NextHops: []route.NextHop{{Link: 1}, {Link: 2}}}}
	if metric, installed := imports.Decide(r, 0); metric != 200 || !installed {
		t.Errorf("got %d, %v", metric, installed)
	}
	r.Kind = route.External1
	if _, installed := imports.Decide(r, 0); installed {
		t.Error("a type 1 route of cost 10 matches")
	}
}
