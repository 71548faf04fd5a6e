package route

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// border is what we advertise as an area border or AS boundary router.
type border struct {
	channels map[channel]*adverts
	log      *[]ospf.Origination
	// The active ranges: of areas, and of NSSAs' externals.
	discards, externalDiscards []inet.Prefix

	redistributed map[inet.Prefix]External
	touched       []inet.Prefix // redistributed or withdrawn since the last Advance
	outlets       outlets
	forgotten     bool // externals must be originated again, whatever the outlets

	translated  map[inet.Prefix]advert
	translating map[wire.AreaID]time.Time // until when; zero while we are elected
	handover    time.Time                 // the earliest of those times
}

func newBorder() border {
	return border{
		channels: make(map[channel]*adverts), log: new([]ospf.Origination),
		redistributed: make(map[inet.Prefix]External), translating: make(map[wire.AreaID]time.Time),
	}
}

func (b *border) in(kind wire.LSAType, area wire.AreaID) *adverts {
	ch := channel{kind, area}
	if b.channels[ch] == nil {
		b.channels[ch] = newAdverts(ch, b.log)
	}
	return b.channels[ch]
}

// forget makes us originate all LSAs of an area again.
func (b *border) forget(area wire.AreaID) {
	maps.DeleteFunc(b.channels, func(ch channel, _ *adverts) bool { return ch.area == area && !ch.kind.ASWide() })
	b.forgotten = true
}

// advertise returns the originations that bring our LSAs in line with the table.
func (c *Calculator) advertise(ranSPF, routesChanged bool, now time.Time) []ospf.Origination {
	b := &c.border
	if routesChanged {
		c.summarise()
	}
	if routesChanged || !b.handover.IsZero() && !now.Before(b.handover) {
		c.translate(now)
	}
	c.advertiseExternals(ranSPF)
	log := *b.log
	*b.log = nil
	return log
}

// Discards returns the address ranges that we advertise. Traffic to the unused
// parts of one must be dropped, or a shorter route would send it in a loop (11.1).
func (c *Calculator) Discards() []inet.Prefix {
	return slices.Concat(c.border.discards, c.border.externalDiscards)
}

// summary is a route that a border router may advertise into other areas.
type summary struct {
	prefix    inet.Prefix
	path      Path
	condensed bool // a range stands for it
	isRange   bool
}

// summarise originates summary-LSAs (12.4.3).
func (c *Calculator) summarise() {
	var networks, boundaries []summary
	if c.border.discards = nil; c.local.Border {
		networks, boundaries = c.networkSummaries(), c.boundaryRouterSummaries()
	}
	for _, t := range c.areas {
		into := c.areaConfig(t.area)
		wantedNetworks, wantedBoundaries := make(map[inet.Prefix]advert), make(map[inet.Prefix]advert)
		if c.local.Border && len(t.attachments) > 0 {
			c.chooseNetworks(into, networks, wantedNetworks)
			for _, s := range boundaries {
				if into.Type == ospf.NormalArea && c.mayEnter(t.area, s.path) {
					wantedBoundaries[s.prefix] = advert{metric: c.advertisedCost(s.path)}
				}
			}
		}
		c.border.in(wire.LSASummary, t.area).replace(wantedNetworks)
		c.border.in(wire.LSAASBRSummary, t.area).replace(wantedBoundaries)
	}
}

func (c *Calculator) chooseNetworks(into Area, networks []summary, wanted map[inet.Prefix]advert) {
	if into.Type != ospf.NormalArea && !into.defaultAsNSSA() { // 12.4.3.1, RFC 3101 2.7
		defer func() { wanted[inet.Prefix{}] = advert{metric: c.advertisedCost(Path{Cost: into.DefaultCost})} }()
	}
	if into.Type != ospf.NormalArea && into.NoSummaries {
		return
	}
	transit := c.isTransit(into.ID)
	for _, s := range networks {
		// The backbone's ranges do not apply to transit areas.
		if uncondensed := transit && s.path.Area == wire.Backbone; s.isRange && uncondensed || s.condensed && !uncondensed {
			continue
		}
		cost := c.advertisedCost(s.path)
		if old, has := wanted[s.prefix]; (!has || cost < old.metric) && c.mayEnter(into.ID, s.path) &&
			into.Import.Permits(s.prefix) && c.areaConfig(s.path.Area).Export.Permits(s.prefix) {
			wanted[s.prefix] = advert{metric: cost}
		}
	}
}

// advertisedCost adds what a drained router's links cost to all but its own
// networks. Traffic between areas would otherwise never see that cost.
func (c *Calculator) advertisedCost(path Path) wire.Metric {
	if !c.config.Drained || len(path.NextHops) > 0 && path.NextHops[0].Gateway == 0 {
		return path.Cost
	}
	return min(path.Cost+wire.MaxLinkMetric, wire.Infinity-1)
}

// mayEnter holds the rules of 12.4.3 that keep summaries from looping.
func (c *Calculator) mayEnter(area wire.AreaID, path Path) bool {
	if path.Area == area || path.Cost >= wire.Infinity || path.Kind == InterArea && path.Area != wire.Backbone {
		return false
	}
	// Split horizon. It bites on transit areas, which backbone paths may cross.
	return path.Area != wire.Backbone || !slices.ContainsFunc(c.treeOf(area).attachments, func(a ospf.Attachment) bool {
		return slices.ContainsFunc(path.NextHops, func(hop NextHop) bool {
			return hop.Link == a.Link && hop.Gateway != 0 && a.Type != wire.LinkStub &&
				(hop.Gateway == a.Remote || a.Type == wire.LinkTransit && a.Subnet.Contains(hop.Gateway))
		})
	})
}

// rangeOf returns the most specific range that covers a prefix.
func rangeOf(ranges []Range, prefix inet.Prefix) (best Range, found bool) {
	for _, r := range ranges {
		if r.Prefix.Covers(prefix) && (!found || r.Prefix.Bits() > best.Prefix.Bits()) {
			best, found = r, true
		}
	}
	return best, found
}

func (c *Calculator) networkSummaries() []summary {
	type areaRange struct {
		area wire.AreaID
		Range
	}
	var summaries []summary
	active := make(map[areaRange]wire.Metric) // the highest cost in each
	for prefix := range c.table.advertisable {
		s := summary{prefix: prefix, path: c.table.pathTo(prefix)}
		if !s.path.Kind.Internal() {
			continue
		}
		if r, covered := rangeOf(c.areaConfig(s.path.Area).Ranges, prefix); covered && s.path.Kind == IntraArea {
			key := areaRange{s.path.Area, r}
			s.condensed, active[key] = true, max(active[key], s.path.Cost)
		}
		summaries = append(summaries, s)
	}
	for r, cost := range active {
		// 16.2 (3): another border router's summary of our own range does not count.
		summaries = slices.DeleteFunc(summaries, func(s summary) bool { return s.prefix == r.Prefix && s.path.Kind == InterArea })
		if r.Hidden {
			continue
		}
		if r.Cost != 0 {
			cost = r.Cost
		}
		summaries = append(summaries, summary{prefix: r.Prefix, isRange: true, path: Path{Kind: IntraArea, Area: r.area, Cost: cost}})
		if c.table.pathTo(r.Prefix).Kind != IntraArea {
			c.border.discards = append(c.border.discards, r.Prefix)
		}
	}
	slices.SortFunc(c.border.discards, inet.Prefix.Compare)
	return summaries
}

func (c *Calculator) boundaryRouterSummaries() []summary {
	ids := slices.Collect(maps.Keys(c.boundarySummaries))
	for _, t := range c.areas {
		ids = append(ids, t.tree.routersWith(wire.RouterBoundary)...)
	}
	var summaries []summary
	for _, id := range ids {
		if path := c.boundaryPath(id); path.Kind != Unreachable && id != c.config.ID {
			summaries = append(summaries, summary{prefix: inet.Host(inet.Addr(id)), path: path})
		}
	}
	return summaries
}
