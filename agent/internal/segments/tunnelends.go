package segments

import (
	"cmp"
	"slices"

	"ospfte/ospf/route"
)

// TunnelEnds returns the egresses of an inter-area or external route to which a tunnel cannot loop. They
// are grouped by the route's cost through them, the nearest first.
//
// An ABR has a better kind of route than the inter-area route that it advertises: one in the backbone, or
// else in the destination's area. So packets never come back from any of them.
//
// An external route can lead back into the area. Its nearest egresses are safe, since packets would get
// there anyway. See isSafeFartherEgress for the others.
func (n *Network) TunnelEnds(kind route.Kind, all []route.Egress) [][]route.Egress {
	egresses := n.egressesOf(&Destination{Egresses: all})
	distance := n.metric.from(route.Root).To
	slices.SortStableFunc(egresses, func(a, b egress) int {
		return cmp.Compare(a.costVia(distance), b.costVia(distance))
	})

	var (
		groups   [][]route.Egress
		lastCost cost
	)
	for _, e := range egresses {
		isNearest := e.costVia(distance) == egresses[0].costVia(distance)
		if kind != route.InterArea && !isNearest && !n.isSafeFartherEgress(e, egresses) {
			continue
		}
		if groups == nil || e.costVia(distance) > lastCost {
			groups = append(groups, nil)
			lastCost = e.costVia(distance)
		}
		group := &groups[len(groups)-1]
		*group = append(*group, route.Egress{Router: n.routerID(e.router), Cost: e.cost})
	}
	return groups
}

// isSafeFartherEgress reports whether a tunnel may end at an egress that an external route does not use.
func (n *Network) isSafeFartherEgress(e egress, all []egress) bool {
	// It must be closer to the destination than we are. The cost then falls with each tunnel as it does
	// with each hop, whatever other head ends choose.
	ours := lowestCost(all, n.metric.from(route.Root).To)
	if cost(e.cost) >= ours {
		return false
	}

	// It must have no reason to pass packets on to another egress, over links that may lack the bandwidth.
	others := slices.DeleteFunc(slices.Clone(all), func(other egress) bool { return other.router == e.router })
	distance := n.metric.from(e.router).To
	onward := lowestCost(others, distance)
	if onward < cost(e.cost) {
		return false
	}

	// An ASBR that always advertises a default route does pass them on while it has none of its own.
	comesBack := costOf(distance[route.Root])+ours == onward
	return !comesBack || n.mustDeliver(e, others, onward)
}

// mustDeliver reports whether any packet would loop if an egress passed it on to the others, at this cost.
// That is so if one of its next hops prefers the egress itself.
func (n *Network) mustDeliver(e egress, others []egress, onward cost) bool {
	distance := n.metric.from(e.router).To
	return slices.ContainsFunc(RoutersNextTo(n.Graph, e.router, AnyEdge), func(neighbor route.VertexID) bool {
		fromNeighbor := n.metric.from(neighbor).To
		beyond := lowestCost(others, fromNeighbor)
		return costOf(distance[neighbor])+beyond == onward && e.costVia(fromNeighbor) <= beyond
	})
}
