package sim

import (
	"fmt"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// srFlavor is a kind of random network.
type srFlavor struct {
	name string
	// plain networks have only point-to-point links, and no SRLG.
	plain bool
	// patchy networks have routers without SR, with a small MSD, and with a small global block.
	patchy bool
}

var (
	plainSR    = srFlavor{name: "point-to-point", plain: true}
	completeSR = srFlavor{name: "LANs and SRLGs"}
	patchySR   = srFlavor{name: "patchy", patchy: true}
)

var anycastPrefix = inet.Host(192<<24 | 2<<8 | 1)

// eachSRNetwork runs a test on some random networks of each flavor, which have not been started.
func eachSRNetwork(t *testing.T, count uint64, flavors []srFlavor, test func(t *testing.T, build func() *Network)) {
	t.Helper()
	for _, flavor := range flavors {
		for seed := range max(count, 1) {
			t.Run(fmt.Sprintf("%s/%d", flavor.name, seed), func(t *testing.T) {
				test(t, func() *Network { return flavor.network(seed) })
			})
		}
	}
}

// network is connected, and has parallel links, equal and asymmetric costs, an anycast prefix,
// externals, and routers with different blocks and last-hop modes.
func (f srFlavor) network(seed uint64) *Network {
	n := New(seed)
	for i := range 6 + n.Random.IntN(6) {
		f.addRouter(n, sr.Index(i+1))
	}
	f.connect(n)

	highestCost := pick(n, 1, 3, 10, 40)
	for _, segment := range n.Segments {
		f.describe(n, segment, highestCost)
	}

	for _, r := range someRouters(n, 2+n.Random.IntN(2)) {
		r.AddStub(anycastPrefix).Cost = 0
		sid := sr.OwnSID{Prefix: anycastPrefix, Index: 100, Anycast: true, LastHop: someLastHop(n)}
		if _, hasLabel := labelAt(r, sid.Index); hasLabel {
			r.SR.SIDs = append(r.SR.SIDs, sid)
		}
	}
	for i, type2 := range []bool{true, true, false} {
		for _, r := range someRouters(n, min(i+1, 2)) {
			r.Externals[externalPrefix(i)] = route.External{Metric: pick[wire.Metric](n, 1, 4), Type2: type2}
			if type2 {
				r.Externals[externalPrefix(i)] = route.External{Metric: 20, Type2: true}
			}
		}
	}
	return n
}

func (f srFlavor) addRouter(n *Network, index sr.Index) {
	r := n.AddRouter()
	r.EnableSR(index)
	r.SR.Global.First = pick[sr.Label](n, 16000, 16000, 16003, 40000)
	r.SR.Local.First = pick[sr.Label](n, 15000, 15000, 3000)
	r.SR.SIDs[0].LastHop = someLastHop(n)
	if !f.patchy {
		return
	}

	switch n.Random.IntN(8) {
	case 0, 1:
		r.SR.Enabled = false
	case 2, 3:
		r.SR.MSD = pick[sr.Depth](n, 1, 2)
	case 4:
		r.SR.Global.Size = uint32(index) + 1
	}
}

// connect makes a ring of most routers, hangs the others off it, and adds some more segments.
func (f srFlavor) connect(n *Network) {
	size := len(n.Routers)
	ring := size - n.Random.IntN(3)
	for i, r := range n.Routers {
		if i < ring {
			n.Connect(ospf.PointToPoint, r, n.Routers[(i+1)%ring])
		} else {
			n.Connect(ospf.PointToPoint, r, pick(n, n.Routers[:i]...))
		}
	}
	for range 1 + n.Random.IntN(size/2) {
		switch kind := n.Random.IntN(4); {
		case kind == 0:
			twin := pick(n, n.Segments...)
			n.Connect(ospf.PointToPoint, twin.Ports[0].Router, twin.Ports[1].Router)
		case kind == 1 && !f.plain:
			n.Connect(ospf.Broadcast, someRouters(n, 2+n.Random.IntN(3))...)
		default:
			n.Connect(ospf.PointToPoint, someRouters(n, 2)...)
		}
	}
}

// describe gives a segment its costs and SRLGs.
func (f srFlavor) describe(n *Network, segment *Segment, highestCost int) {
	var risks []te.RiskGroup
	if !f.plain {
		risks = pick(n, [][]te.RiskGroup{nil, nil, nil, nil, nil, {1}, {2}, {2, 3}, {3}}...)
	}
	cost := wire.Metric(1 + n.Random.IntN(highestCost))
	for _, port := range segment.Ports {
		port.RiskGroups = risks
		port.Cost = pick(n, cost, cost, cost, wire.Metric(1+n.Random.IntN(highestCost)))
	}
}

func someLastHop(n *Network) sr.LastHop {
	return pick(n, sr.PopLabel, sr.PopLabel, sr.KeepLabel, sr.SwapExplicitNull)
}

func someRouters(n *Network, count int) []*Router {
	var routers []*Router
	for _, i := range n.Random.Perm(len(n.Routers))[:count] {
		routers = append(routers, n.Routers[i])
	}
	return routers
}

// withoutSR turns segment routing off in a network that has not been started.
func withoutSR(n *Network) *Network {
	for _, r := range n.Routers {
		r.SR.Enabled = false
	}
	return n
}

// started starts a network, and waits until it is at rest.
func started(n *Network) *Network {
	n.StartAll()
	runUntilQuiet(n)
	return n
}

// runUntilQuiet waits until no FIB has changed for longer than any timer takes.
func runUntilQuiet(n *Network) {
	const quiet = 7 * time.Second
	observer := n.FIBChanged
	lastChange := n.Now()
	n.FIBChanged = func(r *Router) {
		lastChange = n.Now()
		if observer != nil {
			observer(r)
		}
	}
	for end := n.Now().Add(5 * time.Minute); n.Now().Sub(lastChange) < quiet; n.Run(time.Second) {
		if n.Now().After(end) {
			panic("the FIBs never stop changing")
		}
	}
	n.FIBChanged = observer
}

// describeNetwork is for the message of a test that has failed.
func describeNetwork(n *Network) string {
	var text string
	for _, r := range n.Routers {
		text += fmt.Sprintf("\n%v: in area %v, externals %v", r.ID, r.Ports[0].Area, r.Externals)
		if r.SR.Enabled {
			text += fmt.Sprintf(", SRGB %v, MSD %d, SIDs %v", r.SR.Global, r.SR.MSD, r.SR.SIDs)
		}
	}
	for _, segment := range n.Segments {
		first := segment.Ports[0]
		text += fmt.Sprintf("\n%v, area %v, SRLGs %v:", first.Subnet, first.Area, first.RiskGroups)
		for _, port := range segment.Ports {
			text += fmt.Sprintf(" %v (link %d, cost %d)", port.Router.ID, port.Link, port.Cost)
		}
	}
	return text
}

// complainer reports the first few faults of a network, and then the network.
type complainer struct {
	t       *testing.T
	network *Network
	count   int
}

func (c *complainer) complain(format string, args ...any) {
	const mostFaults, mostRouters = 3, 20
	c.t.Helper()
	c.count++
	if c.count <= mostFaults {
		c.t.Errorf(format, args...)
	}
	if c.count == 1 && len(c.network.Routers) <= mostRouters {
		c.t.Cleanup(func() { c.t.Log(describeNetwork(c.network)) })
	}
}
