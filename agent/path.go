package agent

import (
	"context"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
	"ospfte/agent/tunnel"
	"ospfte/ospf/inet"
)

// Path finds a path: in the QoS table, by an objective and constraints, or by
// asking a PCE. If there is none, the error is an *api.Error with code NoPath.
func (a *Agent) Path(ctx context.Context, request api.PathRequest) (api.Path, error) {
	query, err := pathquery.Check(request)
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	services, err := a.await(ctx)
	if err != nil {
		return api.Path{}, err
	}
	network, err := fromLoop(ctx, a, func(l *mainLoop) *paths.Network { return l.networkTo(inet.AddrFrom(query.To)) })
	if err != nil {
		return api.Path{}, err
	}
	if request.PCE {
		return services.pcc.Path(ctx, network, query)
	}
	return network.Find(query)
}

// Paths is Path for a set of demands that share the network.
func (a *Agent) Paths(ctx context.Context, request api.SetRequest) (api.PathSet, error) {
	services, err := a.await(ctx)
	if err != nil {
		return api.PathSet{}, err
	}
	network, err := fromLoop(ctx, a, (*mainLoop).network)
	if err != nil {
		return api.PathSet{}, err
	}
	if request.PCE {
		return services.pcc.Paths(ctx, network, request)
	}
	return network.FindSet(request)
}

// routeFromPCE answers the head end's request for a tunnel's route.
func (a *Agent) routeFromPCE(ctx context.Context, request tunnel.Question) tunnel.Answer {
	services, err := a.await(ctx)
	if err != nil {
		return tunnel.Answer{Ticket: request.Ticket, Err: err}
	}
	network, err := fromLoop(ctx, a, (*mainLoop).network)
	if err != nil {
		return tunnel.Answer{Ticket: request.Ticket, Err: err}
	}
	return services.pcc.TunnelRoute(ctx, network, request)
}

// network returns a snapshot to find paths in.
func (l *mainLoop) network() *paths.Network {
	return &paths.Network{
		Self:   inet.Addr(l.routerID),
		View:   l.services.pipeline.Planner.View(),
		Table:  l.config.QoS,
		Groups: l.config.Groups,
	}
}

// networkTo is network for a single path, whose segments are wanted too. It includes the IGP route to
// the destination, which tells where a path to another area or AS leaves this one.
func (l *mainLoop) networkTo(destination inet.Addr) *paths.Network {
	network := l.network()
	network.Plain, _ = l.services.pipeline.Planner.Calculator().Lookup(destination)
	if running := l.services.pipeline.Config(); running.Plan.SR.Enabled {
		network.Pinning = &paths.Pinning{
			MSD:         running.Plan.SR.MSD,
			LinkNames:   running.LinkNames,
			IPOnlyLinks: running.Plan.IPOnlyLinks,
		}
	}
	return network
}
