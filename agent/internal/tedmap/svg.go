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

// Sizes in pixels.
const (
	hopWidth       = 170
	hopHeight      = 110
	margin         = 70
	leastWidth     = 560 // what the legend needs
	legendStep     = 92
	parallelOffset = 14 // between the middles of parallel edges
	nodeHeight     = 22
	nodePadding    = 14
	letterWidth    = 7
)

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
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f"`, width, height)
	b.WriteString(` font-family="sans-serif" font-size="13" role="img">` + "\n")
	b.WriteString(`<title>The traffic-engineering database</title>`)
	b.WriteString(`<rect width="100%" height="100%" fill="white"/>` + "\n")
	g.drawEdges(&b)
	for _, n := range g.nodes {
		drawNode(&b, n)
	}
	drawLegend(&b)
	b.WriteString("</svg>\n")
	return b.String(), nil
}

// fit turns hops into pixels, and returns the size of the map.
func (g *graph) fit() (width, height float64) {
	left := math.Inf(1)
	top := math.Inf(1)
	for _, n := range g.nodes {
		left = min(left, n.x)
		top = min(top, n.y)
	}
	for i := range g.nodes {
		n := &g.nodes[i]
		n.x = margin + (n.x-left)*hopWidth
		n.y = margin + (n.y-top)*hopHeight
		width = max(width, n.x)
		height = max(height, n.y)
	}
	return max(width+margin, leastWidth), height + margin
}

// drawEdges draws the highlighted ones last, and so on top.
func (g *graph) drawEdges(b *strings.Builder) {
	drawn := make(map[nodePair]int)
	for _, highlighted := range []bool{false, true} {
		for _, e := range g.edges {
			if e.highlighted == highlighted {
				g.drawEdge(b, e, drawn[e.nodes()])
				drawn[e.nodes()]++
			}
		}
	}
}

// drawEdge draws an edge as two halves, given how many parallel ones came before it.
func (g *graph) drawEdge(b *strings.Builder, e *edge, earlier int) {
	first := g.nodes[e.nodes()[0]]
	second := g.nodes[e.nodes()[1]]
	x, y := bendPoint(first, second, earlier)
	if e.highlighted {
		fmt.Fprintf(b, `<path class="route" d="M%.0f %.0fL%.0f %.0f %.0f %.0f"`,
			first.x, first.y, x, y, second.x, second.y)
		b.WriteString(` fill="none" stroke="#6d28d9" stroke-width="11"/>` + "\n")
	}
	for i, half := range e.ends {
		near := g.nodes[half.node]
		far := g.nodes[e.ends[1-i].node]
		fmt.Fprintf(b, `<path class="link" d="M%.0f %.0fL%.0f %.0f" stroke="%s" stroke-width="4">`,
			near.x, near.y, x, y, colourOf(half.link))
		if half.link != nil {
			fmt.Fprintf(b, "<title>%s to %s: %s</title>", near.label, far.label, describe(half.link))
		}
		b.WriteString("</path>\n")
	}
}

// bendPoint returns where the halves of an edge meet. Parallel edges bend to either
// side in turn: by 0, 1, -1, 2, -2 and so on times the parallelOffset.
func bendPoint(first, second node, earlier int) (x, y float64) {
	steps := (earlier + 1) / 2
	if earlier%2 == 0 {
		steps = -steps
	}
	dx := second.x - first.x
	dy := second.y - first.y
	bend := float64(steps) * parallelOffset / max(math.Hypot(dx, dy), 1)
	return (first.x+second.x)/2 + dy*bend, (first.y+second.y)/2 - dx*bend
}

type nodeStyle struct {
	class, fill, ink string
	cornerRadius     int
}

func styleOf(n node) nodeStyle {
	const light, dark = "#f8fafc", "#0f172a"
	switch {
	case n.network:
		return nodeStyle{class: "network", fill: "#e5e5e5", ink: dark}
	case n.self:
		return nodeStyle{class: "router", fill: dark, ink: light, cornerRadius: nodeHeight / 2}
	default:
		return nodeStyle{class: "router", fill: light, ink: dark, cornerRadius: nodeHeight / 2}
	}
}

func drawNode(b *strings.Builder, n node) {
	const baseline = 4.5 // below the middle of the text
	style := styleOf(n)
	width := nodePadding + letterWidth*float64(len(n.label))
	fmt.Fprintf(b, `<g class="%s">`, style.class)
	fmt.Fprintf(b, `<rect x="%.0f" y="%.0f" width="%.0f" height="%d" rx="%d" fill="%s" stroke="#475569"/>`,
		n.x-width/2, n.y-nodeHeight/2, width, nodeHeight, style.cornerRadius, style.fill)
	if n.sr {
		fmt.Fprintf(b, `<text class="sr" x="%.0f" y="%.0f" font-size="9" fill="#475569">SR</text>`,
			n.x+width/2, n.y-nodeHeight/2)
	}
	fmt.Fprintf(b, `<text x="%.0f" y="%.0f" text-anchor="middle" fill="%s">%s</text></g>`+"\n",
		n.x, n.y+baseline, style.ink, n.label)
}

func drawLegend(b *strings.Builder) {
	b.WriteString(`<text x="12" y="22" fill="#444">load</text>`)
	for i, shade := range shades {
		offset := legendStep * i
		fmt.Fprintf(b, `<rect x="%d" y="14" width="22" height="7" fill="%s"/>`, 52+offset, shade.colour)
		fmt.Fprintf(b, `<text x="%d" y="22" fill="#444">to %.0f%%</text>`+"\n", 78+offset, 100*min(shade.below, 1))
	}
}
