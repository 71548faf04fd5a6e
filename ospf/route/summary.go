package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// summaryRole says how a summary relates to the area address ranges.
type summaryRole uint8

const (
	outsideRanges  summaryRole = iota // a route that no range covers
	rangeComponent                    // a route that a range replaces
	addressRange                      // an active range
)

// summary is a route that an ABR may advertise into other areas in a summary-LSA.
type summary struct {
	prefix inet.Prefix // for an ASBR, its router ID as a /32
	path   Path
	role   summaryRole
}

// originateSummaries updates our summary-LSAs in every area (RFC 2328 12.4.3). If we are not an
// ABR, or have left an area, it withdraws them.
func (c *Calculator) originateSummaries() {
	var networks, asbrs []summary
	c.originator.areaDiscards = nil
	if c.local.Border {
		networks = c.collectNetworkSummaries()
		asbrs = c.collectASBRSummaries()
	}

	for _, topo := range c.areas {
		wantedNetworks := make(map[inet.Prefix]advertisement)
		wantedASBRs := make(map[inet.Prefix]advertisement)
		if c.local.Border && len(topo.attachments) > 0 {
			into := c.areaConfig(topo.area)
			c.selectNetworkSummaries(into, networks, wantedNetworks)
			c.selectDefaultSummary(into, wantedNetworks)
			c.selectASBRSummaries(into, asbrs, wantedASBRs)
		}
		c.originator.lsas(wire.LSASummary, topo.area).replaceAll(wantedNetworks)
		c.originator.lsas(wire.LSAASBRSummary, topo.area).replaceAll(wantedASBRs)
	}
}

// areaRange is an address range and the area that it is configured for.
type areaRange struct {
	area wire.AreaID
	Range
}

// collectNetworkSummaries lists our intra-area and inter-area routes and the active address ranges,
// and records the ranges' discard routes. A range is active if it covers an intra-area route of its
// area.
func (c *Calculator) collectNetworkSummaries() []summary {
	var summaries []summary
	activeRanges := make(map[areaRange]wire.Metric) // the highest cost of a route in each
	backboneIsElsewhere := c.backboneIsElsewhere()
	for prefix := range c.table.advertisable {
		s := summary{prefix: prefix, path: c.table.pathTo(prefix)}
		if !s.path.Kind.Internal() {
			continue
		}
		r, covered := mostSpecificRange(c.areaConfig(s.path.Area).Ranges, prefix)
		suspended := backboneIsElsewhere && s.path.Area == wire.Backbone && !r.Hidden
		if covered && s.path.Kind == IntraArea && !suspended {
			s.role = rangeComponent
			key := areaRange{area: s.path.Area, Range: r}
			activeRanges[key] = max(activeRanges[key], s.path.Cost)
		}
		summaries = append(summaries, s)
	}

	// RFC 2328 16.2 (3): ignore another ABR's summary-LSA for our own active range.
	isActive := make(map[inet.Prefix]bool, len(activeRanges))
	for r := range activeRanges {
		isActive[r.Prefix] = true
	}
	summaries = slices.DeleteFunc(summaries, func(s summary) bool {
		return s.path.Kind == InterArea && isActive[s.prefix]
	})

	for r, highestCost := range activeRanges {
		summaries = c.addActiveRange(summaries, r, highestCost)
	}
	slices.SortFunc(c.originator.areaDiscards, inet.Prefix.Compare)
	return summaries
}

// backboneIsElsewhere reports whether we are cut off from the backbone, and another ABR may not be.
// We then suspend the backbone's ranges. Our loopback would keep them active, and we would attract
// the packets for all the rest of the backbone, and discard them.
func (c *Calculator) backboneIsElsewhere() bool {
	return c.isCutOff() && c.reachesAny(wire.RouterBorder)
}

// addActiveRange adds an active range to the summaries and records its discard route, unless the
// range is configured not to be advertised.
func (c *Calculator) addActiveRange(summaries []summary, r areaRange, highestCost wire.Metric) []summary {
	if r.Hidden {
		return summaries
	}

	// A discard route must not replace the route to a network that is exactly the range.
	if c.table.pathTo(r.Prefix).Kind != IntraArea {
		c.originator.areaDiscards = append(c.originator.areaDiscards, r.Prefix)
	}

	cost := highestCost
	if r.Cost != 0 {
		cost = r.Cost
	}
	return append(summaries, summary{
		prefix: r.Prefix,
		path:   Path{Kind: IntraArea, Area: r.area, Cost: cost},
		role:   addressRange,
	})
}

// collectASBRSummaries lists the routes to all reachable ASBRs. An ASBR may be listed more than once.
func (c *Calculator) collectASBRSummaries() []summary {
	ids := slices.Collect(maps.Keys(c.asbrSummaries))
	for _, topo := range c.areas {
		ids = append(ids, topo.tree.routersWithFlag(wire.RouterBoundary)...)
	}

	var summaries []summary
	for _, id := range ids {
		if path := c.pathToASBR(id); path.Kind != Unreachable && id != c.config.ID {
			summaries = append(summaries, summary{prefix: inet.Host(inet.Addr(id)), path: path})
		}
	}
	return summaries
}

// selectNetworkSummaries adds to wanted the networks and ranges that we advertise into an area.
func (c *Calculator) selectNetworkSummaries(into Area, networks []summary, wanted map[inet.Prefix]advertisement) {
	// A totally stubby area needs our summaries when its default route does not lead to us.
	if into.NoSummaries && c.originator.defaultInto(into.ID).state == ordinaryDefault {
		return
	}

	intoTransitArea := c.isTransitArea(into.ID)
	for _, s := range networks {
		// Advertise either a range or its components. The backbone's ranges do not apply towards a
		// transit area (RFC 2328 12.4.3).
		suppressed := rangeComponent
		if intoTransitArea && s.path.Area == wire.Backbone {
			suppressed = addressRange
		}
		if s.role == suppressed {
			continue
		}

		// A prefix can be listed twice, such as a range that is active in two areas. The cheaper wins.
		cost := c.advertisedCost(s.path)
		if other, listed := wanted[s.prefix]; listed && other.metric <= cost {
			continue
		}

		if !c.mayAdvertiseInto(into.ID, s.path) {
			continue
		}
		if into.Import.Permits(s.prefix) && c.areaConfig(s.path.Area).Export.Permits(s.prefix) {
			wanted[s.prefix] = advertisement{metric: cost}
		}
	}
}

// selectDefaultSummary adds to wanted the default route of a stub area or NSSA (RFC 2328 12.4.3.1
// and RFC 3101 2.7). It overrides any other summary of 0.0.0.0/0.
func (c *Calculator) selectDefaultSummary(into Area, wanted map[inet.Prefix]advertisement) {
	if d := c.originator.defaultInto(into.ID); d.advertised() && !into.defaultAsNSSA() {
		wanted[defaultPrefix] = advertisement{metric: d.metric}
	}
}

// selectASBRSummaries adds to wanted the ASBRs that we advertise into an area. A stub area or NSSA
// has no AS-external-LSAs, and so needs none.
func (c *Calculator) selectASBRSummaries(into Area, asbrs []summary, wanted map[inet.Prefix]advertisement) {
	if into.Type != ospf.NormalArea {
		return
	}
	for _, s := range asbrs {
		if c.mayAdvertiseInto(into.ID, s.path) {
			wanted[s.prefix] = advertisement{metric: c.advertisedCost(s.path)}
		}
	}
}

// advertisedCost returns the metric with which we advertise a path into another area.
//
// A drained router sets the maximum metric on its links, but routers in another area do not see
// those links. So the maximum metric is added here, except for directly connected networks.
func (c *Calculator) advertisedCost(path Path) wire.Metric {
	if !c.config.Drained {
		return path.Cost
	}
	if len(path.NextHops) > 0 && path.NextHops[0].connected() {
		return path.Cost
	}
	return min(path.Cost+wire.MaxLinkMetric, maxReachableMetric)
}

// mayAdvertiseInto applies the rules of RFC 2328 12.4.3 on which routes get a summary-LSA in an area.
func (c *Calculator) mayAdvertiseInto(area wire.AreaID, path Path) bool {
	switch {
	case path.Area == area: // never back into the route's own area
		return false
	case path.Cost >= wire.Infinity:
		return false
	case path.Area != wire.Backbone:
		// An inter-area route is passed on only if it was learned from the backbone.
		return path.Kind != InterArea
	default:
		// Split horizon. It matters for transit areas, which a backbone path may cross.
		return !c.hasNextHopIn(area, path.NextHops)
	}
}

// hasNextHopIn reports whether any of the next hops is a neighbor of ours in the given area.
func (c *Calculator) hasNextHopIn(area wire.AreaID, hops []NextHop) bool {
	for _, attachment := range c.treeOf(area).attachments {
		if attachment.Type == wire.LinkStub {
			continue
		}
		for _, hop := range hops {
			if hop.Link != attachment.Link || hop.connected() {
				continue
			}
			onTransitNetwork := attachment.Type == wire.LinkTransit && attachment.Subnet.Contains(hop.Gateway)
			if onTransitNetwork || hop.Gateway == attachment.Remote {
				return true
			}
		}
	}
	return false
}

// Summarises reports whether we advertise the route to a prefix into an area as itself, as of the last
// Advance. An address range and the default route of a stub area stand for other routes, and do not count.
func (c *Calculator) Summarises(into wire.AreaID, prefix inet.Prefix) bool {
	summaries := c.originator.sets[lsaScope{lsaType: wire.LSASummary, area: into}]
	if summaries == nil {
		return false
	}
	if _, advertised := summaries.originated[prefix]; !advertised {
		return false
	}
	if prefix == defaultPrefix && c.originator.defaultInto(into).advertised() {
		return false
	}

	isPrefix := func(r Range) bool { return r.Prefix == prefix }
	hasRange := func(area Area) bool { return slices.ContainsFunc(area.Ranges, isPrefix) }
	return prefix.Bits() == maxPrefixLength || !slices.ContainsFunc(c.config.Areas, hasRange)
}
