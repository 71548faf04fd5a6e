package agent

import (
	"context"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/plan"
	"ospfte/ospf/route"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// TED returns the traffic-engineering database of each area.
func (a *Agent) TED(ctx context.Context) ([]api.TED, error) {
	if err := a.await(ctx); err != nil {
		return nil, err
	}
	return converted(a.view.Load().TEDs(), showTED), nil
}

func showClass(class te.Class) api.Class {
	return api.Class{DSCP: uint8(class.DSCP), Bandwidth: api.BitRate(class.Bandwidth)}
}

func showTED(ted *te.TED) api.TED {
	shown := api.TED{Area: dotted(ted.Area), Routers: []api.Router{}, Networks: []api.Network{}, Links: []api.Link{}}
	for id, node := range ted.Nodes {
		first, end := ted.LinksFrom(te.NodeID(id))
		if node.Network {
			members := converted(ted.Links[first:end], func(link te.Link) api.Member {
				return api.Member{Router: ted.Nodes[link.To].ID.Std(), Address: link.Remote.Std()}
			})
			shown.Networks = append(shown.Networks, api.Network{ID: node.ID.Std(), Prefix: node.Prefix.Std(), Members: members})
			continue
		}
		shown.Routers = append(shown.Routers, api.Router{
			ID: node.ID.Std(), Address: optional(node.Address), Border: node.Border, Drained: node.Drained,
			Classes: converted(node.Classes, showClass),
		})
		for _, link := range ted.Links[first:end] {
			shown.Links = append(shown.Links, showLink(ted, link))
		}
	}
	shown.Stubs = converted(ted.Stubs, func(stub te.Stub) api.Stub {
		shown := api.Stub{Prefix: stub.Prefix.Std(), Router: ted.Nodes[stub.Router].ID.Std()}
		if stub.Bandwidth != te.Unlimited {
			shown.Bandwidth = new(api.BitRate(stub.Bandwidth))
		}
		return shown
	})
	return shown
}

func showLink(ted *te.TED, link te.Link) api.Link {
	shown := api.Link{
		From: ted.Nodes[link.From].ID.Std(), To: ted.Nodes[link.To].ID.Std(), MultiAccess: ted.Nodes[link.To].Network,
		Local: optional(link.Local), Remote: optional(link.Remote), IGPMetric: uint32(link.IGPMetric), TEMetric: uint32(link.TEMetric),
		Maximum: api.BitRate(link.Maximum), Reservable: api.BitRate(link.Reservable), AdminGroups: uint32(link.Groups),
	}
	for priority, bandwidth := range link.Unreserved {
		shown.Unreserved[priority] = api.BitRate(bandwidth)
	}
	return shown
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
		byExit = converted(settings.Classes, c.classRoutesByExit)
	})
	if err != nil {
		return api.QoS{}, err
	}
	shown := api.QoS{Table: []api.QoSEntry{}, Classes: []api.QoSClass{}}
	for _, area := range view.Areas {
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
			Name: class.Name, Class: showClass(class.Class), Table: uint32(settings.Kernel.ClassTables) + uint32(class.DSCP), Routes: routes,
		})
	}
	return shown, nil
}

func (c *controller) classRoutesByExit(class config.Class) map[route.ExitID]api.ClassRoute {
	routes := make(map[route.ExitID]api.ClassRoute)
	for exit := range c.planner.Calculator().Exits() {
		if found, hops := c.planner.ClassRoute(exit, class.Class); len(hops) > 0 {
			routes[exit.ID] = api.ClassRoute{Hops: found.Hops, Bottleneck: api.BitRate(found.Bandwidth), NextHops: c.showHops(hops)}
		}
	}
	return routes
}

func (a *Agent) showQoSTable(area plan.Area) []api.QoSEntry {
	var entries []api.QoSEntry
	names := a.setup.Load().Names
	for id, node := range area.TED.Nodes {
		if node.Network || te.NodeID(id) == area.Self {
			continue
		}
		for _, entry := range area.Table.Entries(te.NodeID(id)) {
			entries = append(entries, api.QoSEntry{
				Area: dotted(area.TED.Area), Router: node.ID.Std(), Hops: entry.Hops, Bandwidth: api.BitRate(entry.Bandwidth),
				NextHops: converted(area.Table.FirstHops(entry), func(hop qosroute.FirstHop) api.NextHop {
					return api.NextHop{Interface: names[area.Attachments[hop.Link].Link], Gateway: optional(hop.Gateway)}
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
	sessions := converted(a.pcep.client.Load().Sessions(), func(s pcep.Status) api.PCEPSession { return showSession("pcc", s, s.Peer) })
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
		Keepalive: seconds(s.Local.Keepalive), DeadTimer: seconds(s.Peer.DeadTimer), Objectives: converted(pce.Objectives, te.Objective.String),
		Requests: s.Requests, Paths: s.Paths, NoPaths: s.NoPaths, Errors: s.Errors, LastError: s.LastError,
	}
	if s.Up {
		shown.State = "up"
	}
	return shown
}
