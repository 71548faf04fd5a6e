package plan

import (
	"maps"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
	"ospfte/te/sr"
)

// maxWeight is the weight of the next hop with the most available bandwidth. It is small so that
// weights change rarely, because each change moves flows between next hops.
const maxWeight = 20

// ClassRoute is the route of a QoS class, with those of its next hops that are still up.
type ClassRoute struct {
	qosroute.ClassRoute
	NextHops []route.NextHop
	Weights  []kernel.Weight // one for each next hop

	// The rest is set only with segment routing.

	// Lists has a segment list for each next hop, which ends at the egress. It is nil if the route is
	// hop-by-hop. Otherwise FirstHops is nil.
	Lists []sr.List
	// Detour says that no path of the fewest hops can be pinned, so the list takes another.
	Detour bool
	// Temporary says that the lists only last until the network has converged. If they follow the
	// IGP's costs, Hops and Bandwidth are zero.
	Temporary bool
	Backup    sr.List // the TI-LFA backup, which also ends at the egress; may be zero
	Protects  sr.Protection
	Reason    string // why there are no next hops, unless the destination needs none
}

// ClassRoute returns the route of a QoS class for the prefixes of an exit. It has no next hops if
// no path meets the class, and the packets then follow the IGP route.
func (p *Planner) ClassRoute(exit route.Exit, class te.Class) ClassRoute {
	if entry := p.classes.entries[classKey{exit: exit.ID, class: class}]; entry != nil {
		return entry.ClassRoute
	}
	hopByHop, _ := p.hopByHopRoute(exit, class)
	return hopByHop
}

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

// classGroup converts the route of a class for the kernel.
func (p *Planner) classGroup(exit route.ExitID, class te.Class, r *ClassRoute) kernel.Group {
	hops := p.kernelNextHops(r.NextHops)
	for i := range hops {
		if r.Lists != nil {
			hops[i] = kernelPath(r.Lists[i])
		}
		hops[i].Weight = r.Weights[i]
	}
	group := kernel.Group{ID: kernel.GroupID(exit), Class: kernel.Class(class.DSCP), NextHops: hops}
	if !r.Backup.IsZero() {
		group.Standby = kernelPath(r.Backup)
	}
	return group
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

// weightsByBandwidth returns weights that share traffic in proportion to the bandwidth available
// on our own links (RFC 2676 section 2.3.1). They are reduced to lowest terms.
func weightsByBandwidth(hops []route.NextHop, available map[route.NextHop]te.Bandwidth) []kernel.Weight {
	var widest te.Bandwidth
	for _, bandwidth := range available {
		widest = max(widest, bandwidth)
	}

	weights := make([]kernel.Weight, len(hops))
	var divisor kernel.Weight
	for i, hop := range hops {
		share := float64(available[hop]) / float64(widest)
		rounded := kernel.Weight(share*maxWeight + 0.5)
		weights[i] = max(rounded, 1)
		divisor = gcd(divisor, weights[i])
	}

	for i := range weights {
		weights[i] /= divisor
	}
	return weights
}

// gcd returns the greatest common divisor.
func gcd(a, b kernel.Weight) kernel.Weight {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
