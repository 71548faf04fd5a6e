package qosroute

import (
	"slices"

	"ospfte/te"
)

// ClassRoutes are one router's hop-by-hop routes for one QoS class in one area.
//
// They cannot loop, because the next router on a class path has a class path that is one hop
// shorter. For that to hold, a path transits only routers that run the same class and see the same
// destination. The last router need not run the class: it delivers the packet, or sends it out of
// the area.
type ClassRoutes struct {
	ted       *te.TED
	bandwidth te.Bandwidth

	// intraArea is for destinations inside the area.
	intraArea *Table
	// outOfArea is for inter-area and external destinations. Its paths transit no ABR, because an
	// ABR has other routes to those destinations and might prefer one that leads back.
	outOfArea *Table
}

// ForClass computes the routes of a class from a source router.
func ForClass(ted *te.TED, source te.NodeID, class te.Class) *ClassRoutes {
	runsClass := func(node te.NodeID) bool {
		return slices.Contains(ted.Nodes[node].Classes, class)
	}
	intraArea := Precompute(ted, source, Limits{Transit: runsClass})

	outOfArea := intraArea
	hasABR := slices.ContainsFunc(ted.Nodes, func(node te.Node) bool { return node.Border })
	if hasABR {
		outOfArea = Precompute(ted, source, Limits{
			Transit: func(node te.NodeID) bool { return runsClass(node) && !ted.Nodes[node].Border },
		})
	}

	return &ClassRoutes{ted: ted, bandwidth: class.Bandwidth, intraArea: intraArea, outOfArea: outOfArea}
}

// ClassRoute is the route of a class to one destination. If it has no first hops there is no class
// route, and packets follow the IGP route.
type ClassRoute struct {
	Hops      int
	Bandwidth te.Bandwidth
	FirstHops []FirstHop
}

// ToPrefix returns the route to a network inside the area.
func (c *ClassRoutes) ToPrefix(prefix te.Prefix) ClassRoute {
	return c.route(c.intraArea, c.ted.StubsOf(prefix))
}

// ToGate returns the route to an exit ABR or ASBR, for the destinations that only it advertises.
func (c *ClassRoutes) ToGate(id te.RouterID) ClassRoute {
	exit, known := c.ted.Router(id)
	if !known {
		return ClassRoute{}
	}
	return c.route(c.outOfArea, []te.Stub{{Router: exit, Bandwidth: te.Unlimited}})
}

func (c *ClassRoutes) route(table *Table, destinations []te.Stub) ClassRoute {
	entries := LookupStubs(table, destinations, c.bandwidth)
	if len(entries) == 0 {
		return ClassRoute{}
	}
	return ClassRoute{
		Hops:      entries[0].Hops,
		Bandwidth: entries[0].Bandwidth,
		FirstHops: table.FirstHops(entries...),
	}
}
