package qosroute

import (
	"errors"
	"math"
	"slices"

	"ospfte/te"
)

// The ways in which Optimise can fail.
var (
	ErrNoPath = errors.New("no path")
	// ErrTooHard means that the search within several bounds, which is
	// NP-hard, was given up. A path may exist.
	ErrTooHard = errors.New("the search within the bounds takes too long")
)

// Optimise finds the best path for a request: exactly, unless it has waypoints.
func Optimise(ted *te.TED, request Request) (Path, error) {
	if request.workLeft == nil {
		request.workLeft = new(boundedWork)
	}
	if len(request.Via) > 0 {
		return optimiseVia(ted, request)
	}
	p := newProblem(ted, request)
	switch request.Objective {
	case te.MinimumCost:
		return p.cheapest()
	case te.MinimumLoad: // the bits of non-negative floats order as the floats do
		return p.leastBad(func(link *te.Link) Cost { return Cost(math.Float64bits(link.Load())) }, func(te.Stub) Cost { return 0 })
	case te.MaximumBandwidth:
		return p.widest()
	case 0:
		p.Measure = ByHops
		shortest, err := p.cheapest()
		if err != nil {
			return Path{}, err
		}
		p.Measure, p.Bounds[ByHops] = request.Measure, te.Some(Cost(len(shortest.Route)))
		return p.widest()
	default:
		return Path{}, ErrNoPath
	}
}

// problem is a Request whose usable and To have been completed.
type problem struct {
	ted *te.TED
	Request
}

func newProblem(ted *te.TED, request Request) *problem {
	p := &problem{ted, request}
	switch p.To = request.wideEnds(); {
	case p.usable != nil:
	case p.isChoosy() || p.Priority.Known:
		p.usable = func(id te.LinkID) bool { return p.Admits(ted, id) }
	default:
		p.usable = func(id te.LinkID) bool { return ted.Edge(id).Available >= p.Bandwidth }
	}
	return p
}

func (p *problem) widest() (Path, error) {
	narrowness := func(bandwidth te.Bandwidth) Cost { return impassable - 1 - min(Cost(bandwidth), impassable-1) }
	return p.leastBad(
		func(link *te.Link) Cost { return narrowness(p.available(link)) },
		func(end te.Stub) Cost { return narrowness(end.Bandwidth) })
}

// leastBad finds the best that a path's worst link can be, and then the
// cheapest path that is no worse. One pass cannot do both, as a later link can
// undo a lead.
func (p *problem) leastBad(badness func(*te.Link) Cost, endBadness func(te.Stub) Cost) (Path, error) {
	bad := func(id te.LinkID) Cost { return badness(&p.ted.Links[id]) }
	within := func(tolerated Cost) (Path, error) {
		narrowed := *p
		narrowed.To = slices.DeleteFunc(slices.Clone(p.To), func(end te.Stub) bool { return endBadness(end) > tolerated })
		narrowed.usable = func(id te.LinkID) bool { return p.usable(id) && bad(id) <= tolerated }
		return narrowed.cheapest()
	}
	labels, least := p.search(func(soFar Cost, id te.LinkID) Cost { return max(soFar, bad(id)) }, false), Cost(math.MaxUint64)
	for _, end := range p.To {
		if labels[end.Router].done {
			least = min(least, max(labels[end.Router].cost, endBadness(end)))
		}
	}
	path, err := within(least)
	if !errors.Is(err, ErrNoPath) || p.Bounds == [measures]te.Optional[Cost]{} {
		return path, err
	}

	// The bounds rule those paths out. Tolerating more only adds paths, so bisect.
	var candidates []Cost
	for id := range te.LinkID(len(p.ted.Links)) {
		candidates = append(candidates, bad(id))
	}
	for _, end := range p.To {
		candidates = append(candidates, endBadness(end))
	}
	slices.Sort(candidates)
	for candidates = slices.Compact(candidates); len(candidates) > 0; {
		middle := len(candidates) / 2
		switch found, foundErr := within(candidates[middle]); {
		case foundErr == nil:
			path, err, candidates = found, nil, candidates[:middle]
		case errors.Is(foundErr, ErrNoPath):
			candidates = candidates[middle+1:]
		default:
			return Path{}, foundErr
		}
	}
	return path, err
}

// cheapest minimises the Measure within the bounds. Mostly the best path of all keeps them.
func (p *problem) cheapest() (Path, error) {
	labels := p.search(func(soFar Cost, id te.LinkID) Cost { return soFar + p.Measure.Of(p.ted, &p.ted.Links[id]) }, true)
	links, end, found := p.trace(labels)
	if !found {
		return Path{}, ErrNoPath
	}
	if path := p.finish(links, end); p.Keeps(path.Costs) {
		return path, nil
	}
	return p.cheapestWithinBounds()
}

// trace follows a search back from the end at which it stopped.
func (p *problem) trace(labels []label) (links []te.LinkID, end te.Stub, found bool) {
	at := slices.IndexFunc(p.To, func(end te.Stub) bool { return labels[end.Router].done })
	if at < 0 {
		return nil, end, false
	}
	for node := p.To[at].Router; node != p.From; node = p.ted.Links[labels[node].via].From {
		links = append(links, labels[node].via)
	}
	slices.Reverse(links)
	return links, p.To[at], true
}

// Keeps reports whether the costs of a path are within the bounds.
func (c *Constraints) Keeps(costs Costs) bool {
	for measure, bound := range c.Bounds {
		if bound.Known && costs[measure] > bound.Value {
			return false
		}
	}
	return true
}

func (p *problem) finish(links []te.LinkID, end te.Stub) Path {
	path := NewPath(p.ted, links)
	path.Bottleneck = end.Bandwidth
	for _, id := range links {
		path.Bottleneck = min(path.Bottleneck, p.available(&p.ted.Links[id]))
	}
	return path
}

// impassable is the cost of a link that must not be used.
const impassable Cost = math.MaxUint64

// label is the best known way to a node.
type label struct {
	cost          Cost
	via           te.LinkID
	reached, done bool
}

// search is Dijkstra's algorithm for any cost that never falls along a path.
// It may stop at the first end that it finishes.
func (p *problem) search(extend func(Cost, te.LinkID) Cost, stopAtEnd bool) []label {
	labels := make([]label, len(p.ted.Nodes))
	labels[p.From].reached = true
	for queue := (frontier{{item: int32(p.From)}}); len(queue) > 0; {
		node := te.NodeID(queue.pop())
		if labels[node].done {
			continue
		}
		if labels[node].done = true; stopAtEnd && slices.ContainsFunc(p.To, func(end te.Stub) bool { return end.Router == node }) {
			break
		}
		if node != p.From && !p.ted.Forwards(node) && !p.ted.IsNetwork(node) {
			continue
		}
		first, _ := p.ted.LinksFrom(node)
		for i, edge := range p.ted.EdgesFrom(node) {
			id, known := first+te.LinkID(i), &labels[edge.To]
			if known.done || p.usable != nil && !p.usable(id) {
				continue
			}
			if cost := extend(labels[node].cost, id); cost != impassable && (!known.reached || cost < known.cost) {
				*known = label{cost: cost, via: id, reached: true}
				queue.push(cost, int32(edge.To))
			}
		}
	}
	return labels
}
