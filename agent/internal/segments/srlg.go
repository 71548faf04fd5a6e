package segments

import (
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
)

// hasOwnSRLGs reports whether either end gives a link of the root's an SRLG.
func hasOwnSRLGs(graph *route.Graph, ted *te.TED) bool {
	self, known := ted.Router(te.RouterID(graph.Vertices[route.Root].ID))
	if !known {
		return false
	}
	hasSRLGs := func(id te.LinkID) bool { return len(ted.Links[id].RiskGroups) > 0 }
	first, end := ted.LinksFrom(self)
	for id := first; id < end; id++ {
		if hasSRLGs(id) {
			return true
		}
	}
	return slices.ContainsFunc(ted.LinksTo(self), hasSRLGs)
}

// srlgsByEdge returns the SRLGs of each edge. A link fails in both directions, so an edge also has those
// that only the far end advertises.
func srlgsByEdge(graph *route.Graph, ted *te.TED) [][]te.RiskGroup {
	links := TEDLinks(graph, ted)
	srlgs := make([][]te.RiskGroup, len(graph.Edges))
	for id, link := range links {
		if link == NoLink || len(ted.Links[link].RiskGroups) == 0 {
			continue
		}
		advertised := &ted.Links[link]
		srlgs[id] = append(srlgs[id], advertised.RiskGroups...)

		first, end := graph.EdgesFrom(graph.Edges[id].To)
		for back := first; back < end; back++ {
			leadsBack := graph.Edges[back].To == graph.Edges[id].From
			if leadsBack && mayOppose(advertised, &graph.Edges[back], links[back], ted) {
				srlgs[back] = append(srlgs[back], advertised.RiskGroups...)
			}
		}
	}
	return srlgs
}

// mayOppose reports whether an edge between the same two vertices may be a link's other direction.
func mayOppose(link *te.Link, back *route.Edge, backInTED te.LinkID, ted *te.TED) bool {
	if backInTED != NoLink {
		return link.Opposes(&ted.Links[backInTED])
	}
	return link.LocalNumber != 0 || link.Remote == back.Data
}
