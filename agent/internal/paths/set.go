package paths

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/compute"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/plan"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Set puts a request in the terms of PCEP: one SVEC for all, and one for each diverse group.
func (n *Network) Set(request api.SetRequest) (pcep.Batch, error) {
	if len(request.Demands) == 0 || len(request.Demands) > compute.MaxSetSize || request.PCE && len(request.Fail) > 0 {
		return pcep.Batch{}, fmt.Errorf("a set has 1 to %d demands, and a PCE takes no failures", compute.MaxSetSize)
	}
	goal, err := setGoal(request)
	if err != nil {
		return pcep.Batch{}, err
	}
	var diversity pcep.Diversity
	for _, name := range request.Diverse {
		kind := map[string]pcep.Diversity{"link": pcep.LinkDiverse, "node": pcep.NodeDiverse, "srlg": pcep.RiskDiverse}[strings.ToLower(name)]
		if diversity |= kind; kind == 0 {
			return pcep.Batch{}, fmt.Errorf("diverse: %q is none of link, node and srlg", name)
		}
	}
	batch, groups := pcep.Batch{Sets: []pcep.Set{{Goal: goal, Diversity: diversity}}}, make(map[string]int)
	for i, demand := range request.Demands {
		query, err := pathquery.Check(api.PathRequest{From: demand.From, To: demand.To, Bandwidth: demand.Bandwidth, Constraints: demand.Constraints})
		r, requestErr := query.SetMember(n.Groups, n.linkExclusions)
		r.Source = cmp.Or(r.Source, n.Self)
		if err = cmp.Or(err, requestErr); err != nil {
			return batch, fmt.Errorf("demand %d: %w", i+1, err)
		}
		r.ID = pcep.RequestID(i + 1)
		batch.Requests, batch.Sets[0].Requests = append(batch.Requests, r), append(batch.Sets[0].Requests, r.ID)
		if demand.Group == "" {
			continue
		} else if groups[demand.Group] == 0 {
			groups[demand.Group], batch.Sets = len(batch.Sets), append(batch.Sets, pcep.Set{Diversity: cmp.Or(diversity, pcep.LinkDiverse)})
		}
		group := &batch.Sets[groups[demand.Group]]
		group.Requests, batch.Sets[0].Diversity = append(group.Requests, r.ID), 0
	}
	batch.Sets = slices.DeleteFunc(batch.Sets, func(set pcep.Set) bool { return len(set.Requests) == 1 && len(set.Metrics) == 0 })
	return batch, nil
}

func setGoal(request api.SetRequest) (goal pcep.Goal, err error) {
	if request.Objective != "" {
		if goal.Objective, err = te.ParseObjective(request.Objective); err != nil || !goal.Objective.IsForSets() {
			return goal, fmt.Errorf("objective: %q is none of mbc, mll and mcc", request.Objective)
		}
		goal.ObjectiveRequired = !request.Desired
	}
	costs := map[string][]pcep.MetricType{"te": {pcep.MetricTotalTE, pcep.MetricTotalIGP}, "igp": {pcep.MetricTotalIGP, pcep.MetricTotalTE}}
	order, known := costs[strings.ToLower(cmp.Or(request.Metric, "te"))]
	if !known {
		return goal, fmt.Errorf("metric: %q is neither te nor igp", request.Metric)
	}
	for _, kind := range append(order, pcep.MetricConsumption, pcep.MetricWorstLoad) {
		goal.Metrics = append(goal.Metrics, pcep.Metric{Type: kind, Computed: true})
	}
	for i, bound := range []float64{float64(request.MaxConsumption) / 8, request.MaxLoad, float64(request.MaxIGPCost), float64(request.MaxCost)} {
		if bound != 0 {
			goal.Metrics = append(goal.Metrics, pcep.Metric{Type: pcep.MetricConsumption + pcep.MetricType(i), Bound: true, Required: true, Value: float32(bound)})
		}
	}
	return goal, nil
}

// FindSet answers as our PCE would.
func (n *Network) FindSet(request api.SetRequest) (api.PathSet, error) {
	batch, err := n.Set(request)
	if err = cmp.Or(err, checkNames(n.View.TEDs(), &pathquery.Query{PathRequest: api.PathRequest{Fail: request.Fail}})); err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	after := *n
	after.View = &plan.View{}
	for _, area := range n.View.Areas {
		after.View.Areas = append(after.View.Areas, plan.Area{TED: afterFailures(area.TED, request.Fail)})
	}
	batch.Requests[0].SupplyObjective = true
	if compute.CheckSupported(batch) != (pcep.ErrorCode{}) {
		return api.PathSet{}, apierror.BadRequest(errors.New("the set is beyond the limits on diverse groups, waypoints or exclusions"))
	}
	answers := compute.Answer(after.View.TEDs(), batch, cmp.Or(compute.GoalOf(batch).Objective, te.MinimumTotalCost))
	return after.Present(batch, pcc.Answer{Answers: answers})
}
