package route

import (
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Calculator keeps the routing table. It is not safe for concurrent use.
type Calculator struct {
	config  Config
	timer   spfTimer
	spfRuns uint64

	// Topology changes that wait for the next SPF.
	pendingLSAs  map[areaLSAKey]pendingLSA
	pendingLocal *ospf.Local // nil if our own links have not changed

	// The topology as of the last SPF.
	local         ospf.Local
	abrOnBackbone bool        // we are an ABR with an adjacency in the backbone
	areas         []*topology // sorted by area ID
	virtualPaths  []ospf.VirtualPath

	table table

	// Routes to ASBRs are keyed by router ID and not by prefix, so they are kept outside the table.
	asbrSummaries        map[wire.RouterID][]candidate // from ASBR-summary-LSAs
	asbrSummariesChanged bool                          // since the last Advance
	hasASBRs             bool                          // we know of an ASBR, in one of our areas or beyond
	asbrPaths            map[wire.RouterID]Path        // the cache of pathToASBR

	// Which default routes we may follow depends on our role, which may change at any time. Those of
	// summary- and NSSA-LSAs are therefore kept outside the table, and selectDefaults copies in those
	// that apply.
	summaryDefaults    []candidate
	nssaDefaults       []candidate
	defaultsInTable    []candidate // put there by updateDefaultCandidates
	abrDefaultsInTable []candidate // put there by selectDefaults itself

	originator originator
}

// Update is the result of Calculator.Advance. Apply its fields in the order of their declaration.
type Update struct {
	Exits    []Exit    // new, or with a changed path
	Bindings []Binding // prefixes that are new, withdrawn or bound to another Exit
	Gone     []ExitID  // deleted, because no prefix is bound to them any more

	Moves []Move // what the Bindings amount to, if Config.ReportMoves is set

	RanSPF bool
	// ResolvedAll says that the Egresses of any Exit may have changed, even if its path has not.
	ResolvedAll bool
	// Pass Originations and, if VirtualChanged is set, VirtualPaths to the ospf.Router.
	Originations   []ospf.Origination
	VirtualPaths   []ospf.VirtualPath
	VirtualChanged bool
}

// Binding says which Exit (shared routing table entry) a prefix uses. Exit zero withdraws the prefix.
type Binding struct {
	Prefix inet.Prefix
	Exit   ExitID
}

// New returns a Calculator that has an empty database.
func New(config Config, now time.Time) *Calculator {
	c := &Calculator{
		pendingLSAs:   make(map[areaLSAKey]pendingLSA),
		table:         newTable(),
		asbrSummaries: make(map[wire.RouterID][]candidate),
		asbrPaths:     make(map[wire.RouterID]Path),
		originator:    newOriginator(),
	}
	c.Configure(config, now)
	return c
}

// Configure changes the configuration and schedules SPF. The router ID must stay the same.
func (c *Calculator) Configure(config Config, now time.Time) {
	for _, old := range c.config.Areas {
		kept := slices.ContainsFunc(config.Areas, func(area Area) bool {
			return area.ID == old.ID && area.Type == old.Type
		})
		if !kept {
			// The Router drops all LSAs of an area that is removed or changes its type, ours included.
			c.originator.resetArea(old.ID)
		}
	}

	c.config = config
	c.timer.event(config.Backoff, now)
}

// areaConfig returns an area's configuration, or that of a normal area if it has none.
func (c *Calculator) areaConfig(id wire.AreaID) Area {
	for _, area := range c.config.Areas {
		if area.ID == id {
			return area
		}
	}
	return Area{Area: ospf.Area{ID: id}}
}

// Apply records changes to the link-state database and to our own links. It schedules SPF if the
// topology has changed. The results come from Advance.
func (c *Calculator) Apply(changes ospf.Changes, now time.Time) {
	topologyChanged := false
	if changes.Local != nil {
		c.pendingLocal = changes.Local
		topologyChanged = true
	}

	for _, change := range changes.LSAs {
		key := change.Key()
		switch {
		case key.Type.Opaque():
			// Opaque LSAs do not affect routes.
		case key.Router == c.config.ID && key.Type != wire.LSANetwork:
			// Our own summary and external LSAs are skipped (RFC 2328 16.2 (2) and 16.4 (2)). In
			// place of our Router-LSA, SPF uses changes.Local, which MinLSInterval does not delay.
		case key.Type == wire.LSARouter && onlyQoSDiffers(change):
			// SPF does not use the QoS metrics, which change often.
		case key.Type == wire.LSARouter || key.Type == wire.LSANetwork:
			c.pendingLSAs[areaLSAKey{area: change.Area, key: key}] = pendingLSA{lsa: change.New, received: now.Unix()}
			topologyChanged = true
		default:
			c.updateCandidate(change.Area, change.New, addCandidate)
			c.updateCandidate(change.Area, change.Old, removeCandidate)
		}
	}

	if topologyChanged {
		c.timer.event(c.config.Backoff, now)
	}
}

// onlyQoSDiffers reports whether a Router-LSA has changed only in its QoS metrics (RFC 2676).
func onlyQoSDiffers(change ospf.Change) bool {
	if change.Old == nil || change.New == nil {
		return false
	}
	if change.New.Header().Options&wire.OptionQoS == 0 {
		return false
	}

	// The Router has validated both instances, so parsing cannot fail.
	before, _ := wire.ParseRouterLSA(change.Old.Body())
	after, _ := wire.ParseRouterLSA(change.New.Body())
	return before.Flags == after.Flags && slices.Equal(before.Links, after.Links)
}

// Deadline returns when a timer next needs a call of Advance, or zero if no timer is running.
func (c *Calculator) Deadline() time.Time {
	translatorExpiry := c.originator.translatorExpiry
	if !c.timer.running {
		return translatorExpiry
	}
	if translatorExpiry.IsZero() || c.timer.due.Before(translatorExpiry) {
		return c.timer.due
	}
	return translatorExpiry
}

// SPFPending reports whether SPF is scheduled.
func (c *Calculator) SPFPending() bool { return c.timer.running }

// SPFRuns returns how often SPF has run.
func (c *Calculator) SPFRuns() uint64 { return c.spfRuns }

// Advance runs SPF if it is due, updates the routing table and our own LSAs, and returns all that
// has changed since the last call.
func (c *Calculator) Advance(now time.Time) Update {
	var update Update
	update.RanSPF = c.timer.expire(now)
	if update.RanSPF {
		c.runSPF()
		update.VirtualPaths = c.findVirtualPaths()
		update.VirtualChanged = !slices.Equal(update.VirtualPaths, c.virtualPaths)
		c.virtualPaths = update.VirtualPaths
	}

	c.updateShortlists()
	if update.RanSPF || c.asbrSummariesChanged {
		clear(c.asbrPaths)
		c.hasASBRs = len(c.asbrSummaries) > 0 || c.reachesAny(wire.RouterBoundary)
	}
	c.selectDefaults()
	update.Gone = c.table.deleteUnreferencedExits()

	// Any path may depend on the SPF trees, on the route to an ASBR, or on the route to a
	// forwarding address. If only AS-external-LSAs have changed, the existing Exits keep their
	// paths.
	recalculateAll := update.RanSPF || c.table.advertisableChanged || c.asbrSummariesChanged
	update.ResolvedAll = recalculateAll
	if recalculateAll {
		update.Exits = c.resolve(c.table.allExits())
	} else {
		update.Exits = c.resolve(c.table.createdExits())
	}
	update.Bindings = c.table.changedBindings()
	update.Moves = c.table.takeMoves(c.config.ReportMoves)
	update.Originations = c.originate(recalculateAll, now)

	c.table.clearChanges()
	c.asbrSummariesChanged = false
	return update
}

// runSPF applies the pending topology changes, and recalculates the trees and their alternates.
func (c *Calculator) runSPF() {
	c.spfRuns++
	if c.pendingLocal != nil {
		c.local = *c.pendingLocal
		c.pendingLocal = nil
	}
	c.abrOnBackbone = c.local.Border && slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool {
		return a.Area == wire.Backbone && a.Type != wire.LinkStub
	})

	c.applyPendingLSAs()
	c.applyAttachments()
	c.calculateTrees()
	c.updateAlternates()
}
