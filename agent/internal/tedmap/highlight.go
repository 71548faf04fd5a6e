package tedmap

import "net/netip"

// highlight marks the edges of a route from a router, as far as the graph has them.
// Each hop is given by its incoming address or its router ID.
func (g *graph) highlight(from netip.Addr, route []netip.Addr) {
	at, known := g.byLabel[from.String()]
	if !known {
		return
	}
	for _, hop := range route {
		edges, next := g.edgesToHop(at, hop)
		if len(edges) == 0 {
			return
		}
		for _, e := range edges {
			e.highlighted = true
		}
		at = next
	}
}

// edgesToHop returns the one edge from a router to a hop, or the two across a network, and the hop's node.
func (g *graph) edgesToHop(from nodeIndex, hop netip.Addr) ([]*edge, nodeIndex) {
	isHop := func(far end) bool { return far.address == hop || g.nodes[far.node].label == hop.String() }
	if direct, next := g.findEdge(from, isHop); direct != nil {
		return []*edge{direct}, next
	}

	isNetworkWithHop := func(far end) bool {
		onward, _ := g.findEdge(far.node, isHop)
		return g.nodes[far.node].network && onward != nil
	}
	into, network := g.findEdge(from, isNetworkWithHop)
	if into == nil {
		return nil, 0
	}
	onward, next := g.findEdge(network, isHop)
	return []*edge{into, onward}, next
}

// findEdge returns the first edge from a node whose far end meets a condition, and the node there.
func (g *graph) findEdge(from nodeIndex, matches func(far end) bool) (*edge, nodeIndex) {
	for _, e := range g.edges {
		for i, near := range e.ends {
			if far := e.ends[1-i]; near.node == from && matches(far) {
				return e, far.node
			}
		}
	}
	return nil, 0
}
