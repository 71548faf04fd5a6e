package paths

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/api"
	"ospfte/ospf/inet"
	"ospfte/qosroute"
	"ospfte/te"
)

// checkNames refuses a router or link that is in no area. It is more likely a slip than a wish.
func checkNames(teds []*te.TED, query *Query) error {
	anywhere := func(has func(*te.TED) bool) bool { return slices.ContainsFunc(teds, has) }
	for _, node := range slices.Concat(query.ExcludeNodes, query.Via) {
		if !anywhere(func(ted *te.TED) bool { _, found := ted.Owner(inet.AddrFrom(node)); return found }) {
			return fmt.Errorf("no router in the TED has the address %v", node)
		}
	}
	for _, name := range query.ExcludeLinks {
		if !anywhere(func(ted *te.TED) bool { return len(linksNamed(ted, name)) > 0 }) {
			return fmt.Errorf("exclude-link: %q is no link in the TED; give the address of an end, or two router IDs as ID-ID", name)
		}
	}
	for _, name := range query.Fail {
		if !anywhere(func(ted *te.TED) bool {
			_, isRouter := routerNamed(ted, name)
			return isRouter || len(linksNamed(ted, name)) > 0
		}) {
			return fmt.Errorf("fail: %q is no router ID or link in the TED", name)
		}
	}
	return nil
}

func routerNamed(ted *te.TED, name string) (te.NodeID, bool) {
	id, _ := inet.ParseAddr(name)
	return ted.Router(te.RouterID(id))
}

// linksNamed returns both directions of each link.
func linksNamed(ted *te.TED, name string) (links []te.LinkID) {
	first, second, isPair := strings.Cut(name, "-")
	if !isPair {
		address, _ := inet.ParseAddr(name)
		return ted.LinksAt(address)
	}
	a, knownA := routerNamed(ted, first)
	b, knownB := routerNamed(ted, second)
	for id := range ted.Links {
		if link := &ted.Links[id]; knownA && knownB && (link.From == a && link.To == b || link.From == b && link.To == a) {
			links = append(links, te.LinkID(id))
		}
	}
	return links
}

// afterFailures returns a TED with the same nodes, but without the links of what has failed.
func afterFailures(ted *te.TED, names []string) *te.TED {
	deadNodes, deadLinks := make(map[te.NodeID]bool), make(map[te.LinkID]bool)
	for _, name := range names {
		if node, isRouter := routerNamed(ted, name); isRouter {
			deadNodes[node] = true
			continue
		}
		for _, id := range linksNamed(ted, name) {
			deadLinks[id] = true
		}
	}
	var links []te.Link
	for id, link := range ted.Links {
		if !deadLinks[te.LinkID(id)] && !deadNodes[link.From] && !deadNodes[link.To] {
			links = append(links, link)
		}
	}
	return te.NewTED(ted.Area, ted.Nodes, links, slices.Clone(ted.Stubs))
}

func groupsNamed(names []string, known map[string]uint8) (groups te.Groups, err error) {
	for _, name := range names {
		bit, isName := known[strings.ToLower(name)]
		if number, err := strconv.ParseUint(name, 10, 5); err == nil {
			bit = uint8(number)
		} else if !isName {
			return 0, fmt.Errorf("%q is no group; use a bit from 0 to 31, or a name of [admin-groups]: %q", name, slices.Sorted(maps.Keys(known)))
		}
		groups |= 1 << bit
	}
	return groups, nil
}

// constraints puts a query's constraints in the terms of one TED.
func (q *Query) constraints(ted *te.TED, groups map[string]uint8) (c qosroute.Constraints, err error) {
	c.Bandwidth = te.Bandwidth(q.Bandwidth)
	if q.Priority != nil {
		c.Priority = te.Some(te.Priority(*q.Priority))
	}
	for set, names := range map[*te.Groups][]string{&c.IncludeAny: q.IncludeAny, &c.IncludeAll: q.IncludeAll, &c.ExcludeAny: q.ExcludeAny} {
		if *set, err = groupsNamed(names, groups); err != nil {
			return c, err
		}
	}
	for _, address := range q.ExcludeNodes {
		if node, found := ted.Owner(inet.AddrFrom(address)); found {
			c.ExcludedNodes = append(c.ExcludedNodes, node)
		}
	}
	for _, name := range q.ExcludeLinks {
		c.ExcludedLinks = append(c.ExcludedLinks, linksNamed(ted, name)...)
	}
	for _, group := range q.ExcludeSRLGs {
		c.ExcludedRiskGroups = append(c.ExcludedRiskGroups, te.RiskGroup(group))
	}
	c.Bounds[qosroute.ByHops] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(q.MaxHops), Known: q.MaxHops > 0}
	c.Bounds[qosroute.ByTEMetric] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(q.MaxCost), Known: q.MaxCost > 0}
	c.Bounds[qosroute.ByDelay] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(microseconds(q.MaxDelay)), Known: q.MaxDelay > 0}
	return c, nil
}

func microseconds(delay api.Seconds) float64 { return math.Round(float64(delay) * 1e6) }
