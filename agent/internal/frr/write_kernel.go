package frr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// FRR chooses among the protocols' routes by distance, and the kernel by metric. So a distance
// becomes a kernel metric.
const (
	defaultDistance = 110
	neverInstalled  = 255 // a distance
)

// routeKinds are the keywords of "distance ospf", with ospfte's route types for each.
var routeKinds = []struct{ keyword, types string }{
	{"intra-area", `"intra-area"`},
	{"inter-area", `"inter-area"`},
	{"external", `["external-1", "external-2"]`},
}

// writeKernel writes the [kernel] section, and the rules on what is installed with which metric.
func (w *writer) writeKernel() {
	s := merge(settings{"max-paths": {value: fmt.Sprint(maxPaths)}}, w.kernel) // FRR's packages allow 256
	if w.generalDistance() != defaultDistance && !w.keepsZebra() {
		s.set("metric", w.kernelMetricOf(w.generalDistance()), w.distance.line)
	}

	filter := cmp.Or(w.installFilters["ospf"], w.installFilters["any"])
	w.used[filter.line] = true
	filterRules := trimRules(w.flatten(filter, routeMapUse{inZebra: true, tags: tagOfRoute}, permitAll()))
	s = merge(s, w.commonSource(filterRules))

	metricRules := w.metricRules()
	var rules []rule
	for _, filterRule := range filterRules {
		if filterRule.deny {
			rules = append(rules, filterRule)
			continue
		}
		for _, r := range metricRules {
			r.prefixes = w.intersect(r.prefixes, filterRule.prefixes)
			r.match = merge(r.match, filterRule.match)
			if w.permitsAnyOf(r.prefixes, within(allAddresses)) {
				rules = append(rules, r)
			}
		}
	}

	w.writeSection("[kernel]", 0, s)
	if w.keepsZebra() {
		w.writeKeysForZebra()
	}
	rules = trimRules(rules)
	switch {
	case len(rules) == 0:
		w.writeRules("[[kernel.import]]", []rule{permitAll().denied()})
	case !rules[0].matchesAll() || len(rules[0].set) > 0:
		w.writeRules("[[kernel.import]]", rules)
	}
}

// generalDistance is that of the routes for which "distance ospf" gives none.
func (i *instance) generalDistance() uint64 {
	return cmp.Or(i.distance.value, defaultDistance)
}

// commonSource returns the key for "set src". ospfte has one source address for all routes.
func (w *writer) commonSource(rules []rule) settings {
	var sources []sourced[string]
	for _, r := range rules {
		if !r.deny {
			sources = append(sources, r.set[preferredSource])
		}
	}
	first := cmp.Or(sources...)
	if !first.isSet() {
		return nil
	}
	if slices.ContainsFunc(sources, func(source sourced[string]) bool { return source.value != first.value }) {
		for _, source := range sources {
			w.warnAt(source.line, "all of OSPF's routes get the first source address; check kernel.preferred-source")
		}
	}
	return settings{preferredSource: first}
}

// metricRules returns the rules that give each OSPF route its kernel metric. The last matches all.
func (w *writer) metricRules() []rule {
	if len(w.distances) == 0 {
		return []rule{w.ruleForDistance(w.generalDistance(), nil)}
	}

	var rules []rule
	for _, kind := range routeKinds {
		distance := cmp.Or(w.distances[kind.keyword].value, w.generalDistance())
		rules = append(rules, w.ruleForDistance(distance, settings{"match.type": {value: kind.types}}))
	}
	return rules
}

// ruleForDistance returns the rule for OSPF's routes of one distance.
func (w *writer) ruleForDistance(distance uint64, match settings) rule {
	r := rule{prefixes: everyPrefix(), match: match}
	if distance == neverInstalled {
		return r.denied()
	}
	if distance != w.generalDistance() {
		r.set = settings{"set.kernel-metric": {value: w.kernelMetricOf(distance)}}
	}
	return r
}

// staticRoutesByPrefix returns the static routes that zebra may install, the lowest distance first.
func (m *model) staticRoutesByPrefix() map[netip.Prefix][]staticRoute {
	byPrefix := make(map[netip.Prefix][]staticRoute)
	for id, route := range m.staticRoutes {
		if route.distance != neverInstalled {
			byPrefix[id.prefix] = append(byPrefix[id.prefix], route)
		}
	}
	for _, routes := range byPrefix {
		slices.SortFunc(routes, func(a, b staticRoute) int {
			return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.tag, b.tag), cmp.Compare(a.line, b.line))
		})
	}
	return byPrefix
}
