package qosroute

import (
	"math"
	"slices"

	"ospfte/te"
)

// arc is an edge of a flow network with room for one path. Arcs come in
// pairs, so that index^1 is the way back.
type arc struct {
	to   int
	cost float64
	open bool
	link te.LinkID // noLink within a node
}

const noLink te.LinkID = -1

// flowNetwork has two vertices for each node: 2n is the way in, and 2n+1 the way out.
type flowNetwork struct {
	arcs    []arc
	leaving [][]int
}

func (f *flowNetwork) add(from, to int, cost float64, link te.LinkID) {
	f.leaving[from], f.leaving[to] = append(f.leaving[from], len(f.arcs)), append(f.leaving[to], len(f.arcs)+1)
	f.arcs = append(f.arcs, arc{to, cost, true, link}, arc{from, -cost, false, link})
}

// disjointPaths finds the cheapest paths that share no link, or no node either,
// whenever there are so many. It is Suurballe's algorithm: each path may undo
// parts of those before it.
func disjointPaths(ted *te.TED, from, to te.NodeID, count int, shareNoNode bool, cost func(te.LinkID) float64) ([][]te.LinkID, bool) {
	f := flowNetwork{leaving: make([][]int, 2*len(ted.Nodes))}
	for node := range te.NodeID(len(ted.Nodes)) {
		room := count
		if shareNoNode || ted.IsNetwork(node) {
			room = 1
		}
		for ; room > 0 && !ted.Nodes[node].Drained; room-- {
			f.add(2*int(node), 2*int(node)+1, 0, noLink)
		}
	}
	for id := range te.LinkID(len(ted.Links)) {
		if link, linkCost := &ted.Links[id], cost(id); linkCost != forbidden && link.From != to && link.To != from {
			f.add(2*int(link.From)+1, 2*int(link.To), linkCost, id)
		}
	}
	source, sink, potential := 2*int(from)+1, 2*int(to), make([]float64, len(f.leaving))
	for range count {
		if !f.augment(source, sink, potential) {
			return nil, false
		}
	}
	paths := make([][]te.LinkID, count)
	for i := range paths {
		paths[i] = f.peel(ted, source, sink)
	}
	return paths, true
}

// augment sends one more path along the cheapest way. The potentials keep the
// costs of the ways back from being negative, so Dijkstra's algorithm will do.
func (f *flowNetwork) augment(source, sink int, potential []float64) bool {
	distance, via, done := slices.Repeat([]float64{math.Inf(1)}, len(f.leaving)), make([]int, len(f.leaving)), make([]bool, len(f.leaving))
	distance[source] = 0
	for queue := (frontier{{item: int32(source)}}); len(queue) > 0; {
		vertex := int(queue.pop())
		if done[vertex] {
			continue
		}
		done[vertex] = true
		for _, index := range f.leaving[vertex] {
			a := &f.arcs[index]
			if next := distance[vertex] + max(a.cost+potential[vertex]-potential[a.to], 0); a.open && next < distance[a.to] {
				distance[a.to], via[a.to] = next, index
				queue.push(Cost(math.Float64bits(next)), int32(a.to))
			}
		}
	}
	if !done[sink] {
		return false
	}
	for vertex := range potential {
		potential[vertex] += min(distance[vertex], distance[sink])
	}
	for vertex := sink; vertex != source; vertex = f.arcs[via[vertex]^1].to {
		f.arcs[via[vertex]].open, f.arcs[via[vertex]^1].open = false, true
	}
	return true
}

// peel takes one path out of the flow, without any loop that rounding has left in it.
func (f *flowNetwork) peel(ted *te.TED, source, sink int) (links []te.LinkID) {
	for vertex := source; vertex != sink; {
		used := f.leaving[vertex][slices.IndexFunc(f.leaving[vertex], func(index int) bool { return index%2 == 0 && !f.arcs[index].open })]
		a := &f.arcs[used]
		if a.open, vertex = true, a.to; a.link == noLink {
			continue
		}
		links = append(links, a.link)
		if again := slices.IndexFunc(links, func(id te.LinkID) bool { return ted.Links[id].From == ted.Links[a.link].To }); again >= 0 {
			links = links[:again]
		}
	}
	return links
}
