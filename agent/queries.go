package agent

import (
	"context"
	"fmt"
	"iter"
	"net/netip"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/report"
	"ospfte/agent/internal/tunnelstore"
	"ospfte/agent/plan"
	"ospfte/te/sr"
)

// Status returns a summary of the agent.
func (a *Agent) Status(ctx context.Context) (api.Status, error) {
	services, err := a.await(ctx)
	if err != nil {
		return api.Status{}, err
	}
	return services.reporter.Status()
}

// Neighbors returns the neighbors, and the routers that cannot become one.
func (a *Agent) Neighbors(ctx context.Context) ([]api.Neighbor, error) {
	services, err := a.await(ctx)
	if err != nil {
		return nil, err
	}
	return services.reporter.Neighbors()
}

// Interfaces returns the configured interfaces, also those that are not running.
func (a *Agent) Interfaces(ctx context.Context) ([]api.Interface, error) {
	services, err := a.await(ctx)
	if err != nil {
		return nil, err
	}
	return services.reporter.Interfaces()
}

// Database returns the link-state database as it is now, in order.
func (a *Agent) Database(ctx context.Context) (iter.Seq[api.LSA], error) {
	services, err := a.await(ctx)
	if err != nil {
		return nil, err
	}
	return services.reporter.Database()
}

// Routes returns the IGP routes as they are now, in order.
func (a *Agent) Routes(ctx context.Context) (iter.Seq[api.Route], error) {
	snapshot, err := a.snapshotRoutes(ctx)
	if err != nil {
		return nil, err
	}
	return snapshot.Routes, nil
}

// RouteTo returns the IGP route that an address takes. If there is none, the error is an *api.Error
// with code NotFound.
func (a *Agent) RouteTo(ctx context.Context, to netip.Addr) (api.Route, error) {
	snapshot, err := a.snapshotRoutes(ctx)
	if err != nil {
		return api.Route{}, err
	}
	found, exists := snapshot.RouteTo(to)
	if !exists {
		return api.Route{}, apierror.NotFound("OSPF has no route to %v", to)
	}
	return found, nil
}

func (a *Agent) snapshotRoutes(ctx context.Context) (report.RouteSnapshot, error) {
	return fromLoop(ctx, a, func(l *mainLoop) report.RouteSnapshot {
		return report.SnapshotRoutes(l.services.pipeline.Planner, l.services.pipeline.Config())
	})
}

// SR returns the state of segment routing, with the nodes and SIDs that a filter selects.
func (a *Agent) SR(ctx context.Context, filter api.SRFilter) (api.SR, error) {
	snapshot, err := fromLoop(ctx, a, func(l *mainLoop) report.SRSnapshot {
		return report.SnapshotSR(l.services.pipeline)
	})
	if err != nil {
		return api.SR{}, err
	}
	return snapshot.SR(filter), nil
}

// TED returns the traffic-engineering database of each area.
func (a *Agent) TED(ctx context.Context) ([]api.TED, error) {
	var (
		view   *plan.View
		domain *sr.Domain
		groups map[string]uint8
	)
	err := a.inLoop(ctx, func(l *mainLoop) {
		view = l.services.pipeline.Planner.View()
		domain = l.services.pipeline.Planner.SRDomain()
		groups = l.config.Groups
	})
	if err != nil {
		return nil, err
	}
	return report.TEDs(view, domain, groups), nil
}

// QoS returns the QoS table and the routes of each class.
func (a *Agent) QoS(ctx context.Context) (api.QoS, error) {
	snapshot, err := a.snapshotQoS(ctx)
	if err != nil {
		return api.QoS{}, err
	}
	return snapshot.QoS(), nil
}

// QoSTo is QoS for the destination that an address belongs to.
func (a *Agent) QoSTo(ctx context.Context, to netip.Addr) (api.QoS, error) {
	snapshot, err := a.snapshotQoS(ctx)
	if err != nil {
		return api.QoS{}, err
	}
	return snapshot.QoSTo(to), nil
}

func (a *Agent) snapshotQoS(ctx context.Context) (report.QoSSnapshot, error) {
	return fromLoop(ctx, a, func(l *mainLoop) report.QoSSnapshot {
		return report.SnapshotQoS(l.services.pipeline.Planner, l.config, l.services.pipeline.Config())
	})
}

// PCEP returns the PCEP sessions, in both roles.
func (a *Agent) PCEP(ctx context.Context) ([]api.PCEPSession, error) {
	services, err := a.await(ctx)
	if err != nil {
		return nil, err
	}
	return report.PCEPSessions(services.pcc.Sessions(), services.pce.Sessions()), nil
}

// Tunnels returns the tunnels that start at this router.
func (a *Agent) Tunnels(ctx context.Context) ([]api.Tunnel, error) {
	services, err := a.await(ctx)
	if err != nil {
		return nil, err
	}
	list, err := fromLoop(ctx, a, func(l *mainLoop) tunnelstore.List { return l.tunnels.List() })
	if err != nil {
		return nil, err
	}
	return services.reporter.Tunnels(list)
}

// RSVP returns every LSP that touches this router, and what is reserved on each link.
func (a *Agent) RSVP(ctx context.Context) (api.RSVP, error) {
	services, err := a.await(ctx)
	if err != nil {
		return api.RSVP{}, err
	}
	return services.reporter.RSVP()
}

// Watch passes on each event, as a line of JSON, until ctx ends. The first says that it has begun.
func (a *Agent) Watch(ctx context.Context, take func(line []byte)) error {
	services, err := a.await(ctx)
	if err != nil {
		return err
	}
	first := fmt.Appendf(nil, `{"level":"info","router-id":"%v","time":%q,"message":"watching"}`+"\n",
		services.reporter.RouterID, time.Now().Format(time.RFC3339Nano))
	services.logs.Watch(ctx, first, take)
	return nil
}
