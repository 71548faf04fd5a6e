package segments

import (
	"slices"

	"ospfte/ospf/route"
)

// maxChanges bounds the changed routers and directed links that temporary lists are computed for, since each
// costs two SPFs before any route can leave. After a larger change, routes converge without them.
const maxChanges = 32

// Transition computes the lists that avoid microloops while other routers may still forward by an earlier
// topology. They follow the new shortest paths, by segments that are the same in all those topologies.
//
// So a packet follows one topology's routes until it meets a router with such a list, and then goes straight
// to its destination. That holds if every router has its lists before the first gives them up.
type Transition struct {
	network *Network
	changes *Changes

	// These are nil until they are needed.
	union    *metricSpace
	searches [pathChoices]*detours
}

// pathChoice says which paths a temporary list follows. The first that gives a list is taken.
type pathChoice uint8

const (
	// aroundSuspects also avoids the routers that may have died. Each neighbor reports such a death as the
	// loss of one link, and two routers that have heard of different links would send packets to each other.
	aroundSuspects pathChoice = iota
	shortestPaths
	// aroundChanges is for when the Adj-SIDs of a new link have not come yet. They are in other LSAs than
	// the link itself, and may be seconds late.
	aroundChanges
	pathChoices
)

// NewTransition prepares for the changes that have led to the Network's graph.
func (n *Network) NewTransition(changes *Changes) *Transition {
	return &Transition{network: n, changes: changes}
}

// Detour returns the temporary lists to a destination, or false if there are none.
func (t *Transition) Detour(to Destination) (Detour, bool) {
	if t.network.Irregular || len(t.changes.vertices)+len(t.changes.edges) > maxChanges {
		return Detour{}, false
	}
	for choice := range pathChoices {
		if choice == aroundSuspects && len(t.changes.suspects) == 0 {
			continue
		}
		if t.searches[choice] == nil {
			t.searches[choice] = t.search(choice)
		}
		if detour, found := t.searches[choice].detourTo(&to); found {
			return detour, true
		}
	}
	return Detour{}, false
}

func (t *Transition) search(choice pathChoice) *detours {
	n, changes := t.network, t.changes
	if t.union == nil {
		t.union = newMetricSpace(route.NewGraph(n.Area.Area, changes.unionVertices, changes.unionEdges, nil))
	}

	var avoided []bool
	vertices := changes.vertices
	switch choice {
	case aroundSuspects:
		avoided = n.markEdges(changes.suspects, nil)
		vertices = slices.Concat(changes.vertices, changes.suspects)
	case aroundChanges:
		avoided = n.markEdges(changes.vertices, changes.edges)
	default:
	}

	wanted := n.without(avoided)
	wanted.hazards = t.union.hazards(vertices, changes.edges)
	if choice != aroundSuspects {
		wanted.doubtful = changes.suspects
	}
	return n.newDetours(wanted)
}

// markEdges marks the edges that lead to some vertices, and those of some links.
func (n *Network) markEdges(vertices []route.VertexID, links []route.Edge) []bool {
	marked := make([]bool, len(n.Edges))
	for id, e := range n.Edges {
		isSame := func(link route.Edge) bool { return isSameLink(&e, &link) }
		marked[id] = slices.Contains(vertices, e.To) || slices.ContainsFunc(links, isSame)
	}
	return marked
}
