// Package tedmap draws a TED. All its text is made from numbers, so none needs escaping.
package tedmap

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/te"
)

type node struct {
	label         string
	network, self bool
	x, y          float64
}

// end is one end of a wire, with the direction that leaves it.
type end struct {
	node    int
	address netip.Addr
	link    *api.Link // nil if that direction is not advertised
}

type wire struct {
	ends        [2]end
	highlighted bool
}

// graph has all areas. A border router is one node.
type graph struct {
	nodes []node
	wires []*wire
	index map[string]int
}

func (g *graph) node(label string, network bool) int {
	if _, known := g.index[label]; !known {
		g.index[label], g.nodes = len(g.nodes), append(g.nodes, node{label: label, network: network})
	}
	return g.index[label]
}

func newGraph(teds []api.TED) *graph {
	g := &graph{index: make(map[string]int)}
	open := make(map[[2]int][]*wire) // by the two nodes
	join := func(near, far end) {
		pair := [2]int{min(near.node, far.node), max(near.node, far.node)}
		if at := slices.IndexFunc(open[pair], func(w *wire) bool {
			return w.ends[1].node == near.node && w.ends[1].link == nil && w.ends[1].address == near.address
		}); at >= 0 {
			open[pair][at].ends[1] = near
			return
		}
		w := &wire{ends: [2]end{near, far}}
		open[pair], g.wires = append(open[pair], w), append(g.wires, w)
	}
	for _, ted := range teds {
		for _, router := range ted.Routers {
			at := g.node(router.ID.String(), false)
			g.nodes[at].self = router.ID == ted.Self
		}
		networks := make(map[netip.Addr]int)
		for _, network := range ted.Networks {
			networks[network.ID] = g.node(network.Prefix.String(), true)
			for _, member := range network.Members {
				join(end{node: networks[network.ID]}, end{node: g.node(member.Router.String(), false), address: member.Address})
			}
		}
		for i, link := range ted.Links {
			to := networks[link.To]
			if !link.MultiAccess {
				to = g.node(link.To.String(), false)
			}
			join(end{g.node(link.From.String(), false), link.Local, &ted.Links[i]}, end{node: to, address: link.Remote})
		}
	}
	return g
}

// highlight follows each hop's incoming address, or router ID, from a router.
func (g *graph) highlight(from netip.Addr, route []netip.Addr) {
	leading := func(from int, arrives func(end) bool) (*wire, int) {
		for _, w := range g.wires {
			for i, near := range w.ends {
				if far := w.ends[1-i]; near.node == from && arrives(far) {
					return w, far.node
				}
			}
		}
		return nil, 0
	}
	at, known := g.index[from.String()]
	for i := 0; known && i < len(route); i++ {
		isHop := func(e end) bool { return e.address == route[i] || g.nodes[e.node].label == route[i].String() }
		if direct, _ := leading(at, isHop); direct == nil {
			if into, lan := leading(at, func(e end) bool {
				onward, _ := leading(e.node, isHop)
				return g.nodes[e.node].network && onward != nil
			}); into != nil {
				into.highlighted, at = true, lan
			}
		}
		w, next := leading(at, isHop)
		if known = w != nil; known {
			w.highlighted, at = true, next
		}
	}
}

// loadOf is the share that is reserved or in use, whichever is more.
func loadOf(link *api.Link) float64 {
	load := 1 - float64(link.Available)/float64(max(link.Reservable, 1))
	if link.Utilised != nil {
		load = max(load, float64(*link.Utilised)/float64(max(link.Maximum, 1)))
	}
	return min(max(load, 0), 1)
}

// shades go from light to dark, so that they can be told apart without colour.
var shades = []struct {
	below  float64
	colour string
}{{0.25, "#9ecae1"}, {0.5, "#41ab5d"}, {0.75, "#f59e0b"}, {0.9, "#dc2626"}, {2, "#67000d"}}

func colourOf(link *api.Link) string {
	for _, shade := range shades {
		if link != nil && loadOf(link) < shade.below {
			return shade.colour
		}
	}
	return "#d4d4d4"
}

func describe(link *api.Link) string {
	return fmt.Sprintf("%v of %v available", te.Bandwidth(link.Available), te.Bandwidth(link.Reservable))
}

// DOT describes TEDs for Graphviz, with an arrow for each direction of a link.
func DOT(teds []api.TED) string {
	g := newGraph(teds)
	var b strings.Builder
	b.WriteString("digraph ted {\n")
	for _, n := range g.nodes {
		fmt.Fprintf(&b, "  %q [shape=%s];\n", n.label, map[bool]string{true: "box", false: "ellipse"}[n.network])
	}
	for _, w := range g.wires {
		for i, near := range w.ends {
			if link := near.link; link != nil {
				fmt.Fprintf(&b, "  %q -> %q [color=%q, label=%q];\n", g.nodes[near.node].label, g.nodes[w.ends[1-i].node].label, colourOf(link), describe(link))
			}
		}
		if link := cmp.Or(w.ends[0].link, w.ends[1].link); link == nil {
			fmt.Fprintf(&b, "  %q -> %q [style=dashed];\n", g.nodes[w.ends[0].node].label, g.nodes[w.ends[1].node].label)
		}
	}
	return b.String() + "}\n"
}
