package segments

import (
	"slices"

	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// IsStale reports whether a list from an earlier Network has lost its next hop, or has a label that no longer
// means what it did. The zero List is not stale.
func (n *Network) IsStale(list sr.List) bool {
	if list.IsZero() {
		return false
	}
	first, known := n.neighborAt(list.Hop)
	if !known || (len(list.Segments) > 0 && !n.carriesLabels(list.Hop)) {
		return true
	}

	at := first.Router
	for _, segment := range list.Segments {
		if !n.hasSegment(at, segment) {
			return true
		}
		at, _ = n.Router(segment.Router) // a prefix segment has none, but is the last
	}
	return false
}

// hasSegment reports whether a router reads a segment's label as that segment.
func (n *Network) hasSegment(router route.VertexID, segment sr.Segment) bool {
	switch segment.Kind {
	case sr.AdjacencySegment:
		isSame := func(sid sr.AdjacencySID) bool { return n.adjacencySegment(&sid) == segment }
		return slices.ContainsFunc(n.Routers[router].Adjacencies, isSame)
	case sr.NodeSegment:
		end, known := n.Router(segment.Router)
		return known && n.Routers[end].Node != nil && n.nodeSegment(router, end) == segment
	default:
		sid := n.SIDs[segment.Prefix]
		if sid == nil {
			return false
		}
		current, _ := n.prefixSegment(router, sid)
		return current == segment
	}
}
