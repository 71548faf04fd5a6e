package report

import (
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/paths"
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// TEDs returns the traffic-engineering database of each area. groups names the administrative groups.
func TEDs(view *plan.View, groups map[string]uint8) []api.TED {
	return convert.Each(view.Areas, func(area plan.Area) api.TED { return paths.Export(area, groups) })
}

// QoSSnapshot is the QoS table and the classes' routes at one moment.
type QoSSnapshot struct {
	igp  RouteSnapshot
	view *plan.View
	file *config.Config
	// classRoutes has a map for each class of the file. All prefixes of an exit
	// share their class route, so the prefixes are filled in later, outside the main loop.
	classRoutes []map[route.ExitID]api.ClassRoute
}

// SnapshotQoS must be called in the Planner's goroutine.
func SnapshotQoS(planner *plan.Planner, file *config.Config, names map[ospf.LinkID]string) QoSSnapshot {
	s := QoSSnapshot{igp: SnapshotRoutes(planner, names), view: planner.View(), file: file}
	for _, class := range file.Classes {
		s.classRoutes = append(s.classRoutes, classRoutesByExit(planner, class.Class, names))
	}
	return s
}

func classRoutesByExit(planner *plan.Planner, class te.Class, names linkNames) map[route.ExitID]api.ClassRoute {
	routes := make(map[route.ExitID]api.ClassRoute)
	for exit := range planner.Calculator().Exits() {
		found := planner.ClassRoute(exit, class)
		if len(found.NextHops) == 0 {
			continue
		}
		hops := convert.Each(found.NextHops, names.nextHop)
		if len(hops) > 1 {
			for i := range hops {
				hops[i].Weight = int(found.Weights[i])
			}
		}
		routes[exit.ID] = api.ClassRoute{Hops: found.Hops, Bottleneck: api.BitRate(found.Bandwidth), NextHops: hops}
	}
	return routes
}

// QoS returns the QoS table and the routes of each class.
func (s QoSSnapshot) QoS() api.QoS {
	shown := api.QoS{Table: []api.QoSEntry{}, Classes: []api.QoSClass{}}
	for _, area := range s.view.Precomputed {
		shown.Table = append(shown.Table, qosTable(area, s.igp.names)...)
	}
	for i, class := range s.file.Classes {
		shown.Classes = append(shown.Classes, api.QoSClass{
			Name:   class.Name,
			Class:  paths.ShowClass(class.Class),
			Table:  uint32(s.file.Kernel.ClassTables) + uint32(class.DSCP),
			Routes: s.routesOfClass(s.classRoutes[i]),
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
	}
	return shown
}

func (s QoSSnapshot) routesOfClass(byExit map[route.ExitID]api.ClassRoute) []api.ClassRoute {
	routes := []api.ClassRoute{}
	for r := range s.igp.routes {
		classRoute, exists := byExit[r.Exit]
		if exists && s.igp.withheld[r.Prefix] == "" {
			classRoute.Prefix = r.Prefix.Std()
			routes = append(routes, classRoute)
		}
	}
	return routes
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
