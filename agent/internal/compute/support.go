package compute

import (
	"cmp"

	"ospfte/pcc/pcep"
)

// MaxSetSize is the most requests that are computed together.
const MaxSetSize = 4096

// These limits bound the work for one batch.
const (
	maxWaypoints      = 32  // in one request
	maxExclusions     = 256 // in one request
	maxDiverseSetSize = 64  // requests in an SVEC that has a diversity flag
)

// CheckSupported returns the error with which a batch must be refused, or zero if it can be
// computed. An error that the decoder has found takes precedence. The choice of objective is left
// to the caller.
func CheckSupported(batch pcep.Batch) pcep.ErrorCode {
	var decodeError pcep.ErrorCode
	supported := len(batch.Requests) <= MaxSetSize

	main := mainSetIndex(batch)
	for i := range batch.Sets {
		decodeError = cmp.Or(decodeError, batch.Sets[i].Fault)
		supported = supported && isSetSupported(&batch.Sets[i], i == main)
	}
	for i := range batch.Requests {
		decodeError = cmp.Or(decodeError, batch.Requests[i].Fault)
		supported = supported && isRequestSupported(&batch.Requests[i], len(batch.Sets) > 0)
	}

	if decodeError == (pcep.ErrorCode{}) && !supported {
		return pcep.ErrUnsupportedParameter
	}
	return decodeError
}

// isSetSupported reports whether everything that is mandatory in an SVEC can be honoured.
// Only the objective and the metrics of the main SVEC are applied (see mainSetIndex).
func isSetSupported(set *pcep.Set, isMain bool) bool {
	if set.Diversity != 0 && len(set.Requests) > maxDiverseSetSize {
		return false
	}
	if set.ObjectiveRequired && !isMain {
		return false
	}

	for _, metric := range set.Metrics {
		if !metric.Required {
			continue
		}
		if _, known := setMetrics[metric.Type]; !known || !isMain {
			return false
		}
	}
	return true
}

// isRequestSupported reports whether everything that is mandatory in a request can be honoured.
func isRequestSupported(request *pcep.Request, inSet bool) bool {
	// A set is computed by one objective, so a member cannot require its own.
	if inSet && request.ObjectiveRequired {
		return false
	}
	if len(request.Include) > maxWaypoints || len(request.Exclude) > maxExclusions {
		return false
	}

	for _, metric := range request.Metrics {
		if _, known := pathMetrics[metric.Type]; metric.Required && !known {
			return false
		}
	}
	for _, exclusion := range request.Exclude {
		if exclusion.Kind == pcep.ExcludeUnknown && !exclusion.Desired {
			return false
		}
	}
	return true
}
