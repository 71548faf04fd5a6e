package qosroute

import (
	"math"
	"slices"

	"ospfte/te"
)

const (
	// tolerance is the rounding error that a bound allows for, including that of PCEP's 32-bit floats.
	tolerance = 1e-7
	// forbidden is the cost, in the searches for a set, of a link or node that must not be used.
	forbidden = math.MaxFloat64
)

// setSolver is the state that the heuristic and the exact search for a Set share: the routes that
// are assigned at the moment, and the best solution so far. A request is named by its index in
// Set.Requests.
type setSolver struct {
	ted *te.TED
	*Set
	diversity [][]*Diverse // by request: the diversity constraints that it is a member of
	baseline  Totals       // of the network without the set

	routes [][]te.LinkID // by request; nil while it has none
	links  []linkUsage   // by link
	budget int           // the work that may still be done, in links examined

	best       [][]te.LinkID // by request; nil until a solution meets every constraint
	bestTotals Totals
	bestScore  score
}

// linkUsage is what the assigned routes take of one link.
type linkUsage struct {
	capacity    te.Bandwidth // the most that the set may take
	assigned    te.Bandwidth // can exceed the capacity during negotiation
	baseLoad    float64      // the load without the set
	loadPerBit  float64      // what one bit/s adds to the load
	historyCost float64      // grows with each round of negotiation that ends in a conflict here
}

// loadWith returns the link's load if more bandwidth were assigned to it.
func (l *linkUsage) loadWith(more te.Bandwidth) float64 {
	return l.baseLoad + float64(l.assigned+more)*l.loadPerBit
}

// fits reports whether more bandwidth can be assigned. It subtracts, because a sum could overflow.
func (l *linkUsage) fits(more te.Bandwidth) bool {
	return more <= l.capacity && l.assigned <= l.capacity-more
}

// score ranks solutions, and less is better. The load decides, and then the cost.
type score struct {
	load float64 // of the most loaded link that the set uses; 0 unless that is the objective
	cost float64 // the sum of additiveCost over all routes
}

func (s score) isBetterThan(other score) bool {
	if s.load != other.load {
		return s.load < other.load
	}
	return s.cost < other.cost
}

// newScore returns the score, under the set's objective, of routes with this cost and worst load.
func (s *setSolver) newScore(cost, worstLoad float64) score {
	if s.Objective == te.MinimumWorstLoad {
		return score{load: worstLoad, cost: cost}
	}
	return score{cost: cost}
}

func newSetSolver(ted *te.TED, set *Set) *setSolver {
	s := &setSolver{
		ted:       ted,
		Set:       set,
		diversity: make([][]*Diverse, len(set.Requests)),
		routes:    make([][]te.LinkID, len(set.Requests)),
		links:     make([]linkUsage, len(ted.Links)),
	}
	s.initLinks()
	for i := range set.Diverse {
		for _, member := range set.Diverse[i].Members {
			s.diversity[member] = append(s.diversity[member], &set.Diverse[i])
		}
	}
	return s
}

// initLinks takes each link's capacity and load from the TED, and adds up the baseline.
func (s *setSolver) initLinks() {
	priority := lowestPriority(s.Requests)
	loadBound := s.Bounds[WorstLoad]
	for id := range s.ted.Links {
		link := &s.ted.Links[id]
		usage := &s.links[id]
		usage.capacity = link.AvailableAt(priority)
		if s.ted.IsNetwork(link.From) || link.Reservable == 0 {
			continue // such a link has no load
		}

		usage.baseLoad = link.Load()
		usage.loadPerBit = 1 / float64(link.Reservable)
		if loadBound.Known && loadBound.Value < 1 {
			// A bound on the worst load is the same as less capacity on every link.
			headroom := max(loadBound.Value-usage.baseLoad+tolerance, 0)
			usage.capacity = min(usage.capacity, te.Bandwidth(headroom*float64(link.Reservable)))
		}

		inUse := link.Reservable - min(link.Available(), link.Reservable)
		s.baseline[Consumption] += float64(inUse)
		s.baseline[WorstLoad] = max(s.baseline[WorstLoad], usage.baseLoad)
	}
}

// lowestPriority returns the lowest setup priority of some requests, which is the highest number.
func lowestPriority(requests []Request) te.Priority {
	var lowest te.Priority
	for i := range requests {
		if priority := requests[i].Priority; priority.Known {
			lowest = max(lowest, priority.Value)
		} else {
			lowest = te.LowestPriority
		}
	}
	return lowest
}

// destinationsHaveCapacity reports whether each stub network has the bandwidth for all the requests
// that have no other destination.
func (s *setSolver) destinationsHaveCapacity() bool {
	demand := make(map[te.Stub]te.Bandwidth)
	for _, request := range s.Requests {
		if len(request.To) != 1 || request.To[0].Bandwidth == te.Unlimited {
			continue
		}
		stub := request.To[0]
		demand[stub] += request.Bandwidth
		if demand[stub] > stub.Bandwidth {
			return false
		}
	}
	return true
}

// assign replaces a request's route, and moves its bandwidth. A nil route removes it.
func (s *setSolver) assign(request int, route []te.LinkID) {
	bandwidth := s.Requests[request].Bandwidth
	for _, id := range s.routes[request] {
		s.links[id].assigned -= bandwidth
	}
	for _, id := range route {
		s.links[id].assigned += bandwidth
	}
	s.routes[request] = route
}

// wouldConflict reports whether a route would overbook a link or violate diversity, if it were
// assigned to a request that has none.
func (s *setSolver) wouldConflict(request int, route []te.LinkID) bool {
	notDiverse := s.nonDiverseLinks(request)
	return slices.ContainsFunc(route, func(id te.LinkID) bool {
		return notDiverse.has(id) || !s.links[id].fits(s.Requests[request].Bandwidth)
	})
}

// additiveCost returns what a request adds to the objective by using a link. That is the link's
// metric for MCC, and the bandwidth consumed for MBC. MLL uses the latter to break ties.
func (s *setSolver) additiveCost(request int, id te.LinkID) float64 {
	if s.Objective == te.MinimumTotalCost {
		return float64(s.Measure.Of(s.ted, &s.ted.Links[id]))
	}
	return s.consumption(request, id)
}

// consumption returns the bandwidth that a request consumes on a link. A link out of a transit
// network counts no hop, and so consumes none.
func (s *setSolver) consumption(request int, id te.LinkID) float64 {
	return float64(s.Requests[request].Bandwidth) * float64(ByHops.Of(s.ted, &s.ted.Links[id]))
}

// recordIfBest saves the assigned routes if they are within the set's bounds, and better than the
// best solution so far. The caller ensures that they do not conflict.
func (s *setSolver) recordIfBest() {
	sums, newScore := s.evaluate()
	for total, bound := range s.Bounds {
		// Written so that a bound that is NaN, which a PCC can send, is never met.
		isMet := sums[total] <= bound.Value*(1+tolerance)
		if bound.Known && !isMet {
			return
		}
	}
	if s.best != nil && !newScore.isBetterThan(s.bestScore) {
		return
	}

	s.bestTotals = sums
	s.bestScore = newScore
	s.best = make([][]te.LinkID, len(s.routes))
	for request, route := range s.routes {
		s.best[request] = slices.Clone(route)
	}
}

// evaluate returns the totals and the score of the assigned routes.
func (s *setSolver) evaluate() (Totals, score) {
	sums := s.baseline
	var cost, worstLoad float64
	for request, route := range s.routes {
		for _, id := range route {
			link := &s.ted.Links[id]
			sums[Consumption] += s.consumption(request, id)
			sums[TotalIGPCost] += float64(link.IGPMetric)
			sums[TotalTECost] += float64(link.TEMetric)
			cost += s.additiveCost(request, id)
			worstLoad = max(worstLoad, s.links[id].loadWith(0))
		}
	}
	sums[WorstLoad] = max(sums[WorstLoad], worstLoad)
	return sums, s.newScore(cost, worstLoad)
}
