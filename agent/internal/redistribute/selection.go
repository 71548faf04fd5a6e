package redistribute

import (
	"slices"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/policy"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// selection says which routes from outside OSPF are advertised, and how. It never changes, so the
// goroutines that watch the kernel can use it.
type selection struct {
	sections     []config.Redistribution // the first that takes a route decides
	defaultRoute config.DefaultRoute
	ourTable     kernel.Table
	homeTable    kernel.Table // the main table or, in a VRF, the VRF's
	ourProtocol  kernel.Protocol
	leftovers    []leftover
	// linkNames is nil unless a rule for kernel routes matches interfaces. It has only the links that one
	// matches, since the kernel's routes are read again when it changes.
	linkNames map[kernel.LinkIndex]string
}

// leftover describes routes that we have installed under another protocol than the present one.
type leftover struct {
	protocol kernel.Protocol
	table    kernel.Table
	metric   kernel.Metric
}

func leftoversOf(placement kernel.Placement) []leftover {
	var leftovers []leftover
	for _, metric := range placement.Metrics {
		leftovers = append(leftovers, leftover{protocol: placement.Protocol, table: placement.Table, metric: metric})
	}
	return leftovers
}

func newSelection(file *config.Config, links []kernel.Link, leftovers []leftover) *selection {
	s := &selection{
		sections:     slices.Clone(file.Redistribute),
		defaultRoute: file.DefaultRoute,
		ourTable:     file.Kernel.Table,
		homeTable:    kernel.MainTable,
		ourProtocol:  file.Kernel.Protocol,
		leftovers:    leftovers,
	}
	if file.Kernel.VRF.Name != "" {
		s.homeTable = file.Kernel.Table
	}
	for i := range s.sections {
		if section := &s.sections[i]; !section.Connected {
			section.Rules = section.Rules.WithDefaultTable(s.homeTable)
		}
	}
	s.defaultRoute.Rules = s.defaultRoute.Rules.WithDefaultTable(s.homeTable)

	s.nameLinks(links)
	return s
}

func (s *selection) nameLinks(links []kernel.Link) {
	rules := slices.Clone(s.defaultRoute.Rules)
	for _, section := range s.sections {
		if !section.Connected {
			rules = append(rules, section.Rules...)
		}
	}
	if !rules.MatchInterfaces() {
		return
	}
	s.linkNames = make(map[kernel.LinkIndex]string)
	for _, link := range links {
		if rules.NameInterface(link.Name) {
			s.linkNames[link.Index] = link.Name
		}
	}
}

// isLeftover reports whether a route is ours, and has yet to be replaced after a change of kernel.protocol.
func (s *selection) isLeftover(r *kernel.DetailedRoute) bool {
	return slices.Contains(s.leftovers, leftover{protocol: r.Protocol, table: r.Table, metric: r.Metric})
}

var routeTypes = map[kernel.RouteType]policy.Type{
	kernel.RouteUnicast:     policy.Unicast,
	kernel.RouteBlackhole:   policy.Blackhole,
	kernel.RouteUnreachable: policy.Unreachable,
	kernel.RouteProhibit:    policy.Prohibit,
}

// describe returns what a rule can see of a kernel route.
func (s *selection) describe(r *kernel.DetailedRoute) policy.Route {
	seen := policy.Route{
		Prefix:   inet.PrefixFromStd(r.Prefix),
		Type:     routeTypes[r.Type],
		Tag:      wire.RouteTag(r.Realm),
		Metric:   policy.Metric(r.Metric),
		Table:    r.Table,
		Protocol: r.Protocol,
	}
	if name, known := s.linkNames[r.Link]; known {
		seen.Interfaces = []string{name}
	}
	return seen
}

// takeConnected returns how a connected network on some links is advertised, and whether it is.
func (s *selection) takeConnected(prefix inet.Prefix, linkNames []string) (route.External, bool) {
	seen := policy.Route{Prefix: prefix, Interfaces: linkNames}
	for i := range s.sections {
		section := &s.sections[i]
		if !section.Connected || !isRedistributable(prefix) || !section.Prefixes.Permits(prefix) {
			continue
		}
		if set, permitted := section.Rules.Decide(&seen); permitted {
			return set.Apply(section.External, &seen), true
		}
	}
	return route.External{}, false
}

// takeKernelRoute returns how a kernel route is advertised, and whether it is.
func (s *selection) takeKernelRoute(r *kernel.DetailedRoute) (plan.KernelRoute, bool) {
	seen := s.describe(r)
	connected := r.Protocol == kernel.ProtocolKernel // takeConnected has those
	if connected || s.isLeftover(r) || !isRedistributable(seen.Prefix) {
		return plan.KernelRoute{}, false
	}
	for i := range s.sections {
		section := &s.sections[i]
		if !s.considers(section, &seen) {
			continue
		}
		if set, permitted := section.Rules.Decide(&seen); permitted {
			return s.advertise(r, section.External, &set), true
		}
	}
	return plan.KernelRoute{}, false
}

// considers applies a section's own keys to a kernel route. Only a rule can name another table.
func (s *selection) considers(section *config.Redistribution, r *policy.Route) bool {
	if section.Connected || (len(section.Rules) == 0 && r.Table != s.homeTable) {
		return false
	}
	if section.Protocols != nil && !slices.Contains(section.Protocols, r.Protocol) {
		return false
	}
	return section.Prefixes.Permits(r.Prefix)
}

// takeForDefault returns how the default route is advertised on account of a kernel route, and whether it is.
func (s *selection) takeForDefault(r *kernel.DetailedRoute) (plan.KernelRoute, bool) {
	seen := s.describe(r)
	isDefault := seen.Prefix == defaultPrefix
	rules := s.defaultRoute.Rules
	if len(rules) == 0 && (!isDefault || r.Table != s.homeTable) {
		return plan.KernelRoute{}, false
	}
	set, permitted := rules.Decide(&seen)
	if !permitted || s.isLeftover(r) || closesTable(r) {
		return plan.KernelRoute{}, false
	}

	if isDefault {
		advertised := s.advertise(r, s.defaultRoute.External, &set)
		advertised.Always = s.defaultRoute.Always
		return advertised, true
	}
	// This route only shows that we are an exit. Its gateway and its kernel metric say nothing about
	// where other packets go.
	return plan.KernelRoute{External: set.Apply(s.defaultRoute.External, &seen), NotInTable: true}, true
}

// closesTable reports whether a route only keeps packets from going on to another table, as a VRF's
// "unreachable default metric 4278198272" does. To zebra that top byte is a distance that is never used.
func closesTable(r *kernel.DetailedRoute) bool {
	const lowestUnusedMetric = 255 << 24
	return r.Type != kernel.RouteUnicast && r.Metric >= lowestUnusedMetric
}

// advertise combines a kernel route with a section's attributes and those that a rule sets.
func (s *selection) advertise(r *kernel.DetailedRoute, external route.External, set *policy.Set) plan.KernelRoute {
	external.Gateway = inet.AddrFrom(r.Gateway)
	advertised := plan.KernelRoute{External: set.Apply(external, new(s.describe(r)))}
	switch r.Table {
	case s.ourTable, s.homeTable:
		advertised.KernelMetric = r.Metric
		advertised.NotInTable = r.Table != s.ourTable
	default:
		// It serves only the packets that the operator's rules send to its table. The rest need our route.
		advertised.Unbacked = true
	}
	return advertised
}

// isRedistributable is false for the default route, which has a section of its own, and for
// addresses that no router forwards unicast packets to.
func isRedistributable(prefix inet.Prefix) bool {
	const firstMulticastOctet = 224 // class E follows it
	first := prefix.Addr().Std()
	martian := first.IsLoopback() || first.IsLinkLocalUnicast() || first.As4()[0] >= firstMulticastOctet
	return prefix != defaultPrefix && !martian
}

// redistributedTables returns the tables from which takeKernelRoute can take a route.
func (s *selection) redistributedTables() []kernel.Table {
	var tables []kernel.Table
	for _, section := range s.sections {
		if !section.Connected {
			tables = append(tables, s.tablesOf(section.Rules)...)
		}
	}
	return tables
}

// defaultRouteTables returns the tables from which takeForDefault can take a route.
func (s *selection) defaultRouteTables() []kernel.Table {
	if !s.defaultRoute.Originate {
		return nil
	}
	return s.tablesOf(s.defaultRoute.Rules)
}

func (s *selection) tablesOf(rules policy.Rules) []kernel.Table {
	if len(rules) == 0 {
		return []kernel.Table{s.homeTable}
	}
	return rules.PermittedTables()
}

// selector returns the selector of other owners' routes in some tables.
func (s *selection) selector(tables []kernel.Table, wanted func(kernel.DetailedRoute) bool) kernel.RouteSelector {
	return kernel.RouteSelector{
		Own:            s.ourProtocol,
		Tables:         tables,
		Preferred:      s.homeTable,
		Wanted:         wanted,
		IgnoresNextHop: s.linkNames == nil,
	}
}
