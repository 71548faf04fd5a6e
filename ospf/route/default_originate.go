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

// lastResortMetric is added to the default route of an ABR that is cut off from the backbone, in an
// area that has other ABRs. We never follow such a route while we are cut off too. Two such ABRs
// therefore neither send packets to each other, nor take turns to withdraw their routes.
const lastResortMetric wire.Metric = 1 << 23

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
	var defaults []areaDefault
	for _, topo := range c.areas {
		area := c.areaConfig(topo.area)
		if !c.local.Border || area.Type == ospf.NormalArea || len(topo.attachments) == 0 {
			continue
		}

		d := areaDefault{area: area.ID, state: c.defaultStateOf(area)}
		d.metric = c.advertisedCost(Path{Cost: area.DefaultCost})
		if d.state == lastResortDefault {
			d.metric = min(d.metric+lastResortMetric, maxReachableMetric)
		}
		defaults = append(defaults, d)
	}

	o := &c.originator
	if slices.Equal(defaults, o.areaDefaults) {
		return false
	}
	o.areaDefaults = defaults
	o.changedExternals = append(o.changedExternals, defaultPrefix)
	return true
}

func (c *Calculator) defaultStateOf(area Area) defaultState {
	switch {
	case c.nssaHasOwnDefault(area):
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
		theirs, _ := c.pathOfExternal(cand)
		return isAsGood(theirs, ours)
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
