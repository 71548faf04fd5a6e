package agent

import (
	"context"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/paths"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// TED returns the traffic-engineering database of each area.
func (a *Agent) TED(ctx context.Context) ([]api.TED, error) {
	var (
		view   *plan.View
		groups map[string]uint8
	)
	if err := a.inController(ctx, func(c *controller) { view, groups = c.planner.View(), c.config.Groups }); err != nil {
		return nil, err
	}
	return convert.Each(view.Areas, func(area plan.Area) api.TED { return paths.Export(area, groups) }), nil
}

func (a *Agent) qosByQuery(ctx context.Context, query url.Values) (api.QoS, error) {
	if !query.Has("to") {
		return a.QoS(ctx)
	}
	to, err := inet.ParseAddr(query.Get("to"))
	if err != nil {
		return api.QoS{}, apierror.BadRequest(err)
	}
	return a.QoSTo(ctx, to.Std())
}

// QoSTo is QoS for the destination that an address belongs to.
func (a *Agent) QoSTo(ctx context.Context, to netip.Addr) (api.QoS, error) {
	shown, err := a.QoS(ctx)
	if err != nil {
		return shown, err
	}
	teds, routers := a.view.Load().TEDs(), make(map[netip.Addr]bool)
	for i, ends := range te.LocateAmong(teds, inet.AddrFrom(to)) {
		for _, end := range ends {
			routers[teds[i].Nodes[end.Router].ID.Std()] = true
		}
	}
	shown.Table = slices.DeleteFunc(shown.Table, func(entry api.QoSEntry) bool { return !routers[entry.Router] })
	for i, class := range shown.Classes {
		shown.Classes[i].Routes = slices.DeleteFunc(class.Routes, func(r api.ClassRoute) bool { return !r.Prefix.Contains(to) })
	}
	return shown, nil
}

// QoS returns the QoS table and the routes of each class.
func (a *Agent) QoS(ctx context.Context) (api.QoS, error) {
	var (
		view     *plan.View
		settings *config.Config
		byExit   []map[route.ExitID]api.ClassRoute // for each class
	)
	table, withholds, err := a.routingTable(ctx, func(c *controller) {
		view, settings = c.planner.View(), c.config
		byExit = convert.Each(settings.Classes, c.classRoutesByExit)
	})
	if err != nil {
		return api.QoS{}, err
	}
	shown := api.QoS{Table: []api.QoSEntry{}, Classes: []api.QoSClass{}}
	for _, area := range view.Precomputed {
		shown.Table = append(shown.Table, a.showQoSTable(area)...)
	}
	for i, class := range settings.Classes {
		routes := []api.ClassRoute{}
		for r := range table {
			if classRoute, has := byExit[i][r.Exit]; has && withholds[r.Prefix] == "" {
				classRoute.Prefix = r.Prefix.Std()
				routes = append(routes, classRoute)
			}
		}
		shown.Classes = append(shown.Classes, api.QoSClass{
			Name: class.Name, Class: paths.ShowClass(class.Class), Table: uint32(settings.Kernel.ClassTables) + uint32(class.DSCP), Routes: routes,
		})
	}
	return shown, nil
}

func (c *controller) classRoutesByExit(class config.Class) map[route.ExitID]api.ClassRoute {
	routes := make(map[route.ExitID]api.ClassRoute)
	for exit := range c.planner.Calculator().Exits() {
		found := c.planner.ClassRoute(exit, class.Class)
		if len(found.NextHops) == 0 {
			continue
		}
		hops := c.showHops(found.NextHops)
		for i := 0; i < len(hops) && len(hops) > 1; i++ {
			hops[i].Weight = int(found.Weights[i])
		}
		routes[exit.ID] = api.ClassRoute{Hops: found.Hops, Bottleneck: api.BitRate(found.Bandwidth), NextHops: hops}
	}
	return routes
}

func (a *Agent) showQoSTable(area plan.Precomputed) []api.QoSEntry {
	var entries []api.QoSEntry
	names := a.setup.Load().LinkNames
	for id, node := range area.TED.Nodes {
		if node.Network || te.NodeID(id) == area.Self {
			continue
		}
		for _, entry := range area.Table.Entries(te.NodeID(id)) {
			entries = append(entries, api.QoSEntry{
				Area: convert.Dotted(area.TED.Area), Router: node.ID.Std(), Hops: entry.Hops, Bandwidth: api.BitRate(entry.Bandwidth),
				NextHops: convert.Each(area.Table.FirstHops(entry), func(hop qosroute.FirstHop) api.NextHop {
					return api.NextHop{Interface: names[area.Attachments[hop.Link].Link], Gateway: convert.Optional(hop.Gateway)}
				}),
			})
		}
	}
	return entries
}

// PCEP returns the PCEP sessions, in both roles.
func (a *Agent) PCEP(ctx context.Context) ([]api.PCEPSession, error) {
	if err := a.await(ctx); err != nil {
		return nil, err
	}
	sessions := convert.Each(a.pcep.client.Load().Sessions(), func(s pcep.Status) api.PCEPSession { return showSession("pcc", s, s.Peer) })
	if server := a.pcep.server.Load(); server != nil {
		for _, s := range server.Sessions() {
			sessions = append(sessions, showSession("pce", s, s.Local))
		}
	}
	return sessions, nil
}

func showSession(role string, s pcep.Status, pce pcep.Open) api.PCEPSession {
	shown := api.PCEPSession{
		Role: role, Peer: s.Address, State: "down", InState: seconds(time.Since(s.Since).Round(time.Second)),
		Keepalive: seconds(s.Local.Keepalive), DeadTimer: seconds(s.Peer.DeadTimer), Objectives: convert.Each(pce.Objectives, te.Objective.String),
		Requests: s.Requests, Paths: s.Paths, NoPaths: s.NoPaths, Errors: s.Errors, LastError: s.LastError,
		Cancelled: s.Cancelled, Overloaded: s.Overloaded, Discovered: s.Discovered, Security: s.Security,
	}
	if s.Up {
		shown.State = "up"
	} else if s.Opening {
		shown.State = "opening"
	}
	if s.Requests > 0 {
		shown.LastRequest = s.LastRequest.String()
	}
	return shown
}
