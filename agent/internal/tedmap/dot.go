package tedmap

import (
	"fmt"
	"strings"

	"ospfte/agent/api"
)

// DOT describes TEDs for Graphviz, with an arrow for each direction of a link.
func DOT(teds []api.TED) string {
	g := newGraph(teds)
	var b strings.Builder
	b.WriteString("digraph ted {\n")
	for _, n := range g.nodes {
		shape := "ellipse"
		if n.network {
			shape = "box"
		}
		mark := ""
		if n.sr {
			mark = ", xlabel=SR"
		}
		fmt.Fprintf(&b, "  %q [shape=%s%s];\n", n.label, shape, mark)
	}
	for _, e := range g.edges {
		g.writeArrows(&b, e)
	}
	b.WriteString("}\n")
	return b.String()
}

// writeArrows dashes an edge for which there is no TE LSA.
func (g *graph) writeArrows(b *strings.Builder, e *edge) {
	labels := [2]string{g.nodes[e.ends[0].node].label, g.nodes[e.ends[1].node].label}
	for i, near := range e.ends {
		if link := near.link; link != nil {
			fmt.Fprintf(b, "  %q -> %q [color=%q, label=%q];\n", labels[i], labels[1-i], colourOf(link), describe(link))
		}
	}
	if e.ends[0].link == nil && e.ends[1].link == nil {
		fmt.Fprintf(b, "  %q -> %q [style=dashed];\n", labels[0], labels[1])
	}
}
