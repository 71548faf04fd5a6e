package kernel

import (
	"testing"

	"github.com/vishvananda/netlink"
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
		master := &netlink.GenericLink{LinkAttrs: netlink.LinkAttrs{Index: upper}, LinkType: kind}
		port := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: lower, MasterIndex: upper}}
		if got := portOf(port, []netlink.Link{master, port}); got != want {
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
