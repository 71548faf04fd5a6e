package qosroute

import (
	"slices"

	"ospfte/te"
)

const (
	// maxPartialPaths limits the memory of one search within bounds.
	maxPartialPaths = 200_000
	// boundedSearchBudget limits the work of all such searches for one request. Its unit is one
	// link examined, or one comparison of two partial paths.
	boundedSearchBudget = 50_000_000
)

// partialID is an index into boundedSearch.partials.
type partialID int32

const noParent partialID = -1

// partialPath is a path from the source to some node: its parent, and one more link.
type partialPath struct {
	costs  Costs
	node   te.NodeID
	via    te.LinkID
	parent partialID
}

// boundedSearch is the state of cheapestWithinBounds.
type boundedSearch struct {
	bounds   [measures]te.Optional[Cost]
	relevant []Measure
	toGo     [measures][]Cost // by relevant measure and node: the least cost to a destination
	partials []partialPath
	expanded [][]partialID // by node: the partial paths that have been extended from it
}

// cheapestWithinBounds solves the multi-constrained shortest path problem, by an A* search with
// dominance pruning.
//
// A node can have several partial paths, since a costlier one may be the only one to stay within
// a bound. They are expanded in order of their cost plus the least cost still to go. That sum never
// overestimates, so the first to reach a destination is optimal. The invariant is that no expanded
// path is dominated by one that was expanded before it at the same node.
func (c *cspf) cheapestWithinBounds() (Path, error) {
	s := boundedSearch{
		bounds:   c.Bounds,
		relevant: c.relevantMeasures(),
		partials: []partialPath{{node: c.From, parent: noParent}},
		expanded: make([][]partialID, len(c.ted.Nodes)),
	}
	for _, measure := range s.relevant {
		s.toGo[measure] = c.distancesToDestination(measure)
	}
	*c.budget -= len(s.relevant) * len(c.ted.Links)

	queue := minHeap{{item: 0}} // the empty path at the source
	for len(queue) > 0 {
		currentID := partialID(queue.pop())
		current := s.partials[currentID]
		*c.budget -= s.workToCheck(&current)
		if s.canPrune(&current) {
			continue
		}
		if at := c.destinationIndex(current.node); at >= 0 {
			return c.newPath(s.linksOf(current), c.To[at]), nil
		}
		s.expanded[current.node] = append(s.expanded[current.node], currentID)

		first, end := c.ted.LinksFrom(current.node)
		for id := first; id < end; id++ {
			if !c.usable(id) {
				continue
			}
			link := &c.ted.Links[id]
			next := partialPath{costs: current.costs.plus(c.ted, link), node: link.To, via: id, parent: currentID}
			*c.budget -= s.workToCheck(&next)
			if s.canPrune(&next) {
				continue
			}
			estimate := next.costs[c.Measure] + s.toGo[c.Measure][next.node]
			queue.push(estimate, int32(len(s.partials)))
			s.partials = append(s.partials, next)
		}

		if len(s.partials) > maxPartialPaths || *c.budget < 0 {
			return Path{}, ErrTooHard
		}
	}
	return Path{}, ErrNoPath
}

// relevantMeasures returns the measure to minimise, and those that have a bound.
func (c *cspf) relevantMeasures() []Measure {
	relevant := make([]Measure, 0, measures)
	for measure := range measures {
		if measure == c.Measure || c.Bounds[measure].Known {
			relevant = append(relevant, measure)
		}
	}
	return relevant
}

// workToCheck returns what a call of canPrune is charged against the budget.
func (s *boundedSearch) workToCheck(path *partialPath) int {
	return 1 + len(s.expanded[path.node])
}

// canPrune reports whether a partial path need not be extended: it cannot reach a destination
// within the bounds, or an expanded path to the same node dominates it.
func (s *boundedSearch) canPrune(path *partialPath) bool {
	for _, measure := range s.relevant {
		toGo := s.toGo[measure][path.node]
		if toGo == unreachable {
			return true
		}
		if bound := s.bounds[measure]; bound.Known && path.costs[measure]+toGo > bound.Value {
			return true
		}
	}

	for _, other := range s.expanded[path.node] {
		if s.dominates(&s.partials[other], path) {
			return true
		}
	}
	return false
}

// dominates reports whether a costs no more than b in every relevant measure.
func (s *boundedSearch) dominates(a, b *partialPath) bool {
	for _, measure := range s.relevant {
		if a.costs[measure] > b.costs[measure] {
			return false
		}
	}
	return true
}

// linksOf returns the links of a partial path, from the source on.
func (s *boundedSearch) linksOf(path partialPath) []te.LinkID {
	var links []te.LinkID
	for path.parent != noParent {
		links = append(links, path.via)
		path = s.partials[path.parent]
	}
	slices.Reverse(links)
	return links
}
