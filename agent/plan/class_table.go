package plan

import (
	"iter"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// A class takes its hop-by-hop route if it has one, and otherwise a segment list to the egress. The two
// cannot loop together. The next router on a hop-by-hop route has one too, so it pushes no list, and no
// router on a list sees the DSCP.

// classTable has the routes of the classes. It is empty without segment routing, since they are then a
// function of the View.
type classTable struct {
	entries  map[classKey]*classEntry
	steering steeringCache

	stale     []route.ExitID // their routes are to be computed again, though their IGP paths have not changed
	takenOver []route.ExitID // see markTakeover
	delayEnd  time.Time      // when the first temporary list ends; zero if there is none

	backupsDue    map[classKey]struct{}
	othersMeasure bool // some other router advertises its measured load
}

type classKey struct {
	exit  route.ExitID
	class te.Class
}

// classEntry is the route of a class to an exit, as it was last given to the kernel.
type classEntry struct {
	ClassRoute
	exit    route.Exit
	area    wire.AreaID      // of the next hops
	steered segments.Steered // where the Lists come from; may be zero

	hopByHop       []route.NextHop // those of the hop-by-hop route, even while a list stands in for it
	temporaryUntil time.Time
}

// entry returns an empty one if the route is new.
func (t *classTable) entry(key classKey) *classEntry {
	if t.entries == nil {
		t.entries = make(map[classKey]*classEntry)
		t.backupsDue = make(map[classKey]struct{})
	}
	if t.entries[key] == nil {
		t.entries[key] = &classEntry{}
	}
	return t.entries[key]
}

func (t *classTable) remove(key classKey) {
	delete(t.entries, key)
	delete(t.backupsDue, key)
}

// keepOnly removes the routes of all other classes.
func (t *classTable) keepOnly(classes []te.Class) {
	for key := range t.entries {
		if !slices.Contains(classes, key.class) {
			t.remove(key)
		}
	}
}

func (t *classTable) markStale(exit route.ExitID) { t.stale = append(t.stale, exit) }

// classDeadline returns when advanceClasses next has work. The zero time stands for now.
func (p *Planner) classDeadline() (at time.Time, scheduled bool) {
	if p.classes.steering.outdated || p.classBackupsAreDue() {
		return time.Time{}, true
	}
	return p.classes.delayEnd, !p.classes.delayEnd.IsZero()
}

// advanceClasses appends the groups of the class routes that may have changed. If there is no group at all,
// it is the turn of their backups.
func (p *Planner) advanceClasses(groups []kernel.Group, update *route.Update, now time.Time) []kernel.Group {
	if !p.config.SR.Enabled || len(p.config.Classes) == 0 {
		p.classes = classTable{}
		return p.appendHopByHopGroups(groups, update)
	}

	for _, id := range update.Gone {
		for _, class := range p.config.Classes {
			p.classes.remove(classKey{exit: id, class: class})
		}
	}
	if p.unsent.allGroups {
		p.classes.steering.outdated = true
		p.classes.othersMeasure = p.view.isMeasuredByOthers(p.config.Routing.ID)
	}
	newSteering := p.classes.steering.advance(update.RanSPF)
	p.followTakeovers(now)
	p.classes.endDelays(now)

	exits := p.takeStaleClassExits(update.Exits)
	if p.unsent.allGroups || newSteering {
		exits = p.calculator.Exits()
	}
	for exit := range exits {
		for _, class := range p.config.Classes {
			groups = append(groups, p.routeClass(exit, class, now))
		}
	}

	if len(groups) == 0 && p.classBackupsAreDue() {
		return p.computeClassBackups()
	}
	return groups
}

// appendHopByHopGroups is advanceClasses without segment routing.
func (p *Planner) appendHopByHopGroups(groups []kernel.Group, update *route.Update) []kernel.Group {
	exits := slices.Values(update.Exits)
	if p.unsent.allGroups {
		exits = p.calculator.Exits()
	}
	for _, class := range p.config.Classes {
		for exit := range exits {
			groups = append(groups, p.hopByHopGroup(exit, class))
		}
	}
	return groups
}

func (p *Planner) hopByHopGroup(exit route.Exit, class te.Class) kernel.Group {
	hopByHop, _ := p.hopByHopRoute(exit, class)
	return p.classGroup(exit.ID, class, &hopByHop)
}

// takeStaleClassExits returns the stale exits, together with those whose path has changed.
func (p *Planner) takeStaleClassExits(withNewPath []route.Exit) iter.Seq[route.Exit] {
	stale := p.classes.stale
	p.classes.stale = nil
	return slices.Values(p.exits.union(stale, withNewPath))
}

// routeClass computes the route of a class to an exit, and returns its group. The backup comes later.
func (p *Planner) routeClass(exit route.Exit, class te.Class, now time.Time) kernel.Group {
	key := classKey{exit: exit.ID, class: class}
	entry := p.classes.entry(key)
	entry.exit = exit

	earlier := entry.ClassRoute
	p.chooseClassPaths(entry, class, now)
	p.avoidNewRouters(entry, &earlier, now)
	entry.carryOverBackup(&earlier)
	if len(entry.NextHops) > 0 {
		p.classes.backupsDue[key] = struct{}{}
	}
	return p.groupOfEntry(key, entry)
}

// chooseClassPaths gives an entry the first of these that it can have:
//
//	while the network converges  segment lists, the hop-by-hop route, a tunnel along the IGP route
//	otherwise                    the hop-by-hop route, segment lists
func (p *Planner) chooseClassPaths(entry *classEntry, class te.Class, now time.Time) {
	hopByHop, ted := p.hopByHopRoute(entry.exit, class)
	if !slices.Equal(hopByHop.NextHops, entry.hopByHop) {
		p.beginClassDelay(entry, now)
	}
	entry.hopByHop = hopByHop.NextHops
	converging := now.Before(entry.temporaryUntil)

	if hasHopByHop := ted != nil; !hasHopByHop {
		p.steerClass(entry, class)
		if converging && entry.Reason != "" {
			p.tunnelAlongIGP(entry)
		}
		return
	}

	if converging {
		p.steerClass(entry, class)
		if len(entry.NextHops) > 0 {
			entry.Temporary = true
			return
		}
	}
	entry.ClassRoute = hopByHop
	entry.area = ted.Area
	entry.steered = segments.Steered{}
}

// groupOfEntry keeps the labels from the kernel in a dry run.
func (p *Planner) groupOfEntry(key classKey, entry *classEntry) kernel.Group {
	if p.config.SR.DryRun {
		return p.hopByHopGroup(entry.exit, key.class)
	}
	return p.classGroup(key.exit, key.class, &entry.ClassRoute)
}
