package agent

import (
	"context"
	"fmt"

	"ospfte/agent/api"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

type pathQuery struct {
	to        inet.Addr
	bandwidth te.Bandwidth
	objective te.Objective
}

// Path finds a path from this router: in the QoS table, by an objective, or by
// asking a PCE. If there is none, the error is an *api.Error with code NoPath.
func (a *Agent) Path(ctx context.Context, request api.PathRequest) (api.Path, error) {
	query := pathQuery{to: inet.AddrFrom(request.To), bandwidth: te.Bandwidth(request.Bandwidth)}
	if query.to == 0 {
		return api.Path{}, &api.Error{Code: api.BadRequest, Message: "the destination must be an IPv4 address"}
	}
	if request.Objective != "" {
		var err error
		if query.objective, err = te.ParseObjective(request.Objective); err != nil {
			return api.Path{}, &api.Error{Code: api.BadRequest, Message: err.Error()}
		}
	}
	if err := a.await(ctx); err != nil {
		return api.Path{}, err
	}
	if request.PCE {
		return a.pathFromPCE(ctx, query)
	}
	return a.localPath(ctx, query)
}

func noPath(message string) error { return &api.Error{Code: api.NoPath, Message: message} }

func (a *Agent) localPath(ctx context.Context, query pathQuery) (api.Path, error) {
	var (
		view  *plan.View
		plain route.Route
	)
	if err := a.inController(ctx, func(c *controller) {
		view = c.planner.View()
		plain, _ = c.planner.Calculator().Lookup(query.to)
	}); err != nil {
		return api.Path{}, err
	}
	why := "it is not in the TED, and no single router is the way out to it"
	located := te.LocateAmong(view.TEDs(), query.to)
	for i, area := range view.Areas {
		ends := pathEnds(area.TED, located[i], plain)
		if len(ends) == 0 {
			continue
		}
		request := qosroute.Request{From: area.Self, To: ends, Bandwidth: query.bandwidth, Objective: query.objective}
		if query.objective != 0 {
			if path, found := qosroute.Optimise(area.TED, request); found {
				return showPath(path, query.objective, "local"), nil
			}
		} else if entries := area.Table.LookupStubs(ends, query.bandwidth); len(entries) > 0 {
			return showPath(area.Table.Path(entries[0]), 0, "qos-table"), nil
		}
		why, request.Bandwidth, request.Objective = "no chain of TE links leads there", 0, te.MaximumBandwidth
		if widest, found := qosroute.Optimise(area.TED, request); found {
			why = fmt.Sprintf("%v is wanted, and the widest path has %v", query.bandwidth, widest.Bottleneck)
		}
	}
	return api.Path{}, noPath(fmt.Sprintf("no path to %v: %s", query.to, why))
}

// pathEnds returns where a path ends: at the ends found in the area or, if a
// more specific route leads beyond it, at the router by which that route leaves.
func pathEnds(ted *te.TED, ends []te.Stub, plain route.Route) []te.Stub {
	if plain.Kind <= route.IntraArea || len(ends) > 0 && ends[0].Prefix.Bits() >= plain.Prefix.Bits() {
		return ends
	}
	if gate, known := ted.Router(plain.Gate); known && plain.Area == ted.Area {
		return []te.Stub{{Prefix: plain.Prefix, Router: gate, Bandwidth: te.Unlimited}}
	}
	return nil
}

func (a *Agent) pathFromPCE(ctx context.Context, query pathQuery) (api.Path, error) {
	answer, err := a.pcep.client.Load().Compute(ctx, pcep.Request{
		Source: inet.Addr(a.id), Destination: query.to, Bandwidth: query.bandwidth,
		Objective: query.objective, ObjectiveRequired: query.objective != 0, SupplyObjective: true,
	})
	if err != nil {
		return api.Path{}, err
	}
	if !answer.Found {
		return api.Path{}, noPath(fmt.Sprintf("no path to %v: the PCE at %v says that %v", query.to, answer.PCE, answer.NoPath))
	}
	addresses := converted(answer.Route, func(hop pcep.Hop) te.Addr { return hop.Address })
	for _, area := range a.view.Load().Areas {
		if path, known := qosroute.Follow(area.TED, area.Self, addresses); known {
			return showPath(path, answer.Objective, answer.PCE.String()), nil
		}
	}
	// A PCE may know more of the network than we do.
	unverified := showPath(qosroute.Path{Route: addresses}, answer.Objective, answer.PCE.String())
	unverified.Verified = false
	return unverified, nil
}

func showPath(path qosroute.Path, objective te.Objective, computedBy string) api.Path {
	shown := api.Path{
		Hops: len(path.Route), Route: converted(path.Route, te.Addr.Std), Cost: uint64(path.TECost), Load: path.Load,
		ComputedBy: computedBy, Verified: true,
	}
	if shown.Hops > 0 {
		shown.Bottleneck = api.BitRate(path.Bottleneck)
	}
	if objective != 0 {
		shown.Objective = objective.String()
	}
	return shown
}
