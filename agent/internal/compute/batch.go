package compute

import (
	"slices"

	"ospfte/pcc/pcep"
)

// RequestIDs returns the IDs of a batch's requests, in order.
func RequestIDs(batch pcep.Batch) []pcep.RequestID {
	var ids []pcep.RequestID
	for i := range batch.Requests {
		ids = append(ids, batch.Requests[i].ID)
	}
	return ids
}

// GoalOf returns the objective and the metrics that apply to a whole batch: those of its only
// request, or those of the SVEC that names all its requests.
func GoalOf(batch pcep.Batch) pcep.Goal {
	if len(batch.Sets) == 0 {
		return batch.Requests[0].Goal
	}
	if main := mainSetIndex(batch); main >= 0 {
		return batch.Sets[main].Goal
	}
	return pcep.Goal{}
}

// mainSetIndex finds the main SVEC, whose objective and metrics apply to the whole batch. That is
// the first SVEC that names all the requests, preferring one that has an objective or a metric.
// The index is -1 if no SVEC names all the requests.
func mainSetIndex(batch pcep.Batch) int {
	namesAll := func(set pcep.Set) bool {
		return len(set.Requests) >= len(batch.Requests)
	}
	for i, set := range batch.Sets {
		hasGoal := set.Objective != 0 || len(set.Metrics) > 0
		if namesAll(set) && hasGoal {
			return i
		}
	}
	return slices.IndexFunc(batch.Sets, namesAll)
}

// AsksForObjective reports whether any request asks to be told which objective was applied
// (RFC 5541 3.3).
func AsksForObjective(batch pcep.Batch) bool {
	for i := range batch.Requests {
		if batch.Requests[i].SupplyObjective {
			return true
		}
	}
	return false
}

// hasDesiredExclusion reports whether any request has an exclusion that may be ignored.
func hasDesiredExclusion(batch pcep.Batch) bool {
	for i := range batch.Requests {
		for _, exclusion := range batch.Requests[i].Exclude {
			if exclusion.Desired {
				return true
			}
		}
	}
	return false
}
