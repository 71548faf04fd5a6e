package route

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// VertexID is an index into Graph.Vertices.
type VertexID int32

// EdgeID is an index into Graph.Edges.
type EdgeID int32

// Root is the calculating router in a Graph.
const Root VertexID = 0

// Graph is the part of an area that an SPF has reached. Unlike a TED it has every link, with or
// without traffic engineering. It must not be changed, so any goroutine may read it.
type Graph struct {
	Area      wire.AreaID
	Vertices  []Vertex   // the Root, the other routers by ID, and then the networks
	Edges     []Edge     // sorted by From
	Neighbors []Neighbor // of the Root, sorted by Hop
	// Irregular says that packets can leave the shortest paths of this graph and come back to the
	// Root, as with virtual links (RFC 5286 6.3).
	Irregular bool

	firstEdge []EdgeID // for each vertex, where its edges start; a last entry marks the end
}

// Vertex is a router or a transit network.
type Vertex struct {
	ID      inet.Addr // the router's ID, or the address of the network's DR
	Network bool
	Hosts   []inet.Addr // a router's stub links that are host routes
	// OneWay says that its LSA lists a link that the far end's does not, as when it has just died.
	OneWay bool
}

// Edge is one direction of a link that passes the two-way check.
type Edge struct {
	From, To VertexID
	Cost     wire.Metric
	// Data tells parallel links apart. It is the Link Data of the Router-LSA: the address of the
	// interface, or its index if it has none. Out of a network, it is the router's address there.
	Data    inet.Addr
	Virtual bool
}

// Neighbor is a router that is one hop from the Root over a particular interface.
type Neighbor struct {
	Hop    NextHop
	Router VertexID
	Edge   EdgeID // from the Root to the router, or to the network between them
}

// NewGraph indexes a graph, and sorts its edges if they are not in order. The vertices and neighbors
// must be in the order that Graph describes.
func NewGraph(area wire.AreaID, vertices []Vertex, edges []Edge, neighbors []Neighbor) *Graph {
	g := &Graph{Area: area, Vertices: vertices, Edges: edges, Neighbors: neighbors}
	g.firstEdge = make([]EdgeID, len(vertices)+1)
	for _, e := range edges {
		g.firstEdge[e.From+1]++
	}
	for v := range vertices {
		g.firstEdge[v+1] += g.firstEdge[v]
	}
	if slices.IsSortedFunc(edges, func(a, b Edge) int { return cmp.Compare(a.From, b.From) }) {
		return g
	}

	g.Edges = make([]Edge, len(edges))
	next := slices.Clone(g.firstEdge)
	for _, e := range edges {
		g.Edges[next[e.From]] = e
		next[e.From]++
	}
	return g
}

// EdgesFrom returns the range of the edges that leave a vertex, from first up to but not including end.
func (g *Graph) EdgesFrom(v VertexID) (first, end EdgeID) { return g.firstEdge[v], g.firstEdge[v+1] }

// Router finds a router by its ID.
func (g *Graph) Router(id wire.RouterID) (VertexID, bool) {
	if g.Vertices[Root].ID == inet.Addr(id) {
		return Root, true
	}
	at, found := slices.BinarySearchFunc(g.Vertices[1:], inet.Addr(id), func(v Vertex, id inet.Addr) int {
		if v.Network {
			return 1
		}
		return cmp.Compare(v.ID, id)
	})
	return VertexID(at + 1), found
}

// Graphs returns the graph of each area as of the last SPF, sorted by area ID. A graph is made by
// the first call, and stays the same until its area changes.
func (c *Calculator) Graphs() []*Graph {
	irregular := !c.topologyAllowsAlternates()
	graphs := make([]*Graph, len(c.areas))
	for i, topo := range c.areas {
		if topo.snapshot == nil || topo.snapshot.Irregular != irregular {
			topo.snapshot = topo.tree.snapshot()
			topo.snapshot.Irregular = irregular
		}
		graphs[i] = topo.snapshot
	}
	return graphs
}

// snapshot copies the reachable part of the tree's graph, in an order that depends only on the LSAs.
func (t *tree) snapshot() *Graph {
	order := t.reachableInOrder()
	renumbered := make([]VertexID, len(t.vertices))
	vertices := make([]Vertex, len(order))
	for id, old := range order {
		renumbered[old] = VertexID(id)
		vertices[id] = t.vertices[old].snapshot()
	}

	edges := make([]Edge, 0, len(t.edges))
	for _, old := range order {
		edges = t.appendSnapshotEdges(edges, old, renumbered)
		vertices[renumbered[old]].OneWay = t.hasOneWayLink(old)
	}

	g := NewGraph(t.area, vertices, edges, nil)
	for _, n := range t.neighbors() {
		g.Neighbors = append(g.Neighbors, t.snapshotNeighbor(g, n, renumbered))
	}
	slices.SortFunc(g.Neighbors, func(a, b Neighbor) int { return a.Hop.Compare(b.Hop) })
	return g
}

func (t *tree) reachableInOrder() []vertexID {
	order := make([]vertexID, 1, len(t.vertices)) // begins with the root
	for id := root + 1; int(id) < len(t.vertices); id++ {
		if t.vertices[id].onTree {
			order = append(order, id)
		}
	}
	slices.SortFunc(order[1:], func(a, b vertexID) int {
		x, y := t.vertices[a].key, t.vertices[b].key
		return cmp.Or(cmp.Compare(x.Type, y.Type), cmp.Compare(x.ID, y.ID), cmp.Compare(x.Router, y.Router))
	})
	return order
}

func (v *vertex) snapshot() Vertex {
	if v.isNetwork() {
		return Vertex{ID: v.key.ID, Network: true}
	}
	router := Vertex{ID: inet.Addr(v.key.Router)}
	for _, link := range v.links {
		if prefix, isStub := link.Stub(); isStub && prefix.Bits() == maxPrefixLength {
			router.Hosts = append(router.Hosts, prefix.Addr())
		}
	}
	return router
}

func (t *tree) hasOneWayLink(id vertexID) bool {
	v := &t.vertices[id]
	listed := len(v.attached)
	for _, link := range v.links {
		if link.Type != wire.LinkStub {
			listed++
		}
	}
	return listed > len(t.edgesOf(id))
}

// appendSnapshotEdges appends the edges that leave a vertex. The tree's own lack the Link Data.
func (t *tree) appendSnapshotEdges(edges []Edge, from vertexID, renumbered []VertexID) []Edge {
	v := &t.vertices[from]
	for _, link := range v.links {
		to, twoWay := t.farEnd(from, link)
		if twoWay && to != from && t.vertices[to].onTree {
			edges = append(edges, Edge{
				From:    renumbered[from],
				To:      renumbered[to],
				Cost:    link.Metric,
				Data:    link.Data,
				Virtual: isVirtualLink(link),
			})
		}
	}
	if !v.isNetwork() {
		return edges
	}

	for _, e := range t.edgesOf(from) {
		links := t.vertices[e.to].links
		back := slices.IndexFunc(links, func(link wire.RouterLink) bool {
			return link.Type == wire.LinkTransit && link.ID == v.key.ID
		})
		if t.vertices[e.to].onTree {
			edges = append(edges, Edge{From: renumbered[from], To: renumbered[e.to], Data: links[back].Data})
		}
	}
	return edges
}

// snapshotNeighbor finds the edge of a graph by which the root reaches a neighbor.
func (t *tree) snapshotNeighbor(g *Graph, n neighbor, renumbered []VertexID) Neighbor {
	farEnd := renumbered[n.router]
	if n.network != root {
		farEnd = renumbered[n.network]
	}
	_, end := g.EdgesFrom(Root)
	at := slices.IndexFunc(g.Edges[:end], func(e Edge) bool { return e.To == farEnd && e.Data == n.data && !e.Virtual })
	return Neighbor{Hop: n.hop, Router: renumbered[n.router], Edge: EdgeID(at)}
}
