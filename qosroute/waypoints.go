package qosroute

import (
	"slices"

	"ospfte/te"
)

// optimiseThroughWaypoints is a greedy heuristic. It splits the path at its waypoints, and finds
// the best path for each segment in turn. The invariant is that a segment avoids the nodes of the
// segments before it, so the whole has no loop.
//
// It can miss a path that exists. The exact problem, a best path through given nodes without a
// loop, is NP-hard.
func optimiseThroughWaypoints(ted *te.TED, request Request) (Path, error) {
	// rest asks for what remains: from the end of the links so far to the destination.
	rest := request
	rest.Via = nil
	rest.ExcludedNodes = slices.Clone(request.ExcludedNodes)

	var links []te.LinkID
	for i := range len(request.Via) + 1 {
		segment := rest
		if i < len(request.Via) {
			segment = segmentToWaypoint(rest, request.Via[i], request.Via[i+1:])
		}
		if request.usable != nil {
			// A usable function replaces Admits, which would leave the segment's exclusions unchecked.
			segment.usable = func(id te.LinkID) bool { return request.usable(id) && segment.Admits(ted, id) }
		}

		path, err := Optimise(ted, segment)
		if err != nil {
			return Path{}, ErrNoPath
		}
		// A drained router may be the source of a segment only if it is the source of the whole path.
		startsInTransit := len(links) > 0 && len(path.Links) > 0
		if startsInTransit && ted.Nodes[segment.From].Drained {
			return Path{}, ErrNoPath
		}

		links = append(links, path.Links...)
		for _, id := range path.Links {
			rest.ExcludedNodes = append(rest.ExcludedNodes, ted.Links[id].From)
			rest.From = ted.Links[id].To
		}
	}

	path := NewPath(ted, links)
	if !request.Keeps(path.Costs) {
		return Path{}, ErrNoPath
	}
	return path, nil
}

// segmentToWaypoint turns the request for the rest of a path into one for the segment up to the
// next waypoint. The segment must not pass a later waypoint or a destination, because the path
// could not come back to that.
func segmentToWaypoint(rest Request, waypoint te.NodeID, laterWaypoints []te.NodeID) Request {
	excluded := slices.Concat(rest.ExcludedNodes, laterWaypoints)
	for _, stub := range rest.To {
		excluded = append(excluded, stub.Router)
	}
	// The waypoint may itself be a destination, or be listed again. That must not exclude it.
	if !slices.Contains(rest.ExcludedNodes, waypoint) {
		excluded = slices.DeleteFunc(excluded, func(node te.NodeID) bool { return node == waypoint })
	}

	segment := rest
	segment.To = []te.Stub{{Router: waypoint, Bandwidth: te.Unlimited}}
	segment.ExcludedNodes = excluded
	return segment
}
