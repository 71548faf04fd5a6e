package qosroute

import (
	"slices"

	"ospfte/te"
)

const (
	// maxExactRequests is the size of the largest set that the exact search is tried on.
	maxExactRequests = 10
	// exactSearchBudget limits the exact search, in links examined.
	exactSearchBudget = 3_000_000
	// linksPerUnitOfSetup is how many links can be set up for a request, for the work of examining one.
	linksPerUnitOfSetup = 16
)

// exactSearch is the state of searchExactly. Its costs are those of setSolver.additiveCost. They
// ignore the other requests, and so are lower bounds.
type exactSearch struct {
	*setSolver
	costToGo    [][]float64 // by request and node: the least cost to a destination, or forbidden
	costOfLater []float64   // by request: the least total cost of the requests after it
}

// searchExactly is branch and bound: a depth-first search over every loop-free path of the first
// request, for each of those every path of the second, and so on.
//
// The invariant is that the assigned routes never conflict. A branch is cut when a lower bound on
// its score is no better than s.best, which begins as the heuristic's result. searchExactly returns
// true if it finished within its budget. Then s.best is optimal, or nil if there is no solution.
func (s *setSolver) searchExactly() bool {
	search := exactSearch{
		setSolver:   s,
		costToGo:    make([][]float64, len(s.Requests)),
		costOfLater: make([]float64, len(s.Requests)),
	}
	for i, request := range slices.Backward(s.Requests) {
		s.assign(i, nil)
		search.costToGo[i] = s.leastCostsToGo(request)
		if i > 0 {
			search.costOfLater[i-1] = search.costOfLater[i] + search.costToGo[i][request.From]
		}
	}

	s.budget = exactSearchBudget
	search.routeRequest(0, 0, 0)
	return s.budget > 0
}

// leastCostsToGo returns, for each node, the least additiveCost from it to a destination.
func (s *setSolver) leastCostsToGo(request Request) []float64 {
	measure := s.Measure
	scale := 1.0
	if s.Objective != te.MinimumTotalCost {
		measure = ByHops
		scale = float64(request.Bandwidth)
	}

	distances := newCSPF(s.ted, request).distancesToDestination(measure)
	costs := make([]float64, len(distances))
	for node, distance := range distances {
		if distance == unreachable {
			costs[node] = forbidden
		} else {
			costs[node] = scale * float64(distance)
		}
	}
	return costs
}

// pathWalk is the depth-first search over the paths of one request.
type pathWalk struct {
	request    int
	notDiverse linkSet
	onPath     []bool // by node
}

// routeRequest tries every path of one request, and with each of them all the later requests.
// The cost and the worst load are those of the routes of the earlier requests.
func (s *exactSearch) routeRequest(request int, cost, worstLoad float64) {
	if request == len(s.Requests) {
		s.recordIfBest()
		return
	}

	walk := pathWalk{
		request:    request,
		notDiverse: s.nonDiverseLinks(request),
		onPath:     make([]bool, len(s.ted.Nodes)),
	}
	s.budget -= len(s.links) / linksPerUnitOfSetup
	s.extendPath(&walk, s.Requests[request].From, nil, cost, worstLoad)
}

// extendPath tries every continuation of a path that has come to a node over some links. The cost
// and the worst load include those links.
func (s *exactSearch) extendPath(walk *pathWalk, node te.NodeID, links []te.LinkID, cost, worstLoad float64) {
	costToGo := s.costToGo[walk.request][node]
	if costToGo == forbidden {
		return
	}
	lowerBound := s.newScore(cost+costToGo+s.costOfLater[walk.request], worstLoad)
	if s.best != nil && !lowerBound.isBetterThan(s.bestScore) {
		return
	}

	request := &s.Requests[walk.request]
	if request.isFeasibleDestination(node) {
		if request.meetsPathConstraints(s.ted, links) {
			s.assign(walk.request, links)
			s.routeRequest(walk.request+1, cost, worstLoad)
			s.assign(walk.request, nil)
		}
		return
	}
	if node != request.From && s.ted.Nodes[node].Drained {
		return
	}

	walk.onPath[node] = true
	first, end := s.ted.LinksFrom(node)
	for id := first; id < end && s.budget > 0; id++ {
		s.budget--
		next := s.ted.Links[id].To
		usage := &s.links[id]
		if walk.onPath[next] || !usage.fits(request.Bandwidth) {
			continue
		}
		if walk.notDiverse.has(id) || !request.Admits(s.ted, id) {
			continue
		}

		nextCost := cost + s.additiveCost(walk.request, id)
		nextWorstLoad := max(worstLoad, usage.loadWith(request.Bandwidth))
		s.extendPath(walk, next, append(links, id), nextCost, nextWorstLoad)
	}
	walk.onPath[node] = false
}
