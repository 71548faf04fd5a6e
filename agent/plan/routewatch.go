package plan

import (
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// The Calculator reports changes by exit, so that rerouting costs nothing per prefix. But the import
// policy, floating routes and summaries depend on the route to a single prefix. This file finds the
// prefixes that they must look at again. A router that has none of them pays nothing.

// routeWatch is what is known of changed routes since the last Advance.
type routeWatch struct {
	// prefixes have a changed summary or external LSA. The Calculator does not report one whose
	// metric or tag alone has changed, since its exit stays the same.
	prefixes []inet.Prefix
	// exits are those that existed at the last Advance, while any route is watched.
	exits map[route.ExitID]struct{}
}

func (p *Planner) watchesRoutes() bool {
	return p.importDependsOnPath() || len(p.floating) > 0 || len(p.summaries) > 0
}

// noteLSAs records the prefixes of changed summary and external LSAs.
func (w *routeWatch) noteLSAs(changes []ospf.Change) {
	for _, change := range changes {
		if prefix, advertised := advertisedPrefix(change.New); advertised {
			w.prefixes = append(w.prefixes, prefix)
		}
		if prefix, advertised := advertisedPrefix(change.Old); advertised {
			w.prefixes = append(w.prefixes, prefix)
		}
	}
}

// advertisedPrefix returns the prefix of a summary, AS-external or NSSA-LSA. The LSA may be nil.
func advertisedPrefix(lsa wire.LSA) (inet.Prefix, bool) {
	if lsa == nil {
		return inet.Prefix{}, false
	}
	// The Router has validated the body.
	switch key := lsa.Key(); key.Type {
	case wire.LSASummary:
		body, _ := wire.ParseSummaryLSA(lsa.Body())
		return inet.PrefixFromMask(key.ID, body.Mask)
	case wire.LSAExternal, wire.LSANSSA:
		body, _ := wire.ParseExternalLSA(lsa.Body())
		return inet.PrefixFromMask(key.ID, body.Mask)
	default:
		return inet.Prefix{}, false
	}
}

// anyRouteMayHaveChanged reports whether an update can affect prefixes beyond those whose LSAs have
// changed. A new exit cannot: only those prefixes are bound to it.
func (w *routeWatch) anyRouteMayHaveChanged(update *route.Update, calculator *route.Calculator) bool {
	if w.exits == nil { // the watch has just begun
		w.exits = make(map[route.ExitID]struct{})
		for exit := range calculator.Exits() {
			w.exits[exit.ID] = struct{}{}
		}
		return true
	}

	for _, id := range update.Gone {
		delete(w.exits, id)
	}
	oldExitChanged := false
	for _, exit := range update.Exits {
		if _, old := w.exits[exit.ID]; old {
			oldExitChanged = true
		}
		w.exits[exit.ID] = struct{}{}
	}
	// A new exit that has no path yet is not in the update.
	for _, binding := range update.Bindings {
		if binding.Exit != 0 {
			w.exits[binding.Exit] = struct{}{}
		}
	}
	return oldExitChanged || update.RanSPF
}

// followRoutes brings all that depends on the route to a single prefix up to date.
func (p *Planner) followRoutes(update *route.Update, now time.Time) {
	p.ageNewRoutes(now)
	if !p.watchesRoutes() {
		p.watch = routeWatch{}
		return
	}

	if p.watch.anyRouteMayHaveChanged(update, p.calculator) {
		p.recheckAllRoutes(now)
	} else {
		for _, prefix := range p.watch.prefixes {
			p.recheckRoute(prefix, now)
		}
	}
	p.watch.prefixes = nil
	p.endTieBreaks(now)
}

func (p *Planner) recheckAllRoutes(now time.Time) {
	if p.importDependsOnPath() {
		for prefix := range p.calculator.Prefixes() {
			p.recheckImport(prefix)
		}
	}
	for prefix := range p.floating {
		p.recheckFloating(prefix, now)
	}
	for prefix := range p.summaries {
		p.recheckSummaryDiscard(prefix)
	}
}

func (p *Planner) recheckRoute(prefix inet.Prefix, now time.Time) {
	if p.importDependsOnPath() {
		p.recheckImport(prefix)
	}
	p.recheckFloating(prefix, now)
	p.recheckSummaryDiscard(prefix)
}
