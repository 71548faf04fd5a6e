package qosroute

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ospfte/te"
)

// twoWay is a network in which the two directions of a wire have the same Local/2.
func twoWay(routers int, wires [][2]int, describe func(*te.Link)) *te.TED {
	var links []te.Link
	for i, wire := range wires {
		for end := range 2 {
			link := te.Link{From: te.NodeID(wire[end]), To: te.NodeID(wire[1-end]), Local: te.Addr(1000 + 2*i + end), Remote: te.Addr(1001 + 2*i - end)}
			describe(&link)
			links = append(links, link)
		}
	}
	return te.NewTED(0, make([]te.Node, routers), links, nil)
}

func between(from, to int, bandwidth te.Bandwidth) Request {
	return Request{From: te.NodeID(from), To: []te.Stub{{Router: te.NodeID(to), Bandwidth: te.Unlimited}}, Constraints: Constraints{Bandwidth: bandwidth}}
}

func randomSet(seed uint64) (*te.TED, Set) {
	random := rand.New(rand.NewPCG(seed, 3))
	routers := 4 + random.IntN(3)
	var wires [][2]int
	for i := range routers + 2 + random.IntN(3) {
		wires = append(wires, [2]int{i % routers, (i + 1 + i/routers*random.IntN(routers-1)) % routers})
	}
	ted := twoWay(routers, wires, func(link *te.Link) {
		link.TEMetric, link.Resources = te.Metric(1+random.IntN(9)), resources(te.Bandwidth(7+random.IntN(4)), 10)
		link.RiskGroups = []te.RiskGroup{te.RiskGroup(random.IntN(12))}
	})
	set := Set{Objective: te.MinimumConsumption + te.Objective(seed%3)}
	for range 2 + random.IntN(3) {
		ends := random.Perm(routers)
		set.Requests = append(set.Requests, between(ends[0], ends[1], te.Bandwidth(1+random.IntN(7))))
	}
	if random.IntN(2) == 0 {
		set.Diverse = []Diverse{{Members: []int{0, 1}, Nodes: random.IntN(3) == 0, RiskGroups: random.IntN(3) == 0}}
		if random.IntN(2) == 0 {
			set.Requests[1] = set.Requests[0]
		}
	}
	if random.IntN(4) == 0 {
		set.Bounds[TotalTECost] = te.Some(float64(10 * len(set.Requests)))
	}
	return ted, set
}

func simplePaths(ted *te.TED, from, to te.NodeID, soFar []te.LinkID) (paths [][]te.LinkID) {
	if from == to {
		return [][]te.LinkID{slices.Clone(soFar)}
	}
	for id, link := range ted.Links {
		if link.From == from && !slices.ContainsFunc(soFar, func(l te.LinkID) bool { return ted.Links[l].From == link.To }) {
			paths = append(paths, simplePaths(ted, link.To, to, append(soFar, te.LinkID(id)))...)
		}
	}
	return paths
}

func areDiverse(ted *te.TED, diverse Diverse, a, b []te.LinkID) bool {
	isEnd := func(path []te.LinkID, node te.NodeID) bool {
		return ted.Links[path[0]].From == node || ted.Links[path[len(path)-1]].To == node
	}
	for _, i := range a {
		for _, j := range b {
			x, y := &ted.Links[i], &ted.Links[j]
			for _, node := range []te.NodeID{x.From, x.To} {
				if diverse.Nodes && (node == y.From || node == y.To) && (!isEnd(a, node) || !isEnd(b, node)) {
					return false
				}
			}
			if x.Local/2 == y.Local/2 || diverse.RiskGroups && x.RiskGroups[0] == y.RiskGroups[0] {
				return false
			}
		}
	}
	return true
}

// judge gives routes the value that RFC 5541 defines, or infinity if they break anything.
func judge(ted *te.TED, set Set, routes [][]te.LinkID) float64 {
	var consumption, load, cost float64
	for id, link := range ted.Links {
		used := link.Reservable - link.Unreserved[7]
		for i, route := range routes {
			if slices.Contains(route, te.LinkID(id)) {
				used, cost = used+set.Requests[i].Bandwidth, cost+float64(link.TEMetric)
			}
		}
		consumption, load = consumption+float64(used), max(load, float64(used)/float64(link.Reservable))
	}
	if load > 1 || len(set.Diverse) > 0 && !areDiverse(ted, set.Diverse[0], routes[0], routes[1]) ||
		set.Bounds[TotalTECost].Known && cost > set.Bounds[TotalTECost].Value {
		return math.Inf(1)
	}
	return []float64{consumption, load, cost}[set.Objective-te.MinimumConsumption]
}

func optimum(ted *te.TED, set Set, routes [][]te.LinkID) float64 {
	if len(routes) == len(set.Requests) {
		return judge(ted, set, routes)
	}
	best, next := math.Inf(1), set.Requests[len(routes)]
	for _, path := range simplePaths(ted, next.From, next.To[0].Router, nil) {
		best = min(best, optimum(ted, set, append(routes, path)))
	}
	return best
}

func TestSetsEqualExhaustiveSearch(t *testing.T) {
	feasible, heuristicOptimal, heuristicMissed, worstGap := 0, 0, 0, 0.0
	for seed := range uint64(600) {
		ted, set := randomSet(seed)
		want := optimum(ted, set, nil)
		placement, err := Place(ted, set)
		if math.IsInf(want, 1) && errors.Is(err, ErrNoPath) {
			continue
		}
		var routes [][]te.LinkID
		for i, path := range placement.Paths {
			routes, err = append(routes, path.Links), errors.Join(err, set.Requests[i].Check(ted, path))
		}
		stated := placement.Totals[[]Total{Consumption, WorstLoad, TotalTECost}[set.Objective-te.MinimumConsumption]]
		if audited, auditErr := Audit(ted, set, placement.Paths); err != nil || auditErr != nil || audited != placement.Totals ||
			judge(ted, set, routes) != want || math.Abs(stated-want) > 1e-9 {
			t.Fatalf("seed %d: %+v, %v, %v; the optimum is %v", seed, placement, err, auditErr, want)
		}

		// Large sets have the heuristic alone.
		b := newSetSolver(ted, &set)
		if feasible++; !b.negotiate() || b.best == nil {
			heuristicMissed++
		} else if got := judge(ted, set, b.best); got == want {
			heuristicOptimal++
		} else {
			worstGap = max(worstGap, got/want-1)
		}
	}
	t.Logf("of %d feasible sets, the heuristic alone is optimal on %d and misses %d; its worst gap is %.0f%%",
		feasible, heuristicOptimal, heuristicMissed, 100*worstGap)
	if feasible < 300 || math.IsInf(worstGap, 1) || heuristicOptimal < feasible*8/10 {
		t.Fail()
	}
}

// The cheapest path, 0-1-2-3, cuts every other. Padding makes the set too large for the exact search.
func TestDiversePairEscapesTheTrap(t *testing.T) {
	ted := twoWay(4, [][2]int{{0, 1}, {1, 2}, {2, 3}, {0, 2}, {1, 3}}, func(link *te.Link) {
		link.TEMetric, link.Resources = 1+1e6*te.Metric(link.Local/1006), resources(9, 9)
	})
	for _, nodes := range []bool{false, true} {
		set := Set{Requests: slices.Repeat([]Request{between(0, 3, 0)}, maxExactRequests+1), Objective: te.MinimumTotalCost}
		set.Diverse = []Diverse{{Members: []int{0, 1}, Nodes: nodes}}
		if got, err := Place(ted, set); err != nil || !areDiverse(ted, set.Diverse[0], got.Paths[0].Links, got.Paths[1].Links) {
			t.Errorf("got %+v, %v", got, err)
		}
		set.Diverse[0].Members = []int{0, 1, 2}
		if _, err := Place(ted, set); !errors.Is(err, ErrNoPath) {
			t.Errorf("three paths: %v", err)
		}
	}
}

func TestSuurballeFindsEveryPairThatExists(t *testing.T) {
	for seed := range uint64(500) {
		ted, set := randomSet(seed)
		first := set.Requests[0]
		first.Bandwidth = 8
		set = Set{Requests: []Request{first, first}, Diverse: []Diverse{{Members: []int{0, 1}, Nodes: seed%2 == 0}}, Objective: te.MinimumTotalCost}
		b, got := newSetSolver(ted, &set), math.Inf(1)
		if b.negotiate() && b.best != nil {
			got = judge(ted, set, b.best)
		}
		if want := optimum(ted, set, nil); got != want {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestWaypointsArePassedInOrderWithoutALoop(t *testing.T) {
	found := 0
	for seed := range uint64(300) {
		ted, _ := randomSet(seed)
		request := between(0, 1, 0)
		request.Via = []te.NodeID{3, 2}
		if path, err := Optimise(ted, request); err == nil {
			reaches := func(node te.NodeID) int {
				return slices.IndexFunc(path.Links, func(id te.LinkID) bool { return ted.Links[id].To == node })
			}
			if found++; request.Check(ted, path) != nil || reaches(3) < 0 || reaches(3) > reaches(2) || reaches(1) != len(path.Links)-1 {
				t.Fatalf("seed %d: %+v", seed, path)
			}
		}
	}
	if found < 200 {
		t.Errorf("only %d paths", found)
	}
}

func TestASetNeitherLoopsToAWaypointNorOverbooksItsDestination(t *testing.T) {
	ted := twoWay(4, [][2]int{{0, 1}, {1, 2}, {1, 3}, {3, 2}}, func(link *te.Link) {
		link.TEMetric, link.Resources = 1+9*te.Metric(link.Local/1006), resources(9, 9)
	})
	request := between(0, 2, 2)
	request.Via, request.To[0].Bandwidth = []te.NodeID{3}, 3
	set := Set{Requests: []Request{request}, Objective: te.MinimumTotalCost}
	if got, err := Place(ted, set); err != nil || len(got.Paths[0].Links) != 3 {
		t.Errorf("got %+v, %v", got, err)
	}
	set.Requests = append(set.Requests, request)
	if _, err := Place(ted, set); !errors.Is(err, ErrNoPath) {
		t.Errorf("4 bit/s to a network that has 3: %v", err)
	}
}
