package pce

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Policy says which objective functions a client may use (RFC 5541 8.1).
type Policy struct {
	Allowed []te.Objective
	// Default and SetDefault are applied to a single request and to a set, respectively,
	// if it names no objective that can be used.
	Default, SetDefault te.Objective
	// Secretive refuses a request that asks which objective was applied (RFC 5541 3.3.1).
	Secretive bool
}

// DefaultPolicy allows everything.
func DefaultPolicy() Policy {
	policy := Policy{Default: te.MinimumCost, SetDefault: te.MinimumTotalCost}
	for objective := te.MinimumCost; objective.IsKnown(); objective++ {
		policy.Allowed = append(policy.Allowed, objective)
	}
	return policy
}

// chooseObjective returns the objective to apply, or the error with which to refuse the request
// (RFC 5541 3.1.1).
func (p Policy) chooseObjective(goal pcep.Goal, forSet bool) (te.Objective, pcep.ErrorCode) {
	code := p.checkObjective(goal.Objective, forSet)
	if code == noError {
		return goal.Objective, noError
	}
	if goal.ObjectiveRequired {
		return 0, code
	}

	// The objective was absent or only desired, so apply the first allowed one of the right kind.
	candidates := append([]te.Objective{p.Default, p.SetDefault}, p.Allowed...)
	for _, candidate := range candidates {
		if candidate.IsForSets() == forSet && slices.Contains(p.Allowed, candidate) {
			return candidate, noError
		}
	}
	return 0, pcep.ErrObjectiveForbidden
}

// checkObjective returns why an objective cannot be applied, or noError. An objective for sets
// also suits a single request, but not the other way round.
func (p Policy) checkObjective(objective te.Objective, forSet bool) pcep.ErrorCode {
	switch {
	case !objective.IsKnown():
		return pcep.ErrUnknownParameter
	case forSet && !objective.IsForSets():
		return pcep.ErrUnsupportedParameter
	case !slices.Contains(p.Allowed, objective):
		return pcep.ErrObjectiveForbidden
	default:
		return noError
	}
}
