package compute

import (
	"testing"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// changes alter a supported batch in one way each.
type changes map[string]func(*pcep.Batch)

func wantCode(t *testing.T, want pcep.ErrorCode, cases changes) {
	t.Helper()
	for name, change := range cases {
		batch := computetest.TwoRequests(0, pcep.LinkDiverse)
		change(&batch)
		if got := CheckSupported(batch); got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestWhatIsOptionalOrWithinTheLimitsIsSupported(t *testing.T) {
	wantCode(t, pcep.ErrorCode{}, changes{
		"most requests":   func(b *pcep.Batch) { b.Requests = make([]pcep.Request, MaxSetSize) },
		"most diverse":    func(b *pcep.Batch) { b.Sets[0].Requests = make([]pcep.RequestID, maxDiverseSetSize) },
		"most waypoints":  func(b *pcep.Batch) { b.Requests[0].Include = make([]te.Hop, maxWaypoints) },
		"most exclusions": func(b *pcep.Batch) { b.Requests[0].Exclude = make([]pcep.Exclusion, maxExclusions) },
		"unknown metric":  func(b *pcep.Batch) { b.Requests[0].Metrics = []pcep.Metric{{Type: 99}} },
		"set's objective": func(b *pcep.Batch) { b.Sets[0].ObjectiveRequired = true },
		"unknown exclusion": func(b *pcep.Batch) {
			b.Requests[0].Exclude = []pcep.Exclusion{{Kind: pcep.ExcludeUnknown, Desired: true}}
		},
	})
}

func TestWhatIsMandatoryOrBeyondTheLimitsIsRefused(t *testing.T) {
	addPartialSet := func(b *pcep.Batch, goal pcep.Goal) {
		b.Sets = append(b.Sets, pcep.Set{Requests: []pcep.RequestID{1}, Goal: goal})
	}
	required := func(kind pcep.MetricType) []pcep.Metric { return []pcep.Metric{{Type: kind, Required: true}} }

	wantCode(t, pcep.ErrUnsupportedParameter, changes{
		"requests":   func(b *pcep.Batch) { b.Requests = make([]pcep.Request, MaxSetSize+1) },
		"diverse":    func(b *pcep.Batch) { b.Sets[0].Requests = make([]pcep.RequestID, maxDiverseSetSize+1) },
		"waypoints":  func(b *pcep.Batch) { b.Requests[0].Include = make([]te.Hop, maxWaypoints+1) },
		"exclusions": func(b *pcep.Batch) { b.Requests[0].Exclude = make([]pcep.Exclusion, maxExclusions+1) },

		"set metric on a path":    func(b *pcep.Batch) { b.Requests[0].Metrics = required(pcep.MetricTotalTE) },
		"path metric on a set":    func(b *pcep.Batch) { b.Sets[0].Metrics = required(pcep.MetricTE) },
		"member's objective":      func(b *pcep.Batch) { b.Requests[1].ObjectiveRequired = true },
		"partial set's objective": func(b *pcep.Batch) { addPartialSet(b, pcep.Goal{ObjectiveRequired: true}) },
		"partial set's metric": func(b *pcep.Batch) {
			addPartialSet(b, pcep.Goal{Metrics: required(pcep.MetricTotalTE)})
		},
		"unknown exclusion": func(b *pcep.Batch) {
			b.Requests[0].Exclude = []pcep.Exclusion{{Kind: pcep.ExcludeUnknown}}
		},
	})
}

func TestDecodersErrorTakesPrecedence(t *testing.T) {
	wantCode(t, pcep.ErrUnknownClass, changes{
		"over a limit": func(b *pcep.Batch) {
			b.Requests[0].Include = make([]te.Hop, maxWaypoints+1)
			b.Requests[1].Fault = pcep.ErrUnknownClass
		},
		"a set's over a request's": func(b *pcep.Batch) {
			b.Sets[0].Fault = pcep.ErrUnknownClass
			b.Requests[0].Fault = pcep.ErrMissingRRO
		},
	})
}
