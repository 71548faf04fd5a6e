package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// asbrPreference ranks the paths to an ASBR or a forwarding address (RFC 2328 16.4.1). Lower is better.
type asbrPreference uint8

const (
	preferredPath asbrPreference = iota // intra-area through a non-backbone area
	ordinaryPath                        // intra-area through the backbone, or inter-area
)

// preferenceOf ranks a path to an ASBR or a forwarding address. With RFC1583Compatibility all paths
// rank the same.
func (c *Calculator) preferenceOf(path Path) asbrPreference {
	nonBackboneIntraArea := path.Kind == IntraArea && path.Area != wire.Backbone
	if nonBackboneIntraArea || c.config.RFC1583 {
		return preferredPath
	}
	return ordinaryPath
}

// externalPath selects among the AS-external- and NSSA-LSAs for a prefix. It returns the best path
// and the preferred candidate. The steps are those of RFC 3101 2.5, which extends RFC 2328 16.4.
func (c *Calculator) externalPath(candidates []candidate) (Path, candidate) {
	var (
		best           Path
		bestPreference asbrPreference
		selected       candidate
		severalASBRs   bool // other routers have more than one ASBR to choose from
	)
	for _, cand := range candidates {
		// (2) Skip our own route. Other routers may still choose it.
		if cand.router == c.config.ID {
			severalASBRs = true
			continue
		}
		if !cand.source.external() {
			continue
		}

		// (3) Find the path to the ASBR or the forwarding address.
		path := c.pathToForwarder(cand)
		if path.Kind == Unreachable {
			continue
		}
		preference := c.preferenceOf(path)

		// (4) Add the external metric.
		path.Kind = External1
		if cand.type2 {
			path.Kind = External2
		}
		path = path.plus(cand.metric)

		// (5) Take the first usable path.
		if best.Kind == Unreachable {
			best = path
			bestPreference = preference
			selected = cand
			continue
		}

		// (6) Compare any further path with the best so far.
		severalASBRs = true
		order := cmp.Or(
			cmp.Compare(path.Kind, best.Kind),           // (6b) type 1 before type 2
			cmp.Compare(path.Type2Cost, best.Type2Cost), // (6b) the lower type 2 metric
			cmp.Compare(preference, bestPreference),     // (6c)
			cmp.Compare(path.Cost, best.Cost),           // (6d)
		)
		switch {
		case order < 0:
			best = path
			bestPreference = preference
			selected = cand
		case order == 0:
			best.addEqualCost(path)
			if winsTie(cand, selected) { // (6e)
				selected = cand
			}
		}
	}

	if severalASBRs {
		best.Gate = 0
	}
	if !c.externalAlternateIsSafe(best, selected, candidates, severalASBRs) {
		best.Alternate = NextHop{}
	}
	return best, selected
}

// winsTie reports whether a candidate is preferred to an earlier one whose path is equally good.
// RFC 3101 2.5 (6e) prefers an NSSA-LSA with the P-bit, then an AS-external-LSA, then the higher
// router ID. Candidates are sorted, so of two that are otherwise alike the later has the higher ID.
func winsTie(later, earlier candidate) bool {
	if later.propagate {
		return true
	}
	return !earlier.propagate && earlier.source == later.source
}

// pathToForwarder returns the path to where an external route sends its traffic: the forwarding
// address if it has one, and otherwise the ASBR (RFC 2328 16.4 (3) and RFC 3101 2.5 (3)).
func (c *Calculator) pathToForwarder(cand candidate) Path {
	var toASBR Path
	if cand.source == fromExternal {
		toASBR = c.pathToASBR(cand.router)
	} else {
		// The ASBR of an NSSA-LSA must be reachable within that NSSA.
		toASBR = c.treeOf(cand.area).pathToRouterWithFlag(cand.router, wire.RouterBoundary)
		toASBR.Gate = cand.router
	}

	// The ASBR must be reachable even if the traffic goes to a forwarding address.
	if toASBR.Kind == Unreachable || cand.address == 0 {
		return toASBR
	}
	return c.pathToForwardingAddress(cand)
}

// pathToForwardingAddress looks up the forwarding address of an external route (RFC 3101 2.5 (3)).
func (c *Calculator) pathToForwardingAddress(cand candidate) Path {
	path := c.lookupInternal(cand.address)

	// An NSSA-LSA needs an intra-area path through its own NSSA. An AS-external-LSA needs a path
	// through an area into which such LSAs are flooded.
	var areaAllowed bool
	if cand.source == fromNSSA {
		areaAllowed = path.Kind == IntraArea && path.Area == cand.area
	} else {
		areaAllowed = c.areaConfig(path.Area).Type == ospf.NormalArea
	}
	if !areaAllowed || c.isOwnAddress(cand.address) {
		return Path{}
	}

	path.Gate = 0 // the traffic need not pass the ASBR
	path.NextHops = withGateway(path.NextHops, cand.address)
	return path
}

func (c *Calculator) isOwnAddress(address inet.Addr) bool {
	return slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool { return a.Local == address })
}

// pathToASBR returns the preferred path to an ASBR among those through each normal area
// (RFC 2328 16.4 (3)). The result is cached until all Exits are next recalculated.
func (c *Calculator) pathToASBR(id wire.RouterID) Path {
	if path, cached := c.asbrPaths[id]; cached {
		return path
	}

	var best Path
	for _, topo := range c.areas {
		if c.areaConfig(topo.area).Type != ospf.NormalArea {
			continue
		}
		path := c.pathToASBRThrough(topo, id)
		if path.Kind == Unreachable {
			continue
		}

		// The highest area ID wins a tie, and the areas are in ascending order.
		order := cmp.Or(
			cmp.Compare(c.preferenceOf(path), c.preferenceOf(best)),
			cmp.Compare(path.Cost, best.Cost),
		)
		if best.Kind == Unreachable || order <= 0 {
			best = path
		}
	}

	c.asbrPaths[id] = best
	return best
}

// pathToASBRThrough returns the path to an ASBR through one area: the intra-area path if there is
// one, and otherwise the best from the area's ASBR-summary-LSAs.
func (c *Calculator) pathToASBRThrough(topo *topology, id wire.RouterID) Path {
	summaries := c.asbrSummaries[id]

	path := topo.tree.pathToRouterWithFlag(id, wire.RouterBoundary)
	if path.Kind == Unreachable {
		inOtherArea := func(cand candidate) bool { return cand.area != topo.area }
		path = c.interAreaPath(slices.DeleteFunc(slices.Clone(summaries), inOtherArea))
	} else {
		path.Gate = id
	}
	return c.improveThroughTransitAreas(path, summaries)
}
