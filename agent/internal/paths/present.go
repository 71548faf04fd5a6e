package paths

import (
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/compute"
	"ospfte/agent/internal/convert"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// Values of ComputedBy. It may also be the name of an algorithm, or the address of a PCE.
const (
	computedLocally    = "local"
	computedByQoSTable = "qos-table"
)

const microsecondsPerSecond = 1e6

// Show converts a path that was measured in the local TED to the API's form.
func Show(path qosroute.Path, objective te.Objective, computedBy string) api.Path {
	shown := api.Path{
		Hops:       len(path.Route),
		Route:      convert.Each(path.Route, te.Addr.Std),
		Cost:       uint64(path.Costs[qosroute.ByTEMetric]),
		IGPCost:    uint64(path.Costs[qosroute.ByIGPMetric]),
		Delay:      api.Seconds(path.Costs[qosroute.ByDelay]) / microsecondsPerSecond,
		Load:       path.Load,
		ComputedBy: computedBy,
		Verified:   true,
	}
	if shown.Hops > 0 { // a path of no hops has no bottleneck
		shown.Bottleneck = api.BitRate(path.Bottleneck)
	}
	if objective != 0 {
		shown.Objective = objective.String()
	}
	return shown
}

// Present verifies the answer to a batch against the TED, and converts it to the API's form.
//
// For NO-PATH the error is an *api.Error. Any other error is from compute.Verify, and comes with
// the paths as the PCE states them, since the caller may accept compute.ErrUnverifiable.
func (n *Network) Present(batch pcep.Batch, answer pcc.Answer) (api.PathSet, error) {
	set := api.PathSet{ComputedBy: computedLocally}
	if answer.PCE.IsValid() {
		set.ComputedBy = answer.PCE.String()
	}
	if slices.ContainsFunc(answer.Replies, func(r pcep.Reply) bool { return !r.Found }) {
		return set, noPathInAnswer(batch, answer)
	}

	placement, err := compute.Verify(n.View.TEDs(), batch, answer.Replies)
	set.Verified = err == nil
	if !set.Verified {
		placement = qosroute.Placement{Paths: convert.Each(answer.Replies, statedPath)}
	}

	for _, path := range placement.Paths {
		shown := Show(path, answer.Objective(), set.ComputedBy)
		shown.Verified = set.Verified
		n.pinAnswer(&shown, path)
		set.Paths = append(set.Paths, shown)
		set.Objective = shown.Objective // the same for all
	}
	set.Consumption = api.BitRate(placement.Totals[qosroute.Consumption])
	set.Load = placement.Totals[qosroute.WorstLoad]
	set.Cost = uint64(placement.Totals[qosroute.TotalTECost])
	set.IGPCost = uint64(placement.Totals[qosroute.TotalIGPCost])
	return set, err
}

// statedPath returns a path with the route and the costs that a reply states.
func statedPath(reply pcep.Reply) qosroute.Path {
	path := qosroute.Path{Route: convert.Each(reply.Route, func(hop te.Hop) te.Addr { return hop.Address })}
	for _, metric := range reply.Metrics {
		measure, known := compute.MeasureOfMetric(metric.Type)
		inRange := metric.Value >= 0 && metric.Value < compute.MaxCost
		if known && !metric.Bound && inRange {
			path.Costs[measure] = qosroute.Cost(metric.Value)
		}
	}
	return path
}
