package qosroute

import (
	"math"
	"slices"

	"ospfte/te"
)

// disjointWorkPerLink is what disjointPaths is charged against a budget, for each path and link.
const disjointWorkPerLink = 4

// vertexID names a vertex of a flowNetwork. Each node of the TED is split into two: its links
// arrive at one and leave from the other. The arcs between the two limit how many paths transit it.
type vertexID int

func inVertex(node te.NodeID) vertexID  { return 2 * vertexID(node) }
func outVertex(node te.NodeID) vertexID { return 2*vertexID(node) + 1 }

// arcID is an index into flowNetwork.arcs. Arcs come in pairs: a forward arc at an even index, and
// its reverse at the next.
type arcID int

func (id arcID) isForward() bool { return id%2 == 0 }
func (id arcID) reverse() arcID  { return id ^ 1 }

// arc is a directed edge with the capacity for one path. A path over a reverse arc cancels the path
// that used the forward arc, and so has the negative of its cost.
type arc struct {
	to          vertexID
	cost        float64
	hasCapacity bool
	link        te.LinkID // noLink between the two vertices of a node
}

// flowNetwork is the residual graph of a minimum-cost flow.
type flowNetwork struct {
	arcs    []arc
	leaving [][]arcID // by vertex
}

// disjointPaths finds a number of link-disjoint or node-disjoint paths with the least total cost.
// It returns false only if there are not that many.
//
// It is Suurballe's algorithm, in its general form of a minimum-cost flow by successive shortest
// paths. The invariant is that after k augmentations, the arcs in use make up the cheapest k disjoint
// paths. An augmentation can undo parts of earlier paths, so the first cannot block the others.
func disjointPaths(
	ted *te.TED, from, to te.NodeID, count int, nodeDisjoint bool, cost linkCostFunc,
) ([][]te.LinkID, bool) {
	f := flowNetwork{leaving: make([][]arcID, 2*len(ted.Nodes))}
	f.addNodes(ted, count, nodeDisjoint)
	for id := range te.LinkID(len(ted.Links)) {
		link := &ted.Links[id]
		if link.From == to || link.To == from {
			continue // no path leaves the destination, or returns to the source
		}
		if linkCost := cost(id); linkCost != forbidden {
			f.addArc(outVertex(link.From), inVertex(link.To), linkCost, id)
		}
	}

	source, sink := outVertex(from), inVertex(to)
	potential := make([]float64, len(f.leaving))
	for range count {
		augmented := f.augment(source, sink, potential)
		if !augmented {
			return nil, false
		}
	}

	paths := make([][]te.LinkID, count)
	for i := range paths {
		paths[i] = f.extractPath(ted, source, sink)
	}
	return paths, true
}

// addNodes adds an arc through each node for each path that may transit it.
func (f *flowNetwork) addNodes(ted *te.TED, paths int, nodeDisjoint bool) {
	for node := range te.NodeID(len(ted.Nodes)) {
		capacity := paths
		switch {
		case ted.Nodes[node].Drained:
			capacity = 0
		case nodeDisjoint || ted.IsNetwork(node): // a transit network counts as one link
			capacity = 1
		}
		for range capacity {
			f.addArc(inVertex(node), outVertex(node), 0, noLink)
		}
	}
}

// addArc adds a forward arc and its reverse.
func (f *flowNetwork) addArc(from, to vertexID, cost float64, link te.LinkID) {
	forward := arcID(len(f.arcs))
	f.leaving[from] = append(f.leaving[from], forward)
	f.leaving[to] = append(f.leaving[to], forward.reverse())
	f.arcs = append(f.arcs,
		arc{to: to, cost: cost, hasCapacity: true, link: link},
		arc{to: from, cost: -cost, hasCapacity: false, link: link},
	)
}

// augment adds one path to the flow, along the cheapest route that has capacity. It returns false
// if there is none.
//
// Dijkstra's algorithm cannot handle the negative costs of reverse arcs. It runs on reduced costs
// instead, which add the difference between the potentials of an arc's two vertices. augment updates
// the potentials so that no arc with capacity has a negative reduced cost.
func (f *flowNetwork) augment(source, sink vertexID, potential []float64) bool {
	distance := slices.Repeat([]float64{math.Inf(1)}, len(f.leaving))
	via := make([]arcID, len(f.leaving))
	isSettled := make([]bool, len(f.leaving))
	distance[source] = 0

	queue := minHeap{{item: int32(source)}}
	for len(queue) > 0 {
		vertex := vertexID(queue.pop())
		if isSettled[vertex] {
			continue // a stale heap entry
		}
		isSettled[vertex] = true

		for _, id := range f.leaving[vertex] {
			a := &f.arcs[id]
			if !a.hasCapacity {
				continue
			}
			reducedCost := max(a.cost+potential[vertex]-potential[a.to], 0) // rounding can make it negative
			if next := distance[vertex] + reducedCost; next < distance[a.to] {
				distance[a.to] = next
				via[a.to] = id
				queue.push(floatToCost(next), int32(a.to))
			}
		}
	}
	if !isSettled[sink] {
		return false
	}

	for vertex := range potential {
		potential[vertex] += min(distance[vertex], distance[sink])
	}

	// Walk back from the sink, and move the capacity of each arc on the route to its reverse.
	for vertex := sink; vertex != source; {
		used := via[vertex]
		f.arcs[used].hasCapacity = false
		f.arcs[used.reverse()].hasCapacity = true
		vertex = f.arcs[used.reverse()].to
	}
	return true
}

// extractPath removes one path from the flow, and returns its links.
func (f *flowNetwork) extractPath(ted *te.TED, source, sink vertexID) []te.LinkID {
	carriesFlow := func(id arcID) bool { return id.isForward() && !f.arcs[id].hasCapacity }

	var links []te.LinkID
	for vertex := source; vertex != sink; {
		// Flow is conserved, so some arc carries it on from every vertex that it enters.
		leaving := f.leaving[vertex]
		a := &f.arcs[leaving[slices.IndexFunc(leaving, carriesFlow)]]
		a.hasCapacity = true
		vertex = a.to
		if a.link == noLink {
			continue
		}
		links = append(links, a.link)

		// Rounding can leave a loop in the flow. If the path has left this node before, cut it out.
		node := ted.Links[a.link].To
		loopStart := slices.IndexFunc(links, func(id te.LinkID) bool { return ted.Links[id].From == node })
		if loopStart >= 0 {
			links = links[:loopStart]
		}
	}
	return links
}
