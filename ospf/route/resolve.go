package route

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// resolve selects the best path of each given Exit, and returns the Exits whose path has changed.
func (c *Calculator) resolve(entries []*exitEntry) []Exit {
	changed := make([]Exit, 0, len(entries))

	// Intra-area and inter-area paths come first. They are preferred to external paths, and
	// forwarding addresses are looked up among them.
	var unresolved []*exitEntry
	var oldPaths []Path // of the unresolved entries
	for _, entry := range entries {
		oldPath := entry.Path
		entry.Path = c.internalPath(entry)
		if entry.Kind == Unreachable {
			unresolved = append(unresolved, entry)
			oldPaths = append(oldPaths, oldPath)
		} else if !entry.equal(oldPath) {
			changed = append(changed, entry.Exit)
		}
	}

	for i, entry := range unresolved {
		entry.Path, entry.selected = c.externalPath(entry.candidates)
		if !entry.equal(oldPaths[i]) {
			changed = append(changed, entry.Exit)
		}
	}
	return changed
}

// internalPath returns the best intra-area path of an Exit or, if it has none, the best inter-area
// path (RFC 2328 16.1 to 16.3).
func (c *Calculator) internalPath(entry *exitEntry) Path {
	var best Path
	for _, cand := range entry.candidates {
		if cand.source.intraArea() {
			best.keepCheaper(c.intraAreaPath(entry.Prefix, cand))
		}
	}
	if best.Kind == Unreachable {
		best = c.interAreaPath(entry.candidates)
	}
	return c.improveThroughTransitAreas(best, entry.candidates)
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
		// An ABR examines only the backbone's summary-LSAs, unless it is cut off from the backbone
		// (RFC 3509 2.2).
		areaCounts := cand.area == wire.Backbone || !c.abrOnBackbone
		if cand.source == fromSummary && areaCounts {
			best.keepCheaper(c.summaryPath(cand))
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
