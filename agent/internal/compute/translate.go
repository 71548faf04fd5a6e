package compute

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

var (
	measures = map[pcep.MetricType]qosroute.Measure{
		pcep.MetricTE: qosroute.ByTEMetric, pcep.MetricIGP: qosroute.ByIGPMetric, pcep.MetricHops: qosroute.ByHops, pcep.MetricDelay: qosroute.ByDelay,
	}
	totals = map[pcep.MetricType]qosroute.Total{
		pcep.MetricConsumption: qosroute.Consumption, pcep.MetricWorstLoad: qosroute.WorstLoad,
		pcep.MetricTotalIGP: qosroute.TotalIGPCost, pcep.MetricTotalTE: qosroute.TotalTECost,
	}
)

// unitOf is what the wire's 1 stands for: it counts bandwidth in bytes.
func unitOf(total qosroute.Total) float64 {
	if total == qosroute.Consumption {
		return 8
	}
	return 1
}

// MeasureOfMetric returns the measure that a METRIC type of a single path stands for.
func MeasureOfMetric(metric pcep.MetricType) (qosroute.Measure, bool) {
	measure, known := measures[metric]
	return measure, known
}

// MeasureOf returns what a request minimises: its first metric that is no bound, or else the TE metric.
func MeasureOf(request pcep.Request) qosroute.Measure {
	for _, metric := range request.Metrics {
		if measure, known := measures[metric.Type]; known && !metric.Bound {
			return measure
		}
	}
	return qosroute.ByTEMetric
}

// task is a batch in the terms of one TED.
type task struct {
	ted *te.TED
	qosroute.Set
}

// pose finds the areas that have the ends of every request. If there is none,
// it says what is unknown about each. Exclusions that are only desired count if picky is set.
func pose(teds []*te.TED, batch pcep.Batch, picky bool) (tasks []task, unknown []pcep.NoPath) {
	for _, ted := range teds {
		tasks = append(tasks, task{ted: ted})
	}
	for i := range batch.Requests {
		request, reason := &batch.Requests[i], pcep.UnknownSource|pcep.UnknownDestination
		starts, ends := te.LocateAmong(teds, request.Source), te.LocateAmong(teds, request.Destination)
		for area := range tasks {
			if len(ends[area]) > 0 {
				reason &^= pcep.UnknownDestination
			}
			if len(starts[area]) > 0 {
				reason &^= pcep.UnknownSource
			}
			if len(starts[area]) > 0 && len(ends[area]) > 0 {
				tasks[area].add(request, qosroute.Request{From: starts[area][0].Router, To: ends[area]}, picky)
			}
		}
		unknown = append(unknown, reason)
	}
	tasks = slices.DeleteFunc(tasks, func(t task) bool { return len(t.Requests) < len(batch.Requests) })
	for i := range tasks {
		tasks[i].addSets(batch)
	}
	return tasks, unknown
}

// add leaves out a request that cannot be met here.
func (t *task) add(request *pcep.Request, query qosroute.Request, picky bool) {
	query.Bandwidth = request.Bandwidth
	if a := request.Attributes.Value; request.Attributes.Known {
		query.ExcludeAny, query.IncludeAny, query.IncludeAll, query.Priority = a.ExcludeAny, a.IncludeAny, a.IncludeAll, te.Some(a.Setup)
	}
	query.Measure = MeasureOf(*request)
	for _, metric := range request.Metrics {
		measure, known := measures[metric.Type]
		switch bound := &query.Bounds[measure]; {
		case !known || !metric.Bound:
		case !(metric.Value >= 0):
			return
		case !bound.Known || float64(metric.Value) < float64(bound.Value):
			*bound = te.Some(qosroute.Cost(min(metric.Value, 1<<60)))
		}
	}
	for _, hop := range request.Include {
		node, known := t.ted.Owner(hop.Address)
		if query.Via = append(query.Via, node); !known {
			return
		}
	}
	for _, exclusion := range request.Exclude {
		if picky || !exclusion.Desired {
			exclude(t.ted, &query.Constraints, exclusion)
		}
	}
	if current, _ := qosroute.Follow(t.ted, query.From, request.Current); len(current.Links) > 0 {
		t.ted = t.ted.Releasing(current.Links, request.CurrentBandwidth)
	}
	t.Requests = append(t.Requests, query)
}

func exclude(ted *te.TED, c *qosroute.Constraints, e pcep.Exclusion) {
	if e.Kind == pcep.ExcludeRiskGroup {
		c.ExcludedRiskGroups = append(c.ExcludedRiskGroups, e.RiskGroup)
		return
	}
	node, known := ted.Owner(e.Address)
	if !known {
		return
	} else if e.Kind == pcep.ExcludeNode {
		c.ExcludedNodes = append(c.ExcludedNodes, node)
		return
	}
	links := slices.Clone(ted.LinksTo(node))
	for id, end := ted.LinksFrom(node); id < end; id++ {
		links = append(links, id)
	}
	for _, id := range links {
		address, number := ted.Links[id].Local, ted.Links[id].LocalNumber
		if ted.Links[id].To == node {
			address, number = ted.Links[id].Remote, ted.Links[id].RemoteNumber
		}
		if e.Number == 0 && address != e.Address || e.Number != 0 && number != e.Number {
			continue
		}
		if c.ExcludedLinks = append(c.ExcludedLinks, id); e.Kind == pcep.ExcludeLinksRisks {
			c.ExcludedRiskGroups = append(c.ExcludedRiskGroups, ted.Links[id].RiskGroups...)
		}
	}
}

func (t *task) addSets(batch pcep.Batch) {
	if t.Measure = t.Requests[0].Measure; len(batch.Sets) == 0 {
		return
	}
	index := make(map[pcep.RequestID]int)
	for i := range batch.Requests {
		index[batch.Requests[i].ID] = i
	}
	for _, set := range batch.Sets {
		diverse := qosroute.Diverse{Nodes: set.Diversity&pcep.NodeDiverse != 0, RiskGroups: set.Diversity&pcep.RiskDiverse != 0}
		for _, id := range set.Requests {
			diverse.Members = append(diverse.Members, index[id])
		}
		if slices.Sort(diverse.Members); set.Diversity != 0 {
			diverse.Members = slices.Compact(diverse.Members)
			t.Diverse = append(t.Diverse, diverse)
		}
	}
	for _, metric := range slices.Backward(GoalOf(batch).Metrics) {
		total, known := totals[metric.Type]
		switch value := float64(metric.Value) * unitOf(total); {
		case !known:
		case metric.Bound && !(t.Bounds[total].Known && t.Bounds[total].Value < value):
			t.Bounds[total] = te.Some(value)
		case !metric.Bound && total == qosroute.TotalIGPCost:
			t.Measure = qosroute.ByIGPMetric
		case !metric.Bound && total == qosroute.TotalTECost:
			t.Measure = qosroute.ByTEMetric
		}
	}
}

// wholeSet returns the first set that has every request and a goal, else any that has every request, or -1.
func wholeSet(batch pcep.Batch) int {
	whole := func(set pcep.Set) bool { return len(set.Requests) >= len(batch.Requests) }
	if at := slices.IndexFunc(batch.Sets, func(set pcep.Set) bool { return whole(set) && (set.Objective != 0 || len(set.Metrics) > 0) }); at >= 0 {
		return at
	}
	return slices.IndexFunc(batch.Sets, whole)
}

// GoalOf returns the objective and metrics that apply to the whole batch.
func GoalOf(batch pcep.Batch) pcep.Goal {
	if len(batch.Sets) == 0 {
		return batch.Requests[0].Goal
	} else if at := wholeSet(batch); at >= 0 {
		return batch.Sets[at].Goal
	}
	return pcep.Goal{}
}
