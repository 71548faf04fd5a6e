package pce

import (
	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// MaxSetSize is the most requests that are computed together.
const MaxSetSize = compute.MaxSetSize

// ErrUnverifiable means that no local TED has all the links of a path. A PCE may know more
// of the network than this router does.
var ErrUnverifiable = compute.ErrUnverifiable

// noError is the zero ErrorCode, which means that no PCErr is due.
var noError pcep.ErrorCode

// Answer computes the replies to one request, or to sets that are synchronised with each other.
// A set gets paths for all its requests or for none. If the batch is refused, the ErrorCode is
// the one to send in a PCErr; otherwise it is zero.
func Answer(teds []*te.TED, batch pcep.Batch, policy Policy) (pcep.Answers, pcep.ErrorCode) {
	if code := compute.CheckSupported(batch); code != noError {
		return pcep.Answers{}, code
	}

	objective, code := policy.chooseObjective(compute.GoalOf(batch), len(batch.Sets) > 0)
	if code != noError {
		return pcep.Answers{}, code
	}

	if policy.Secretive && compute.AsksForObjective(batch) {
		return pcep.Answers{}, pcep.ErrSupplyForbidden
	}
	return compute.Answer(teds, batch, objective), noError
}

// Route finds a path for this router's own use. A request without an objective gets the path
// with the fewest hops. Route returns nil if there is no path.
func Route(teds []*te.TED, request pcep.Request) []te.Hop {
	return compute.Route(teds, request)
}

// Verify measures the paths that a PCE has found, and checks them against every mandatory
// constraint in the batch. The replies must be in the order of the requests.
func Verify(teds []*te.TED, batch pcep.Batch, replies []pcep.Reply) (qosroute.Placement, error) {
	return compute.Verify(teds, batch, replies)
}

// MeasureOf returns what a request minimises: its first metric that is not a bound, or else
// the TE metric.
func MeasureOf(request pcep.Request) qosroute.Measure {
	return compute.MeasureOf(request)
}
