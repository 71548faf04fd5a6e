package route

import (
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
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
		// Only an ABR that is also reachable outside the NSSA takes part.
		reachable := c.pathToASBR(abr).Kind != Unreachable || c.Reaches(wire.Backbone, abr)
		if !reachable {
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

// translateNSSARoutes works out the AS-external-LSAs for the routes of the NSSAs that we translate
// for (RFC 3101 3.2). originateExternals then originates those that have changed.
func (c *Calculator) translateNSSARoutes() {
	o := &c.originator
	if len(o.translating) == 0 && len(o.translated) == 0 {
		return
	}

	translated := make(map[inet.Prefix]advertisement)
	o.externalDiscards = nil
	for prefix := range c.table.advertisable {
		c.translateRoute(prefix, translated)
	}
	slices.SortFunc(o.externalDiscards, inet.Prefix.Compare)

	for prefix, adv := range translated {
		if old, existed := o.translated[prefix]; !existed || old != adv {
			o.changedExternals = append(o.changedExternals, prefix)
		}
	}
	for prefix := range o.translated {
		if _, remains := translated[prefix]; !remains {
			o.changedExternals = append(o.changedExternals, prefix)
		}
	}
	o.translated = translated
}

// translateRoute adds the route to a prefix to translated, either by itself or as part of an
// address range, if it is an NSSA route that we must translate.
func (c *Calculator) translateRoute(prefix inet.Prefix, translated map[inet.Prefix]advertisement) {
	dest := c.table.destinations[prefix]
	entry := c.table.exits[dest.exit]
	if entry.Kind != External1 && entry.Kind != External2 {
		return
	}

	// RFC 3101 3.2 (1): the selected LSA must be an NSSA-LSA with the P-bit and a forwarding address.
	selected := entry.selected
	if !selected.propagate || selected.address == 0 || !c.Translates(selected.area) {
		return
	}

	r, covered := mostSpecificRange(c.areaConfig(selected.area).ExternalRanges, prefix)
	if !covered {
		// (2) The AS-external-LSA copies the NSSA-LSA.
		adv := advertisement{
			metric:     selected.metric + dest.baseMetric,
			type2:      selected.type2,
			forwarding: selected.address,
			tag:        selected.tag,
		}
		if c.areaConfig(selected.area).SuppressForwardingAddress {
			adv = withoutForwardingAddress(adv, entry.plus(dest.baseMetric))
		}
		translated[prefix] = adv
		return
	}
	if r.Hidden {
		return
	}

	// (3) One AS-external-LSA covers the range.
	translated[r.Prefix] = aggregate(translated[r.Prefix], r, entry.plus(dest.baseMetric))
	c.addExternalDiscard(r.Prefix, selected.area)
}

// withoutForwardingAddress makes a translation lead to us. Other routers then count only their cost
// to us, so a type 1 metric must include the rest of the path.
func withoutForwardingAddress(adv advertisement, path Path) advertisement {
	adv.forwarding = 0
	if !adv.type2 {
		adv.metric = min(path.Cost, maxReachableMetric)
	}
	return adv
}

// addExternalDiscard records the discard route for an active address range of an NSSA. There is
// none if it would replace an internal route, or one of that NSSA's routes, to exactly the range's
// prefix.
func (c *Calculator) addExternalDiscard(prefix inet.Prefix, nssa wire.AreaID) {
	existing := c.table.pathTo(prefix)
	throughNSSA := existing.Kind != Unreachable && existing.Area == nssa
	if existing.Kind.Internal() || throughNSSA {
		return
	}

	o := &c.originator
	if !slices.Contains(o.externalDiscards, prefix) {
		o.externalDiscards = append(o.externalDiscards, prefix)
	}
}

// aggregate returns a range's advertisement with one more route included (RFC 3101 3.2 (3)). If any
// route is of type 2, so is the range, and its metric is the highest type 2 cost plus one.
// Otherwise it is of type 1, with the highest cost. A configured cost overrides the metric.
func aggregate(adv advertisement, r Range, path Path) advertisement {
	switch {
	case path.Kind == External2 && !adv.type2: // the first type 2 route
		adv = advertisement{type2: true, metric: path.Type2Cost + 1}
	case path.Kind == External2:
		adv.metric = max(adv.metric, path.Type2Cost+1)
	case !adv.type2:
		adv.metric = max(adv.metric, path.Cost)
	}

	if r.Cost != 0 {
		adv.metric = r.Cost
	}
	adv.metric = min(adv.metric, maxReachableMetric)
	return adv
}
