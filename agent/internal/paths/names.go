package paths

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"ospfte/agent/internal/pathquery"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/qosroute"
	"ospfte/te"
)

// checkNames refuses a query that names a router or a link which is in no area. That is probably
// a typing error, and ignoring it would give a path that the operator does not want.
func checkNames(teds []*te.TED, query *pathquery.Query) error {
	for _, address := range slices.Concat(query.ExcludeNodes, query.Via) {
		if !hasRouterAddress(teds, address) {
			return fmt.Errorf("no router in the TED has the address %v", address)
		}
	}
	for _, name := range query.ExcludeLinks {
		if !hasLink(teds, name) {
			return fmt.Errorf("exclude-link: %q is no link in the TED; "+
				"give the address of an end, or two router IDs as ID-ID", name)
		}
	}
	return checkFailures(teds, query.Fail)
}

// checkFailures is checkNames for the routers and links that are taken as down.
func checkFailures(teds []*te.TED, names []string) error {
	for _, name := range names {
		if !hasRouterID(teds, name) && !hasLink(teds, name) {
			return fmt.Errorf("fail: %q is no router ID or link in the TED", name)
		}
	}
	return nil
}

func hasRouterAddress(teds []*te.TED, address netip.Addr) bool {
	return slices.ContainsFunc(teds, func(ted *te.TED) bool {
		_, found := ted.Owner(inet.AddrFrom(address))
		return found
	})
}

func hasRouterID(teds []*te.TED, name string) bool {
	return slices.ContainsFunc(teds, func(ted *te.TED) bool {
		_, found := routerNamed(ted, name)
		return found
	})
}

func hasLink(teds []*te.TED, name string) bool {
	return slices.ContainsFunc(teds, func(ted *te.TED) bool { return len(linksNamed(ted, name)) > 0 })
}

// routerNamed finds a router by the text of its router ID.
func routerNamed(ted *te.TED, name string) (te.NodeID, bool) {
	id, _ := inet.ParseAddr(name) // other text gives 0.0.0.0, which is not a router ID
	return ted.Router(te.RouterID(id))
}

// linksNamed returns both directions of each link that a name matches. The name is the address of
// one end of a link, or "ID-ID" for all the links between two routers.
func linksNamed(ted *te.TED, name string) []te.LinkID {
	firstName, secondName, isPair := strings.Cut(name, "-")
	if !isPair {
		address, _ := inet.ParseAddr(name)
		return ted.LinksAt(address)
	}

	first, firstKnown := routerNamed(ted, firstName)
	second, secondKnown := routerNamed(ted, secondName)
	if !firstKnown || !secondKnown {
		return nil
	}

	var links []te.LinkID
	for id := range ted.Links {
		link := &ted.Links[id]
		isForward := link.From == first && link.To == second
		isReverse := link.From == second && link.To == first
		if isForward || isReverse {
			links = append(links, te.LinkID(id))
		}
	}
	return links
}

// afterFailures returns a copy of the TED without the named links, and without the links of the
// named routers. All nodes stay, so node IDs remain valid.
func afterFailures(ted *te.TED, names []string) *te.TED {
	failedNodes := make(map[te.NodeID]bool)
	failedLinks := make(map[te.LinkID]bool)
	for _, name := range names {
		if node, isRouter := routerNamed(ted, name); isRouter {
			failedNodes[node] = true
			continue
		}
		for _, id := range linksNamed(ted, name) {
			failedLinks[id] = true
		}
	}

	var links []te.Link
	for id, link := range ted.Links {
		hasFailed := failedLinks[te.LinkID(id)] || failedNodes[link.From] || failedNodes[link.To]
		if !hasFailed {
			links = append(links, link)
		}
	}
	return te.NewTED(ted.Area, ted.Nodes, links, slices.Clone(ted.Stubs))
}

// sourceIn returns the router at which a query's path starts, or false if it is not in the area.
func sourceIn(area plan.Area, query *pathquery.Query) (te.NodeID, bool) {
	address := inet.AddrFrom(query.From)
	if address == 0 {
		return area.Self, true
	}
	return area.TED.Owner(address)
}

// waypointsIn returns the routers that a query's path must pass, or false if one is not in the TED.
func waypointsIn(ted *te.TED, query *pathquery.Query) ([]te.NodeID, bool) {
	var waypoints []te.NodeID
	for _, address := range query.Via {
		node, found := ted.Owner(inet.AddrFrom(address))
		if !found {
			return nil, false
		}
		waypoints = append(waypoints, node)
	}
	return waypoints, true
}

// constraintsIn returns a query's constraints for one TED. It leaves out the excluded routers and
// links that belong to other areas.
func constraintsIn(ted *te.TED, query *pathquery.Query, groups map[string]uint8) (qosroute.Constraints, error) {
	constraints, err := query.BaseConstraints(groups)
	if err != nil {
		return constraints, err
	}

	for _, address := range query.ExcludeNodes {
		if node, found := ted.Owner(inet.AddrFrom(address)); found {
			constraints.ExcludedNodes = append(constraints.ExcludedNodes, node)
		}
	}
	for _, name := range query.ExcludeLinks {
		constraints.ExcludedLinks = append(constraints.ExcludedLinks, linksNamed(ted, name)...)
	}
	return constraints, nil
}
