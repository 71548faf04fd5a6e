// Package compute solves and verifies PCEP path requests on a TED.
package compute

import (
	"cmp"
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// The limits of one request, and of the sets that are computed together.
const (
	maxWaypoints  = 32
	maxExclusions = 256
	maxDiverse    = 64
)

// MaxSetSize is the most requests that are computed together.
const MaxSetSize = 4096

// Answer computes the replies to a batch that has passed CheckSupported.
func Answer(teds []*te.TED, batch pcep.Batch, objective te.Objective) pcep.Answers {
	supply := slices.ContainsFunc(batch.Requests, func(r pcep.Request) bool { return r.SupplyObjective })
	ted, placement, unknown := solve(teds, batch, objective, true)
	if ted == nil && slices.ContainsFunc(batch.Requests, func(r pcep.Request) bool {
		return slices.ContainsFunc(r.Exclude, func(e pcep.Exclusion) bool { return e.Desired })
	}) {
		ted, placement, unknown = solve(teds, batch, objective, false)
	}
	answers := pcep.Answers{Replies: make([]pcep.Reply, len(batch.Requests))}
	for i := range batch.Requests {
		if answers.Replies[i] = (pcep.Reply{ID: batch.Requests[i].ID, NoPath: unknown[i]}); ted != nil {
			answers.Replies[i] = describe(&batch.Requests[i], ted, placement.Paths[i])
		}
	}
	if !supply || ted == nil {
		objective = 0
	}
	if len(batch.Sets) == 0 {
		answers.Replies[0].Objective = objective
	} else if ted != nil {
		answers.Sets = []pcep.Set{describeSet(batch, objective, placement.Totals)}
	}
	return answers
}

// CheckSupported finds what is required of us and cannot be done.
func CheckSupported(batch pcep.Batch) (fault pcep.ErrorCode) {
	unsupported, whole := len(batch.Requests) > MaxSetSize, wholeSet(batch)
	for i, set := range batch.Sets {
		fault = cmp.Or(fault, set.Fault)
		unsupported = unsupported || set.Diversity != 0 && len(set.Requests) > maxDiverse || i != whole && set.ObjectiveRequired ||
			slices.ContainsFunc(set.Metrics, func(m pcep.Metric) bool { _, known := totals[m.Type]; return m.Required && (!known || i != whole) })
	}
	for i := range batch.Requests {
		r := &batch.Requests[i]
		fault = cmp.Or(fault, r.Fault)
		unsupported = unsupported || len(batch.Sets) > 0 && r.ObjectiveRequired || len(r.Include) > maxWaypoints || len(r.Exclude) > maxExclusions ||
			slices.ContainsFunc(r.Metrics, func(m pcep.Metric) bool { _, known := measures[m.Type]; return m.Required && !known }) ||
			slices.ContainsFunc(r.Exclude, func(e pcep.Exclusion) bool { return e.Kind == pcep.ExcludeUnknown && !e.Desired })
	}
	if unsupported {
		return cmp.Or(fault, pcep.ErrUnsupportedParameter)
	}
	return fault
}

// solve returns no TED if there is no path.
func solve(teds []*te.TED, batch pcep.Batch, objective te.Objective, picky bool) (*te.TED, qosroute.Placement, []pcep.NoPath) {
	tasks, unknown := pose(teds, batch, picky)
	for _, t := range tasks {
		var (
			placement qosroute.Placement
			err       error
		)
		if t.Objective, t.Requests[0].Objective = objective, objective; objective.IsForSets() {
			placement, err = qosroute.Place(t.ted, t.Set)
		} else {
			placement.Paths = make([]qosroute.Path, 1)
			placement.Paths[0], err = qosroute.Optimise(t.ted, t.Requests[0])
		}
		if err == nil {
			return t.ted, placement, unknown
		}
	}
	return nil, qosroute.Placement{}, unknown
}

// Route finds a path for this router's own use, where no objective means fewest hops. It returns none if there is none.
func Route(teds []*te.TED, request pcep.Request) []te.Hop {
	if ted, placement, _ := solve(teds, pcep.Batch{Requests: []pcep.Request{request}}, request.Objective, true); ted != nil {
		return placement.Paths[0].Hops(ted)
	}
	return nil
}

// results has one metric for each type whose value was asked for.
func results(asked []pcep.Metric, valueOf func(pcep.MetricType) (float64, bool)) (stated []pcep.Metric) {
	for _, metric := range asked {
		value, known := valueOf(metric.Type)
		if known && metric.Computed && !slices.ContainsFunc(stated, func(m pcep.Metric) bool { return m.Type == metric.Type }) {
			stated = append(stated, pcep.Metric{Type: metric.Type, Value: float32(value)})
		}
	}
	return stated
}

func describe(request *pcep.Request, ted *te.TED, path qosroute.Path) pcep.Reply {
	reply := pcep.Reply{ID: request.ID, Found: true, Bandwidth: request.Bandwidth, Route: path.Hops(ted)}
	reply.Metrics = results(request.Metrics, func(kind pcep.MetricType) (float64, bool) {
		measure, known := measures[kind]
		return float64(path.Costs[measure]), known
	})
	return reply
}

func describeSet(batch pcep.Batch, objective te.Objective, values qosroute.Totals) pcep.Set {
	set := pcep.Set{Goal: pcep.Goal{Objective: objective}}
	for i := range batch.Requests {
		set.Requests = append(set.Requests, batch.Requests[i].ID)
	}
	if whole := wholeSet(batch); whole >= 0 {
		set.Diversity = batch.Sets[whole].Diversity
	}
	set.Metrics = results(GoalOf(batch).Metrics, func(kind pcep.MetricType) (float64, bool) {
		total, known := totals[kind]
		return values[total] / unitOf(total), known
	})
	return set
}
