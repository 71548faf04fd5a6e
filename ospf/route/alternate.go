package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file calculates loop-free alternates (RFC 5286): backup next hops for when the primary
// interface fails. In the RFC's terms we are S, a neighbor is N, the primary next hop is E, and the
// destination is D. Alternates are calculated for vertices. A prefix inherits the alternate of the
// vertex at which its path leaves the area's tree (RFC 5286 6.1).

// maxAlternates is how many neighbors in an area are tried as alternates, since each costs an SPF.
const maxAlternates = 16

// neighbor is a router that is one hop away over a particular interface.
type neighbor struct {
	hop       NextHop
	router    vertexID
	network   vertexID    // the transit network between us, or root on a point-to-point link
	data      inet.Addr   // the Link Data of our link
	cost      wire.Metric // of our link
	costedOut bool        // the link has the maximum metric in either direction
	position  int         // how many neighbors on the same interface are tried before this one
}

// updateAlternates calculates or removes the loop-free alternates of every tree, as needed after SPF.
func (c *Calculator) updateAlternates() {
	wanted := c.config.Alternates && c.topologyAllowsAlternates()
	for _, topo := range c.areas {
		t := &topo.tree
		if t.hasAlternates == wanted {
			continue
		}
		if wanted {
			t.findAlternates()
		} else {
			t.clearAlternates()
		}
		t.hasAlternates = wanted
	}
}

// topologyAllowsAlternates is false if there are virtual links, or if we are in several areas
// without a backbone adjacency. Packets can then leave an area's shortest paths and come back to
// us, which the area's own graph does not show (RFC 5286 6.3).
func (c *Calculator) topologyAllowsAlternates() bool {
	if !c.abrOnBackbone && c.inSeveralAreas() {
		return false
	}
	return !slices.ContainsFunc(c.areas, func(topo *topology) bool {
		return topo.tree.transitCapability || topo.tree.hasVirtualLink
	})
}

func (c *Calculator) inSeveralAreas() bool {
	attachments := c.local.Attachments
	return slices.ContainsFunc(attachments, func(a ospf.Attachment) bool { return a.Area != attachments[0].Area })
}

// externalAlternateIsSafe reports whether an external path may keep the loop-free alternate that it
// inherits from its ASBR or forwarding address. It may not if the neighbor could select another
// path than we do, and that path could lead through us (RFC 5286 6.1 and 6.3).
func (c *Calculator) externalAlternateIsSafe(
	path Path, selected candidate, candidates []candidate, severalASBRs bool,
) bool {
	advertisedByUs := slices.ContainsFunc(candidates, func(cand candidate) bool { return cand.router == c.config.ID })
	switch {
	case advertisedByUs:
		// The neighbor may select our own route.
		return false
	case c.inSeveralAreas():
		// The neighbor does not see our other areas, and may rank the paths differently.
		return path.Area == wire.Backbone && !c.config.RFC1583
	case path.Area == wire.Backbone:
		return true
	}

	// In a non-backbone area, a neighbor that is in other areas too may prefer another ASBR. It may
	// also reach the same ASBR through another area, if that ASBR is an ABR.
	if severalASBRs {
		return false
	}
	asABR := c.treeOf(path.Area).pathToRouterWithFlag(selected.router, wire.RouterBorder)
	return asABR.Kind == Unreachable
}

// neighbors lists our neighbors in the area, in the order in which they are tried as alternates.
func (t *tree) neighbors() []neighbor {
	var neighbors []neighbor
	for _, attachment := range t.attachments {
		farEnd, twoWay := t.farEnd(root, attachment.RouterLink)
		if !twoWay {
			continue
		}
		switch attachment.Type {
		case wire.LinkPointToPoint:
			neighbors = append(neighbors, neighbor{
				hop:       HopVia(attachment, attachment.Remote),
				router:    farEnd,
				network:   root,
				data:      attachment.Data,
				cost:      attachment.Metric,
				costedOut: isCostedOut(attachment.Metric, t.reverseCost(farEnd, attachment.Remote)),
			})
		case wire.LinkTransit:
			neighbors = t.appendNeighborsOnNetwork(neighbors, attachment, farEnd)
		default: // a virtual neighbor is not one hop away
		}
	}

	interleaveByInterface(neighbors)
	return neighbors
}

// appendNeighborsOnNetwork appends the other routers on a transit network that we are attached to.
func (t *tree) appendNeighborsOnNetwork(neighbors []neighbor, ours ospf.Attachment, network vertexID) []neighbor {
	for _, e := range t.edgesOf(network) {
		if e.to == root {
			continue
		}
		for _, theirs := range t.vertices[e.to].links {
			if theirs.Type != wire.LinkTransit || theirs.ID != ours.ID {
				continue
			}
			neighbors = append(neighbors, neighbor{
				hop:       HopVia(ours, theirs.Data),
				router:    e.to,
				network:   network,
				data:      ours.Data,
				cost:      ours.Metric,
				costedOut: isCostedOut(ours.Metric, theirs.Metric),
			})
		}
	}
	return neighbors
}

// isCostedOut reports whether a link has the maximum metric in either direction. Such a link must
// not be used for an alternate (RFC 5286 3.5).
func isCostedOut(cost, reverseCost wire.Metric) bool {
	return max(cost, reverseCost) >= wire.MaxLinkMetric
}

// reverseCost returns the cost of a neighbor's point-to-point link to us. The neighbor's address
// tells parallel links apart. If no link has that address, as when they are unnumbered, the
// cheapest counts.
func (t *tree) reverseCost(router vertexID, address inet.Addr) wire.Metric {
	self := inet.Addr(t.vertices[root].key.Router)
	cheapest := unreached
	for _, link := range t.vertices[router].links {
		if link.Type != wire.LinkPointToPoint || link.ID != self {
			continue
		}
		if link.Data == address {
			return link.Metric
		}
		cheapest = min(cheapest, link.Metric)
	}
	return cheapest
}

// interleaveByInterface sorts neighbors so that the first of every interface comes before the
// second of any, and the cheapest first within each round. One large LAN then cannot use up
// maxAlternates.
func interleaveByInterface(neighbors []neighbor) {
	order := func(a, b neighbor) int {
		return cmp.Or(cmp.Compare(a.position, b.position), cmp.Compare(a.cost, b.cost), a.hop.Compare(b.hop))
	}

	// All positions are still zero, so this sorts by cost.
	slices.SortFunc(neighbors, order)

	countByInterface := make(map[ospf.LinkID]int)
	for i := range neighbors {
		iface := neighbors[i].hop.Link
		neighbors[i].position = countByInterface[iface]
		countByInterface[iface]++
	}
	slices.SortFunc(neighbors, order)
}

// distancesFrom returns the distance from another router to every vertex, in the memory of buffer.
// It is Dijkstra's algorithm without next hops.
func (t *tree) distancesFrom(source vertexID, buffer []wire.Metric) []wire.Metric {
	distance := slices.Grow(buffer[:0], len(t.vertices))[:len(t.vertices)]
	for i := range distance {
		distance[i] = unreached
	}
	distance[source] = 0
	t.queue.Push(0, source)

	for t.queue.Len() > 0 {
		queuedCost, v := t.queue.Pop()
		if wire.Metric(queuedCost) > distance[v] { // a shorter path was found after this was queued
			continue
		}
		for _, e := range t.edgesOf(v) {
			if cost := distance[v] + e.cost; cost < distance[e.to] {
				distance[e.to] = cost
				t.queue.Push(uint64(cost), e.to)
			}
		}
	}
	return distance
}

// protection says which failures of the primary next hop a loop-free alternate survives. A higher
// value is preferred (RFC 5286 3.6). It has nothing to do with the protected bandwidth of tunnels.
type protection uint8

const (
	protectsNothing     protection = iota // the neighbor is not an alternate
	protectsLink                          // its path avoids the primary link
	protectsLinkAndNode                   // its path avoids the primary neighbor as well
)

// alternateChoice describes the best alternate found so far for one vertex. It starts with no
// protection at cost zero, so a neighbor that protects nothing is never chosen.
type alternateChoice struct {
	primary  *neighbor // E; nil if the vertex needs no alternate
	protects protection
	cost     wire.Metric // of the path through the alternate
}

// findAlternates looks for a loop-free alternate for each vertex whose next hops are all on one
// interface. Equal-cost next hops on different interfaces back each other up (RFC 5286 3.4).
func (t *tree) findAlternates() {
	neighbors := t.neighbors()
	onSeveralInterfaces := slices.ContainsFunc(neighbors, func(n neighbor) bool {
		return n.hop.Link != neighbors[0].hop.Link
	})
	if !onSeveralInterfaces {
		return
	}

	t.choices = slices.Grow(t.choices[:0], len(t.vertices))[:len(t.vertices)]
	for id := range t.vertices {
		t.choices[id] = alternateChoice{primary: primaryNeighbor(&t.vertices[id], neighbors)}
	}

	tried := 0
	for _, n := range neighbors {
		if n.costedOut {
			continue
		}
		t.tryAlternate(n)
		tried++
		if tried == maxAlternates {
			break
		}
	}
}

// tryAlternate makes a neighbor the alternate of each vertex for which it is the best so far: it
// gives more protection, or the same protection at a lower cost.
func (t *tree) tryAlternate(n neighbor) {
	t.distances = t.distancesFrom(n.router, t.distances)

	for id := range t.vertices {
		best := &t.choices[id]
		if best.primary == nil || best.primary.hop.Link == n.hop.Link {
			continue
		}

		protects := t.protection(best.primary, vertexID(id), t.distances)
		cost := n.cost + t.distances[id]
		if protects > best.protects || (protects == best.protects && cost < best.cost) {
			best.protects = protects
			best.cost = cost
			t.vertices[id].alternate = n.hop
		}
	}
}

func (t *tree) clearAlternates() {
	for id := range t.vertices {
		t.vertices[id].alternate = NextHop{}
	}
}

// primaryNeighbor returns the neighbor that is a vertex's first next hop. It returns nil if the
// vertex needs no alternate: it is unreachable, directly connected, or has next hops on several
// interfaces.
func primaryNeighbor(v *vertex, neighbors []neighbor) *neighbor {
	if !onOneInterface(v.nextHops) {
		return nil
	}
	for i := range neighbors {
		if neighbors[i].hop.Compare(v.nextHops[0]) == 0 {
			return &neighbors[i]
		}
	}
	return nil
}

// protection returns the protection that a neighbor N gives as the loop-free alternate for one
// destination D. fromN holds the distances from N. The inequalities are those of RFC 5286.
func (t *tree) protection(primary *neighbor, destination vertexID, fromN []wire.Metric) protection {
	// N's shortest paths to D avoid a vertex V if Distance(N, D) < Distance(N, V) + Distance(V, D).
	// Each V below is on our primary path, so Distance(V, D) is Distance(S, D) - Distance(S, V).
	avoids := func(v vertexID, costFromS wire.Metric) bool {
		return uint64(fromN[destination]) < uint64(fromN[v])+uint64(t.vertices[destination].cost-costFromS)
	}
	switch {
	case !avoids(root, 0): // inequality 1: loop-free
		return protectsNothing
	case primary.network != root && !avoids(primary.network, primary.cost): // inequality 4: avoids the LAN
		return protectsNothing
	case !avoids(primary.router, primary.cost): // inequality 3: node-protecting
		return protectsLink
	}
	return protectsLinkAndNode
}
