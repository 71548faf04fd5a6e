package effective

import (
	"fmt"
	"net/netip"
	"testing"

	"ospfte/agent/internal/convert"
	"ospfte/kernel"
	"ospfte/ospf"
)

func tun(name string, addresses ...string) kernel.Link {
	l := link(name, addresses...)
	l.PointToPoint = true
	return l
}

func portOf(master, port kernel.Link) kernel.Link {
	port.PortOf = master.Index
	return port
}

func TestKindsOfLink(t *testing.T) {
	const (
		section      = "\n[[interface]]\nname = "
		pointToPoint = "\nnetwork = 'point-to-point'"
	)
	loopback, bridge := link("lo", "0.0.0.1/32"), link("br9", "10.0.9.1/24")
	macvlan := link("mv8", "10.0.8.1/24")
	macvlan.Parent = link("eth1").Index
	peerInSubnet := link("eth1", "10.0.0.1/30")
	peerInSubnet.Addresses[0].Peer = netip.MustParseAddr("10.0.0.2")

	for name, c := range map[string]struct {
		sections string
		links    []kernel.Link
		want     []string // the interfaces, and then why links are idle
	}{
		"tun is point-to-point": {
			section + "'wg*'", []kernel.Link{tun("wg1", "10.0.1.1/24"), tun("wg2", "10.0.2.1 peer 10.0.2.2")},
			[]string{"wg1 10.0.1.0/24 point-to-point cost 10 adapts", "wg2 10.0.2.2/32 point-to-point cost 10"},
		},
		"tun keeps a configured type": {
			section + "'wg1'\nnetwork = 'broadcast'" + section + "'wg2'" + pointToPoint,
			[]kernel.Link{tun("wg1", "10.0.1.1/24"), tun("wg2", "10.0.2.1/24")},
			[]string{"wg1 10.0.1.0/24 broadcast cost 10", "wg2 10.0.2.0/24 point-to-point cost 10"},
		},
		"tun without an address": {
			section + "'wg1'", []kernel.Link{loopback, tun("wg1")},
			[]string{"wg1 0.0.0.1/32 point-to-point cost 10 unnumbered"},
		},
		"ports are left alone": {
			section + "'*'" + pointToPoint,
			[]kernel.Link{loopback, bridge, portOf(bridge, link("eth1")), portOf(bridge, link("eth2", "10.0.2.1/24"))},
			[]string{"lo 0.0.0.1/32 point-to-point cost 0 passive", "br9 10.0.9.0/24 point-to-point cost 10"},
		},
		"port without its bridge": {
			section + "'eth*'" + pointToPoint, []kernel.Link{loopback, bridge, portOf(bridge, link("eth1"))},
			[]string{"the link is a port of br9"},
		},
		"parent of a macvlan borrows nothing": {
			section + "'eth*'" + pointToPoint + section + "'mv8'", []kernel.Link{loopback, link("eth1"), macvlan},
			[]string{"mv8 10.0.8.0/24 broadcast cost 10", "the link has no IPv4 address to use"},
		},
		"addresses matches the peer": {
			section + "'eth*'\naddresses = '10.0.0.2/31'",
			[]kernel.Link{peerInSubnet, link("eth2", "10.7.0.1 peer 10.0.0.3"), link("eth3", "10.0.0.1/24")},
			[]string{
				"eth1 10.0.0.0/30 broadcast cost 10", "eth2 10.0.0.3/32 point-to-point cost 10",
				"the link has no IPv4 address to use",
			},
		},
		"host address beside a subnet outside OSPF": {
			section + "'eth1'\naddresses = '10.9.0.0/16'" + pointToPoint,
			[]kernel.Link{link("eth1", "10.0.0.1/24", "10.9.0.1/32")},
			[]string{"eth1 10.9.0.1/32 point-to-point cost 10 unnumbered", "eth1 10.9.0.1/32 point-to-point cost 10 passive"},
		},
	} {
		in := inputsOf(t, c.sections)
		in.Config.Interfaces = in.Config.Interfaces[1:] // without that of eth0
		in.Links = c.links
		in.Speed = func(string) kernel.Megabits { return 0 }
		out := From(in)

		got := convert.Each(out.Router.Interfaces, func(i ospf.Interface) string {
			if i.AdaptNetwork {
				return describe(i) + " adapts"
			}
			return describe(i)
		})
		for _, idle := range out.Idle {
			got = append(got, idle.Why)
		}
		wantEqual(t, name, got, c.want)
	}
}

func TestConfiguredNeighborsGoToTheirSubnet(t *testing.T) {
	in := inputsOf(t, "network = 'nbma'\nneighbors = ['10.0.0.2', '10.0.1.2', '10.9.0.2']")
	in.Links = []kernel.Link{link("eth0", "10.0.0.1/24", "10.0.1.1/24")}
	in.Speed = func(string) kernel.Megabits { return 0 }
	got := convert.Each(From(in).Router.Interfaces, func(i ospf.Interface) string { return fmt.Sprint(i.Neighbors) })
	wantEqual(t, "neighbors", got, []string{"[10.0.0.2 10.9.0.2]", "[10.0.1.2 10.9.0.2]"})
}
