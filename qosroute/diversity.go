package qosroute

import "ospfte/te"

// linkSet is a set of links, indexed by LinkID. A nil linkSet is empty.
type linkSet []bool

func (s linkSet) has(id te.LinkID) bool { return s != nil && s[id] }

// addLinksOfNode adds every link into and out of a node.
func (s linkSet) addLinksOfNode(ted *te.TED, node te.NodeID) {
	for _, id := range ted.LinksTo(node) {
		s[id] = true
	}
	first, end := ted.LinksFrom(node)
	for id := first; id < end; id++ {
		s[id] = true
	}
}

// addBothDirections adds a link and its reverse.
func (s linkSet) addBothDirections(ted *te.TED, id te.LinkID) {
	s[id] = true
	link := &ted.Links[id]
	first, end := ted.LinksFrom(link.To)
	for reverse := first; reverse < end; reverse++ {
		if link.Opposes(&ted.Links[reverse]) {
			s[reverse] = true
		}
	}
}

// nonDiverseLinks returns the links that a request must avoid, to be diverse from the routes that
// are assigned to other requests.
func (s *setSolver) nonDiverseLinks(request int) linkSet {
	if len(s.diversity[request]) == 0 {
		return nil
	}

	avoid := make(linkSet, len(s.links))
	for _, diverse := range s.diversity[request] {
		for _, other := range diverse.Members {
			if other == request {
				continue
			}
			s.avoidRoute(avoid, diverse, request, other)
			if diverse.RiskGroups {
				s.avoidRiskGroups(avoid, s.routes[other])
			}
		}
	}
	return avoid
}

// avoidRoute adds the links of the other request's route to a set, and all the links of each node
// on that route that the two requests must not share.
func (s *setSolver) avoidRoute(avoid linkSet, diverse *Diverse, request, other int) {
	mayShare := func(node te.NodeID) bool {
		if s.ted.IsNetwork(node) {
			return false // a transit network counts as one link
		}
		if !diverse.Nodes {
			return true
		}
		return s.Requests[request].isEndpoint(node) && s.Requests[other].isEndpoint(node)
	}

	for _, id := range s.routes[other] {
		avoid.addBothDirections(s.ted, id)
		link := &s.ted.Links[id]
		if !mayShare(link.From) {
			avoid.addLinksOfNode(s.ted, link.From)
		}
		if !mayShare(link.To) {
			avoid.addLinksOfNode(s.ted, link.To)
		}
	}
	s.budget -= len(s.routes[other])
}

// avoidRiskGroups adds every link that shares an SRLG with a route to a set.
func (s *setSolver) avoidRiskGroups(avoid linkSet, route []te.LinkID) {
	var groups []te.RiskGroup
	for _, id := range route {
		groups = append(groups, s.ted.Links[id].RiskGroups...)
	}
	if len(groups) == 0 {
		return
	}

	for id := range avoid {
		if !avoid[id] && shareRiskGroup(s.ted.Links[id].RiskGroups, groups) {
			avoid[id] = true
		}
	}
	s.budget -= len(avoid)
}
