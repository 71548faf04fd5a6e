package qosroute

import "ospfte/te"

// Measure is an additive metric: one whose value for a path is the sum over its links.
type Measure uint8

// The measures. A link that advertises no delay counts as having none.
const (
	ByTEMetric Measure = iota
	ByIGPMetric
	ByHops
	ByDelay

	measures // how many there are
)

// Of returns what a link adds to the measure.
func (m Measure) Of(ted *te.TED, link *te.Link) Cost {
	switch m {
	case ByTEMetric:
		return Cost(link.TEMetric)
	case ByIGPMetric:
		return Cost(link.IGPMetric)
	case ByDelay:
		return Cost(link.Delay.Value)
	default:
		// Crossing a transit network is one hop, which is counted on the link into it.
		if ted.IsNetwork(link.From) {
			return 0
		}
		return 1
	}
}

// Cost is the value of a Measure for a link or a path.
type Cost uint64

// Costs has a Cost for each Measure.
type Costs [measures]Cost

// plus returns the costs of a path after one more link.
func (c Costs) plus(ted *te.TED, link *te.Link) Costs {
	for measure := range measures {
		c[measure] += measure.Of(ted, link)
	}
	return c
}
