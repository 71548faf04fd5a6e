package report

import (
	"iter"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// linkNames has the name of each link.
type linkNames map[ospf.LinkID]string

func (names linkNames) nextHop(hop route.NextHop) api.NextHop {
	return api.NextHop{Interface: names[hop.Link], Gateway: convert.Optional(hop.Gateway)}
}

// RouteSnapshot is the routing table at one moment.
type RouteSnapshot struct {
	routes   iter.Seq[route.Route]
	withheld map[inet.Prefix]plan.Withheld
	names    linkNames
}

// SnapshotRoutes must be called in the Planner's goroutine.
func SnapshotRoutes(planner *plan.Planner, names map[ospf.LinkID]string) RouteSnapshot {
	return RouteSnapshot{routes: planner.Calculator().Routes(), withheld: planner.Withholdings(), names: names}
}

// Routes yields the IGP routes in order.
func (s RouteSnapshot) Routes(yield func(api.Route) bool) {
	for r := range s.routes {
		if r.Kind == route.Unreachable {
			continue
		}
		if !yield(s.oneRoute(r)) {
			return
		}
	}
}

func (s RouteSnapshot) oneRoute(r route.Route) api.Route {
	shown := api.Route{
		Prefix:    r.Prefix.Std(),
		Type:      r.Kind.String(),
		Area:      convert.Dotted(r.Area),
		Cost:      uint32(r.Cost),
		Type2Cost: uint32(r.Type2Cost),
		NextHops:  convert.Each(r.NextHops, s.names.nextHop),
		Withheld:  string(s.withheld[r.Prefix]),
	}
	if r.Alternate.Gateway != 0 {
		shown.Alternate = new(s.names.nextHop(r.Alternate))
	}
	return shown
}
