package segments

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// Changes says how some earlier graphs of an area differ from the current one.
type Changes struct {
	// The union has every vertex and edge of all the graphs, each edge at its lowest cost. It begins with
	// the current graph's, so those keep their IDs.
	unionVertices []route.Vertex
	unionEdges    []route.Edge

	vertices []route.VertexID // that some graph lacks
	edges    []route.Edge     // between other vertices, that some graph lacks or has at another cost
	lost     []route.Edge     // that the current graph lacks
	suspects []route.VertexID // see suspectsIn
}

// IsLocalLinkDown reports whether the only change is that the root has lost a link (RFC 8333 5.3).
func (c *Changes) IsLocalLinkDown() bool {
	fromRoot := 0
	for _, e := range c.lost {
		if e.From == route.Root {
			fromRoot++
		}
	}
	if fromRoot != 1 {
		return false
	}

	// A LAN goes with our link if we were its DR, or one of only two routers.
	isRouter := func(v route.VertexID) bool { return !c.unionVertices[v].Network }
	isOther := func(e route.Edge) bool {
		return (e.From != route.Root && e.To != route.Root) || !slices.Contains(c.lost, e)
	}
	return !slices.ContainsFunc(c.vertices, isRouter) && !slices.ContainsFunc(c.edges, isOther)
}

// MayHaveLostDR reports whether the root has left a LAN that still lists it. It also does that when the DR dies.
func (c *Changes) MayHaveLostDR() bool {
	return slices.ContainsFunc(c.lost, func(e route.Edge) bool {
		return e.From == route.Root && c.unionVertices[e.To].Network && c.unionVertices[e.To].OneWay
	})
}

// IsNewRouter reports whether some earlier graph lacks a router of the current one.
func (c *Changes) IsNewRouter(id wire.RouterID) bool {
	return slices.ContainsFunc(c.vertices, func(v route.VertexID) bool {
		return !c.unionVertices[v].Network && c.unionVertices[v].ID == inet.Addr(id)
	})
}

// suspectsIn returns the routers that have lost a link and still list it, so that they may have died. Where a
// LAN still lists a router that has left it, that is its DR. The LAN is then suspect too, since its other
// routers are about to leave it.
func suspectsIn(current *route.Graph, lost []route.Edge) []route.VertexID {
	var suspects []route.VertexID
	for _, e := range lost {
		if int(e.To) >= len(current.Vertices) || !current.Vertices[e.To].OneWay {
			continue
		}
		suspect := e.To
		if current.Vertices[e.To].Network {
			suspects = appendNew(suspects, e.To)
			suspect = designatedRouter(current, e.To)
		}
		if suspect != route.Root {
			suspects = appendNew(suspects, suspect)
		}
	}
	return suspects
}

// designatedRouter returns the DR of a network, or the root if it has left.
func designatedRouter(graph *route.Graph, network route.VertexID) route.VertexID {
	first, end := graph.EdgesFrom(network)
	for _, e := range graph.Edges[first:end] {
		if e.Data == graph.Vertices[network].ID {
			return e.To
		}
	}
	return route.Root
}

func isSameLink(a, b *route.Edge) bool { return a.From == b.From && a.To == b.To && a.Data == b.Data }

// Compare finds the changes from some earlier graphs to the current one.
func Compare(current *route.Graph, earlier []*route.Graph) *Changes {
	u := newUnion(current)
	for _, graph := range earlier {
		u.add(graph)
	}

	c := &Changes{unionVertices: u.vertices, unionEdges: u.edges, lost: u.edges[len(current.Edges):]}
	c.suspects = suspectsIn(current, c.lost)
	graphs := len(earlier) + 1
	for v, count := range u.vertexCounts {
		if count < graphs {
			c.vertices = append(c.vertices, route.VertexID(v))
		}
	}
	for id, e := range u.edges {
		endsAreStable := u.vertexCounts[e.From] >= graphs && u.vertexCounts[e.To] >= graphs
		if endsAreStable && u.edgeCounts[id] < graphs {
			c.edges = append(c.edges, e)
		}
	}
	return c
}

// union merges graphs into the current one.
type union struct {
	current  *route.Graph
	vertices []route.Vertex
	edges    []route.Edge
	ids      map[vertexKey]route.VertexID
	lostIDs  map[route.Edge]route.EdgeID // of the edges that the current graph lacks; the key has no cost

	vertexCounts []int // how many graphs have each vertex
	edgeCounts   []int // how many have each edge at its current cost
}

type vertexKey struct {
	id      inet.Addr
	network bool
}

func newUnion(current *route.Graph) *union {
	u := &union{
		current:      current,
		vertices:     slices.Clip(current.Vertices),
		edges:        slices.Clone(current.Edges),
		ids:          make(map[vertexKey]route.VertexID, len(current.Vertices)),
		lostIDs:      make(map[route.Edge]route.EdgeID),
		vertexCounts: slices.Repeat([]int{1}, len(current.Vertices)),
		edgeCounts:   slices.Repeat([]int{1}, len(current.Edges)),
	}
	for id, v := range current.Vertices {
		u.ids[vertexKey{id: v.ID, network: v.Network}] = route.VertexID(id)
	}
	return u
}

func (u *union) add(graph *route.Graph) {
	renumbered := make([]route.VertexID, len(graph.Vertices))
	for old, v := range graph.Vertices {
		renumbered[old] = u.addVertex(v)
	}
	for _, e := range graph.Edges {
		e.From = renumbered[e.From]
		e.To = renumbered[e.To]
		u.addEdge(e)
	}
}

func (u *union) addVertex(v route.Vertex) route.VertexID {
	key := vertexKey{id: v.ID, network: v.Network}
	id, known := u.ids[key]
	if !known {
		id = route.VertexID(len(u.vertices))
		u.ids[key] = id
		u.vertices = append(u.vertices, v)
		u.vertexCounts = append(u.vertexCounts, 0)
	}
	u.vertexCounts[id]++
	return id
}

func (u *union) addEdge(e route.Edge) {
	id, inCurrent := u.findCurrent(e)
	if !inCurrent {
		id = u.findOrAddLost(e)
	} else if u.current.Edges[id].Cost == e.Cost {
		u.edgeCounts[id]++
	}
	u.edges[id].Cost = min(u.edges[id].Cost, e.Cost)
}

func (u *union) findCurrent(e route.Edge) (route.EdgeID, bool) {
	if int(e.From) >= len(u.current.Vertices) {
		return 0, false
	}
	first, end := u.current.EdgesFrom(e.From)
	for id := first; id < end; id++ {
		if isSameLink(&e, &u.current.Edges[id]) {
			return id, true
		}
	}
	return 0, false
}

func (u *union) findOrAddLost(e route.Edge) route.EdgeID {
	key := e
	key.Cost = 0
	id, known := u.lostIDs[key]
	if !known {
		id = route.EdgeID(len(u.edges))
		u.lostIDs[key] = id
		u.edges = append(u.edges, e)
		u.edgeCounts = append(u.edgeCounts, 0)
	}
	return id
}
