package plan

import (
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
