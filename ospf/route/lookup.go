package route

import (
	"iter"
	"maps"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// maxPrefixLength is the length of a host route, where a longest-match lookup starts.
const maxPrefixLength = 32

// Route is a prefix and its path. Unlike in an Exit, the path has its full cost.
type Route struct {
	Binding
	Path
	ASBR wire.RouterID // of an external route, the advertising router of the preferred LSA; otherwise zero
}

// route returns what all routes of an Exit have in common.
func (e *exitEntry) route() Route {
	r := Route{Binding: Binding{Exit: e.ID}, Path: e.Path}
	if e.Kind == External1 || e.Kind == External2 {
		r.ASBR = e.selected.router
	}
	return r
}

// RouteTo returns the route to exactly this prefix as of the last Advance. It may be unreachable.
func (c *Calculator) RouteTo(prefix inet.Prefix) Route {
	var r Route
	if dest, exists := c.table.destinations[prefix]; exists {
		r = c.table.exits[dest.exit].route()
		r.Path = r.plus(dest.baseMetric)
	}
	r.Prefix = prefix
	return r
}

// Reaches reports whether the last SPF found an intra-area path to a router in the given area.
func (c *Calculator) Reaches(area wire.AreaID, id wire.RouterID) bool {
	return c.treeOf(area).router(id) != nil
}

// Exits yields every Exit (shared routing table entry) as of the last Advance.
func (c *Calculator) Exits() iter.Seq[Exit] {
	return func(yield func(Exit) bool) {
		for _, entry := range c.table.exits {
			if entry == nil {
				continue
			}
			if !yield(entry.Exit) {
				return
			}
		}
	}
}

// ExitOf returns the ID of the Exit that a prefix is bound to, or zero.
func (c *Calculator) ExitOf(prefix inet.Prefix) ExitID {
	return c.table.destinations[prefix].exit
}

// PrefixCount returns how many prefixes are bound to an Exit.
func (c *Calculator) PrefixCount(id ExitID) int { return c.table.exits[id].references }

// Prefixes yields every prefix in the table, reachable or not, in no particular order.
func (c *Calculator) Prefixes() iter.Seq[inet.Prefix] {
	return maps.Keys(c.table.destinations)
}

// Routes returns a snapshot of the routing table as of the last Advance, sorted by prefix.
// Unreachable prefixes are included. The snapshot may be passed to one other goroutine.
func (c *Calculator) Routes() iter.Seq[Route] {
	type row struct {
		prefix inet.Prefix
		destination
	}
	rows := make([]row, 0, len(c.table.destinations))
	for prefix, dest := range c.table.destinations {
		rows = append(rows, row{prefix: prefix, destination: dest})
	}
	byExit := make([]Route, len(c.table.exits))
	for exit := range c.Exits() {
		byExit[exit.ID] = c.table.exits[exit.ID].route()
	}

	return func(yield func(Route) bool) {
		// Sorting here puts its cost on the goroutine that reads the snapshot.
		slices.SortFunc(rows, func(a, b row) int { return a.prefix.Compare(b.prefix) })
		for _, r := range rows {
			route := byExit[r.exit]
			route.Prefix = r.prefix
			route.Path = route.plus(r.baseMetric)
			if !yield(route) {
				return
			}
		}
	}
}

// Lookup returns the most specific reachable route to an address.
func (c *Calculator) Lookup(address inet.Addr) (Route, bool) {
	for length := maxPrefixLength; length >= 0; length-- {
		if r := c.RouteTo(inet.PrefixFrom(address, length)); r.Kind != Unreachable {
			return r, true
		}
	}
	return Route{}, false
}

// lookupInternal returns the path of the most specific intra-area or inter-area route to an address.
func (c *Calculator) lookupInternal(address inet.Addr) Path {
	for length := maxPrefixLength; length >= 0; length-- {
		prefix := inet.PrefixFrom(address, length)
		if path := c.table.pathTo(prefix); path.Kind.Internal() {
			return path
		}
	}
	return Path{}
}
