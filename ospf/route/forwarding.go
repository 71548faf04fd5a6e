package route

import (
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file chooses the forwarding addresses of our external LSAs. Other routers send a route's
// packets towards its forwarding address, so that must lead where the route does, and nowhere else.

// addressRank says how suitable an address of ours is as the forwarding address of an NSSA-LSA.
// Higher is better (RFC 3101 2.3).
type addressRank uint8

const (
	noAddress       addressRank = iota // it does not lead to us alone
	sharedLAN                          // it does if the routers that have its LAN as a stub network are on that LAN
	sharedElsewhere                    // it does within the NSSA, but another area has it too
	otherAddress
	stubNetworkAddress
	loopbackAddress
	routerIDAddress // unlike any other loopback address, it is not anycast in an area that we cannot see
)

func (c *Calculator) rankAddress(attachment ospf.Attachment) addressRank {
	stub, isStub := attachment.Stub()
	isLoopback := isStub && stub == inet.Host(attachment.Local)
	if attachment.Unnumbered && !isLoopback {
		return noAddress
	}

	prefix, leadsHere := c.leadsOnlyTo(attachment, attachment.Local)
	switch {
	case !leadsHere && attachment.Type == wire.LinkTransit && prefix == attachment.Subnet:
		// They may be passive there, or wait for the DR election. That must not end the translation.
		return sharedLAN
	case !leadsHere:
		return noAddress
	case c.isAdvertisedOutside(attachment.Area, attachment.Local, prefix, prefix):
		return sharedElsewhere
	case isLoopback && attachment.Local == inet.Addr(c.config.ID):
		return routerIDAddress
	case isLoopback:
		return loopbackAddress
	case isStub && stub.Contains(attachment.Local):
		return stubNetworkAddress
	default:
		return otherAddress
	}
}

// chooseForwardingAddress returns the best-ranked address on our links in an NSSA, and the lowest
// among equals. It returns zero if there is none.
func (c *Calculator) chooseForwardingAddress(attachments []ospf.Attachment) inet.Addr {
	var best inet.Addr
	bestRank := noAddress
	for _, attachment := range attachments {
		rank := c.rankAddress(attachment)
		if rank == noAddress {
			continue
		}
		if rank > bestRank || (rank == bestRank && attachment.Local < best) {
			best = attachment.Local
			bestRank = rank
		}
	}
	return best
}

// gatewayUse says whether the gateway of a redistributed route can be its forwarding address.
type gatewayUse struct {
	usable bool
	area   ospf.Area // of the transit network that it is on
}

// useOfGateway checks that a gateway is on a transit network of ours, and that all routes to it lead there.
func (c *Calculator) useOfGateway(gateway inet.Addr) gatewayUse {
	for _, attachment := range c.local.Attachments {
		if attachment.Type != wire.LinkTransit || !attachment.Subnet.Contains(gateway) {
			continue
		}
		_, leadsThere := c.leadsOnlyTo(attachment, gateway)
		isOurRoute := c.lookupInternal(gateway).Area == attachment.Area
		if leadsThere && isOurRoute && c.leadsIntoArea(attachment.Area, gateway) {
			return gatewayUse{usable: true, area: c.areaConfig(attachment.Area).Area}
		}
	}
	return gatewayUse{}
}

// leadsOnlyTo returns the most specific prefix that covers an address in the area of one of our
// links. It reports whether there is one, and all who advertise it are on that link.
func (c *Calculator) leadsOnlyTo(link ospf.Attachment, address inet.Addr) (inet.Prefix, bool) {
	prefix, candidates := c.longestMatchIn(link.Area, address)
	t := c.treeOf(link.Area)

	isElsewhere := func(cand candidate) bool {
		switch {
		case cand.source == fromSummary:
			return true
		case cand.source == fromNetwork:
			network, twoWay := t.farEnd(root, link.RouterLink)
			return !twoWay || t.network(cand.address, cand.router) != &t.vertices[network]
		case cand.router == c.config.ID:
			return false
		case prefix == inet.Host(address):
			// A neighbor may advertise our end of its link, at the link's cost (RFC 2328 12.4.1.1).
			return cand.metric == 0 || !t.isOurEndTowards(address, cand.router)
		default:
			return !t.hasNeighborOn(link.Link, cand.router)
		}
	}

	// A less specific prefix, such as that of a subnet around a hidden link, leads somewhere else.
	isOfTheLink := prefix.Bits() >= link.Subnet.Bits() || !link.Subnet.Contains(address)
	return prefix, len(candidates) > 0 && isOfTheLink && !slices.ContainsFunc(candidates, isElsewhere)
}

// hasNeighborOn reports whether we have a point-to-point link to a router over an interface.
func (t *tree) hasNeighborOn(iface ospf.LinkID, id wire.RouterID) bool {
	return slices.ContainsFunc(t.attachments, func(a ospf.Attachment) bool {
		return a.Link == iface && a.Type == wire.LinkPointToPoint && a.ID == inet.Addr(id)
	})
}

// isOurEndTowards reports whether an address is ours on a point-to-point link to a router.
func (t *tree) isOurEndTowards(address inet.Addr, id wire.RouterID) bool {
	return slices.ContainsFunc(t.attachments, func(a ospf.Attachment) bool {
		return a.Local == address && a.Type == wire.LinkPointToPoint && a.ID == inet.Addr(id)
	})
}

// leadsIntoArea reports whether, as far as we can see, the routers in other areas send the packets
// for an address into this area. They do not if we hide its prefix, or if they have it elsewhere too.
func (c *Calculator) leadsIntoArea(area wire.AreaID, address inet.Addr) bool {
	prefix, candidates := c.longestMatchIn(area, address)
	if len(candidates) == 0 {
		return false
	}
	if !c.local.Border {
		return !c.isAdvertisedOutside(area, address, prefix, prefix)
	}

	from := c.areaConfig(area)
	advertised := prefix
	r, covered := mostSpecificRange(from.Ranges, prefix)
	if covered {
		advertised = r.Prefix
	}
	isFiltered := slices.ContainsFunc(c.config.Areas, func(into Area) bool {
		hasExternals := into.Type == ospf.NormalArea && into.ID != area
		return hasExternals && !into.Import.Permits(advertised)
	})
	if r.Hidden || isFiltered || !from.Export.Permits(advertised) {
		return false
	}
	return !c.isAdvertisedOutside(area, address, prefix, advertised)
}

// isAdvertisedOutside reports whether an address, which an area has in prefix and the others know by
// advertised, has a route that is at least as specific as that, and does not lead into the area.
func (c *Calculator) isAdvertisedOutside(area wire.AreaID, address inet.Addr, prefix, advertised inet.Prefix) bool {
	for length := maxPrefixLength; length >= advertised.Bits(); length-- {
		isOutside := func(cand candidate) bool {
			if cand.source.intraArea() {
				return cand.area != area
			}
			// In a third area, an ABR repeats what the backbone has, which includes our own summaries.
			if cand.area != area && cand.area != wire.Backbone && c.Reaches(wire.Backbone, cand.router) {
				return false
			}
			// The area's other ABRs advertise its prefixes into the other areas, as we do.
			return length > prefix.Bits() || (cand.area == area && length == prefix.Bits()) ||
				!c.isABROf(area, cand.router)
		}
		if len(c.reachableCandidates(inet.PrefixFrom(address, length), isOutside)) > 0 {
			return true
		}
	}
	return false
}

// longestMatchIn returns the route to an address as an internal router of an area has it: the most
// specific prefix, and its intra-area candidates or, without those, its inter-area ones.
func (c *Calculator) longestMatchIn(area wire.AreaID, address inet.Addr) (inet.Prefix, []candidate) {
	inArea := func(cand candidate) bool { return cand.area == area }
	prefix, candidates := c.longestMatch(address, inArea)
	if len(candidates) > 0 && candidates[0].source.intraArea() {
		candidates = slices.DeleteFunc(candidates, func(cand candidate) bool { return cand.source == fromSummary })
	}
	return prefix, candidates
}

// longestMatch returns the most specific prefix that covers an address and has reachableCandidates,
// and those.
func (c *Calculator) longestMatch(address inet.Addr, wanted func(candidate) bool) (inet.Prefix, []candidate) {
	for length := maxPrefixLength; length >= 0; length-- {
		prefix := inet.PrefixFrom(address, length)
		if candidates := c.reachableCandidates(prefix, wanted); len(candidates) > 0 {
			return prefix, candidates
		}
	}
	return inet.Prefix{}, nil
}

// reachableCandidates returns the wanted intra-area and inter-area candidate routes of a prefix
// whose advertisers we reach. The intra-area ones come first.
func (c *Calculator) reachableCandidates(prefix inet.Prefix, wanted func(candidate) bool) []candidate {
	if _, hasAny := c.table.advertisable[prefix]; !hasAny {
		return nil
	}

	var found []candidate
	for _, cand := range c.table.candidatesOf(prefix) {
		if !cand.source.internal() || !wanted(cand) {
			continue
		}
		path := c.summaryPath(cand)
		if cand.source.intraArea() {
			path = c.intraAreaPath(prefix, cand)
		}
		if path.Kind != Unreachable {
			found = append(found, cand)
		}
	}
	return found
}
