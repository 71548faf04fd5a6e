package frr

import "slices"

// writeRedistribution writes the sections for one route source, or for the default route. If FRR
// filters the routes in a way that cannot be translated, it writes nothing, so that no route leaks.
func (w *writer) writeRedistribution(source string, r *redistribution) {
	if r.line == 0 {
		return // a distribute-list for a source that is not redistributed
	}

	clauses := []*clause{{}} // with no route map, one clause permits everything
	if r.routeMap != "" {
		clauses = w.dropTrailingDenies(inSequence(w.routeMaps[r.routeMap]))
	}

	isDefaultRoute := source == defaultRouteSource
	isConditionalDefault := isDefaultRoute && r.routeMap != ""
	if r.hasDistributeList || isConditionalDefault || !canTranslate(clauses) {
		w.warnings[r.line] = "nothing is advertised, since its route map or distribute-list cannot be carried over"
		return
	}

	if isDefaultRoute {
		w.writeDefaultRoute(r)
		return
	}
	common := merge(w.sourceSettings(source, r.line), r.settings)
	for _, c := range clauses {
		if w.isFull() {
			return
		}
		w.writeClause(c, common, r.line)
	}
}

// dropTrailingDenies removes the deny clauses at the end of a route map. They need no translation,
// because a route that matches no clause is denied anyway.
func (w *writer) dropTrailingDenies(clauses []*clause) []*clause {
	for len(clauses) > 0 {
		last := clauses[len(clauses)-1]
		if !last.deny || last.unsupported {
			break
		}
		w.used[last.line] = true
		w.used[last.prefixList.line] = true
		clauses = clauses[:len(clauses)-1]
	}
	return clauses
}

// canTranslate reports whether a route map has clauses, and each can become a [[redistribute]]
// section. Such a section can only permit.
func canTranslate(clauses []*clause) bool {
	hasNoEquivalent := func(c *clause) bool { return c.deny || c.unsupported }
	return len(clauses) > 0 && !slices.ContainsFunc(clauses, hasNoEquivalent)
}

func (w *writer) writeDefaultRoute(r *redistribution) {
	// FRR's default metric depends on "always".
	metric := "10"
	if _, always := r.settings["always"]; always {
		metric = "1"
	}
	defaults := settings{"metric": fromLine(metric, r.line)}
	w.writeSection("[default-route]", r.line, merge(defaults, r.settings))
}

// sourceSettings returns the keys that select the routes of one of FRR's route sources, and the
// default-metric if there is one.
func (m *model) sourceSettings(source string, origin LineNumber) settings {
	var s settings
	if source == "connected" {
		s.set("from", quote("connected"), origin)
	} else {
		s.set("from", quote("kernel"), origin)
		s.set("protocols", kernelProtocols(source), origin)
	}
	if m.defaultMetric.isSet() {
		s["metric"] = m.defaultMetric
	}
	return s
}

// kernelProtocols returns, as a TOML list, the protocols that a source's routes have in the kernel.
func kernelProtocols(source string) string {
	switch source {
	case "kernel":
		return `["boot", "static", "dhcp", "ra", "keepalived", "bird"]`
	case "static":
		return "[196]" // staticd's number; FRR counts the routes of "ip route add" as kernel routes
	default:
		return "[" + quote(source) + "]"
	}
}

// writeClause writes a permit clause as a [[redistribute]] section. What the clause sets overrides
// the keys that are common to the route source.
func (w *writer) writeClause(c *clause, common settings, origin LineNumber) {
	prefixes := inSequence(w.prefixLists[c.prefixList.value].entries)
	if c.prefixList.isSet() && len(prefixes) == 0 {
		w.warnings[c.prefixList.line] = "there is no such prefix list, so nothing matches"
		return
	}

	w.used[c.line] = true
	w.writeSection("[[redistribute]]", origin, merge(common, c.settings))
	w.writeList("prefixes", c.prefixList.line, prefixes)
}
