package segments

import (
	"container/heap"
	"slices"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// nearby is Dijkstra's algorithm from any source, run only as far as it is asked. Most routers begin some
// segment, but few segments are long, so a whole tree for each would take time and memory in the square of
// the area's size.
type nearby struct {
	graph    *route.Graph
	searches []dijkstra // by source

	current  *dijkstra     // the one that distance is of
	distance []wire.Metric // by vertex; final unless it is above that of the first in the queue
}

// dijkstra is the state of a search that can be resumed.
type dijkstra struct {
	relaxed []candidate // every distance that it has found; a later one overrides an earlier
	queue   candidates
}

func newNearby(graph *route.Graph) *nearby {
	return &nearby{
		graph:    graph,
		searches: make([]dijkstra, len(graph.Vertices)),
		current:  &dijkstra{},
		distance: slices.Repeat([]wire.Metric{route.NoPath}, len(graph.Vertices)),
	}
}

// isShortest reports whether a step of this cost between two vertices is on a shortest path from a source.
func (n *nearby) isShortest(source, from, to route.VertexID, cost wire.Metric) bool {
	if n.current != &n.searches[source] {
		n.resume(source)
	}
	for len(n.current.queue) > 0 && n.current.queue[0].distance <= n.distance[to] {
		n.settleNext()
	}
	return n.distance[from] != route.NoPath && n.distance[from]+cost == n.distance[to]
}

func (n *nearby) resume(source route.VertexID) {
	for _, found := range n.current.relaxed {
		n.distance[found.vertex] = route.NoPath
	}
	n.current = &n.searches[source]
	for _, found := range n.current.relaxed {
		n.distance[found.vertex] = found.distance
	}
	n.relax(source, 0)
}

func (n *nearby) settleNext() {
	next := n.current.queue.pop()
	if next.distance > n.distance[next.vertex] { // a shorter path was found after this was queued
		return
	}
	first, end := n.graph.EdgesFrom(next.vertex)
	for id := first; id < end; id++ {
		edge := &n.graph.Edges[id]
		n.relax(edge.To, next.distance+edge.Cost)
	}
}

func (n *nearby) relax(vertex route.VertexID, distance wire.Metric) {
	if distance >= n.distance[vertex] {
		return
	}
	found := candidate{vertex: vertex, distance: distance}
	n.distance[vertex] = distance
	n.current.relaxed = append(n.current.relaxed, found)
	n.current.queue.push(found)
}

type candidate struct {
	vertex   route.VertexID
	distance wire.Metric
}

// candidates is a heap with the nearest first.
type candidates []candidate

func (c *candidates) Len() int           { return len(*c) }
func (c *candidates) Less(i, j int) bool { return (*c)[i].distance < (*c)[j].distance }
func (c *candidates) Swap(i, j int)      { (*c)[i], (*c)[j] = (*c)[j], (*c)[i] }
func (c *candidates) Push(item any)      { *c = append(*c, item.(candidate)) }

// Pop returns nothing, since that would allocate.
func (c *candidates) Pop() any {
	*c = (*c)[:len(*c)-1]
	return nil
}

func (c *candidates) push(item candidate) {
	*c = append(*c, item)
	heap.Fix(c, len(*c)-1)
}

func (c *candidates) pop() candidate {
	nearest := (*c)[0]
	heap.Pop(c)
	return nearest
}
