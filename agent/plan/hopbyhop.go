package plan

import (
	"maps"
	"slices"

	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// hopByHopRoute returns the route over routers that run the class, and the TED of its area or nil.
func (p *Planner) hopByHopRoute(exit route.Exit, class te.Class) (ClassRoute, *te.TED) {
	best, ted := p.view.bestClassRoute(exit, class)
	result := ClassRoute{ClassRoute: best}

	// The TED may be older than the loss of a link, so ask the advertiser which links are up.
	available := make(map[route.NextHop]te.Bandwidth)
	for _, first := range best.FirstHops {
		attachment, up := p.advertiser.Attachment(ted, first.Link)
		if !up {
			continue
		}
		gateway := first.Gateway
		if attachment.Remote != 0 {
			// Prefer the address from the neighbor's Hellos: on an unnumbered link the TED's may differ.
			gateway = attachment.Remote
		}
		available[route.HopVia(attachment, gateway)] = ted.Links[first.Link].Available()
	}

	if len(available) > 0 {
		result.NextHops = slices.SortedFunc(maps.Keys(available), route.NextHop.Compare)
		result.Weights = weightsByBandwidth(result.NextHops, available)
	}
	return result, ted
}

// bestClassRoute returns the class route with the fewest hops in any area, and that area's TED.
// It must be the fewest over all areas, because the upstream router relies on this router being
// one hop closer to the destination. The TED is nil if no area has a route.
func (v *View) bestClassRoute(exit route.Exit, class te.Class) (qosroute.ClassRoute, *te.TED) {
	var best qosroute.ClassRoute
	var bestTED *te.TED
	for _, area := range v.Areas {
		candidate := area.classRoute(exit, class)
		if len(candidate.FirstHops) == 0 {
			continue
		}
		if bestTED == nil || candidate.Hops < best.Hops {
			best = candidate
			bestTED = area.TED
		}
	}
	return best, bestTED
}

// classRoute returns the class route within one area, or the zero ClassRoute. For an inter-area or
// external destination, the route leads to the exit ABR or ASBR.
func (a *Area) classRoute(exit route.Exit, class te.Class) qosroute.ClassRoute {
	routes := a.classRoutes[class]
	switch {
	case routes == nil: // the class was configured after the View was made
		return qosroute.ClassRoute{}
	case exit.Kind == route.IntraArea:
		return routes.ToPrefix(exit.Prefix)
	case exit.Kind != route.Unreachable && exit.Area == a.TED.Area:
		return routes.ToGate(exit.Gate)
	default:
		return qosroute.ClassRoute{}
	}
}
