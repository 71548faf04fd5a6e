// Package plan decides what a router forwards and advertises: from the changes
// of an ospf.Router it makes routes, TEDs and QoS tables, and from those the
// desired state of the kernel and the LSAs to originate.
//
// A Planner does no I/O and reads no clock, so the agent and the simulator run
// the same one. It is not safe for concurrent use, but its Views are.
package plan

import (
	"slices"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Config is what a Planner needs to know beyond the database.
type Config struct {
	Routing   route.Config
	TE        te.Settings // its Classes are the ones that we offer to forward for others
	Classes   []te.Class  // the ones that we install routes for
	Import    route.Filter
	Connected []inet.Prefix // the kernel reaches these by itself
	MaxPaths  int           // 0 for no limit
	Table     TableConfig
}

// TableConfig shapes the QoS table that paths are looked up in. Class routes
// ignore it: routers that differed in it could send packets in a loop.
type TableConfig struct {
	MaxHops int            // 0 for no limit
	Period  time.Duration  // between precomputations; 0 follows every change
	Levels  []te.Bandwidth // for quantised lookups, rising
}

// Output is what Advance wants done.
type Output struct {
	Forwarding kernel.Update
	// Malformed lists TE LSAs that could be used only in part.
	Malformed []wire.LSAKey

	Originations   []ospf.Origination
	VirtualPaths   []ospf.VirtualPath
	VirtualChanged bool
	LinkQoS        map[ospf.LinkID]wire.LinkQoS // nil if it is as before
}

// Concerns reports whether the output has anything for the Router.
func (o *Output) Concerns() bool {
	return len(o.Originations) > 0 || o.VirtualChanged || o.LinkQoS != nil
}

// Tell gives the Router its part of the output, with at most so many
// originations, and leaves the rest for the next call.
func (o *Output) Tell(router *ospf.Router, limit int, now time.Time) {
	if o.VirtualChanged {
		router.FollowVirtualPaths(o.VirtualPaths, now)
	}
	if o.LinkQoS != nil {
		router.SetLinkQoS(o.LinkQoS)
	}
	limit = min(limit, len(o.Originations))
	for _, origination := range o.Originations[:limit] {
		router.Originate(origination, now)
	}
	o.Originations, o.VirtualChanged, o.LinkQoS = o.Originations[limit:], false, nil
}

// tedHold spaces the updates of the TED that no SPF has called for.
const tedHold = 50 * time.Millisecond

// Planner keeps the routes of one router.
type Planner struct {
	config     Config
	calculator *route.Calculator
	lsas       te.Database
	advertiser te.Advertiser

	attachments  []ospf.Attachment
	restarting   bool
	advertiseDue bool
	malformed    []wire.LSAKey

	view         *View
	tedStale     bool
	tedOwed      bool // SPF has run since the TED was built
	tedAllowed   time.Time
	tedBuilds    uint64
	tableStale   bool
	precomputed  time.Time
	retired      []te.Class // classes whose routes have yet to be withdrawn
	connected    map[inet.Prefix]struct{}
	discards     []inet.Prefix
	readmissions []inet.Prefix // whose admission to the kernel may have changed
	regroup      bool          // every exit's next hops may have changed
}

// New returns a Planner that knows no LSA yet.
func New(config Config, now time.Time) *Planner {
	p := &Planner{calculator: route.New(config.Routing, now), view: &View{}}
	p.Configure(config, now)
	return p
}

// Configure changes the configuration. The Router must have had its own first.
func (p *Planner) Configure(config Config, now time.Time) {
	old := p.config
	p.config = config
	p.calculator.Configure(config.Routing, now)
	if !slices.EqualFunc(old.Routing.Areas, config.Routing.Areas, func(a, b route.Area) bool { return a.Area == b.Area }) {
		p.advertiser.Forget()
	}
	p.advertiseDue, p.precomputed = true, time.Time{}
	for _, class := range old.Classes {
		if !slices.ContainsFunc(config.Classes, func(c te.Class) bool { return c.DSCP == class.DSCP }) {
			p.retired = append(p.retired, class)
		}
	}
	p.regroup = p.regroup || old.MaxPaths != config.MaxPaths

	if !slices.Equal(old.Connected, config.Connected) {
		p.connected = make(map[inet.Prefix]struct{}, len(config.Connected))
		for _, prefix := range config.Connected {
			p.connected[prefix] = struct{}{}
		}
		p.readmissions = append(append(p.readmissions, old.Connected...), config.Connected...)
	}
	if !slices.Equal(old.Import, config.Import) {
		p.readmissions = slices.AppendSeq(p.readmissions, p.calculator.Prefixes())
	}
}

// Apply takes in what the Router has learned.
func (p *Planner) Apply(changes ospf.Changes, now time.Time) {
	p.calculator.Apply(changes, now)
	if changes.Local != nil {
		p.attachments, p.restarting, p.advertiseDue = changes.Local.Attachments, changes.Local.Restarting, true
	}
	p.advertiseDue = p.advertiser.Learn(changes.LSAs) || p.advertiseDue
	if p.lsas.Apply(changes.LSAs, func(name wire.LSAKey, _ error) { p.malformed = append(p.malformed, name) }) {
		p.tedStale = true
	}
}

// Redistribute advertises a route from outside OSPF or, given nil, stops to.
func (p *Planner) Redistribute(prefix inet.Prefix, external *route.External) {
	if external == nil {
		p.calculator.Withdraw(prefix)
	} else {
		p.calculator.Redistribute(prefix, *external)
	}
	p.readmissions = append(p.readmissions, prefix)
}

// Measure takes in how much of a link is in use.
func (p *Planner) Measure(link ospf.LinkID, usage te.Usage) { p.advertiser.Measure(link, usage) }

// Reserve takes in what tunnels hold on a link, by holding priority.
func (p *Planner) Reserve(link ospf.LinkID, held [te.Priorities]te.Bandwidth) {
	p.advertiser.Reserve(link, held)
}

// Advance does the work that is due. Call it after any method that changes the
// Planner, and at the Deadline.
func (p *Planner) Advance(now time.Time) Output {
	update := p.calculator.Advance(now)
	output := Output{
		Originations: update.Originations, VirtualPaths: update.VirtualPaths, VirtualChanged: update.VirtualChanged,
		Malformed: p.malformed,
	}
	p.malformed = nil
	if at, due := p.advertiser.Deadline(); p.advertiseDue || due && !at.After(now) {
		output.Originations = append(output.Originations, p.advertiser.Update(p.config.TE, p.attachments, now)...)
		output.LinkQoS, p.advertiseDue = p.advertiser.LinkQoS(), false
	}
	// Plain routes leave for the kernel at once, and the TED follows in the
	// next call. That call may run SPF again, so it is not put off twice.
	switch settled := !update.RanSPF && !p.calculator.SPFPending(); {
	case p.tedOwed && (update.RanSPF || settled), p.tedStale && settled && !now.Before(p.tedAllowed):
		p.view, p.tableStale = p.buildView(), true
		p.tedStale, p.tedOwed, p.tedAllowed = false, false, now.Add(tedHold)
		p.regroup = p.regroup || len(p.config.Classes) > 0
	case update.RanSPF:
		p.tedStale, p.tedOwed, p.tedAllowed = true, true, now
	}
	if p.tableStale && !now.Before(p.precomputed.Add(p.config.Table.Period)) {
		p.view, p.tableStale, p.precomputed = p.precompute(), false, now
	}
	output.Forwarding = p.forwarding(update)
	return output
}

// Deadline returns when Advance next has work, or zero if it has none.
func (p *Planner) Deadline(now time.Time) time.Time {
	deadline := p.calculator.Deadline()
	consider := func(at time.Time, due bool) {
		if at = now.Add(max(at.Sub(now), 0)); due && (deadline.IsZero() || at.Before(deadline)) {
			deadline = at
		}
	}
	consider(p.tedAllowed, p.tedStale && !p.calculator.SPFPending())
	consider(p.precomputed.Add(p.config.Table.Period), p.tableStale)
	consider(p.advertiser.Deadline())
	return deadline
}

// Settled reports whether the Router's adjacencies are not being restored, and
// Advance has given all that follows from the changes so far.
func (p *Planner) Settled() bool {
	return !p.restarting && !p.advertiseDue && !p.tedStale && !p.calculator.SPFPending()
}

// View returns the latest TEDs and QoS tables.
func (p *Planner) View() *View { return p.view }

// Calculator gives access to the plain routes, for reading only.
func (p *Planner) Calculator() *route.Calculator { return p.calculator }
