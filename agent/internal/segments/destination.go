package segments

import (
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// Destination is where a route leads.
type Destination struct {
	Egresses []route.Egress
	SID      *sr.PrefixSID // nil if the prefix has none
	// Tunnel asks for a list that ends at an egress, so that no router before it looks at the IP header.
	Tunnel bool
}

// egress is a route.Egress in a graph.
type egress struct {
	router route.VertexID
	cost   wire.Metric
}

// egressesOf returns those of a destination's egresses that the graph has.
func (n *Network) egressesOf(to *Destination) []egress {
	egresses := make([]egress, 0, len(to.Egresses))
	for _, e := range to.Egresses {
		if router, known := n.Router(e.Router); known {
			egresses = append(egresses, egress{router: router, cost: e.Cost})
		}
	}
	return egresses
}

// cost is a sum or difference of metrics, which cannot overflow.
type cost int64

// noPath is more than any real cost.
const noPath cost = 1 << 40

func costOf(distance wire.Metric) cost {
	if distance == route.NoPath {
		return noPath
	}
	return cost(distance)
}

// costVia returns the cost to the destination through an egress, given the distances from some vertex.
func (e egress) costVia(distance []wire.Metric) cost {
	return costOf(distance[e.router]) + cost(e.cost)
}

// lowestCost returns the cost to a destination, which is at least noPath if it is unreachable.
func lowestCost(egresses []egress, distance []wire.Metric) cost {
	lowest := noPath
	for _, e := range egresses {
		lowest = min(lowest, e.costVia(distance))
	}
	return lowest
}

// nearest returns the egresses at which the shortest paths to a destination end.
func nearest(egresses []egress, distance []wire.Metric) []egress {
	lowest := lowestCost(egresses, distance)
	if lowest == noPath {
		return nil
	}
	if len(egresses) == 1 {
		return egresses
	}

	var found []egress
	for _, e := range egresses {
		if e.costVia(distance) == lowest {
			found = append(found, e)
		}
	}
	return found
}

// prefixSegment returns the segment with which a router that holds a SID expects its packets. There is
// none if the router asks for penultimate hop popping (RFC 8665 section 5).
func (n *Network) prefixSegment(router route.VertexID, sid *sr.PrefixSID) (sr.Segment, bool) {
	segment := sr.Segment{Kind: sr.PrefixSegment, Prefix: sid.Prefix}
	advertisement, advertises := sid.By(router)
	switch {
	case !advertises || advertisement.LastHop == sr.KeepLabel:
		return n.withLabel(segment, router, sid.Index)
	case advertisement.LastHop == sr.SwapExplicitNull:
		segment.Label = sr.ExplicitNull
		return segment, true
	default:
		return sr.Segment{}, false
	}
}

func (n *Network) withLabel(segment sr.Segment, router route.VertexID, index sr.Index) (sr.Segment, bool) {
	label, held := n.Routers[router].Global.Label(index)
	segment.Label = label
	return segment, held
}
