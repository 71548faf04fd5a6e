package route

import (
	"slices"

	"ospfte/ospf/internal/heap"
	"ospfte/ospf/wire"
)

// NoPath is the distance to a vertex that cannot be reached.
const NoPath = unreached

// Distances are the costs of the shortest paths from one vertex of a Graph.
type Distances struct {
	To []wire.Metric // by vertex
	// Order has the vertices that are reached. Each comes after all those on its shortest paths.
	Order []VertexID
}

// DistancesFrom runs Dijkstra's algorithm. It leaves out the edges that are set in failed, which is
// nil or has an element for each edge.
func (g *Graph) DistancesFrom(source VertexID, failed []bool) Distances {
	return g.DistancesWhere(source, func(edge EdgeID, _ wire.Metric) bool { return failed == nil || !failed[edge] })
}

// DistancesWhere is DistancesFrom over the paths that are admitted, given their last edge and their cost.
func (g *Graph) DistancesWhere(source VertexID, admits func(EdgeID, wire.Metric) bool) Distances {
	distance := slices.Repeat([]wire.Metric{NoPath}, len(g.Vertices))
	order := make([]VertexID, 0, len(g.Vertices))
	distance[source] = 0

	var queue heap.Min[uint64, VertexID]
	queue.Push(0, source)
	for queue.Len() > 0 {
		priority, v := queue.Pop()
		if wire.Metric(priority>>1) > distance[v] { // a shorter path was found after this was queued
			continue
		}
		order = append(order, v)

		first, end := g.EdgesFrom(v)
		for id := first; id < end; id++ {
			e := &g.Edges[id]
			cost := distance[v] + e.Cost
			if cost >= distance[e.To] || !admits(id, cost) {
				continue
			}
			distance[e.To] = cost
			queue.Push(queuePriority(cost, g.Vertices[e.To].Network), e.To)
		}
	}
	return Distances{To: distance, Order: order}
}

// Reversed returns the graph with all edges turned round, and without neighbors. Its distances from a
// vertex are this graph's distances to that vertex.
func (g *Graph) Reversed() *Graph {
	edges := make([]Edge, len(g.Edges))
	for id, e := range g.Edges {
		e.From, e.To = e.To, e.From
		edges[id] = e
	}
	return NewGraph(g.Area, g.Vertices, edges, nil)
}
