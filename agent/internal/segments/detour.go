package segments

import (
	"math"
	"slices"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// hazard is a link or a vertex that no node segment may meet. Its distances are those of the topology by
// which other routers may forward.
type hazard struct {
	toStart []wire.Metric // from each vertex
	cost    wire.Metric
	fromEnd []wire.Metric // to each vertex
}

func (m *metricSpace) hazards(vertices []route.VertexID, edges []route.Edge) []hazard {
	var hazards []hazard
	for _, v := range vertices {
		hazards = append(hazards, hazard{toStart: m.to(v), fromEnd: m.from(v).To})
	}
	for _, e := range edges {
		hazards = append(hazards, hazard{toStart: m.to(e.From), cost: e.Cost, fromEnd: m.from(e.To).To})
	}
	return hazards
}

// costThrough returns the cost from a vertex to the hazard's end, by way of the hazard.
func (h *hazard) costThrough(from route.VertexID) cost { return costOf(h.toStart[from]) + cost(h.cost) }

// wantedTopology is the one whose shortest paths a list follows.
type wantedTopology struct {
	failed   []bool           // by edge: the topology lacks it; may be nil
	distance []wire.Metric    // from the root
	order    []route.VertexID // as in route.Distances
	hazards  []hazard
	// doubtful routers may have died, but the paths do not avoid them.
	doubtful []route.VertexID
	// guarded says that a list enters a doubtful router only by an unprotected Adj-SID.
	guarded bool
}

// without returns the topology that lacks some edges, with no hazard yet.
func (n *Network) without(failed []bool) wantedTopology {
	distances := n.DistancesFrom(route.Root, failed)
	return wantedTopology{failed: failed, distance: distances.To, order: distances.Order}
}

// detours has the shortest segment list from the root to every router, along the shortest paths of the
// wanted topology. It is found in one pass over the vertices, in the order of their distance.
type detours struct {
	*Network
	wantedTopology

	unvisited []route.VertexID // the rest of the order
	waypoints []waypoint       // by vertex
	// starts has, for each vertex, the waypoints from which a node segment to it is safe, itself included.
	// It leaves out those that another makes needless, so there are few.
	starts   [][]route.VertexID
	buffer   []route.VertexID // for the starts of the vertex that is being visited
	memory   []route.VertexID // holds all others, to save an allocation for each
	ancestry *ancestry        // nil if every router can forward by every SID

	guardedTwin *detours // nil until it is needed
}

// waypoint says how a list ends at a router.
type waypoint struct {
	segments  int              // unreachable if no list does
	hop       route.NextHop    // if there are no segments
	previous  route.VertexID   // where the last segment starts
	adjacency *sr.AdjacencySID // the last segment; nil for a node segment
}

const unreachable = math.MaxInt32

func (n *Network) newDetours(wanted wantedTopology) *detours {
	d := &detours{
		Network:        n,
		wantedTopology: wanted,
		waypoints:      slices.Repeat([]waypoint{{segments: unreachable}}, len(n.Vertices)),
		starts:         make([][]route.VertexID, len(n.Vertices)),
		memory:         make([]route.VertexID, 0, 3*len(n.Vertices)),
	}
	if len(n.weakRouters) > 0 {
		d.ancestry = d.newAncestry()
	}

	// The first hop takes no segment.
	for _, neighbor := range n.Neighbors {
		isUsable := n.carriesLabels(neighbor.Hop) && d.isShortestHop(neighbor.Edge, neighbor.Router)
		if isUsable && d.waypoints[neighbor.Router].segments > 0 {
			d.waypoints[neighbor.Router] = waypoint{hop: neighbor.Hop}
		}
	}
	d.unvisited = d.order[1:]
	return d
}

// visitAsFarAs visits all vertices that are no farther than one. Many detours serve only a neighbor.
func (d *detours) visitAsFarAs(last route.VertexID) {
	for len(d.unvisited) > 0 && d.distance[d.unvisited[0]] <= d.distance[last] {
		d.visit(d.unvisited[0])
		d.unvisited = d.unvisited[1:]
	}
}

// guardedDetours returns the detours along the same paths that are guarded.
func (d *detours) guardedDetours() *detours {
	if d.guardedTwin == nil {
		wanted := d.wantedTopology
		wanted.guarded = true
		d.guardedTwin = d.newDetours(wanted)
	}
	return d.guardedTwin
}

func (d *detours) guards(router route.VertexID) bool {
	return d.guarded && slices.Contains(d.doubtful, router)
}

// visit finds the waypoint and the starts of a vertex, after those of all vertices before it.
func (d *detours) visit(v route.VertexID) {
	starts := d.inheritStarts(v)
	d.tryNodeSegments(v, starts)
	if d.waypoints[v].segments != unreachable {
		starts = d.addStart(starts, v)
		d.tryAdjacencySegments(v)
	}

	d.buffer = starts
	first := len(d.memory)
	d.memory = append(d.memory, starts...)
	d.starts[v] = slices.Clip(d.memory[first:])
}

// isWanted reports whether an edge is on a shortest path of the wanted topology.
func (d *detours) isWanted(id route.EdgeID) bool {
	return isOnShortestPath(&d.Edges[id], d.distance) && (d.failed == nil || !d.failed[id])
}

// isShortestHop is isWanted for a hop to a router, which may cross a network after its first edge.
func (d *detours) isShortestHop(first route.EdgeID, router route.VertexID) bool {
	farEnd := d.Edges[first].To
	if !d.isWanted(first) || farEnd == router {
		return d.isWanted(first)
	}
	return slices.ContainsFunc(d.edgesTo(router), func(id route.EdgeID) bool {
		return d.Edges[id].From == farEnd && d.isWanted(id)
	})
}

// inheritStarts returns those starts of the vertices before v that are safe for v too.
// One that is not would be no safer further on.
func (d *detours) inheritStarts(v route.VertexID) []route.VertexID {
	starts := d.buffer[:0]
	if d.guards(v) {
		return starts
	}
	for _, id := range d.edgesTo(v) {
		// A drained router chooses among its links by costs that it does not advertise, so only an Adj-SID
		// is sure to leave it by this one.
		if !d.isWanted(id) || d.Edges[id].Cost == wire.MaxLinkMetric {
			continue
		}
		for _, start := range d.starts[d.Edges[id].From] {
			if !slices.Contains(starts, start) && d.isSafe(start, v) {
				starts = d.addStart(starts, start)
			}
		}
	}
	return starts
}

// isSafe reports whether all shortest paths from a vertex to a later one avoid the hazards: whether any
// path through one costs more than the wanted path.
func (d *detours) isSafe(from, to route.VertexID) bool {
	wanted := cost(d.distance[to] - d.distance[from])
	for i := range d.hazards {
		h := &d.hazards[i]
		if h.costThrough(from)+costOf(h.fromEnd[to]) <= wanted {
			return false
		}
	}
	return true
}

// addStart adds a start to a list unless another makes it needless, and removes those that it makes so.
func (d *detours) addStart(starts []route.VertexID, start route.VertexID) []route.VertexID {
	if slices.ContainsFunc(starts, func(other route.VertexID) bool { return d.isAsGood(other, start) }) {
		return starts
	}
	starts = slices.DeleteFunc(starts, func(other route.VertexID) bool { return d.isAsGood(start, other) })
	return append(starts, start)
}

// isAsGood reports whether one start takes no more segments than another, and is safe wherever that is.
func (d *detours) isAsGood(a, b route.VertexID) bool {
	switch {
	case d.waypoints[a].segments > d.waypoints[b].segments:
		return false
	case d.ancestry != nil:
		// Otherwise the paths from a might cross a weak router that those from b avoid.
		return d.ancestry.precedes(b, a)
	}

	for i := range d.hazards {
		h := &d.hazards[i]
		if cost(d.distance[a])+h.costThrough(a) < cost(d.distance[b])+h.costThrough(b) {
			return false
		}
	}
	return true
}

// tryNodeSegments looks for a shorter list that ends with a router's node SID. At equal length a node
// segment is preferred to an adjacency segment, since it uses ECMP and its label does not change.
func (d *detours) tryNodeSegments(to route.VertexID, starts []route.VertexID) {
	sid := d.Routers[to].Node
	if sid == nil {
		return
	}
	best := &d.waypoints[to]
	for _, start := range starts {
		segments := d.waypoints[start].segments + 1
		better := segments < best.segments || (segments == best.segments && best.adjacency != nil)
		if better && d.carries(start, to, sid.Index) {
			*best = waypoint{segments: segments, previous: start}
		}
	}
}

// tryAdjacencySegments extends the list to a router by each of its Adj-SIDs. Unprotected ones are preferred,
// so that a packet is not repaired over and over (RFC 9855 section 10).
func (d *detours) tryAdjacencySegments(from route.VertexID) {
	segments := d.waypoints[from].segments + 1
	for i := range d.Routers[from].Adjacencies {
		sid := &d.Routers[from].Adjacencies[i]
		if sid.Protected && d.guards(sid.Neighbor) {
			continue
		}
		best := &d.waypoints[sid.Neighbor]
		replacesProtected := best.adjacency != nil && best.adjacency.Protected && !sid.Protected
		better := segments < best.segments || (segments == best.segments && replacesProtected)
		if better && d.isShortestHop(sid.Edge, sid.Neighbor) {
			*best = waypoint{segments: segments, previous: from, adjacency: sid}
		}
	}
}

// carries reports whether every router on the wanted paths between two holds an index.
func (d *detours) carries(from, to route.VertexID, index sr.Index) bool {
	for _, weak := range d.weakRouters {
		if d.ancestry.precedes(weak, to) && d.ancestry.precedes(from, weak) && !d.holds(weak, index) {
			return false
		}
	}
	return true
}

// listTo returns the list that ends at a waypoint, with room for one more segment.
func (d *detours) listTo(v route.VertexID) sr.List {
	count := d.waypoints[v].segments
	segments := make([]sr.Segment, count, count+1)
	for i := range slices.Backward(segments) {
		w := &d.waypoints[v]
		if w.adjacency != nil {
			segments[i] = d.adjacencySegment(w.adjacency)
		} else {
			segments[i] = d.nodeSegment(w.previous, v)
		}
		v = w.previous
	}
	return sr.List{Hop: d.waypoints[v].hop, Segments: segments}
}
