package qosroute

import (
	"errors"
	"fmt"

	"ospfte/te"
)

// Set is a set of synchronised requests, whose paths share the network's bandwidth (RFC 5541
// section 4). All of them use the bandwidth that is available at the lowest of their priorities.
type Set struct {
	Requests  []Request // their own objectives and measures are ignored
	Diverse   []Diverse
	Objective te.Objective                 // one of the objectives for sets
	Measure   Measure                      // the cost that te.MinimumTotalCost minimises
	Bounds    [totals]te.Optional[float64] // upper bounds, by Total
}

// Diverse names requests whose paths must be link diverse: they share no link, in either
// direction. A transit network counts as one link.
type Diverse struct {
	Members    []int // indices into Set.Requests
	Nodes      bool  // node diverse too: they share no router, unless both start or end there
	RiskGroups bool  // SRLG diverse too
}

// Total is a metric of a whole set (RFC 5541 section 5).
type Total uint8

// The totals. The first two include what was in use before the set was placed.
const (
	Consumption  Total = iota // aggregate bandwidth consumption, in bit/s over all links
	WorstLoad                 // load of the most loaded link
	TotalIGPCost              // cumulative IGP cost
	TotalTECost               // cumulative TE cost

	totals // how many there are
)

// Totals has a value for each Total.
type Totals [totals]float64

// Placement is the result for a Set.
type Placement struct {
	Paths  []Path // by request
	Totals Totals
}

// Place finds paths for all requests of a set, or for none.
//
// The problem is NP-hard. A heuristic runs first, and for a small set an exact search then tries to
// improve on its result. Each has a budget of work. ErrTooHard means that nothing was found, but
// that the search was not exhaustive.
func Place(ted *te.TED, set Set) (Placement, error) {
	s := newSetSolver(ted, &set)
	if !s.destinationsHaveCapacity() {
		return Placement{}, ErrNoPath
	}

	routable := s.negotiate()
	if !routable {
		return Placement{}, ErrNoPath
	}

	exhaustive := false
	if len(set.Requests) <= maxExactRequests {
		exhaustive = s.searchExactly()
	}

	switch {
	case s.best != nil:
		paths := make([]Path, len(s.best))
		for i, links := range s.best {
			paths[i] = NewPath(ted, links)
		}
		return Placement{Paths: paths, Totals: s.bestTotals}, nil
	case exhaustive:
		return Placement{}, ErrNoPath
	default:
		return Placement{}, ErrTooHard
	}
}

// Audit returns the totals of paths that were computed elsewhere. It checks what applies to them as
// a set: the shared bandwidth, diversity and the set's bounds. Request.Check does the rest.
func Audit(ted *te.TED, set Set, paths []Path) (Totals, error) {
	s := newSetSolver(ted, &set)
	for i, path := range paths {
		if s.wouldConflict(i, path.Links) {
			return Totals{}, fmt.Errorf("path %d overbooks a link, or is not diverse", i+1)
		}
		s.assign(i, path.Links)
	}

	s.recordIfBest()
	if s.best == nil || !s.destinationsHaveCapacity() {
		return Totals{}, errors.New("the paths break a bound on the set, or overbook a destination")
	}
	return s.bestTotals, nil
}
