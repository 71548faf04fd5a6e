package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// This file decides on the default routes of stub areas and NSSAs. The RFCs have every ABR advertise
// one, always. But an ABR must not attract the packets that it would send back into the area, so we
// advertise none:
//
//   - into an NSSA that has a default route of its own, unless we know a better one;
//   - while we are cut off from the backbone, and the area has another default route.

const (
	backedLastResort   wire.Metric = 1 << 22
	unbackedLastResort wire.Metric = 1 << 23
)

// lastResortMetric returns what we add to our default route while we are cut off from the backbone, in
// an area that has other ABRs. We never follow one that has as much added. Two such ABRs therefore
// neither send packets to each other, nor take turns to withdraw their routes. One that has a default
// route from outside OSPF adds less, so that the others follow it.
func (c *Calculator) lastResortMetric() wire.Metric {
	if c.Redistributes(defaultPrefix) {
		return backedLastResort
	}
	return unbackedLastResort
}

// defaultState says what we do about the default route of a stub area or NSSA.
type defaultState uint8

const (
	noDefault         defaultState = iota // we are not an ABR of such an area
	ordinaryDefault                       // we advertise it at the configured cost
	lastResortDefault                     // we are cut off, and advertise it at lastResortMetric more
	replacedDefault                       // we are cut off, and use another router's
	nssaOwnDefault                        // an ASBR in the NSSA advertises it
)

// areaDefault is the default route that we advertise into an area, if any.
type areaDefault struct {
	area   wire.AreaID
	state  defaultState
	metric wire.Metric
}

func (d areaDefault) advertised() bool {
	return d.state == ordinaryDefault || d.state == lastResortDefault
}

// defaultInto returns the last decision of updateAreaDefaults for an area.
func (o *originator) defaultInto(area wire.AreaID) areaDefault {
	for _, d := range o.areaDefaults {
		if d.area == area {
			return d
		}
	}
	return areaDefault{area: area}
}

// updateAreaDefaults decides on the default route of each stub area and NSSA, and reports whether
// any has changed.
func (c *Calculator) updateAreaDefaults() bool {
	o := &c.originator
	if !c.local.Border && len(o.areaDefaults) == 0 {
		return false
	}

	var defaults []areaDefault
	for _, topo := range c.areas {
		area := c.areaConfig(topo.area)
		if !c.local.Border || area.Type == ospf.NormalArea || len(topo.attachments) == 0 {
			continue
		}

		d := areaDefault{area: area.ID, state: c.defaultStateOf(area)}
		d.metric = c.advertisedCost(Path{Cost: area.DefaultCost})
		if d.state == lastResortDefault {
			d.metric = min(d.metric+c.lastResortMetric(), maxReachableMetric)
		}
		defaults = append(defaults, d)
	}

	if slices.Equal(defaults, o.areaDefaults) {
		return false
	}
	o.areaDefaults = defaults
	o.changedExternals = append(o.changedExternals, defaultPrefix)
	return true
}

func (c *Calculator) defaultStateOf(area Area) defaultState {
	switch {
	case c.nssaHasOwnDefault(area) && !c.preventsLoopAtOtherABR(area.ID):
		return nssaOwnDefault
	case c.abrOnBackbone || !c.treeOf(area.ID).hasOtherABR():
		return ordinaryDefault
	case c.offersDefault(area):
		return replacedDefault
	default:
		return lastResortDefault
	}
}

// nssaHasOwnDefault reports whether an ASBR inside an NSSA advertises a default route that is as
// good as any that we have. The routers between would prefer a summary-LSA of ours to it (RFC 3101
// 2.7), and might prefer an NSSA-LSA too. Only the type and the type 2 metric are compared, because
// on those all ABRs of the NSSA agree.
func (c *Calculator) nssaHasOwnDefault(area Area) bool {
	if area.NoSummaries {
		return false
	}

	ours := c.table.pathTo(defaultPrefix)
	if c.Redistributes(defaultPrefix) {
		if own := c.originator.redistributed[defaultPrefix].path(); isAsGood(own, ours) {
			ours = own
		}
	}
	return slices.ContainsFunc(c.nssaDefaults, func(cand candidate) bool {
		if cand.area != area.ID || c.isFromABR(cand) {
			return false
		}
		// We ignore one without the P-bit, so we send no packets back for it. Ours can stay if it leads
		// anywhere, and then also serves the external routes of other areas.
		if !cand.propagate && c.abrOnBackbone && ours.Kind != Unreachable {
			return false
		}
		theirs, _ := c.pathOfExternal(cand)
		return isAsGood(theirs, ours)
	})
}

// preventsLoopAtOtherABR reports whether we keep our default route although an NSSA has its own. Other
// implementations and older releases never withdraw theirs. Such an ABR sends the packets back unless
// it is next to the exit. If we are next to it, the routers that prefer our route are spared that loop.
// An ABR that is not next to an exit never keeps its route for this reason, so no two wait for each other.
func (c *Calculator) preventsLoopAtOtherABR(area wire.AreaID) bool {
	t := c.treeOf(area)
	selected, isNSSARoute := c.selectedNSSARoute(defaultPrefix)
	if !c.abrOnBackbone || !isNSSARoute || selected.area != area {
		return false
	}
	isIndirect := func(hop NextHop) bool { return !t.isHopTo(hop, selected.router) }
	if slices.ContainsFunc(c.table.pathTo(defaultPrefix).NextHops, isIndirect) {
		return false
	}

	isNextToAnExit := func(abr wire.RouterID) bool {
		return slices.ContainsFunc(c.nssaDefaults, func(exit candidate) bool {
			return exit.area == area && exit.propagate && t.areNeighbors(abr, exit.router)
		})
	}
	return slices.ContainsFunc(slices.Concat(c.summaryDefaults, c.nssaDefaults), func(cand candidate) bool {
		isABRsDefault := cand.area == area && !cand.propagate && c.isABROf(area, cand.router)
		return isABRsDefault && cand.metric < backedLastResort && !isNextToAnExit(cand.router)
	})
}

// isAsGood reports whether a path is reachable, and no worse than another in its type and its type 2 metric.
func isAsGood(path, other Path) bool {
	order := cmp.Or(cmp.Compare(path.Kind, other.Kind), cmp.Compare(path.Type2Cost, other.Type2Cost))
	return path.Kind != Unreachable && (other.Kind == Unreachable || order <= 0)
}

// offersDefault reports whether another router advertises a default route into an area, other than
// as a last resort.
func (c *Calculator) offersDefault(area Area) bool {
	path, _ := c.defaultRouteOf(area.ID)
	return path.Kind == InterArea || (path.Kind != Unreachable && !area.NoSummaries)
}
