package segments

import (
	"math"

	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// This file gives the next hops of an IGP route their labels. RFC 8660 2.10.1 looks only at the next hop.
// We look at the whole path, because FRR drops a labelled packet whose next hop lacks SR. Where the label
// could not travel all the way, the packet goes as IP. But an FRR router labels an IP packet itself, so the
// packet must pass such routers under another label: that of the last SR router before the gap.

// Path is one next hop of an IGP route to a prefix that has a SID.
type Path struct {
	sr.List
	// Gap says why the packets go as IP, for all or part of the way. It is empty if they have the prefix's
	// label, or if the next hop is the advertiser and wants none.
	Gap string
}

// Plain returns the path for each next hop of an IGP route. The destination must have a SID.
func (n *Network) Plain(to Destination, hops []route.NextHop) []Path {
	egresses := nearest(n.egressesOf(&to), n.metric.from(route.Root).To)
	var walk *labelWalk
	if !n.isGapless(to.SID, egresses) {
		walk = n.newLabelWalk(to.SID, egresses)
	}

	paths := make([]Path, len(hops))
	for i, hop := range hops {
		paths[i] = n.pathVia(hop, to.SID, walk)
	}
	return paths
}

// pathVia takes a nil walk if there is no gap beyond any neighbor.
func (n *Network) pathVia(hop route.NextHop, sid *sr.PrefixSID, walk *labelWalk) Path {
	path := Path{List: sr.List{Hop: hop}}
	neighbor, known := n.neighborAt(hop)
	switch {
	case !known:
		path.Gap = "the next hop is no neighbor in the area"
		return path
	case !n.carriesLabels(hop):
		path.Gap = errIPOnly.Error()
		return path
	case walk != nil:
		path.Gap = walk.gapAfter(neighbor.Router)
	}

	if path.Gap != "" {
		path.Segments = walk.segmentsToGap(neighbor.Router)
	} else if segment, needed := n.prefixSegment(neighbor.Router, sid); needed {
		path.Segments = []sr.Segment{segment}
	}
	return path
}

// Alternate returns the list for a loop-free alternate (RFC 5286). Its paths are not known, so it gets the
// destination's label only if every router can forward that.
func (n *Network) Alternate(to Destination, hop route.NextHop) sr.List {
	list := sr.List{Hop: hop}
	neighbor, known := n.neighborAt(hop)
	if !known || !n.carriesLabels(hop) || to.SID == nil || uint32(to.SID.Index) >= n.smallestBlock {
		return list
	}
	for _, e := range n.egressesOf(&to) {
		if _, advertises := to.SID.By(e.router); !advertises {
			return list
		}
	}
	if segment, needed := n.prefixSegment(neighbor.Router, to.SID); needed {
		list.Segments = []sr.Segment{segment}
	}
	return list
}

// isGapless is a quick test that all shortest paths to some egresses can carry a SID.
func (n *Network) isGapless(sid *sr.PrefixSID, egresses []egress) bool {
	for _, e := range egresses {
		if _, advertises := sid.By(e.router); !advertises {
			return false
		}
		everyoneHolds := uint32(sid.Index) < n.smallestBlock && !n.Irregular
		if !everyoneHolds && uint32(sid.Index) >= n.capacities()[e.router] {
			return false
		}
	}
	return len(egresses) > 0
}

// capacities returns for each vertex the size of the smallest block on its shortest paths from the root.
func (n *Network) capacities() []uint32 {
	if n.capacity != nil {
		return n.capacity
	}

	distances := n.metric.from(route.Root)
	n.capacity = make([]uint32, len(n.Vertices))
	for _, v := range distances.Order {
		capacity := n.Routers[v].Global.Size()
		if v == route.Root || n.Vertices[v].Network {
			capacity = math.MaxUint32
		}
		for _, id := range n.edgesTo(v) {
			switch e := &n.Edges[id]; {
			case !isOnShortestPath(e, distances.To):
			case e.Virtual:
				capacity = 0
			default:
				capacity = min(capacity, n.capacity[e.From])
			}
		}
		n.capacity[v] = capacity
	}
	return n.capacity
}
