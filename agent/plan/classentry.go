package plan

import (
	"cmp"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// classEntry is the route of a class to an exit, as it was last given to the kernel.
type classEntry struct {
	ClassRoute
	exit    route.Exit
	area    wire.AreaID      // of the next hops
	steered segments.Steered // where the Lists come from; may be zero

	hopByHop       []route.NextHop // those of the hop-by-hop route, even while a list stands in for it
	temporaryUntil time.Time
}

// updateClassEntry computes a route but for its backup, which stays if the next hops do.
func (p *Planner) updateClassEntry(entry *classEntry, class te.Class, now time.Time) {
	hopByHop, ted := p.hopByHopRoute(entry.exit, class)
	if !slices.Equal(hopByHop.NextHops, entry.hopByHop) && p.mayStandIn() {
		entry.temporaryUntil = now.Add(p.config.SR.MicroloopDelay)
		p.classes.endDelayBy(entry.temporaryUntil)
	}
	entry.hopByHop = hopByHop.NextHops

	earlier := entry.ClassRoute
	converging := now.Before(entry.temporaryUntil)
	if ted == nil {
		p.steerClass(entry, class)
		if converging && entry.Reason != "" {
			p.tunnelAlongIGP(entry)
		}
	} else if !converging || !p.standIn(entry, class) {
		entry.ClassRoute = hopByHop
		entry.area = ted.Area
		entry.steered = segments.Steered{}
	}

	// If our link is lost and the TED does not know yet, the kernel is using the backup already.
	onBackup := len(entry.NextHops) == 0 && entry.Hops > 0 && !earlier.Backup.IsZero()
	if onBackup {
		entry.useTemporarily(earlier.Backup)
	}
	if onBackup || slices.Equal(entry.NextHops, earlier.NextHops) {
		entry.Backup = earlier.Backup
		entry.Protects = earlier.Protects
	}
}

// mayStandIn reports whether a list is to stand in for a hop-by-hop route that has changed. Routers change
// theirs at different times, and could meanwhile send each other's packets back.
//
// Routers that measure their links would count the list's packets as load, and that could move the route again.
func (p *Planner) mayStandIn() bool {
	return p.config.SR.MicroloopDelay > 0 && !p.history.ignoresChanges && !p.classes.othersMeasure
}

// standIn gives an entry lists in place of its hop-by-hop route, if any have the bandwidth.
func (p *Planner) standIn(entry *classEntry, class te.Class) bool {
	p.steerClass(entry, class)
	entry.Temporary = true
	return len(entry.NextHops) > 0
}

// tunnelAlongIGP keeps packets from the routers that may still have a hop-by-hop route through us.
func (p *Planner) tunnelAlongIGP(entry *classEntry) {
	area := entry.exit.Area
	if p.sr.areas[area] == nil {
		return
	}
	if list, found := p.transitionIn(area).List(p.tunnelDestination(entry.exit, area)); found {
		entry.useTemporarily(list)
		entry.area = area
	}
}

func (e *classEntry) useTemporarily(list sr.List) {
	e.ClassRoute = ClassRoute{
		NextHops:  []route.NextHop{list.Hop},
		Weights:   []kernel.Weight{1},
		Lists:     []sr.List{list},
		Temporary: true,
	}
}

// classBackupsAreDue is false until the classes have their routes, and the IGP routes their backups.
func (p *Planner) classBackupsAreDue() bool {
	isBusy := p.classes.outdated || p.tedSchedule.state == tedSPFRan || p.backups.owed
	return len(p.classes.unrepaired) > 0 && !isBusy
}

// repairClasses computes the backups that are due, and returns the groups in which they have changed.
func (p *Planner) repairClasses() []kernel.Group {
	var groups []kernel.Group
	for key := range p.classes.unrepaired {
		entry := p.classes.entries[key]
		var backup segments.Backup
		if repairs := p.repairsIn(entry.area); repairs != nil {
			backup = repairs.Backup(p.tunnelDestination(entry.exit, entry.area), p.usableHops(entry.NextHops))
		}

		changed := !backup.Equal(entry.Backup)
		entry.Backup = backup.List
		entry.Protects = backup.Protects
		if changed {
			groups = append(groups, p.groupOfEntry(key, entry))
		}
	}
	clear(p.classes.unrepaired)

	slices.SortFunc(groups, func(a, b kernel.Group) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Class, b.Class))
	})
	return groups
}

// tunnelDestination is for the lists of a class that follow the IGP's costs, whatever the bandwidth.
func (p *Planner) tunnelDestination(exit route.Exit, area wire.AreaID) segments.Destination {
	to := segments.Destination{Tunnel: true}
	if exit.Kind != route.IntraArea {
		to.Egresses = slices.Concat(p.tunnelEnds(exit, p.sr.areas[area].network)...)
	} else if ted := p.view.tedOf(area); ted != nil {
		for _, stub := range ted.StubsOf(exit.Prefix) {
			to.Egresses = append(to.Egresses, route.Egress{Router: te.RouterID(ted.Nodes[stub.Router].ID)})
		}
	}
	return to
}
