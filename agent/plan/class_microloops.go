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

// beginClassDelay does nothing if other routers measure their links. They would count the list's packets as
// load, and that could move the route again.
func (p *Planner) beginClassDelay(entry *classEntry, now time.Time) {
	if p.config.SR.MicroloopDelay == 0 || p.history.ignoresChanges || p.classes.othersMeasure {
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

// tunnelAlongIGP keeps packets from the routers that may still have a hop-by-hop route through us.
func (p *Planner) tunnelAlongIGP(entry *classEntry) {
	area := entry.exit.Area
	if p.sr.areas[area] == nil {
		return
	}
	if detour, found := p.transitionIn(area).Detour(p.tunnelDestination(entry.exit, area)); found {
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
