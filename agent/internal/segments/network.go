package segments

import (
	"math"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// Network is an area, with the shortest paths that have been needed so far. It is not safe for
// concurrent use.
type Network struct {
	*sr.Area
	// IPOnlyLinks are those of ours that cannot carry labels. Set it before any call.
	IPOnlyLinks map[ospf.LinkID]bool

	msd    sr.Depth
	metric *metricSpace

	incoming      [][]route.EdgeID // by vertex; nil until it is needed
	smallestBlock uint32           // of any router; zero if one lacks SR
	weakRouters   []route.VertexID // those that cannot forward by every SID of the area
	capacity      []uint32         // see capacities
}

// New returns a Network for lists of at most msd labels.
func New(area *sr.Area, msd sr.Depth) *Network {
	n := &Network{Area: area, msd: msd, metric: newMetricSpace(area.Graph), smallestBlock: math.MaxUint32}

	var highest sr.Index
	for _, sid := range area.SIDs {
		highest = max(highest, sid.Index)
	}
	for v := range route.VertexID(len(area.Vertices)) {
		if area.Vertices[v].Network {
			continue
		}
		n.smallestBlock = min(n.smallestBlock, area.Routers[v].Global.Size())
		if !n.holds(v, highest) {
			n.weakRouters = append(n.weakRouters, v)
		}
	}
	return n
}

// holds reports whether a router has a label for an index.
func (n *Network) holds(router route.VertexID, index sr.Index) bool {
	return uint32(index) < n.Routers[router].Global.Size()
}

func (n *Network) carriesLabels(hop route.NextHop) bool { return !n.IPOnlyLinks[hop.Link] }

func (n *Network) routerID(v route.VertexID) wire.RouterID { return wire.RouterID(n.Vertices[v].ID) }

// HasNeighbor reports whether a next hop is a neighbor in the graph.
func (n *Network) HasNeighbor(hop route.NextHop) bool {
	_, known := n.neighborAt(hop)
	return known
}

// neighborAt returns the neighbor that is a next hop.
func (n *Network) neighborAt(hop route.NextHop) (route.Neighbor, bool) {
	at, found := slices.BinarySearchFunc(n.Neighbors, hop, func(neighbor route.Neighbor, hop route.NextHop) int {
		return neighbor.Hop.Compare(hop)
	})
	if !found {
		return route.Neighbor{}, false
	}
	return n.Neighbors[at], true
}

// edgesTo returns the edges that lead to a vertex.
func (n *Network) edgesTo(v route.VertexID) []route.EdgeID {
	if n.incoming == nil {
		n.indexIncomingEdges()
	}
	return n.incoming[v]
}

func (n *Network) indexIncomingEdges() {
	counts := make([]int, len(n.Vertices))
	for _, e := range n.Edges {
		counts[e.To]++
	}

	n.incoming = make([][]route.EdgeID, len(n.Vertices))
	unused := make([]route.EdgeID, len(n.Edges))
	for v, count := range counts {
		n.incoming[v] = unused[:0:count]
		unused = unused[count:]
	}
	for id, e := range n.Edges {
		n.incoming[e.To] = append(n.incoming[e.To], route.EdgeID(id))
	}
}

// nodeSegment returns the segment from one router to another's node SID. The caller has checked that
// there is one, and that the first router holds it.
func (n *Network) nodeSegment(from, to route.VertexID) sr.Segment {
	sid := n.Routers[to].Node
	label, _ := n.Routers[from].Global.Label(sid.Index)
	return sr.Segment{Kind: sr.NodeSegment, Label: label, Router: n.routerID(to), Prefix: sid.Prefix}
}

func (n *Network) adjacencySegment(sid *sr.AdjacencySID) sr.Segment {
	e := &n.Edges[sid.Edge]
	return sr.Segment{
		Kind:   sr.AdjacencySegment,
		Label:  sid.Label,
		Router: n.routerID(sid.Neighbor),
		From:   n.routerID(e.From),
		Link:   e.Data,
	}
}

// metricSpace remembers the distances in a graph.
type metricSpace struct {
	graph    *route.Graph
	reversed *route.Graph // nil until it is needed
	forward  map[route.VertexID]route.Distances
	backward map[route.VertexID][]wire.Metric
}

func newMetricSpace(graph *route.Graph) *metricSpace {
	return &metricSpace{
		graph:    graph,
		forward:  make(map[route.VertexID]route.Distances),
		backward: make(map[route.VertexID][]wire.Metric),
	}
}

// from returns the distances from a vertex to all others.
func (m *metricSpace) from(source route.VertexID) route.Distances {
	distances, known := m.forward[source]
	if !known {
		distances = m.graph.DistancesFrom(source, nil)
		m.forward[source] = distances
	}
	return distances
}

// to returns the distances from all vertices to one.
func (m *metricSpace) to(target route.VertexID) []wire.Metric {
	if m.backward[target] == nil {
		m.backward[target] = m.reversedGraph().DistancesFrom(target, nil).To
	}
	return m.backward[target]
}

func (m *metricSpace) reversedGraph() *route.Graph {
	if m.reversed == nil {
		m.reversed = m.graph.Reversed()
	}
	return m.reversed
}

// isOnShortestPath reports whether an edge ends a shortest path from the source of some distances.
func isOnShortestPath(e *route.Edge, distance []wire.Metric) bool {
	return distance[e.From] != route.NoPath && distance[e.From]+e.Cost == distance[e.To]
}

// RoutersNextTo returns the other routers that are one hop from a vertex, also across networks, over the
// edges that count.
func RoutersNextTo(graph *route.Graph, vertex route.VertexID, counts func(*route.Edge) bool) []route.VertexID {
	var routers []route.VertexID
	first, end := graph.EdgesFrom(vertex)
	for id := first; id < end; id++ {
		switch e := &graph.Edges[id]; {
		case !counts(e):
		case graph.Vertices[e.To].Network:
			routers = append(routers, RoutersNextTo(graph, e.To, counts)...)
		default:
			routers = append(routers, e.To)
		}
	}
	return slices.DeleteFunc(routers, func(router route.VertexID) bool { return router == vertex })
}

// AnyEdge lets every edge count.
func AnyEdge(*route.Edge) bool { return true }
