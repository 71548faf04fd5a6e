package frr

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
)

// FRR chooses among the protocols' routes by distance, and installs the winner. Beside ospfte, the
// kernel chooses by metric. So a distance becomes a kernel metric.
const (
	defaultDistance = 110
	neverInstalled  = 255 // a distance
	zebraMetric     = 20  // the kernel metric of every route that zebra installs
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
	if w.kernelMetric() != defaultDistance {
		s.set("metric", fmt.Sprint(w.kernelMetric()), w.distance.line)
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
	rules = trimRules(rules)
	switch {
	case len(rules) == 0:
		w.writeRules("[[kernel.import]]", []rule{permitAll().denied()})
	case !rules[0].matchesAll() || len(rules[0].set) > 0:
		w.writeRules("[[kernel.import]]", rules)
	}
}

func (i *instance) kernelMetric() uint64 {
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
	statics := w.staticRoutesByPrefix()
	if len(w.distances) == 0 {
		return w.rulesForDistance(w.kernelMetric(), nil, statics)
	}

	var rules []rule
	for _, kind := range routeKinds {
		distance := cmp.Or(w.distances[kind.keyword].value, w.kernelMetric())
		rules = append(rules, w.rulesForDistance(distance, settings{"match.type": {value: kind.types}}, statics)...)
	}
	return rules
}

// rulesForDistance returns the rules for OSPF's routes of one distance. staticd's routes all have
// the same kernel metric, so OSPF's route to each of their prefixes is put on the proper side of it.
func (w *writer) rulesForDistance(distance uint64, match settings, statics map[netip.Prefix][]staticRoute) []rule {
	general := rule{prefixes: everyPrefix(), match: match}
	if distance == neverInstalled {
		return []rule{general.denied()}
	}

	moved := make(map[uint64]prefixList) // by kernel metric
	for _, prefix := range sortedPrefixes(statics) {
		metric := w.metricBeside(statics[prefix], distance)
		if metric != distance {
			moved[metric] = append(moved[metric], exactly(prefix))
		}
	}

	var rules []rule
	for _, metric := range slices.Sorted(maps.Keys(moved)) {
		rules = append(rules, rule{prefixes: moved[metric], match: match, set: setKernelMetric(metric)})
	}
	if distance != w.kernelMetric() {
		general.set = setKernelMetric(distance)
	}
	return append(rules, general)
}

func setKernelMetric(metric uint64) settings {
	return settings{"set.kernel-metric": {value: fmt.Sprint(metric)}}
}

// metricBeside returns the kernel metric for an OSPF route that competes with some static routes.
// At equal distances a static route wins, since its metric is 0.
func (w *writer) metricBeside(routes []staticRoute, distance uint64) uint64 {
	best := routes[0]
	ospfWins := distance < best.distance
	for _, route := range routes {
		switch {
		case ospfWins:
			w.warnAt(route.line, fmt.Sprintf("it still loses to OSPF's route while staticd installs it; "+
				"if ip route add takes its place, give it metric %d", route.distance))
		case distance < route.distance:
			w.warnAt(route.line, fmt.Sprintf("it now beats OSPF's route, as line %d does, since staticd gives both "+
				"the same kernel metric; move it to ip route add with metric %d", best.line, route.distance))
		}
	}
	if ospfWins {
		return min(distance, zebraMetric-1)
	}
	return max(distance, zebraMetric+1)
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
