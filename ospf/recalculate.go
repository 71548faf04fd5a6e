package ospf

import (
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file makes other routers run SPF after an opaque LSA of ours has changed. FRR works some of
// those into its routes only at its next SPF, which a refresh does not cause. So we toggle the O-bit
// of our Router-LSA. That is a change of contents (13.2), and means nothing there (RFC 5250 3.1).

// requestSPF changes our Router-LSA in the area of an LSA that has just been flooded.
func (r *Router) requestSPF(flooded lsdb.Key) {
	a := r.findArea(wire.AreaID(flooded.Scope))
	if flooded.Type != wire.LSAOpaqueArea || a == nil {
		return
	}
	slot, found := r.db.Find(a.keyOf(routerLSAKey(r.config.ID)))
	if !found || !anyInState(r.neighborsIn(a), NeighborFull) {
		return // the first adjacency is going to change it
	}

	// Going by the database copy, two requests within MinLSInterval do not undo each other.
	a.toggledOption = ^r.db.LSA(slot).Header().Options & wire.OptionOpaque
	r.linksChanged = true
}

// delayUntilSPFCanFollow delays a flush while MinLSInterval would hold back the Router-LSA that is to
// follow it, and reports whether it has. In between, FRR would lack the label of an anycast prefix
// that other routers still have.
func (r *Router) delayUntilSPFCanFollow(slot lsdb.Slot, withdrawal lsaContents) bool {
	key := r.db.Key(slot)
	routerLSA, found := r.db.Find(lsdb.Key{LSAKey: routerLSAKey(r.config.ID), Scope: key.Scope})
	if !found || r.mayReplaceNow(routerLSA) || !r.isAdvertised(slot) {
		return false
	}
	r.pending.delay(key, withdrawal, max(r.minLSIntervalEnd(routerLSA), r.minLSIntervalEnd(slot)))
	return true
}

// resumeToggledOptions keeps the O-bit of our pre-restart Router-LSAs, so that a graceful restart
// does not change them.
func (r *Router) resumeToggledOptions() {
	for _, a := range r.areas {
		if slot, found := r.db.Find(a.keyOf(routerLSAKey(r.config.ID))); found {
			a.toggledOption = r.db.LSA(slot).Header().Options & wire.OptionOpaque
		}
	}
}
