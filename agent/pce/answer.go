package pce

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

var objectives = []te.Objective{te.MinimumCost, te.MinimumLoad, te.MaximumBandwidth}

var measures = map[pcep.MetricType]qosroute.Measure{
	pcep.MetricTE: qosroute.ByTEMetric, pcep.MetricIGP: qosroute.ByIGPMetric, pcep.MetricHops: qosroute.ByHops,
}

// answer computes the reply to a request, or returns a pcep.ErrorCode.
func answer(teds []*te.TED, request pcep.Request, fallback te.Objective) (pcep.Reply, error) {
	query := qosroute.Request{Constraints: qosroute.Constraints{Bandwidth: request.Bandwidth}, Objective: request.Objective}
	if !slices.Contains(objectives, query.Objective) { // RFC 5541 3.1.1
		if request.ObjectiveRequired {
			return pcep.Reply{}, pcep.ErrUnsupportedParameter
		}
		query.Objective = fallback
	}
	for _, metric := range slices.Backward(request.Metrics) { // so the first that is no bound is minimised
		measure, known := measures[metric.Type]
		switch bound := &query.Bounds[measure]; {
		case !known && metric.Required:
			return pcep.Reply{}, pcep.ErrUnsupportedParameter
		case !known:
		case !metric.Bound:
			query.Measure = measure
		case !(metric.Value >= 0):
			return pcep.Reply{ID: request.ID}, nil
		case !bound.Known || float64(metric.Value) < float64(bound.Value):
			*bound = te.Some(qosroute.Cost(min(metric.Value, 1<<60)))
		}
	}

	reply := pcep.Reply{ID: request.ID}
	path, reason, found := search(teds, request, query)
	if reply.NoPath = reason; !found {
		return reply, nil
	}
	for _, metric := range request.Metrics {
		if measure, known := measures[metric.Type]; known && metric.Computed && len(reply.Metrics) < len(measures) {
			reply.Metrics = append(reply.Metrics, pcep.Metric{Type: metric.Type, Value: float32(path.Costs[measure])})
		}
	}
	reply.Found, reply.Bandwidth = true, request.Bandwidth
	for _, address := range path.Route {
		reply.Route = append(reply.Route, pcep.Hop{Address: address})
	}
	if request.SupplyObjective {
		reply.Objective = query.Objective
	}
	return reply, nil
}

// search looks in each area that has both ends.
func search(teds []*te.TED, request pcep.Request, query qosroute.Request) (qosroute.Path, pcep.NoPath, bool) {
	reason := pcep.UnknownSource | pcep.UnknownDestination
	starts, ends := te.LocateAmong(teds, request.Source), te.LocateAmong(teds, request.Destination)
	for i, ted := range teds {
		sources := starts[i]
		if query.To = ends[i]; len(query.To) > 0 {
			reason &^= pcep.UnknownDestination
		}
		if len(sources) == 0 {
			continue
		}
		reason &^= pcep.UnknownSource
		query.From = sources[0].Router
		if path, err := qosroute.Optimise(ted, query); err == nil {
			return path, 0, true
		}
	}
	return qosroute.Path{}, reason, false
}
