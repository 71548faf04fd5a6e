package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/internal/policy"
	"ospfte/kernel"
	"ospfte/ospf/wire"
)

// This file reads the rule form of [[redistribute.rule]], [[default-route.rule]] and
// [[kernel.import]]. Each use reads only the keys that mean something there, so that any
// other is reported as unknown.

// readRules reads each section [[key]] as a rule, given the readers of its "match" and "set" keys.
func readRules(
	s *section, key string, readMatch func(*section, *policy.Match), readSet func(*section, *policy.Set),
) policy.Rules {
	var (
		rules    policy.Rules
		sections []*section
	)
	s.readEachSection(key, func(s *section) {
		var rule policy.Rule
		read(s, "action", &rule.Deny, choice(map[string]bool{"permit": false, "deny": true}))
		readDottedKeys(s, "match", `match.prefix = "10.0.0.0/8 le 24"`, func(s *section) { readMatch(s, &rule.Match) })
		readDottedKeys(s, "set", "set.NAME = VALUE", func(s *section) { readSet(s, &rule.Set) })
		if rule.Deny && s.has("set") {
			s.report("set", `has no effect on a route that is denied; remove it, or remove action = "deny"`)
		}
		reportUndottedKeys(s)
		rules = append(rules, rule)
		sections = append(sections, s)
	})
	warnOfFutileRules(rules, sections)
	return rules
}

// warnOfFutileRules points out a policy that permits nothing, and rules that no route reaches.
func warnOfFutileRules(rules policy.Rules, sections []*section) {
	if len(rules) == 0 {
		return
	}
	last := len(rules) - 1
	for i, s := range sections[:last] {
		// Without match.table a rule is for the main table, and for the default route a rule without
		// match.prefix is for 0.0.0.0/0. So a later rule that has those keys may still be reached.
		widens := func(rule policy.Rule) bool {
			return rule.Match.Tables != nil || (s.path == "default-route.rule" && rule.Match.Prefixes != nil)
		}
		if !s.has("match") && !slices.ContainsFunc(rules[i+1:], widens) {
			s.warn("it matches every route, so the rules after it have no effect; move it to the end")
			return
		}
	}
	permits := func(rule policy.Rule) bool { return !rule.Deny }
	if !slices.ContainsFunc(rules, permits) && sections[last].has("match") {
		sections[last].warn("a route that matches no rule is denied too, so none is left; add a rule without match")
	}
}

// reportUndottedKeys explains a rule's unknown keys, most of which have lost their first part.
func reportUndottedKeys(s *section) {
	for _, key := range slices.Sorted(maps.Keys(s.node.fields)) {
		if !slices.Contains(s.known, key) {
			s.lookup(key)
			s.report(key, "belongs under match or set, as in match.prefix or set.tag; a rule has only those and action")
		}
	}
}

// readDottedKeys is readSection for a table that is usually written as key.name = value.
func readDottedKeys(s *section, key, example string, readKeys func(*section)) {
	if n := s.node.fields[key]; n != nil && !n.isTable() {
		s.lookup(key)
		s.report(key, "needs a name after a dot; write it like "+example)
		return
	}
	s.readSection(key, readKeys)
}

// readConditions is readList for a key of "match". An empty list is refused, since a reader could
// take it to match nothing as well as everything.
func readConditions[S ~[]T, T any](s *section, key string, field *S, parse parser[T]) {
	readList(s, key, field, parse)
	if s.has(key) && s.listLen(key) == 0 {
		s.report(key, "is empty; list what the rule matches, or remove the line to match all")
	}
}

// readConnectedMatch reads the conditions that a connected network can meet.
func readConnectedMatch(s *section, match *policy.Match) {
	readConditions(s, "prefix", &match.Prefixes, prefixListEntry)
	readConditions(s, "interface", &match.Interfaces, interfacePattern)
}

// readRouteMatch reads the conditions that any other route can meet, given the names of its types.
func readRouteMatch(s *section, match *policy.Match, types map[string]policy.Type) {
	readConnectedMatch(s, match)
	readConditions(s, "type", &match.Types, choice(types))
	readConditions(s, "tag", &match.Tags, routeTag)
	readConditions(s, "metric", &match.Metrics, metricRange)
}

func (c *Config) readKernelRouteMatch(s *section, match *policy.Match) {
	readRouteMatch(s, match, map[string]policy.Type{
		"unicast":     policy.Unicast,
		"blackhole":   policy.Blackhole,
		"unreachable": policy.Unreachable,
		"prohibit":    policy.Prohibit,
	})
	readConditions(s, "table", &match.Tables, routeTable)
	readConditions(s, "protocol", &match.Protocols, c.foreignProtocol)
	for _, tag := range match.Tags {
		if tag > math.MaxUint16 {
			s.report("tag", fmt.Sprintf("%d matches nothing; a kernel route's tag is its realm, up to 65535", tag))
		}
	}
}

// readKernelRouteRules reads rules for kernel routes. One that names no table is for the main table or
// that of the VRF, which package redistribute fills in.
func (c *Config) readKernelRouteRules(s *section) policy.Rules {
	return readRules(s, "rule", c.readKernelRouteMatch, readAdvertisedSet)
}

func readOSPFRouteMatch(s *section, match *policy.Match) {
	readRouteMatch(s, match, map[string]policy.Type{
		"intra-area": policy.IntraArea,
		"inter-area": policy.InterArea,
		"external-1": policy.External1,
		"external-2": policy.External2,
	})
}

// readAdvertisedSet reads what a rule may change about a route that is advertised.
func readAdvertisedSet(s *section, set *policy.Set) {
	var metric *wire.Metric
	if given := read(s, "metric", &metric, metricOrKernel); given {
		set.Metric = metric
		set.MetricFromKernel = metric == nil
	}
	read(s, "metric-type", &set.Type2, optional(isMetricType2))
	read(s, "tag", &set.Tag, optional(routeTag))
	readNegated(s, "forwarding-address", &set.NoForwardingAddress)
}

// readInstalledSet reads what a rule may change about a route that is installed.
func readInstalledSet(s *section, set *policy.Set) {
	read(s, "kernel-metric", &set.KernelMetric, kernelMetric)
}

var (
	routeTag      = number[wire.RouteTag](0, math.MaxUint32)
	isMetricType2 = choice(map[string]bool{"1": false, "2": true})
	kernelMetric  = number[kernel.Metric](1, math.MaxUint32)
)

// optional adapts a parser to a field that is nil while its key is absent.
func optional[T any](parse parser[T]) parser[*T] {
	return func(n *node) (*T, error) {
		value, err := parse(n)
		return &value, err
	}
}

// metricOrKernel accepts an LSA's metric, or "kernel", for which it returns nil.
func metricOrKernel(n *node) (*wire.Metric, error) {
	if strings.EqualFold(n.trimmed(), "kernel") {
		return nil, nil
	}
	metric, err := lsaMetric(n)
	if err != nil {
		return nil, fmt.Errorf(`%w, or "kernel"`, err)
	}
	return &metric, nil
}

// metricRange accepts a number, or two with a dash between them.
func metricRange(n *node) (policy.MetricRange, error) {
	if metric, err := number[policy.Metric](0, math.MaxUint32)(n); err == nil {
		return policy.MetricRange{Lowest: metric, Highest: metric}, nil
	}
	first, second, _ := strings.Cut(n.text, "-")
	lowest, lowestErr := strconv.ParseUint(strings.TrimSpace(first), 10, 32)
	highest, highestErr := strconv.ParseUint(strings.TrimSpace(second), 10, 32)
	if errors.Join(lowestErr, highestErr) != nil || lowest > highest {
		return policy.MetricRange{}, fmt.Errorf(`%q is not a metric or a range; write it like 20 or "0-100"`, n.text)
	}
	return policy.MetricRange{Lowest: policy.Metric(lowest), Highest: policy.Metric(highest)}, nil
}

// routeTable accepts the number of a routing table, or "main".
func routeTable(n *node) (kernel.Table, error) {
	if strings.EqualFold(n.trimmed(), "main") {
		return kernel.MainTable, nil
	}
	table, err := number[kernel.Table](1, math.MaxUint32)(n)
	if err != nil {
		return 0, fmt.Errorf(`%w, or "main"`, err)
	}
	return table, nil
}

// interfacePattern accepts the name of a link, or a glob.
func interfacePattern(n *node) (string, error) {
	pattern, err := text(n)
	if err != nil {
		return "", err
	}
	if _, err := path.Match(pattern, ""); err != nil {
		return "", fmt.Errorf(`%q is not a name or a glob; write it like "eth0" or "eth*"`, n.text)
	}
	return pattern, nil
}
