// Package tedmap draws TEDs as a map, in SVG or for Graphviz. All its text is made
// from numbers, so none needs escaping.
package tedmap

import (
	"fmt"
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/te"
)

// nodeIndex is a place in graph.nodes.
type nodeIndex int

// node is a router or a multi-access network.
type node struct {
	label   string
	network bool
	self    bool    // the router whose TED this is
	sr      bool    // it runs segment routing
	x, y    float64 // in hops after layOut, and in pixels after fit
}

// edge is both directions of a link.
type edge struct {
	ends        [2]end
	highlighted bool
}

// end is one end of an edge.
type end struct {
	node    nodeIndex
	address netip.Addr
	link    *api.Link // the direction that leaves this end; nil if that is not advertised
}

// nodePair names the two nodes of an edge, the lower index first.
type nodePair [2]nodeIndex

func (e *edge) nodes() nodePair {
	return nodePair{min(e.ends[0].node, e.ends[1].node), max(e.ends[0].node, e.ends[1].node)}
}

// graph has all areas. An ABR is one node.
type graph struct {
	nodes   []node
	edges   []*edge
	byLabel map[string]nodeIndex
	byNodes map[nodePair][]*edge
}

func newGraph(teds []api.TED) *graph {
	g := &graph{byLabel: make(map[string]nodeIndex), byNodes: make(map[nodePair][]*edge)}
	for _, ted := range teds {
		g.addArea(ted)
	}
	return g
}

func (g *graph) addArea(ted api.TED) {
	for _, router := range ted.Routers {
		index := g.router(router.ID)
		g.nodes[index].self = router.ID == ted.Self
		g.nodes[index].sr = g.nodes[index].sr || router.SR
	}

	networks := make(map[netip.Addr]nodeIndex)
	for _, network := range ted.Networks {
		index := g.findOrAdd(node{label: network.Prefix.String(), network: true})
		networks[network.ID] = index
		for _, member := range network.Members {
			g.connect(end{node: index}, end{node: g.router(member.Router), address: member.Address})
		}
	}

	for i, link := range ted.Links {
		far := end{node: networks[link.To], address: link.Remote}
		if !link.MultiAccess {
			far.node = g.router(link.To)
		}
		g.connect(end{node: g.router(link.From), address: link.Local, link: &ted.Links[i]}, far)
	}
}

func (g *graph) router(id netip.Addr) nodeIndex { return g.findOrAdd(node{label: id.String()}) }

func (g *graph) findOrAdd(n node) nodeIndex {
	index, known := g.byLabel[n.label]
	if !known {
		index = nodeIndex(len(g.nodes))
		g.nodes = append(g.nodes, n)
		g.byLabel[n.label] = index
	}
	return index
}

// connect adds the direction from near to far. If the opposite direction came first, the two share its edge.
func (g *graph) connect(near, far end) {
	added := &edge{ends: [2]end{near, far}}
	parallel := g.byNodes[added.nodes()]
	isOpposite := func(e *edge) bool {
		target := e.ends[1]
		return target.node == near.node && target.address == near.address && target.link == nil
	}
	if at := slices.IndexFunc(parallel, isOpposite); at >= 0 {
		parallel[at].ends[1] = near
		return
	}
	g.edges = append(g.edges, added)
	g.byNodes[added.nodes()] = append(parallel, added)
}

// describe puts a link's bandwidth in words.
func describe(link *api.Link) string {
	return fmt.Sprintf("%v of %v available", te.Bandwidth(link.Available), te.Bandwidth(link.Reservable))
}
