// Package paths answers path requests of the control API from TEDs, be they
// an agent's own or read from a file.
package paths

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// Network is what paths are found in.
type Network struct {
	Self   te.Addr    // where a path starts unless told
	View   *plan.View // without precomputed tables, each request makes its own
	Table  plan.TableConfig
	Groups map[string]uint8 // the bit of each named administrative group
	Plain  route.Route      // our own route to the destination, which may lead out of the area
}

// Find answers a query. Its errors are *api.Error.
func (n *Network) Find(query pathquery.Query) (api.Path, error) {
	if err := checkNames(n.View.TEDs(), &query); err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	areas, source, destination := n.areasFor(&query), inet.AddrFrom(query.From), inet.AddrFrom(query.To)
	teds := make([]*te.TED, len(areas))
	for i := range areas {
		teds[i] = areas[i].TED
	}
	refusal := NoPath(&query, "it is not in the TED, and no single router is the way out to it")
	if source != 0 {
		refusal = NoPath(&query, fmt.Sprintf("no area has both it and a router with the address %v", source))
	}
	for i, ends := range te.LocateAmong(teds, destination) {
		request := qosroute.Request{From: areas[i].Self, To: ends, Objective: query.Objective, Measure: query.Measure}
		if from, known := teds[i].Owner(source); source != 0 && !known {
			continue
		} else if source != 0 {
			request.From = from
		}
		if request.From == areas[i].Self {
			request.To = n.beyondArea(teds[i], ends)
		}
		var err error
		if request.Constraints, err = constraintsIn(teds[i], &query, n.Groups); err != nil {
			return api.Path{}, apierror.BadRequest(err)
		} else if len(request.To) == 0 || !applyRoutes(&query, &areas[i].Area, &request) {
			continue
		}
		var path api.Path
		if path, refusal = n.findIn(areas[i], request, &query); refusal == nil {
			return path, nil
		}
	}
	return api.Path{}, refusal
}

// applyRoutes adds the waypoints, unless the area lacks one, and frees the current route.
func applyRoutes(q *pathquery.Query, area *plan.Area, request *qosroute.Request) bool {
	for _, address := range q.Via {
		node, known := area.TED.Owner(inet.AddrFrom(address))
		if request.Via = append(request.Via, node); !known {
			return false
		}
	}
	if current, known := qosroute.Follow(area.TED, request.From, convert.Each(q.Current, pathquery.HopAt)); known && len(current.Links) > 0 {
		area.TED = area.TED.Releasing(current.Links, te.Bandwidth(cmp.Or(q.CurrentBandwidth, q.Bandwidth)))
	}
	return true
}

// areasFor returns the areas as of the last precomputation if that can answer, and else as they are now.
func (n *Network) areasFor(query *pathquery.Query) []plan.Precomputed {
	if len(n.View.Precomputed) > 0 && !query.IsConstrained() && query.Algorithm != pathquery.AlgorithmOnDemand && !query.From.IsValid() && len(query.Fail) == 0 {
		return n.View.Precomputed
	}
	var areas []plan.Precomputed
	for _, area := range n.View.Areas {
		if len(query.Fail) > 0 {
			area.TED = afterFailures(area.TED, query.Fail)
		}
		areas = append(areas, plan.Precomputed{Area: area})
	}
	return areas
}

// beyondArea returns the ends found in the area or, if a more specific route
// leads beyond it, the router by which that route leaves.
func (n *Network) beyondArea(ted *te.TED, ends []te.Stub) []te.Stub {
	if n.Plain.Kind <= route.IntraArea || len(ends) > 0 && ends[0].Prefix.Bits() >= n.Plain.Prefix.Bits() {
		return ends
	}
	if gate, known := ted.Router(n.Plain.Gate); known && n.Plain.Area == ted.Area {
		return []te.Stub{{Prefix: n.Plain.Prefix, Router: gate, Bandwidth: te.Unlimited}}
	}
	return nil
}

func (n *Network) findIn(area plan.Precomputed, request qosroute.Request, query *pathquery.Query) (api.Path, *api.Error) {
	if query.IsConstrained() {
		path, err := qosroute.Optimise(area.TED, request)
		if errors.Is(err, qosroute.ErrTooHard) {
			return api.Path{}, &api.Error{Code: api.Unavailable, Message: err.Error() + "; give fewer bounds"}
		} else if err != nil {
			return api.Path{}, explain(area.TED, request, query)
		}
		return Show(path, query.Objective, "local"), nil
	}

	var finder qosroute.Finder
	limits, name := qosroute.Limits{MaxHops: n.Table.MaxHops}, query.Algorithm
	if area.Table == nil && name != pathquery.AlgorithmOnDemand {
		area = n.Table.Precompute(plan.Area{TED: area.TED, Self: request.From})
	}
	switch name {
	case pathquery.AlgorithmOnDemand:
		finder = qosroute.OnDemand(area.TED, request.From, request.Bandwidth, limits)
	case pathquery.AlgorithmQuantised:
		tree, level, exists := area.Quantised().For(request.Bandwidth)
		if !exists {
			return api.Path{}, NoPath(query, "the bandwidth is above the highest of qos.levels")
		}
		finder, request.Bandwidth = tree, level
	default:
		finder, name = area.Table, "qos-table"
	}
	entries := qosroute.LookupStubs(finder, request.To, request.Bandwidth)
	if len(entries) == 0 {
		request.Bounds[qosroute.ByHops] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(limits.MaxHops), Known: limits.MaxHops > 0}
		return api.Path{}, explain(area.TED, request, query)
	}
	if query.Spread {
		return Show(finder.Choose(entries[rand.IntN(len(entries))], rand.Float64), 0, name), nil
	}
	return Show(finder.Choose(entries[0], nil), 0, name), nil
}

// explain names the constraints that leave no path, and the most bandwidth to be had.
func explain(ted *te.TED, request qosroute.Request, query *pathquery.Query) *api.Error {
	diagnosis := qosroute.Diagnose(ted, request)
	if !diagnosis.Connected {
		return NoPath(query, "no chain of TE links leads there")
	}
	var failed []string
	for _, constraint := range diagnosis.Failed {
		failed = append(failed, string(constraint))
	}
	why := fmt.Sprintf("%v is wanted, and the widest path has %v", request.Bandwidth, diagnosis.Widest)
	if others := slices.DeleteFunc(slices.Clone(failed), func(name string) bool { return name == string(qosroute.OnBandwidth) }); len(others) > 0 {
		why = fmt.Sprintf("%s cannot be met; without that, the widest path has %v", strings.Join(others, " and "), diagnosis.Widest)
	}
	refusal := NoPath(query, why)
	refusal.Failed, refusal.Widest = failed, api.BitRate(diagnosis.Widest)
	return refusal
}

// NoPath returns the error for a query that has no path.
func NoPath(query *pathquery.Query, why string) *api.Error {
	return &api.Error{Code: api.NoPath, Message: fmt.Sprintf("no path to %v: %s", query.To, why)}
}

// Show puts a path in the terms of the API.
func Show(path qosroute.Path, objective te.Objective, computedBy string) api.Path {
	shown := api.Path{
		Hops: len(path.Route), Route: convert.Each(path.Route, te.Addr.Std), Load: path.Load, ComputedBy: computedBy, Verified: true,
		Cost: uint64(path.Costs[qosroute.ByTEMetric]), IGPCost: uint64(path.Costs[qosroute.ByIGPMetric]),
		Delay: api.Seconds(path.Costs[qosroute.ByDelay]) / 1e6,
	}
	if shown.Hops > 0 {
		shown.Bottleneck = api.BitRate(path.Bottleneck)
	}
	if objective != 0 {
		shown.Objective = objective.String()
	}
	return shown
}
