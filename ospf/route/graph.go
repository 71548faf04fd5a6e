package route

import (
	"math"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/internal/heap"
	"ospfte/ospf/wire"
)

// unreached is the cost of a vertex to which no path has been found.
const unreached wire.Metric = math.MaxUint32

// vertexID is an index into tree.vertices.
type vertexID int32

// root is the calculating router, which is always the first vertex.
const root vertexID = 0

// vertex is a router or a transit network.
type vertex struct {
	// From the vertex's LSA.
	key      wire.LSAKey       // of a router, only Type and Router are set
	flags    wire.RouterFlags  // of a router
	links    []wire.RouterLink // of a router
	attached []wire.RouterID   // the routers on a network

	// The results of SPF.
	cost      wire.Metric // the distance from the root
	nextHops  []NextHop
	alternate NextHop  // the loop-free alternate, or zero
	parent    vertexID // the previous vertex on one of the shortest paths
	onTree    bool     // the vertex is reachable, and its cost and next hops are final
}

func (v *vertex) isNetwork() bool { return v.key.Type == wire.LSANetwork }

// edge is a link that passes the two-way check: its far end links back (RFC 2328 16.1 (2b)).
type edge struct {
	to   vertexID
	cost wire.Metric
}

// tree is the graph of one area, and the shortest-path tree in it (RFC 2328 16.1).
type tree struct {
	area      wire.AreaID
	vertices  []vertex
	edges     []edge  // grouped by the vertex that they leave
	firstEdge []int32 // for each vertex, where its edges start; a last entry marks the end
	routers   map[wire.RouterID]vertexID
	networks  map[inet.Addr]vertexID // by the DR's address
	// conflicting lists the networks that share a DR's address, the likeliest to be live first. It
	// overrides networks, and is nil as a rule.
	conflicting map[inet.Addr][]vertexID
	attachments []ospf.Attachment // our own links, which take the place of our Router-LSA

	transitCapability bool // another router's virtual link crosses the area
	hasVirtualLink    bool // another router lists a virtual link, so this is the backbone
	hasAlternates     bool // the loop-free alternates of the vertices have been calculated

	// Buffers that are reused from one run to the next.
	queue     heap.Min[uint64, vertexID] // the RFC's candidate list
	distances []wire.Metric
	choices   []alternateChoice
}

// buildGraph discards the tree, and builds the graph from an area's LSAs. It reuses the old memory.
func (t *tree) buildGraph(self wire.RouterID, topo *topology) {
	if t.routers == nil {
		t.routers = make(map[wire.RouterID]vertexID)
		t.networks = make(map[inet.Addr]vertexID)
	}
	clear(t.routers)
	clear(t.networks)
	t.conflicting = nil
	t.vertices = t.vertices[:0]
	t.edges = t.edges[:0]
	t.firstEdge = t.firstEdge[:0]
	t.transitCapability = false
	t.hasVirtualLink = false
	t.hasAlternates = false

	t.area = topo.area
	t.attachments = topo.attachments
	t.addRouters(self, topo.routers)
	t.addNetworks(topo.networks)

	t.firstEdge = append(t.firstEdge, 0)
	for id := range vertexID(len(t.vertices)) {
		t.addEdges(id)
		t.firstEdge = append(t.firstEdge, int32(len(t.edges)))
	}
}

// addRouters adds the root, and then a vertex for each Router-LSA.
func (t *tree) addRouters(self wire.RouterID, lsas map[wire.RouterID]wire.RouterLSA) {
	t.routers[self] = root
	t.vertices = append(t.vertices, vertex{
		key:   wire.LSAKey{Type: wire.LSARouter, Router: self},
		links: routerLinks(t.attachments),
	})

	for id, lsa := range lsas {
		t.routers[id] = vertexID(len(t.vertices))
		t.vertices = append(t.vertices, vertex{
			key:   wire.LSAKey{Type: wire.LSARouter, Router: id},
			flags: lsa.Flags,
			links: lsa.Links,
			cost:  unreached,
		})
	}
}

// addEdges appends the edges that leave a vertex.
func (t *tree) addEdges(from vertexID) {
	v := &t.vertices[from]

	// From a router, there is an edge for each link to a router or a transit network.
	for _, link := range v.links {
		if to, twoWay := t.farEnd(from, link); twoWay {
			t.edges = append(t.edges, edge{to: to, cost: link.Metric})
		}
	}

	// From a network, there is an edge of cost zero to each attached router.
	linksBack := func(link wire.RouterLink) bool {
		return link.Type == wire.LinkTransit && link.ID == v.key.ID
	}
	for _, router := range v.attached {
		to, known := t.routers[router]
		if !known || !slices.ContainsFunc(t.vertices[to].links, linksBack) {
			continue
		}
		if t.conflicting[v.key.ID] != nil {
			if network, _ := t.networkOf(router, v.key.ID); network != from {
				continue
			}
		}
		t.edges = append(t.edges, edge{to: to, cost: 0})
	}
}

// farEnd returns the vertex that a router's link leads to. It reports false for a stub link, and if
// the far end has no LSA or does not link back (RFC 2328 16.1 (2a) and (2b)).
func (t *tree) farEnd(from vertexID, link wire.RouterLink) (vertexID, bool) {
	nearEnd := t.vertices[from].key.Router
	switch link.Type {
	case wire.LinkTransit:
		return t.networkOf(nearEnd, link.ID)

	case wire.LinkPointToPoint, wire.LinkVirtual:
		linksBack := func(back wire.RouterLink) bool {
			return back.ID == inet.Addr(nearEnd) &&
				(back.Type == wire.LinkPointToPoint || back.Type == wire.LinkVirtual)
		}
		router, known := t.routers[wire.RouterID(link.ID)]
		return router, known && slices.ContainsFunc(t.vertices[router].links, linksBack)

	default:
		return 0, false
	}
}

// edgesOf returns the edges that leave a vertex.
func (t *tree) edgesOf(id vertexID) []edge {
	return t.edges[t.firstEdge[id]:t.firstEdge[id+1]]
}
