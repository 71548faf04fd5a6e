package kernel

import (
	"iter"
	"maps"
	"net/netip"
	"slices"
)

// Another owner's route may beat ours to the very same prefix, as a provider's default route beats
// the one from OSPF. The prefix then gets no class route either, and its packets all go that way.
//
// There is one exception. If that route leads to an OSPF neighbor, the neighbor's class route may
// lead back to us. So the class route stays, and nothing loops.

// overrides is what the FIB knows of the routes that beat ours. The zero value knows of none.
type overrides struct {
	// pending says that the table has not been read yet. No class route is added until it has.
	pending       bool
	routes        map[prefix]foreignChoice
	defaultMetric Metric // Options.Metric
}

// isOverridden reports whether a prefix must have no class route.
func (d *desired) isOverridden(id routeID) bool {
	if d.overrides.pending {
		return !d.hasClassRoute(id)
	}
	foreign, exists := d.overrides.routes[d.routes[id].prefix]
	if !exists {
		return false
	}
	ours, hasOwnMetric := d.metrics[id]
	if !hasOwnMetric {
		ours = d.overrides.defaultMetric
	}
	// With the same metric, ours is not installed.
	return foreign.metric <= ours && !d.neighbors.hasHop(foreign.hop)
}

// markClassRoutes marks a prefix as dirty in the tables of all classes.
func (d *desired) markClassRoutes(p prefix) {
	id, known := d.ids[p]
	for _, t := range d.tables {
		if known && t.class != Plain {
			t.dirty = append(t.dirty, id)
		}
	}
}

// neighborSet is the routers that are a next hop of any of our routes, and the links that they are on.
type neighborSet struct {
	gateways map[netip.Addr]bool
	links    map[LinkIndex]bool
	// lists is the number of lists in the hopsIndex that the set was made from.
	lists int
}

// neverRefreshed is the lists of a neighborSet whose hopsIndex has been rebuilt.
const neverRefreshed = -1

func (n *neighborSet) hasLink(link LinkIndex) bool {
	return n.links[link]
}

// hasHop reports whether the next hop of another owner's route may be a neighbor. One without an IPv4
// gateway is known only by its link.
func (n *neighborSet) hasHop(hop foreignHop) bool {
	if hop.gateway == [4]byte{} {
		return n.links[hop.link]
	}
	return n.gateways[netip.AddrFrom4(hop.gateway)]
}

// refreshNeighbors brings the neighbors up to date, and marks the class routes that depend on them.
// A router that is no next hop any more stays in the set until the next resynchronisation.
func (d *desired) refreshNeighbors() {
	if d.neighbors.lists == len(d.hops.lists) {
		return
	}
	old := d.neighbors.gateways
	d.neighbors = neighborSet{
		gateways: make(map[netip.Addr]bool),
		links:    make(map[LinkIndex]bool),
		lists:    len(d.hops.lists),
	}
	for _, list := range d.hops.lists {
		for _, hop := range list {
			if hop.Gateway.IsValid() {
				d.neighbors.gateways[hop.Gateway] = true
				d.neighbors.links[hop.Link] = true
			}
		}
	}

	if len(d.overrides.routes) == 0 || maps.Equal(old, d.neighbors.gateways) {
		return
	}
	for p := range d.ids {
		if _, exists := d.overrides.routes[p]; exists {
			d.markClassRoutes(p)
		}
	}
}

// isOnClassRoute reports whether a packet to some address of a prefix may take a class route.
func (d *desired) isOnClassRoute(destination netip.Prefix) bool {
	destination = destination.Masked()
	if !destination.IsSingleIP() && d.hasClassRouteInside(destination) {
		return true
	}

	// The longest route that covers the prefix decides.
	for covering := range coveringPrefixes(destination) {
		id, known := d.ids[covering]
		if known && d.hasClassRoute(id) {
			return true
		}
		_, isForeign := d.overrides.routes[covering]
		if isForeign || (known && d.isInstalled(id)) {
			return false
		}
	}
	return false
}

// isInsideClassRoute reports whether any class route covers a prefix, even one that a longer route hides.
func (d *desired) isInsideClassRoute(destination netip.Prefix) bool {
	for covering := range coveringPrefixes(destination) {
		if id, known := d.ids[covering]; known && d.hasClassRoute(id) {
			return true
		}
	}
	return false
}

// leavesClassPath reports whether another owner's route takes packets from a shorter class route, to
// a next hop that the class does not have.
func (d *desired) leavesClassPath(foreign prefix, to foreignHop) bool {
	id, isCovered := d.coveringRoute(foreign.std())
	if !isCovered || d.routes[id].prefix == foreign {
		return false
	}
	isSame := func(hop NextHop) bool { return foreignHopOf(hop) == to || to == foreignHop{link: hop.Link} }
	return slices.ContainsFunc(d.tables, func(t *table) bool {
		return t.class != Plain && t.installed[id] != noHops && !slices.ContainsFunc(d.primaryHops(t, id), isSame)
	})
}

// primaryHops returns the next hops that the caller has given a route in a table.
func (d *desired) primaryHops(t *table, id routeID) []NextHop {
	group := t.groups[d.routes[id].group]
	if group == nil {
		return nil
	}
	return d.hops.list(group.requested.primary)
}

func (d *desired) hasClassRouteInside(destination netip.Prefix) bool {
	for id, route := range d.routes {
		if covers(destination, route.prefix.std()) && d.hasClassRoute(routeID(id)) {
			return true
		}
	}
	return false
}

// hasClassRouteUpTo reports whether any class route is of the given length or shorter.
func (d *desired) hasClassRouteUpTo(longest int) bool {
	for _, t := range d.tables {
		for _, count := range t.routesByLength[:longest+1] {
			if t.class != Plain && count > 0 {
				return true
			}
		}
	}
	return false
}

// hasClassRoute reports whether a prefix is installed in the table of any class.
func (d *desired) hasClassRoute(id routeID) bool {
	return slices.ContainsFunc(d.tables, func(t *table) bool { return t.class != Plain && t.installed[id] != noHops })
}

// coveringRoute returns the longest plain route that we have installed and that covers a prefix.
func (d *desired) coveringRoute(destination netip.Prefix) (id routeID, exists bool) {
	plain := d.table(Plain)
	for covering := range coveringPrefixes(destination) {
		if id, known := d.ids[covering]; known && plain.installed[id] != noHops {
			return id, true
		}
	}
	return 0, false
}

// coveringPrefixes yields a prefix and all that cover it, the longest first.
func coveringPrefixes(p netip.Prefix) iter.Seq[prefix] {
	return func(yield func(prefix) bool) {
		for length := p.Bits(); length >= 0; length-- {
			if !yield(compactPrefix(netip.PrefixFrom(p.Addr(), length).Masked())) {
				return
			}
		}
	}
}
