package qosroute

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/te"
)

// Set asks for paths that share the network's bandwidth (RFC 5541 section 4).
// It counts on what is available at the lowest of its requests' priorities.
type Set struct {
	Requests  []Request // their own objectives and measures are ignored
	Diverse   []Diverse
	Objective te.Objective // one of those for sets
	Measure   Measure      // the cost of te.MinimumTotalCost
	Bounds    [totals]te.Optional[float64]
}

// Diverse names requests whose paths share no link, in either direction. A network counts as one link.
type Diverse struct {
	Members    []int // indices into Set.Requests
	Nodes      bool  // nor a router, unless both start or end there
	RiskGroups bool  // nor a risk group
}

// Total is a measure of a whole set (RFC 5541 section 5).
type Total uint8

// The totals. The first two include what was in use before.
const (
	Consumption Total = iota // in bit/s, over all links
	WorstLoad
	TotalIGPCost
	TotalTECost
	totals
)

// Totals has a value for each Total.
type Totals [totals]float64

// Placement is the outcome for a Set.
type Placement struct {
	Paths  []Path
	Totals Totals
}

// Place finds paths for all requests of a set, or for none. A heuristic comes
// first. For a small set, an exact search then tries to beat it. Each has a
// budget of work, and ErrTooHard says that one ran out with nothing found.
func Place(ted *te.TED, set Set) (Placement, error) {
	b := newBooking(ted, &set)
	if !b.endsHaveRoom() || !b.negotiate() {
		return Placement{}, ErrNoPath
	}
	exhaustive := len(set.Requests) <= maxExactRequests && b.searchExactly()
	switch {
	case b.best != nil:
		paths := make([]Path, len(b.best))
		for i, links := range b.best {
			paths[i] = NewPath(ted, links)
		}
		return Placement{paths, b.bestTotals}, nil
	case exhaustive:
		return Placement{}, ErrNoPath
	}
	return Placement{}, ErrTooHard
}

// Audit measures paths that were found elsewhere, and checks what concerns them as a set.
func Audit(ted *te.TED, set Set, paths []Path) (Totals, error) {
	b := newBooking(ted, &set)
	for i, path := range paths {
		if b.clashes(i, path.Links) {
			return Totals{}, fmt.Errorf("path %d overbooks a link, or is not diverse", i+1)
		}
		b.book(i, path.Links)
	}
	if b.remember(); b.best == nil || !b.endsHaveRoom() {
		return Totals{}, errors.New("the paths break a bound on the set, or overbook a destination")
	}
	return b.bestTotals, nil
}

// booking is a Set with paths for some of its requests.
type booking struct {
	ted *te.TED
	*Set
	links    []bookedLink
	routes   [][]te.LinkID // by request
	diverse  [][]*Diverse  // by request
	idle     Totals        // without any route
	workLeft int           // in links looked at

	best       [][]te.LinkID // nil until routes have been found that keep everything
	bestTotals Totals
	bestScore  [2]float64
}

type bookedLink struct {
	room, booked te.Bandwidth
	load, perBit float64 // the share in use before, and what a bit/s adds to it
	resentment   float64 // grows while the link is fought over
}

func (l *bookedLink) loadWith(more te.Bandwidth) float64 {
	return l.load + float64(l.booked+more)*l.perBit
}

func (l *bookedLink) fits(more te.Bandwidth) bool { return more <= l.room && l.booked <= l.room-more }

func newBooking(ted *te.TED, set *Set) *booking {
	b := &booking{
		ted: ted, Set: set, links: make([]bookedLink, len(ted.Links)),
		routes: make([][]te.LinkID, len(set.Requests)), diverse: make([][]*Diverse, len(set.Requests)),
	}
	var priority te.Priority
	for _, request := range set.Requests {
		if priority = max(priority, request.Priority.Value); !request.Priority.Known {
			priority = te.LowestPriority
		}
	}
	for id := range ted.Links {
		link, booked := &ted.Links[id], &b.links[id]
		if booked.room = link.AvailableAt(priority); ted.IsNetwork(link.From) || link.Reservable == 0 {
			continue
		}
		booked.load, booked.perBit = link.Load(), 1/float64(link.Reservable)
		if bound := set.Bounds[WorstLoad]; bound.Known && bound.Value < 1 {
			booked.room = min(booked.room, te.Bandwidth(max(bound.Value-booked.load+tolerance, 0)*float64(link.Reservable)))
		}
		b.idle[Consumption] += float64(link.Reservable - min(link.Available(), link.Reservable))
		b.idle[WorstLoad] = max(b.idle[WorstLoad], booked.load)
	}
	for i := range set.Diverse {
		for _, member := range set.Diverse[i].Members {
			b.diverse[member] = append(b.diverse[member], &set.Diverse[i])
		}
	}
	return b
}

// endsHaveRoom adds up the requests that can only end on the same network.
func (b *booking) endsHaveRoom() bool {
	wanted := make(map[te.Stub]te.Bandwidth)
	for _, request := range b.Requests {
		if len(request.To) == 1 && request.To[0].Bandwidth != te.Unlimited {
			if wanted[request.To[0]] += request.Bandwidth; wanted[request.To[0]] > request.To[0].Bandwidth {
				return false
			}
		}
	}
	return true
}

// tolerance covers rounding, also that of PCEP's 32-bit floats.
const tolerance = 1e-7

// book replaces a request's route.
func (b *booking) book(request int, route []te.LinkID) {
	for _, id := range b.routes[request] {
		b.links[id].booked -= b.Requests[request].Bandwidth
	}
	for _, id := range route {
		b.links[id].booked += b.Requests[request].Bandwidth
	}
	b.routes[request] = route
}

// taken marks the links that diversity denies a request, or returns nil if it denies none.
func (b *booking) taken(request int) []bool {
	if len(b.diverse[request]) == 0 {
		return nil
	}
	taken := make([]bool, len(b.links))
	for _, diverse := range b.diverse[request] {
		for _, other := range diverse.Members {
			if other != request {
				b.markRoute(taken, diverse, request, other)
			}
		}
	}
	return taken
}

func (b *booking) markRoute(taken []bool, diverse *Diverse, request, other int) {
	markNode := func(node te.NodeID) {
		if b.ted.IsNetwork(node) || diverse.Nodes && (!b.Requests[request].endsAt(node) || !b.Requests[other].endsAt(node)) {
			for _, id := range b.ted.LinksTo(node) {
				taken[id] = true
			}
			for id, end := b.ted.LinksFrom(node); id < end; id++ {
				taken[id] = true
			}
		}
	}
	var risks []te.RiskGroup
	for _, id := range b.routes[other] {
		link := &b.ted.Links[id]
		taken[id], risks = true, append(risks, link.RiskGroups...)
		for back, end := b.ted.LinksFrom(link.To); back < end; back++ {
			taken[back] = taken[back] || link.Opposes(&b.ted.Links[back])
		}
		markNode(link.From)
		markNode(link.To)
	}
	b.workLeft -= len(b.routes[other])
	for id := 0; diverse.RiskGroups && len(risks) > 0 && id < len(taken); id++ {
		taken[id] = taken[id] || slices.ContainsFunc(b.ted.Links[id].RiskGroups, func(g te.RiskGroup) bool { return slices.Contains(risks, g) })
		b.workLeft--
	}
}

// clashes reports whether a request that has no route cannot take this one beside the others.
func (b *booking) clashes(request int, route []te.LinkID) bool {
	taken := b.taken(request)
	return slices.ContainsFunc(route, func(id te.LinkID) bool {
		return taken != nil && taken[id] || !b.links[id].fits(b.Requests[request].Bandwidth)
	})
}

// price is what a link adds to an objective that is a sum.
func (b *booking) price(request int, id te.LinkID) float64 {
	if b.Objective == te.MinimumTotalCost {
		return float64(b.Measure.Of(b.ted, &b.ted.Links[id]))
	}
	return float64(b.Requests[request].Bandwidth) * float64(ByHops.Of(b.ted, &b.ted.Links[id]))
}

// remember keeps the routes, which must not clash, if they are within the bounds and the best so far.
func (b *booking) remember() {
	sums, price, ownLoad := b.idle, 0.0, 0.0
	for request, route := range b.routes {
		for _, id := range route {
			link := &b.ted.Links[id]
			sums[Consumption] += float64(b.Requests[request].Bandwidth) * float64(ByHops.Of(b.ted, link))
			sums[TotalIGPCost], sums[TotalTECost] = sums[TotalIGPCost]+float64(link.IGPMetric), sums[TotalTECost]+float64(link.TEMetric)
			price, ownLoad = price+b.price(request, id), max(ownLoad, b.links[id].loadWith(0))
		}
	}
	sums[WorstLoad] = max(sums[WorstLoad], ownLoad)
	for total, bound := range b.Bounds {
		if bound.Known && !(sums[total] <= bound.Value*(1+tolerance)) {
			return
		}
	}
	score := [2]float64{price}
	if b.Objective == te.MinimumWorstLoad {
		score = [2]float64{ownLoad, price}
	}
	if b.best == nil || slices.Compare(score[:], b.bestScore[:]) < 0 {
		b.best, b.bestTotals, b.bestScore = make([][]te.LinkID, len(b.routes)), sums, score
		for request, route := range b.routes {
			b.best[request] = slices.Clone(route)
		}
	}
}
