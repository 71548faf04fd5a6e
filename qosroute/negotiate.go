package qosroute

import (
	"cmp"
	"math"
	"slices"

	"ospfte/te"
)

const (
	// negotiationWork is about half a second's worth, beyond one plain search for each request.
	negotiationWork = 25_000_000
	maxRounds       = 60
	forbidden       = math.MaxFloat64
)

// negotiate reroutes each request in turn, round after round. While routes
// clash, what they fight over gets dearer, until all but the neediest give way.
// After that no clash is allowed, and the rounds only improve. It returns false
// if some request has no path even by itself.
func (b *booking) negotiate() bool {
	parties := b.parties()
	b.workLeft = negotiationWork + len(b.Requests)*len(b.links)
	for round, peaceful := 0, 0; round < maxRounds; round++ {
		changed, terms := false, terms{strict: peaceful > 0, steepness: min(2+peaceful/2, 7), penalty: math.Pow(1.5, float64(round))}
		for _, party := range parties {
			moved, found := b.reroute(party, terms)
			if changed = changed || moved; b.workLeft < 0 {
				return true
			} else if !found && round == 0 {
				return false
			}
		}
		if !terms.strict && b.resent() {
			continue
		}
		b.remember()
		if peaceful++; terms.strict && !changed && (b.Objective != te.MinimumWorstLoad || terms.steepness == 7) {
			break
		}
	}
	return true
}

// terms are those of one round.
type terms struct {
	strict    bool    // no clash is allowed
	penalty   float64 // for a clash, as a factor
	steepness int     // a load costs its power of 2^steepness, which tends to the worst load alone
}

// parties groups the requests that are routed together, and puts the largest first.
func (b *booking) parties() (parties [][]int) {
	grouped := make([]bool, len(b.Requests))
	for i := range b.Diverse {
		if members := b.Diverse[i].Members; len(members) > 1 && !slices.ContainsFunc(members, func(m int) bool {
			return len(b.diverse[m]) > 1 || !b.Requests[m].isTwinOf(&b.Requests[members[0]])
		}) && !b.Diverse[i].RiskGroups {
			parties = append(parties, members)
			for _, member := range members {
				grouped[member] = true
			}
		}
	}
	for request := range b.Requests {
		if !grouped[request] {
			parties = append(parties, []int{request})
		}
	}
	slices.SortStableFunc(parties, func(x, y []int) int { return cmp.Compare(b.Requests[y[0]].Bandwidth, b.Requests[x[0]].Bandwidth) })
	return parties
}

// reroute leaves a party as it was if it finds nothing.
func (b *booking) reroute(party []int, terms terms) (moved, found bool) {
	var old [][]te.LinkID
	for _, request := range party {
		old = append(old, b.routes[request])
		b.book(request, nil)
	}
	first := &b.Requests[party[0]]
	cost, fresh := b.linkCosts(party[0], terms), old
	if len(party) > 1 {
		b.workLeft -= 4 * len(party) * len(b.links)
		fresh, found = disjointPaths(b.ted, first.From, first.To[0].Router, len(party), b.diverse[party[0]][0].Nodes, cost)
	} else if route, exists := b.cheapestRoute(first, cost); exists {
		fresh, found = [][]te.LinkID{route}, true
	}
	if !found {
		fresh = old
	}
	for i, request := range party {
		b.book(request, fresh[i])
		moved = moved || !slices.Equal(old[i], fresh[i])
	}
	return moved, found
}

func (b *booking) linkCosts(request int, terms terms) func(te.LinkID) float64 {
	r, taken := &b.Requests[request], b.taken(request)
	choosy := r.isChoosy()
	return func(id te.LinkID) float64 {
		link := &b.links[id]
		clash := taken != nil && taken[id] || !link.fits(r.Bandwidth)
		if link.room < r.Bandwidth || clash && terms.strict || choosy && !r.Admits(b.ted, id) {
			return forbidden
		}
		var cost float64
		if b.Objective == te.MinimumWorstLoad {
			before, after := link.loadWith(0), link.loadWith(r.Bandwidth)
			for range terms.steepness {
				before, after = before*before, after*after
			}
			cost = min(after-before, 1e100) + 1e-300
		} else {
			cost = b.price(request, id) + 1e-3 // so that free links make no detour
		}
		switch {
		case terms.strict:
			return cost
		case clash:
			return cost * (1 + link.resentment) * (1 + terms.penalty)
		}
		return cost * (1 + link.resentment)
	}
}

// cheapestRoute falls back on an exact search for the rare route that breaks a bound or misses a waypoint.
func (b *booking) cheapestRoute(request *Request, cost func(te.LinkID) float64) ([]te.LinkID, bool) {
	b.workLeft -= len(b.links)
	p := problem{ted: b.ted, Request: *request}
	p.To = request.wideEnds()
	route, _, found := p.trace(p.search(func(soFar Cost, id te.LinkID) Cost {
		if linkCost := cost(id); linkCost != forbidden {
			return Cost(math.Float64bits(math.Float64frombits(uint64(soFar)) + linkCost))
		}
		return impassable
	}, true))
	if !found || request.allows(b.ted, route) {
		return route, found
	}
	b.workLeft -= (len(request.Via) + 2) * len(b.links)
	exact := *request
	exact.workLeft = &b.workLeft
	exact.Objective, exact.Measure, exact.usable = te.MinimumCost, b.Measure, func(id te.LinkID) bool { return cost(id) != forbidden }
	path, err := Optimise(b.ted, exact)
	return path.Links, err == nil
}

// resent makes the links that are fought over dearer, and reports whether there are any.
func (b *booking) resent() bool {
	contested := make(map[te.LinkID]bool)
	for request, route := range b.routes {
		taken := b.taken(request)
		if b.workLeft < 0 {
			return true
		}
		for _, id := range route {
			if taken != nil && taken[id] || !b.links[id].fits(0) {
				contested[id] = true
			}
		}
	}
	for id := range contested {
		b.links[id].resentment += 0.5
	}
	return len(contested) > 0
}
