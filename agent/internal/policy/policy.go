// Package policy is the one form of rule by which an operator chooses routes and sets their
// attributes: for redistribution, for the default route, and for what is installed in the kernel.
// It is what other routers call a route map.
package policy

import (
	"path"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// Type is a kernel route's type, or an OSPF route's path type. Zero is that of an unreachable OSPF route.
type Type uint8

// The types.
const (
	Unicast Type = iota + 1
	Blackhole
	Unreachable
	Prohibit

	IntraArea
	InterArea
	External1
	External2
)

// Metric is a kernel route's metric, or an OSPF route's cost.
type Metric uint32

// Route is what a rule can see of a route.
type Route struct {
	Prefix     inet.Prefix
	Type       Type
	Tag        wire.RouteTag // of a kernel route, its realm
	Metric     Metric
	Interfaces []string // outgoing

	// Only a kernel route has these.
	Table    kernel.Table
	Protocol kernel.Protocol
}

// Rules is a policy. The first rule that matches a route decides, and a route that matches no rule
// is denied. A policy without rules permits everything.
type Rules []Rule

// Rule permits or denies the routes that it matches.
type Rule struct {
	Deny  bool
	Match Match
	Set   Set
}

// Match is a rule's conditions, all of which must hold. A list is met by any of its entries, and
// an empty one by every route.
type Match struct {
	Prefixes   route.Filter
	Types      []Type
	Tags       []wire.RouteTag
	Metrics    []MetricRange
	Interfaces []string // names or globs
	Tables     []kernel.Table
	Protocols  []kernel.Protocol
}

// MetricRange includes both its ends.
type MetricRange struct{ Lowest, Highest Metric }

// Set is what a rule changes about a route that it permits. The zero Set changes nothing.
type Set struct {
	// How a route is advertised.
	Metric              *wire.Metric
	MetricFromKernel    bool // in place of Metric
	Type2               *bool
	Tag                 *wire.RouteTag
	NoForwardingAddress bool

	// How a route is installed.
	KernelMetric kernel.Metric
}

// Decide returns what to set on a route, and whether it is permitted.
func (rules Rules) Decide(r *Route) (Set, bool) {
	for i := range rules {
		if rule := &rules[i]; rule.Match.matches(r) {
			return rule.Set, !rule.Deny
		}
	}
	return Set{}, len(rules) == 0
}

// PermitsAll reports whether the rules can deny no route, and only set attributes.
func (rules Rules) PermitsAll() bool {
	for _, rule := range rules {
		if rule.Deny {
			return false
		}
		if len(rule.Match.Prefixes) == 0 && !rule.Match.looksBeyondPrefix() {
			return true
		}
	}
	return len(rules) == 0
}

// WithDefaultTable returns a copy of the rules in which those that name no table are for the given one.
func (rules Rules) WithDefaultTable(table kernel.Table) Rules {
	result := slices.Clone(rules)
	for i := range result {
		if match := &result[i].Match; len(match.Tables) == 0 {
			match.Tables = []kernel.Table{table}
		}
	}
	return result
}

// PermittedTables returns the tables that the permitting rules name. One may be listed twice.
func (rules Rules) PermittedTables() []kernel.Table {
	var tables []kernel.Table
	for _, rule := range rules {
		if !rule.Deny {
			tables = append(tables, rule.Match.Tables...)
		}
	}
	return tables
}

// MatchInterfaces reports whether any rule needs a route's Interfaces.
func (rules Rules) MatchInterfaces() bool {
	return slices.ContainsFunc(rules, func(rule Rule) bool { return len(rule.Match.Interfaces) > 0 })
}

// NameInterface reports whether any rule names an interface, or has a glob that matches it.
func (rules Rules) NameInterface(name string) bool {
	return slices.ContainsFunc(rules, func(rule Rule) bool {
		return len(rule.Match.Interfaces) > 0 && rule.Match.matchesInterface([]string{name})
	})
}

func (m *Match) looksBeyondPrefix() bool {
	return len(m.Types)+len(m.Tags)+len(m.Metrics)+len(m.Interfaces)+len(m.Tables)+len(m.Protocols) > 0
}

func (m *Match) matches(r *Route) bool {
	return m.Prefixes.Permits(r.Prefix) &&
		emptyOrHas(m.Types, r.Type) &&
		emptyOrHas(m.Tags, r.Tag) &&
		emptyOrHas(m.Tables, r.Table) &&
		emptyOrHas(m.Protocols, r.Protocol) &&
		m.matchesMetric(r.Metric) &&
		m.matchesInterface(r.Interfaces)
}

func emptyOrHas[T comparable](list []T, value T) bool {
	return len(list) == 0 || slices.Contains(list, value)
}

func (m *Match) matchesMetric(metric Metric) bool {
	includes := func(r MetricRange) bool { return r.Lowest <= metric && metric <= r.Highest }
	return len(m.Metrics) == 0 || slices.ContainsFunc(m.Metrics, includes)
}

// matchesInterface is true if any of a route's interfaces has one of the names.
func (m *Match) matchesInterface(names []string) bool {
	for _, pattern := range m.Interfaces {
		for _, name := range names {
			if matched, _ := path.Match(pattern, name); matched || pattern == name {
				return true
			}
		}
	}
	return len(m.Interfaces) == 0
}

// Apply returns the attributes with which a kernel route is advertised, given the defaults.
func (s *Set) Apply(external route.External, r *Route) route.External {
	if s.Metric != nil {
		external.Metric = *s.Metric
	}
	if s.MetricFromKernel {
		// The kernel's metric has 32 bits, and an LSA's 24, of which all ones means unreachable.
		external.Metric = wire.Metric(min(r.Metric, Metric(wire.Infinity-1)))
	}
	if s.Type2 != nil {
		external.Type2 = *s.Type2
	}
	if s.Tag != nil {
		external.Tag = *s.Tag
	}
	if s.NoForwardingAddress {
		external.Gateway = 0
	}
	return external
}
