package qosroute

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ospfte/te"
)

// randomRequest has each constraint now and then, so that about half of the requests have a path.
func randomRequest(ted *te.TED, seed uint64) Request {
	random := rand.New(rand.NewPCG(seed, 1))
	sometimes := func() bool { return random.IntN(5) == 0 }
	request := Request{To: []te.Stub{{Router: 1, Bandwidth: te.Unlimited}}, Objective: te.Objective(seed % 4), Measure: Measure(random.IntN(int(measures)))}
	if request.Bandwidth = te.Bandwidth(random.IntN(3)); sometimes() {
		request.Priority = te.Some(te.Priority(0))
	}
	for _, groups := range []*te.Groups{&request.IncludeAny, &request.IncludeAll, &request.ExcludeAny} {
		if sometimes() {
			*groups = te.Groups(1 + random.IntN(3))
		}
	}
	if sometimes() {
		request.ExcludedNodes, request.ExcludedRiskGroups = []te.NodeID{2}, []te.RiskGroup{1}
	}
	if sometimes() && len(ted.Links) > 0 {
		request.ExcludedLinks = []te.LinkID{te.LinkID(random.IntN(len(ted.Links)))}
	}
	for measure := range measures {
		if random.IntN(3) == 0 {
			request.Bounds[measure] = te.Some(Cost(1 + random.IntN(6)))
		}
	}
	return request
}

// width returns the bandwidth that a walk has for a request, or false if it breaks another constraint.
func (w *walk) width(ted *te.TED, r Request) (te.Bandwidth, bool) {
	width, fits := te.Unlimited, w.end == 1
	for _, id := range w.links {
		link := &ted.Links[id]
		fits = fits && !slices.Contains(r.ExcludedLinks, id) && !slices.Contains(r.ExcludedNodes, link.To)
		if ted.Nodes[link.From].Network {
			continue
		}
		width = min(width, link.Unreserved[map[bool]int{true: 0, false: 7}[r.Priority.Known]])
		fits = fits && (r.IncludeAny == 0 || r.IncludeAny&link.Groups != 0) && r.IncludeAll&^link.Groups == 0 && r.ExcludeAny&link.Groups == 0 &&
			!slices.Contains(r.ExcludedRiskGroups, link.RiskGroups[0])
	}
	for measure, bound := range r.Bounds {
		fits = fits && (!bound.Known || w.costs[measure] <= bound.Value)
	}
	return width, fits
}

func TestConstrainedPathsEqualBruteForce(t *testing.T) {
	found := 0
	for seed := range uint64(8000) {
		ted := randomTED(seed / 8)
		request, walks := randomRequest(ted, seed), allWalks(ted, func(te.NodeID) bool { return true })
		width := func(w *walk) te.Bandwidth { bandwidth, _ := w.width(ted, request); return bandwidth }
		order := func(a, b *walk) int {
			wider := cmp.Compare(width(b), width(a))
			first := [...]int{cmp.Or(cmp.Compare(a.hops, b.hops), wider), 0, cmp.Compare(a.load, b.load), wider}
			return cmp.Or(first[request.Objective], cmp.Compare(a.costs[request.Measure], b.costs[request.Measure]))
		}
		fitting := slices.DeleteFunc(slices.Clone(walks), func(w *walk) bool {
			bandwidth, fits := w.width(ted, request)
			return !fits || bandwidth < request.Bandwidth
		})
		path, err := Optimise(ted, request)
		if errors.Is(err, ErrNoPath) && len(fitting) == 0 {
			checkDiagnosis(t, seed, ted, request, walks)
			continue
		}
		at := slices.IndexFunc(fitting, func(w *walk) bool { return slices.Equal(w.links, path.Links) })
		if found++; err != nil || at < 0 || order(fitting[at], slices.MinFunc(fitting, order)) != 0 {
			t.Fatalf("seed %d, %+v: got %+v, %v", seed, request, path, err)
		}
		if again, known := Follow(ted, 0, path.Hops(ted)); !known || !slices.Equal(again.Links, path.Links) ||
			path.Bottleneck != width(fitting[at]) || path.Costs != fitting[at].costs || len(path.Route) != fitting[at].hops {
			t.Fatalf("seed %d: %+v is mismeasured, or its route leads to %+v", seed, path, again)
		}
	}
	if found < 1000 {
		t.Errorf("only %d requests had a path", found)
	}
}

// checkDiagnosis wants a path, of the bandwidth named, once the failed constraints are lifted.
func checkDiagnosis(t *testing.T, seed uint64, ted *te.TED, request Request, walks []*walk) {
	t.Helper()
	diagnosis := Diagnose(ted, request)
	for _, r := range relaxations {
		if slices.Contains(diagnosis.Failed, r.constraint) {
			r.remove(&request)
		}
	}
	widest, connected := te.Bandwidth(0), false
	for _, w := range walks {
		if bandwidth, fits := w.width(ted, request); fits {
			widest, connected = max(widest, bandwidth), true
		}
	}
	if diagnosis.Connected != connected || diagnosis.Widest != widest || connected &&
		(len(diagnosis.Failed) == 0 || slices.Contains(diagnosis.Failed, OnBandwidth) != (widest < request.Bandwidth)) {
		t.Fatalf("seed %d: got %+v, but the widest path has %d", seed, diagnosis, widest)
	}
}

func TestEqualPathsAreChosenByTheirBandwidth(t *testing.T) {
	links := []te.Link{{To: 1, Resources: resources(1, 9)}, {From: 1, To: 2, Resources: resources(2, 9)}, {From: 1, To: 2, Resources: resources(6, 9)}}
	ted, random := te.NewTED(0, make([]te.Node, 3), links, nil), rand.New(rand.NewPCG(1, 1))
	for _, finder := range []Finder{Precompute(ted, 0, Limits{}), OnDemand(ted, 0, 1, Limits{})} {
		entry, _ := finder.Lookup(2, 1)
		share := 0.0
		for range 4000 {
			if finder.Choose(entry, random.Float64).Links[1] == 2 {
				share += 1.0 / 4000
			}
		}
		if math.Abs(share-0.75) > 0.03 {
			t.Errorf("the link with three quarters of the bandwidth gets %.2f", share)
		}
	}
}
