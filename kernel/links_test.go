package kernel

import (
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Not every kernel has these kinds of link, so they are described and not created.
func TestPortsAndParentsByKind(t *testing.T) {
	const upper, lower = 7, 8
	for kind, want := range map[string]LinkIndex{
		"bridge": upper,
		"bond":   upper,
		"team":   upper,
		"vrf":    0,
	} {
		var master netlink.Link = &netlink.GenericLink{LinkAttrs: netlink.LinkAttrs{Index: upper}, LinkType: kind}
		if kind == "vrf" {
			master = &netlink.Vrf{LinkAttrs: netlink.LinkAttrs{Index: upper}, Table: 10}
		}
		port := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: lower, MasterIndex: upper}}
		if got := portOf(port, map[int]netlink.Link{upper: master, lower: port}); got != want {
			t.Errorf("the member of a %s is a port of link %d, want %d", kind, got, want)
		}
	}

	for kind, want := range map[string]LinkIndex{"macvlan": lower, "ipvlan": lower, "vlan": 0, "veth": 0} {
		link := &netlink.GenericLink{LinkAttrs: netlink.NewLinkAttrs(), LinkType: kind}
		link.ParentIndex = lower
		if got := parentOf(link); got != want {
			t.Errorf("a %s shares the network of link %d, want %d", kind, got, want)
		}
	}
}

func TestLinksThatCannotCarryLabels(t *testing.T) {
	for link, want := range map[netlink.Link]bool{
		&netlink.Wireguard{}:                           true,
		&netlink.Tuntap{Mode: netlink.TUNTAP_MODE_TUN}: true,
		&netlink.Tuntap{Mode: netlink.TUNTAP_MODE_TAP}: false,
		&netlink.Iptun{Proto: unix.IPPROTO_IPIP}:       true,
		&netlink.Iptun{}:                               false,
		&netlink.Gretun{}:                              false,
		&netlink.Veth{}:                                false,
	} {
		if got := carriesOnlyIP(link); got != want {
			t.Errorf("%T%+[1]v: got %t", link, got)
		}
	}
}

func TestAPortIsInTheVRFOfItsMaster(t *testing.T) {
	links := map[int]netlink.Link{
		1: &netlink.Vrf{LinkAttrs: netlink.LinkAttrs{Name: "red"}, Table: 10},
		2: &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{MasterIndex: 1}},
		3: &netlink.Bond{LinkAttrs: netlink.LinkAttrs{MasterIndex: 2}},
		4: &netlink.Device{LinkAttrs: netlink.LinkAttrs{MasterIndex: 3}},
		5: &netlink.Bridge{},
		6: &netlink.Device{LinkAttrs: netlink.LinkAttrs{MasterIndex: 5}},
	}
	for index, want := range map[int]string{1: "red", 2: "red", 3: "red", 4: "red", 5: "", 6: ""} {
		if got := vrfOf(links[index], links); got != want {
			t.Errorf("link %d is in VRF %q, want %q", index, got, want)
		}
	}
}
