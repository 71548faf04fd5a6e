package plan

import (
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// Routers change their hop-by-hop routes at different times, and could meanwhile send each other's packets
// back. So for the microloop delay after such a change, a class takes a list that ends at the egress.

// delaysClasses is false if other routers measure their links. They would count a list's packets as load, and
// that could move the route again.
func (p *Planner) delaysClasses() bool {
	return p.config.SR.MicroloopDelay > 0 && !p.history.ignoresChanges && !p.classes.othersMeasure
}

func (p *Planner) beginClassDelay(entry *classEntry, now time.Time) {
	if !p.delaysClasses() {
		return
	}
	entry.temporaryUntil = now.Add(p.config.SR.MicroloopDelay)
	p.classes.wakeBy(entry.temporaryUntil)
}

func (v *View) isMeasuredByOthers(self te.RouterID) bool {
	return slices.ContainsFunc(v.Areas, func(area Area) bool {
		return segments.IsMeasuredByOthers(area.TED, te.Addr(self))
	})
}

// markTakeover records that an exit has taken in prefixes which had another route.
func (t *classTable) markTakeover(exit route.ExitID) {
	if last := len(t.takenOver) - 1; last < 0 || t.takenOver[last] != exit {
		t.takenOver = append(t.takenOver, exit)
	}
}

// followTakeovers begins the delay for those exits, whose own routes need not have changed.
func (p *Planner) followTakeovers(now time.Time) {
	for _, id := range p.classes.takenOver {
		if p.exits.get(id) == nil {
			continue
		}
		for _, class := range p.config.Classes {
			p.beginClassDelay(p.classes.entry(classKey{exit: id, class: class}), now)
		}
		p.classes.markStale(id)
	}
	p.classes.takenOver = nil
}

func (t *classTable) wakeBy(end time.Time) {
	if t.delayEnd.IsZero() || end.Before(t.delayEnd) {
		t.delayEnd = end
	}
}

// endDelays marks the exits whose temporary lists have had their time.
func (t *classTable) endDelays(now time.Time) {
	if t.delayEnd.IsZero() || now.Before(t.delayEnd) {
		return
	}
	t.delayEnd = time.Time{}
	for key, entry := range t.entries {
		if now.Before(entry.temporaryUntil) {
			t.wakeBy(entry.temporaryUntil)
		} else if entry.Temporary {
			t.markStale(key.exit)
		}
	}
}

// avoidNewRouters puts off lists with the node SID of a router that has only just appeared, if the destination
// was reachable without it. Until its Adj-SIDs have come, other routers cannot keep that label from microloops.
func (p *Planner) avoidNewRouters(entry *classEntry, earlier *ClassRoute, now time.Time) {
	if len(entry.Lists) == 0 || !p.delaysClasses() {
		return
	}
	changes := p.recentChanges(entry.area)
	isNew := func(s sr.Segment) bool { return s.Kind == sr.NodeSegment && changes.IsNewRouter(s.Router) }
	namesNewRouter := func(list sr.List) bool { return slices.ContainsFunc(list.Segments, isNew) }
	if !slices.ContainsFunc(entry.Lists, namesNewRouter) {
		return
	}
	isOld := func(e route.Egress) bool { return !changes.IsNewRouter(e.Router) }
	if !slices.ContainsFunc(p.calculator.Egresses(entry.exit.ID).Routers, isOld) {
		return
	}

	isUnfit := func(list sr.List) bool { return namesNewRouter(list) || p.sr.areas[entry.area].network.IsStale(list) }
	if len(earlier.Lists) > 0 && !slices.ContainsFunc(earlier.Lists, isUnfit) {
		entry.ClassRoute = *earlier
		entry.Temporary = true
	} else {
		p.tunnelAlongIGP(entry)
	}
	p.beginClassDelay(entry, now)
}

// tunnelAlongIGP keeps packets from the routers that may still have a hop-by-hop route through us.
func (p *Planner) tunnelAlongIGP(entry *classEntry) {
	area := entry.exit.Area
	if p.sr.areas[area] == nil {
		return
	}
	transition := p.transitionIn(area)
	detour, found := transition.Detour(p.tunnelDestination(entry.exit, area))
	if !found { // the nearest egress may be too new for a list, so take any that the IGP route would
		egresses := p.calculator.Egresses(entry.exit.ID)
		detour, found = transition.Detour(segments.Destination{Egresses: egresses.Routers, Tunnel: true})
	}
	if found {
		entry.useTemporarily(detour.List)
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
