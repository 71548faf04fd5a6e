package compute

import (
	"math"
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// problem is a batch translated for one area, with the node and link IDs of that area's TED.
type problem struct {
	ted *te.TED // in which the bandwidth of the LSPs that the requests replace is available
	qosroute.Set
}

// translate returns a problem for each area that has the end points and the waypoints of every
// request. It also returns, for each request, which of its end points are in no area.
func translate(teds []*te.TED, batch pcep.Batch, scope exclusionScope) ([]problem, []pcep.NoPath) {
	problems := make([]problem, len(teds))
	for area, ted := range teds {
		problems[area].ted = ted
	}

	unknownEnds := make([]pcep.NoPath, len(batch.Requests))
	for i := range batch.Requests {
		request := &batch.Requests[i]
		sources := te.LocateAmong(teds, request.Source)
		destinations := te.LocateAmong(teds, request.Destination)
		if !inAnyArea(sources) {
			unknownEnds[i] |= pcep.UnknownSource
		}
		if !inAnyArea(destinations) {
			unknownEnds[i] |= pcep.UnknownDestination
		}

		for area := range problems {
			if len(sources[area]) > 0 && len(destinations[area]) > 0 {
				problems[area].addRequest(request, sources[area][0].Router, destinations[area], scope)
			}
		}
	}

	isIncomplete := func(p problem) bool { return len(p.Requests) < len(batch.Requests) }
	problems = slices.DeleteFunc(problems, isIncomplete)
	for i := range problems {
		problems[i].addSets(batch)
	}
	return problems, unknownEnds
}

// inAnyArea reports whether te.LocateAmong has found an address.
func inAnyArea(stubsByArea [][]te.Stub) bool {
	return slices.ContainsFunc(stubsByArea, func(stubs []te.Stub) bool { return len(stubs) > 0 })
}

// addRequest translates a request and adds it to the problem. It adds nothing if the request has
// a bound that no path can meet, or a waypoint that is not in this area.
func (p *problem) addRequest(request *pcep.Request, from te.NodeID, to []te.Stub, scope exclusionScope) {
	translated := qosroute.Request{From: from, To: to, Measure: MeasureOf(*request)}
	translated.Bandwidth = request.Bandwidth
	if request.Attributes.Known {
		lspa := request.Attributes.Value
		translated.ExcludeAny = lspa.ExcludeAny
		translated.IncludeAny = lspa.IncludeAny
		translated.IncludeAll = lspa.IncludeAll
		translated.Priority = te.Some(lspa.Setup)
	}

	feasible := addBounds(&translated.Constraints, request.Metrics)
	if !feasible {
		return
	}

	for _, waypoint := range request.Include {
		node, known := p.ted.Owner(waypoint.Address)
		if !known {
			return
		}
		translated.Via = append(translated.Via, node)
	}

	for _, exclusion := range request.Exclude {
		if scope == allExclusions || !exclusion.Desired {
			addExclusion(&translated.Constraints, p.ted, exclusion)
		}
	}

	// A reoptimised LSP may reuse its own bandwidth, as far as its route can be followed.
	current, _ := qosroute.Follow(p.ted, from, request.Current)
	if len(current.Links) > 0 {
		p.ted = p.ted.Releasing(current.Links, request.CurrentBandwidth)
	}
	p.Requests = append(p.Requests, translated)
}

// addBounds adds the METRIC objects that are bounds, keeping the tightest for each measure.
// It returns false if a bound is negative or not a number, so that no path can meet it.
func addBounds(constraints *qosroute.Constraints, metrics []pcep.Metric) bool {
	for _, metric := range metrics {
		measure, known := pathMetrics[metric.Type]
		if !known || !metric.Bound {
			continue
		}

		value := float64(metric.Value)
		if value < 0 || math.IsNaN(value) {
			return false
		}
		bound := &constraints.Bounds[measure]
		if !bound.Known || value < float64(bound.Value) {
			*bound = te.Some(qosroute.Cost(min(value, MaxCost)))
		}
	}
	return true
}

// addSets adds what the batch's SVECs ask for. All requests have been added.
func (p *problem) addSets(batch pcep.Batch) {
	p.Measure = p.Requests[0].Measure // unless a metric of the set says otherwise
	if len(batch.Sets) == 0 {
		return
	}
	p.addDiversity(batch)
	p.addSetMetrics(GoalOf(batch).Metrics)
}

// addDiversity adds a group of diverse requests for each SVEC that has a diversity flag.
func (p *problem) addDiversity(batch pcep.Batch) {
	indexOf := make(map[pcep.RequestID]int)
	for i := range batch.Requests {
		indexOf[batch.Requests[i].ID] = i
	}

	for _, set := range batch.Sets {
		if set.Diversity == 0 {
			continue
		}

		members := make([]int, len(set.Requests))
		for i, id := range set.Requests {
			members[i] = indexOf[id]
		}
		slices.Sort(members)

		// Every kind of diversity includes link diversity.
		p.Diverse = append(p.Diverse, qosroute.Diverse{
			Members:    slices.Compact(members), // an SVEC may name a request twice
			Nodes:      set.Diversity&pcep.NodeDiverse != 0,
			RiskGroups: set.Diversity&pcep.RiskDiverse != 0,
		})
	}
}

// addSetMetrics adds the bounds on the set's totals, and chooses the cost to minimise.
func (p *problem) addSetMetrics(metrics []pcep.Metric) {
	// Go backwards, so that the first cost that is not a bound is the one that remains.
	for _, metric := range slices.Backward(metrics) {
		total, known := setMetrics[metric.Type]
		if !known {
			continue
		}

		switch {
		case metric.Bound:
			value := float64(metric.Value) * wireUnit(total)
			hasTighterBound := p.Bounds[total].Known && p.Bounds[total].Value < value
			if !hasTighterBound {
				p.Bounds[total] = te.Some(value)
			}
		case total == qosroute.TotalIGPCost:
			p.Measure = qosroute.ByIGPMetric
		case total == qosroute.TotalTECost:
			p.Measure = qosroute.ByTEMetric
		}
	}
}
