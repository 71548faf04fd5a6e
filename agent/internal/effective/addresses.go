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
