package route

import (
	"slices"

	"ospfte/ospf/wire"
)

// This file answers questions about the ABRs and ASBRs around us.

// isCutOff reports whether we are an ABR without a neighbor in the backbone, as when only our
// loopback is left there.
func (c *Calculator) isCutOff() bool { return c.local.Border && !c.abrOnBackbone }

// isABROf reports whether another router is an ABR that we reach within an area.
func (c *Calculator) isABROf(area wire.AreaID, id wire.RouterID) bool {
	return c.treeOf(area).pathToRouterWithFlag(id, wire.RouterBorder).Kind != Unreachable
}

// hasOtherABR reports whether we reach an ABR in the tree's area.
func (t *tree) hasOtherABR() bool { return t.reachesAny(wire.RouterBorder) }

// reachesAny reports whether we reach, in any area, another router whose Router-LSA has a flag set.
func (c *Calculator) reachesAny(flag wire.RouterFlags) bool {
	return slices.ContainsFunc(c.areas, func(topo *topology) bool { return topo.tree.reachesAny(flag) })
}

func (t *tree) reachesAny(flag wire.RouterFlags) bool {
	for i := range t.vertices {
		if v := &t.vertices[i]; v.onTree && v.flags&flag != 0 {
			return true
		}
	}
	return false
}
