package report

import (
	"iter"
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te/sr"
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
	dryRun   bool
	// forwarding is empty without segment routing or a local delay.
	forwarding map[route.ExitID]plan.Forwarding
}

// SnapshotRoutes must be called in the Planner's goroutine.
func SnapshotRoutes(planner *plan.Planner, config *effective.Config) RouteSnapshot {
	s := RouteSnapshot{
		routes:     planner.Calculator().Routes(),
		withheld:   planner.Withholdings(),
		names:      config.LinkNames,
		dryRun:     srState(config.SR) == api.SRDryRun,
		forwarding: make(map[route.ExitID]plan.Forwarding),
	}
	for exit := range planner.Calculator().Exits() {
		if forwarding := planner.Forwarding(exit.ID); len(forwarding.Paths) > 0 {
			s.forwarding[exit.ID] = forwarding
		}
	}
	return s
}

// RouteTo returns the most specific route to an address, if there is one.
func (s RouteSnapshot) RouteTo(to netip.Addr) (api.Route, bool) {
	var best route.Route
	address := inet.AddrFrom(to)
	for r := range s.routes {
		// Of the prefixes that contain one address, the longer come later.
		if r.Kind != route.Unreachable && r.Prefix.Contains(address) {
			best = r
		}
	}
	return s.oneRoute(best), to.Unmap().Is4() && best.Kind != route.Unreachable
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

	forwarding, exists := s.forwarding[r.Exit]
	if !exists || shown.Withheld != "" {
		return shown
	}
	shown.Forwarding = s.names.forwarding(forwarding)
	if followsNextHops(forwarding) {
		shown.Paths = nil
	}
	shown.DryRun = s.dryRun
	if !s.dryRun && forwarding.Backup.Hop != r.Alternate {
		shown.Alternate = nil // the kernel does not have it
	}
	return shown
}

// followsNextHops reports whether packets take the next hops of SPF, as plain IP.
func followsNextHops(f plan.Forwarding) bool {
	labelled := slices.ContainsFunc(f.Paths, func(list sr.List) bool { return len(list.Segments) > 0 })
	return !labelled && !f.Temporary && !f.Delayed
}
