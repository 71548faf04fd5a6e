package qosroute

import (
	"slices"

	"ospfte/te"
)

const (
	maxExactRequests = 10
	exactWork        = 3_000_000
)

// exactSearch is branch and bound over all simple paths of each request in turn.
type exactSearch struct {
	*booking
	toGo  [][]float64 // by request and node: the least price to an end
	later []float64   // by request: the least price of those after it
}

// searchExactly reports whether it has tried everything.
func (b *booking) searchExactly() bool {
	s := exactSearch{b, make([][]float64, len(b.Requests)), make([]float64, len(b.Requests))}
	for i, request := range slices.Backward(b.Requests) {
		b.book(i, nil)
		measure, scale := b.Measure, 1.0
		if b.Objective != te.MinimumTotalCost {
			measure, scale = ByHops, float64(request.Bandwidth)
		}
		p := newProblem(b.ted, request)
		for _, distance := range p.distancesToEnds(measure) {
			if s.toGo[i] = append(s.toGo[i], scale*float64(distance)); distance == unreachable {
				s.toGo[i][len(s.toGo[i])-1] = forbidden
			}
		}
		if i > 0 {
			s.later[i-1] = s.later[i] + s.toGo[i][request.From]
		}
	}
	b.workLeft = exactWork
	s.route(0, 0, 0)
	return b.workLeft > 0
}

// route tries every path for one request, given the price and the worst load of those before it.
func (s *exactSearch) route(request int, price, load float64) {
	if request == len(s.Requests) {
		s.remember()
		return
	}
	r, taken, visited := &s.Requests[request], s.taken(request), make([]bool, len(s.ted.Nodes))
	s.workLeft -= len(s.links) / 16
	var walk func(te.NodeID, []te.LinkID, float64, float64)
	walk = func(node te.NodeID, links []te.LinkID, price, load float64) {
		if s.toGo[request][node] == forbidden || s.isHopeless(price+s.toGo[request][node]+s.later[request], load) {
			return
		}
		if slices.ContainsFunc(r.To, func(end te.Stub) bool { return end.Router == node && end.Bandwidth >= r.Bandwidth }) {
			if r.allows(s.ted, links) {
				s.book(request, links)
				s.route(request+1, price, load)
				s.book(request, nil)
			}
			return
		}
		visited[node] = true
		for id, end := s.ted.LinksFrom(node); id < end && s.workLeft > 0 && (node == r.From || !s.ted.Nodes[node].Drained); id++ {
			s.workLeft--
			if to, link := s.ted.Links[id].To, &s.links[id]; !visited[to] && link.fits(r.Bandwidth) && (taken == nil || !taken[id]) && r.Admits(s.ted, id) {
				walk(to, append(links, id), price+s.price(request, id), max(load, link.loadWith(r.Bandwidth)))
			}
		}
		visited[node] = false
	}
	walk(r.From, nil, price, load)
}

func (s *exactSearch) isHopeless(price, load float64) bool {
	if s.Objective == te.MinimumWorstLoad {
		return s.best != nil && (load > s.bestScore[0] || load == s.bestScore[0] && price >= s.bestScore[1])
	}
	return s.best != nil && price >= s.bestScore[0]
}
