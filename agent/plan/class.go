package plan

import (
	"maps"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// ClassRoute is the route of a class, with those of its next hops that are still up.
type ClassRoute struct {
	qosroute.ClassRoute
	NextHops []route.NextHop
	Weights  []kernel.Weight // of each next hop
}

// ClassRoute returns the route of a class to an exit.
func (p *Planner) ClassRoute(exit route.Exit, class te.Class) ClassRoute {
	var (
		best   ClassRoute
		bestIn *te.TED
	)
	for _, area := range p.view.Areas {
		var found qosroute.ClassRoute
		switch routes := area.classes[class]; {
		case routes == nil:
		case exit.Kind == route.IntraArea:
			// In whichever area the hops are fewest: the router before us
			// counts on our being one hop closer than it is.
			found = routes.ToPrefix(exit.Prefix)
		case exit.Kind != route.Unreachable && exit.Area == area.TED.Area:
			found = routes.ToGate(exit.Gate)
		}
		if len(found.FirstHops) > 0 && (bestIn == nil || found.Hops < best.Hops) {
			best.ClassRoute, bestIn = found, area.TED
		}
	}
	available := make(map[route.NextHop]te.Bandwidth)
	for _, first := range best.FirstHops {
		if attachment, up := p.advertiser.Attachment(bestIn, first.Link); up {
			gateway := first.Gateway
			if attachment.Remote != 0 { // the Hellos know better than the TED on an unnumbered link
				gateway = attachment.Remote
			}
			available[route.HopVia(attachment, gateway)] = bestIn.Links[first.Link].Available()
		}
	}
	if len(available) > 0 {
		best.NextHops = slices.SortedFunc(maps.Keys(available), route.NextHop.Compare)
		best.Weights = weigh(best.NextHops, available)
	}
	return best
}

// weigh shares traffic by the bandwidth available on our own links (RFC 2676
// 2.3.1). It does so coarsely, since every change of a weight moves flows.
func weigh(hops []route.NextHop, available map[route.NextHop]te.Bandwidth) []kernel.Weight {
	const heaviest = 20
	widest := float64(slices.Max(slices.Collect(maps.Values(available))))
	weights, divisor := make([]kernel.Weight, len(hops)), kernel.Weight(0)
	for i, hop := range hops {
		weights[i] = max(kernel.Weight(float64(available[hop])/widest*heaviest+0.5), 1)
		for rest := weights[i]; rest != 0; { // Euclid
			divisor, rest = rest, divisor%rest
		}
	}
	for i := range weights {
		weights[i] /= divisor
	}
	return weights
}
