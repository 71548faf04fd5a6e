package qosroute

import (
	"math"
	"slices"

	"ospfte/te"
)

// cspf is one constrained shortest path first computation. In its Request, To has only the
// destinations that have the bandwidth, and a nil usable allows every link.
type cspf struct {
	ted *te.TED
	Request
}

// newCSPF prepares a computation over the links that the request admits.
func newCSPF(ted *te.TED, request Request) *cspf {
	c := &cspf{ted: ted, Request: request}
	c.To = request.feasibleDestinations()
	if c.usable != nil {
		return c
	}

	if c.hasLinkFilters() || c.Priority.Known {
		c.usable = func(id te.LinkID) bool { return c.Admits(ted, id) }
	} else {
		// The common case needs only the packed Edge, which is faster to read than the Link.
		c.usable = func(id te.LinkID) bool { return ted.Edge(id).Available >= c.Bandwidth }
	}
	return c
}

// extendFunc returns the cost of a path after one more link. That must be no less than the cost so
// far, and is infiniteCost if the link must not be used.
type extendFunc func(soFar Cost, link te.LinkID) Cost

const infiniteCost Cost = math.MaxUint64

// label is the best known path to a node in Dijkstra's algorithm.
type label struct {
	cost  Cost
	via   te.LinkID // the last link of the path
	state labelState
}

type labelState uint8

const (
	unlabelled labelState = iota // no path is known
	tentative                    // a path is known, and a cheaper one may be found
	settled                      // the path is the cheapest
)

// searchExtent says when Dijkstra's algorithm stops.
type searchExtent uint8

const (
	toAllNodes searchExtent = iota
	toNearestDestination
)

// dijkstra is Dijkstra's algorithm from the source over the usable links. It returns the label of
// each node. Its invariant is that nodes are settled in order of rising cost, so that no later path
// can improve on a settled label. That holds for any cost that never falls along a path: a maximum
// as well as a sum.
func (c *cspf) dijkstra(extend extendFunc, extent searchExtent) []label {
	labels := make([]label, len(c.ted.Nodes))
	labels[c.From].state = tentative

	queue := minHeap{{item: int32(c.From)}}
	for len(queue) > 0 {
		node := te.NodeID(queue.pop())
		if labels[node].state == settled {
			continue // a stale heap entry
		}
		labels[node].state = settled
		if extent == toNearestDestination && c.isDestination(node) {
			break
		}

		drained := !c.ted.Forwards(node) && !c.ted.IsNetwork(node)
		if drained && node != c.From {
			continue
		}

		firstLink, _ := c.ted.LinksFrom(node)
		for i, edge := range c.ted.EdgesFrom(node) {
			id := firstLink + te.LinkID(i)
			known := &labels[edge.To]
			if known.state == settled {
				continue
			}
			if c.usable != nil && !c.usable(id) {
				continue
			}

			cost := extend(labels[node].cost, id)
			if cost != infiniteCost && (known.state == unlabelled || cost < known.cost) {
				*known = label{cost: cost, via: id, state: tentative}
				queue.push(cost, int32(edge.To))
			}
		}
	}
	return labels
}

// shortestPath returns the links to the nearest destination, and that destination. It ignores the
// bounds and the waypoints.
func (c *cspf) shortestPath(extend extendFunc) ([]te.LinkID, te.Stub, bool) {
	labels := c.dijkstra(extend, toNearestDestination)
	at := slices.IndexFunc(c.To, func(stub te.Stub) bool { return labels[stub.Router].state == settled })
	if at < 0 {
		return nil, te.Stub{}, false
	}

	var links []te.LinkID
	node := c.To[at].Router
	for node != c.From {
		link := labels[node].via
		links = append(links, link)
		node = c.ted.Links[link].From
	}
	slices.Reverse(links)
	return links, c.To[at], true
}

// newPath is NewPath, with a bottleneck that is taken at the request's setup priority and includes
// the destination's stub network.
func (c *cspf) newPath(links []te.LinkID, destination te.Stub) Path {
	path := NewPath(c.ted, links)
	path.Bottleneck = destination.Bandwidth
	for _, id := range links {
		path.Bottleneck = min(path.Bottleneck, c.available(&c.ted.Links[id]))
	}
	return path
}

// unreachable is the distance of a node that has no path to a destination. Unlike infiniteCost, it
// can be added to without overflow.
const unreachable Cost = math.MaxUint64 / 2

// distancesToDestination returns, for each node, the least cost from it to any destination. It is
// Dijkstra's algorithm from all the destinations at once, against the direction of the links.
func (c *cspf) distancesToDestination(measure Measure) []Cost {
	distances := slices.Repeat([]Cost{unreachable}, len(c.ted.Nodes))
	isSettled := make([]bool, len(c.ted.Nodes))
	var queue minHeap
	for _, stub := range c.To {
		distances[stub.Router] = 0
		queue.push(0, int32(stub.Router))
	}

	for len(queue) > 0 {
		node := te.NodeID(queue.pop())
		if isSettled[node] {
			continue // a stale heap entry
		}
		isSettled[node] = true

		for _, id := range c.ted.LinksTo(node) {
			link := &c.ted.Links[id]
			distance := distances[node] + measure.Of(c.ted, link)
			if !c.usable(id) || distance >= distances[link.From] {
				continue
			}
			if link.From != c.From && c.ted.Nodes[link.From].Drained {
				continue
			}
			distances[link.From] = distance
			queue.push(distance, int32(link.From))
		}
	}
	return distances
}
