package agent

import (
	"cmp"
	"context"
	"fmt"
	"net/url"

	"ospfte/agent/api"
	"ospfte/agent/internal/paths"
	"ospfte/agent/internal/show"
	"ospfte/ospf/inet"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// Path finds a path: in the QoS table, by an objective and constraints, or by
// asking a PCE. If there is none, the error is an *api.Error with code NoPath.
func (a *Agent) Path(ctx context.Context, request api.PathRequest) (api.Path, error) {
	query, err := paths.Check(request)
	if err != nil {
		return api.Path{}, paths.BadRequest(err)
	}
	var network paths.Network
	if err := a.inController(ctx, func(c *controller) {
		network = paths.Network{View: c.planner.View(), Table: c.config.QoS, Groups: c.config.Groups}
		network.Plain, _ = c.planner.Calculator().Lookup(inet.AddrFrom(query.To))
	}); err != nil {
		return api.Path{}, err
	}
	if request.PCE {
		return a.pathFromPCE(ctx, query)
	}
	return network.Find(query)
}

func (a *Agent) pathByQuery(ctx context.Context, query url.Values) (api.Path, error) {
	request, err := paths.ParseRequest(query)
	if err != nil {
		return api.Path{}, paths.BadRequest(err)
	}
	return a.Path(ctx, request)
}

func (a *Agent) pathFromPCE(ctx context.Context, query paths.Query) (api.Path, error) {
	source := cmp.Or(inet.AddrFrom(query.From), inet.Addr(a.id))
	answer, err := a.pcep.client.Load().Compute(ctx, pcep.Request{
		Source: source, Destination: inet.AddrFrom(query.To), Bandwidth: te.Bandwidth(query.Bandwidth),
		Objective: query.Objective, ObjectiveRequired: query.Objective != 0, SupplyObjective: true,
	})
	if err != nil {
		return api.Path{}, err
	}
	if !answer.Found {
		return api.Path{}, paths.NoPath(&query, fmt.Sprintf("the PCE at %v says that %v", answer.PCE, answer.NoPath))
	}
	addresses := show.Each(answer.Route, func(hop pcep.Hop) te.Addr { return hop.Address })
	for _, ted := range a.view.Load().TEDs() {
		if from, known := ted.Owner(source); known {
			if path, known := qosroute.Follow(ted, from, addresses); known {
				return paths.Show(path, answer.Objective, answer.PCE.String()), nil
			}
		}
	}
	// A PCE may know more of the network than we do.
	unverified := paths.Show(qosroute.Path{Route: addresses}, answer.Objective, answer.PCE.String())
	unverified.Verified = false
	return unverified, nil
}
