package effective

import (
	"cmp"
	"math"

	"ospfte/ospf/wire"
	"ospfte/te"
)

// defaultCost is for links of unknown speed, unless the key unknown-speed is set. It is BIRD's cost
// for every link. FRR derives such a link's cost from a speed that it assumes.
const defaultCost = 10

// autoCost divides the reference bandwidth by the link's, and rounds to the nearest valid cost.
// A bandwidth of zero is unknown.
func (b builder) autoCost(link string, bandwidth te.Bandwidth) wire.Metric {
	c := b.in.Config
	if bandwidth == 0 && c.UnknownSpeed.LikeFRR8 && b.in.SaysSpeedUnknown(link) {
		bandwidth = math.MaxUint32 * te.Mbit // FRR reads the driver's -1 as an unsigned number
	}
	bandwidth = cmp.Or(bandwidth, c.UnknownSpeed.Assumed)
	if bandwidth == 0 {
		return defaultCost
	}
	cost := (c.ReferenceBandwidth + bandwidth/2) / bandwidth
	return wire.Metric(min(max(cost, 1), math.MaxUint16))
}
