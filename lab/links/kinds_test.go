package links

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// linkName is the name of the link under test, at both ends.
const linkName = "link0"

// kind is a kind of link, and what the agent should make of it by default.
type kind struct {
	// create makes the link at one end, on top of some cables to the other.
	create    func(local, remote []*netlab.Port)
	cables    int
	tunnel    bool // its cable needs addresses
	network   string
	mtu       int
	cost      uint32
	bandwidth api.BitRate
}

var kinds = map[string]kind{
	"WireGuard": {create: createWireGuard, cables: 1, tunnel: true, network: "point-to-point", mtu: 1420, cost: 10},
	"GRE":       {create: createGRE(""), cables: 1, tunnel: true, network: "point-to-point", mtu: 1476, cost: 10},
	"bond":      {create: createBond, cables: 2, network: "broadcast", mtu: 1500, cost: 10, bandwidth: 10e9},
	"VLAN":      {create: createVLAN, cables: 1, network: "broadcast", mtu: 1500, cost: 10, bandwidth: 10e9},
}

func createWireGuard(local, remote []*netlab.Port) {
	addWireGuard(local[0].Node, peerSection(remote[0].Node, remote[0].Address, everything))
}

func createGRE(options string) func(local, remote []*netlab.Port) {
	return func(local, remote []*netlab.Port) {
		ip(local[0].Node, "link add %s type gre local %v remote %v %s", linkName, local[0], remote[0], options)
	}
}

func createBond(local, _ []*netlab.Port) {
	node := local[0].Node
	ip(node, "link add %s type bond mode active-backup miimon 100", linkName)
	for _, port := range local {
		port.Down()
		ip(node, "link set %s master %s", port.Name, linkName)
	}
}

func createVLAN(local, _ []*netlab.Port) {
	ip(local[0].Node, "link add %s link %s type vlan id 7", linkName, local[0].Name)
}

// pair is an agent and FRR, which are joined by a link of some kind.
type pair struct {
	*netlab.Lab
	kind
	us, them               *netlab.Node
	ourCables, theirCables []*netlab.Port
	near, far              *netlab.Port
}

func newPair(t *testing.T, k kind) *pair {
	p := &pair{Lab: newLab(t), kind: k}
	p.us = p.Node("us")
	p.them = p.Node("frr")
	join := p.Cable
	if k.tunnel {
		join = p.Link
	}
	for range k.cables {
		ours, theirs := join(p.us, p.them)
		p.ourCables = append(p.ourCables, ours)
		p.theirCables = append(p.theirCables, theirs)
	}

	p.createOurEnd()
	p.create(p.theirCables, p.ourCables)
	p.far = enable(p.them, "10.9.0.2/24")
	return p
}

func (p *pair) createOurEnd() {
	p.create(p.ourCables, p.theirCables)
	p.near = enable(p.us, "10.9.0.1/24")
}

func (p *pair) awaitRoutes() {
	p.Helper()
	p.us.AwaitRoute(p.them.Host(), p.far.String())
	p.them.AwaitRoute(p.us.Host(), p.near.String())
	awaitCarried(p.Lab, p.near, p.them.ID, plain)
}

func TestLinkBesideFRR(t *testing.T) {
	for name, k := range kinds {
		t.Run(name, func(t *testing.T) {
			p := newPair(t, k)
			frr := startFRR(p.them, frrSection(linkName))
			agent := p.us.Agent(netlab.PassiveLoopback + section(linkName))
			p.awaitRoutes()
			awaitInterface(p.Lab, agent, linkName, func(i api.Interface) bool {
				return i.Network == k.network && i.MTU == k.mtu && i.Cost == k.cost && i.Bandwidth == k.bandwidth
			})
			const headersLen = 20 + 8
			p.us.Run("ping", "-c1", "-Mdo", "-s", strconv.Itoa(k.mtu-headersLen), p.them.ID.String())
			if k.bandwidth > 0 {
				awaitAdvertised(p.Lab, frr, k.bandwidth)
			}

			// A class takes the link when plain packets have a cheaper one.
			cheap, farCheap := p.Link(p.us, p.them)
			frr.Configure("interface "+farCheap.Name, frrPointToPoint, "ip ospf area 0")
			agent.Reload(videoClass + netlab.PassiveLoopback + section(linkName) + wide +
				section(cheap.Name) + narrow + pointToPoint)
			p.us.AwaitRoute(p.them.Host(), farCheap.String())
			awaitAdvertised(p.Lab, frr, 1e9)
			awaitCarried(p.Lab, cheap, p.them.ID, plain)
			awaitCarried(p.Lab, p.near, p.them.ID, video)
			wantNoFlap(p.Lab, agent)

			ip(p.us, "link delete %s", linkName)
			agent.AwaitFull(1)
			awaitCarried(p.Lab, cheap, p.them.ID, video)
			p.createOurEnd()
			agent.AwaitFull(2)
			awaitCarried(p.Lab, p.near, p.them.ID, video)
		})
	}
}

// awaitAdvertised waits until FRR has a TE LSA for a link of some bandwidth.
func awaitAdvertised(lab *netlab.Lab, frr *netlab.FRR, bandwidth api.BitRate) {
	lab.Helper()
	want := fmt.Sprintf("Maximum Bandwidth: %g (Bytes/sec)", float64(bandwidth)/8)
	lab.Await("FRR to show "+want, func() error {
		database, err := frr.Command("ospfd", "show ip ospf database opaque-area")
		if err == nil && !strings.Contains(database, want) {
			err = fmt.Errorf("it shows %s", database)
		}
		return err
	})
}

func TestBondOutlivesAPort(t *testing.T) {
	p := newPair(t, kinds["bond"])
	startFRR(p.them, frrSection(linkName))
	// With this type, a link without an address would run unnumbered if it were not the bond's.
	agent := p.us.Agent(netlab.PassiveLoopback + section(linkName) + section("eth*") + pointToPoint)
	p.awaitRoutes()
	awaitCarried(p.Lab, p.ourCables[0], p.them.ID, plain)

	p.theirCables[0].Down()
	awaitCarried(p.Lab, p.ourCables[1], p.them.ID, plain)
	wantNoFlap(p.Lab, agent)
	if shown, _ := agent.CLI("show", "interfaces"); strings.Contains(shown, "eth") {
		t.Errorf("the agent uses the bond's ports:\n%s", shown)
	}

	p.theirCables[1].Down()
	agent.AwaitLog("from=Full")
	p.us.AwaitRoute(p.them.Host(), "")
	p.theirCables[0].Up()
	p.awaitRoutes()
	awaitInterface(p.Lab, agent, linkName, func(i api.Interface) bool { return i.Bandwidth == p.bandwidth })
}
