package frr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// defaultExternalMetric is FRR's metric for a redistributed route, and ospfte's.
const defaultExternalMetric = 20

// daemonProtocols has, in TOML, the protocol that each daemon's routes have in the kernel.
var daemonProtocols = map[string]string{
	"babel":      `"babel"`,
	"bgp":        `"bgp"`,
	"eigrp":      `"eigrp"`,
	"isis":       `"isis"`,
	"nhrp":       "191",
	"openfabric": "197",
	"rip":        `"rip"`,
	"static":     "196", // staticd's; FRR counts the routes of "ip route add" as kernel routes
}

// notKernelRoutes returns the protocols that "redistribute kernel" leaves out. It takes all others.
func notKernelRoutes() []string {
	// ICMP redirects, zebra itself, and its daemons for RIPng, LDP, tests, PBR and SR-TE.
	others := []string{"1", `"zebra"`, "190", "193", "194", "195", "198"}
	return slices.Sorted(slices.Values(slices.AppendSeq(others, maps.Values(daemonProtocols))))
}

func denyProtocols(protocols []string) rule {
	return rule{deny: true, prefixes: everyPrefix(), match: settings{"match.protocol": {value: inlineList(protocols)}}}
}

// writeRedistributions writes all that makes the router an ASBR.
func (w *writer) writeRedistributions() {
	sources := slices.SortedFunc(maps.Keys(w.redistributions), func(a, b routeSource) int {
		return cmp.Or(cmp.Compare(a.protocol, b.protocol), cmp.Compare(a.table, b.table))
	})
	for _, source := range sources {
		if source != defaultRouteSource {
			w.writeRedistribution(source, w.redistributions[source])
		}
	}
	if r, exists := w.redistributions[defaultRouteSource]; exists {
		w.writeDefaultRoute(r)
	}

	// FRR gives a summary the default metric, whatever its routes have.
	var defaults settings
	defaults.set("metric", cmp.Or(w.defaultMetric.value, fmt.Sprint(defaultExternalMetric)), w.defaultMetric.line)
	defaults.set("metric-type", "2", 0)
	for _, prefix := range sortedPrefixes(w.summaries) {
		summary := w.summaries[prefix]
		if !summary["advertise"].isSet() {
			summary = merge(defaults, summary)
			w.note("an advertised summary-address now has a blackhole route, which drops packets for its unused " +
				"parts; in FRR they followed a shorter route")
			w.noteBlackholeInZebra()
		}
		w.writeSection("[[summary-address]]", summary["prefix"].line, summary)
	}
}

// writeRedistribution writes the section for one route source. A distribute-list becomes its
// prefixes, and a route map its rules.
func (w *writer) writeRedistribution(source routeSource, r redistribution) {
	if why := w.whyUnavailable(source); why != "" {
		w.warnAt(r.line, why)
		return
	}
	rules := w.sourceRules(source, fromLine(r.routeMap, r.line))
	rules = trimRules(slices.DeleteFunc(rules, w.matchesOnlyDefault))
	if len(rules) == 0 {
		if len(w.routeMaps[r.routeMap]) > 0 {
			w.warnAt(r.line, "nothing is advertised, since its route map permits no route; check that")
		}
		return
	}

	var s settings
	s.set("from", quote("kernel"), r.line)
	if w.defaultMetric.isSet() {
		s["metric"] = w.defaultMetric
	}
	s = merge(s, r.settings)
	if rules[0].matchesAll() {
		s = merge(s, asSectionKeys(rules[0].set))
		rules = []rule{permitAll()}
	}

	switch {
	case source.protocol == "connected":
		s.set("from", quote("connected"), r.line)
	case source.protocol == "kernel":
		rules = slices.Insert(rules, 0, denyProtocols(notKernelRoutes()))
		w.noteFloatingKernelRoutes()
	case source.table != "":
		for i := range rules {
			rules[i].match = merge(rules[i].match, settings{"match.table": fromLine(source.table, r.line)})
		}
	default:
		s.set("protocols", "["+daemonProtocols[source.protocol]+"]", r.line)
	}

	w.writeSection("[[redistribute]]", r.line, s)
	if source.protocol == "static" {
		w.writeLine(0, "# That protocol is staticd's. FRR's names for iproute2 show it as static, like protocol 4.")
	}
	w.writePrefixList("prefixes", w.resolveDistributeList(source))
	if source.protocol != "connected" {
		rules = w.withForwardingAddressSelf(rules)
	}
	if !rules[0].matchesAll() || len(rules[0].set) > 0 {
		w.writeRules("[[redistribute.rule]]", rules)
	}
}

// matchesOnlyDefault reports whether a rule is idle, since the default route is never redistributed.
func (w *writer) matchesOnlyDefault(r rule) bool {
	return !w.permitsAnyOf(r.prefixes, allButDefault())
}

func allButDefault() prefixRule {
	return prefixRule{prefix: allAddresses, shortest: 1, longest: addressBits}
}

// withForwardingAddressSelf adds "forwarding-address-self" to the rules that permit, if it is in force.
func (w *writer) withForwardingAddressSelf(rules []rule) []rule {
	rules = slices.Clone(rules)
	none := settings{"set.forwarding-address": fromLine("false", w.noForwardingAddress.line)}
	for i, r := range rules {
		if w.noForwardingAddress.value && !r.deny {
			rules[i].set = merge(r.set, none)
		}
	}
	return rules
}

// asSectionKeys turns what a rule sets into the keys of its section.
func asSectionKeys(set settings) settings {
	keys := make(settings)
	for key, value := range set {
		keys[strings.TrimPrefix(key, "set.")] = value
	}
	return keys
}

func (w *writer) noteFloatingKernelRoutes() {
	if w.keepsZebra() { // our metric then puts the routes in zebra's order
		return
	}
	w.note("a kernel route of a higher metric than kernel.metric, such as DHCP's default, now gives way to OSPF's " +
		"and is then not advertised; in FRR it won, so lower its metric to keep that")
}

// whyUnavailable returns a warning if a source's routes cannot be redistributed as FRR did.
func (w *writer) whyUnavailable(source routeSource) string {
	imported := w.importedTables[source.table]
	switch {
	case source.protocol == "table" && source.table == "":
		return "it names no table, and is left out; add a [[redistribute]] rule with match.table"
	case source.protocol == "table" && !imported.isSet():
		return "FRR advertises nothing without ip import-table, nor does the result; " +
			"add a [[redistribute]] rule with match.table if it should"
	case source.protocol == "table" && imported.value != "":
		return "nothing is advertised, since its ip import-table has a route map; put those conditions into this one's"
	case source.protocol == "table":
		w.warnAt(imported.line, "the table's routes are advertised, but only zebra copies them into the main table; "+
			"keep zebra, or add an ip rule for the table")
		return ""
	case source.protocol == "table-direct", source.protocol == "connected", source.protocol == "kernel":
		return ""
	case daemonProtocols[source.protocol] == "":
		return "ospfte cannot tell these routes in the kernel; redistribute them by protocol or by prefix"
	default:
		return ""
	}
}

func (w *writer) resolveDistributeList(source routeSource) prefixList {
	name := w.distributeLists[source.protocol]
	list, exists := w.resolve(w.accessLists[name.value], permitLess)
	if !exists {
		w.warnAt(name.line, "there is no such access list, so nothing is filtered, as in FRR; check its name")
		return everyPrefix()
	}
	return list
}

// sourceRules returns the rules for a source's route map.
func (w *writer) sourceRules(source routeSource, routeMap sourced[string]) []rule {
	switch source.protocol {
	case "connected":
		return w.flatten(routeMap, routeMapUse{}, permitAll())
	case "kernel", "table", "table-direct":
		return w.flatten(routeMap, routeMapUse{tags: tagOfRealm}, permitAll())
	case "static":
		// A static route's tag does not reach the kernel, so the route is known by its prefix.
		var rules []rule
		for _, tagged := range w.taggedStaticRoutes() {
			rules = append(rules, w.flatten(routeMap, routeMapUse{}, tagged)...)
		}
		return append(rules, w.flatten(routeMap, routeMapUse{}, permitAll())...)
	default:
		return w.flatten(routeMap, routeMapUse{tags: tagOnlyInZebra}, permitAll())
	}
}

// taggedStaticRoutes returns a rule for each tag, which sets it on the static routes that have it.
func (w *writer) taggedStaticRoutes() []rule {
	byTag := make(map[uint64]prefixList)
	routes := w.staticRoutesByPrefix()
	for _, prefix := range sortedPrefixes(routes) {
		best := routes[prefix][0]
		for _, other := range routes[prefix] {
			if other.tag != best.tag {
				w.warnAt(other.line, fmt.Sprintf("it now has the tag of line %d; give both the same", best.line))
			}
		}
		if best.tag != 0 && prefix != allAddresses {
			byTag[best.tag] = append(byTag[best.tag], exactly(prefix))
		}
	}

	var rules []rule
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		rules = append(rules, rule{prefixes: byTag[tag], set: settings{"set.tag": {value: fmt.Sprint(tag)}}})
	}
	return rules
}
