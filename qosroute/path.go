package qosroute

import "ospfte/te"

// Path is an explicit route with its measures.
type Path struct {
	Links []te.LinkID
	// Route has the incoming address of each hop. Crossing a network is one hop.
	Route      []te.Addr
	Bottleneck te.Bandwidth // Unlimited on a path of no hops
	Costs      Costs
	Load       float64 // of the most loaded link
}

// Cost is a sum of metrics.
type Cost uint64

// Costs has a Cost for each Measure.
type Costs [measures]Cost

func (c Costs) plus(ted *te.TED, link *te.Link) Costs {
	for measure := range measures {
		c[measure] += measure.Of(ted, link)
	}
	return c
}

// NewPath measures a sequence of links.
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

// Hops names a path's links so that Follow, or another router, finds them again.
func (p Path) Hops(ted *te.TED) (hops []te.Hop) {
	for _, id := range p.Links {
		if link := &ted.Links[id]; link.RemoteNumber != 0 {
			hops = append(hops, te.Hop{Address: ted.Nodes[link.To].ID, Number: link.RemoteNumber})
		} else if !ted.IsNetwork(link.To) {
			hops = append(hops, te.Hop{Address: link.Remote})
		}
	}
	return hops
}

// Follow finds the path that strict hops describe. A hop may also be the next
// router's ID, or an address of the router reached so far. On a failure, the path
// is as far as it could be followed.
func Follow(ted *te.TED, from te.NodeID, route []te.Hop) (Path, bool) {
	var links []te.LinkID
	for _, hop := range route {
		if onward := hopTo(ted, from, hop); onward != nil {
			links, from = append(links, onward...), ted.Links[onward[len(onward)-1]].To
		} else if owner, known := ted.Owner(hop.Address); !known || owner != from {
			return NewPath(ted, links), false
		}
	}
	return NewPath(ted, links), true
}

// hopTo returns the one link, or the two across a network, that a hop names. Of several it takes the widest.
func hopTo(ted *te.TED, from te.NodeID, hop te.Hop) []te.LinkID {
	var widest []te.LinkID
	for id, end := ted.LinksFrom(from); id < end; id++ {
		var links []te.LinkID
		if link := &ted.Links[id]; ted.IsNetwork(link.To) {
			if rest := hopTo(ted, link.To, hop); rest != nil {
				links = []te.LinkID{id, rest[0]}
			}
		} else if (link.Remote == hop.Address || ted.Nodes[link.To].ID == hop.Address) && (hop.Number == 0 || hop.Number == link.RemoteNumber) {
			links = []te.LinkID{id}
		}
		if links != nil && (widest == nil || ted.Links[id].Available() > ted.Links[widest[0]].Available()) {
			widest = links
		}
	}
	return widest
}
