package report

import (
	"net/netip"
	"slices"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// maxGapSearches bounds the SR routers in an area whose shortest paths are searched, since each costs an SPF.
const maxGapSearches = 32

// srGaps returns the routers without segment routing that are on a shortest path between two routers with it.
func srGaps(domain *sr.Domain) []netip.Addr {
	gaps := []netip.Addr{}
	for _, area := range domain.Areas {
		sources := routersBeforeGaps(area)
		for _, source := range sources[:min(len(sources), maxGapSearches)] {
			gaps = appendGapsFrom(gaps, area, source)
		}
	}
	slices.SortFunc(gaps, netip.Addr.Compare)
	return slices.Compact(gaps)
}

// routersBeforeGaps returns the SR routers that have a neighbor without SR, our own neighbors first.
func routersBeforeGaps(area *sr.Area) []route.VertexID {
	var found []route.VertexID
	seen := make(map[route.VertexID]bool)
	for v := range route.VertexID(len(area.Vertices)) {
		if !lacksSR(area, v) {
			continue
		}
		for _, neighbor := range segments.RoutersNextTo(area.Graph, v, segments.AnyEdge) {
			if area.Routers[neighbor].RunsSR() && !seen[neighbor] {
				seen[neighbor] = true
				found = append(found, neighbor)
			}
		}
	}
	return found
}

func appendGapsFrom(gaps []netip.Addr, area *sr.Area, source route.VertexID) []netip.Addr {
	distances := area.DistancesFrom(source, nil)
	isShortest := func(e *route.Edge) bool { return distances.To[e.From]+e.Cost == distances.To[e.To] }

	leadsToSR := make([]bool, len(area.Vertices))
	for _, v := range slices.Backward(distances.Order) {
		leadsToSR[v] = area.Routers[v].RunsSR()
		if !lacksSR(area, v) {
			continue
		}
		next := segments.RoutersNextTo(area.Graph, v, isShortest)
		leadsToSR[v] = slices.ContainsFunc(next, func(w route.VertexID) bool { return leadsToSR[w] })
		if leadsToSR[v] {
			gaps = append(gaps, area.Vertices[v].ID.Std())
		}
	}
	return gaps
}

func lacksSR(area *sr.Area, v route.VertexID) bool {
	return !area.Vertices[v].Network && !area.Routers[v].RunsSR()
}
