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

// areNeighbors reports whether two routers have a link or a transit network in common.
func (t *tree) areNeighbors(a, b wire.RouterID) bool {
	from, knowsA := t.routers[a]
	to, knowsB := t.routers[b]
	leadsThere := func(e edge) bool { return e.to == to }
	return knowsA && knowsB && slices.ContainsFunc(t.edgesOf(from), func(e edge) bool {
		return leadsThere(e) || (t.vertices[e.to].isNetwork() && slices.ContainsFunc(t.edgesOf(e.to), leadsThere))
	})
}

// isHopTo reports whether a next hop is the given router, which must be reachable.
func (t *tree) isHopTo(hop NextHop, id wire.RouterID) bool {
	return t.hasNeighborOn(hop.Link, id) || slices.ContainsFunc(t.router(id).links, func(link wire.RouterLink) bool {
		return link.Type == wire.LinkTransit && link.Data == hop.Gateway
	})
}
