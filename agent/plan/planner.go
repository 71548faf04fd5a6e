package plan

import (
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Planner keeps the routes, TEDs and QoS tables of one router.
type Planner struct {
	config     Config
	calculator *route.Calculator // SPF and the routing table
	restarting bool              // a graceful restart is still restoring adjacencies

	// Our own TE LSAs.
	advertiser  te.Advertiser
	attachments []ospf.Attachment
	originateTE bool // their inputs have changed, so the next Advance updates them

	// All routers' TE LSAs, and what is computed from them.
	teDatabase       te.Database
	malformed        []wire.LSAKey // for the next Output
	malformedReasons []error
	view             *View
	tedSchedule      tedSchedule
	tableSchedule    tableSchedule
	tedBuilds        uint64

	// The kernel's routes.
	connected map[inet.Prefix]struct{} // Config.Connected as a set
	unrouted  map[inet.Prefix]struct{} // see SetUnrouted
	discards  []inet.Prefix            // our address ranges, which have discard routes; sorted
	unsent    unsentChanges
	// sentImports has the decisions that the kernel was given, where they depend on the path and are
	// not the default.
	sentImports map[inet.Prefix]importDecision
	tags        routeTags
	watch       routeWatch

	// Segment routing, and the local delay.
	sr            segmentRouting
	exits         exitTable
	history       history
	backups       backupSchedule
	adjacencies   []adjacencyState // sorted by label
	labelsChanged bool             // the label routes may differ from those of the last Output

	classes    classTable
	classRates map[ospf.LinkID]te.Bandwidth // what we send in all classes, as measured

	redistribution
}

// New returns a Planner that knows no LSA yet.
func New(config Config, now time.Time) *Planner {
	p := &Planner{
		calculator:     route.New(config.Routing, now),
		view:           &View{},
		sentImports:    make(map[inet.Prefix]importDecision),
		tags:           make(routeTags),
		classRates:     make(map[ospf.LinkID]te.Bandwidth),
		redistribution: newRedistribution(),
	}
	p.Configure(config, now)
	return p
}

// Apply takes in the Router's changed LSAs and attachments.
func (p *Planner) Apply(changes ospf.Changes, now time.Time) {
	p.calculator.Apply(changes, now)
	p.tags.apply(changes.LSAs)
	if p.watchesRoutes() {
		p.watch.noteLSAs(changes.LSAs)
	}

	if changes.Local != nil {
		p.attachments = changes.Local.Attachments
		p.restarting = changes.Local.Restarting
		p.originateTE = true
	}

	// A neighbor's link-local TE LSA has its ID for an unnumbered link, which our Link TLV repeats.
	learnedRemoteID := p.advertiser.Learn(changes.LSAs)
	if learnedRemoteID {
		p.originateTE = true
	}

	affectsTEDs := p.teDatabase.Apply(changes.LSAs, p.noteMalformed)
	if affectsTEDs {
		p.tedSchedule.lsasChanged()
	}
	p.applySIDs(changes.LSAs)
}

func (p *Planner) noteMalformed(key wire.LSAKey, reason error) {
	p.malformed = append(p.malformed, key)
	p.malformedReasons = append(p.malformedReasons, reason)
}

// Measure takes in the measured load of a link.
func (p *Planner) Measure(link ospf.LinkID, usage te.Usage) {
	p.advertiser.Measure(link, usage)
	p.classRates[link] = usage.Total - min(usage.Unsteered, usage.Total)
}

// Reserve takes in the bandwidth that tunnels have reserved on a link, by holding priority.
func (p *Planner) Reserve(link ospf.LinkID, held [te.Priorities]te.Bandwidth) {
	p.advertiser.Reserve(link, held)
}

// Advance does the work that is due. Call it after any method that changes the Planner, and at
// the Deadline.
func (p *Planner) Advance(now time.Time) Output {
	p.advertiseSummaries()
	p.isolateSIDs()
	update := p.calculator.Advance(now)
	p.originationDue = false
	p.followRoutes(&update, now)

	output := Output{
		Malformed:        p.malformed,
		MalformedReasons: p.malformedReasons,
		Originations:     update.Originations,
		VirtualPaths:     update.VirtualPaths,
		VirtualChanged:   update.VirtualChanged,
	}
	p.malformed = nil
	p.malformedReasons = nil

	p.advanceSR(&update, &output, now)
	p.advanceOwnLSAs(&output, now)
	p.advanceTEDs(update.RanSPF, now)
	p.advanceTables(now)
	output.Forwarding = p.kernelUpdate(&update, now)
	output.Labels = p.changedLabels()
	p.followConvergence()
	return output
}

// advanceOwnLSAs adds our changed TE LSAs to the output, if our links or settings have changed or
// a bandwidth trigger has fired.
func (p *Planner) advanceOwnLSAs(output *Output, now time.Time) {
	at, scheduled := p.advertiser.Deadline()
	triggered := scheduled && !now.Before(at)
	if !p.originateTE && !triggered {
		return
	}

	originations := p.advertiser.Update(p.teSettings(), p.attachments, now)
	if p.restarting {
		// The Router would flood them as soon as its adjacencies are back, which can be before we have
		// seen whether the last run has left a global block to withdraw.
		p.advertiser.Forget()
	} else {
		output.Originations = append(output.Originations, originations...)
	}
	output.LinkQoS = p.advertiser.LinkQoS()
	p.originateTE = false
}

// advanceTEDs publishes a View with new TEDs if that is due. See tedState for when it is.
func (p *Planner) advanceTEDs(ranSPF bool, now time.Time) {
	if !p.tedSchedule.isDue(ranSPF, p.calculator.SPFPending(), now) {
		if ranSPF {
			p.tedSchedule.spfRan(now)
		}
		return
	}

	p.view = p.viewWithNewTEDs()
	p.tedSchedule.updated(now)
	p.tableSchedule.tedsUpdated()
	p.followSRLGs(now)
	if len(p.config.Classes) > 0 {
		// Class routes depend on the TEDs, so those of any exit may have changed.
		p.unsent.allGroups = true
	}
}

// advanceTables publishes a View with new QoS tables if that is due.
func (p *Planner) advanceTables(now time.Time) {
	if at, scheduled := p.tableSchedule.deadline(p.config.Table.Period); scheduled && !now.Before(at) {
		p.view = p.viewWithNewTables()
		p.tableSchedule.computed(now)
	}
}

// Deadline returns when Advance next has work, or zero if it has none.
func (p *Planner) Deadline(now time.Time) time.Time {
	deadline := p.calculator.Deadline()
	include := func(at time.Time, scheduled bool) {
		// A timer that has never been set is at the zero time, which would read as "no work".
		if at.Before(now) {
			at = now
		}
		if scheduled && (deadline.IsZero() || at.Before(deadline)) {
			deadline = at
		}
	}
	include(p.tedSchedule.deadline(p.calculator.SPFPending()))
	include(p.tableSchedule.deadline(p.config.Table.Period))
	include(p.advertiser.Deadline())
	include(now, p.originationDue)
	include(p.newRoutes.deadline())
	include(p.domainDeadline())
	include(p.withdrawalDeadline())
	include(now, p.sr.isolationDue)
	include(p.backupDeadline())
	include(p.history.deadline())
	include(p.classDeadline())
	include(p.adjacencyDeadline())
	for _, end := range p.tieBreaks {
		include(end, true)
	}
	return deadline
}

// Settled reports whether the Planner has converged: Advance has returned all routes and LSAs that
// follow from the changes so far, and no graceful restart is still restoring adjacencies.
func (p *Planner) Settled() bool {
	originated := !p.originateTE && !p.originationDue
	_, sidsPending := p.domainDeadline()
	labelled := !sidsPending && !p.sr.isolationDue && !p.sr.originationDue && !p.backups.owed
	routed := !p.calculator.SPFPending() && p.tedSchedule.state == tedCurrent && !p.classes.steering.outdated
	return originated && labelled && routed && !p.restarting
}

// View returns the latest TEDs and QoS tables.
func (p *Planner) View() *View { return p.view }

// TEDBuilds returns how often the TEDs were built. A refresh of link attributes does not count.
func (p *Planner) TEDBuilds() uint64 { return p.tedBuilds }

// Calculator gives access to the IGP routes, for reading only.
func (p *Planner) Calculator() *route.Calculator { return p.calculator }
