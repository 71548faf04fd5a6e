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

func valueOf(path qosroute.Path, metric pcep.MetricType) float32 {
	switch metric {
	case pcep.MetricIGP:
		return float32(path.IGPCost)
	case pcep.MetricHops:
		return float32(len(path.Route))
	default:
		return float32(path.TECost)
	}
}

// answer computes the reply to a request, or returns a pcep.ErrorCode.
func answer(teds []*te.TED, request pcep.Request, fallback te.Objective) (pcep.Reply, error) {
	query := qosroute.Request{Bandwidth: request.Bandwidth, Objective: request.Objective}
	if !slices.Contains(objectives, query.Objective) { // RFC 5541 3.1.1
		if request.ObjectiveRequired {
			return pcep.Reply{}, pcep.ErrUnsupportedParameter
		}
		query.Objective = fallback
	}
	optimised := pcep.MetricTE
	for _, metric := range slices.Backward(request.Metrics) { // the first that is no bound
		if _, known := measures[metric.Type]; !known && metric.Required {
			return pcep.Reply{}, pcep.ErrUnsupportedParameter
		} else if known && !metric.Bound {
			optimised = metric.Type
		}
	}
	query.Measure = measures[optimised]

	reply := pcep.Reply{ID: request.ID}
	path, reason, found := search(teds, request, query)
	if reply.NoPath = reason; !found {
		return reply, nil
	}
	for _, metric := range request.Metrics {
		_, known := measures[metric.Type]
		if value := valueOf(path, metric.Type); known && metric.Bound && metric.Required && !(value <= metric.Value) {
			if query.Objective == te.MinimumCost && metric.Type == optimised {
				return pcep.Reply{ID: request.ID}, nil
			}
			// Another path might keep this bound, so NO-PATH could be untrue.
			return pcep.Reply{}, pcep.ErrUnsupportedParameter
		} else if known && metric.Computed && len(reply.Metrics) < len(measures) {
			reply.Metrics = append(reply.Metrics, pcep.Metric{Type: metric.Type, Value: value})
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
		if path, found := qosroute.Optimise(ted, query); found {
			return path, 0, true
		}
	}
	return qosroute.Path{}, reason, false
}
