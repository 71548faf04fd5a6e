package frr

import (
	"cmp"
	"slices"
)

// kernelProtocols are how the routes of FRR's sources appear in the kernel.
var kernelProtocols = map[string]string{
	"kernel": `["boot", "static", "dhcp", "ra", "keepalived", "bird"]`,
	"static": "[196]", // staticd's; to FRR, those of "ip route add" are kernel routes
}

// writeSource would rather advertise nothing than what FRR filters out.
func (w *writer) writeSource(name string, s *source) {
	if s.line == 0 {
		return
	}
	clauses := []*clause{{}}
	if s.routeMap != "" {
		clauses = bySequence(w.routeMaps[s.routeMap])
	}
	for len(clauses) > 0 && clauses[len(clauses)-1].deny && !clauses[len(clauses)-1].unreadable { // what no clause takes is denied anyway
		last := clauses[len(clauses)-1]
		w.carried[last.line], w.carried[last.match.line], clauses = true, true, clauses[:len(clauses)-1]
	}
	if s.filtered || len(clauses) == 0 || name == defaultRoute && s.routeMap != "" ||
		slices.ContainsFunc(clauses, func(c *clause) bool { return c.deny || c.unreadable }) {
		w.remarks[s.line] = "nothing is advertised, since its route map or distribute-list cannot be carried over"
		return
	}
	if name == defaultRoute {
		metric := "10"
		if _, always := s.settings["always"]; always {
			metric = "1"
		}
		w.section("[default-route]", s.line, merged(settings{"metric": {metric, s.line}}, s.settings))
		return
	}
	base := settings{"from": {quote("connected"), s.line}}
	if name != "connected" {
		base = settings{"from": {quote("kernel"), s.line}, "protocols": {cmp.Or(kernelProtocols[name], "["+quote(name)+"]"), s.line}}
	}
	if w.defaultMetric.line != 0 {
		base["metric"] = w.defaultMetric
	}
	for _, c := range clauses {
		if w.full() {
			return
		}
		entries := bySequence(w.prefixLists[c.match.value].entries)
		if c.match.line != 0 && len(entries) == 0 {
			w.remarks[c.match.line] = "there is no such prefix list, so nothing matches"
			continue
		}
		w.carried[c.line] = true
		w.section("[[redistribute]]", s.line, merged(base, s.settings, c.settings))
		w.list("prefixes", c.match.line, entries)
	}
}
