package effective

import (
	"math"

	"ospfte/ospf/wire"
	"ospfte/te"
)

// defaultCost is for links whose speed is unknown, as in FRR and BIRD.
const defaultCost = 10

// autoCost divides the reference bandwidth by the link's, and rounds to the nearest valid cost.
func autoCost(reference, bandwidth te.Bandwidth) wire.Metric {
	if bandwidth == 0 {
		return defaultCost
	}
	cost := (reference + bandwidth/2) / bandwidth
	return wire.Metric(min(max(cost, 1), math.MaxUint16))
}
