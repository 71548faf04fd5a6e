package kernel

import (
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// tunnelLinks is what tunnels need to know of the links that exist.
type tunnelLinks map[LinkIndex]tunnelLink

type tunnelLink struct {
	name     string
	enabled  bool  // administratively up. The kernel itself skips a next hop without carrier
	up       bool  // as in Link
	vrfTable Table // if the link is a VRF's device
}

func readTunnelLinks() (tunnelLinks, error) {
	found, err := retryDump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("listing links: %w", err)
	}
	links := make(tunnelLinks)
	for _, link := range found {
		attrs := link.Attrs()
		facts := tunnelLink{name: attrs.Name, enabled: attrs.RawFlags&unix.IFF_UP != 0, up: isUp(attrs.RawFlags)}
		if vrf, isVRF := link.(*netlink.Vrf); isVRF {
			facts.vrfTable = Table(vrf.Table)
		}
		links[LinkIndex(attrs.Index)] = facts
	}
	return links, nil
}

// enabledHops returns the next hops that the kernel accepts in an IP route.
func (links tunnelLinks) enabledHops(hops []NextHop) []NextHop {
	return hopsWithout(hops, func(hop NextHop) bool { return !links[hop.Link].enabled })
}

// existingHops returns the next hops that the kernel accepts in a label route.
func (links tunnelLinks) existingHops(hops []NextHop) []NextHop {
	return hopsWithout(hops, func(hop NextHop) bool { return links[hop.Link].name == "" })
}

func (links tunnelLinks) vrfTables() map[Table]bool {
	tables := make(map[Table]bool)
	for _, link := range links {
		if link.vrfTable != 0 {
			tables[link.vrfTable] = true
		}
	}
	return tables
}

// localLink returns the link by which a packet goes back into this router: the VRF's device, or the
// loopback. It returns zero if that does not exist.
func (links tunnelLinks) localLink(vrf VRF) LinkIndex {
	const loopbackIndex = 1 // in every network namespace
	if vrf.Name == "" {
		return loopbackIndex
	}
	for index, link := range links {
		if link.name == vrf.Name {
			return index
		}
	}
	return 0
}
