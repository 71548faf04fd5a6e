package route

import (
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// translatorStabilityInterval is how long a translator that has lost the election goes on
// translating. The new translator's LSAs are then flooded before ours are flushed (RFC 3101
// appendix D).
const translatorStabilityInterval = 40 * time.Second

// Translates reports whether we currently translate an NSSA's Type-7 LSAs into AS-external-LSAs.
func (c *Calculator) Translates(area wire.AreaID) bool {
	_, translating := c.originator.translating[area]
	return translating
}

// electTranslators decides for which NSSAs we translate, and runs the stability interval in those
// where we have lost the election.
func (c *Calculator) electTranslators(now time.Time) {
	o := &c.originator
	o.translatorExpiry = time.Time{}

	for _, topo := range c.areas {
		area := c.areaConfig(topo.area)
		eligible := c.local.Border && area.Type == ospf.NSSA && !area.NeverTranslates
		switch {
		case !eligible:
			delete(o.translating, area.ID)
		case c.winsTranslatorElection(area):
			o.translating[area.ID] = time.Time{}
		default:
			o.runStabilityInterval(area.ID, now)
		}
	}
}

// winsTranslatorElection reports whether we are the translator of an NSSA (RFC 3101 3.1). We lose
// to another of its ABRs that has a higher router ID, or that always translates and so sets the
// Nt-bit.
func (c *Calculator) winsTranslatorElection(area Area) bool {
	if area.AlwaysTranslates {
		return true
	}

	t := c.treeOf(area.ID)
	for _, abr := range t.routersWithFlag(wire.RouterBorder) {
		// Only an ABR that is reachable as an ASBR outside the NSSA takes part. Nobody could use the
		// translations of another. FRR is no ASBR if it never translates.
		if c.pathToASBR(abr).Kind == Unreachable {
			continue
		}
		if abr > c.config.ID || t.router(abr).flags&wire.RouterTranslator != 0 {
			return false
		}
	}
	return true
}

// runStabilityInterval handles an NSSA whose election we do not win. If we have been translating
// for it, the stability interval starts, continues or ends.
func (o *originator) runStabilityInterval(area wire.AreaID, now time.Time) {
	end, translating := o.translating[area]
	if !translating {
		return
	}
	if end.IsZero() { // we have just lost the election
		end = now.Add(translatorStabilityInterval)
	}

	// Without translated LSAs there is nothing to keep stable.
	if len(o.translated) == 0 || !now.Before(end) {
		delete(o.translating, area)
		return
	}

	o.translating[area] = end
	if o.translatorExpiry.IsZero() || end.Before(o.translatorExpiry) {
		o.translatorExpiry = end
	}
}
