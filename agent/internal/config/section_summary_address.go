package config

import (
	"fmt"
	"slices"

	"ospfte/agent/plan"
)

// readSummaryAddress reads a [[summary-address]] section, which summarises our own external routes.
func (c *Config) readSummaryAddress(s *section) {
	var summary plan.Summary
	s.require("prefix", `"192.0.2.0/24"`)
	hasPrefix := read(s, "prefix", &summary.Prefix, prefix)
	readNegated(s, "advertise", &summary.Hidden)
	read(s, "metric", &summary.Metric, optional(lsaMetric))
	read(s, "metric-type", &summary.Type2, optional(isMetricType2))
	read(s, "tag", &summary.Tag, routeTag)
	if !hasPrefix {
		return
	}

	samePrefix := func(other plan.Summary) bool { return other.Prefix == summary.Prefix }
	switch {
	case summary.Prefix.Bits() == 0:
		s.report("prefix", "is the default route; advertise that with [default-route]")
	case slices.ContainsFunc(c.Summaries, samePrefix):
		s.report("prefix", fmt.Sprintf("%v has a section already; merge the two", summary.Prefix))
	}
	c.Summaries = append(c.Summaries, summary)
}
