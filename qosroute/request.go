package qosroute

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/te"
)

// Constraints are the conditions that a path must meet. The zero value allows any path.
type Constraints struct {
	Bandwidth te.Bandwidth             // that every link must have available
	Priority  te.Optional[te.Priority] // the setup priority; the lowest if it is not given

	// The resource affinities of RFC 3209 4.7.4. Each link must be in one of the groups of
	// IncludeAny if there are any, in all of IncludeAll, and in none of ExcludeAny.
	IncludeAny, IncludeAll, ExcludeAny te.Groups

	ExcludedNodes      []te.NodeID
	ExcludedLinks      []te.LinkID
	ExcludedRiskGroups []te.RiskGroup

	Bounds [measures]te.Optional[Cost] // the most that a path may cost, by Measure
}

// available returns a link's available bandwidth at the setup priority.
func (c *Constraints) available(link *te.Link) te.Bandwidth {
	if c.Priority.Known {
		return link.AvailableAt(c.Priority.Value)
	}
	return link.Available()
}

// Admits reports whether a path may use a link. It checks everything but the Bounds, which apply
// to the whole path.
func (c *Constraints) Admits(ted *te.TED, id te.LinkID) bool {
	link := &ted.Links[id]
	if c.available(link) < c.Bandwidth || slices.Contains(c.ExcludedLinks, id) {
		return false
	}
	if slices.Contains(c.ExcludedNodes, link.To) || slices.Contains(c.ExcludedNodes, link.From) {
		return false
	}
	if ted.IsNetwork(link.From) {
		return true // a link out of a transit network has no attributes of its own
	}
	return c.matchesAffinities(link.Groups) && !shareRiskGroup(link.RiskGroups, c.ExcludedRiskGroups)
}

func (c *Constraints) matchesAffinities(groups te.Groups) bool {
	hasAny := c.IncludeAny == 0 || groups&c.IncludeAny != 0
	hasAll := groups&c.IncludeAll == c.IncludeAll
	hasExcluded := groups&c.ExcludeAny != 0
	return hasAny && hasAll && !hasExcluded
}

// shareRiskGroup reports whether two lists have an SRLG in common.
func shareRiskGroup(a, b []te.RiskGroup) bool {
	for _, group := range a {
		if slices.Contains(b, group) {
			return true
		}
	}
	return false
}

// Keeps reports whether the costs of a path are within the Bounds.
func (c *Constraints) Keeps(costs Costs) bool {
	for measure, bound := range c.Bounds {
		if bound.Known && costs[measure] > bound.Value {
			return false
		}
	}
	return true
}

func (c *Constraints) hasBounds() bool {
	return c.Bounds != [measures]te.Optional[Cost]{}
}

// hasLinkFilters reports whether Admits depends on more than a link's bandwidth.
func (c *Constraints) hasLinkFilters() bool {
	hasAffinities := c.IncludeAny != 0 || c.IncludeAll != 0 || c.ExcludeAny != 0
	hasExclusions := len(c.ExcludedNodes) > 0 || len(c.ExcludedLinks) > 0 || len(c.ExcludedRiskGroups) > 0
	return hasAffinities || hasExclusions
}

// Request asks for one path.
type Request struct {
	From te.NodeID
	To   []te.Stub   // the path may end at any of these; see TED.Locate
	Via  []te.NodeID // the waypoints, in the order in which the path must pass them
	Constraints
	// Objective is what to optimise. Without one it is fewest hops, then most bandwidth.
	Objective te.Objective
	// Measure is the cost that te.MinimumCost minimises, and the tie-break of other objectives.
	Measure Measure

	// usable, if it is set, decides in place of Admits which links the path may use.
	usable func(te.LinkID) bool
	// budget, if it is set, is the work that searches within bounds may still do. It is a pointer
	// because all the searches for one request or set draw on it.
	budget *int
}

// feasibleDestinations returns a copy of To without the stub networks that lack the bandwidth.
func (r *Request) feasibleDestinations() []te.Stub {
	return slices.DeleteFunc(slices.Clone(r.To), func(stub te.Stub) bool {
		return stub.Bandwidth < r.Bandwidth
	})
}

// destinationIndex returns the first index in To of a router, or -1.
func (r *Request) destinationIndex(node te.NodeID) int {
	return slices.IndexFunc(r.To, func(stub te.Stub) bool { return stub.Router == node })
}

func (r *Request) isDestination(node te.NodeID) bool {
	return r.destinationIndex(node) >= 0
}

// isFeasibleDestination reports whether a path may end at a router, given the bandwidth of its
// stub network.
func (r *Request) isFeasibleDestination(node te.NodeID) bool {
	return slices.ContainsFunc(r.To, func(stub te.Stub) bool {
		return stub.Router == node && stub.Bandwidth >= r.Bandwidth
	})
}

// isEndpoint reports whether a router is the source or a destination.
func (r *Request) isEndpoint(node te.NodeID) bool {
	return node == r.From || r.isDestination(node)
}

// meetsPathConstraints checks what cannot be checked link by link: that a route passes the
// waypoints in order, and is within the bounds.
func (r *Request) meetsPathConstraints(ted *te.TED, route []te.LinkID) bool {
	var costs Costs
	waypointsLeft := passWaypoint(r.Via, r.From)
	for _, id := range route {
		link := &ted.Links[id]
		costs = costs.plus(ted, link)
		waypointsLeft = passWaypoint(waypointsLeft, link.To)
	}
	return len(waypointsLeft) == 0 && r.Keeps(costs)
}

// passWaypoint returns the waypoints that are left once a path has arrived at a node.
func passWaypoint(waypoints []te.NodeID, node te.NodeID) []te.NodeID {
	for len(waypoints) > 0 && waypoints[0] == node {
		waypoints = waypoints[1:]
	}
	return waypoints
}

// Check returns an error if a path that was computed elsewhere does not satisfy the request.
func (r *Request) Check(ted *te.TED, path Path) error {
	visited := []te.NodeID{r.From}
	for _, id := range path.Links {
		link := &ted.Links[id]
		if !r.Admits(ted, id) {
			return fmt.Errorf("the link from %v to %v is too narrow or excluded",
				ted.Nodes[link.From].ID, ted.Nodes[link.To].ID)
		}
		if slices.Contains(visited, link.To) {
			return fmt.Errorf("it loops at %v", ted.Nodes[link.To].ID)
		}
		visited = append(visited, link.To)
	}

	last := visited[len(visited)-1]
	if !r.isFeasibleDestination(last) {
		return fmt.Errorf("it ends at %v, which cannot deliver that", ted.Nodes[last].ID)
	}
	if !r.meetsPathConstraints(ted, path.Links) {
		return errors.New("it breaks a bound or misses a waypoint")
	}
	return nil
}
