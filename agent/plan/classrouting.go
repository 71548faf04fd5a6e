package plan

import (
	"iter"
	"maps"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// classRouting is what the routes of classes need to remember with segment routing. Without it they are
// a function of the View.
//
// A class takes its hop-by-hop route if it has one, and otherwise a segment list to the egress. The two
// cannot loop together. The next router on a hop-by-hop route has one too, so it pushes no list, and no
// router on a list sees the DSCP.
type classRouting struct {
	entries   map[classKey]*classEntry
	pinners   map[wire.AreaID]*segments.Pinner
	steerings map[steeringKey]*steering // as far as they have been needed
	// Steering is left to an Advance that runs no SPF, so that the IGP routes reach the kernel first.
	maySteer bool
	outdated bool // the steerings are older than the View

	// egresses has those of each external exit with several. They can change while the exit does not.
	egresses   map[route.ExitID][]route.Egress
	unrepaired map[classKey]struct{} // the entries whose backups are due
	delayEnd   time.Time             // when the first temporary list ends; zero if there is none

	sent          map[ospf.LinkID]te.Bandwidth // the measured rate of the classes
	othersMeasure bool                         // some other router advertises its measured load
}

type classKey struct {
	exit  route.ExitID
	class te.Class
}

type steeringKey struct {
	area      wire.AreaID
	bandwidth te.Bandwidth
}

func (c *classRouting) measure(link ospf.LinkID, usage te.Usage) {
	if c.sent == nil {
		c.sent = make(map[ospf.LinkID]te.Bandwidth)
	}
	c.sent[link] = usage.Total - min(usage.Unsteered, usage.Total)
}

// classRate returns what we send in all classes. It is the sum over all links, since that does not lag
// behind when a route moves to another.
func (p *Planner) classRate() te.Bandwidth {
	var sum te.Bandwidth
	for link, rate := range p.classes.sent {
		if p.config.TE.Links[link].Measured {
			sum += rate
		}
	}
	return sum
}

// classDeadline returns when advanceClasses next has work. The zero time stands for now.
func (p *Planner) classDeadline() (at time.Time, scheduled bool) {
	if p.classes.outdated || p.classBackupsAreDue() {
		return time.Time{}, true
	}
	return p.classes.delayEnd, !p.classes.delayEnd.IsZero()
}

// advanceClasses appends the groups of the class routes that may have changed.
func (p *Planner) advanceClasses(groups []kernel.Group, update *route.Update, now time.Time) []kernel.Group {
	c := &p.classes
	exits := slices.Values(update.Exits)
	if p.unsent.allGroups || (c.outdated && !update.RanSPF) {
		exits = p.calculator.Exits()
	}
	if !p.config.SR.Enabled || len(p.config.Classes) == 0 {
		*c = classRouting{sent: c.sent}
		return p.appendHopByHopGroups(groups, exits)
	}

	if p.unsent.allGroups {
		c.outdated = true
		c.othersMeasure = slices.ContainsFunc(p.view.Areas, func(area Area) bool {
			return segments.IsMeasuredByOthers(area.TED, te.Addr(p.config.Routing.ID))
		})
	}
	c.maySteer = !update.RanSPF
	c.forget(update.Gone, p.config.Classes)

	for exit := range exits {
		groups = p.appendClassGroups(groups, exit, now)
	}
	for _, exit := range p.staleClassExits(now) {
		groups = p.appendClassGroups(groups, exit, now)
	}
	if len(groups) == 0 && p.classBackupsAreDue() {
		return p.repairClasses()
	}
	return groups
}

func (p *Planner) appendHopByHopGroups(groups []kernel.Group, exits iter.Seq[route.Exit]) []kernel.Group {
	for _, class := range p.config.Classes {
		for exit := range exits {
			hopByHop, _ := p.hopByHopRoute(exit, class)
			groups = append(groups, p.classGroup(exit.ID, class, &hopByHop))
		}
	}
	return groups
}

// forget drops the routes of exits and classes that are gone, and outdated steerings if others may replace them.
func (c *classRouting) forget(gone []route.ExitID, classes []te.Class) {
	if c.entries == nil {
		c.entries = make(map[classKey]*classEntry)
		c.pinners = make(map[wire.AreaID]*segments.Pinner)
		c.steerings = make(map[steeringKey]*steering)
		c.egresses = make(map[route.ExitID][]route.Egress)
		c.unrepaired = make(map[classKey]struct{})
	}
	if c.outdated {
		for key := range c.entries {
			if !slices.Contains(classes, key.class) {
				delete(c.entries, key)
				delete(c.unrepaired, key)
			}
		}
	}
	if c.outdated && c.maySteer {
		clear(c.steerings)
		c.outdated = false
	}
	for _, id := range gone {
		delete(c.egresses, id)
		for _, class := range classes {
			delete(c.entries, classKey{exit: id, class: class})
			delete(c.unrepaired, classKey{exit: id, class: class})
		}
	}
}

// staleClassExits returns the exits whose temporary lists have ended, or whose egresses have changed.
func (p *Planner) staleClassExits(now time.Time) []route.Exit {
	c := &p.classes
	stale := make(map[route.ExitID]struct{})
	for id, egresses := range c.egresses {
		if !p.calculator.SPFPending() && !slices.Equal(egresses, p.calculator.Egresses(id).Routers) {
			stale[id] = struct{}{}
		}
	}

	if !c.delayEnd.IsZero() && !now.Before(c.delayEnd) {
		c.delayEnd = time.Time{}
		for key, entry := range c.entries {
			if now.Before(entry.temporaryUntil) {
				c.endDelayBy(entry.temporaryUntil)
			} else if entry.Temporary {
				stale[key.exit] = struct{}{}
			}
		}
	}

	var exits []route.Exit
	for _, id := range slices.Sorted(maps.Keys(stale)) {
		exits = append(exits, p.exits.get(id).exit)
	}
	return exits
}

func (c *classRouting) endDelayBy(end time.Time) {
	if c.delayEnd.IsZero() || end.Before(c.delayEnd) {
		c.delayEnd = end
	}
}

// appendClassGroups computes the routes of an exit in all classes.
func (p *Planner) appendClassGroups(groups []kernel.Group, exit route.Exit, now time.Time) []kernel.Group {
	c := &p.classes
	delete(c.egresses, exit.ID)
	if exit.Kind > route.InterArea && exit.Gate == 0 {
		c.egresses[exit.ID] = p.calculator.Egresses(exit.ID).Routers
	}

	for _, class := range p.config.Classes {
		key := classKey{exit: exit.ID, class: class}
		entry := c.entries[key]
		if entry == nil {
			entry = &classEntry{}
			c.entries[key] = entry
		}
		entry.exit = exit
		p.updateClassEntry(entry, class, now)
		if len(entry.NextHops) > 0 {
			c.unrepaired[key] = struct{}{}
		}
		groups = append(groups, p.groupOfEntry(key, entry))
	}
	return groups
}

// groupOfEntry keeps the labels from the kernel in a dry run.
func (p *Planner) groupOfEntry(key classKey, entry *classEntry) kernel.Group {
	if !p.config.SR.DryRun {
		return p.classGroup(key.exit, key.class, &entry.ClassRoute)
	}
	hopByHop, _ := p.hopByHopRoute(entry.exit, key.class)
	return p.classGroup(key.exit, key.class, &hopByHop)
}
