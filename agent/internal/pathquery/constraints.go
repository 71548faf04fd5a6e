package pathquery

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/api"
	"ospfte/qosroute"
	"ospfte/te"
)

// BaseConstraints returns the constraints that are the same in every TED, which are all but the
// excluded routers and links. groups has the bit of each named administrative group.
func (q *Query) BaseConstraints(groups map[string]uint8) (qosroute.Constraints, error) {
	constraints := qosroute.Constraints{Bandwidth: te.Bandwidth(q.Bandwidth)}
	if q.Priority != nil {
		constraints.Priority = te.Some(te.Priority(*q.Priority))
	}

	var err error
	constraints.IncludeAny, err = parseAdminGroups(q.IncludeAny, groups)
	if err != nil {
		return constraints, err
	}
	constraints.IncludeAll, err = parseAdminGroups(q.IncludeAll, groups)
	if err != nil {
		return constraints, err
	}
	constraints.ExcludeAny, err = parseAdminGroups(q.ExcludeAny, groups)
	if err != nil {
		return constraints, err
	}

	for _, srlg := range q.ExcludeSRLGs {
		constraints.ExcludedRiskGroups = append(constraints.ExcludedRiskGroups, te.RiskGroup(srlg))
	}

	if q.MaxHops > 0 {
		constraints.Bounds[qosroute.ByHops] = te.Some(qosroute.Cost(q.MaxHops))
	}
	if q.MaxCost > 0 {
		constraints.Bounds[qosroute.ByTEMetric] = te.Some(qosroute.Cost(q.MaxCost))
	}
	if q.MaxDelay > 0 {
		constraints.Bounds[qosroute.ByDelay] = te.Some(qosroute.Cost(Microseconds(q.MaxDelay)))
	}
	return constraints, nil
}

// parseAdminGroups returns the mask of some administrative groups, each given by its bit number or
// by its name.
func parseAdminGroups(names []string, bitOf map[string]uint8) (te.Groups, error) {
	const bitNumberWidth = 5 // for 0 to 31

	var mask te.Groups
	for _, name := range names {
		if bit, err := strconv.ParseUint(name, 10, bitNumberWidth); err == nil {
			mask |= 1 << bit
			continue
		}

		bit, known := bitOf[strings.ToLower(name)]
		if !known {
			return 0, fmt.Errorf("%q is no group; use a bit from 0 to 31, or a name of [admin-groups]: %q",
				name, slices.Sorted(maps.Keys(bitOf)))
		}
		mask |= 1 << bit
	}
	return mask, nil
}

// Microseconds converts a delay of the API to whole microseconds, the unit of the TED.
func Microseconds(delay api.Seconds) float64 {
	return math.Round(float64(delay) * 1e6)
}
