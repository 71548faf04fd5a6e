package route

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// resolve selects the best path of each given Exit, and returns the Exits whose path has changed.
func (c *Calculator) resolve(entries []*exitEntry) []Exit {
	changed := make([]Exit, 0, len(entries))
	for _, entry := range entries {
		oldPath := entry.Path
		entry.Path = c.internalPath(entry)
		if entry.Kind == Unreachable {
			entry.Path, entry.selected = c.externalPath(entry.candidates)
		}
		if !entry.equal(oldPath) {
			changed = append(changed, entry.Exit)
		}
	}
	return changed
}

// internalPath returns the intra-area or inter-area path of an Exit.
func (c *Calculator) internalPath(entry *exitEntry) Path {
	return c.internalPathAmong(entry.Prefix, entry.candidates)
}

// internalPathAmong returns the best intra-area path among a prefix's candidates or, without one, the
// best inter-area path (RFC 2328 16.1 to 16.3).
func (c *Calculator) internalPathAmong(prefix inet.Prefix, candidates []candidate) Path {
	var best Path
	for _, cand := range candidates {
		if cand.source.intraArea() {
			best.keepCheaper(c.intraAreaPath(prefix, cand))
		}
	}
	if best.Kind == Unreachable {
		best = c.interAreaPath(candidates)
	}
	return c.improveThroughTransitAreas(best, candidates)
}

// intraAreaPath returns the path of one intra-area candidate route. For a transit network this is
// RFC 2328 16.1 (4), and for a stub network the second stage of 16.1.
func (c *Calculator) intraAreaPath(prefix inet.Prefix, cand candidate) Path {
	t := c.treeOf(cand.area)
	if cand.source == fromNetwork {
		return t.pathTo(t.network(cand.address, cand.router)).plus(cand.metric)
	}

	path := t.pathTo(t.router(cand.router)).plus(cand.metric)
	if cand.router != c.config.ID {
		return path
	}

	// The stub network is ours, and the root has no next hops to inherit. Use the interfaces on it.
	for _, attachment := range t.attachments {
		stub, _ := attachment.Stub()
		if attachment.Type == wire.LinkStub && stub == prefix {
			path.NextHops = union(path.NextHops, []NextHop{{Link: attachment.Link}})
		}
	}
	return path
}

// interAreaPath returns the best path among the summary-LSAs for a network or an ASBR (RFC 2328
// 16.2). It ignores candidates from other LSAs.
func (c *Calculator) interAreaPath(candidates []candidate) Path {
	var best Path
	for _, cand := range candidates {
		if cand.source == fromSummary && c.examinesSummariesOf(cand.area) {
			best.keepCheaper(c.summaryPath(cand))
		}
	}

	// The routers of our other areas also follow an ABR that we do not reach through the backbone,
	// and their path may cross us. The RFC has us drop those packets. An external route, such as the
	// default, would send them back instead, so where there are any we follow that ABR too.
	if best.Kind == Unreachable && c.abrOnBackbone && c.hasASBRs {
		for _, cand := range candidates {
			if cand.source == fromSummary && !c.Reaches(wire.Backbone, cand.router) {
				best.keepCheaper(c.summaryPath(cand))
			}
		}
	}

	// If another reachable ABR advertises the destination into the area, other routers may prefer it.
	hasOtherABR := slices.ContainsFunc(candidates, func(cand candidate) bool {
		return cand.area == best.Area && cand.router != best.Gate && c.summaryPath(cand).Kind != Unreachable
	})
	if hasOtherABR {
		best.Gate = 0
	}
	return best
}

// examinesSummariesOf reports whether an area's summary-LSAs give us routes. An ABR examines only
// the backbone's, unless it is cut off from the backbone (RFC 3509 2.2).
func (c *Calculator) examinesSummariesOf(area wire.AreaID) bool {
	return area == wire.Backbone || !c.abrOnBackbone
}

// summaryPath returns the path of one summary-LSA: the path to the advertising ABR plus the
// advertised metric (RFC 2328 16.2 (4)). A candidate from any other LSA is unreachable.
func (c *Calculator) summaryPath(cand candidate) Path {
	if cand.source != fromSummary {
		return Path{}
	}
	path := c.treeOf(cand.area).pathToRouterWithFlag(cand.router, wire.RouterBorder)
	if path.Kind == Unreachable {
		return Path{}
	}
	path.Kind = InterArea
	path.Gate = cand.router
	return path.plus(cand.metric)
}

// improveThroughTransitAreas is RFC 2328 16.3. On an ABR, the summary-LSAs of a transit area may
// give a path that is as cheap as the backbone path, or cheaper. Any other path is returned
// unchanged.
func (c *Calculator) improveThroughTransitAreas(path Path, candidates []candidate) Path {
	if !c.local.Border || path.Kind == Unreachable || path.Area != wire.Backbone {
		return path
	}

	for _, cand := range candidates {
		if cand.source != fromSummary || cand.area == wire.Backbone || !c.isTransitArea(cand.area) {
			continue
		}
		shortcut := c.summaryPath(cand)
		if shortcut.Kind == Unreachable || shortcut.Cost > path.Cost {
			continue
		}

		// The route keeps its path type, and stays associated with the backbone.
		shortcut.Kind = path.Kind
		shortcut.Area = wire.Backbone
		path.keepCheaper(shortcut)
		path.Gate = 0 // the path leaves the backbone's tree, so that tree has no exit ABR for it
	}
	return path
}
