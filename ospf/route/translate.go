package route

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// translatedRoute is the AS-external-LSA for an NSSA route or for a range of them.
type translatedRoute struct {
	advertisement
	cost wire.Metric // of a type 1 route, from us
}

// isPreferredTo reports whether the route is better than one that we redistribute ourselves (RFC
// 3101 3.2 (2)).
func (t translatedRoute) isPreferredTo(own advertisement) bool {
	switch {
	case t.type2 != own.type2:
		return own.type2
	case t.type2:
		return t.metric < own.metric
	default:
		return t.cost < own.metric
	}
}

// translator is the state of one pass over the NSSA routes (RFC 3101 3.2).
type translator struct {
	*Calculator
	routes map[inet.Prefix]translatedRoute
	ranges map[inet.Prefix]activeRange
	// kept caches keepsForwardingAddress, since few addresses serve many routes.
	kept map[areaAddress]bool
}

type areaAddress struct {
	area    wire.AreaID
	address inet.Addr
}

// activeRange is an address range that covers a translatable route. Several NSSAs may have it.
type activeRange struct {
	advertisement             // aggregated from its routes
	cost          wire.Metric // the highest that is configured, or zero
}

// translateNSSARoutes works out the AS-external-LSAs for the routes of the NSSAs that we translate
// for (RFC 3101 3.2). originateExternals then originates those that have changed.
func (c *Calculator) translateNSSARoutes() {
	o := &c.originator
	if len(o.translating) == 0 && len(o.translated) == 0 {
		return
	}

	t := translator{
		Calculator: c,
		routes:     make(map[inet.Prefix]translatedRoute),
		ranges:     make(map[inet.Prefix]activeRange),
		kept:       make(map[areaAddress]bool),
	}
	for prefix := range c.table.advertisable {
		t.translateRoute(prefix)
	}
	o.externalDiscards = nil
	for prefix, r := range t.ranges {
		t.translateRange(prefix, r)
	}
	slices.SortFunc(o.externalDiscards, inet.Prefix.Compare)

	for prefix, route := range t.routes {
		if old, existed := o.translated[prefix]; !existed || old != route {
			o.changedExternals = append(o.changedExternals, prefix)
		}
	}
	for prefix := range o.translated {
		if _, remains := t.routes[prefix]; !remains {
			o.changedExternals = append(o.changedExternals, prefix)
		}
	}
	o.translated = t.routes
}

// selectedNSSARoute returns the NSSA-LSA that gives our route to a prefix, with its metric as
// advertised. It reports false if the route is of another kind.
func (c *Calculator) selectedNSSARoute(prefix inet.Prefix) (candidate, bool) {
	dest, known := c.table.destinations[prefix]
	if !known {
		return candidate{}, false
	}
	entry := c.table.exits[dest.exit]
	selected := entry.selected
	selected.metric += dest.baseMetric
	isExternal := entry.Kind == External1 || entry.Kind == External2
	return selected, isExternal && selected.source == fromNSSA
}

// translateRoute translates the route to a prefix, either by itself or as part of an address range,
// if it is an NSSA route that we must translate.
func (t *translator) translateRoute(prefix inet.Prefix) {
	// (1) The selected LSA must be an NSSA-LSA with the P-bit and a forwarding address.
	selected, isNSSARoute := t.selectedNSSARoute(prefix)
	if !isNSSARoute || !selected.propagate || selected.address == 0 || !t.Translates(selected.area) {
		return
	}
	r, covered := mostSpecificRange(t.areaConfig(selected.area).ExternalRanges, prefix)
	if r.Hidden {
		return
	}

	// (3) One AS-external-LSA covers a range.
	path := t.table.pathTo(prefix)
	if covered {
		active := t.ranges[r.Prefix]
		active.advertisement = aggregate(active.advertisement, path)
		active.cost = max(active.cost, r.Cost)
		t.ranges[r.Prefix] = active
		return
	}

	// (2) Otherwise the AS-external-LSA copies the NSSA-LSA.
	route := translatedRoute{advertisement: advertisement{
		metric:     selected.metric,
		type2:      selected.type2,
		forwarding: selected.address,
		tag:        selected.tag,
	}}
	if !selected.type2 {
		route.cost = min(path.Cost, maxReachableMetric)
	}
	switch {
	case !t.keepsAddressOf(selected):
		// The packets then come to us. Other routers count only their cost to us, so a type 1 metric
		// must include the rest of the path.
		route.forwarding = 0
		route.metric = max(route.metric, route.cost)
	case t.isTranslatedByAnother(prefix, selected):
		return
	}
	t.routes[prefix] = route
}

// keepsForwardingAddress reports whether our translations of an NSSA's routes have this forwarding
// address. It must lead into the NSSA from outside.
func (c *Calculator) keepsForwardingAddress(nssa wire.AreaID, address inet.Addr) bool {
	return !c.areaConfig(nssa).SuppressForwardingAddress && c.leadsIntoArea(nssa, address)
}

func (t *translator) keepsAddressOf(cand candidate) bool {
	key := areaAddress{area: cand.area, address: cand.address}
	kept, cached := t.kept[key]
	if !cached {
		kept = t.keepsForwardingAddress(cand.area, cand.address)
		t.kept[key] = kept
	}
	return kept
}

// isTranslatedByAnother reports whether a translator with a higher router ID has originated a
// functionally equivalent AS-external-LSA (RFC 3101 3.2 (2)). During the stability interval our
// LSAs stay all the same, since its purpose is to outlast a new translator that flaps.
func (t *translator) isTranslatedByAnother(prefix inet.Prefix, selected candidate) bool {
	if deposed := !t.originator.translating[selected.area].IsZero(); deposed {
		return false
	}
	return slices.ContainsFunc(t.table.candidatesOf(prefix), func(cand candidate) bool {
		equivalent := cand.source == fromExternal && cand.address == selected.address &&
			cand.type2 == selected.type2 && cand.metric == selected.metric
		return equivalent && cand.router > t.config.ID &&
			t.isABROf(selected.area, cand.router) && t.Reaches(wire.Backbone, cand.router)
	})
}

// translateRange adds the AS-external-LSA of an active range, and its discard route. It runs after
// all routes are translated, because another NSSA may have a route to exactly the range's prefix.
// That route then counts as part of the range.
func (t *translator) translateRange(prefix inet.Prefix, r activeRange) {
	existing := t.table.pathTo(prefix)
	if _, isTranslated := t.routes[prefix]; isTranslated {
		r.advertisement = aggregate(r.advertisement, existing)
	}
	r.metric = min(cmp.Or(r.cost, r.metric), maxReachableMetric)
	t.routes[prefix] = translatedRoute{advertisement: r.advertisement, cost: r.metric}

	// The discard route must not replace an internal route or an NSSA route to the same prefix.
	if _, isNSSARoute := t.selectedNSSARoute(prefix); !isNSSARoute && !existing.Kind.Internal() {
		t.originator.externalDiscards = append(t.originator.externalDiscards, prefix)
	}
}

// aggregate returns a range's advertisement with one more route included (RFC 3101 3.2 (3)). If any
// route is of type 2, so is the range, and its metric is the highest type 2 cost plus one.
// Otherwise it is of type 1, with the highest cost.
func aggregate(adv advertisement, path Path) advertisement {
	switch {
	case path.Kind == External2 && !adv.type2: // the first type 2 route
		adv = advertisement{type2: true, metric: path.Type2Cost + 1}
	case path.Kind == External2:
		adv.metric = max(adv.metric, path.Type2Cost+1)
	case !adv.type2:
		adv.metric = max(adv.metric, path.Cost)
	}
	return adv
}
