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
// An external route can lead back into the area. There, an egress must be closer to the destination than we
// are. The cost then falls with each tunnel as it does with each hop, whatever other head ends choose.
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
		isCloser := cost(e.cost) < egresses[0].costVia(distance)
		if kind != route.InterArea && !(isCloser && n.isOwnNearest(e, egresses)) {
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

// isOwnNearest reports whether an egress has no reason to pass packets on to another, over links that may
// lack the bandwidth.
func (n *Network) isOwnNearest(e egress, all []egress) bool {
	return len(all) == 1 || cost(e.cost) <= lowestCost(all, n.metric.from(e.router).To)
}
