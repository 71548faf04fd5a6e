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
}

// Output is what Advance wants done.
type Output struct {
	Forwarding kernel.Update
	// Malformed lists TE LSAs that could be used only in part.
	Malformed []wire.LSAKey

	Originations   []ospf.Origination
	VirtualPaths   []ospf.VirtualPath
	VirtualChanged bool
}

// tedHold spaces the rebuilds of the TED that no SPF has called for.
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
	p.advertiseDue = true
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

// Advance does the work that is due. Call it after any method that changes the
// Planner, and at the Deadline.
func (p *Planner) Advance(now time.Time) Output {
	update := p.calculator.Advance(now)
	output := Output{
		Originations: update.Originations, VirtualPaths: update.VirtualPaths, VirtualChanged: update.VirtualChanged,
		Malformed: p.malformed,
	}
	p.malformed = nil
	if p.advertiseDue {
		p.advertiseDue = false
		output.Originations = append(output.Originations, p.advertiser.Update(p.config.TE, p.attachments)...)
	}
	// Plain routes leave for the kernel at once, and the TED follows in the
	// next call. That call may run SPF again, so it is not put off twice.
	switch settled := !update.RanSPF && !p.calculator.SPFPending(); {
	case p.tedOwed && (update.RanSPF || settled), p.tedStale && settled && !now.Before(p.tedAllowed):
		p.view = p.buildView()
		p.tedStale, p.tedOwed, p.tedAllowed, p.regroup = false, false, now.Add(tedHold), true
	case update.RanSPF:
		p.tedStale, p.tedOwed, p.tedAllowed = true, true, now
	}
	output.Forwarding = p.forwarding(update)
	return output
}

// Deadline returns when Advance next has work, or zero if it has none.
func (p *Planner) Deadline(now time.Time) time.Time {
	deadline := p.calculator.Deadline()
	if !p.tedStale || p.calculator.SPFPending() {
		return deadline
	}
	if due := now.Add(max(p.tedAllowed.Sub(now), 0)); deadline.IsZero() || due.Before(deadline) {
		return due
	}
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
