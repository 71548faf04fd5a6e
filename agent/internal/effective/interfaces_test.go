package effective

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"ospfte/agent/internal/convert"
	"ospfte/kernel"
	"ospfte/ospf"
)

// link takes addresses like "10.0.0.1/24", "10.0.0.1 peer 10.0.0.2" and "10.0.0.2/24 secondary".
func link(name string, addresses ...string) kernel.Link {
	l := kernel.Link{Name: name, Index: kernel.LinkIndex(name[len(name)-1]), Up: true, Loopback: name == "lo"}
	for _, text := range addresses {
		text, secondary := strings.CutSuffix(text, " secondary")
		address := kernel.Address{Secondary: secondary}
		if local, peer, hasPeer := strings.Cut(text, " peer "); hasPeer {
			address.Local = netip.MustParseAddr(local)
			address.Subnet = netip.MustParsePrefix(peer + "/32")
		} else {
			address.Local = netip.MustParsePrefix(text).Addr()
			address.Subnet = netip.MustParsePrefix(text).Masked()
		}
		l.Addresses = append(l.Addresses, address)
	}
	return l
}

func describe(i ospf.Interface) string {
	text := fmt.Sprintf("%s %v %v cost %d", i.Name, i.Subnet, i.Network, i.Cost)
	if i.Passive {
		text += " passive"
	}
	if i.Unnumbered {
		text += " unnumbered"
	}
	return text
}

func TestLinksBecomeInterfaces(t *testing.T) {
	const pointToPoint = "network = 'point-to-point'\n"
	for name, c := range map[string]struct {
		sections string // they continue the section of eth0
		links    []kernel.Link
		want     []string
	}{
		"one for each subnet": {
			"", []kernel.Link{link("eth0", "10.0.0.1/24", "10.0.0.2/24 secondary", "10.0.1.1/24")},
			[]string{"eth0 10.0.0.0/24 broadcast cost 100", "eth0 10.0.1.0/24 broadcast cost 100"},
		},
		"peer address": {
			"", []kernel.Link{link("eth0", "10.0.0.1 peer 10.9.0.1")},
			[]string{"eth0 10.9.0.1/32 point-to-point cost 100"},
		},
		"lone host address is borrowed": {
			pointToPoint, []kernel.Link{link("eth0", "10.0.0.1/32")},
			[]string{"eth0 10.0.0.1/32 point-to-point cost 100 unnumbered", "eth0 10.0.0.1/32 point-to-point cost 100 passive"},
		},
		"router ID is borrowed": {
			pointToPoint, []kernel.Link{link("lo", "0.0.0.1/32"), link("eth0")},
			[]string{"eth0 0.0.0.1/32 point-to-point cost 100 unnumbered"},
		},
		"loopback has host routes": {
			"[[interface]]\nname = 'lo'", []kernel.Link{link("lo", "127.0.0.1/8", "10.0.0.1/24")},
			[]string{"lo 10.0.0.1/32 broadcast cost 0 passive"},
		},
		"exact name, then narrowest addresses": {
			"cost = 1\n[[interface]]\nname = 'eth*'\naddresses = '10.0.0.0/16'\ncost = 2\n[[interface]]\nname = 'e*'\ncost = 3",
			[]kernel.Link{link("eth0", "10.0.0.1/24"), link("eth1", "10.0.1.1/24", "10.1.0.1/24")},
			[]string{"eth0 10.0.0.0/24 broadcast cost 1", "eth1 10.0.1.0/24 broadcast cost 2", "eth1 10.1.0.0/24 broadcast cost 3"},
		},
	} {
		in := inputsOf(t, c.sections)
		in.Links = c.links
		in.Speed = func(string) kernel.Megabits { return 1000 }
		wantEqual(t, name, convert.Each(From(in).Router.Interfaces, describe), c.want)
	}
}

func TestIdleInterfacesSayWhy(t *testing.T) {
	in := inputsOf(t, "[[interface]]\nname = 'eth1'\n[[interface]]\nname = 'wg*'")
	down := link("eth1", "10.0.1.1/24")
	down.Up = false
	in.Links = []kernel.Link{link("eth0"), down, link("eth2", "10.0.2.1/24")}
	got := From(in)
	wantEqual(t, "idle", convert.Each(got.Idle, func(i IdleInterface) string { return i.Name + ": " + i.Why }),
		[]string{"eth0: the link has no IPv4 address to use", "eth1: the link is down", "wg*: no such link"})
	wantEqual(t, "outside OSPF", fmt.Sprint(got.NonOSPFSubnets), "[10.0.2.0/24]")
}

func TestRouterIDPrefersALoopback(t *testing.T) {
	links := []kernel.Link{link("eth0", "10.0.0.9/24", "169.254.0.1/16"), link("lo", "127.0.0.1/8")}
	wantEqual(t, "without one", RouterID(links).String(), "10.0.0.9")
	links[1] = link("lo", "10.0.0.1/32", "10.0.0.2/32")
	wantEqual(t, "with one", RouterID(links).String(), "10.0.0.2")
}
