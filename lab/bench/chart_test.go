package bench

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

var plots = flag.String("plots", "", "the folder to write charts to")

type bar struct {
	label string
	value float64
}

func byValue(a, b bar) int { return cmp.Compare(a.value, b.value) }

// panel is bars that share a scale.
type panel struct {
	title string
	bars  []bar
}

// writeChart draws horizontal bars, if -plots asks for it. Several panels stand three abreast.
func writeChart(b *testing.B, name string, panels ...panel) {
	if *plots == "" || len(panels) == 0 || len(panels[0].bars) == 0 {
		return
	}
	const row, valueRoom = 26, 56
	columns, width, labelRoom := 1, 640, 110
	if len(panels) > 1 {
		columns, width, labelRoom = 3, 300, 68
	}
	height := 50 + row*len(panels[0].bars)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="14">`+"\n"+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n", columns*width, (len(panels)+columns-1)/columns*height)
	for at, p := range panels {
		fmt.Fprintf(&svg, `<g transform="translate(%d %d)"><text x="12" y="24" font-weight="bold">%s</text>`+"\n", at%columns*width, at/columns*height, p.title)
		for i, bar := range p.bars {
			y, length := 38+row*i, max(float64(width-labelRoom-valueRoom)*bar.value/slices.MaxFunc(p.bars, byValue).value, 1)
			colour := "#3572a5"
			if bar.label == bird.String() || bar.label == frr.String() {
				colour = "#a0a8b0"
			}
			fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.1f" height="20" fill="%s"/>`+
				`<text x="%.1f" y="%d">%s</text>`+"\n", labelRoom-8, y+15, bar.label, labelRoom, y, length, colour, float64(labelRoom)+length+6, y+15, figure(bar.value))
		}
		svg.WriteString("</g>\n")
	}
	if err := os.WriteFile(*plots+"/"+name, []byte(svg.String()+"</svg>\n"), 0o644); err != nil {
		b.Fatal(err)
	}
}
