package sr

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
)

// Build returns the Domain for the graphs of our areas, which are sorted by ID. Routers that are not in
// a graph do not count, because their LSAs can stay in the database for an hour.
//
// An Area whose graph and SIDs are as in the last Build is the same pointer, and so is a Domain of only
// such Areas.
func (d *Database) Build(graphs []*route.Graph) *Domain {
	previous := d.domain
	hasGraph := func(area *Area, graph *route.Graph) bool { return area.Graph == graph }
	if previous != nil && !d.changed && slices.EqualFunc(previous.Areas, graphs, hasGraph) {
		return previous
	}

	domain := &Domain{Areas: make([]*Area, len(graphs))}
	for i, graph := range graphs {
		domain.Areas[i] = &Area{Graph: graph, Routers: make([]Router, len(graph.Vertices))}
		d.resolver.claims = d.readArea(domain.Areas[i], d.resolver.claims)
	}
	d.resolver.resolve()
	for _, area := range domain.Areas {
		area.findNodeSIDs()
		slices.SortFunc(area.Rejected, compareRejected)
	}

	d.domain = domain.sharingWith(previous)
	d.changed = false
	return d.domain
}

// readArea fills in the blocks and Adj-SIDs of an area's routers, and appends their prefix SIDs to claims.
func (d *Database) readArea(area *Area, claims []claim) []claim {
	stored := d.area(area.Area)
	collector := claimCollector{area: area, claims: claims}
	matcher := newAdjacencyMatcher(area.Graph, len(stored.routers) > 0)

	for v := range route.VertexID(len(area.Vertices)) {
		if area.Vertices[v].Network {
			break // the routers come first
		}
		id := te.RouterID(area.Vertices[v].ID)
		inArea := cmp.Or(stored.routers[id], &noLSAs)
		asWide := cmp.Or(d.asWide[id], &noLSAs)

		router := &area.Routers[v]
		// A router that does not list the algorithm does not run it (RFC 8665 3.1).
		info := mergeRouterInfo(inArea, asWide)
		if slices.Contains(info.algorithms, shortestPathFirst) {
			router.Global = info.global
			router.Local = info.local
			router.MSD = imposableDepth(info.msds)
			router.Adjacencies = matcher.match(v, router.Global, inArea.links)
		}
		collector.addRouter(id, v, inArea.prefixes, asWide.prefixes)
	}

	for _, id := range slices.Sorted(maps.Keys(d.asWide)) {
		if stored.reachesInOtherArea(area.Graph, id) {
			collector.addRouter(id, outsideArea, d.asWide[id].prefixes)
		}
	}
	area.SIDs = make(map[te.Prefix]*PrefixSID, len(collector.claims)-len(claims))
	return collector.claims
}

// noLSAs stands for a router that has none.
var noLSAs routerLSAs

// mergeRouterInfo takes each TLV from the first LSA that has it: area scope comes before AS scope, and
// then the lowest instance (RFC 8665 3.1 to 3.3).
func mergeRouterInfo(scopes ...*routerLSAs) routerInfo {
	var merged routerInfo
	for _, scope := range scopes {
		for _, lsa := range scope.infos {
			merged.fillFrom(lsa.value)
		}
	}
	return merged
}

// reachesInOtherArea reports whether an ASBR is not in a graph, and one of the graph's ABRs reaches it.
func (a *areaDatabase) reachesInOtherArea(graph *route.Graph, asbr te.RouterID) bool {
	inGraph := func(id te.RouterID) bool {
		_, found := graph.Router(id)
		return found
	}
	return !inGraph(asbr) && slices.ContainsFunc(a.asbrSummaries[asbr], inGraph)
}

func compareRejected(a, b RejectedSID) int {
	return cmp.Or(
		a.Prefix.Compare(b.Prefix),
		cmp.Compare(a.Router, b.Router),
		cmp.Compare(a.Index, b.Index),
		cmp.Compare(a.Reason, b.Reason),
	)
}

// sharingWith replaces what has not changed since a previous Domain, which may be nil, with its pointers.
func (d *Domain) sharingWith(previous *Domain) *Domain {
	if previous == nil {
		return d
	}
	for i, area := range d.Areas {
		if old := previous.Area(area.Area); old != nil && old.equal(area) {
			d.Areas[i] = old
		}
	}
	if slices.Equal(d.Areas, previous.Areas) {
		return previous
	}
	return d
}

func (a *Area) equal(other *Area) bool {
	return a.Graph == other.Graph &&
		slices.EqualFunc(a.Routers, other.Routers, equalRouters) &&
		maps.EqualFunc(a.SIDs, other.SIDs, (*PrefixSID).equal) &&
		slices.Equal(a.Rejected, other.Rejected)
}

// equalRouters leaves out Node, which follows from the graph and the SIDs.
func equalRouters(r, other Router) bool {
	return r.MSD == other.MSD &&
		slices.Equal(r.Global, other.Global) &&
		slices.Equal(r.Local, other.Local) &&
		slices.Equal(r.Adjacencies, other.Adjacencies)
}

func (s *PrefixSID) equal(other *PrefixSID) bool {
	return s.Index == other.Index && slices.Equal(s.Advertisements, other.Advertisements)
}
