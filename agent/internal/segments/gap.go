package segments

import (
	"fmt"

	"ospfte/ospf/route"
	"ospfte/te/sr"
)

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
	fates    []labelFate // by vertex
	// causes has, for a vertex from which the label does not arrive because of a next hop, that next hop.
	causes map[route.VertexID]route.VertexID
}

func (n *Network) newLabelWalk(sid *sr.PrefixSID, egresses []egress) *labelWalk {
	w := &labelWalk{
		Network:  n,
		sid:      sid,
		distance: n.metric.from(route.Root),
		fates:    make([]labelFate, len(n.Vertices)),
		causes:   make(map[route.VertexID]route.VertexID),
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
		w.causes[v] = cause
	}
	return highest
}

// findGap returns the router that is to blame if a label does not arrive from another, and the one before it.
func (w *labelWalk) findGap(from route.VertexID) (gap, before route.VertexID) {
	gap, before = from, from
	for range w.causes { // bounds the walk, should links that cost nothing form a circle
		next, furtherOn := w.causes[gap]
		if !furtherOn {
			break
		}
		if !w.Vertices[gap].Network {
			before = gap
		}
		gap = next
	}
	return gap, before
}

// segmentsToGap returns the node segment from a neighbor to the last SR router before a gap, if that is
// another router and its label can get there.
func (w *labelWalk) segmentsToGap(neighbor route.VertexID) []sr.Segment {
	gap, before := w.findGap(neighbor)
	sid := w.Routers[before].Node
	if before == neighbor || w.Routers[gap].RunsSR() || sid == nil {
		return nil
	}
	end := []egress{{router: before}}
	if !w.isGapless(sid, end) && w.newLabelWalk(sid, end).fateAt(neighbor) != labelArrives {
		return nil
	}
	return []sr.Segment{w.nodeSegment(neighbor, before)}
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

	culprit, _ := w.findGap(neighbor)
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
