package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
)

// NextHop is an outgoing interface and the address of a neighbor on it.
//
// A next-hop set is a sorted []NextHop without duplicates. Vertices and paths share these slices,
// so a set is never modified in place.
type NextHop struct {
	Link    ospf.LinkID // the local interface's index
	Gateway inet.Addr   // zero if the destination is directly connected
	OnLink  bool        // the gateway is outside the interface's subnet, as on an unnumbered link
}

// HopVia returns the next hop to the neighbor with the given address on one of our links.
func HopVia(attachment ospf.Attachment, gateway inet.Addr) NextHop {
	return NextHop{
		Link:    attachment.Link,
		Gateway: gateway,
		OnLink:  attachment.Unnumbered || !attachment.Subnet.Contains(gateway),
	}
}

// Compare orders next hops by interface, then by gateway.
func (h NextHop) Compare(other NextHop) int {
	return cmp.Or(cmp.Compare(h.Link, other.Link), cmp.Compare(h.Gateway, other.Gateway))
}

// connected reports whether the destination is on the interface's own network.
func (h NextHop) connected() bool { return h.Gateway == 0 }

// union merges two next-hop sets. If one contains the other it is returned without a copy, so all
// vertices behind the same next hops share one slice.
func union(a, b []NextHop) []NextHop {
	if len(a) < len(b) {
		a, b = b, a
	}
	missingFromA := func(hop NextHop) bool { return !slices.Contains(a, hop) }
	if !slices.ContainsFunc(b, missingFromA) {
		return a
	}

	both := slices.Concat(a, b)
	slices.SortFunc(both, NextHop.Compare)
	return slices.Compact(both)
}

// withGateway turns the next-hop set of a network into that of an address on the network. Where the
// network is directly connected, the address becomes the gateway. Other next hops stay as they are.
func withGateway(hops []NextHop, gateway inet.Addr) []NextHop {
	if !slices.ContainsFunc(hops, NextHop.connected) {
		return hops
	}

	hops = slices.Clone(hops)
	for i := range hops {
		if hops[i].connected() {
			hops[i].Gateway = gateway
		}
	}
	slices.SortFunc(hops, NextHop.Compare)
	return slices.Compact(hops)
}

// onOneInterface reports whether a next-hop set uses exactly one interface. The set is sorted by
// interface, so it is enough to compare its ends.
func onOneInterface(hops []NextHop) bool {
	return len(hops) > 0 && hops[0].Link == hops[len(hops)-1].Link
}
