package te

import (
	"cmp"
	"slices"

	"ospfte/ospf/wire"
)

// resolveLink turns a router's Link TLV into a link of the TED. It returns false if the link fails
// the two-way check.
//
// A TE LSA can outlive its adjacency. So a link counts only while the router's own Router-LSA lists
// it, and the Router-LSA or Network-LSA at the far end lists the way back.
func (b *builder) resolveLink(from NodeID, tlv *LinkTLV) (Link, bool) {
	router := RouterID(b.nodes[from].ID)
	routerLink, listed := b.findRouterLink(router, linkQuery{
		linkType:  tlv.Type,
		id:        tlv.ID,
		addresses: tlv.Local,
		number:    tlv.LocalNumber,
	})
	if !listed {
		return Link{}, false
	}

	link := Link{
		From:      from,
		Local:     routerLink.Data,
		IGPMetric: routerLink.Metric,
		TEMetric:  routerLink.Metric,
		Resources: tlv.Resources,
	}
	if tlv.HasMetric {
		link.TEMetric = tlv.Metric
	}
	if routerLink.Unnumbered() { // then its Link Data is not an address
		link.Local = firstOrZero(tlv.Local)
		link.LocalNumber = tlv.LocalNumber
		link.RemoteNumber = tlv.RemoteNumber
	}

	switch tlv.Type {
	case wire.LinkTransit:
		network, known := b.networkNodes[tlv.ID]
		link.To = network
		return link, known && slices.Contains(b.attachedRouters[network], router)

	case wire.LinkPointToPoint:
		neighbor, reachable := b.routerNodes[RouterID(tlv.ID)]
		remote, linksBack := b.remoteAddress(router, tlv, link.Local)
		link.To = neighbor
		link.Remote = remote
		return link, reachable && linksBack

	default:
		return Link{}, false
	}
}

// remoteAddress finds the reverse of a router's point-to-point link in the neighbor's Router-LSA,
// and returns the neighbor's address on the link. It returns false if there is no reverse link.
func (b *builder) remoteAddress(router RouterID, tlv *LinkTLV, local Addr) (Addr, bool) {
	neighbor := RouterID(tlv.ID)
	addresses := tlv.Remote
	if firstOrZero(addresses) == 0 {
		addresses = b.inferRemoteAddresses(router, neighbor, local)
	}

	reverse, found := b.findRouterLink(neighbor, linkQuery{
		linkType:  wire.LinkPointToPoint,
		id:        Addr(router),
		addresses: addresses,
		number:    tlv.RemoteNumber,
	})
	if reverse.Unnumbered() {
		// The neighbor has no address on the link. Use the one it borrows, or else its router ID.
		return cmp.Or(firstOrZero(addresses), tlv.ID), found
	}
	return reverse.Data, found
}

// inferRemoteAddresses stands in for a Remote Interface IP Address sub-TLV that a point-to-point
// link lacks. The result is for linkQuery.addresses.
func (b *builder) inferRemoteAddresses(router, neighbor RouterID, local Addr) []Addr {
	var (
		subnet          Prefix // the most specific of the router's that has the local address
		linksToNeighbor int
	)
	for _, link := range b.routerLSAs[router].Links {
		if link.Type == wire.LinkPointToPoint && link.ID == Addr(neighbor) {
			linksToNeighbor++
		}
		prefix, isStub := link.Stub()
		isLocalSubnet := isStub && prefix.Contains(local) && prefix.Bits() < hostPrefixLen
		if isLocalSubnet && prefix.Bits() > subnet.Bits() {
			subnet = prefix
		}
	}

	// The far end is the neighbor's address in the same subnet.
	for _, link := range b.routerLSAs[neighbor].Links {
		leadsBack := link.Type == wire.LinkPointToPoint && link.ID == Addr(router)
		if leadsBack && subnet.Bits() > 0 && subnet.Contains(link.Data) {
			return []Addr{link.Data}
		}
	}

	// Failing that, any reverse link will do, unless it could belong to a parallel link. Then the
	// result is an address that no numbered link has.
	if linksToNeighbor > 1 {
		return []Addr{0}
	}
	return nil
}

// linkQuery describes a link to look for in a Router-LSA.
type linkQuery struct {
	linkType wire.LinkType
	id       Addr // the Link ID

	// These tell parallel links apart, and are optional.
	addresses []Addr     // a numbered link must have one of them
	number    LinkNumber // an unnumbered link must have it
}

// findRouterLink returns the link of a router's Router-LSA that matches a query.
func (b *builder) findRouterLink(router RouterID, query linkQuery) (wire.RouterLink, bool) {
	// An unnumbered link cannot be checked against addresses, so it is only the last resort.
	var unnumbered Optional[wire.RouterLink]
	for _, link := range b.routerLSAs[router].Links {
		if link.Type != query.linkType || link.ID != query.id {
			continue
		}
		switch {
		case query.number != 0 && link.Unnumbered():
			if link.Data == Addr(query.number) {
				return link, true
			}
		case len(query.addresses) == 0 || slices.Contains(query.addresses, link.Data):
			return link, true
		case link.Unnumbered():
			unnumbered = Some(link)
		}
	}
	return unnumbered.Value, unnumbered.Known
}

func firstOrZero(addresses []Addr) Addr {
	if len(addresses) == 0 {
		return 0
	}
	return addresses[0]
}
