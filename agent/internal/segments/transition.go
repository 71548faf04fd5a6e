package segments

import (
	"ospfte/te/sr"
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
	hazards        []hazard
	newPaths       *detours
	unchangedPaths *detours
}

// NewTransition prepares for the changes that have led to the Network's graph.
func (n *Network) NewTransition(changes *Changes) *Transition {
	return &Transition{network: n, changes: changes}
}

// List returns the temporary list to a destination, or false if there is none.
func (t *Transition) List(to Destination) (sr.List, bool) {
	if t.network.Irregular || len(t.changes.vertices)+len(t.changes.edges) > maxChanges {
		return sr.List{}, false
	}
	if t.newPaths == nil {
		t.hazards = t.changes.hazards()
		t.newPaths = t.network.newDetours(nil, t.hazards)
	}
	if list, found := t.newPaths.listFor(&to); found {
		return list, true
	}

	// The Adj-SIDs of a new link come in other LSAs than the link itself, and may be seconds late. A path
	// that avoids all changes is longer, but as free of loops.
	if t.unchangedPaths == nil {
		t.unchangedPaths = t.network.newDetours(t.changes.changedEdges(t.network.Graph), t.hazards)
	}
	return t.unchangedPaths.listFor(&to)
}
