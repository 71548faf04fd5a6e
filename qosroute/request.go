package qosroute

import (
	"slices"

	"ospfte/te"
)

// Measure is something that adds up along a path.
type Measure uint8

// The measures. A link that advertises no delay has none.
const (
	ByTEMetric Measure = iota
	ByIGPMetric
	ByHops
	ByDelay
	measures
)

// Of returns what a link adds.
func (m Measure) Of(ted *te.TED, link *te.Link) Cost {
	switch {
	case m == ByTEMetric:
		return Cost(link.TEMetric)
	case m == ByIGPMetric:
		return Cost(link.IGPMetric)
	case m == ByDelay:
		return Cost(link.Delay.Value)
	case ted.IsNetwork(link.From):
		return 0
	}
	return 1
}

// Constraints are what a path must keep to. The zero value allows any.
type Constraints struct {
	Bandwidth te.Bandwidth // that every link must have available
	Priority  te.Optional[te.Priority]

	// Each link must be in one of IncludeAny if that is set, in all of
	// IncludeAll, and in none of ExcludeAny (RFC 3209 4.7.4).
	IncludeAny, IncludeAll, ExcludeAny te.Groups

	ExcludedNodes      []te.NodeID
	ExcludedLinks      []te.LinkID
	ExcludedRiskGroups []te.RiskGroup

	Bounds [measures]te.Optional[Cost] // by Measure
}

func (c *Constraints) available(link *te.Link) te.Bandwidth {
	if c.Priority.Known {
		return link.AvailableAt(c.Priority.Value)
	}
	return link.Available()
}

// Admits reports whether a path may use a link, bounds aside.
func (c *Constraints) Admits(ted *te.TED, id te.LinkID) bool {
	link := &ted.Links[id]
	if c.available(link) < c.Bandwidth || slices.Contains(c.ExcludedLinks, id) ||
		slices.Contains(c.ExcludedNodes, link.To) || slices.Contains(c.ExcludedNodes, link.From) {
		return false
	}
	return ted.IsNetwork(link.From) || (c.IncludeAny == 0 || link.Groups&c.IncludeAny != 0) &&
		link.Groups&c.IncludeAll == c.IncludeAll && link.Groups&c.ExcludeAny == 0 &&
		!slices.ContainsFunc(link.RiskGroups, func(group te.RiskGroup) bool { return slices.Contains(c.ExcludedRiskGroups, group) })
}

// Request asks for one path.
type Request struct {
	From te.NodeID
	To   []te.Stub // any of these will do; see TED.Locate
	Constraints
	// Objective is what to optimise. Without one it is fewest hops, then widest.
	Objective te.Objective
	Measure   Measure // the cost to minimise, and the tie-break for other objectives
}
