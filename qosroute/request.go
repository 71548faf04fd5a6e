package qosroute

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"ospfte/te"
)

// Measure is something that adds up along a path.
type Measure uint8

// The measures. A link that advertises no delay has none.
const (
	ByTEMetric Measure = iota
	ByIGPMetric
	ByHops
	ByDelay
	measures
)

// Of returns what a link adds.
func (m Measure) Of(ted *te.TED, link *te.Link) Cost {
	switch {
	case m == ByTEMetric:
		return Cost(link.TEMetric)
	case m == ByIGPMetric:
		return Cost(link.IGPMetric)
	case m == ByDelay:
		return Cost(link.Delay.Value)
	case ted.IsNetwork(link.From):
		return 0
	}
	return 1
}

// Constraints are what a path must keep to. The zero value allows any.
type Constraints struct {
	Bandwidth te.Bandwidth // that every link must have available
	Priority  te.Optional[te.Priority]

	// Each link must be in one of IncludeAny if that is set, in all of
	// IncludeAll, and in none of ExcludeAny (RFC 3209 4.7.4).
	IncludeAny, IncludeAll, ExcludeAny te.Groups

	ExcludedNodes      []te.NodeID
	ExcludedLinks      []te.LinkID
	ExcludedRiskGroups []te.RiskGroup

	Bounds [measures]te.Optional[Cost] // by Measure
}

func (c *Constraints) available(link *te.Link) te.Bandwidth {
	if c.Priority.Known {
		return link.AvailableAt(c.Priority.Value)
	}
	return link.Available()
}

// Admits reports whether a path may use a link, bounds aside.
func (c *Constraints) Admits(ted *te.TED, id te.LinkID) bool {
	link := &ted.Links[id]
	if c.available(link) < c.Bandwidth || slices.Contains(c.ExcludedLinks, id) ||
		slices.Contains(c.ExcludedNodes, link.To) || slices.Contains(c.ExcludedNodes, link.From) {
		return false
	}
	return ted.IsNetwork(link.From) || (c.IncludeAny == 0 || link.Groups&c.IncludeAny != 0) &&
		link.Groups&c.IncludeAll == c.IncludeAll && link.Groups&c.ExcludeAny == 0 &&
		!slices.ContainsFunc(link.RiskGroups, func(group te.RiskGroup) bool { return slices.Contains(c.ExcludedRiskGroups, group) })
}

// Request asks for one path.
type Request struct {
	From te.NodeID
	To   []te.Stub   // any of these will do; see TED.Locate
	Via  []te.NodeID // to pass, in this order
	Constraints
	// Objective is what to optimise. Without one it is fewest hops, then widest.
	Objective te.Objective
	Measure   Measure // the cost to minimise, and the tie-break for other objectives

	usable   func(te.LinkID) bool // if set, stands in for Admits
	workLeft *int                 // if set, the budget that searches within bounds draw on
}

// isChoosy reports whether Admits looks at more than bandwidth.
func (c *Constraints) isChoosy() bool {
	return c.IncludeAny|c.IncludeAll|c.ExcludeAny != 0 || len(c.ExcludedNodes)+len(c.ExcludedLinks)+len(c.ExcludedRiskGroups) > 0
}

func (r *Request) wideEnds() []te.Stub {
	return slices.DeleteFunc(slices.Clone(r.To), func(end te.Stub) bool { return end.Bandwidth < r.Bandwidth })
}

func (r *Request) endsAt(node te.NodeID) bool {
	return node == r.From || slices.ContainsFunc(r.To, func(end te.Stub) bool { return end.Router == node })
}

// isTwinOf reports whether two requests are the same, and any path over admitted links suits them.
func (r *Request) isTwinOf(other *Request) bool {
	return len(r.wideEnds()) == 1 && len(r.To) == 1 && r.To[0].Router != r.From && len(r.Via) == 0 && r.Bounds == [measures]te.Optional[Cost]{} &&
		r.From == other.From && slices.Equal(r.To, other.To) && reflect.DeepEqual(r.Constraints, other.Constraints)
}

// allows reports whether a route keeps the bounds and passes the waypoints.
func (r *Request) allows(ted *te.TED, route []te.LinkID) bool {
	var costs Costs
	ahead, node := r.Via, r.From
	for i := 0; ; i++ {
		for len(ahead) > 0 && ahead[0] == node {
			ahead = ahead[1:]
		}
		if i == len(route) {
			return len(ahead) == 0 && r.Keeps(costs)
		}
		costs, node = costs.plus(ted, &ted.Links[route[i]]), ted.Links[route[i]].To
	}
}

// Check says what is wrong with a path that was found elsewhere.
func (r *Request) Check(ted *te.TED, path Path) error {
	visited := []te.NodeID{r.From}
	for _, id := range path.Links {
		link := &ted.Links[id]
		if !r.Admits(ted, id) {
			return fmt.Errorf("the link from %v to %v is too narrow or excluded", ted.Nodes[link.From].ID, ted.Nodes[link.To].ID)
		} else if slices.Contains(visited, link.To) {
			return fmt.Errorf("it loops at %v", ted.Nodes[link.To].ID)
		}
		visited = append(visited, link.To)
	}
	if last := visited[len(visited)-1]; !slices.ContainsFunc(r.wideEnds(), func(end te.Stub) bool { return end.Router == last }) {
		return fmt.Errorf("it ends at %v, which cannot deliver that", ted.Nodes[last].ID)
	} else if !r.allows(ted, path.Links) {
		return errors.New("it breaks a bound or misses a waypoint")
	}
	return nil
}
