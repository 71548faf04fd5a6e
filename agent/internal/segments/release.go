package segments

import (
	"cmp"
	"slices"

	"ospfte/agent/internal/convert"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// release is a way to end a detour: from a waypoint on, the packets follow the routers' own routes to the
// destination. RFC 9855 calls that waypoint the Q node.
type release struct {
	at      route.VertexID
	last    sr.Segment // for the rest of the way, if hasLast
	hasLast bool
	labels  int  // of the whole list
	asIP    bool // the destination has a SID, but its label could not travel the rest of the way
	early   bool // the waypoint is no egress
}

// compare orders releases, the best first. Keeping the SID comes before a short list, since the packets of
// a label route may have more labels under it.
func (r release) compare(other release) int {
	return cmp.Or(
		convert.FalseFirst(r.asIP, other.asIP),
		cmp.Compare(r.labels, other.labels),
		convert.FalseFirst(r.early, other.early),
	)
}

// maxLabels is the most that Linux pushes.
const maxLabels sr.Depth = 30

// Detour is the lists by which a route leaves the shortest paths that other routers may still use.
type Detour struct {
	sr.List
	// ForLabel takes the place of List in the route of the destination's label, unless it is zero.
	//
	// Its first label replaces that one, so it may have one more than the MSD. And it enters a router that
	// may have died only by an unprotected Adj-SID, or that router's neighbors would pass the packets round,
	// each by its own backup.
	ForLabel sr.List
}

// Equal reports whether two detours have the same lists.
func (d Detour) Equal(other Detour) bool {
	return d.List.Equal(other.List) && d.ForLabel.Equal(other.ForLabel)
}

// detourTo returns the shortest lists to a destination, or false if there is none within the MSD.
func (d *detours) detourTo(to *Destination) (Detour, bool) {
	best, found := d.bestRelease(to, d.msd)
	if !found {
		return Detour{}, false
	}

	detour := Detour{List: d.listEndingWith(best)}
	if to.SID != nil && len(d.doubtful) > 0 {
		detour.ForLabel = d.guardedDetours().listForLabel(to)
	}
	if best.asIP && detour.ForLabel.IsZero() {
		detour.ForLabel = d.listForLabel(to)
	}
	return detour, true
}

// listForLabel returns the shortest list that keeps the destination's label, or the zero List.
func (d *detours) listForLabel(to *Destination) sr.List {
	best, found := d.bestRelease(to, min(d.msd+1, maxLabels))
	if !found || best.asIP {
		return sr.List{}
	}
	return d.listEndingWith(best)
}

// bestRelease returns the end of the best list of at most so many labels.
func (d *detours) bestRelease(to *Destination, limit sr.Depth) (best release, found bool) {
	all := d.egressesOf(to)
	ends := nearest(all, d.distance)
	for _, end := range ends {
		d.visitAsFarAs(end.router)
		for _, start := range d.startsFor(end.router) {
			r, possible := d.releaseAt(start, to, all, ends, limit)
			if possible && r.labels <= int(limit) && (!found || r.compare(best) < 0) {
				best = r
				found = true
			}
		}
	}
	return best, found
}

func (d *detours) listEndingWith(r release) sr.List {
	list := d.listTo(r.at)
	if r.hasLast {
		list.Segments = append(list.Segments, r.last)
	}
	return list
}

// startsFor returns the waypoints at which a detour to an egress can end. The egress is always one.
func (d *detours) startsFor(egress route.VertexID) []route.VertexID {
	starts := d.starts[egress]
	if d.waypoints[egress].segments == unreachable || slices.Contains(starts, egress) {
		return starts
	}
	return append(starts, egress)
}

// releaseAt ends a detour at a waypoint before one of the ends, which are the nearest of all egresses.
func (d *detours) releaseAt(at route.VertexID, to *Destination, all, ends []egress, limit sr.Depth) (release, bool) {
	r := release{at: at, labels: d.waypoints[at].segments}
	r.early = !slices.ContainsFunc(ends, func(e egress) bool { return e.router == at })
	if r.early && !d.isSafeToRelease(at, all) {
		return release{}, false
	}

	r.asIP = to.SID != nil && !d.carriesToEnds(at, to.SID, ends)
	labelled := to.SID != nil && !r.asIP
	labelIsTunnel := labelled && d.leadsOnlyToOwner(to.SID, all)
	if r.early && to.Tunnel && !labelIsTunnel {
		return release{}, false
	}

	if labelled && !d.hasArrived(at, to) {
		r.last, r.hasLast = d.prefixSegment(at, to.SID)
	}
	switch {
	case !r.hasLast:
	case r.labels < int(limit):
		r.labels++
	case r.early && to.Tunnel:
		return release{}, false
	default: // there is no room for the label
		r.hasLast = false
		r.asIP = true
	}
	return r, true
}

// isSafeToRelease is isSafe for a destination, whichever of its egresses the routers choose.
func (d *detours) isSafeToRelease(from route.VertexID, egresses []egress) bool {
	wanted := lowestCost(egresses, d.distance) - cost(d.distance[from])
	for i := range d.hazards {
		h := &d.hazards[i]
		if h.costThrough(from)+lowestCost(egresses, h.fromEnd) <= wanted {
			return false
		}
	}
	return true
}

// carriesToEnds reports whether a SID's label can travel from a waypoint to each end that lies beyond it.
func (d *detours) carriesToEnds(from route.VertexID, sid *sr.PrefixSID, ends []egress) bool {
	for _, end := range ends {
		if d.ancestry != nil && !d.ancestry.precedes(from, end.router) {
			continue
		}
		_, advertises := sid.By(end.router)
		if !advertises || !d.carries(from, end.router, sid.Index) {
			return false
		}
	}
	return true
}

// leadsOnlyToOwner reports whether a SID is the node SID of a destination's only egress. Its label then
// makes as good a tunnel as a node segment.
func (d *detours) leadsOnlyToOwner(sid *sr.PrefixSID, egresses []egress) bool {
	return len(egresses) == 1 && d.Routers[egresses[0].router].Node == sid
}

// hasArrived reports whether the packets need no label at a waypoint, since it owns their SID. A neighbor is
// given the label that it asks for, unless it may be too new an owner to have stopped forwarding that.
func (d *detours) hasArrived(at route.VertexID, to *Destination) bool {
	advertisement, advertises := to.SID.By(at)
	return advertises && !advertisement.Propagated && (d.waypoints[at].segments > 0 || to.Tunnel)
}
