package frr

import "testing"

const (
	besideZebra = "protocol = 99"
	inBGPFamily = "router bgp 1;address-family ipv4 unicast;"
)

var zebraCases = []importCase{
	{name: "OSPF alone", frr: "log syslog;ip forwarding;router ospf;distance 15" + anyNetwork, want: []string{"metric = 15"}, absent: []string{"zebra has"}},
	{
		name: "BGP", frr: "router bgp 1" + anyNetwork,
		want:    []string{"# zebra has to stay for BGP.", besideZebra, "metric = 0x6e00006e", "nearest exit", noZebraGroups},
		omitted: []LineNumber{1},
	},
	{
		name: "static routes on either side of OSPF's distance need no rule",
		frr:  "ip route 10.2.0.0/24 e0;ip route 10.2.0.0/24 e1 200;ip route 10.3.0.0 255.255.255.0 e0 50;router ospf;distance 15" + anyNetwork,
		want: []string{"stay for static routes", besideZebra, "metric = 0x0f00000f"}, absent: []string{"[[kernel.import]]"},
	},
	{
		name: "distances by kind", frr: "ip route 10.2.0.0/24 e0;router ospf;distance ospf inter-area 255 external 201" + anyNetwork,
		want: []string{"'deny' match.type = 'inter-area'", "'external-2'] set.kernel-metric = 0xc90000c9"},
	},
	{
		name: "DHCP's default keeps its rank", frr: "ip route 10.2.0.0/24 e0;router ospf;redistribute kernel" + anyNetwork,
		absent: []string{"now gives way"},
	},
	{
		name: "each user of zebra is named",
		frr: "router rip;router ospf6;router babel;router eigrp 1;router isis X;pbr-map P seq 1;ip import-table 7;" +
			"interface e0;ip pim;vrrp 1;ip nhrp network-id 1;no ipv6 nd suppress-ra" + anyNetwork,
		want: []string{"stay for Babel, EIGRP, IPv6 routing, IS-IS, NHRP, RIP, VRRP, imported tables, multicast, " +
			"policy routing, router advertisements."},
	},
	{name: "a static route of IPv6", frr: "ipv6 route ::/0 e0" + anyNetwork, want: []string{besideZebra}},
	{name: "a static route of another VRF", frr: "vrf red;ip route 20.0.0.0/8 e0;exit-vrf" + anyNetwork, want: []string{besideZebra}},
	{name: "BGP in another VRF", frr: "router bgp 1 vrf red;address-family ipv4;redistribute ospf" + anyNetwork, want: []string{besideZebra}},
	{name: "what is taken back", frr: "ip route 20.0.0.0/8 e0;no ip route 20.0.0.0/8 e0;router rip;no router rip" + anyNetwork, absent: []string{besideZebra}},
	{
		name: "only addresses", frr: "interface e0;ip address 10.0.0.1/24" + anyNetwork,
		want: []string{"only zebra sets the addresses"}, absent: []string{"zebra has to stay"},
	},
	{
		name: "others redistribute OSPF", frr: inBGPFamily + "redistribute ospf;router isis X;redistribute ipv4 ospf level-2" + anyNetwork,
		want: []string{"write 'kernel' for 'ospf'"}, omitted: []LineNumber{1, 3, 5},
	},
	{
		name: "OSPF's routes would leak", frr: inBGPFamily + "redistribute kernel;address-family ipv6 unicast;redistribute kernel" + anyNetwork,
		want: []string{"takes OSPF's routes too"}, omitted: []LineNumber{1, 3},
	},
	{name: "a match on the source", frr: "router rip;route-map M permit 1;match source-protocol ospf" + anyNetwork, omitted: []LineNumber{3}},
	{name: "a summary's blackhole", frr: "router rip;router ospf;summary-address 172.16.0.0/16" + anyNetwork, want: []string{"beats an iBGP route"}},
	{name: "LDP", frr: "mpls ldp" + anyNetwork, want: []string{"LDP's labels", besideZebra}, omitted: []LineNumber{1}},
}

func TestBesideZebra(t *testing.T) { runCases(t, zebraCases) }
