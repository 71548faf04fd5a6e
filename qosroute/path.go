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

// Follow finds the path that a list of incoming addresses describes.
func Follow(ted *te.TED, from te.NodeID, route []te.Addr) (Path, bool) {
	var links []te.LinkID
	for _, address := range route {
		hop := hopTo(ted, from, address)
		if hop == nil {
			return Path{}, false
		}
		links = append(links, hop...)
		from = ted.Links[hop[len(hop)-1]].To
	}
	return NewPath(ted, links), true
}

// hopTo returns the one link, or the two across a network, that lead to an address.
func hopTo(ted *te.TED, from te.NodeID, address te.Addr) []te.LinkID {
	var widest []te.LinkID // unnumbered parallel links share their address
	for id, end := ted.LinksFrom(from); id < end; id++ {
		var hop []te.LinkID
		if link := &ted.Links[id]; ted.Nodes[link.To].Network {
			if rest := hopTo(ted, link.To, address); rest != nil {
				hop = []te.LinkID{id, rest[0]}
			}
		} else if link.Remote == address {
			hop = []te.LinkID{id}
		}
		if hop != nil && (widest == nil || ted.Links[id].Available() > ted.Links[widest[0]].Available()) {
			widest = hop
		}
	}
	return widest
}
