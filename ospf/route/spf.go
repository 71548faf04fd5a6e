package route

import (
	"maps"
	"math"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/internal/heap"
	"ospfte/ospf/wire"
)

const unreached wire.Metric = math.MaxUint32

type vertexID int32

const root vertexID = 0

// vertex is a router or a transit network, with what SPF found out about it.
type vertex struct {
	name     wire.LSAKey
	flags    wire.RouterFlags
	links    []wire.RouterLink // of a router
	attached []wire.RouterID   // of a network

	cost      wire.Metric
	nextHops  []NextHop
	alternate NextHop
	parent    vertexID // on one of the shortest paths
	done      bool
}

// edge is a link that its far end confirms: 16.1 (2b).
type edge struct {
	to   vertexID
	cost wire.Metric
}

// tree is the shortest-path tree of one area (16.1).
type tree struct {
	area        wire.AreaID
	vertices    []vertex
	edges       []edge  // in the order of their vertices
	firstEdge   []int32 // by vertex, with one more at the end
	routers     map[wire.RouterID]vertexID
	networks    map[inet.Addr]vertexID
	attachments []ospf.Attachment // ours, which stand in for our Router-LSA
	transit     bool              // TransitCapability: a virtual link crosses the area
	virtual     bool              // the area has one
	protected   bool              // the vertices have their alternates

	// Scratch memory.
	candidates heap.Min[uint64, vertexID]
	distances  []wire.Metric
	choices    []choice
}

// reset lays out the graph anew, in the memory of the last run.
func (t *tree) reset(self wire.RouterID, topology *topology) {
	if t.routers == nil {
		t.routers, t.networks = make(map[wire.RouterID]vertexID), make(map[inet.Addr]vertexID)
	}
	clear(t.routers)
	clear(t.networks)
	t.area, t.attachments = topology.area, topology.attachments
	t.transit, t.virtual, t.protected = false, false, false
	t.vertices = append(t.vertices[:0], vertex{name: wire.LSAKey{Type: wire.LSARouter, Router: self}, links: linksOf(t.attachments)})
	t.routers[self] = root
	for id, lsa := range topology.routers {
		t.routers[id] = vertexID(len(t.vertices))
		name := wire.LSAKey{Type: wire.LSARouter, Router: id}
		t.vertices = append(t.vertices, vertex{name: name, flags: lsa.Flags, links: lsa.Links, cost: unreached})
	}
	for name, lsa := range topology.networks {
		// Two live Network-LSAs share an ID while a DR changes its router ID.
		// Either will do until one is flushed, as long as all take the same.
		network := vertex{name: name, attached: lsa.Routers, cost: unreached}
		if rival, taken := t.networks[name.ID]; !taken {
			t.networks[name.ID] = vertexID(len(t.vertices))
			t.vertices = append(t.vertices, network)
		} else if name.Router > t.vertices[rival].name.Router {
			t.vertices[rival] = network
		}
	}
	t.edges, t.firstEdge = t.edges[:0], append(t.firstEdge[:0], 0)
	for id := range vertexID(len(t.vertices)) {
		t.addEdges(id)
		t.firstEdge = append(t.firstEdge, int32(len(t.edges)))
	}
}

func (t *tree) addEdges(from vertexID) {
	v := &t.vertices[from]
	for _, link := range v.links {
		if to, linked := t.farEnd(from, link); linked {
			t.edges = append(t.edges, edge{to, link.Metric})
		}
	}
	for _, router := range v.attached {
		if to, known := t.routers[router]; known && slices.ContainsFunc(t.vertices[to].links, func(back wire.RouterLink) bool {
			return back.Type == wire.LinkTransit && back.ID == v.name.ID
		}) {
			t.edges = append(t.edges, edge{to: to})
		}
	}
}

func (t *tree) edgesOf(v vertexID) []edge { return t.edges[t.firstEdge[v]:t.firstEdge[v+1]] }

// grow runs Dijkstra's algorithm. across gives the next hops of a virtual link.
func (t *tree) grow(across func(ospf.VirtualLink) []NextHop) {
	t.vertices[root].done = true
	for _, attachment := range t.attachments {
		w, linked := t.farEnd(root, attachment.RouterLink)
		if !linked || w == root {
			continue
		}
		hops := []NextHop{HopVia(attachment, attachment.Remote)} // 16.1.1
		switch attachment.Type {
		case wire.LinkTransit:
			hops = []NextHop{{Link: attachment.Link}}
		case wire.LinkVirtual:
			hops = across(ospf.VirtualLink{Transit: attachment.Transit, Peer: wire.RouterID(attachment.ID)})
		default:
		}
		t.relax(root, w, attachment.Metric, hops)
	}
	for t.candidates.Len() > 0 {
		_, id := t.candidates.Pop()
		v := &t.vertices[id]
		if v.done {
			continue
		}
		v.done = true
		t.transit = t.transit || v.flags&wire.RouterVirtual != 0
		t.virtual = t.virtual || slices.ContainsFunc(v.links, func(link wire.RouterLink) bool { return link.Type == wire.LinkVirtual })
		for _, e := range t.edgesOf(id) {
			switch w := &t.vertices[e.to]; {
			case w.done: // (2c)
			case v.name.Type == wire.LSANetwork:
				t.relax(id, e.to, v.cost, t.hopsAcross(v, w))
			default:
				t.relax(id, e.to, v.cost+e.cost, v.nextHops)
			}
		}
	}
}

// farEnd finds the vertex that a router's link leads to, provided that it links back.
func (t *tree) farEnd(from vertexID, link wire.RouterLink) (vertexID, bool) {
	self := t.vertices[from].name.Router
	switch link.Type {
	case wire.LinkTransit:
		w, known := t.networks[link.ID]
		return w, known && slices.Contains(t.vertices[w].attached, self)
	case wire.LinkPointToPoint, wire.LinkVirtual:
		w, known := t.routers[wire.RouterID(link.ID)]
		return w, known && slices.ContainsFunc(t.vertices[w].links, func(back wire.RouterLink) bool {
			return back.ID == inet.Addr(self) && (back.Type == wire.LinkPointToPoint || back.Type == wire.LinkVirtual)
		})
	default:
		return 0, false
	}
}

// hopsAcross returns the next hops to a router by way of a network. On a
// network of ours it is the gateway itself.
func (t *tree) hopsAcross(network, router *vertex) []NextHop {
	var hops []NextHop
	for _, back := range router.links {
		if back.Type == wire.LinkTransit && back.ID == network.name.ID {
			hops = union(hops, throughGateway(network.nextHops, back.Data))
		}
	}
	return hops
}

// throughGateway puts a gateway into the next hops that have none.
func throughGateway(hops []NextHop, gateway inet.Addr) []NextHop {
	if !slices.ContainsFunc(hops, func(hop NextHop) bool { return hop.Gateway == 0 }) {
		return hops
	}
	hops = slices.Clone(hops)
	for i := range hops {
		if hops[i].Gateway == 0 {
			hops[i].Gateway = gateway
		}
	}
	slices.SortFunc(hops, NextHop.Compare)
	return slices.Compact(hops)
}

// relax is 16.1 (2d).
func (t *tree) relax(from, to vertexID, cost wire.Metric, hops []NextHop) {
	switch w := &t.vertices[to]; {
	case len(hops) == 0 || cost > w.cost:
	case cost == w.cost:
		w.nextHops = union(w.nextHops, hops)
		if w.parent != root && (from == root || t.vertices[from].name.Router > t.vertices[w.parent].name.Router) {
			w.parent = from // any will do, but the choice must not depend on map order
		}
	default:
		w.cost, w.nextHops, w.parent = cost, hops, from
		priority := uint64(cost) << 1
		if w.name.Type == wire.LSARouter { // (3) networks first, or equal paths are missed
			priority++
		}
		t.candidates.Push(priority, to)
	}
}

// router returns the vertex of a router that the tree reaches, or nil.
func (t *tree) router(id wire.RouterID) *vertex {
	if v, known := t.routers[id]; known && t.vertices[v].done {
		return &t.vertices[v]
	}
	return nil
}

// network returns the vertex of a Network-LSA that is on the tree, or nil.
func (t *tree) network(id inet.Addr, dr wire.RouterID) *vertex {
	if v, known := t.networks[id]; known && t.vertices[v].done && t.vertices[v].name.Router == dr {
		return &t.vertices[v]
	}
	return nil
}

// routersWith lists the other routers on the tree that have a flag set.
func (t *tree) routersWith(flag wire.RouterFlags) []wire.RouterID {
	return slices.DeleteFunc(slices.Collect(maps.Keys(t.routers)), func(id wire.RouterID) bool {
		v := t.router(id)
		return v == nil || v.flags&flag == 0
	})
}

// pathTo returns the intra-area path to a vertex, which may be nil.
func (t *tree) pathTo(v *vertex) Path {
	if v == nil {
		return Path{}
	}
	return Path{Kind: IntraArea, Area: t.area, Cost: v.cost, NextHops: v.nextHops, Alternate: v.alternate}
}

// pathToRole is pathTo for a router that must have a flag set.
func (t *tree) pathToRole(id wire.RouterID, flag wire.RouterFlags) Path {
	if v := t.router(id); v != nil && v.flags&flag != 0 {
		return t.pathTo(v)
	}
	return Path{}
}
