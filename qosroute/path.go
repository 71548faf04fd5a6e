package qosroute

import "ospfte/te"

const noLink te.LinkID = -1

// Path is an explicit route with its metrics.
type Path struct {
	Links []te.LinkID
	// Route has the incoming address of each hop. Crossing a transit network is one hop.
	Route      []te.Addr
	Bottleneck te.Bandwidth // Unlimited on a path of no hops
	Costs      Costs
	Load       float64 // of the most loaded link
}

// NewPath computes the route and the metrics of a sequence of links.
func NewPath(ted *te.TED, links []te.LinkID) Path {
	path := Path{Links: links, Route: []te.Addr{}, Bottleneck: te.Unlimited}
	for _, id := range links {
		link := &ted.Links[id]
		if !ted.Nodes[link.To].Network {
			path.Route = append(path.Route, link.Remote)
		}
		path.Bottleneck = min(path.Bottleneck, link.Available())
		path.Costs = path.Costs.plus(ted, link)
		path.Load = max(path.Load, link.Load())
	}
	return path
}

// Hops returns the path as the strict hops of an explicit route object (ERO). From those, Follow
// or another router finds the same links again.
func (p Path) Hops(ted *te.TED) []te.Hop {
	var hops []te.Hop
	for _, id := range p.Links {
		link := &ted.Links[id]
		switch {
		case link.RemoteNumber != 0: // an unnumbered link
			hops = append(hops, te.Hop{Address: ted.Nodes[link.To].ID, Number: link.RemoteNumber})
		case !ted.IsNetwork(link.To):
			hops = append(hops, te.Hop{Address: link.Remote})
		}
	}
	return hops
}

// Follow finds the path that strict hops describe. A hop may also be the next router's ID, or an
// address of the router reached so far. If a hop matches nothing, Follow returns false and the
// path up to that hop.
func Follow(ted *te.TED, from te.NodeID, route []te.Hop) (Path, bool) {
	var links []te.LinkID
	current := from
	for _, hop := range route {
		if onward := linksOfHop(ted, current, hop); onward != nil {
			links = append(links, onward...)
			current = ted.Links[onward[len(onward)-1]].To
			continue
		}

		owner, known := ted.Owner(hop.Address)
		if !known || owner != current {
			return NewPath(ted, links), false
		}
	}
	return NewPath(ted, links), true
}

// linksOfHop returns the links from a node to the neighbor that a hop names: one link, or two
// across a transit network. Of parallel links it takes the widest. It returns nil if none matches.
func linksOfHop(ted *te.TED, from te.NodeID, hop te.Hop) []te.LinkID {
	var widest []te.LinkID
	first, end := ted.LinksFrom(from)
	for id := first; id < end; id++ {
		link := &ted.Links[id]

		var links []te.LinkID
		if ted.IsNetwork(link.To) {
			if onward := linksOfHop(ted, link.To, hop); onward != nil {
				links = []te.LinkID{id, onward[0]}
			}
		} else if matchesHop(ted, link, hop) {
			links = []te.LinkID{id}
		}
		if links == nil {
			continue
		}

		if widest == nil || link.Available() > ted.Links[widest[0]].Available() {
			widest = links
		}
	}
	return widest
}

// matchesHop reports whether a hop names the far end of a link.
func matchesHop(ted *te.TED, link *te.Link, hop te.Hop) bool {
	addressMatches := hop.Address == link.Remote || hop.Address == ted.Nodes[link.To].ID
	numberMatches := hop.Number == 0 || hop.Number == link.RemoteNumber
	return addressMatches && numberMatches
}
