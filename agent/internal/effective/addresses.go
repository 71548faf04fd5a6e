package effective

import (
	"cmp"
	"net/netip"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// RouterID picks the highest address of a loopback or, failing that, of any
// link. It returns zero if there is none.
func RouterID(links []kernel.Link) wire.RouterID {
	var onLoopback, elsewhere inet.Addr
	for _, link := range links {
		for _, address := range routableAddresses(link) {
			if address.Local.IsLinkLocalUnicast() { // another router may well have the same
				continue
			}
			local := inet.AddrFrom(address.Local)
			if link.Loopback {
				onLoopback = max(onLoopback, local)
			} else {
				elsewhere = max(elsewhere, local)
			}
		}
	}
	return wire.RouterID(cmp.Or(onLoopback, elsewhere))
}

// routableAddresses leaves out the addresses that mean nothing outside this machine.
func routableAddresses(link kernel.Link) []kernel.Address {
	return slices.DeleteFunc(slices.Clone(link.Addresses), func(address kernel.Address) bool {
		return address.HostScope || address.Local.IsLoopback()
	})
}

// reachesNeighbors is false for a /32 without a peer.
func reachesNeighbors(address kernel.Address) bool {
	return !address.Subnet.IsSingleIP() || address.Subnet.Addr() != address.Local
}

// isWithin reports whether an address or its peer is in a prefix.
func isWithin(address kernel.Address, prefix inet.Prefix) bool {
	peer := address.Peer
	if address.Subnet.IsSingleIP() {
		peer = address.Subnet.Addr()
	}
	return prefix.Std().Contains(address.Local) || prefix.Std().Contains(peer)
}

// neighborsOf returns the configured neighbors, less those that are only in another subnet of the link.
func neighborsOf(address kernel.Address, onLink []kernel.Address, configured []inet.Addr) []inet.Addr {
	return slices.DeleteFunc(slices.Clone(configured), func(neighbor inet.Addr) bool {
		reaches := func(from kernel.Address) bool { return from.Subnet.Contains(neighbor.Std()) }
		return !reaches(address) && slices.ContainsFunc(onLink, reaches)
	})
}

func isLocal(links []kernel.Link, wanted netip.Addr) bool {
	for _, link := range links {
		for _, address := range link.Addresses {
			if address.Local == wanted {
				return true
			}
		}
	}
	return false
}
