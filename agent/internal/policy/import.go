package policy

import (
	"slices"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// Import applies rules to the OSPF routes that are to be installed. It is a plan.ImportPolicy.
type Import struct {
	Rules     Rules
	LinkNames map[ospf.LinkID]string // may be nil unless the rules match interfaces
}

var pathTypes = [...]Type{
	route.IntraArea: IntraArea,
	route.InterArea: InterArea,
	route.External1: External1,
	route.External2: External2,
}

// Decide returns a route's kernel metric, or zero for the default one, and whether it is installed.
func (i *Import) Decide(r route.Route, tag wire.RouteTag) (kernel.Metric, bool) {
	seen := Route{Prefix: r.Prefix, Type: pathTypes[r.Kind], Tag: tag, Metric: Metric(r.Cost)}
	if r.Kind == route.External2 {
		seen.Metric = Metric(r.Type2Cost)
	}
	if i.LinkNames != nil {
		for _, hop := range r.NextHops {
			seen.Interfaces = append(seen.Interfaces, i.LinkNames[hop.Link])
		}
	}
	set, permitted := i.Rules.Decide(&seen)
	return set.KernelMetric, permitted
}

// DependsOnPath reports whether a decision can change while the prefix stays the same.
func (i *Import) DependsOnPath() bool {
	return slices.ContainsFunc(i.Rules, func(rule Rule) bool { return rule.Match.looksBeyondPrefix() })
}

// KernelMetrics lists the kernel metrics that the rules set, in order and each once.
func (rules Rules) KernelMetrics() []kernel.Metric {
	var metrics []kernel.Metric
	for _, rule := range rules {
		if rule.Set.KernelMetric != 0 {
			metrics = append(metrics, rule.Set.KernelMetric)
		}
	}
	slices.Sort(metrics)
	return slices.Compact(metrics)
}
