package sr

import (
	"slices"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// adjacencyMatcher finds the edges of a graph that Extended Link TLVs describe. An LSA can outlive its
// link, so a TLV that matches no edge is left out.
type adjacencyMatcher struct {
	graph   *route.Graph
	matched []bool         // by edge
	sids    []AdjacencySID // of all routers so far, which share one array
}

func newAdjacencyMatcher(graph *route.Graph, hasLSAs bool) adjacencyMatcher {
	if !hasLSAs {
		return adjacencyMatcher{graph: graph}
	}
	const usualSIDsPerEdge = 2 // with and without protection
	return adjacencyMatcher{
		graph:   graph,
		matched: make([]bool, len(graph.Edges)),
		sids:    make([]AdjacencySID, 0, usualSIDsPerEdge*len(graph.Edges)),
	}
}

// match returns the Adj-SIDs of a router. Where two LSAs describe a link, the first counts (RFC 7684 3.1).
func (m *adjacencyMatcher) match(router route.VertexID, global Block, links instances[linkTLV]) []AdjacencySID {
	first := len(m.sids)
	for i := range links {
		link := &links[i].value
		edge, found := m.findEdge(router, link)
		if !found {
			edge, found = m.findUnnumberedEdge(router, link, links)
		}
		if found && !m.matched[edge] {
			m.matched[edge] = true
			m.addSIDs(edge, global, link)
		}
	}
	if len(m.sids) == first {
		return nil
	}
	return slices.Clip(m.sids[first:])
}

// findEdge returns the edge with a TLV's link type, Link ID and Link Data.
func (m *adjacencyMatcher) findEdge(router route.VertexID, link *linkTLV) (route.EdgeID, bool) {
	first, end := m.graph.EdgesFrom(router)
	for edge := first; edge < end; edge++ {
		if m.graph.Edges[edge].Data == link.data && m.hasFarEnd(edge, link) {
			return edge, true
		}
	}
	return 0, false
}

// hasFarEnd reports whether an edge has a TLV's link type and Link ID.
func (m *adjacencyMatcher) hasFarEnd(id route.EdgeID, link *linkTLV) bool {
	edge := &m.graph.Edges[id]
	farEnd := &m.graph.Vertices[edge.To]
	kind := wire.LinkPointToPoint
	if farEnd.Network {
		kind = wire.LinkTransit
	}
	return !edge.Virtual && link.kind == kind && link.id == farEnd.ID
}

// findUnnumberedEdge is for FRR, whose TLV for an unnumbered link has the borrowed address as its Link
// Data, while its Router-LSA has the interface's index. Nothing tells such links to one neighbor apart,
// so there must be only one, and only one TLV for it.
func (m *adjacencyMatcher) findUnnumberedEdge(
	router route.VertexID, link *linkTLV, all instances[linkTLV],
) (route.EdgeID, bool) {
	if link.kind != wire.LinkPointToPoint || isInterfaceIndex(link.data) {
		return 0, false
	}

	var only route.EdgeID
	count := 0
	first, end := m.graph.EdgesFrom(router)
	for edge := first; edge < end; edge++ {
		if isInterfaceIndex(m.graph.Edges[edge].Data) && m.hasFarEnd(edge, link) {
			only = edge
			count++
		}
	}
	if count != 1 {
		return 0, false
	}

	for i := range all {
		other := &all[i].value
		if other == link || !m.hasFarEnd(only, other) {
			continue
		}
		if edge, found := m.findEdge(router, other); !found || edge == only {
			return 0, false
		}
	}
	return only, true
}

func isInterfaceIndex(data te.Addr) bool {
	return wire.RouterLink{Type: wire.LinkPointToPoint, Data: data}.Unnumbered()
}

func (m *adjacencyMatcher) addSIDs(edge route.EdgeID, global Block, link *linkTLV) {
	for _, sid := range link.sids {
		// The SID of a group does not pin packets to this link.
		if sid.topology != defaultTopology || sid.flags&adjacencyGroup != 0 {
			continue
		}
		label, hasLabel := sid.value.label(global)
		neighbor, hasNeighbor := m.findNeighbor(edge, sid.neighbor)
		if hasLabel && hasNeighbor {
			protected := sid.flags&adjacencyBackup != 0
			m.sids = append(m.sids, AdjacencySID{Label: label, Edge: edge, Neighbor: neighbor, Protected: protected})
		}
	}
}

// label returns the label that a SID stands for at a router with this global block.
func (v sidValue) label(global Block) (Label, bool) {
	if v.isLabel {
		return Label(v.number), Label(v.number) >= MinLabel
	}
	return global.Label(Index(v.number))
}

// findNeighbor returns the router that a SID of an edge leads to. On a network that is the one that a
// LAN Adj-SID names, and else the DR (RFC 8665 7.4.2).
func (m *adjacencyMatcher) findNeighbor(id route.EdgeID, named te.RouterID) (route.VertexID, bool) {
	edge := &m.graph.Edges[id]
	farEnd := &m.graph.Vertices[edge.To]
	switch {
	case !farEnd.Network:
		return edge.To, named == 0 || te.Addr(named) == farEnd.ID
	case named == 0:
		dr, found := m.findDR(edge.To)
		return dr, found && dr != edge.From
	default:
		router, found := m.graph.Router(named)
		return router, found && router != edge.From && m.isAttached(router, edge.To)
	}
}

func (m *adjacencyMatcher) findDR(network route.VertexID) (route.VertexID, bool) {
	for _, edge := range m.edgesFrom(network) {
		if edge.Data == m.graph.Vertices[network].ID {
			return edge.To, true
		}
	}
	return 0, false
}

func (m *adjacencyMatcher) isAttached(router, network route.VertexID) bool {
	return slices.ContainsFunc(m.edgesFrom(router), func(edge route.Edge) bool { return edge.To == network })
}

func (m *adjacencyMatcher) edgesFrom(v route.VertexID) []route.Edge {
	first, end := m.graph.EdgesFrom(v)
	return m.graph.Edges[first:end]
}
