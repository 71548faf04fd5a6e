package qosroute

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"ospfte/te"
)

const (
	// negotiationBudget is about half a second of work. One plain search for each request is
	// allowed on top of it.
	negotiationBudget = 25_000_000
	maxRounds         = 60

	// penaltyGrowth is the factor by which the penalty for a conflict rises from round to round.
	penaltyGrowth = 1.5
	// historyIncrement is added to a link's history cost by each round that ends in a conflict on it.
	historyIncrement = 0.5

	// The range of round.steepness.
	minSteepness = 2
	maxSteepness = 7
)

// round has the parameters of one round of negotiation.
type round struct {
	// strict forbids conflicts. Otherwise they are allowed, at a penalty.
	strict bool
	// penalty makes a link in conflict cost 1+penalty times as much.
	penalty float64
	// steepness is for MLL, where a link costs its load to the power of 2^steepness. The higher
	// the power, the more the sum over all links is decided by the most loaded one.
	steepness int
}

// newRound returns the parameters of a round, given how many rounds have gone before it and how
// many of those ended without a conflict.
func newRound(earlier, conflictFree int) round {
	return round{
		strict:    conflictFree > 0,
		penalty:   math.Pow(penaltyGrowth, float64(earlier)),
		steepness: min(minSteepness+conflictFree/2, maxSteepness),
	}
}

// negotiate is the heuristic for a set: rip-up and reroute with negotiated congestion. Each round
// removes the route of each request in turn, and computes it again beside the routes of the others.
//
// At first routes may conflict, by overbooking a link or violating diversity. The links in conflict
// cost more with each round, until the requests that have an alternative take it. Once a round ends
// without conflict, the invariant is that none arises again: the later rounds are strict, and only
// look for a better solution.
//
// It returns false if the first round finds no path for some request, in which case the set has no
// solution. Otherwise the result, if there is one, is in s.best.
func (s *setSolver) negotiate() bool {
	batches := s.batches()
	s.budget = negotiationBudget + len(s.Requests)*len(s.links)

	conflictFreeRounds := 0
	for number := range maxRounds {
		round := newRound(number, conflictFreeRounds)
		changed := false
		for _, batch := range batches {
			result := s.reroute(batch, round)
			switch {
			case s.budget < 0:
				return true
			case result == noRouteFound && number == 0:
				return false
			case result == routeChanged:
				changed = true
			}
		}

		if !round.strict {
			hasConflicts := s.raiseHistoryCosts()
			if hasConflicts {
				continue
			}
		}
		s.recordIfBest()
		conflictFreeRounds++

		costsAreFinal := s.Objective != te.MinimumWorstLoad || round.steepness == maxSteepness
		if round.strict && !changed && costsAreFinal {
			break
		}
	}
	return true
}

// batches divides the requests into those that are routed in one step, and sorts them by falling
// bandwidth. A batch is a single request, or the members of a Diverse that disjointPaths can solve.
func (s *setSolver) batches() [][]int {
	var batches [][]int
	batched := make([]bool, len(s.Requests))
	for i := range s.Diverse {
		diverse := &s.Diverse[i]
		if !s.isDisjointPathsProblem(diverse) {
			continue
		}
		batches = append(batches, diverse.Members)
		for _, member := range diverse.Members {
			batched[member] = true
		}
	}
	for request := range s.Requests {
		if !batched[request] {
			batches = append(batches, []int{request})
		}
	}

	slices.SortStableFunc(batches, func(a, b []int) int {
		return cmp.Compare(s.Requests[b[0]].Bandwidth, s.Requests[a[0]].Bandwidth)
	})
	return batches
}

// isDisjointPathsProblem reports whether the members of a Diverse ask for nothing but link- or
// node-disjoint paths between the same two routers, over the same links.
func (s *setSolver) isDisjointPathsProblem(diverse *Diverse) bool {
	if len(diverse.Members) < 2 || diverse.RiskGroups {
		return false
	}

	first := &s.Requests[diverse.Members[0]]
	for _, member := range diverse.Members {
		request := &s.Requests[member]
		inOtherDiverse := len(s.diversity[member]) > 1
		if inOtherDiverse || !request.isSimple() || !request.asksSameAs(first) {
			return false
		}
	}
	return true
}

// isSimple reports whether a request has one destination, and any path to it over admitted links
// will do.
func (r *Request) isSimple() bool {
	if len(r.To) != 1 || len(r.Via) > 0 || r.hasBounds() {
		return false
	}
	return r.To[0].Router != r.From && r.To[0].Bandwidth >= r.Bandwidth
}

// asksSameAs reports whether two requests have the same endpoints and constraints.
func (r *Request) asksSameAs(other *Request) bool {
	return r.From == other.From && slices.Equal(r.To, other.To) && reflect.DeepEqual(r.Constraints, other.Constraints)
}

type rerouteResult uint8

const (
	noRouteFound rerouteResult = iota
	routeUnchanged
	routeChanged
)

// reroute removes the routes of a batch and computes them again. If it finds none, it puts the old
// routes back.
func (s *setSolver) reroute(batch []int, round round) rerouteResult {
	var oldRoutes [][]te.LinkID
	for _, request := range batch {
		oldRoutes = append(oldRoutes, s.routes[request])
		s.assign(request, nil)
	}

	// The requests of a batch are alike, so the first stands for all.
	request := &s.Requests[batch[0]]
	cost := s.linkCosts(batch[0], round)
	var (
		routes [][]te.LinkID
		found  bool
	)
	if len(batch) == 1 {
		var route []te.LinkID
		route, found = s.cheapestRoute(request, cost)
		routes = [][]te.LinkID{route}
	} else {
		s.budget -= disjointWorkPerLink * len(batch) * len(s.links)
		nodeDisjoint := s.diversity[batch[0]][0].Nodes
		routes, found = disjointPaths(s.ted, request.From, request.To[0].Router, len(batch), nodeDisjoint, cost)
	}

	result := routeUnchanged
	if !found {
		result = noRouteFound
		routes = oldRoutes
	}
	for i, member := range batch {
		s.assign(member, routes[i])
		if !slices.Equal(oldRoutes[i], routes[i]) {
			result = routeChanged
		}
	}
	return result
}

// linkCostFunc returns the cost of a link, which is positive, or forbidden.
type linkCostFunc func(te.LinkID) float64

// linkCosts returns what each link costs a request in one round, beside the routes of the others.
func (s *setSolver) linkCosts(index int, round round) linkCostFunc {
	// minLinkCost keeps a route from making a detour over links whose metric is zero.
	const minLinkCost = 1e-3

	request := &s.Requests[index]
	notDiverse := s.nonDiverseLinks(index)
	hasLinkFilters := request.hasLinkFilters()
	return func(id te.LinkID) float64 {
		link := &s.links[id]
		inConflict := notDiverse.has(id) || !link.fits(request.Bandwidth)
		if link.capacity < request.Bandwidth || (inConflict && round.strict) {
			return forbidden
		}
		if hasLinkFilters && !request.Admits(s.ted, id) {
			return forbidden
		}

		var cost float64
		if s.Objective == te.MinimumWorstLoad {
			cost = loadCost(link.loadWith(0), link.loadWith(request.Bandwidth), round.steepness)
		} else {
			cost = s.additiveCost(index, id) + minLinkCost
		}

		switch {
		case round.strict:
			return cost
		case inConflict:
			return cost * (1 + link.historyCost) * (1 + round.penalty)
		default:
			return cost * (1 + link.historyCost)
		}
	}
}

// loadCost is the cost for MLL of raising a link's load: the rise in the load to the power of
// 2^steepness.
func loadCost(before, after float64, steepness int) float64 {
	// Such high powers can underflow or overflow. The limits keep the cost positive, and the sum
	// over a path finite.
	const (
		minCost = 1e-300
		maxCost = 1e100
	)
	for range steepness {
		before *= before
		after *= after
	}
	return min(after-before, maxCost) + minCost
}

// cheapestRoute finds the route of one request at the link costs of a round.
func (s *setSolver) cheapestRoute(request *Request, cost linkCostFunc) ([]te.LinkID, bool) {
	s.budget -= len(s.links)
	search := cspf{ted: s.ted, Request: *request}
	search.To = request.feasibleDestinations()
	route, _, found := search.shortestPath(func(soFar Cost, id te.LinkID) Cost {
		linkCost := cost(id)
		if linkCost == forbidden {
			return infiniteCost
		}
		return floatToCost(costToFloat(soFar) + linkCost)
	})
	if !found || request.meetsPathConstraints(s.ted, route) {
		return route, found
	}

	// The route exceeds a bound or misses a waypoint, which is rare. Optimise handles both, but it
	// minimises the set's Measure, and takes from the round's costs only which links are forbidden.
	// The budget is charged about one pass over the links for each leg between waypoints, and one more.
	s.budget -= (len(request.Via) + 2) * len(s.links)
	constrained := *request
	constrained.Objective = te.MinimumCost
	constrained.Measure = s.Measure
	constrained.usable = func(id te.LinkID) bool { return cost(id) != forbidden }
	constrained.budget = &s.budget
	path, err := Optimise(s.ted, constrained)
	return path.Links, err == nil
}

// raiseHistoryCosts raises the history cost of each link that is in conflict, and reports whether
// there is any. If the budget runs out before that is known, it assumes that there is.
func (s *setSolver) raiseHistoryCosts() bool {
	inConflict := make(map[te.LinkID]bool)
	for request, route := range s.routes {
		notDiverse := s.nonDiverseLinks(request)
		if s.budget < 0 {
			return true
		}
		for _, id := range route {
			overbooked := !s.links[id].fits(0)
			if overbooked || notDiverse.has(id) {
				inConflict[id] = true
			}
		}
	}

	for id := range inConflict {
		s.links[id].historyCost += historyIncrement
	}
	return len(inConflict) > 0
}
