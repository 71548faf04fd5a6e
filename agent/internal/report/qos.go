package report

import (
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/paths"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
	"ospfte/te/sr"
)

// TEDs returns the traffic-engineering database of each area. groups names the administrative groups.
func TEDs(view *plan.View, domain *sr.Domain, groups map[string]uint8) []api.TED {
	return convert.Each(view.Areas, func(area plan.Area) api.TED {
		ted := paths.Export(area, groups)
		if advertised := domain.Area(area.TED.Area); advertised != nil {
			markSRNodes(ted.Routers, advertised)
		}
		return ted
	})
}

func markSRNodes(routers []api.Router, area *sr.Area) {
	for i := range routers {
		vertex, reached := area.Router(te.RouterID(inet.AddrFrom(routers[i].ID)))
		routers[i].SR = reached && area.Routers[vertex].RunsSR()
	}
}

// QoSSnapshot is the QoS table and the classes' routes at one moment.
type QoSSnapshot struct {
	igp  RouteSnapshot
	view *plan.View
	file *config.Config
	// classRoutes has a map for each class of the file. All prefixes of an exit
	// share their class route, so the prefixes are filled in later, outside the main loop.
	classRoutes []map[route.ExitID]plan.ClassRoute
}

// SnapshotQoS must be called in the Planner's goroutine.
func SnapshotQoS(planner *plan.Planner, file *config.Config, running *effective.Config) QoSSnapshot {
	s := QoSSnapshot{igp: SnapshotRoutes(planner, running), view: planner.View(), file: file}
	for _, class := range file.Classes {
		s.classRoutes = append(s.classRoutes, classRoutesByExit(planner, class.Class))
	}
	return s
}

// classRoutesByExit has the exits to which a class has a route, or a reason for having none.
func classRoutesByExit(planner *plan.Planner, class te.Class) map[route.ExitID]plan.ClassRoute {
	routes := make(map[route.ExitID]plan.ClassRoute)
	for exit := range planner.Calculator().Exits() {
		if found := planner.ClassRoute(exit, class); len(found.NextHops) > 0 || found.Reason != "" {
			routes[exit.ID] = found
		}
	}
	return routes
}

func (names linkNames) classRoute(prefix inet.Prefix, found plan.ClassRoute) api.ClassRoute {
	shown := api.ClassRoute{
		Prefix:     prefix.Std(),
		Hops:       found.Hops,
		Bottleneck: api.BitRate(found.Bandwidth),
		NextHops:   convert.Each(found.NextHops, names.nextHop),
		Backup:     names.backup(found.Backup),
		Protects:   failureNames(found.Protects),
		Temporary:  found.Temporary,
		Detour:     found.Detour,
	}
	if len(shown.NextHops) > 1 {
		for i := range shown.NextHops {
			shown.NextHops[i].Weight = int(found.Weights[i])
		}
	}
	for i, list := range found.Lists {
		path := names.segmentList(list)
		path.Weight = shown.NextHops[i].Weight
		shown.Paths = append(shown.Paths, path)
	}
	return shown
}

// QoS returns the QoS table and the routes of each class.
func (s QoSSnapshot) QoS() api.QoS {
	shown := api.QoS{Table: []api.QoSEntry{}, Classes: []api.QoSClass{}}
	for _, area := range s.view.Precomputed {
		shown.Table = append(shown.Table, qosTable(area, s.igp.names)...)
	}
	for i, class := range s.file.Classes {
		routes, unrouted := s.routesOfClass(s.classRoutes[i])
		shown.Classes = append(shown.Classes, api.QoSClass{
			Name:     class.Name,
			Class:    paths.ShowClass(class.Class),
			Table:    uint32(s.file.Kernel.ClassTables) + uint32(class.DSCP),
			Routes:   routes,
			Unrouted: unrouted,
		})
	}
	return shown
}

// QoSTo is QoS for the destination that an address belongs to.
func (s QoSSnapshot) QoSTo(to netip.Addr) api.QoS {
	teds := s.view.TEDs()
	delivers := make(map[netip.Addr]bool) // by router ID
	for i, stubs := range te.LocateAmong(teds, inet.AddrFrom(to)) {
		for _, stub := range stubs {
			delivers[teds[i].Nodes[stub.Router].ID.Std()] = true
		}
	}

	shown := s.QoS()
	shown.Table = slices.DeleteFunc(shown.Table, func(entry api.QoSEntry) bool { return !delivers[entry.Router] })
	for i := range shown.Classes {
		class := &shown.Classes[i]
		class.Routes = slices.DeleteFunc(class.Routes, func(r api.ClassRoute) bool { return !r.Prefix.Contains(to) })
		class.Unrouted = slices.DeleteFunc(class.Unrouted, func(u api.Unrouted) bool { return !u.Prefix.Contains(to) })
	}
	return shown
}

func (s QoSSnapshot) routesOfClass(byExit map[route.ExitID]plan.ClassRoute) ([]api.ClassRoute, []api.Unrouted) {
	routes := []api.ClassRoute{}
	var unrouted []api.Unrouted
	for r := range s.igp.routes {
		found, exists := byExit[r.Exit]
		switch {
		case !exists || s.igp.withheld[r.Prefix] != "":
		case len(found.NextHops) > 0:
			shown := s.igp.names.classRoute(r.Prefix, found)
			shown.DryRun = s.igp.dryRun && (shown.Paths != nil || shown.Backup != nil)
			routes = append(routes, shown)
		default:
			unrouted = append(unrouted, api.Unrouted{Prefix: r.Prefix.Std(), Reason: found.Reason})
		}
	}
	return routes, unrouted
}

// qosTable lists an area's entries for all other routers.
func qosTable(area plan.Precomputed, names linkNames) []api.QoSEntry {
	firstHop := func(hop qosroute.FirstHop) api.NextHop {
		return names.nextHop(route.NextHop{Link: area.Attachments[hop.Link].Link, Gateway: hop.Gateway})
	}
	var entries []api.QoSEntry
	for index, node := range area.TED.Nodes {
		id := te.NodeID(index)
		if node.Network || id == area.Self {
			continue
		}
		for _, entry := range area.Table.Entries(id) {
			entries = append(entries, api.QoSEntry{
				Area:      convert.Dotted(area.TED.Area),
				Router:    node.ID.Std(),
				Hops:      entry.Hops,
				Bandwidth: api.BitRate(entry.Bandwidth),
				NextHops:  convert.Each(area.Table.FirstHops(entry), firstHop),
			})
		}
	}
	return entries
}
