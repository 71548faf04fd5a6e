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

	cost     wire.Metric
	nextHops []NextHop
	parent   vertexID // on one of the shortest paths
	done     bool
}

// tree is the shortest-path tree of one area (16.1).
type tree struct {
	area        wire.AreaID
	vertices    []vertex
	routers     map[wire.RouterID]vertexID
	networks    map[inet.Addr]vertexID
	attachments []ospf.Attachment // ours, which stand in for our Router-LSA
	transit     bool              // TransitCapability: a virtual link crosses the area
	candidates  heap.Min[uint64, vertexID]
}

// reset lays out the graph anew, in the memory of the last run.
func (t *tree) reset(self wire.RouterID, topology *topology) {
	if t.routers == nil {
		t.routers, t.networks = make(map[wire.RouterID]vertexID), make(map[inet.Addr]vertexID)
	}
	clear(t.routers)
	clear(t.networks)
	t.area, t.attachments, t.transit = topology.area, topology.attachments, false
	t.vertices = append(t.vertices[:0], vertex{name: wire.LSAKey{Type: wire.LSARouter, Router: self}})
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
}

// grow runs Dijkstra's algorithm. across gives the next hops of a virtual link.
func (t *tree) grow(across func(ospf.VirtualLink) []NextHop) {
	t.vertices[root].done = true
	for _, attachment := range t.attachments {
		w, linked := t.farEnd(root, attachment.RouterLink)
		if !linked {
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
		for _, link := range v.links {
			if w, linked := t.farEnd(id, link); linked {
				t.relax(id, w, v.cost+link.Metric, v.nextHops)
			}
		}
		for _, router := range v.attached {
			if w, known := t.routers[router]; known && !t.vertices[w].done {
				t.relax(id, w, v.cost, t.hopsAcross(v, &t.vertices[w]))
			}
		}
	}
}

// farEnd finds the unfinished vertex that a router's link leads to, provided
// that it links back: 16.1 (2b), (2c).
func (t *tree) farEnd(from vertexID, link wire.RouterLink) (vertexID, bool) {
	self := t.vertices[from].name.Router
	switch link.Type {
	case wire.LinkTransit:
		w, known := t.networks[link.ID]
		return w, known && !t.vertices[w].done && slices.Contains(t.vertices[w].attached, self)
	case wire.LinkPointToPoint, wire.LinkVirtual:
		w, known := t.routers[wire.RouterID(link.ID)]
		return w, known && !t.vertices[w].done && slices.ContainsFunc(t.vertices[w].links, func(back wire.RouterLink) bool {
			return back.ID == inet.Addr(self) && (back.Type == wire.LinkPointToPoint || back.Type == wire.LinkVirtual)
		})
	default:
		return 0, false
	}
}

// hopsAcross returns the next hops to a router by way of a network, or none if
// the router does not link back. On a network of ours it is the gateway itself.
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
	return Path{Kind: IntraArea, Area: t.area, Cost: v.cost, NextHops: v.nextHops}
}

// pathToRole is pathTo for a router that must have a flag set.
func (t *tree) pathToRole(id wire.RouterID, flag wire.RouterFlags) Path {
	if v := t.router(id); v != nil && v.flags&flag != 0 {
		return t.pathTo(v)
	}
	return Path{}
}
