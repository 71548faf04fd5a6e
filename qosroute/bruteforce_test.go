package qosroute

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"ospfte/te"
)

func resources(available, reservable te.Bandwidth) te.Resources {
	r := te.Resources{Maximum: reservable, Reservable: reservable}
	r.Unreserved[0], r.Unreserved[te.LowestPriority] = reservable, available
	return r
}

// randomTED has one-way and parallel links, networks, and few enough distinct
// values that ties are common.
func randomTED(seed uint64) *te.TED {
	random := rand.New(rand.NewPCG(seed, 0))
	routers, networks := 2+random.IntN(6), random.IntN(3)
	var (
		nodes []te.Node
		links []te.Link
	)
	for i := range routers + networks {
		nodes = append(nodes, te.Node{ID: te.Addr(i + 1), Network: i >= routers})
	}
	add := func(from, to int, remote te.Addr) {
		links = append(links, te.Link{
			From: te.NodeID(from), To: te.NodeID(to), Remote: remote, TEMetric: te.Metric(random.IntN(4)), IGPMetric: te.Metric(1 + random.IntN(3)),
			Resources: resources(te.Bandwidth(random.IntN(5)), te.Bandwidth(4+random.IntN(3))),
		})
		link := &links[len(links)-1]
		link.Groups, link.RiskGroups = te.Groups(random.IntN(4)), []te.RiskGroup{te.RiskGroup(random.IntN(5))}
		link.Delay = te.Some(te.Microseconds(random.IntN(5)))
	}
	for range random.IntN(3 * routers) {
		if from, to := random.IntN(routers), random.IntN(routers); from != to {
			add(from, to, te.Addr(1000+len(links)))
		}
	}
	for network := routers; network < len(nodes); network++ {
		for _, member := range random.Perm(routers)[:min(routers, 2+random.IntN(3))] {
			add(member, network, 0)
			links = append(links, te.NetworkLink(te.NodeID(network), te.NodeID(member), te.Addr(1000+len(links))))
		}
	}
	return te.NewTED(0, nodes, links, nil)
}

// walk is a simple path from node 0, measured without the code under test.
type walk struct {
	links      []te.LinkID
	end        te.NodeID
	hops       int
	bottleneck te.Bandwidth
	costs      Costs
	load       float64
	parent     *walk
}

func allWalks(ted *te.TED, transit func(te.NodeID) bool) []*walk {
	walks := []*walk{{bottleneck: te.Unlimited}}
	for i := 0; i < len(walks); i++ {
		w := walks[i]
		if i > 0 && !ted.Nodes[w.end].Network && !transit(w.end) {
			continue
		}
		for id, link := range ted.Links {
			revisits := slices.ContainsFunc(w.links, func(l te.LinkID) bool { return ted.Links[l].From == link.To })
			if link.From != w.end || revisits {
				continue
			}
			next := *w
			next.links, next.end, next.parent = append(slices.Clone(w.links), te.LinkID(id)), link.To, w
			if !ted.Nodes[link.From].Network {
				next.hops++
				next.bottleneck = min(w.bottleneck, link.Unreserved[7])
				next.load = max(w.load, float64(link.Reservable-link.Unreserved[7])/float64(link.Reservable))
				next.costs = Costs{w.costs[0] + Cost(link.TEMetric), w.costs[1] + Cost(link.IGPMetric), Cost(next.hops), w.costs[3] + Cost(link.Delay.Value)}
			}
			walks = append(walks, &next)
		}
	}
	return walks
}

func (w *walk) firstHop(ted *te.TED) FirstHop {
	if len(w.links) > 1 && ted.Nodes[ted.Links[w.links[0]].To].Network {
		return FirstHop{w.links[0], ted.Links[w.links[1]].Remote}
	}
	return FirstHop{w.links[0], ted.Links[w.links[0]].Remote}
}

// unbeaten reports whether no walk to the same end, nor to that of any start of
// this one, is wider in as few hops or as wide in fewer. The table keeps the
// first hops of just those walks.
func (w *walk) unbeaten(walks []*walk) bool {
	return w == nil || w.parent.unbeaten(walks) && !slices.ContainsFunc(walks, func(o *walk) bool {
		return o.end == w.end && o.hops <= w.hops && o.bottleneck >= w.bottleneck && (o.hops < w.hops || o.bottleneck > w.bottleneck)
	})
}

func TestThreeAlgorithmsEqualBruteForce(t *testing.T) {
	for seed := range uint64(1500) {
		ted, limits := randomTED(seed), Limits{MaxHops: int(seed % 4), Transit: func(n te.NodeID) bool { return seed%3 != 0 || n%3 != 1 }}
		table, walks := Precompute(ted, 0, limits), allWalks(ted, limits.Transit)
		for node := te.NodeID(1); int(node) < len(ted.Nodes); node++ {
			for wanted := range te.Bandwidth(6) {
				fitting := slices.DeleteFunc(slices.Clone(walks), func(w *walk) bool {
					return w.end != node || w.bottleneck < wanted || limits.MaxHops > 0 && w.hops > limits.MaxHops
				})
				entry, found := table.Lookup(node, wanted)
				if found != (len(fitting) > 0) {
					t.Fatalf("seed %d, node %d, bandwidth %d: found %v, but there are %d paths", seed, node, wanted, found, len(fitting))
				} else if found {
					checkEntry(t, seed, table, entry, fitting, walks)
				}
				checkOtherAlgorithms(t, seed, table, node, wanted, fitting)
			}
		}
	}
}

func checkEntry(t *testing.T, seed uint64, table *Table, entry Entry, fitting, walks []*walk) {
	t.Helper()
	best := slices.MinFunc(fitting, func(a, b *walk) int {
		return cmp.Or(cmp.Compare(a.hops, b.hops), cmp.Compare(b.bottleneck, a.bottleneck))
	})
	if entry.Hops != best.hops || entry.Bandwidth != best.bottleneck {
		t.Fatalf("seed %d: got %+v, want %+v", seed, entry, best)
	}
	want, got := make(map[FirstHop]bool), make(map[FirstHop]bool)
	for _, w := range fitting {
		if w.hops == best.hops && w.bottleneck == best.bottleneck && w.unbeaten(walks) {
			want[w.firstHop(table.ted)] = true
		}
	}
	for _, hop := range table.FirstHops(entry) {
		got[hop] = true
	}
	if !maps.Equal(got, want) {
		t.Fatalf("seed %d: first hops %v, want %v", seed, got, want)
	}
}

// checkOtherAlgorithms wants Dijkstra's two to find what the table does, and all to spell out a best path.
func checkOtherAlgorithms(t *testing.T, seed uint64, table *Table, node te.NodeID, wanted te.Bandwidth, fitting []*walk) {
	t.Helper()
	want, exists := table.Lookup(node, wanted)
	level, _, _ := Quantise(table.ted, 0, []te.Bandwidth{0, 1, 2, 3, 4, 5}, table.limits).For(wanted)
	for _, finder := range []Finder{table, OnDemand(table.ted, 0, wanted, table.limits), level} {
		got, found := finder.Lookup(node, wanted)
		if found != exists || found && (got.Hops != want.Hops || got.Bandwidth != want.Bandwidth) {
			t.Fatalf("seed %d: %T has %+v, and the table %+v", seed, finder, got, want)
		}
		for _, random := range []Random{nil, rand.New(rand.NewPCG(seed, 2)).Float64} {
			if !found {
				break
			}
			if path := finder.Choose(got, random); !slices.ContainsFunc(fitting, func(w *walk) bool {
				return slices.Equal(w.links, path.Links) && w.hops == want.Hops && w.bottleneck == want.Bandwidth
			}) {
				t.Fatalf("seed %d: %T spells %+v out as %+v", seed, finder, got, path)
			}
		}
	}
}

func TestStubsTakeTheNearestThenTheWidestRouter(t *testing.T) {
	var links []te.Link
	for _, l := range [][3]int{{0, 1, 5}, {0, 2, 5}, {0, 3, 9}, {3, 4, 9}} {
		links = append(links, te.Link{From: te.NodeID(l[0]), To: te.NodeID(l[1]), Remote: te.Addr(l[1]), Resources: resources(te.Bandwidth(l[2]), 9)})
	}
	table := Precompute(te.NewTED(0, make([]te.Node, 5), links, nil), 0, Limits{})
	stubs := []te.Stub{{Router: 1, Bandwidth: 7}, {Router: 2, Bandwidth: 5}, {Router: 3, Bandwidth: 2}, {Router: 4, Bandwidth: 8}}
	for wanted, want := range map[te.Bandwidth][]FirstHop{1: {{0, 1}, {1, 2}}, 6: {{2, 3}}, 9: nil} {
		if got := table.FirstHops(LookupStubs(table, stubs, wanted)...); !slices.Equal(got, want) {
			t.Errorf("bandwidth %d: got %v, want %v", wanted, got, want)
		}
	}
}

func TestMoreEqualFirstHopsThanAWordHolds(t *testing.T) {
	links := slices.Repeat([]te.Link{{From: 0, To: 1, Resources: resources(1, 1)}}, 150)
	table := Precompute(te.NewTED(0, make([]te.Node, 3), append(links, te.Link{From: 1, To: 2}), nil), 0, Limits{})
	if entry, _ := table.Lookup(2, 0); len(table.FirstHops(entry)) != 150 {
		t.Errorf("%d first hops", len(table.FirstHops(entry)))
	}
}
