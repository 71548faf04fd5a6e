package frr

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// rule is one of ospfte's policy rules.
type rule struct {
	deny     bool
	prefixes prefixList
	match    settings // the other "match" keys
	set      settings
}

func permitAll() rule {
	return rule{prefixes: everyPrefix()}
}

func (r rule) denied() rule {
	return rule{deny: true, prefixes: r.prefixes, match: r.match}
}

func (r rule) matchesAll() bool {
	return r.prefixes.isEveryPrefix() && len(r.match) == 0
}

func (r rule) matchesSameAs(other rule) bool {
	sameValue := func(a, b sourced[string]) bool { return a.value == b.value }
	return slices.Equal(r.prefixes, other.prefixes) && maps.EqualFunc(r.match, other.match, sameValue)
}

// trimRules drops rules that are plainly never reached, and the denials at the end.
func trimRules(rules []rule) []rule {
	rules = slices.CompactFunc(slices.Clone(rules), rule.matchesSameAs)
	if last := slices.IndexFunc(rules, rule.matchesAll); last >= 0 {
		rules = rules[:last+1]
	}
	for len(rules) > 0 && rules[len(rules)-1].deny {
		rules = rules[:len(rules)-1]
	}
	return rules
}

// tagSource says how ospfte can tell the tag of a route that a route map looks at.
type tagSource int

const (
	untagged   tagSource = iota
	tagOfRoute           // match.tag sees it
	tagOfRealm           // likewise, but few builds of FRR do
	tagOnlyInZebra
)

// routeMapUse is what a route map is applied to.
type routeMapUse struct {
	inZebra bool // to OSPF's routes as they are installed, and not to those that ospfd advertises
	tags    tagSource
}

// flattener turns a route map into rules, of which the first that matches decides. Where a route
// can pass through several clauses, each way through them becomes a rule.
type flattener struct {
	*writer
	routeMapUse
	rules []rule
}

const (
	// maxCallDepth is FRR's limit, beyond which it denies a route.
	maxCallDepth = 10
	// stepsPerClause keeps the rules that maxSteps allows within about maxOutput.
	stepsPerClause = 200
)

// flatten returns the rules for the routes that a start rule matches. Without a name, it permits them.
func (w *writer) flatten(name sourced[string], use routeMapUse, start rule) []rule {
	if name.value == "" {
		return []rule{start}
	}
	if len(w.routeMaps[name.value]) == 0 {
		w.warnAt(name.line, "there is no such route map, so every route is denied, as in FRR; check its name")
	}
	f := &flattener{writer: w, routeMapUse: use}
	f.walk(inSequence(w.routeMaps[name.value]), start, 0, func(r rule) { f.rules = append(f.rules, r) })
	return f.rules
}

// walk takes the routes of a rule through some clauses, and calls permit for those that they permit.
func (f *flattener) walk(clauses []*clause, routes rule, depth int, permit func(rule)) {
	for i, c := range clauses {
		f.steps += stepsPerClause + len(c.lines) + len(c.refused) + len(c.matches)
		if f.isFull() {
			return
		}
		for _, line := range c.lines {
			f.used[line] = true
		}
		f.warnOf(c.refused)

		matching, outcome := f.applyMatches(c, routes)
		jumps := c.call.isSet() || c.goOnAt.isSet()
		switch {
		case outcome == matchesNone:
		case c.deny, outcome == matchesUnknown && jumps:
			f.rules = append(f.rules, matching.denied())
		case outcome == matchesKnown:
			f.follow(c, clauses[i+1:], f.applySets(c, matching), depth, permit)
		}
	}
	f.rules = append(f.rules, routes.denied())
}

// follow takes the routes that a permit clause has matched through its call and its jump.
func (f *flattener) follow(c *clause, rest []*clause, routes rule, depth int, permit func(rule)) {
	afterCall := permit
	next := slices.IndexFunc(rest, func(other *clause) bool { return other.sequence >= c.goOnAt.value })
	if c.goOnAt.isSet() && next >= 0 {
		afterCall = func(r rule) { f.walk(rest[next:], r, depth, permit) }
	}

	called, exists := f.routeMaps[c.call.value]
	switch {
	case !exists:
		f.warnAt(c.call.line, "there is no such route map, so it is skipped, as in FRR; check its name")
		afterCall(routes)
	case depth == maxCallDepth:
		f.rules = append(f.rules, routes.denied())
	default:
		f.walk(inSequence(called), routes, depth+1, afterCall)
	}
}

// matchOutcome says whether a rule can stand for the routes that a clause matches.
type matchOutcome int

const (
	matchesKnown   matchOutcome = iota
	matchesUnknown              // only some of the rule's routes match
	matchesNone
)

// applyMatches narrows a rule to the routes that a clause matches.
func (f *flattener) applyMatches(c *clause, routes rule) (rule, matchOutcome) {
	routes.match = merge(routes.match)
	outcome := matchesKnown
	for _, kind := range slices.Sorted(maps.Keys(c.matches)) {
		result := f.applyMatch(c, kind, &routes)
		if result == matchesUnknown {
			f.warnAt(c.matches[kind].line, "ospfte cannot match this, so the clause permits nothing, or denies all "+
				"that its other conditions match; write the rule with match.prefix or match.interface")
		}
		outcome = max(outcome, result)
	}
	if !f.permitsAnyOf(routes.prefixes, within(allAddresses)) {
		outcome = matchesNone
	}
	return routes, outcome
}

func (f *flattener) applyMatch(c *clause, kind string, routes *rule) matchOutcome {
	argument := c.matches[kind]
	onlyInZebra := kind == matchLength || kind == matchProtocol || strings.HasPrefix(kind, matchZebra)
	if strings.HasPrefix(kind, matchOther) || (onlyInZebra && !f.inZebra) {
		f.warnAt(argument.line, "FRR ignores this condition here, and so does the result; "+
			"if it was meant to hold, add a match key")
		return matchesKnown
	}

	switch kind {
	case matchPrefixList, matchAccessList:
		routes.prefixes = f.intersect(routes.prefixes, f.resolveMatchedList(c, kind))
	case matchLength:
		length, _ := strconv.Atoi(argument.value)
		routes.prefixes = routes.prefixes.limitedTo(prefixRule{prefix: allAddresses, shortest: length, longest: length})
	case matchProtocol:
		return outcomeOf(abbreviates(argument.value, "ospf"))
	case matchTag:
		return f.matchTag(argument, routes)
	case matchInterface:
		if f.inZebra {
			f.warnAt(argument.line, "it now decides about a whole route if any next hop matches, "+
				"and not about that next hop; check routes with several")
		}
		return routes.require("match.interface", quoteLinkName(argument.value), argument.line)
	case matchBlackhole:
		f.warnAt(argument.line, "FRR finds no such route here, nor does the result; use match.type if it should")
		return matchesNone
	default:
		return matchesUnknown
	}
	return matchesKnown
}

func (f *flattener) resolveMatchedList(c *clause, kind string) prefixList {
	name := c.matches[kind]
	list := f.accessLists[name.value]
	if kind == matchPrefixList {
		list = f.prefixLists[name.value]
	}
	rules, exists := f.resolve(list, caution(c.deny))
	if !exists || len(list.entries) == 0 {
		f.warnAt(name.line, "the list is missing or empty, so nothing matches, as in FRR; check its name")
	}
	return rules
}

func outcomeOf(matches bool) matchOutcome {
	if matches {
		return matchesKnown
	}
	return matchesNone
}

// require adds a condition to a rule. No route meets two different values of one key.
func (r *rule) require(key, value string, line LineNumber) matchOutcome {
	earlier, exists := r.match[key]
	r.match.set(key, value, line)
	return outcomeOf(!exists || earlier.value == value)
}

func (f *flattener) matchTag(tag sourced[string], routes *rule) matchOutcome {
	if known, isSet := routes.set["set.tag"]; isSet {
		return outcomeOf(known.value == tag.value)
	}
	switch f.tags {
	case untagged:
		return matchesNone
	case tagOnlyInZebra:
		return matchesUnknown
	case tagOfRealm:
		const maxRealm = 65535
		if number, _ := strconv.ParseUint(tag.value, 10, 64); number > maxRealm {
			return matchesNone
		}
		f.warnAt(tag.line, "it now matches a kernel route's realm, which FRR does only if it is built for that; "+
			"check the routes that have one")
	default:
	}
	return routes.require("match.tag", tag.value, tag.line)
}

// preferredSource is the key of "set src" among a rule's sets. It belongs in [kernel].
const preferredSource = "preferred-source"

// applySets adds what a clause sets to a rule. Each daemon skips the statements of the others.
func (f *flattener) applySets(c *clause, routes rule) rule {
	routes.set = merge(routes.set)
	if f.inZebra {
		if source := c.sets["src"]; source.isSet() && !strings.Contains(source.value, ":") {
			routes.set.set(preferredSource, quote(source.value), source.line)
		}
		return routes
	}

	for kind, argument := range c.sets {
		switch kind {
		case "tag":
			routes.set["set.tag"] = argument
		case "metric-type":
			routes.set.set("set.metric-type", strings.TrimPrefix(argument.value, "type-"), argument.line)
		case "metric":
			if metric, applies := f.metricOf(argument); applies {
				routes.set.set("set.metric", fmt.Sprint(metric), argument.line)
			}
		case "min-metric", "max-metric":
			f.warnAt(argument.line, "ospfte does not bound a metric; choose one with match.metric and set.metric")
		}
	}
	return routes
}

// metricOf returns the metric that "set metric" gives a route in FRR 8.4, and whether it gives one.
func (f *flattener) metricOf(argument sourced[string]) (int64, bool) {
	const maxMetric = 1<<24 - 2
	metric, err := strconv.ParseInt(argument.value, 10, 64)
	if err != nil || metric == 0 {
		f.warnAt(argument.line, "ospfd 8.4 ignores this value, and so does the result; add set.metric if it is wanted")
		return 0, false
	}
	if sign := argument.value[0]; sign == '+' || sign == '-' {
		metric += defaultExternalMetric
		f.warnAt(argument.line, fmt.Sprintf("it is counted from %d, as in FRR 8.4; "+
			"later releases start from the route's own metric, so check set.metric", defaultExternalMetric))
	}
	if metric < 0 || metric > maxMetric {
		f.warnAt(argument.line, "the metric is out of range, and was brought within it; check set.metric")
	}
	return min(max(metric, 0), maxMetric), true
}

// writeRules writes a section for each rule.
func (w *writer) writeRules(header string, rules []rule) {
	for _, r := range rules {
		action := "permit"
		if r.deny {
			action = "deny"
		}
		w.writeSection(header, 0, merge(settings{"action": {value: quote(action)}}, r.match))
		w.writePrefixList("match.prefix", r.prefixes)
		w.writeKeys(r.set)
	}
}
