package sr

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
)

// findNodeSIDs sets each router's Node.
func (a *Area) findNodeSIDs() {
	shared := make(map[*PrefixSID]bool) // host routes of a router that they do not identify
	a.chooseNodeSIDs(shared)
	if len(shared) > 0 {
		a.chooseNodeSIDs(shared) // one may have been chosen before it was found to be shared
	}
}

// chooseNodeSIDs gives each router the best of its SIDs that is not shared, and adds to those that are.
func (a *Area) chooseNodeSIDs(shared map[*PrefixSID]bool) {
	for v := range route.VertexID(len(a.Vertices)) {
		vertex := &a.Vertices[v]
		var best *PrefixSID
		for _, host := range vertex.Hosts {
			switch sid := a.SIDs[inet.Host(host)]; {
			case sid == nil || shared[sid]:
			case !sid.identifies(v):
				shared[sid] = true
			case best == nil || isBetterName(host, best.Prefix.Addr(), vertex.ID):
				best = sid
			}
		}
		a.Routers[v].Node = best
	}
}

// isBetterName orders a router's addresses: its router ID comes first, and then the lowest.
func isBetterName(address, other, routerID te.Addr) bool {
	return other != routerID && (address == routerID || address < other)
}

// identifies reports whether a router advertises the SID with the N-Flag, and no other as its own.
func (s *PrefixSID) identifies(router route.VertexID) bool {
	found := false
	for _, advertisement := range s.Advertisements {
		if advertisement.Propagated {
			continue
		}
		if advertisement.Router != router || !advertisement.Node {
			return false
		}
		found = true
	}
	return found
}
