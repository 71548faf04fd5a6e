package segments

import (
	"fmt"
	"math"

	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// This file gives the next hops of an IGP route their labels. RFC 8660 2.10.1 looks only at the next hop.
// We look at the whole path, because FRR drops a labelled packet whose next hop lacks SR. Where the label
// could not travel all the way, the packet goes as IP.

// Path is one next hop of an IGP route to a prefix that has a SID.
type Path struct {
	sr.List
	// Gap says why the packets go as IP. It is empty if they are labelled, or if the next hop is the
	// advertiser and wants no label.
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
		paths[i].Hop = hop
		neighbor, known := n.neighborAt(hop)
		switch {
		case !known:
			paths[i].Gap = "the next hop is no neighbor in the area"
		case walk != nil:
			paths[i].Gap = walk.gapAfter(neighbor.Router)
		}
		if paths[i].Gap != "" {
			continue
		}
		if segment, needed := n.prefixSegment(neighbor.Router, to.SID); needed {
			paths[i].Segments = []sr.Segment{segment}
		}
	}
	return paths
}

// Alternate returns the list for a loop-free alternate (RFC 5286). Its paths are not known, so it gets the
// destination's label only if every router can forward that.
func (n *Network) Alternate(to Destination, hop route.NextHop) sr.List {
	list := sr.List{Hop: hop}
	neighbor, known := n.neighborAt(hop)
	if !known || to.SID == nil || uint32(to.SID.Index) >= n.smallestBlock {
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

// labelFate is what becomes of a labelled packet at a vertex. Of several next hops, the highest counts.
type labelFate uint8

const (
	offPath      labelFate = iota // the vertex is on no shortest path to the destination
	undecided                     // it is, and has not been looked at
	neverSent                     // it lacks SR, so routers send it no label
	labelArrives                  // at the destination
	labelIsLost
)

// labelWalk follows a label along the shortest paths to its destination.
type labelWalk struct {
	*Network
	sid      *sr.PrefixSID
	distance route.Distances
	fates    []labelFate                       // by vertex
	culprits map[route.VertexID]route.VertexID // for a vertex at which the label does not arrive, who is to blame
}

func (n *Network) newLabelWalk(sid *sr.PrefixSID, egresses []egress) *labelWalk {
	w := &labelWalk{
		Network:  n,
		sid:      sid,
		distance: n.metric.from(route.Root),
		fates:    make([]labelFate, len(n.Vertices)),
		culprits: make(map[route.VertexID]route.VertexID),
	}
	for _, e := range egresses {
		w.markPathsTo(e.router)
	}
	for _, e := range egresses {
		w.fates[e.router] = w.fateAtEgress(e.router)
	}
	return w
}

func (w *labelWalk) markPathsTo(v route.VertexID) {
	if w.fates[v] != offPath {
		return
	}
	w.fates[v] = undecided
	for _, id := range w.edgesTo(v) {
		if e := &w.Edges[id]; isOnShortestPath(e, w.distance.To) {
			w.markPathsTo(e.From)
		}
	}
}

func (w *labelWalk) fateAtEgress(router route.VertexID) labelFate {
	_, advertises := w.sid.By(router)
	switch {
	case !w.Routers[router].RunsSR():
		return neverSent
	case !advertises || !w.holds(router, w.sid.Index):
		return labelIsLost
	default:
		return labelArrives
	}
}

// fateAt returns what becomes of the label at a vertex.
func (w *labelWalk) fateAt(v route.VertexID) labelFate {
	if w.fates[v] != undecided {
		return w.fates[v]
	}

	w.fates[v] = labelIsLost // also ends a circle of links that cost nothing
	switch {
	case w.Vertices[v].Network:
		w.fates[v] = w.fateBeyond(v)
	case !w.Routers[v].RunsSR():
		w.fates[v] = neverSent
	case w.holds(v, w.sid.Index) && w.fateBeyond(v) == labelArrives:
		w.fates[v] = labelArrives
	}
	return w.fates[v]
}

// fateBeyond returns the highest fate among a vertex's next hops. A router shares the label among those
// that run SR, so one without is harmless beside them.
func (w *labelWalk) fateBeyond(v route.VertexID) labelFate {
	highest := offPath
	var cause route.VertexID
	first, end := w.EdgesFrom(v)
	for id := first; id < end; id++ {
		e := &w.Edges[id]
		if !isOnShortestPath(e, w.distance.To) {
			continue
		}
		fate := w.fateAt(e.To)
		if e.Virtual && fate != offPath {
			fate = labelIsLost // the routers of the transit area may not know the SID
		}
		if fate > highest {
			highest = fate
			cause = e.To
		}
	}

	if highest != labelArrives {
		w.culprits[v] = w.culprit(cause)
	}
	return highest
}

func (w *labelWalk) culprit(v route.VertexID) route.VertexID {
	if culprit, furtherOn := w.culprits[v]; furtherOn {
		return culprit
	}
	return v
}

// gapAfter says why a neighbor should not be sent the label, or returns "" if it can be.
func (w *labelWalk) gapAfter(neighbor route.VertexID) string {
	switch w.fateAt(neighbor) {
	case labelArrives:
		return ""
	case offPath:
		return "the path leaves the area's shortest paths"
	default:
	}

	culprit := w.culprit(neighbor)
	switch {
	case !w.Routers[culprit].RunsSR():
		return fmt.Sprintf("%v does not run segment routing", w.routerID(culprit))
	case !w.holds(culprit, w.sid.Index):
		return fmt.Sprintf("index %d is outside the global block of %v", w.sid.Index, w.routerID(culprit))
	case w.fateAt(culprit) == labelArrives:
		return fmt.Sprintf("the path takes a virtual link to %v", w.routerID(culprit))
	default:
		return fmt.Sprintf("%v advertises the prefix without its SID", w.routerID(culprit))
	}
}
