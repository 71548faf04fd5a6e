package tunnel

import (
	"slices"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// computeBackups returns as many backup paths as the tunnel's class type asks for, if they exist.
// They share no link or risk group (SRLG) with the active path, nor with each other. They reserve
// nothing and are used at an unknown time, so the present load does not count.
func (h *Head) computeBackups(t *tunnel) [][]te.Hop {
	if t.isExplicit() {
		return nil
	}
	request := h.pathRequest(t)
	request.Destination = t.active.path.Tail
	request.Current = nil

	var backups [][]te.Hop
	route := t.active.path.Route
	for len(backups) < h.policyOf(t).Backups {
		request.Exclude = slices.Concat(request.Exclude, disjointFrom(route))
		route = compute.Route(h.network.unloadedTEDs(), request)
		if len(route) == 0 {
			break
		}
		backups = append(backups, route)
	}
	return backups
}

// disjointFrom returns the exclusions that keep a path off a route's links and their risk groups.
func disjointFrom(route []te.Hop) []pcep.Exclusion {
	exclusions := make([]pcep.Exclusion, len(route))
	for i, hop := range route {
		exclusions[i] = pcep.Exclusion{Kind: pcep.ExcludeLinksRisks, Address: hop.Address, Number: hop.Number}
	}
	return exclusions
}

// nextKnownAlternate returns an alternate path that needs no computation: the setup's next usable
// backup path, or else the alternate that last worked for the tunnel's pair. It removes the backup
// paths that it looks at from the setup.
func (h *Head) nextKnownAlternate(t *tunnel) (Choice, bool) {
	if h.policyOf(t).Admission == te.BestEffort {
		return Choice{}, false
	}

	for len(t.setup.backups) > 0 {
		route := t.setup.backups[0]
		t.setup.backups = t.setup.backups[1:]
		if h.isUsable(t, route) {
			return Choice{Route: route, Tail: h.tailOf(t), By: byBackup, Alternate: true}, true
		}
	}

	// The first attempt is for the primary path, so the last alternate comes only after it.
	path, known := h.lastAlternates[t.pair()]
	if !known || len(t.setup.tried) == 0 || !h.isUsable(t, path.Route) {
		return Choice{}, false
	}
	path.By = byMemory
	return path, true
}

// isUsable reports whether a route meets the tunnel's constraints, and has not been tried yet.
func (h *Head) isUsable(t *tunnel, route []te.Hop) bool {
	_, err := evaluate(h.routingTEDs(), h.pathRequest(t), route)
	return err == nil && !t.setup.hasTried(route)
}
