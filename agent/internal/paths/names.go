package paths

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/ospf/inet"
	"ospfte/qosroute"
	"ospfte/te"
)

// checkNames refuses a router or link that is in no area. It is more likely a slip than a wish.
func checkNames(teds []*te.TED, query *pathquery.Query) error {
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

func microseconds(delay api.Seconds) float64 { return math.Round(float64(delay) * 1e6) }

func constraintsIn(ted *te.TED, q *pathquery.Query, groups map[string]uint8) (qosroute.Constraints, error) {
	c, err := q.BaseConstraints(groups)
	for _, address := range q.ExcludeNodes {
		if node, found := ted.Owner(inet.AddrFrom(address)); found {
			c.ExcludedNodes = append(c.ExcludedNodes, node)
		}
	}
	for _, name := range q.ExcludeLinks {
		c.ExcludedLinks = append(c.ExcludedLinks, linksNamed(ted, name)...)
	}
	return c, err
}
