package redistribute

import (
	"maps"
	"slices"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf/inet"
)

// subnets compares the links' addresses with the connected routes in the table of our routes. An address
// does not imply such a route: it may be "noprefixroute" or on a loopback, the route may have been
// deleted, and the kernel adds it only to the main table or a VRF's.
type subnets struct {
	links    []kernel.Link
	routes   map[inet.Prefix]struct{} // nil until the table has been read
	unrouted map[inet.Prefix]bool     // the subnets of links that are up, and have no route

	// linkDown are the connected routes that the kernel uses although their link has no carrier.
	linkDown map[inet.Prefix]kernel.DetailedRoute
	warned   map[kernel.LinkIndex]bool

	table        kernel.Table // that is watched
	own          kernel.Protocol
	stopWatching func()
}

func newSubnets() subnets {
	return subnets{
		linkDown:     make(map[inet.Prefix]kernel.DetailedRoute),
		warned:       make(map[kernel.LinkIndex]bool),
		stopWatching: func() {},
	}
}

// watchSubnets follows the connected routes in the table of our routes.
func (r *Redistributor) watchSubnets(options *kernel.Options) {
	s := &r.subnets
	if s.table == options.Table && s.own == options.Protocol {
		return
	}
	s.table = options.Table
	s.own = options.Protocol
	s.stopWatching()
	s.stopWatching = r.watch(nil, kernel.RouteSelector{
		Own:            s.own,
		Tables:         []kernel.Table{s.table},
		Connected:      true,
		LinkDown:       true,
		Wanted:         func(kernel.DetailedRoute) bool { return true },
		IgnoresNextHop: true,
	})
}

func (s *subnets) apply(batch Batch) {
	if batch.complete {
		s.routes = make(map[inet.Prefix]struct{})
		clear(s.linkDown)
	}
	for _, route := range batch.routes {
		prefix := inet.PrefixFromStd(route.Prefix)
		delete(s.routes, prefix)
		delete(s.linkDown, prefix)
		if !route.Withdrawn {
			s.routes[prefix] = struct{}{}
		}
		if route.LinkDown {
			s.linkDown[prefix] = route
		}
	}
}

// findUnrouted returns the subnets that have no route. Until the table has been read, it finds none.
func (s *subnets) findUnrouted() map[inet.Prefix]bool {
	unrouted := make(map[inet.Prefix]bool)
	if s.routes == nil {
		return unrouted
	}
	for _, link := range s.links {
		for _, address := range link.Addresses {
			subnet := inet.PrefixFromStd(address.Subnet)
			if _, routed := s.routes[subnet]; link.Up && !routed {
				unrouted[subnet] = true
			}
		}
	}
	// An address of ours has a local route, which the kernel prefers to any other.
	for _, link := range s.links {
		for _, address := range link.Addresses {
			delete(unrouted, inet.Host(inet.AddrFrom(address.Local)))
		}
	}
	return unrouted
}

// updateUnrouted tells the Planner which subnets have no route, if that has changed.
func (r *Redistributor) updateUnrouted() {
	unrouted := r.subnets.findUnrouted()
	if maps.Equal(unrouted, r.subnets.unrouted) {
		return
	}
	r.subnets.unrouted = unrouted
	r.planner.SetUnrouted(slices.Collect(maps.Keys(unrouted)))
	r.advertise(slices.Collect(maps.Keys(r.connected)))
}

// WarnOfBlockedDetours warns, once for each link, if its connected route beats one of ours although it
// has no carrier. Call it after the Planner has advanced.
func (r *Redistributor) WarnOfBlockedDetours(log zerolog.Logger) {
	s := &r.subnets
	for prefix, route := range s.linkDown {
		if s.warned[route.Link] {
			continue
		}
		ours, installed := r.planner.InstalledMetric(prefix)
		if !installed || ours < route.Metric {
			continue
		}
		index := slices.IndexFunc(s.links, func(link kernel.Link) bool { return link.Index == route.Link })
		if index < 0 {
			continue // the link is another agent's, or is yet to be reported
		}
		s.warned[route.Link] = true
		log.Warn().Str("interface", s.links[index].Name).Stringer("prefix", prefix).Msg(
			"the kernel prefers a link without carrier to our detour; " +
				"run: sysctl net.ipv4.conf.all.ignore_routes_with_linkdown=1")
	}
}
