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

		// (3) and (4)
		path, preference := c.pathOfExternal(cand)
		if path.Kind == Unreachable || c.yieldsToNSSARoute(cand, candidates) {
			continue
		}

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

// pathOfExternal returns the path of one AS-external- or NSSA-LSA, and the rank of its part within the AS.
func (c *Calculator) pathOfExternal(cand candidate) (Path, asbrPreference) {
	// (3) Find the path to the ASBR or the forwarding address.
	path := c.pathToForwarder(cand)
	if path.Kind == Unreachable {
		return Path{}, ordinaryPath
	}
	preference := c.preferenceOf(path)

	// (4) Add the external metric.
	path.Kind = External1
	if cand.type2 {
		path.Kind = External2
	}
	return path.plus(cand.metric), preference
}

// yieldsToNSSARoute reports whether we pass over a type 2 AS-external-LSA because an NSSA-LSA has the
// same metric, and is translated without its forwarding address. Routers outside the NSSA then choose
// by their distance to the translator, which is less than the true one. So packets that have reached
// an ABR of the NSSA must go on into it, or they might come back.
func (c *Calculator) yieldsToNSSARoute(cand candidate, candidates []candidate) bool {
	hasNSSARoutes := candidates[len(candidates)-1].source == fromNSSA // they sort last
	if !hasNSSARoutes || cand.source != fromExternal || !cand.type2 {
		return false
	}
	return slices.ContainsFunc(candidates, func(original candidate) bool {
		alike := original.propagate && original.type2 && original.metric == cand.metric
		if !alike || c.pathToForwarder(original).Kind == Unreachable {
			return false
		}
		isItsTranslation := cand.address == 0 && c.isABROf(original.area, cand.router)
		return isItsTranslation || (c.local.Border && !c.keepsForwardingAddress(original.area, original.address))
	})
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

	// An ASBR that names its loopback means itself, even if other routers have that address too.
	if c.namesOwnLoopback(cand) {
		toASBR.Gate = 0
		return toASBR
	}
	return c.pathToForwardingAddress(cand)
}

// namesOwnLoopback reports whether the forwarding address of an NSSA-LSA is a host route of its ASBR, at cost zero.
func (c *Calculator) namesOwnLoopback(cand candidate) bool {
	loopback := candidate{source: fromStub, area: cand.area, router: cand.router}
	return cand.source == fromNSSA && c.table.has(inet.Host(cand.address), loopback)
}

// routesToForwardingAddress returns the longest match for the forwarding address of an external route.
func (c *Calculator) routesToForwardingAddress(cand candidate) (inet.Prefix, []candidate) {
	// A router in several areas must find the path that the other routers who see the LSA find. So
	// it looks at what they do: the NSSA alone, or no summary-LSAs of stub areas and NSSAs.
	counts := func(route candidate) bool {
		switch {
		case cand.source == fromNSSA:
			return route.area == cand.area
		case route.source != fromSummary:
			return true
		case c.areaConfig(route.area).Type != ospf.NormalArea:
			return false
		default:
			return c.examinesSummariesOf(route.area) || !c.Reaches(wire.Backbone, route.router)
		}
	}
	return c.longestMatch(cand.address, counts)
}

// pathToForwardingAddress looks up the forwarding address of an external route (RFC 3101 2.5 (3)).
func (c *Calculator) pathToForwardingAddress(cand candidate) Path {
	prefix, routes := c.routesToForwardingAddress(cand)
	path := c.internalPathAmong(prefix, routes)
	if c.local.Border { // a transit area's summary-LSAs give no route, but may shorten one
		path = c.improveThroughTransitAreas(path, c.table.candidatesOf(prefix))
	}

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
// (RFC 2328 16.4 (3)). The result is cached until the trees or the ASBR-summary-LSAs change.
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
