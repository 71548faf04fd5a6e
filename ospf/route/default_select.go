package route

import (
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// This file selects the default routes that we may follow. The one that an ABR advertises into a stub
// area or NSSA is no real route: it only leads to the backbone, from where packets may come back.

// selectDefaults puts the default routes that we may follow into the table, and takes out those that
// we may no longer follow.
func (c *Calculator) selectDefaults() {
	if len(c.summaryDefaults)+len(c.nssaDefaults)+len(c.abrDefaultsInTable) == 0 { // the usual case
		c.updateDefaultCandidates(nil)
		return
	}

	var ignoredAreas []wire.AreaID
	if c.knowsBetterThanABRs() {
		ignoredAreas = c.areasThatFollowABRs()
	}
	isIgnored := func(cand candidate) bool { return c.isLastResort(cand) || slices.Contains(ignoredAreas, cand.area) }

	var usable []candidate
	for _, cand := range c.summaryDefaults {
		if c.summaryPath(cand).Kind == Unreachable {
			continue
		}
		if c.areaConfig(cand.area).Type == ospf.NormalArea || (!c.abrOnBackbone && !isIgnored(cand)) {
			usable = append(usable, cand)
		}
	}

	// updateDefaultCandidates applies the RFC's rules to the NSSA-LSAs that we do not ignore.
	considered := slices.DeleteFunc(slices.Clone(c.nssaDefaults), isIgnored)
	c.updateDefaultCandidates(considered)

	// By those an ABR ignores a default route without the P-bit, lest two ABRs send to each other. One
	// that is cut off has withdrawn its own, and needs such a route.
	for _, cand := range considered {
		if c.isCutOff() && !cand.propagate && !c.areaConfig(cand.area).NoSummaries {
			usable = append(usable, cand)
		}
	}

	if !slices.Equal(usable, c.abrDefaultsInTable) {
		c.table.replace(defaultPrefix, c.abrDefaultsInTable, usable)
		c.abrDefaultsInTable = usable
	}
}

// knowsBetterThanABRs reports whether we are in several areas without a backbone adjacency, and the
// routers of one follow a real default route. Their packets may cross us, so we must follow it too.
func (c *Calculator) knowsBetterThanABRs() bool {
	if c.abrOnBackbone || !c.inSeveralAreas() {
		return false
	}

	asExternals := slices.DeleteFunc(slices.Clone(c.table.candidatesOf(defaultPrefix)), func(cand candidate) bool {
		return cand.source != fromExternal
	})
	if path, _ := c.externalPath(asExternals); path.Kind != Unreachable {
		return true
	}
	return slices.ContainsFunc(c.areas, func(topo *topology) bool {
		path, selected := c.defaultRouteOf(topo.area)
		return path.Kind != Unreachable && !c.isFromABR(selected) && !c.areaConfig(topo.area).NoSummaries
	})
}

// areasThatFollowABRs lists the stub areas and NSSAs whose internal routers follow an ABR's default route.
func (c *Calculator) areasThatFollowABRs() []wire.AreaID {
	var areas []wire.AreaID
	for _, topo := range c.areas {
		if path, selected := c.defaultRouteOf(topo.area); path.Kind != Unreachable && c.isFromABR(selected) {
			areas = append(areas, topo.area)
		}
	}
	return areas
}

// defaultRouteOf returns the default route that we would have as an internal router of a stub area or
// NSSA, and the candidate that gives it. It leaves out the last resorts that we do not follow.
func (c *Calculator) defaultRouteOf(area wire.AreaID) (Path, candidate) {
	candidates := slices.DeleteFunc(slices.Concat(c.summaryDefaults, c.nssaDefaults), func(cand candidate) bool {
		return cand.area != area || c.isLastResort(cand)
	})
	for _, cand := range candidates {
		if path := c.summaryPath(cand); path.Kind != Unreachable {
			return path, cand
		}
	}
	return c.externalPath(candidates)
}

// isFromABR reports whether a default route is an ABR's, and not that of an ASBR inside an NSSA.
func (c *Calculator) isFromABR(cand candidate) bool {
	return cand.source == fromSummary || (!cand.propagate && c.isABROf(cand.area, cand.router))
}

// isLastResort reports whether we are an ABR, and a default route is the last resort of another
// that is no better than ours.
func (c *Calculator) isLastResort(cand candidate) bool {
	return c.local.Border && cand.metric >= c.lastResortMetric() && c.isFromABR(cand)
}
