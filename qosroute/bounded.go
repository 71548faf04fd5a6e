package qosroute

import (
	"math"
	"slices"

	"ospfte/te"
)

// The limits of one search within bounds: on its memory, and on its comparisons.
const (
	maxPartials = 200_000
	boundedWork = 50_000_000
)

const unreachable Cost = math.MaxUint64 / 2

// partial is a path from the source that no other to its node beats in every measure that counts.
type partial struct {
	costs  Costs
	node   te.NodeID
	via    te.LinkID
	parent int32
}

// cheapestWithinBounds is an A* search over all unbeaten partial paths. What
// each node is at least from an end guides it, and prunes it.
func (p *problem) cheapestWithinBounds() (Path, error) {
	var (
		counted []Measure
		toGo    [measures][]Cost
	)
	for measure := range measures {
		if measure == p.Measure || p.Bounds[measure].Known {
			counted, toGo[measure] = append(counted, measure), p.distancesToEnds(measure)
		}
	}
	partials, settled := []partial{{node: p.From, parent: -1}}, make([][]int32, len(p.ted.Nodes))
	workLeft := p.workLeft
	*workLeft -= len(counted) * len(p.ted.Links)
	hopeless := func(next *partial) bool {
		*workLeft -= 1 + len(settled[next.node])
		return slices.ContainsFunc(counted, func(m Measure) bool {
			return toGo[m][next.node] == unreachable || p.Bounds[m].Known && next.costs[m]+toGo[m][next.node] > p.Bounds[m].Value
		}) || slices.ContainsFunc(settled[next.node], func(other int32) bool {
			return !slices.ContainsFunc(counted, func(m Measure) bool { return partials[other].costs[m] > next.costs[m] })
		})
	}
	for queue := (frontier{{}}); len(queue) > 0; {
		index := queue.pop()
		current := partials[index]
		if hopeless(&current) {
			continue
		}
		if at := slices.IndexFunc(p.To, func(end te.Stub) bool { return end.Router == current.node }); at >= 0 {
			var links []te.LinkID
			for ; current.parent >= 0; current = partials[current.parent] {
				links = append(links, current.via)
			}
			slices.Reverse(links)
			return p.finish(links, p.To[at]), nil
		}
		settled[current.node] = append(settled[current.node], index)
		for id, end := p.ted.LinksFrom(current.node); id < end; id++ {
			link := &p.ted.Links[id]
			if next := (partial{current.costs.plus(p.ted, link), link.To, id, index}); p.usable(id) && !hopeless(&next) {
				queue.push(next.costs[p.Measure]+toGo[p.Measure][next.node], int32(len(partials)))
				partials = append(partials, next)
			}
		}
		if len(partials) > maxPartials || *workLeft < 0 {
			return Path{}, ErrTooHard
		}
	}
	return Path{}, ErrNoPath
}

// distancesToEnds is Dijkstra's algorithm against the direction of the links.
func (p *problem) distancesToEnds(measure Measure) []Cost {
	distances, done := slices.Repeat([]Cost{unreachable}, len(p.ted.Nodes)), make([]bool, len(p.ted.Nodes))
	var queue frontier
	for _, end := range p.To {
		distances[end.Router] = 0
		queue.push(0, int32(end.Router))
	}
	for len(queue) > 0 {
		node := te.NodeID(queue.pop())
		if done[node] {
			continue
		}
		done[node] = true
		for _, id := range p.ted.LinksTo(node) {
			link := &p.ted.Links[id]
			if cost := distances[node] + measure.Of(p.ted, link); p.usable(id) && cost < distances[link.From] &&
				(link.From == p.From || !p.ted.Nodes[link.From].Drained) {
				distances[link.From] = cost
				queue.push(cost, int32(link.From))
			}
		}
	}
	return distances
}
