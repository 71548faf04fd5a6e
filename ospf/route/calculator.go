package route

import (
	"iter"
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Calculator keeps the routing table. It is not safe for concurrent use.
type Calculator struct {
	config Config
	timer  spfTimer
	runs   uint64

	// What waits for the next SPF.
	waiting      map[areaLSA]wire.LSA
	waitingLocal *ospf.Local

	local        ospf.Local
	backboneOnly bool        // we read the summaries of no other area
	areas        []*topology // sorted by ID
	table        table

	boundarySummaries map[wire.RouterID][]offer
	boundaryPaths     map[wire.RouterID]Path // a cache, good for one Advance
	boundariesMoved   bool
	// nssaDefaults wait outside the table, since whether they count depends on
	// our being a border router (RFC 3101 2.5 (3)).
	nssaDefaults, defaultsInUse []offer

	border  border
	virtual []ospf.VirtualPath
}

// Update is the outcome of Calculator.Advance. Its fields are to be applied in order.
type Update struct {
	Exits    []Exit // new or changed
	Bindings []Binding
	Gone     []ExitID // no prefix is bound to these any more

	RanSPF bool
	// Originations and, if VirtualChanged, VirtualPaths are for the Router.
	Originations   []ospf.Origination
	VirtualPaths   []ospf.VirtualPath
	VirtualChanged bool
}

// Binding says which Exit a prefix takes. Zero withdraws the prefix.
type Binding struct {
	Prefix inet.Prefix
	Exit   ExitID
}

// New returns a Calculator that has an empty database.
func New(config Config, now time.Time) *Calculator {
	c := &Calculator{
		waiting: make(map[areaLSA]wire.LSA), table: newTable(), border: newBorder(),
		boundarySummaries: make(map[wire.RouterID][]offer), boundaryPaths: make(map[wire.RouterID]Path),
	}
	c.Configure(config, now)
	return c
}

// Configure changes the configuration, but not the router ID.
func (c *Calculator) Configure(config Config, now time.Time) {
	for _, old := range c.config.Areas {
		// The Router has dropped all LSAs of an area that went or changed its type.
		if !slices.ContainsFunc(config.Areas, func(a Area) bool { return a.ID == old.ID && a.Type == old.Type }) {
			c.border.forget(old.ID)
		}
	}
	c.config = config
	c.timer.event(config.Backoff, now)
}

func (c *Calculator) areaConfig(id wire.AreaID) Area {
	for _, area := range c.config.Areas {
		if area.ID == id {
			return area
		}
	}
	return Area{Area: ospf.Area{ID: id}}
}

// Apply takes in what the Router has learned.
func (c *Calculator) Apply(changes ospf.Changes, now time.Time) {
	topologyChanged := changes.Local != nil
	if topologyChanged {
		c.waitingLocal = changes.Local
	}
	for _, change := range changes.LSAs {
		switch name := change.Key(); {
		case name.Type.Opaque():
		case name.Router == c.config.ID && name.Type != wire.LSANetwork: // 16.2 (2), 16.4 (2)
		case name.Type == wire.LSARouter && onlyQoSDiffers(change):
		case name.Type == wire.LSARouter || name.Type == wire.LSANetwork:
			c.waiting[areaLSA{change.Area, name}], topologyChanged = change.New, true
		default:
			c.changeOffer(change.Area, change.New, true)
			c.changeOffer(change.Area, change.Old, false)
		}
	}
	if topologyChanged {
		c.timer.event(c.config.Backoff, now)
	}
}

// onlyQoSDiffers spares SPF the frequent changes of RFC 2676's metrics.
func onlyQoSDiffers(change ospf.Change) bool {
	if change.Old == nil || change.New == nil || change.New.Header().Options&wire.OptionQoS == 0 {
		return false
	}
	before, _ := wire.ParseRouterLSA(change.Old.Body())
	after, _ := wire.ParseRouterLSA(change.New.Body())
	return before.Flags == after.Flags && slices.Equal(before.Links, after.Links)
}

// changeOffer adds or removes the offer of a summary or external LSA.
func (c *Calculator) changeOffer(area wire.AreaID, lsa wire.LSA, add bool) {
	if lsa == nil {
		return
	}
	name := lsa.Key()
	o, mask := offerOf(area, lsa)
	prefix, sound := inet.PrefixFromMask(name.ID, mask)
	switch {
	case o.metric == wire.Infinity:
	case name.Type == wire.LSAASBRSummary:
		id := wire.RouterID(name.ID)
		if c.boundarySummaries[id] = withOffer(c.boundarySummaries[id], o, add); len(c.boundarySummaries[id]) == 0 {
			delete(c.boundarySummaries, id)
		}
		c.boundariesMoved = true
	case !sound:
	case name.Type == wire.LSANSSA && prefix.Bits() == 0:
		c.nssaDefaults = withOffer(c.nssaDefaults, o, add)
	case add:
		c.table.add(prefix, o)
	default:
		c.table.remove(prefix, o)
	}
}

func offerOf(area wire.AreaID, lsa wire.LSA) (offer, inet.Addr) {
	name := lsa.Key()
	if name.Type == wire.LSASummary || name.Type == wire.LSAASBRSummary {
		body, _ := wire.ParseSummaryLSA(lsa.Body())
		return offer{source: fromSummary, area: area, router: name.Router, metric: body.Metric}, body.Mask
	}
	body, _ := wire.ParseExternalLSA(lsa.Body())
	o := offer{source: fromExternal, router: name.Router, type2: body.Type2, address: body.Forwarding, metric: body.Metric}
	if name.Type == wire.LSANSSA {
		o.source, o.area, o.tag = fromNSSA, area, body.Tag
		o.propagate = lsa.Header().Options&wire.OptionPropagate != 0
	}
	return o, body.Mask
}

// withOffer adds an offer to a sorted list, or removes it.
func withOffer(offers []offer, o offer, add bool) []offer {
	switch at, found := slices.BinarySearchFunc(offers, o, offer.compare); {
	case add:
		return slices.Insert(offers, at, o)
	case found:
		return slices.Delete(offers, at, at+1)
	}
	return offers
}

// admitDefaults puts the NSSA default routes that we may use in the table. A
// default of our own goes there too. It leads nowhere, but it shows that other
// routers have more than one gate to choose from.
func (c *Calculator) admitDefaults() {
	usable := slices.DeleteFunc(slices.Clone(c.nssaDefaults), func(o offer) bool {
		return c.local.Border && (!o.propagate || c.areaConfig(o.area).NoSummaries)
	})
	_, ours := c.border.redistributed[inet.Prefix{}]
	if ours || c.local.Border && slices.ContainsFunc(c.config.Areas, func(a Area) bool { return a.Type != ospf.NormalArea }) {
		usable = append(usable, offer{source: fromExternal, router: c.config.ID})
	}
	if slices.Equal(usable, c.defaultsInUse) {
		return
	}
	for _, o := range usable {
		c.table.add(inet.Prefix{}, o)
	}
	for _, o := range c.defaultsInUse {
		c.table.remove(inet.Prefix{}, o)
	}
	c.defaultsInUse = usable
}

// Deadline returns when Advance should next be called, or zero if it need not be.
func (c *Calculator) Deadline() time.Time {
	if c.timer.running && (c.border.handover.IsZero() || c.timer.due.Before(c.border.handover)) {
		return c.timer.due
	}
	return c.border.handover
}

// SPFPending reports whether a change of topology awaits its SPF.
func (c *Calculator) SPFPending() bool { return c.timer.running }

// Advance runs SPF if it is due, and returns all that has changed.
func (c *Calculator) Advance(now time.Time) Update {
	update := Update{RanSPF: c.timer.expire(now)}
	if update.RanSPF {
		c.runSPF()
		update.VirtualPaths = c.virtualPaths()
		update.VirtualChanged = !slices.Equal(update.VirtualPaths, c.virtual)
		c.virtual = update.VirtualPaths
	}
	c.admitDefaults()

	t := &c.table
	update.Gone = t.dropOrphans()
	widespread := update.RanSPF || t.internalMoved || c.boundariesMoved
	var affected []*exit
	if widespread {
		clear(c.boundaryPaths)
		affected = slices.Clone(t.exits)
	} else {
		for _, id := range t.born {
			affected = append(affected, t.exits[id])
		}
	}
	update.Exits = c.resolve(slices.DeleteFunc(affected, func(e *exit) bool { return e == nil }))

	update.Bindings = make([]Binding, len(t.moved))
	for i, prefix := range t.moved {
		update.Bindings[i] = Binding{prefix, t.destinations[prefix].exit}
	}
	update.Originations = c.advertise(update.RanSPF, widespread, now)
	t.born, t.moved, t.internalMoved, c.boundariesMoved = nil, nil, false, false
	return update
}

func (c *Calculator) runSPF() {
	c.runs++
	if c.waitingLocal != nil {
		c.local, c.waitingLocal = *c.waitingLocal, nil
	}
	// RFC 3509 2.2: a border router that is cut off from the backbone may use
	// the summaries of any area.
	c.backboneOnly = c.local.Border && slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool {
		return a.Area == wire.Backbone && a.Type != wire.LinkStub
	})
	c.absorbTopology()
	c.growTrees()
	c.followAlternates()
}

// SPFRuns returns how often SPF has run.
func (c *Calculator) SPFRuns() uint64 { return c.runs }

// Reaches reports whether the last SPF found a path to a router within an area.
func (c *Calculator) Reaches(area wire.AreaID, id wire.RouterID) bool {
	return c.treeOf(area).router(id) != nil
}

// Exits yields every Exit as of the last Advance.
func (c *Calculator) Exits() iter.Seq[Exit] {
	return func(yield func(Exit) bool) {
		for _, e := range c.table.exits {
			if e != nil && !yield(e.Exit) {
				return
			}
		}
	}
}

// ExitOf returns the Exit that a prefix is bound to, or zero.
func (c *Calculator) ExitOf(prefix inet.Prefix) ExitID { return c.table.destinations[prefix].exit }

// Prefixes yields every prefix that any LSA names, in no order.
func (c *Calculator) Prefixes() iter.Seq[inet.Prefix] { return maps.Keys(c.table.destinations) }

// Route is a prefix with its path, at the real cost.
type Route struct {
	Binding
	Path
}

// Routes returns the routing table as of the last Advance, unreachable prefixes
// included, in order. Any one goroutine may go through the result.
func (c *Calculator) Routes() iter.Seq[Route] {
	type row struct {
		prefix inet.Prefix
		destination
	}
	rows := make([]row, 0, len(c.table.destinations))
	for prefix, d := range c.table.destinations {
		rows = append(rows, row{prefix, d})
	}
	paths := make([]Path, len(c.table.exits))
	for e := range c.Exits() {
		paths[e.ID] = e.Path
	}
	return func(yield func(Route) bool) {
		slices.SortFunc(rows, func(a, b row) int { return a.prefix.Compare(b.prefix) })
		for _, r := range rows {
			if !yield(Route{Binding{r.prefix, r.exit}, paths[r.exit].plus(r.base)}) {
				return
			}
		}
	}
}

// Lookup returns the most specific reachable route to an address.
func (c *Calculator) Lookup(address inet.Addr) (Route, bool) {
	for length := 32; length >= 0; length-- {
		prefix := inet.PrefixFrom(address, length)
		if path := c.table.pathTo(prefix); path.Kind != Unreachable {
			return Route{Binding{prefix, c.ExitOf(prefix)}, path}, true
		}
	}
	return Route{}, false
}
