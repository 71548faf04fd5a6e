package steering

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
)

// triangle is a network in which a class loops if its transit router does not steer it. The class
// goes from head through transit to tail. The IGP route of transit leads back through head.
type triangle struct {
	*netlab.Lab
	head, transit, tail *netlab.Node
	agent               *netlab.Agent // of transit
	atTransit           *netlab.Port  // from head
	atHead              *netlab.Port  // from transit
}

func newTriangle(t *testing.T) *triangle {
	t.Helper()
	lab := newLab(t)
	n := &triangle{Lab: lab, head: lab.Node("head"), transit: lab.Node("transit"), tail: lab.Node("tail")}
	n.atHead, n.atTransit = lab.Link(n.head, n.transit)
	lab.Link(n.head, n.tail)
	lab.Link(n.transit, n.tail)

	common := videoClass + netlab.PassiveLoopback
	n.head.Agent(common + port("eth0", 1, "1G") + port("eth1", 1, "10M"))
	n.agent = n.transit.Agent(common + port("eth0", 1, "1G") + port("eth1", 100, "1G"))
	n.tail.Agent(common + port("eth0", 1, "10M") + port("eth1", 100, "1G"))
	n.awaitClassPath()
	return n
}

func (n *triangle) awaitClassPath() {
	n.Helper()
	n.head.AwaitPath(n.tail.ID, video, n.atTransit)
}

// awaitWithdrawal waits until the class avoids transit, and its doctor says why.
func (n *triangle) awaitWithdrawal(reason string) {
	n.Helper()
	n.Await("doctor to say "+reason, func() error {
		if output, _ := n.agent.CLI("doctor"); !strings.Contains(output, reason) {
			return fmt.Errorf("it says:\n%s", output)
		}
		return nil
	})
	n.head.AwaitPath(n.tail.ID, video)
}

func TestTransitRouterSteersOrWithdraws(t *testing.T) {
	n := newTriangle(t)
	back := "via " + n.atHead.String()
	for _, test := range []struct {
		do, undo []string
		reason   string // empty if the class still crosses the router
	}{
		{do: []string{"rule add table main suppress_prefixlength 0"}, undo: []string{"rule del table main suppress_prefixlength 0"}},
		{do: []string{"rule add priority 5 table main"}, undo: []string{"rule del priority 5"}},
		{do: []string{"rule add priority 5 iif lo to 10.0.0.0/8 ipproto 6 table main"}, undo: []string{"rule del priority 5"}},
		{do: []string{"rule add priority 5 to 192.168.0.0/16 table main"}, undo: []string{"rule del priority 5"}},
		{do: []string{"route add " + n.tail.Host() + " " + back}, undo: []string{"route del " + n.tail.Host() + " proto boot"}},
		{
			do: []string{"rule add priority 5 iif eth0 table main"}, undo: []string{"rule del priority 5"},
			reason: "policy rule 5 sends packets in transit to the IGP routes",
		},
		{
			do: []string{"rule add priority 6 from " + n.head.Host() + " goto 32766"}, undo: []string{"rule del priority 6"},
			reason: "policy rule 6 sends packets in transit to the IGP routes",
		},
		{
			do:     []string{"rule add priority 7 from " + n.head.Host() + " table 7", "route add default table 7 " + back},
			undo:   []string{"route flush table 7"},
			reason: "policy rule 7 sends packets in transit to table 7",
		},
		{
			do: []string{"rule add priority 0 table main"}, undo: []string{"rule del priority 0 table main"},
			reason: "ours cannot go just before it",
		},
	} {
		t.Log(test.do)
		ip(n.transit, test.do...)
		if test.reason == "" {
			awaitRulesRead(n.Lab, n.transit)
			n.awaitClassPath()
		} else {
			n.awaitWithdrawal(test.reason)
		}
		ip(n.transit, test.undo...)
		n.awaitClassPath()
	}

	n.transit.Sysctl("conf/eth0/rp_filter", "1")
	n.awaitWithdrawal("rp_filter is strict on eth0")
	n.transit.Sysctl("conf/eth0/rp_filter", "2")
	n.awaitClassPath()

	nft(n.transit, "flush ruleset")
	n.awaitClassPath()
}

// awaitRulesRead waits until the agent in a node has seen the changes so far. It adds a rule that
// looks like a leftover of the agent's, which goes when the agent has read them all.
func awaitRulesRead(lab *netlab.Lab, node *netlab.Node) {
	lab.Helper()
	leftover := netlink.NewRule()
	leftover.Priority = 50000
	leftover.Protocol = unix.RTPROT_OSPF
	leftover.Mark = 1
	leftover.Table = 8901
	lab.Check(node.Netlink.RuleAdd(leftover))
	lab.Await("the agent to read the rules", func() error {
		rules, err := node.Netlink.RuleList(unix.AF_INET)
		if slices.ContainsFunc(rules, func(rule netlink.Rule) bool { return rule.Priority == leftover.Priority }) {
			return errors.New("it has not removed a leftover")
		}
		return err
	})
}

func TestConnectionMarkDoesNotCarryTheClass(t *testing.T) {
	n := newTriangle(t)
	nft(n.transit, `table ip operator {
		chain restore { type filter hook prerouting priority mangle; meta mark set ct mark; }
		chain save { type filter hook postrouting priority mangle; ct mark set meta mark; }
		chain watch { type filter hook postrouting priority 0; ct mark != 0 counter; }
	}`)
	n.awaitClassPath()
	if rules := n.transit.Run("nft", "list", "chain", "ip", "operator", "watch"); !strings.Contains(rules, "packets 0 ") {
		t.Errorf("a connection has got a mark:\n%s", rules)
	}
}

func TestRoutingProtocolsAreNotSteered(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	lab.Link(us, them)
	_, wide := lab.Link(us, them)
	config := "[[qos-class]]\nname = 'control'\ndscp = 48\nbandwidth = '500M'\n" +
		netlab.PassiveLoopback + port("eth0", 1, "10M") + port("eth1", 10, "1G")
	us.Agent(config)
	them.Agent(config)
	us.AwaitRoute(them.Host(), them.Ports[0].String())

	wire := tap(lab, us)
	send := func(port uint16) string {
		packet := probe{origin: fromRouter, destination: them.ID, dscp: 48, port: port}
		sendLocal(lab, us, packet, 0)
		return wire.outcomes(1)[0].link
	}
	lab.Await("the class", func() error {
		if link := send(firstProbePort); link != wide.Name {
			return fmt.Errorf("it leaves by %q", link)
		}
		return nil
	})
	for _, port := range []uint16{520, 646, 3784, 3785, 4500} {
		if link := send(port); link != "eth0" {
			t.Errorf("UDP to port %d leaves by %q", port, link)
		}
	}
}

// A spoke has its provider's default route, and runs OSPF over VXLAN to a hub that advertises another.
func TestOuterPacketsStayOutOfTheirOwnLink(t *testing.T) {
	lab := newLab(t)
	spoke, provider, hub := lab.Node("spoke"), lab.Node("provider"), lab.Node("hub")
	spokeUplink, spokeGateway := lab.Link(spoke, provider)
	hubUplink, hubGateway := lab.Link(hub, provider)
	overlay := func(node *netlab.Node, local, remote, gateway *netlab.Port, address string) {
		ip(node,
			"route add default via "+gateway.String(),
			fmt.Sprintf("link add vx0 type vxlan id 1 dstport 4789 tos inherit local %v remote %v", local, remote),
			"address add "+address+" dev vx0",
			"link set vx0 up")
	}
	overlay(spoke, spokeUplink, hubUplink, spokeGateway, "172.16.0.1/24")
	overlay(hub, hubUplink, spokeUplink, hubGateway, "172.16.0.2/24")
	provider.Loopback().AddAddress("198.51.100.1/32")
	ip(provider, "route add "+spoke.Host()+" via "+spokeUplink.String())

	config := videoClass + netlab.PassiveLoopback + port("vx0", 1, "1G")
	agent := spoke.Agent(config)
	hub.Agent("[default-route]\nalways = true\n" + config)
	spoke.AwaitRoute("0.0.0.0/0", "172.16.0.2")
	awaitClassRoute(lab, spoke, hub.ID.String(), true)
	spoke.AwaitPath(hub.ID, video)
	spoke.AwaitPath(netip.MustParseAddr("198.51.100.1"), video)
	awaitClassRoute(lab, spoke, "default", false)

	// With only a host route to the hub, the default route is ours, and the outer packets stay off it.
	ip(spoke, fmt.Sprintf("route add %v via %v", hubUplink, spokeGateway), "route del default proto boot")
	awaitClassRoute(lab, spoke, "default", true)
	spoke.AwaitPath(hub.ID, video)
	if reason := whyUnsteered(lab, agent); reason != "" {
		t.Errorf("the spoke has withdrawn its class: %s", reason)
	}
}

// The overlay is the one hop to the far end's own loopback, and so the class route for its outer packets.
func TestOverlayBesideItsUnderlay(t *testing.T) {
	lab := newLab(t)
	a, middle, b := lab.Node("a"), lab.Node("middle"), lab.Node("b")
	lab.Link(a, middle)
	lab.Link(middle, b)
	config := videoClass + netlab.PassiveLoopback + port("eth*", 1, "10M") + port("vx0", 100, "1G")
	middle.Agent(config)
	var agents []*netlab.Agent
	for i, ends := range [][2]*netlab.Node{{a, b}, {b, a}} {
		ip(ends[0],
			fmt.Sprintf("link add vx0 type vxlan id 1 dstport 8472 tos inherit local %v remote %v", ends[0].ID, ends[1].ID),
			fmt.Sprintf("address add 172.16.0.%d/24 dev vx0", i+1),
			"link set vx0 up")
		// A firewall that changes the mark makes the kernel route the outer packet a second time.
		nft(ends[0], "table ip operator { chain out { type route hook output priority mangle; udp dport 8472 meta mark set 1; }; }")
		agents = append(agents, ends[0].Agent(config))
	}
	awaitClassRoute(lab, a, b.ID.String(), true)
	awaitClassRoute(lab, b, a.ID.String(), true)
	a.AwaitPath(b.ID, video)
	if reason := whyUnsteered(lab, agents[0]); !strings.Contains(reason, "the outer packets of vx0") {
		t.Errorf("a offers its class, or not because of the overlay: %q", reason)
	}
}

func awaitClassRoute(lab *netlab.Lab, node *netlab.Node, destination string, want bool) {
	lab.Helper()
	lab.Await(fmt.Sprintf("a class route to %s to be %v", destination, want), func() error {
		routes := node.Run("ip", "route", "show", "table", "all", "exact", destination)
		if strings.Contains(routes, "table 8934") != want {
			return fmt.Errorf("the routes are\n%s", routes)
		}
		return nil
	})
}
