package qosroute

import (
	"container/heap"
	"math"
	"slices"

	"ospfte/te"
)

// Measure is what the cost of a path adds up.
type Measure uint8

// The measures.
const (
	ByTEMetric Measure = iota
	ByIGPMetric
	ByHops
)

func (m Measure) of(ted *te.TED, link *te.Link) Cost {
	switch {
	case m == ByTEMetric:
		return Cost(link.TEMetric)
	case m == ByIGPMetric:
		return Cost(link.IGPMetric)
	case ted.Nodes[link.From].Network:
		return 0
	}
	return 1
}

// Request asks for one path.
type Request struct {
	From      te.NodeID
	To        []te.Stub    // any of these will do; see TED.Locate
	Bandwidth te.Bandwidth // that every link must have available
	Objective te.Objective
	Measure   Measure // the cost to minimise, and the tie-break for other objectives
}

// Optimise finds the best path for a request, exactly.
func Optimise(ted *te.TED, request Request) (Path, bool) {
	// A badness is to be minimised over the worst link of a path.
	var badness func(*te.Link) Cost
	endBadness := func(te.Stub) Cost { return 0 }
	switch request.Objective {
	case te.MinimumCost:
		badness = func(*te.Link) Cost { return 0 }
	case te.MinimumLoad: // the bits of non-negative floats order as the floats do
		badness = func(link *te.Link) Cost { return Cost(math.Float64bits(link.Load())) }
	case te.MaximumBandwidth:
		badness = func(link *te.Link) Cost { return Cost(te.Unlimited - link.Available()) }
		endBadness = func(end te.Stub) Cost { return Cost(te.Unlimited - end.Bandwidth) }
	default:
		return Path{}, false
	}
	ends := slices.DeleteFunc(slices.Clone(request.To), func(end te.Stub) bool { return end.Bandwidth < request.Bandwidth })

	// First the best that the worst link can be. Then the cheapest path that
	// is no worse: one pass cannot do both, as a later link can undo a lead.
	tolerated := Cost(0)
	if request.Objective != te.MinimumCost {
		worst := search(ted, request.From, func(soFar Cost, link *te.Link) (Cost, bool) {
			return max(soFar, badness(link)), link.Available() >= request.Bandwidth
		})
		tolerated = math.MaxUint64
		for _, end := range ends {
			if worst[end.Router].done {
				tolerated = min(tolerated, max(worst[end.Router].cost, endBadness(end)))
			}
		}
	}
	labels := search(ted, request.From, func(soFar Cost, link *te.Link) (Cost, bool) {
		return soFar + request.Measure.of(ted, link), link.Available() >= request.Bandwidth && badness(link) <= tolerated
	})
	ends = slices.DeleteFunc(ends, func(end te.Stub) bool { return !labels[end.Router].done || endBadness(end) > tolerated })
	if len(ends) == 0 {
		return Path{}, false
	}
	end := slices.MinFunc(ends, func(a, b te.Stub) int { return labels[a.Router].compare(labels[b.Router]) })

	var links []te.LinkID
	for node := end.Router; node != request.From; node = ted.Links[labels[node].via].From {
		links = append(links, labels[node].via)
	}
	slices.Reverse(links)
	path := NewPath(ted, links)
	path.Bottleneck = min(path.Bottleneck, end.Bandwidth)
	return path, true
}

// search is Dijkstra's algorithm for any cost that never falls along a path.
// extend gives the cost after one more link, and whether the link may be used.
func search(ted *te.TED, from te.NodeID, extend func(Cost, *te.Link) (Cost, bool)) []label {
	labels := make([]label, len(ted.Nodes))
	labels[from] = label{node: from, reached: true}
	for queue := (labelHeap{labels[from]}); len(queue) > 0; {
		nearest := queue[0]
		heap.Pop(&queue)
		if labels[nearest.node].done {
			continue
		}
		if labels[nearest.node].done = true; ted.Nodes[nearest.node].Drained && nearest.node != from {
			continue
		}
		for id, end := ted.LinksFrom(nearest.node); id < end; id++ {
			link := &ted.Links[id]
			cost, usable := extend(nearest.cost, link)
			next := label{cost: cost, links: nearest.links + 1, node: link.To, via: id, reached: true}
			if known := &labels[link.To]; usable && !known.done && (!known.reached || next.compare(*known) < 0) {
				*known = next
				queue = append(queue, next)
				heap.Fix(&queue, len(queue)-1)
			}
		}
	}
	return labels
}
