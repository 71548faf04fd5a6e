package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// anycast is lower than every other address, so a careless choice of forwarding address takes it.
var anycast = mustPrefix("1.1.1.1/32")

// areaNetwork is a random backbone with areas of every type around it.
type areaNetwork struct {
	*Network
	draw  *rand.Rand   // not the network's, so that a change in the packets draws the same failures
	areas []route.Area // by ID
	abrs  []*Router
}

func (n *areaNetwork) chance(oneIn int) bool { return n.draw.IntN(oneIn) == 0 }

func oneOf[T any](n *areaNetwork, choices ...T) T { return choices[n.draw.IntN(len(choices))] }

func newAreaNetwork(seed uint64) *areaNetwork {
	n := &areaNetwork{Network: New(seed), draw: rand.New(rand.NewPCG(seed, 14))}
	core := n.addArea(ospf.NormalArea, 3+n.draw.IntN(2), nil)
	for range 2 + n.draw.IntN(2) {
		var abrs []*Router
		for _, i := range n.draw.Perm(len(core))[:oneOf(n, 1, 2, 2, 3)] {
			abrs = append(abrs, core[i])
		}
		n.addArea(oneOf(n, ospf.NormalArea, ospf.StubArea, ospf.NSSA, ospf.NSSA), 2+n.draw.IntN(2), abrs)
		n.abrs = append(n.abrs, abrs...)
	}
	for _, r := range n.Routers {
		n.addPrefixes(r)
		r.RFC1583 = seed%3 == 1
	}
	if seed%3 == 2 { // with RFC 1583's preferences, these cause loops (RFC 2178 G.7)
		n.addVirtualLinks()
	}
	return n
}

// addVirtualLinks joins two ABRs of each normal area that has so many.
func (n *areaNetwork) addVirtualLinks() {
	for _, area := range n.areas[1:] {
		var ends []*Router
		for _, r := range n.abrs {
			isMember := slices.ContainsFunc(r.Areas, func(a route.Area) bool { return a.ID == area.ID })
			if isMember && len(r.VirtualLinks) == 0 && !slices.Contains(ends, r) {
				ends = append(ends, r)
			}
		}
		if area.Type == ospf.NormalArea && len(ends) > 1 {
			virtualLink(ends[0], ends[1], area.ID)
		}
	}
}

// block returns the nth /24 of an area within a /8.
func block(first inet.Addr, area wire.AreaID, nth int) inet.Prefix {
	return inet.PrefixFrom(first<<24|inet.Addr(area)<<16|inet.Addr(nth)<<8, 24)
}

func rangeOver(first inet.Addr, area wire.AreaID) []route.Range {
	return []route.Range{{Prefix: inet.PrefixFrom(block(first, area, 0).Addr(), 16)}}
}

// The first bytes of stub networks and of external routes.
const stubNetworks, externalRoutes = 30, 20

func (n *areaNetwork) drawPolicy(kind ospf.AreaType) route.Area {
	area := route.Area{Area: ospf.Area{ID: wire.AreaID(len(n.areas)), Type: kind}}
	area.NoSummaries = kind != ospf.NormalArea && n.chance(3)
	if n.chance(2) {
		area.Ranges = rangeOver(stubNetworks, area.ID)
	}
	if kind != ospf.NSSA {
		return area
	}

	area.DefaultAsNSSA = n.chance(3)
	area.SuppressForwardingAddress = n.chance(5)
	if n.chance(4) {
		area.ExternalRanges = rangeOver(externalRoutes, area.ID)
	}
	if n.chance(4) { // this hides most forwarding addresses
		area.Export = route.Filter{
			{Deny: true, Prefix: mustPrefix("172.16.0.0/16"), MaxBits: 32},
			{Deny: true, Prefix: mustPrefix("10.0.0.0/8"), MaxBits: 32},
			{MaxBits: 32},
		}
	}
	return area
}

// addArea adds an area with new routers, which it returns, and with some routers of the backbone as its ABRs.
func (n *areaNetwork) addArea(kind ospf.AreaType, size int, abrs []*Router) (inner []*Router) {
	area := n.drawPolicy(kind)
	n.areas = append(n.areas, area)
	for range size {
		inner = append(inner, n.AddRouter())
	}

	members := slices.Concat(inner, abrs)
	n.draw.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	for i, r := range members {
		area.DefaultCost = oneOf[wire.Metric](n, 1, 1, 30)
		area.AlwaysTranslates = kind == ospf.NSSA && n.chance(5)
		r.Areas = append(r.Areas, area)
		if slices.Contains(inner, r) || n.chance(5) {
			r.Ports[0].Area = area.ID
		}
		if i > 0 {
			n.join(area.ID, r, oneOf(n, members[:i]...))
		}
	}
	for range n.draw.IntN(3) {
		first := n.draw.IntN(len(members) - 1)
		n.join(area.ID, members[first:min(first+oneOf(n, 2, 2, 3), len(members))]...)
	}
	return inner
}

func (n *areaNetwork) join(area wire.AreaID, routers ...*Router) {
	kind := ospf.PointToPoint
	if len(routers) > 2 {
		kind = ospf.Broadcast
	}
	n.Connect(kind, routers...).InArea(area).Each(func(p *Port) { p.Cost = oneOf[wire.Metric](n, 5, 10, 10, 40) })
}

// addPrefixes gives a router a stub network, and perhaps the anycast address, external routes and a default route.
func (n *areaNetwork) addPrefixes(r *Router) {
	home, nth := n.areas[r.Ports[0].Area], slices.Index(n.Routers, r)
	r.AddStub(block(stubNetworks, home.ID, nth)).Area = home.ID
	if n.chance(4) {
		port := r.AddStub(anycast)
		port.Area = home.ID
		port.Cost = 0
	}
	r.Ports[0].Down = n.chance(6) // its router ID is then no address

	if home.Type == ospf.StubArea {
		return
	}
	for _, prefix := range []inet.Prefix{block(externalRoutes, home.ID, nth), block(externalRoutes+1, 0, 0), defaultRoute} {
		if n.chance(2) && (prefix != defaultRoute || n.chance(2)) {
			r.Externals[prefix] = route.External{Metric: oneOf[wire.Metric](n, 1, 20, 20), Type2: !n.chance(4)}
		}
	}
}

// cutOff takes a border router's links in the backbone, with or without their carrier.
func (n *areaNetwork) cutOff() {
	abr, silently := oneOf(n, n.abrs...), n.chance(3)
	for _, port := range abr.Ports {
		if port.Segment != nil && port.Area == wire.Backbone {
			port.Segment.Silent = silently
			port.Down = !silently
		}
	}
	abr.Reconfigure()
}

func (n *areaNetwork) heal() {
	for _, segment := range n.Segments {
		segment.Silent = false
		segment.Each(func(p *Port) { p.Down = false })
	}
	n.StartAll()
}

// settle waits until no router has changed an LSA for longer than any protocol timer but the refresh.
func (n *areaNetwork) settle() error {
	const quiet = 6 * time.Second // MinLSInterval and the dead interval are shorter
	databases := func() (all []instance) {
		for _, r := range n.Routers {
			if r.Running() {
				all = append(all, r.instances()...)
			}
		}
		return all
	}
	for range 20 {
		before := databases()
		n.Run(quiet)
		if slices.Equal(before, databases()) {
			return nil
		}
	}
	return fmt.Errorf("LSAs still change after %v", 20*quiet)
}

func TestNoPacketLoopsOrIsLostBetweenAreas(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := newAreaNetwork(seed)
			check := func(after string, change func()) (deliverable, all int) {
				change()
				err := n.settle()
				if err == nil {
					deliverable, all, err = checkDelivery(n.Network, n.areas)
				}
				if err != nil {
					t.Fatalf("after %s: %vareas: %+v", after, err, n.areas)
				}
				return deliverable, all
			}

			if deliverable, all := check("the start", n.StartAll); 3*deliverable < all {
				t.Errorf("the oracle excuses too much: it wants %d of %d packets to arrive", deliverable, all)
			}
			check("an ABR was cut off", n.cutOff)
			check("another ABR was cut off", n.cutOff)
			check("the repair", n.heal)
			check("a link failed", func() { oneOf(n, n.Segments...).Silent = true })
			check("a crash", func() { oneOf(n, n.Routers...).Crash() })
			check("an ABR was cut off as well", n.cutOff)
		})
	}
}
