package redistribute

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
)

// advertiseDefault advertises the default route as the best of the routes that it depends on says.
func (r *Redistributor) advertiseDefault() {
	settings := r.selection.defaultRoute
	switch {
	case len(r.conditions.routes) > 0:
		best := slices.MinFunc(slices.Collect(maps.Keys(r.conditions.counts)), compareDefaults)
		r.planner.RedistributeKernelRoute(defaultPrefix, best)
	case settings.Always:
		external := settings.External
		external.Unbacked = true
		r.planner.Redistribute(defaultPrefix, &external)
	default:
		r.planner.Redistribute(defaultPrefix, nil)
	}
}

// compareDefaults puts first the advertisement that other routers would prefer. The rest of the
// order only makes the choice independent of map order.
func compareDefaults(a, b plan.KernelRoute) int {
	return cmp.Or(
		convert.FalseFirst(a.Type2, b.Type2),
		cmp.Compare(a.Metric, b.Metric),
		convert.FalseFirst(a.Unbacked, b.Unbacked),
		convert.FalseFirst(a.NotInTable, b.NotInTable),
		cmp.Compare(a.KernelMetric, b.KernelMetric),
		cmp.Compare(a.Tag, b.Tag),
		cmp.Compare(a.Gateway, b.Gateway),
	)
}
