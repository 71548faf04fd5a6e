package frr

import (
	"net/netip"
	"slices"
)

// areaFilters are the prefixes that may enter and leave an area in summaries.
type areaFilters struct {
	in, out prefixList
}

// writeAreas writes the [[area]] and [[virtual-link]] sections.
func (w *writer) writeAreas() {
	ids := sortedAddresses(w.areas)
	original := make(map[netip.Addr]areaFilters)
	for _, id := range w.attachedAreas() {
		original[id] = areaFilters{in: everyPrefix(), out: everyPrefix()}
	}
	attached := sortedAddresses(original)
	filters := make(map[netip.Addr]*areaFilters)
	for _, id := range ids {
		original[id] = w.resolveAreaFilters(id)
		filters[id] = new(original[id])
	}

	for _, id := range ids {
		for _, prefix := range sortedPrefixes(w.areas[id].ranges) {
			if w.isFull() {
				return
			}
			w.fitFiltersToRange(id, prefix, w.membersThatPass(id, prefix, attached, original), filters)
		}
	}
	for _, id := range ids {
		w.writeArea(id, *filters[id])
	}
	for _, id := range ids {
		for _, peer := range sortedAddresses(w.areas[id].virtualLinks) {
			w.writeVirtualLink(id, peer)
		}
	}
}

// attachedAreas returns the areas that may have an interface, some more than once.
func (w *writer) attachedAreas() []netip.Addr {
	var ids []netip.Addr
	for _, area := range w.networks {
		ids = append(ids, area.value)
	}
	for _, i := range w.interfaces {
		ids = append(ids, i.area.value)
		for _, own := range i.byAddress {
			ids = append(ids, own.area.value)
		}
	}
	for _, a := range w.areas {
		if len(a.virtualLinks) > 0 {
			ids = append(ids, backboneArea)
		}
	}
	return slices.DeleteFunc(ids, func(id netip.Addr) bool { return !id.IsValid() })
}

// resolveAreaFilters combines an area's prefix list and access list for each direction.
func (w *writer) resolveAreaFilters(id netip.Addr) areaFilters {
	names := w.areas[id].filters
	resolve := func(key string) prefixList {
		name := names[key]
		if !name.isSet() {
			return everyPrefix()
		}
		var list prefixList
		var exists bool
		if key == "in" || key == "out" {
			list, exists = w.resolvePrefixList(name.value)
		} else {
			list, exists = w.resolve(w.accessLists[name.value], permitLess)
		}
		if !exists {
			w.warnAt(name.line, "there is no such list, so nothing is filtered, as in FRR; check its name")
			return everyPrefix()
		}
		if id == backboneArea && (key == "out" || key == "export-list") {
			w.warnAt(name.line, "it now also filters other areas' routes that cross the backbone; "+
				"permit those in export, or filter with the other areas' import")
		}
		return list
	}
	return areaFilters{
		in:  w.intersect(resolve("in"), resolve("import-list")),
		out: w.intersect(resolve("out"), resolve("export-list")),
	}
}

// share says how many of a range's possible members pass the filters.
type share int

const (
	noMembers share = iota
	someMembers
	allMembers
)

// membersThatPass says which networks keep a range active in FRR: those that may leave their area,
// and enter any one other.
func (w *writer) membersThatPass(
	id netip.Addr, prefix netip.Prefix, attached []netip.Addr, filters map[netip.Addr]areaFilters,
) share {
	members := within(prefix)
	leaving := w.intersect(prefixList{members}, filters[id].out)
	stopped := everyPrefix() // by every other area
	hasOthers := false
	for _, other := range attached {
		if a := w.areas[other]; other == id || (a != nil && a.kind() != "" && a.settings["summaries"].isSet()) {
			continue
		}
		hasOthers = true
		stopped = w.intersect(stopped, filters[other].in.complement()).limitedTo(members)
	}

	passing := leaving
	if hasOthers {
		passing = w.intersect(leaving, stopped.complement())
	}
	switch {
	case !w.permitsAnyOf(passing, members):
		return noMembers
	case w.permitsAnyOf(passing.complement(), members):
		return someMembers
	default:
		return allMembers
	}
}

// fitFiltersToRange makes up for a difference. FRR filters a range's members and then advertises the
// range everywhere, but ospfte filters the range.
func (w *writer) fitFiltersToRange(
	id netip.Addr, prefix netip.Prefix, passing share, filters map[netip.Addr]*areaFilters,
) {
	s := w.areas[id].ranges[prefix]
	origin := (*s)["prefix"].line
	switch {
	case (*s)["advertise"].isSet():
		return
	case passing == noMembers:
		s.set("advertise", "false", origin)
		return
	case passing == someMembers:
		w.warnAt(origin, "networks that the area filters deny now also keep the range advertised, and count "+
			"towards its cost; give them a range with advertise = false")
	}

	letThrough := func(list *prefixList) {
		if !w.permitsAnyOf(*list, exactly(prefix)) {
			*list = slices.Concat(prefixList{exactly(prefix)}, *list)
		}
	}
	for other, f := range filters {
		if other == id {
			letThrough(&f.out)
		} else {
			letThrough(&f.in)
		}
	}
}

// writeArea writes an [[area]] section with its ranges, unless the area has only defaults.
func (w *writer) writeArea(id netip.Addr, filters areaFilters) {
	a := w.areas[id]
	s := merge(a.settings)
	if a.kind() == nssaArea {
		s = merge(s, a.nssaDefault)
	} else {
		w.dropKeys(s, "translate", "suppress-forwarding-address")
		for _, externalRange := range a.externalRanges {
			w.warnAt((*externalRange)["prefix"].line, noEffect)
		}
		a.externalRanges = nil
	}
	if a.kind() == "" {
		w.dropKeys(s, "summaries", "default-cost")
	}
	hasFilters := !filters.in.isEveryPrefix() || !filters.out.isEveryPrefix()
	if len(s) == 0 && !hasFilters && len(a.ranges) == 0 {
		return
	}

	s.set("id", quote(id.String()), 0)
	w.writeSection("[[area]]", 0, s)
	w.writePrefixList("import", filters.in)
	w.writePrefixList("export", filters.out)
	w.writeRanges("[[area.range]]", a.ranges)
	w.writeRanges("[[area.external-range]]", a.externalRanges)
}

// dropKeys removes the keys that FRR keeps, but does not use, in an area of another type.
func (w *writer) dropKeys(s settings, keys ...string) {
	for _, key := range keys {
		w.warnAt(s[key].line, noEffect)
		delete(s, key)
	}
}

func (w *writer) writeRanges(header string, ranges map[netip.Prefix]*settings) {
	for _, prefix := range sortedPrefixes(ranges) {
		s := *ranges[prefix]
		w.writeSection(header, s["prefix"].line, s)
	}
}

func (w *writer) writeVirtualLink(transitArea, peer netip.Addr) {
	link := w.areas[transitArea].virtualLinks[peer]

	// A virtual link belongs to the backbone, and inherits its authentication type.
	authType := w.effectiveAuthType(&link.auth, backboneArea)
	keys := w.keySections(&link.auth, authType)
	if requiresKey(authType) && len(keys) == 0 {
		w.warnAt(link.line, "the virtual link is left out, since it needs authentication and has no key; give it one")
		return
	}

	var s settings
	s.set("transit-area", quote(transitArea.String()), link.line)
	s.set("peer", quote(peer.String()), link.line)
	// Unlike ospfte's default, FRR's does not follow the Hello interval on a virtual link.
	s.set("dead-interval", quoteSeconds(defaultDeadInterval), max(link.line, link.settings["hello-interval"].line))
	s = merge(s, link.settings)
	// FRR prints all four timers if one is set.
	defaults := map[string]string{"hello-interval": "10", "retransmit-interval": "5", "transmit-delay": "1"}
	for key, seconds := range defaults {
		if s[key].value == quoteSeconds(seconds) {
			delete(s, key)
		}
	}
	w.writeSection("[[virtual-link]]", link.line, s)
	for _, key := range keys {
		w.writeSection("[[virtual-link.key]]", key["secret"].line, key)
	}
}
