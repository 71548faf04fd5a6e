// Package compute finds and verifies paths for requests in PCEP's form. It translates a request
// into the nodes and links of a TED, and leaves the algorithms to package qosroute.
//
// The PCE, the tunnel head end and the control API all compute through it. Its functions take
// one TED for each area, keep no state, and apply no policy. A path never leaves its area.
package compute

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// Answer computes the replies to a batch, by the given objective. The batch is either one request,
// or SVECs with all the requests that they name, and must have passed CheckSupported.
// A set gets paths for all its requests or for none.
func Answer(teds []*te.TED, batch pcep.Batch, objective te.Objective) pcep.Answers {
	result := solve(teds, batch, objective, allExclusions)
	if !result.found() && hasDesiredExclusion(batch) {
		result = solve(teds, batch, objective, mandatoryExclusions)
	}

	answers := pcep.Answers{Replies: make([]pcep.Reply, len(batch.Requests))}
	if !result.found() {
		for i := range batch.Requests {
			answers.Replies[i] = pcep.Reply{ID: batch.Requests[i].ID, NoPath: result.unknownEnds[i]}
		}
		return answers
	}

	for i := range batch.Requests {
		answers.Replies[i] = pathReply(&batch.Requests[i], result.ted, result.Paths[i])
	}

	// The objective is stated only on request (RFC 5541 3.3.1), and only once for a set.
	var stated te.Objective
	if AsksForObjective(batch) {
		stated = objective
	}
	if len(batch.Sets) == 0 {
		answers.Replies[0].Objective = stated
	} else {
		answers.Sets = []pcep.Set{setReply(batch, stated, result.Totals)}
	}
	return answers
}

// Route finds a path for this router's own use. A request without an objective gets the path
// with the fewest hops. Route returns nil if there is no path.
func Route(teds []*te.TED, request pcep.Request) []te.Hop {
	batch := pcep.Batch{Requests: []pcep.Request{request}}
	result := solve(teds, batch, request.Objective, allExclusions)
	if !result.found() {
		return nil
	}
	return result.Paths[0].Hops(result.ted)
}

// solution is the outcome of solve.
type solution struct {
	qosroute.Placement
	ted         *te.TED       // the TED that the paths refer to; nil if there are no paths
	unknownEnds []pcep.NoPath // if there are no paths: for each request, which ends are in no TED
}

func (s *solution) found() bool { return s.ted != nil }

// solve returns the paths from the first area that has paths for the whole batch.
func solve(teds []*te.TED, batch pcep.Batch, objective te.Objective, scope exclusionScope) solution {
	problems, unknownEnds := translate(teds, batch, scope)
	for i := range problems {
		placement, err := problems[i].findPaths(objective)
		if err == nil {
			return solution{Placement: placement, ted: problems[i].ted}
		}
	}
	return solution{unknownEnds: unknownEnds}
}

// findPaths runs the algorithm for the objective. Unless the objective is one for sets, the problem
// has a single request.
func (p *problem) findPaths(objective te.Objective) (qosroute.Placement, error) {
	p.Objective = objective
	p.Requests[0].Objective = objective
	if objective.IsForSets() {
		return qosroute.Place(p.ted, p.Set)
	}

	path, err := qosroute.Optimise(p.ted, p.Requests[0])
	return qosroute.Placement{Paths: []qosroute.Path{path}}, err
}

// pathReply builds the reply to a request that has a path.
func pathReply(request *pcep.Request, ted *te.TED, path qosroute.Path) pcep.Reply {
	reply := pcep.Reply{ID: request.ID, Found: true, Bandwidth: request.Bandwidth, Route: path.Hops(ted)}
	reply.Metrics = computedMetrics(request.Metrics, func(kind pcep.MetricType) (float64, bool) {
		measure, known := pathMetrics[kind]
		return float64(path.Costs[measure]), known
	})
	return reply
}

// setReply builds the SVEC of a PCRep, which names all the requests of the batch.
func setReply(batch pcep.Batch, objective te.Objective, totals qosroute.Totals) pcep.Set {
	set := pcep.Set{Requests: RequestIDs(batch), Goal: pcep.Goal{Objective: objective}}
	if main := mainSetIndex(batch); main >= 0 {
		set.Diversity = batch.Sets[main].Diversity
	}

	set.Metrics = computedMetrics(GoalOf(batch).Metrics, func(kind pcep.MetricType) (float64, bool) {
		total, known := setMetrics[kind]
		return totals[total] / wireUnit(total), known
	})
	return set
}

// computedMetrics returns the METRIC objects of a reply: one for each type that was requested with
// the C flag (RFC 5440 7.8). valueOf returns false for a type that is not supported.
func computedMetrics(requested []pcep.Metric, valueOf func(pcep.MetricType) (float64, bool)) []pcep.Metric {
	var computed []pcep.Metric
	for _, metric := range requested {
		value, known := valueOf(metric.Type)
		isRepeat := slices.ContainsFunc(computed, func(m pcep.Metric) bool { return m.Type == metric.Type })
		if known && metric.Computed && !isRepeat {
			computed = append(computed, pcep.Metric{Type: metric.Type, Value: float32(value)})
		}
	}
	return computed
}
