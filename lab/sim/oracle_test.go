package sim

import (
	"fmt"
	"maps"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The oracle works from the cabling of a single area, by Floyd and Warshall's
// algorithm. It reads no LSA and shares no code with the route calculation.

const far = 1 << 40

type oracle struct {
	network  *Network
	index    map[*Router]int
	distance [][]int64
}

// peers lists the ports that a port can reach directly.
func peers(port *Port) []*Port {
	if port.Segment == nil || !port.usable() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(port.Segment.Ports), func(p *Port) bool { return p == port || !p.usable() })
}

func newOracle(n *Network) *oracle {
	o := &oracle{network: n, index: make(map[*Router]int)}
	for i, r := range n.Routers {
		o.index[r] = i
		o.distance = append(o.distance, slices.Repeat([]int64{far}, len(n.Routers)))
		o.distance[i][i] = 0
	}
	for i, r := range n.Routers {
		for _, port := range r.Ports {
			for _, peer := range peers(port) {
				o.distance[i][o.index[peer.Router]] = min(o.distance[i][o.index[peer.Router]], int64(port.Cost))
			}
		}
	}
	for k := range o.distance {
		for _, row := range o.distance {
			for j := range row {
				row[j] = min(row[j], row[k]+o.distance[k][j])
			}
		}
	}
	return o
}

// claim is a router's way to deliver to a prefix. Claims compare by class,
// then by the distance plus the cost.
type claim struct {
	router      int
	class, cost int64
}

func (o *oracle) claims() map[inet.Prefix][]claim {
	claims := make(map[inet.Prefix][]claim)
	for i, r := range o.network.Routers {
		if !r.Running() {
			continue
		}
		for _, port := range r.Ports {
			if !port.Down {
				claims[port.Subnet] = append(claims[port.Subnet], claim{i, 0, int64(port.Cost)})
			}
		}
		for prefix, external := range r.Externals {
			c := claim{i, 1, int64(external.Metric)}
			if external.Type2 {
				c = claim{i, 2 + int64(external.Metric), 0}
			}
			claims[prefix] = append(claims[prefix], c)
		}
	}
	return claims
}

func (o *oracle) nextHops(r *Router, claims []claim) []kernel.NextHop {
	from, best := o.index[r], int64(1<<62)
	score := func(start int, c claim) int64 {
		if o.distance[start][c.router] >= far {
			return 1 << 62
		}
		return c.class*far + o.distance[start][c.router] + c.cost
	}
	for _, c := range claims {
		if c.router == from {
			return nil
		}
		best = min(best, score(from, c))
	}
	var hops []kernel.NextHop
	for _, port := range r.Ports {
		for _, peer := range peers(port) {
			if slices.ContainsFunc(claims, func(c claim) bool { return int64(port.Cost)+score(o.index[peer.Router], c) == best }) {
				hops = append(hops, kernel.NextHop{Link: kernel.LinkIndex(port.Link), Gateway: peer.Address.Std()})
			}
		}
	}
	return hops
}

func (o *oracle) checkRoutes() error {
	claims := o.claims()
	for _, r := range o.network.Routers {
		if !r.Running() {
			continue
		}
		for _, prefix := range slices.AppendSeq(r.FIB.Prefixes(), maps.Keys(claims)) {
			if got, want := r.FIB.Route(prefix, 0), o.nextHops(r, claims[prefix]); !slices.Equal(got, want) {
				return fmt.Errorf("%v routes %v via %v, want %v", r.ID, prefix, got, want)
			}
		}
	}
	return nil
}

type instance struct {
	area wire.AreaID
	wire.LSAKey
	sequence wire.Sequence
	checksum uint16
}

func (r *Router) instances() []instance {
	var all []instance
	for lsa := range r.Core.Database(r.network.now) {
		if lsa.Type != wire.LSAOpaqueLink {
			all = append(all, instance{lsa.Area, lsa.LSAKey, lsa.Sequence, lsa.Checksum})
		}
	}
	return all
}

// checkDatabases wants routers that can reach each other to agree, and to be at rest.
func (o *oracle) checkDatabases() error {
	databases := make(map[int][]instance)
	for i, r := range o.network.Routers {
		if !r.Running() {
			continue
		}
		for _, n := range r.Core.Neighbors(o.network.now) {
			if n.State != ospf.NeighborFull && n.State != ospf.NeighborTwoWay || n.Unacknowledged > 0 || r.Core.Totals().Restarting {
				return fmt.Errorf("%v is not at rest with %+v", r.ID, n)
			}
		}
		databases[i] = r.instances()
		first := slices.IndexFunc(o.distance[i], func(d int64) bool { return d < far })
		if !slices.Equal(databases[i], databases[first]) {
			return fmt.Errorf("%v has %d LSAs and %v has %d, or other instances", r.ID, len(databases[i]), o.network.Routers[first].ID, len(databases[first]))
		}
	}
	return nil
}

// classHops returns how many hops each router is from a target for a class,
// by a breadth-first search backwards over the links that are wide enough.
func classHops(target *Router, class te.Class) map[*Router]int {
	hops := map[*Router]int{target: 0}
	for queue := []*Router{target}; len(queue) > 0; queue = queue[1:] {
		for _, port := range queue[0].Ports {
			for _, peer := range peers(port) {
				if _, seen := hops[peer.Router]; !seen && peer.Bandwidth >= class.Bandwidth && slices.Contains(peer.Router.Classes, class) {
					hops[peer.Router] = hops[queue[0]] + 1
					queue = append(queue, peer.Router)
				}
			}
		}
	}
	return hops
}

// checkClass wants no loop to any prefix, and to each router a class route
// exactly where a path exists: over wide links, and one hop closer each time.
func (o *oracle) checkClass(class te.Class) error {
	for prefix := range o.claims() {
		if _, err := o.network.Journeys(prefix.Addr(), class.DSCP, func(*Port) {}); err != nil {
			return err
		}
	}
	for _, target := range o.network.Routers {
		hops := classHops(target, class)
		for _, r := range o.network.Routers {
			if !slices.Contains(r.Classes, class) {
				continue
			}
			route := r.FIB.Route(target.Loopback(), class.DSCP)
			if (len(route) > 0) != (hops[r] > 0) {
				return fmt.Errorf("%v has class route %v to %v, which is %d hops away", r.ID, route, target.ID, hops[r])
			}
			for _, hop := range route {
				next := r.across(hop)
				if next == nil || r.Ports[hop.Link-1].Bandwidth < class.Bandwidth {
					return fmt.Errorf("%v sends the class to %v over the dead or narrow %v", r.ID, target.ID, hop)
				}
				if left, onPath := hops[next.Router]; !onPath || left != hops[r]-1 {
					return fmt.Errorf("%v sends the class to %v by a detour, %v", r.ID, target.ID, hop)
				}
			}
		}
	}
	return nil
}
