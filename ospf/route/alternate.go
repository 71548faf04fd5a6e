package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Loop-free alternates, RFC 5286. In its terms we are S, a neighbor is N, the
// primary next hop is E, and the destination is D. A prefix takes the alternate
// of the router that its path leaves the area by (6.1).

// maxAlternates is how many neighbors of an area are tried, since each costs an SPF.
const maxAlternates = 16

// neighbor is a router that is one hop away.
type neighbor struct {
	hop     NextHop
	router  vertexID
	network vertexID // between us, or root if there is none
	cost    wire.Metric
	// lastResort says that the link is costed out in either direction (3.5).
	lastResort bool
	turn       int // how many on its link come before it
}

// followAlternates brings the alternates in line with the trees. There are none
// near virtual links, nor in several areas without the backbone: packets
// leave the shortest paths of an area there, and might come back (6.3).
func (c *Calculator) followAlternates() {
	safe := c.config.Alternates && (c.backboneOnly || !c.inSeveralAreas()) &&
		!slices.ContainsFunc(c.areas, func(t *topology) bool { return t.tree.transit || t.tree.virtual })
	for _, area := range c.areas {
		switch t := &area.tree; {
		case safe == t.protected:
		case safe:
			t.findAlternates()
		default:
			for i := range t.vertices {
				t.vertices[i].alternate = NextHop{}
			}
		}
		area.tree.protected = safe
	}
}

func (c *Calculator) inSeveralAreas() bool {
	attachments := c.local.Attachments
	return slices.ContainsFunc(attachments, func(a ospf.Attachment) bool { return a.Area != attachments[0].Area })
}

// alternateHolds is false where a neighbor may choose another way for an
// external route than we do, and that way may lead through us (6.1, 6.3).
func (c *Calculator) alternateHolds(external Path, winner offer, offers []offer, rivalled bool) bool {
	switch {
	case slices.ContainsFunc(offers, func(o offer) bool { return o.router == c.config.ID }):
		return false
	case c.inSeveralAreas():
		return external.Area == wire.Backbone && !c.config.RFC1583
	case external.Area == wire.Backbone:
		return true
	}
	return !rivalled && c.treeOf(external.Area).pathToRole(winner.router, wire.RouterBorder).Kind == Unreachable
}

// neighbors lists the ends of our links: one of each link in turn, the cheapest first.
func (t *tree) neighbors() []neighbor {
	var all []neighbor
	add := func(attachment ospf.Attachment, router, network vertexID, gateway inet.Addr, back wire.Metric) {
		all = append(all, neighbor{
			hop: HopVia(attachment, gateway), router: router, network: network,
			cost: attachment.Metric, lastResort: max(attachment.Metric, back) >= wire.MaxLinkMetric,
		})
	}
	for _, attachment := range t.attachments {
		far, linked := t.farEnd(root, attachment.RouterLink)
		if linked && attachment.Type == wire.LinkPointToPoint {
			add(attachment, far, root, attachment.Remote, t.costBack(far, attachment.Remote))
		} else if linked && attachment.Type == wire.LinkTransit {
			for _, e := range t.edgesOf(far) {
				for _, back := range t.vertices[e.to].links {
					if e.to != root && back.Type == wire.LinkTransit && back.ID == attachment.ID {
						add(attachment, e.to, far, back.Data, back.Metric)
					}
				}
			}
		}
	}
	order := func(a, b neighbor) int {
		return cmp.Or(cmp.Compare(a.turn, b.turn), cmp.Compare(a.cost, b.cost), a.hop.Compare(b.hop))
	}
	slices.SortFunc(all, order)
	turns := make(map[ospf.LinkID]int)
	for i := range all {
		all[i].turn = turns[all[i].hop.Link]
		turns[all[i].hop.Link]++
	}
	slices.SortFunc(all, order)
	return all
}

// costBack returns the cost of a neighbor's link to us that has an address or,
// if none has, of its cheapest.
func (t *tree) costBack(from vertexID, address inet.Addr) wire.Metric {
	cheapest := unreached
	for _, back := range t.vertices[from].links {
		if back.Type != wire.LinkPointToPoint || back.ID != inet.Addr(t.vertices[root].name.Router) {
			continue
		}
		if back.Data == address {
			return back.Metric
		}
		cheapest = min(cheapest, back.Metric)
	}
	return cheapest
}

// distancesFrom runs a bare SPF from another router.
func (t *tree) distancesFrom(source vertexID, scratch []wire.Metric) []wire.Metric {
	distance := slices.Grow(scratch[:0], len(t.vertices))[:len(t.vertices)]
	for i := range distance {
		distance[i] = unreached
	}
	distance[source] = 0
	for t.candidates.Push(0, source); t.candidates.Len() > 0; {
		cost, v := t.candidates.Pop()
		if wire.Metric(cost) > distance[v] {
			continue
		}
		for _, e := range t.edgesOf(v) {
			if further := distance[v] + e.cost; further < distance[e.to] {
				distance[e.to] = further
				t.candidates.Push(uint64(further), e.to)
			}
		}
	}
	return distance
}

// protection is what an alternate's path avoids. More is better (3.6).
type protection uint8

const (
	protectsNothing protection = iota
	protectsLink
	protectsLinkAndNode
)

// choice is the best alternate so far to one vertex.
type choice struct {
	primary  *neighbor // nil if the vertex needs no alternate
	protects protection
	cost     wire.Metric
}

// findAlternates gives an alternate to each vertex whose next hops are all on
// one link. Those on different links stand in for each other (3.4).
func (t *tree) findAlternates() {
	neighbors := t.neighbors()
	if !slices.ContainsFunc(neighbors, func(n neighbor) bool { return n.hop.Link != neighbors[0].hop.Link }) {
		return
	}
	choices := slices.Grow(t.choices[:0], len(t.vertices))[:len(t.vertices)]
	for id := range t.vertices {
		choices[id] = choice{primary: primaryOf(&t.vertices[id], neighbors)}
	}
	tried := 0
	for _, n := range neighbors {
		if n.lastResort || tried == maxAlternates {
			continue
		}
		tried++
		t.distances = t.distancesFrom(n.router, t.distances)
		for id := range t.vertices {
			best, cost := &choices[id], n.cost+t.distances[id]
			if best.primary == nil || best.primary.hop.Link == n.hop.Link {
				continue
			}
			if protects := t.protection(best.primary, vertexID(id), t.distances); protects > best.protects || protects == best.protects && cost < best.cost {
				best.protects, best.cost, t.vertices[id].alternate = protects, cost, n.hop
			}
		}
	}
	t.choices = choices
}

// onOneLink takes sorted next hops.
func onOneLink(hops []NextHop) bool { return len(hops) > 0 && hops[0].Link == hops[len(hops)-1].Link }

func primaryOf(v *vertex, neighbors []neighbor) *neighbor {
	if !onOneLink(v.nextHops) {
		return nil
	}
	for i := range neighbors {
		if neighbors[i].hop.Compare(v.nextHops[0]) == 0 {
			return &neighbors[i]
		}
	}
	return nil
}

// protection judges the neighbor whose distances are given, for one destination.
func (t *tree) protection(primary *neighbor, destination vertexID, fromN []wire.Metric) protection {
	// The primary path passes all three vertices, so the rest of it is their distance to D.
	avoids := func(v vertexID, costFromS wire.Metric) bool {
		return uint64(fromN[destination]) < uint64(fromN[v])+uint64(t.vertices[destination].cost-costFromS)
	}
	switch {
	case !avoids(root, 0): // inequality 1
		return protectsNothing
	case primary.network != root && !avoids(primary.network, primary.cost): // inequality 4
		return protectsNothing
	case !avoids(primary.router, primary.cost): // inequality 3
		return protectsLink
	}
	return protectsLinkAndNode
}
