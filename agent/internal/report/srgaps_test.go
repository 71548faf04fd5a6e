package report

import (
	"fmt"
	"testing"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

func TestOnlyARouterOnAShortestPathBetweenSRRoutersIsAGap(t *testing.T) {
	// Routers 1, 4 and 5 run SR. 1 - 2 - 3 - 4 is a chain, and 6 is beside the link from 4 to 5.
	area := areaOf(0, 1, 2, 3, 4, 5, 6, 7)
	for _, router := range []int{2, 3, 6, 7} {
		area.Routers[router-1] = sr.Router{}
	}
	var edges []route.Edge
	for _, link := range [][2]route.VertexID{{1, 2}, {2, 3}, {3, 4}, {4, 5}, {4, 6}, {6, 5}, {5, 7}} {
		a, b := link[0]-1, link[1]-1
		edges = append(edges, route.Edge{From: a, To: b, Cost: 10}, route.Edge{From: b, To: a, Cost: 10})
	}
	area.Graph = route.NewGraph(wire.Backbone, area.Vertices, edges, nil)

	if got := fmt.Sprint(srGaps(&sr.Domain{Areas: []*sr.Area{area}})); got != "[0.0.0.2 0.0.0.3]" {
		t.Errorf("the gaps are %s", got)
	}
}
