package segments_test

import (
	"fmt"
	"slices"
	"strings"

	"ospfte/agent/internal/segments"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// sketch is an area whose routers are the letters from A, the root. Router number n, from 0, has the ID
// n+1, the index n, and a block from 1000(n+1). The Adj-SID from router m to n is 100m+n+20000.
type sketch struct {
	*sr.Area
}

// newSketch takes point-to-point links such as "AB1 BC10": the two ends, and the cost both ways.
func newSketch(links string) sketch {
	var edges []route.Edge
	var neighbors []route.Neighbor
	routers := 0
	for i, link := range strings.Fields(links) {
		a, b := vertexOf(link[0]), vertexOf(link[1])
		var cost wire.Metric
		_, _ = fmt.Sscan(link[2:], &cost)
		if a == route.Root {
			hop := route.NextHop{Link: ospf.LinkID(i + 1), Gateway: inet.Addr(b + 1)}
			neighbors = append(neighbors, route.Neighbor{Hop: hop, Router: b, Edge: route.EdgeID(len(neighbors))})
		}
		edges = append(edges, route.Edge{From: a, To: b, Cost: cost}, route.Edge{From: b, To: a, Cost: cost})
		routers = max(routers, int(a)+1, int(b)+1)
	}

	vertices := make([]route.Vertex, routers)
	for v := range vertices {
		vertices[v].ID = inet.Addr(v + 1)
	}
	area := &sr.Area{Graph: route.NewGraph(0, vertices, edges, neighbors), SIDs: make(map[inet.Prefix]*sr.PrefixSID)}
	for v := range route.VertexID(routers) {
		area.Routers = append(area.Routers, sketchRouter(area.Graph, v))
		area.SIDs[area.Routers[v].Node.Prefix] = area.Routers[v].Node
	}
	return sketch{area}
}

func vertexOf(letter byte) route.VertexID { return route.VertexID(letter - 'A') }

func letterOf(id wire.RouterID) string { return string(rune('A' + id - 1)) }

func sketchRouter(graph *route.Graph, v route.VertexID) sr.Router {
	router := sr.Router{
		Global: sr.Block{{First: sr.Label(1000 * (v + 1)), Size: 1000}},
		Node: &sr.PrefixSID{
			Prefix:         inet.Host(inet.Addr(v + 1)),
			Index:          sr.Index(v),
			Advertisements: []sr.Advertisement{{Router: v, Node: true}},
		},
	}
	first, end := graph.EdgesFrom(v)
	for id := first; id < end; id++ {
		to := graph.Edges[id].To
		router.Adjacencies = append(router.Adjacencies, sr.AdjacencySID{
			Label:    sr.Label(20000 + 100*v + to),
			Edge:     id,
			Neighbor: to,
		})
	}
	return router
}

// withoutSR turns segment routing off on some routers.
func (s sketch) withoutSR(letters string) sketch {
	for _, letter := range []byte(letters) {
		router := &s.Routers[vertexOf(letter)]
		delete(s.SIDs, router.Node.Prefix)
		*router = sr.Router{}
	}
	return s
}

// hops returns the next hops to some neighbors.
func (s sketch) hops(letters string) []route.NextHop {
	var hops []route.NextHop
	for _, neighbor := range s.Neighbors {
		if slices.Contains([]byte(letters), byte('A'+neighbor.Router)) {
			hops = append(hops, neighbor.Hop)
		}
	}
	return hops
}

// subnet is a destination without a SID, that some routers advertise.
func (s sketch) subnet(letters string) segments.Destination {
	var to segments.Destination
	for _, letter := range []byte(letters) {
		to.Egresses = append(to.Egresses, route.Egress{Router: wire.RouterID(vertexOf(letter) + 1)})
	}
	return to
}

// loopback is the destination of a router's node SID.
func (s sketch) loopback(letter string) segments.Destination {
	to := s.subnet(letter)
	to.SID = s.Routers[vertexOf(letter[0])].Node
	return to
}

// spell writes the neighbor that a list is sent to, and its labels.
func spell(list sr.List) string {
	if list.IsZero() {
		return "none"
	}
	text := letterOf(wire.RouterID(list.Hop.Gateway))
	for _, segment := range list.Segments {
		text += fmt.Sprint(" ", segment.Label)
	}
	return text
}
