package kernel

import (
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
)

func (r *rig) sysctl(name, value string) {
	r.Helper()
	must(r.T, os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0))
}

// In each case the class must be withdrawn after the last command, and not before.
func TestObstaclesOnTheHost(t *testing.T) {
	const vxlan = "link add overlay type vxlan id 1 dstport 4789 tos inherit"
	for name, test := range map[string]struct{ commands, obstacle string }{
		"IPv6 gateway": {"route add 20.1.0.0/16 via inet6 fe80::2 dev near0", "static route to 20.1.0.0/16"},
		"no gateway": {
			"rule add priority 10 table 7; route add default dev near0 table 7",
			"table 7, which leads to an OSPF neighbor",
		},
		"a LAN that another router may share": {
			"address add 192.0.2.1/24 dev far0; rule add priority 10 from 192.0.2.0/24 iif far0 table main; " +
				"rule add priority 11 from 192.0.2.0/24 table main",
			"policy rule 11 sends",
		},
		"Tailscale": {
			"rule add priority 5210 fwmark 0x80000/0xff0000 table main; rule add priority 5300 fwmark 1/1 table main",
			"policy rule 5300 sends",
		},
		"a VPN that takes no class route": {
			"route add default dev near0 table 7; rule add priority 10 table main suppress_prefixlength 0; " +
				"rule add priority 11 not fwmark 1/1 table 7; rule add priority 12 iif near0 table main; " +
				"rule add priority 9 not fwmark 1/1 table 7",
			"policy rule 9 sends",
		},
		"overlay in a bridge":       {vxlan + " remote 20.0.0.1; link set overlay master lan", "outer packets of overlay"},
		"overlay with several ends": {vxlan + "; link set overlay master lan", "outer packets of overlay"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.ip("link add lan up type bridge")
			defer r.ip("link del lan")
			r.startWithClass(methodUnknown, "20.0.0.0/8")
			lan := NextHop{Link: r.linkIndex("lan"), Gateway: r.hops[0].Gateway, OnLink: true}
			r.apply([]Group{{ID: 2, NextHops: []NextHop{lan}}}, nil)

			for command := range strings.SplitSeq(test.commands, "; ") {
				r.awaitObstacle("")
				if rule, isRule := strings.CutPrefix(command, "rule add "); isRule {
					r.addRule(rule)
					r.awaitResync("rule add priority 40000 nop", "rule del priority 40000")
				} else {
					r.ip(command)
				}
				if strings.HasPrefix(command, vxlan) {
					defer r.ip("link del overlay")
				}
			}
			r.awaitObstacle(test.obstacle)
		})
	}
}

func (r *rig) linkIndex(name string) LinkIndex {
	link, err := net.InterfaceByName(name)
	must(r.T, err)
	return LinkIndex(link.Index)
}

func TestLinkThatDoesNotForwardIsAnObstacle(t *testing.T) {
	r := newRig(t)
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.sysctl("conf/near0/forwarding", "0")
	r.awaitObstacle("forwarding is off on near0")
	r.sysctl("conf/near0/forwarding", "1")
	r.awaitObstacle("")
}

func TestClassFollowsARouteThatHasTakenOurMetric(t *testing.T) {
	r := newRig(t)
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	r.ip("route replace 20.0.0.0/8 via 10.0.1.9 metric 110 proto bgp")
	r.awaitGateway("20.0.0.1", 46, "10.0.1.9")
}

// Such a link may have been moved to another namespace, while its socket stays here.
func TestUsualPortsOfOverlaysAreExemptWithoutALink(t *testing.T) {
	r := newRig(t)
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.awaitClassSteered(1)
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	for _, port := range []int{4789, 6081, 8472} {
		gateway, _ := r.gatewayOfPacket(0, port)
		wantEqual(t, gateway, "10.0.1.2")
	}
}

func TestChainThatIsMadeToDropIsRepaired(t *testing.T) {
	r := newClientRig(t)
	r.startWithClass(selectByMark, "20.0.0.0/8")
	r.awaitClassSteered(1)
	want := r.state()
	r.run("nft", "add chain ip ospfte prerouting { policy drop ; }")
	r.awaitState(want)
}

func TestTransitTunnelIsRefusedIfItsPacketsWouldNotReachItsRule(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: r.hops[1:]}},
		map[string]GroupID{"20.0.0.0/8": 1, "30.0.0.0/8": 2})
	transit := r.tunnelTo("21.0.0.0/8", Plain, 1)
	transit.Incoming = "near0"
	transit.Match.Source = netip.MustParsePrefix("30.1.0.0/16")
	r.addRule("priority 40 ipproto 6 dport 25 prohibit")
	r.addRule("priority 41 to 21.1.0.0/16 prohibit")
	r.addRule("priority 42 iif near0 table 7")
	r.install(&TunnelSet{CrossConnects: []CrossConnect{transit}})

	remove := r.addRule("priority 50 iif near0 prohibit")
	r.awaitRefusal("policy rule 50 drops", false)
	remove()
	r.awaitRefusal("", false)

	r.ip("route add default via 10.0.1.2 table 7")
	r.awaitRefusal("table 7, which leads to an OSPF neighbor", false)
	r.ip("route replace default via 10.0.1.9 table 7")
	r.awaitRefusal("", false)

	r.sysctl("conf/near0/rp_filter", "1")
	r.awaitRefusal("rp_filter is strict on near0", false)
}
