package qosroute

import (
	"errors"
	"math"
	"slices"

	"ospfte/te"
)

// The ways in which Optimise can fail.
var (
	ErrNoPath = errors.New("no path")
	// ErrTooHard means that the search within several bounds, which is NP-hard, used up its
	// budget. A path may exist.
	ErrTooHard = errors.New("the search within the bounds takes too long")
)

// Optimise finds the best path for a request, by its objective function (RFC 5541 section 4).
// The result is optimal unless the request has waypoints.
func Optimise(ted *te.TED, request Request) (Path, error) {
	if request.budget == nil {
		request.budget = new(boundedSearchBudget)
	}
	if len(request.Via) > 0 {
		return optimiseThroughWaypoints(ted, request)
	}

	c := newCSPF(ted, request)
	switch request.Objective {
	case noObjective:
		return c.widestShortest()
	case te.MinimumCost:
		return c.cheapest()
	case te.MinimumLoad:
		return c.leastLoaded()
	case te.MaximumBandwidth:
		return c.widest()
	default:
		return Path{}, ErrNoPath
	}
}

const noObjective te.Objective = 0

// cheapest finds the path that minimises the Measure within the bounds (MCP).
func (c *cspf) cheapest() (Path, error) {
	addCost := func(soFar Cost, id te.LinkID) Cost {
		return soFar + c.Measure.Of(c.ted, &c.ted.Links[id])
	}
	links, destination, found := c.shortestPath(addCost)
	if !found {
		return Path{}, ErrNoPath
	}

	// The cheapest path of all is usually within the bounds, which saves the slower search.
	path := c.newPath(links, destination)
	if c.Keeps(path.Costs) {
		return path, nil
	}
	return c.cheapestWithinBounds()
}

// widestShortest finds the path with the most bandwidth among those of fewest hops.
func (c *cspf) widestShortest() (Path, error) {
	tieBreak := c.Measure
	c.Measure = ByHops
	shortest, err := c.cheapest()
	if err != nil {
		return Path{}, err
	}

	c.Measure = tieBreak
	c.Bounds[ByHops] = te.Some(Cost(len(shortest.Route)))
	return c.widest()
}

// leastLoaded finds the path whose most loaded link has the least load (MLP).
func (c *cspf) leastLoaded() (Path, error) {
	return c.minimax(bottleneckMetric{
		ofLink: func(id te.LinkID) Cost { return floatToCost(c.ted.Links[id].Load()) },
		ofStub: func(te.Stub) Cost { return 0 },
	})
}

// widest finds the path whose narrowest link has the most available bandwidth (MBP).
func (c *cspf) widest() (Path, error) {
	return c.minimax(bottleneckMetric{
		ofLink: func(id te.LinkID) Cost { return narrowness(c.available(&c.ted.Links[id])) },
		ofStub: func(stub te.Stub) Cost { return narrowness(stub.Bandwidth) },
	})
}

// narrowness maps more bandwidth to less cost. Even no bandwidth maps to less than infiniteCost.
func narrowness(bandwidth te.Bandwidth) Cost {
	const narrowest = infiniteCost - 1
	return narrowest - min(Cost(bandwidth), narrowest)
}

// bottleneckMetric is a metric whose value for a path is not a sum but a maximum: the highest
// value of any of its links, or of the stub network at its end.
type bottleneckMetric struct {
	ofLink func(te.LinkID) Cost
	ofStub func(te.Stub) Cost
}

// minimax finds the path that minimises a bottleneck metric, and the cheapest of those.
//
// It takes two passes. The first finds the least value that any path has. The second prunes the
// links above that value, and finds the cheapest path over the rest. One pass cannot do both: a
// later bottleneck can make two partial paths equal, after the cheaper has been discarded.
func (c *cspf) minimax(metric bottleneckMetric) (Path, error) {
	takeMaximum := func(soFar Cost, id te.LinkID) Cost { return max(soFar, metric.ofLink(id)) }
	labels := c.dijkstra(takeMaximum, toAllNodes)

	least := Cost(math.MaxUint64)
	for _, stub := range c.To {
		if label := labels[stub.Router]; label.state == settled {
			least = min(least, max(label.cost, metric.ofStub(stub)))
		}
	}

	path, err := c.cheapestUpTo(metric, least)
	if errors.Is(err, ErrNoPath) && c.hasBounds() {
		// The first pass ignores the bounds, and they may rule out all of its paths.
		return c.minimaxWithinBounds(metric)
	}
	return path, err
}

// minimaxWithinBounds is a binary search for the lowest limit on a bottleneck metric that leaves a
// path within the bounds. That works because raising the limit only adds paths.
func (c *cspf) minimaxWithinBounds(metric bottleneckMetric) (Path, error) {
	var limits []Cost
	for id := range te.LinkID(len(c.ted.Links)) {
		limits = append(limits, metric.ofLink(id))
	}
	for _, stub := range c.To {
		limits = append(limits, metric.ofStub(stub))
	}
	slices.Sort(limits)
	limits = slices.Compact(limits)

	var best Path
	found := false
	for len(limits) > 0 {
		middle := len(limits) / 2
		path, err := c.cheapestUpTo(metric, limits[middle])
		switch {
		case err == nil:
			best = path
			found = true
			limits = limits[:middle]
		case errors.Is(err, ErrNoPath):
			limits = limits[middle+1:]
		default:
			return Path{}, err
		}
	}
	if !found {
		return Path{}, ErrNoPath
	}
	return best, nil
}

// cheapestUpTo is cheapest without the links and stub networks whose metric is above a limit.
func (c *cspf) cheapestUpTo(metric bottleneckMetric, limit Cost) (Path, error) {
	pruned := *c
	pruned.To = slices.DeleteFunc(slices.Clone(c.To), func(stub te.Stub) bool {
		return metric.ofStub(stub) > limit
	})
	pruned.usable = func(id te.LinkID) bool {
		return c.usable(id) && metric.ofLink(id) <= limit
	}
	return pruned.cheapest()
}
