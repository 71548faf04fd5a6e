package bench

import (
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

// writeChart draws horizontal bars, if -plots asks for it.
func writeChart(b *testing.B, name, title string, bars []bar) {
	if *plots == "" || len(bars) == 0 {
		return
	}
	const left, width, row = 110, 440, 28
	most := slices.MaxFunc(bars, func(a, b bar) int { return int(a.value - b.value) }).value
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="640" height="%d" font-family="sans-serif" font-size="14">`+"\n", 52+row*len(bars))
	fmt.Fprintf(&svg, `<rect width="100%%" height="100%%" fill="white"/><text x="12" y="24" font-weight="bold">%s</text>`+"\n", title)
	for i, bar := range bars {
		y, length := 42+row*i, width*bar.value/most
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.1f" height="20" fill="#3572a5"/>`+
			`<text x="%.1f" y="%d">%.0f</text>`+"\n", left-8, y+15, bar.label, left, y, length, left+length+6, y+15, bar.value)
	}
	if err := os.WriteFile(*plots+"/"+name, []byte(svg.String()+"</svg>\n"), 0o644); err != nil {
		b.Fatal(err)
	}
}
