package segments_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"ospfte/agent/internal/segments"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

const classBandwidth = 500 * te.Mbit

// teArea is an area and its TED, in which vertices and nodes have the same numbers.
type teArea struct {
	*sr.Area
	ted   *te.TED
	links []te.LinkID // by edge
}

// teAreaShape says what newTEArea makes.
type teAreaShape struct {
	routers, links, lans int
	maxCost              int
	// Out of a hundred, how often a link is too narrow, and how often anything else is amiss.
	narrow, amiss int
}

func newTEArea(random *rand.Rand, shape teAreaShape) teArea {
	amiss := func() bool { return random.IntN(100) < shape.amiss }
	graph := randomTEGraph(random, shape)

	area := teArea{Area: &sr.Area{Graph: graph, Routers: make([]sr.Router, len(graph.Vertices))}}
	for v := range route.VertexID(shape.routers) {
		if v == route.Root || !amiss() {
			area.Routers[v] = randomSRRouter(graph, v, amiss)
		}
	}

	var nodes []te.Node
	for v, vertex := range graph.Vertices {
		nodes = append(nodes, te.Node{ID: vertex.ID, Network: vertex.Network, Drained: v > 0 && amiss()})
	}
	var links []te.Link
	for _, e := range graph.Edges {
		link := te.NetworkLink(te.NodeID(e.From), te.NodeID(e.To), e.Data)
		if !graph.Vertices[e.From].Network {
			if amiss() {
				area.links = append(area.links, segments.NoLink)
				continue
			}
			link.Local = e.Data
			link.Unreserved[te.LowestPriority] = te.Bandwidth(1+random.IntN(3)) * classBandwidth
			if random.IntN(100) < shape.narrow {
				link.Unreserved[te.LowestPriority] = classBandwidth - 1
			}
		}
		area.links = append(area.links, te.LinkID(len(links)))
		links = append(links, link)
	}
	area.ted = te.NewTED(0, nodes, links, nil)
	return area
}

// randomTEGraph is connected, and may have parallel links and costs that differ by direction.
func randomTEGraph(random *rand.Rand, shape teAreaShape) *route.Graph {
	var (
		vertices []route.Vertex
		edges    []route.Edge
	)
	for v := range shape.routers + shape.lans {
		vertices = append(vertices, route.Vertex{ID: inet.Addr(v + 1), Network: v >= shape.routers})
	}
	add := func(from, to, cost int) {
		edge := route.Edge{From: route.VertexID(from), To: route.VertexID(to), Cost: wire.Metric(cost)}
		edge.Data = inet.Addr(10<<24 + len(edges))
		edges = append(edges, edge)
	}
	for i := range shape.links {
		a, b := random.IntN(shape.routers), random.IntN(shape.routers)
		if i+1 < shape.routers {
			a, b = i+1, random.IntN(i+1)
		}
		if a != b {
			add(a, b, 1+random.IntN(shape.maxCost))
			add(b, a, 1+random.IntN(shape.maxCost))
		}
	}
	for lan := range shape.lans {
		for _, router := range random.Perm(shape.routers)[:3] {
			add(router, shape.routers+lan, 1+random.IntN(shape.maxCost))
			add(shape.routers+lan, router, 0)
		}
	}
	slices.SortStableFunc(edges, func(a, b route.Edge) int { return int(a.From - b.From) })

	graph := route.NewGraph(0, vertices, edges, nil)
	for _, s := range teStepsFrom(graph, route.Root) {
		hop := route.NextHop{Link: ospf.LinkID(s.edge + 1), Gateway: vertices[s.to].ID}
		graph.Neighbors = append(graph.Neighbors, route.Neighbor{Hop: hop, Router: s.to, Edge: s.edge})
	}
	slices.SortFunc(graph.Neighbors, func(a, b route.Neighbor) int { return a.Hop.Compare(b.Hop) })
	return graph
}

// randomSRRouter has a block of its own, and its number as its index.
func randomSRRouter(graph *route.Graph, v route.VertexID, amiss func() bool) sr.Router {
	router := sr.Router{Global: sr.Block{{First: sr.Label(16000 + 100*v), Size: 8000}}}
	if amiss() {
		router.Global[0].Size = 4
	}
	if !amiss() {
		router.Node = &sr.PrefixSID{Prefix: inet.Host(graph.Vertices[v].ID), Index: sr.Index(v)}
	}
	for _, s := range teStepsFrom(graph, v) {
		for _, protected := range []bool{false, true} {
			if amiss() {
				continue
			}
			label := sr.Label(15000 + len(router.Adjacencies))
			sid := sr.AdjacencySID{Label: label, Edge: s.edge, Neighbor: s.to, Protected: protected}
			router.Adjacencies = append(router.Adjacencies, sid)
		}
	}
	return router
}

// teStep leads from a router to the next.
type teStep struct {
	edge route.EdgeID
	to   route.VertexID
}

func teStepsFrom(graph *route.Graph, from route.VertexID) []teStep {
	var steps []teStep
	first, end := graph.EdgesFrom(from)
	for id := first; id < end; id++ {
		to := graph.Edges[id].To
		if !graph.Vertices[to].Network {
			steps = append(steps, teStep{id, to})
			continue
		}
		for _, onward := range graph.Edges {
			if onward.From == to && onward.To != from {
				steps = append(steps, teStep{id, onward.To})
			}
		}
	}
	return steps
}

// pinOracle answers by enumerating all simple paths.
type pinOracle struct {
	teArea
	paths map[[2]route.VertexID][][]teStep
}

func newPinOracle(area teArea) *pinOracle {
	o := &pinOracle{teArea: area, paths: make(map[[2]route.VertexID][][]teStep)}
	var extend func(from, at route.VertexID, path []teStep)
	extend = func(from, at route.VertexID, path []teStep) {
		for _, s := range teStepsFrom(area.Graph, at) {
			if s.to != from && !slices.ContainsFunc(path, func(earlier teStep) bool { return earlier.to == s.to }) {
				longer := append(slices.Clip(path), s)
				o.paths[[2]route.VertexID{from, s.to}] = append(o.paths[[2]route.VertexID{from, s.to}], longer)
				extend(from, s.to, longer)
			}
		}
	}
	for v, vertex := range area.Vertices {
		if !vertex.Network {
			extend(route.VertexID(v), route.VertexID(v), nil)
		}
	}
	return o
}

func (o *pinOracle) cost(path []teStep) (sum wire.Metric) {
	for _, s := range path {
		sum += o.Edges[s.edge].Cost
	}
	return sum
}

func (o *pinOracle) shortestPaths(from, to route.VertexID) [][]teStep {
	all := o.paths[[2]route.VertexID{from, to}]
	lowest := route.NoPath
	for _, path := range all {
		lowest = min(lowest, o.cost(path))
	}
	return slices.DeleteFunc(slices.Clone(all), func(path []teStep) bool { return o.cost(path) > lowest })
}

func (o *pinOracle) forwards(v route.VertexID) bool {
	return v != route.Root && o.Routers[v].RunsSR() && !o.ted.Nodes[v].Drained
}

// width is zero unless a class may take the path.
func (o *pinOracle) width(path []teStep) te.Bandwidth {
	width := te.Unlimited
	for i, s := range path {
		if o.links[s.edge] == segments.NoLink || (i < len(path)-1 && !o.forwards(s.to)) {
			return 0
		}
		width = min(width, o.ted.Links[o.links[s.edge]].Available())
	}
	if width < classBandwidth {
		return 0
	}
	return width
}

func (o *pinOracle) allowsNode(from, to route.VertexID) bool {
	sid := o.Routers[to].Node
	lacksIndex := func(s teStep) bool { return o.Routers[s.to].Global.Size() <= uint32(sid.Index) }
	if sid == nil || from == to || !o.forwards(from) || lacksIndex(teStep{to: from}) {
		return false
	}
	return !slices.ContainsFunc(o.shortestPaths(from, to), func(path []teStep) bool {
		return o.width(path) == 0 || slices.ContainsFunc(path, lacksIndex)
	})
}

func (o *pinOracle) allowsAdjacency(from route.VertexID, s teStep) bool {
	isOfStep := func(sid sr.AdjacencySID) bool { return sid.Edge == s.edge && sid.Neighbor == s.to }
	return o.forwards(from) && o.width([]teStep{s}) > 0 && slices.ContainsFunc(o.Routers[from].Adjacencies, isOfStep)
}

const tooManyLabels = 100

// labelsFor tries every way to cut a path from a router into segments.
func (o *pinOracle) labelsFor(from route.VertexID, path []teStep) int {
	if len(path) == 0 {
		return 0
	}
	fewest := tooManyLabels
	for length := 1; length <= len(path); length++ {
		end := path[length-1].to
		isStretch := func(shortest []teStep) bool { return slices.Equal(shortest, path[:length]) }
		byNode := o.allowsNode(from, end) && slices.ContainsFunc(o.shortestPaths(from, end), isStretch)
		if byNode || (length == 1 && o.allowsAdjacency(from, path[0])) {
			fewest = min(fewest, 1+o.labelsFor(end, path[length:]))
		}
	}
	return fewest
}

// bestPaths returns the Bellman-Ford paths to any of some stubs, and their width.
func (o *pinOracle) bestPaths(stubs []te.Stub) (best [][]teStep, widest te.Bandwidth) {
	for _, stub := range stubs {
		for _, path := range o.paths[[2]route.VertexID{route.Root, route.VertexID(stub.Router)}] {
			width := min(o.width(path), stub.Bandwidth)
			switch {
			case width < classBandwidth:
			case best == nil || len(path) < len(best[0]) || (len(path) == len(best[0]) && width > widest):
				best = [][]teStep{path}
				widest = width
			case len(path) == len(best[0]) && width == widest:
				best = append(best, path)
			}
		}
	}
	return best, widest
}

// fewestLabels returns the length of the shortest list of any shape to one of some stubs.
func (o *pinOracle) fewestLabels(stubs []te.Stub) int {
	reached := make(map[route.VertexID]bool)
	for _, s := range teStepsFrom(o.Graph, route.Root) {
		reached[s.to] = reached[s.to] || o.width([]teStep{s}) > 0
	}
	for labels := range len(o.Vertices) {
		for _, stub := range stubs {
			if reached[route.VertexID(stub.Router)] && stub.Bandwidth >= classBandwidth {
				return labels
			}
		}
		next := make(map[route.VertexID]bool)
		for from, isReached := range reached {
			for to := range route.VertexID(len(o.Vertices)) {
				next[to] = next[to] || (isReached && o.allowsNode(from, to))
			}
			for _, s := range teStepsFrom(o.Graph, from) {
				next[s.to] = next[s.to] || (isReached && o.allowsAdjacency(from, s))
			}
		}
		reached = next
	}
	return tooManyLabels
}

func (o *pinOracle) neighborOf(list sr.List) teStep {
	return teStep{edge: route.EdgeID(list.Hop.Link - 1), to: route.VertexID(list.Hop.Gateway - 1)}
}

// follow reads a list's labels as the routers would, and returns where it ends.
func (o *pinOracle) follow(list sr.List) (route.VertexID, error) {
	first := o.neighborOf(list)
	if o.width([]teStep{first}) == 0 {
		return 0, errors.New("the first hop lacks the bandwidth")
	}
	at := first.to
	for _, segment := range list.Segments {
		label := segment.Label
		router := &o.Routers[at]
		next := route.VertexID(label - sr.Label(16000+100*at))
		i := slices.IndexFunc(router.Adjacencies, func(sid sr.AdjacencySID) bool { return sid.Label == label })
		if i < 0 {
			if !o.allowsNode(at, next) {
				return 0, fmt.Errorf("label %d has a bad branch", label)
			}
			at = next
			continue
		}

		sid := router.Adjacencies[i]
		protected := sid
		protected.Protected = true
		protected.Label++
		if !o.allowsAdjacency(at, teStep{sid.Edge, sid.Neighbor}) || slices.Contains(router.Adjacencies, protected) {
			return 0, fmt.Errorf("label %d is a bad Adj-SID", label)
		}
		at = sid.Neighbor
	}
	return at, nil
}

// checkSteering returns what kind of answer a destination has.
func (o *pinOracle) checkSteering(t *testing.T, steering *segments.Steering, stubs []te.Stub, msd int) string {
	t.Helper()
	steered, err := steering.To(stubs)
	got := make(map[teStep]int)
	for i, list := range steered.Lists {
		got[o.neighborOf(list)] = len(list.Segments)
		end, err := o.follow(list)
		delivers := slices.ContainsFunc(stubs, func(stub te.Stub) bool { return stub.Router == te.NodeID(end) })
		if err != nil || !delivers || steered.Links[i] != o.links[o.neighborOf(list).edge] {
			t.Fatalf("to %v: %+v ends at %d: %v", stubs, list, end, err)
		}
	}

	best, width := o.bestPaths(stubs)
	want := make(map[teStep]int)
	for _, path := range best {
		labels := o.labelsFor(path[0].to, path[1:])
		if known, exists := want[path[0]]; labels <= msd && (!exists || labels < known) {
			want[path[0]] = labels
		}
	}

	var (
		kind  string
		right bool
	)
	switch fewest := o.fewestLabels(stubs); {
	case best == nil:
		kind = "no bandwidth"
		right = errors.Is(err, segments.ErrNoBandwidth)
	case len(want) > 0:
		kind = fmt.Sprintf("%d first hops", min(len(want), 2))
		right = maps.Equal(got, want) && !steered.Detour && steered.Hops == len(best[0]) && steered.Bandwidth == width
	case fewest <= msd:
		kind = "detour"
		right = steered.Detour && len(steered.Lists) == 1 && len(steered.Lists[0].Segments) == fewest
	default:
		kind = "no list"
		right = errors.Is(err, segments.ErrNoList)
	}
	if !right {
		t.Fatalf("to %v, want %s %v: got %+v, %v", stubs, kind, want, steered, err)
	}
	return kind
}

func smallTEArea(seed uint64) (teArea, *rand.Rand) {
	random := rand.New(rand.NewPCG(seed, 0))
	routers := 5 + random.IntN(4)
	shape := teAreaShape{
		routers: routers,
		links:   routers + random.IntN(5),
		lans:    random.IntN(2),
		maxCost: 1 + random.IntN(5),
		narrow:  20,
		amiss:   random.IntN(12),
	}
	return newTEArea(random, shape), random
}

func TestClassListsEqualBruteForce(t *testing.T) {
	t.Parallel()
	kinds := make(map[string]int)
	for seed := range uint64(1500) {
		area, random := smallTEArea(seed)
		msd := 1 + random.IntN(4)
		steering := segments.New(area.Area, sr.Depth(msd)).NewPinner().Steer(area.ted, classBandwidth)
		oracle := newPinOracle(area)
		for node := te.NodeID(1); int(node) < len(area.Vertices) && !area.ted.IsNetwork(node); node++ {
			kinds[oracle.checkSteering(t, steering, []te.Stub{{Router: node, Bandwidth: te.Unlimited}}, msd)]++
			other := te.Stub{Router: 1 + te.NodeID(random.IntN(4))}
			other.Bandwidth = te.Bandwidth(random.IntN(3)) * classBandwidth
			kinds[oracle.checkSteering(t, steering, []te.Stub{{Router: node, Bandwidth: te.Gbit}, other}, msd)]++
		}
	}
	t.Log(kinds)
	if len(kinds) != 5 {
		t.Errorf("some kinds of answer were not tested: %v", kinds)
	}
}

// tedPath converts a path to the links of the TED.
func (o *pinOracle) tedPath(path []teStep) []te.LinkID {
	var links []te.LinkID
	for _, s := range path {
		links = append(links, o.links[s.edge])
		lan := o.Edges[s.edge].To
		onward := slices.IndexFunc(o.Edges, func(e route.Edge) bool { return e.From == lan && e.To == s.to })
		if lan != s.to {
			links = append(links, o.links[onward])
		}
	}
	return links
}

func TestPinnedPathsEqualBruteForce(t *testing.T) {
	t.Parallel()
	const msd = 3
	for seed := range uint64(300) {
		area, _ := smallTEArea(seed)
		network := segments.New(area.Area, msd)
		oracle := newPinOracle(area)
		hasBandwidth := func(link te.LinkID) bool { return area.ted.Links[link].Available() >= classBandwidth }
		for ends, paths := range oracle.paths {
			for _, path := range paths {
				if ends[0] != route.Root || oracle.width(path) == 0 {
					continue
				}
				want := oracle.labelsFor(path[0].to, path[1:])
				list, err := network.Pin(area.ted, oracle.tedPath(path), hasBandwidth)
				if (err != nil) != (want > msd) {
					t.Fatalf("seed %d: %v takes %d labels: %v", seed, path, want, err)
				}
				if err != nil {
					continue
				}
				end, err := oracle.follow(list)
				if err != nil || end != ends[1] || len(list.Segments) != want || oracle.neighborOf(list) != path[0] {
					t.Fatalf("seed %d: %v takes %d labels, got %+v: %v", seed, path, want, list, err)
				}
			}
		}
	}
}

// loaded returns the area with a load on half of the other routers' links, which they measure.
func (a teArea) loaded(random *rand.Rand, load te.Bandwidth) teArea {
	links := slices.Clone(a.ted.Links)
	for i := range links {
		if link := &links[i]; link.From != 0 && !a.ted.IsNetwork(link.From) && random.IntN(2) == 0 {
			link.Idle = te.Some(link.Available() - min(load, link.Available()))
			link.Utilised = te.Some(load)
		}
	}
	a.ted = te.NewTED(0, a.ted.Nodes, links, nil)
	return a
}

func TestListsGiveWayToOtherTrafficButNotToOurOwn(t *testing.T) {
	t.Parallel()
	const load = classBandwidth
	moved := 0
	for seed := range uint64(200) {
		idle, random := smallTEArea(seed)
		busy := idle.loaded(random, load)
		pinner := segments.New(idle.Area, 10).NewPinner()
		before := pinner.Steer(idle.ted, classBandwidth)
		byOurs := pinner.Steer(busy.ted, classBandwidth)
		byOthers := pinner.Steer(busy.ted, classBandwidth)
		oracle := newPinOracle(busy)
		for node := range te.NodeID(5) {
			stubs := []te.Stub{{Router: node, Bandwidth: te.Unlimited}}
			earlier, _ := before.To(stubs)
			if kept, _ := byOurs.Revise(earlier, stubs, load); !earlier.Detour && earlier.Lists != nil {
				if !reflect.DeepEqual(kept.Lists, earlier.Lists) {
					t.Fatalf("seed %d: our own traffic moves %+v to %+v", seed, earlier.Lists, kept.Lists)
				}
			}

			revised, _ := byOthers.Revise(earlier, stubs, 1)
			for _, list := range revised.Lists {
				if _, err := oracle.follow(list); err != nil {
					t.Fatalf("seed %d: %+v: %v", seed, list, err)
				}
			}
			if !reflect.DeepEqual(revised.Lists, earlier.Lists) {
				moved++
			}
		}
	}
	if moved == 0 {
		t.Error("the load has moved no list")
	}
}

// BenchmarkSteer computes one class's lists to 1,000 routers. After a change of bandwidth the
// shortest paths are known, and after one of topology they are not.
func BenchmarkSteer(b *testing.B) {
	area := newTEArea(rand.New(rand.NewPCG(1, 0)), teAreaShape{routers: 1000, links: 2000, maxCost: 10, narrow: 10})
	steerAll := func(pinner *segments.Pinner) {
		steering := pinner.Steer(area.ted, classBandwidth)
		for node := range te.NodeID(len(area.Vertices)) {
			_, _ = steering.To([]te.Stub{{Router: node, Bandwidth: te.Unlimited}})
		}
	}
	for _, msd := range []sr.Depth{2, 10} {
		b.Run(fmt.Sprintf("bandwidth/msd=%d", msd), func(b *testing.B) {
			pinner := segments.New(area.Area, msd).NewPinner()
			steerAll(pinner)
			b.ReportAllocs()
			for b.Loop() {
				steerAll(pinner)
			}
		})
	}
	b.Run("topology", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			steerAll(segments.New(area.Area, 10).NewPinner())
		}
	})
}
