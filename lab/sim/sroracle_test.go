package sim

import (
	"fmt"
	"maps"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/te"
	"ospfte/te/sr"
)

// The oracle of segment routing works from the cabling of a single area and the routers' settings.
// It reads no LSA, and knows nothing of P-space and Q-space: it tries every segment, and walks every
// ECMP branch of it.

// direction is a link as packets cross it.
type direction struct{ from, to *Port }

// cabling is the links that were up when it was made, and the distances over them.
type cabling struct {
	out       map[*Router][]direction
	distances map[*Router]map[*Router]int64
}

func newCabling(n *Network) *cabling {
	c := &cabling{out: make(map[*Router][]direction), distances: make(map[*Router]map[*Router]int64)}
	for _, r := range n.Routers {
		for _, port := range r.Ports {
			for _, peer := range peers(port) {
				c.out[r] = append(c.out[r], direction{from: port, to: peer})
			}
		}
	}
	return c
}

// distance returns far if there is no path.
func (c *cabling) distance(from, to *Router) int64 {
	if c.distances[from] == nil {
		c.distances[from] = c.bellmanFord(from)
	}
	if distance, reached := c.distances[from][to]; reached {
		return distance
	}
	return far
}

func (c *cabling) bellmanFord(from *Router) map[*Router]int64 {
	distances := map[*Router]int64{from: 0}
	for queue := []*Router{from}; len(queue) > 0; queue = queue[1:] {
		for _, link := range c.out[queue[0]] {
			distance := distances[queue[0]] + int64(link.from.Cost)
			if known, reached := distances[link.to.Router]; !reached || distance < known {
				distances[link.to.Router] = distance
				queue = append(queue, link.to.Router)
			}
		}
	}
	return distances
}

// goal is a prefix, and the routers that deliver to it.
type goal struct {
	prefix   inet.Prefix
	egresses map[*Router]int64 // with the cost from there
	sids     map[*Router]sr.OwnSID
}

// goalsOf returns all prefixes of a network. Its type 2 externals must have one metric.
func goalsOf(n *Network) []*goal {
	goals := make(map[inet.Prefix]*goal)
	for prefix, claims := range (&oracle{network: n}).claims() {
		goals[prefix] = &goal{prefix: prefix, egresses: make(map[*Router]int64), sids: make(map[*Router]sr.OwnSID)}
		for _, c := range claims {
			goals[prefix].egresses[n.Routers[c.router]] = c.cost
		}
	}
	for _, r := range n.Routers {
		for _, sid := range r.SR.SIDs {
			if r.SR.Enabled && r.Running() && goals[sid.Prefix] != nil {
				goals[sid.Prefix].sids[r] = sid
			}
		}
	}
	return slices.SortedFunc(maps.Values(goals), func(a, b *goal) int { return a.prefix.Compare(b.prefix) })
}

func goalAt(r *Router) *goal { return &goal{prefix: r.Loopback(), egresses: map[*Router]int64{r: 0}} }

func (g *goal) packet() Packet { return Packet{To: g.prefix.Addr()} }

func (g *goal) isAt(r *Router) bool {
	_, found := g.egresses[r]
	return found
}

// index returns that of the prefix's SID, if it has one.
func (g *goal) index() (sr.Index, bool) {
	for _, sid := range g.sids {
		return sid.Index, true
	}
	return 0, false
}

// exitCosts returns the least and the greatest cost beyond an egress.
func (g *goal) exitCosts() (least, greatest int64) {
	costs := slices.Collect(maps.Values(g.egresses))
	return slices.Min(costs), slices.Max(costs)
}

// labelAt returns a router's label for an index, if it has one.
func labelAt(r *Router, index sr.Index) (sr.Label, bool) {
	return r.SR.Global.First + sr.Label(index), r.SR.Enabled && uint32(index) < r.SR.Global.Size
}

// costTo returns far or more if there is no path.
func (c *cabling) costTo(from *Router, g *goal) int64 {
	best := int64(far)
	for egress, beyond := range g.egresses {
		best = min(best, c.distance(from, egress)+beyond)
	}
	return best
}

// firstLinks returns those of all shortest paths.
func (c *cabling) firstLinks(from *Router, g *goal) []direction {
	best := c.costTo(from, g)
	return slices.DeleteFunc(slices.Clone(c.out[from]), func(link direction) bool {
		return best >= far || int64(link.from.Cost)+c.costTo(link.to.Router, g) != best
	})
}

// everyLink reports whether all links of all shortest paths meet a condition.
func (c *cabling) everyLink(from *Router, g *goal, meets func(direction) bool) bool {
	return !slices.ContainsFunc(c.firstLinks(from, g), func(link direction) bool {
		return !meets(link) || !c.everyLink(link.to.Router, g, meets)
	})
}

// outage is ports that fail together.
type outage struct {
	kind  outageKind
	name  string
	ports []*Port
}

type outageKind int

const (
	linkOutage outageKind = iota // of a point-to-point link or a whole LAN
	portOutage                   // of one router's port on a LAN
	nodeOutage
	srlgOutage
	outageKinds
)

func (k outageKind) String() string { return [...]string{"link", "LAN port", "node", "SRLG"}[k] }

// during takes the ports down for as long as a function runs. No router is told.
func (o outage) during(run func()) {
	for _, port := range o.ports {
		port.Down = true
	}
	run()
	for _, port := range o.ports {
		port.Down = false
	}
}

func (o outage) hits(link direction) bool {
	return slices.Contains(o.ports, link.from) || slices.Contains(o.ports, link.to)
}

// changes reports whether a prefix is the subnet of a link that fails.
func (o outage) changes(g *goal) bool {
	return slices.ContainsFunc(o.ports, func(p *Port) bool { return p.Segment != nil && p.Subnet == g.prefix })
}

// portsAtRisk returns the ports that are in any of some SRLGs.
func portsAtRisk(n *Network, risks ...te.RiskGroup) []*Port {
	isAtRisk := func(risk te.RiskGroup) bool { return slices.Contains(risks, risk) }
	var ports []*Port
	for _, segment := range n.Segments {
		if slices.ContainsFunc(segment.Ports[0].RiskGroups, isAtRisk) {
			ports = append(ports, segment.Ports...)
		}
	}
	return ports
}

// singleOutages returns the failure of each link, LAN port, node and SRLG.
func singleOutages(n *Network) []outage {
	var outages []outage
	var risks []te.RiskGroup
	for _, segment := range n.Segments {
		outages = append(outages, outage{linkOutage, segment.Ports[0].Subnet.String(), segment.Ports})
		risks = append(risks, segment.Ports[0].RiskGroups...)
		for _, port := range segment.Ports {
			if len(segment.Ports) > 2 {
				outages = append(outages, outage{portOutage, port.Address.String(), []*Port{port}})
			}
		}
	}
	for _, r := range n.Routers {
		outages = append(outages, outage{nodeOutage, r.ID.String(), r.Ports})
	}
	slices.Sort(risks)
	for _, risk := range slices.Compact(risks) {
		outages = append(outages, outage{srlgOutage, fmt.Sprint(risk), portsAtRisk(n, risk)})
	}
	return outages
}

// protectedOutage returns all that a router's backup for a link must avoid (RFC 9855 section 3).
func protectedOutage(n *Network, link direction, protection sr.Protection) outage {
	ports := slices.Clone(link.from.Segment.Ports)
	if protection&sr.ProtectNode != 0 {
		ports = append(ports, link.to.Router.Ports...)
	}
	if protection&sr.ProtectSRLG != 0 {
		ports = append(ports, portsAtRisk(n, link.from.RiskGroups...)...)
	}
	return outage{ports: ports}
}

// repairSearch finds the shortest repair lists of one router for one outage, by trying all.
type repairSearch struct {
	before, after *cabling
	outage        outage
	plr           *Router
	// segments has the fewest that take a packet to each router along a post-convergence path.
	segments map[*Router]int
}

func newRepairSearch(n *Network, before *cabling, plr *Router, o outage) *repairSearch {
	s := &repairSearch{before: before, outage: o, plr: plr, segments: make(map[*Router]int)}
	o.during(func() { s.after = newCabling(n) })

	var queue []*Router
	reach := func(from, to *Router, cost int64, segments int) {
		_, known := s.segments[to]
		if !known && s.after.distance(plr, from)+cost == s.after.distance(plr, to) {
			s.segments[to] = segments
			queue = append(queue, to)
		}
	}
	for _, link := range s.after.out[plr] {
		reach(plr, link.to.Router, int64(link.from.Cost), 0)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		if !from.SR.Enabled {
			continue
		}
		for _, link := range s.after.out[from] {
			reach(from, link.to.Router, int64(link.from.Cost), s.segments[from]+1)
		}
		for _, to := range n.Routers {
			_, known := s.segments[to]
			cost := before.distance(from, to)
			if !known && s.after.distance(plr, from)+cost == s.after.distance(plr, to) && s.nodeSegmentWorks(from, to) {
				reach(from, to, cost, s.segments[from]+1)
			}
		}
	}
	return s
}

func (s *repairSearch) nodeSegmentWorks(from, to *Router) bool {
	if !to.SR.Enabled {
		return false
	}
	hasLabel := func(r *Router) bool {
		_, has := labelAt(r, to.SR.SIDs[0].Index)
		return has
	}
	return hasLabel(from) && s.before.everyLink(from, goalAt(to), func(link direction) bool {
		return !s.outage.hits(link) && hasLabel(link.to.Router)
	})
}

// fewestLabels returns the length of the shortest list that repairs a route, or false if there is none.
// A list keeps the prefix's own label if it can within the MSD, since labelled packets may have more segments under it.
func (s *repairSearch) fewestLabels(g *goal) (labels int, found bool) {
	withLabel, withoutLabel := far, far
	best := s.after.costTo(s.plr, g)
	avoidsOutage := func(link direction) bool { return !s.outage.hits(link) }
	for release, count := range s.segments {
		isPostConvergence := s.after.distance(s.plr, release)+s.before.costTo(release, g) == best
		if !isPostConvergence || !s.before.everyLink(release, g, avoidsOutage) {
			continue
		}
		withoutLabel = min(withoutLabel, count)
		sid, isEgress := g.sids[release]
		switch {
		case isEgress && (sid.LastHop == sr.PopLabel || count > 0):
			withLabel = min(withLabel, count)
		case s.before.labelTravels(release, g):
			withLabel = min(withLabel, count+1)
		}
	}
	if withLabel <= int(s.plr.SR.MSD) {
		return withLabel, true
	}
	return withoutLabel, withoutLabel < far
}

// labelTravels reports whether all routers on the way to a prefix have its label, and its egresses its SID.
func (c *cabling) labelTravels(from *Router, g *goal) bool {
	index, _ := g.index()
	takesLabel := func(r *Router) bool {
		_, hasLabel := labelAt(r, index)
		_, hasSID := g.sids[r]
		return hasLabel && (hasSID || !g.isAt(r))
	}
	return len(g.sids) > 0 && takesLabel(from) &&
		c.everyLink(from, g, func(link direction) bool { return takesLabel(link.to.Router) })
}
