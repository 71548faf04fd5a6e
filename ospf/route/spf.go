package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// runDijkstra calculates the shortest-path tree on a newly built graph. This is the first stage of
// RFC 2328 16.1, whose step numbers are cited, and in whose terms v is the vertex just added to the
// tree and w is its neighbor. virtualHops returns the next hops of one of our virtual links.
func (t *tree) runDijkstra(virtualHops func(ospf.VirtualLink) []NextHop) {
	// (1) The tree starts with the root.
	t.vertices[root].onTree = true
	t.relaxOwnLinks(virtualHops)

	for t.queue.Len() > 0 {
		// (3) Add the closest vertex to the tree. A vertex is queued again whenever its cost falls,
		// so it may be on the tree already.
		_, id := t.queue.Pop()
		v := &t.vertices[id]
		if v.onTree {
			continue
		}
		v.onTree = true

		// (2) Examine its LSA.
		if v.flags&wire.RouterVirtual != 0 {
			t.transitCapability = true
		}
		if !t.hasVirtualLink {
			t.hasVirtualLink = slices.ContainsFunc(v.links, isVirtualLink)
		}
		for _, e := range t.edgesOf(id) {
			w := &t.vertices[e.to]
			if w.onTree { // (2c)
				continue
			}
			if v.isNetwork() {
				t.relax(id, e.to, v.cost, nextHopsThroughNetwork(v, w))
			} else {
				t.relax(id, e.to, v.cost+e.cost, v.nextHops)
			}
		}
	}
}

func isVirtualLink(link wire.RouterLink) bool { return link.Type == wire.LinkVirtual }

// relaxOwnLinks queues the vertices next to the root. Their next hops come from our interfaces, and
// all other vertices inherit them (RFC 2328 16.1.1).
func (t *tree) relaxOwnLinks(virtualHops func(ospf.VirtualLink) []NextHop) {
	for _, attachment := range t.attachments {
		to, twoWay := t.farEnd(root, attachment.RouterLink)
		if !twoWay || to == root {
			continue
		}

		var hops []NextHop
		switch attachment.Type {
		case wire.LinkTransit:
			hops = []NextHop{{Link: attachment.Link}} // a connected network needs no gateway
		case wire.LinkVirtual:
			hops = virtualHops(ospf.VirtualLink{Transit: attachment.Transit, Peer: wire.RouterID(attachment.ID)})
		default:
			hops = []NextHop{HopVia(attachment, attachment.Remote)}
		}
		t.relax(root, to, attachment.Metric, hops)
	}
}

// nextHopsThroughNetwork returns the next hops to a router through a transit network (RFC 2328
// 16.1.1). If we are on that network too, each of the router's addresses there is a gateway.
// Otherwise the router inherits the network's next hops.
func nextHopsThroughNetwork(network, router *vertex) []NextHop {
	var hops []NextHop
	for _, link := range router.links {
		if link.Type == wire.LinkTransit && link.ID == network.key.ID {
			routerAddress := link.Data
			hops = union(hops, withGateway(network.nextHops, routerAddress))
		}
	}
	return hops
}

// relax compares a new path to a vertex, whose last edge leaves from, with the best path so far
// (RFC 2328 16.1 (2d)). A cheaper path replaces it, and one of equal cost adds its next hops.
func (t *tree) relax(from, to vertexID, cost wire.Metric, hops []NextHop) {
	w := &t.vertices[to]
	if len(hops) == 0 || cost > w.cost { // a virtual link has no next hops if its peer is unreachable
		return
	}

	if cost == w.cost {
		w.nextHops = union(w.nextHops, hops)
		if t.isPreferredParent(from, w.parent) {
			w.parent = from
		}
		return
	}

	w.cost = cost
	w.nextHops = hops
	w.parent = from
	t.queue.Push(queuePriority(cost, w.isNetwork()), to)
}

// queuePriority orders the candidate list. Step (3) takes networks before routers of the same cost,
// or it would miss equal-cost paths. The lowest bit breaks that tie.
func queuePriority(cost wire.Metric, isNetwork bool) uint64 {
	priority := uint64(cost) << 1
	if !isNetwork {
		priority++
	}
	return priority
}

// isPreferredParent chooses between two parents at equal cost: the root, or else the higher router
// ID. Either would do, but the order of the vertices comes from a map and must not affect the
// result.
func (t *tree) isPreferredParent(parent, current vertexID) bool {
	if current == root {
		return false
	}
	return parent == root || t.vertices[parent].key.Router > t.vertices[current].key.Router
}

// router returns the vertex of a router, or nil if it is unreachable.
func (t *tree) router(id wire.RouterID) *vertex {
	if at, known := t.routers[id]; known && t.vertices[at].onTree {
		return &t.vertices[at]
	}
	return nil
}

// routersWithFlag lists the other reachable routers whose Router-LSA has a flag set, in no particular order.
func (t *tree) routersWithFlag(flag wire.RouterFlags) []wire.RouterID {
	ids := slices.Collect(maps.Keys(t.routers))
	return slices.DeleteFunc(ids, func(id wire.RouterID) bool {
		v := t.router(id)
		return v == nil || v.flags&flag == 0
	})
}

// pathTo returns the intra-area path to a vertex. A nil vertex is unreachable.
func (t *tree) pathTo(v *vertex) Path {
	if v == nil {
		return Path{}
	}
	return Path{Kind: IntraArea, Area: t.area, Cost: v.cost, NextHops: v.nextHops, Alternate: v.alternate}
}

// pathToRouterWithFlag returns the intra-area path to an ABR (wire.RouterBorder) or an ASBR
// (wire.RouterBoundary). A router whose Router-LSA lacks the flag counts as unreachable.
func (t *tree) pathToRouterWithFlag(id wire.RouterID, flag wire.RouterFlags) Path {
	if v := t.router(id); v != nil && v.flags&flag != 0 {
		return t.pathTo(v)
	}
	return Path{}
}
