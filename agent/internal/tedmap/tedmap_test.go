package tedmap

import (
	"fmt"
	"math"
	"net/netip"
	"os"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/corpus"
)

// OSPFTE_PICTURE names a file to keep the picture in.
func TestNoRouterOfAnISPHidesAnother(t *testing.T) {
	var ted api.TED
	id := func(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 255, 0, n + 1}) }
	for _, file := range corpus.Files(t, "topologies") {
		_, edges, _ := strings.Cut(string(file.Data), "EDGES")
		for line := range strings.Lines(edges) {
			var (
				label    string
				from, to byte
			)
			if _, err := fmt.Sscan(line, &label, &from, &to); err == nil && strings.HasPrefix(file.Name, "rf1755") {
				ted.Links = append(ted.Links, api.Link{From: id(from), To: id(to), Reservable: 100, Available: api.BitRate(100 - len(ted.Links)%10*len(ted.Links)%97)})
			}
		}
	}
	g := newGraph([]api.TED{ted})
	g.layOut()
	g.fit()
	for i, a := range g.nodes {
		for _, b := range g.nodes[:i] {
			if math.Abs(a.x-b.x) < 91 && math.Abs(a.y-b.y) < 22 {
				t.Errorf("%s and %s overlap", a.label, b.label)
			}
		}
	}
	svg, err := SVG([]api.TED{ted}, id(0), []netip.Addr{id(2)})
	if len(g.nodes) != 87 || len(g.edges) != 161 || err != nil || strings.Count(svg, `class="route"`) != 1 {
		t.Errorf("%d nodes and %d edges; %v", len(g.nodes), len(g.edges), err)
	}
	if file := os.Getenv("OSPFTE_PICTURE"); file != "" && os.WriteFile(file, []byte(svg), 0o600) != nil {
		t.Errorf("cannot write %s", file)
	}
}

func TestRoutersWithSegmentRoutingAreMarked(t *testing.T) {
	with, without := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	teds := []api.TED{
		{Routers: []api.Router{{ID: with, SR: true}, {ID: without}}, Links: []api.Link{{From: with, To: without}}},
		{Routers: []api.Router{{ID: with}}},
	}
	if svg, err := SVG(teds, with, nil); err != nil || strings.Count(svg, ">SR<") != 1 {
		t.Errorf("got %v:\n%s", err, svg)
	}
	if dot := DOT(teds); strings.Count(dot, "SR") != 1 || !strings.Contains(dot, `"10.0.0.1" [shape=ellipse, xlabel=SR]`) {
		t.Errorf("got:\n%s", dot)
	}
}
