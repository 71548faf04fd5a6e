package tedmap

import (
	"fmt"
	"math"
	"net/netip"
	"strings"

	"ospfte/agent/api"
)

// maxNodes keeps the layout, which is quadratic, within a second or so.
const maxNodes = 1500

// SVG draws TEDs. Each half of a line has the colour of the load that leaves
// its end. A route from a router is highlighted.
func SVG(teds []api.TED, from netip.Addr, route []netip.Addr) (string, error) {
	g := newGraph(teds)
	if len(g.nodes) > maxNodes {
		return "", fmt.Errorf("%d routers and networks are too many to draw; use the format dot", len(g.nodes))
	}
	g.layOut()
	g.highlight(from, route)
	width, height := g.fit()
	var b strings.Builder
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f" font-family="sans-serif" font-size="13" role="img">`+"\n", width, height)
	b.WriteString(`<title>The traffic-engineering database</title><rect width="100%" height="100%" fill="white"/>` + "\n")
	parallels := make(map[[2]int]int)
	for _, highlighted := range []bool{false, true} { // those on top
		for _, w := range g.wires {
			if pair := [2]int{min(w.ends[0].node, w.ends[1].node), max(w.ends[0].node, w.ends[1].node)}; w.highlighted == highlighted {
				g.drawWire(&b, w, parallels[pair])
				parallels[pair]++
			}
		}
	}
	for _, n := range g.nodes {
		drawNode(&b, n)
	}
	b.WriteString(`<text x="12" y="22" fill="#444">load</text>`)
	for i, shade := range shades {
		fmt.Fprintf(&b, `<rect x="%d" y="14" width="22" height="7" fill="%s"/><text x="%d" y="22" fill="#444">to %.0f%%</text>`+"\n",
			52+92*i, shade.colour, 78+92*i, 100*min(shade.below, 1))
	}
	return b.String() + "</svg>\n", nil
}

// fit turns hops into pixels, and returns the size of the picture.
func (g *graph) fit() (width, height float64) {
	const perHopAcross, perHopDown, margin, leastWidth = 170, 110, 70, 560
	left, top := math.Inf(1), math.Inf(1)
	for _, n := range g.nodes {
		left, top = min(left, n.x), min(top, n.y)
	}
	for i := range g.nodes {
		n := &g.nodes[i]
		n.x, n.y = margin+(n.x-left)*perHopAcross, margin+(n.y-top)*perHopDown
		width, height = max(width, n.x), max(height, n.y)
	}
	return max(width+margin, leastWidth), height + margin
}

// drawWire bends parallel wires apart, to either side in turn.
func (g *graph) drawWire(b *strings.Builder, w *wire, parallel int) {
	first, second := g.nodes[min(w.ends[0].node, w.ends[1].node)], g.nodes[max(w.ends[0].node, w.ends[1].node)]
	bend := float64((parallel+1)/2*(parallel%2*2-1)) * 14 / max(math.Hypot(second.x-first.x, second.y-first.y), 1)
	x, y := (first.x+second.x)/2+(second.y-first.y)*bend, (first.y+second.y)/2-(second.x-first.x)*bend
	if w.highlighted {
		fmt.Fprintf(b, `<path class="route" d="M%.0f %.0fL%.0f %.0f %.0f %.0f" fill="none" stroke="#6d28d9" stroke-width="11"/>`+"\n",
			first.x, first.y, x, y, second.x, second.y)
	}
	for i, e := range w.ends {
		near, far := g.nodes[e.node], g.nodes[w.ends[1-i].node]
		fmt.Fprintf(b, `<path class="link" d="M%.0f %.0fL%.0f %.0f" stroke="%s" stroke-width="4">`, near.x, near.y, x, y, colourOf(e.link))
		if e.link != nil {
			fmt.Fprintf(b, "<title>%s to %s: %s</title>", near.label, far.label, describe(e.link))
		}
		b.WriteString("</path>\n")
	}
}

func drawNode(b *strings.Builder, n node) {
	class, fill, ink, corner := "router", "#f8fafc", "#0f172a", 11
	if n.network {
		class, fill, corner = "network", "#e5e5e5", 0
	} else if n.self {
		fill, ink = ink, fill
	}
	width := 14 + 7*float64(len(n.label))
	fmt.Fprintf(b, `<g class="%s"><rect x="%.0f" y="%.0f" width="%.0f" height="22" rx="%d" fill="%s" stroke="#475569"/>`,
		class, n.x-width/2, n.y-11, width, corner, fill)
	fmt.Fprintf(b, `<text x="%.0f" y="%.0f" text-anchor="middle" fill="%s">%s</text></g>`+"\n", n.x, n.y+4.5, ink, n.label)
}
