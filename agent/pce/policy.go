package pce

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Policy says what a client may ask for.
type Policy struct {
	Allowed             []te.Objective
	Default, SetDefault te.Objective
	Secretive           bool // it may not ask which objective was applied
}

// DefaultPolicy allows everything.
func DefaultPolicy() Policy {
	policy := Policy{Default: te.MinimumCost, SetDefault: te.MinimumTotalCost}
	for objective := te.MinimumCost; objective.IsKnown(); objective++ {
		policy.Allowed = append(policy.Allowed, objective)
	}
	return policy
}

// choose follows RFC 5541 3.1.1. An objective for sets also suits one request, but not the other way round.
func (p Policy) choose(goal pcep.Goal, forSet bool) (te.Objective, pcep.ErrorCode) {
	var fault pcep.ErrorCode
	switch wanted := goal.Objective; {
	case !wanted.IsKnown():
		fault = pcep.ErrUnknownParameter
	case forSet && !wanted.IsForSets():
		fault = pcep.ErrUnsupportedParameter
	case !slices.Contains(p.Allowed, wanted):
		fault = pcep.ErrObjectiveForbidden
	default:
		return wanted, fault
	}
	if goal.ObjectiveRequired {
		return 0, fault
	}
	for _, other := range append([]te.Objective{p.Default, p.SetDefault}, p.Allowed...) {
		if other.IsForSets() == forSet && slices.Contains(p.Allowed, other) {
			return other, pcep.ErrorCode{}
		}
	}
	return 0, pcep.ErrObjectiveForbidden
}
