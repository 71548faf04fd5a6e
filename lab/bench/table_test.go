package bench

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/qosroute"
	"ospfte/te"
)

// timeOf returns the median time of a call, over nine rounds of 20 ms or more.
func timeOf(call func()) time.Duration {
	var rounds []time.Duration
	for range 9 {
		began, calls := time.Now(), time.Duration(0)
		for ; time.Since(began) < 20*time.Millisecond; calls++ {
			call()
		}
		rounds = append(rounds, time.Since(began)/calls)
	}
	slices.Sort(rounds)
	return rounds[len(rounds)/2]
}

// BenchmarkQoSTable repeats table 1 of RFC 2676.
func BenchmarkQoSTable(b *testing.B) {
	for _, side := range []int{5, 7, 9, 11, 13, 15, 45, 101} {
		t := chessboard(side)
		b.Run(t.name, func(b *testing.B) { measureTable(b, t) })
	}
	b.Run("public", func(b *testing.B) {
		random := rand.New(rand.NewPCG(1, 1))
		for _, t := range publicTopologies(b, func(capacity te.Bandwidth) te.Bandwidth { return capacity / 1000 * te.Bandwidth(1+random.IntN(1000)) }) {
			b.Run(t.name, func(b *testing.B) { measureTable(b, t) })
		}
	})
}

func measureTable(b *testing.B, t *topology) {
	now, config := time.Unix(1e6, 0), route.Config{ID: 1, Areas: []route.Area{{}}}
	calculator := route.New(config, now)
	calculator.Apply(t.asSeenByFirst(), now)
	var versions [2]ospf.Changes // of one Router-LSA, with different costs
	for i := range versions {
		links := slices.Clone(t.links[3])
		links[0].Metric += wire.Metric(i)
		versions[i].LSAs = []ospf.Change{newChange(wire.LSARouter, 3, 3, wire.RouterLSA{Links: links}.Append(nil))}
	}
	spf := timeOf(func() {
		calculator.Apply(versions[calculator.SPFRuns()%2], now)
		calculator.Advance(now)
	})
	ted := t.ted()
	var table *qosroute.Table
	precomputation := timeOf(func() { table = qosroute.Precompute(ted, 0, qosroute.Limits{}) })
	if last := te.NodeID(len(t.links) - 1); calculator.SPFRuns() < 9 || !calculator.Reaches(0, te.RouterID(ted.Nodes[last].ID)) || len(table.Entries(last)) == 0 {
		b.Fatal("the last router was not reached")
	}

	const lookups = 4096
	random, found := rand.New(rand.NewPCG(2, 2)), 0
	nodes, bandwidths := make([]te.NodeID, lookups), make([]te.Bandwidth, lookups)
	for i := range lookups {
		nodes[i] = te.NodeID(random.IntN(len(ted.Nodes)))
		entries := table.Entries(nodes[i])
		bandwidths[i] = entries[random.IntN(len(entries))].Bandwidth
	}
	lookUp := func() {
		for i, node := range nodes {
			if _, has := table.Lookup(node, bandwidths[i]); has {
				found++
			}
		}
	}
	flat := newFlatGraph(ted)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(spf)/1e3, "us-SPF")
	b.ReportMetric(float64(timeOf(flat.dijkstra))/1e3, "us-bare-Dijkstra")
	b.ReportMetric(float64(precomputation)/1e3, "us-table")
	b.ReportMetric(float64(table.Size()), "table-bytes")
	b.ReportMetric(float64(timeOf(lookUp))/lookups, "ns-lookup")
	b.ReportMetric(testing.AllocsPerRun(1, lookUp), "lookup-allocations")
}

// flatGraph is a floor for any SPF: arrays, no two-way check, no next hops and no allocation.
type flatGraph struct {
	first    []te.LinkID
	edges    []flatEdge
	distance []te.Metric
	heap     []flatEdge
}

type flatEdge struct {
	to   te.NodeID
	cost te.Metric
}

func newFlatGraph(ted *te.TED) *flatGraph {
	g := &flatGraph{first: []te.LinkID{0}, distance: make([]te.Metric, len(ted.Nodes))}
	for node := range te.NodeID(len(ted.Nodes)) {
		_, end := ted.LinksFrom(node)
		g.first = append(g.first, end)
	}
	for _, link := range ted.Links {
		g.edges = append(g.edges, flatEdge{link.To, link.IGPMetric})
	}
	return g
}

func (g *flatGraph) dijkstra() {
	for node := range g.distance {
		g.distance[node] = math.MaxUint32
	}
	g.distance[0], g.heap = 0, append(g.heap[:0], flatEdge{})
	for len(g.heap) > 0 {
		nearest := g.pop()
		if nearest.cost > g.distance[nearest.to] {
			continue
		}
		for _, edge := range g.edges[g.first[nearest.to]:g.first[nearest.to+1]] {
			if edge.cost += nearest.cost; edge.cost < g.distance[edge.to] {
				g.distance[edge.to], g.heap = edge.cost, append(g.heap, edge)
				for at := len(g.heap) - 1; at > 0 && g.heap[at].cost < g.heap[(at-1)/2].cost; at = (at - 1) / 2 {
					g.heap[at], g.heap[(at-1)/2] = g.heap[(at-1)/2], g.heap[at]
				}
			}
		}
	}
}

func (g *flatGraph) pop() flatEdge {
	top, last := g.heap[0], len(g.heap)-1
	g.heap[0], g.heap = g.heap[last], g.heap[:last]
	for at, child := 0, 1; child < last; at, child = child, 2*child+1 {
		if child+1 < last && g.heap[child+1].cost < g.heap[child].cost {
			child++
		}
		if g.heap[at].cost <= g.heap[child].cost {
			break
		}
		g.heap[at], g.heap[child] = g.heap[child], g.heap[at]
	}
	return top
}
