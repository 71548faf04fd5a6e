package qosroute

import (
	"slices"

	"ospfte/te"
)

// ClassRoutes are one router's hop-by-hop routes for one class in one area.
//
// They cannot loop, because every router on a class path takes a class path
// that is one hop shorter. For that the path crosses only routers that run the
// same class and see the same destination. The last router need not run the
// class: it delivers the packet, or sends it out of the area.
type ClassRoutes struct {
	ted       *te.TED
	bandwidth te.Bandwidth
	inside    *Table
	// beyond avoids border routers too. They know other ways to what lies
	// beyond the area, and might prefer one that leads back.
	beyond *Table
}

// ForClass computes the routes of a class from a router.
func ForClass(ted *te.TED, source te.NodeID, class te.Class) *ClassRoutes {
	runs := func(node te.NodeID) bool { return slices.Contains(ted.Nodes[node].Classes, class) }
	routes := &ClassRoutes{ted: ted, bandwidth: class.Bandwidth, inside: Precompute(ted, source, Limits{Transit: runs})}
	routes.beyond = routes.inside
	if slices.ContainsFunc(ted.Nodes, func(node te.Node) bool { return node.Border }) {
		routes.beyond = Precompute(ted, source, Limits{
			Transit: func(node te.NodeID) bool { return runs(node) && !ted.Nodes[node].Border },
		})
	}
	return routes
}

// ClassRoute is the outcome for one destination. Without first hops there is
// no class route, and packets follow the plain one.
type ClassRoute struct {
	Hops      int
	Bandwidth te.Bandwidth
	FirstHops []FirstHop
}

// ToPrefix returns the route to a network inside the area.
func (c *ClassRoutes) ToPrefix(prefix te.Prefix) ClassRoute {
	return c.route(c.inside, c.ted.StubsOf(prefix))
}

// ToGate returns the route to whatever lies behind one router alone.
func (c *ClassRoutes) ToGate(id te.RouterID) ClassRoute {
	gate, known := c.ted.Router(id)
	if !known {
		return ClassRoute{}
	}
	return c.route(c.beyond, []te.Stub{{Router: gate, Bandwidth: te.Unlimited}})
}

func (c *ClassRoutes) route(table *Table, ends []te.Stub) ClassRoute {
	entries := LookupStubs(table, ends, c.bandwidth)
	if len(entries) == 0 {
		return ClassRoute{}
	}
	return ClassRoute{entries[0].Hops, entries[0].Bandwidth, table.FirstHops(entries...)}
}
