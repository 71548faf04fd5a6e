package pathquery

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// diversityNames has the values of SetRequest.Diverse.
var diversityNames = map[string]pcep.Diversity{
	"link": pcep.LinkDiverse,
	"node": pcep.NodeDiverse,
	"srlg": pcep.RiskDiverse,
}

// SetBatch checks a request for a set of paths, and converts it to a PCEP batch. The first SVEC
// names all the requests and has the objective. Each group of diverse demands has another SVEC.
// See SingleRequest for the other parameters.
func SetBatch(request api.SetRequest, groups map[string]uint8, resolve LinkResolver) (pcep.Batch, error) {
	isSizeValid := len(request.Demands) > 0 && len(request.Demands) <= compute.MaxSetSize
	if !isSizeValid || (request.PCE && len(request.Fail) > 0) {
		return pcep.Batch{}, fmt.Errorf("a set has 1 to %d demands, and a PCE takes no failures", compute.MaxSetSize)
	}
	goal, err := setGoal(request)
	if err != nil {
		return pcep.Batch{}, err
	}
	diversity, err := parseDiversity(request.Diverse)
	if err != nil {
		return pcep.Batch{}, err
	}

	var batch pcep.Batch
	for i, demand := range request.Demands {
		member, err := demandRequest(demand, groups, resolve)
		if err != nil {
			return pcep.Batch{}, fmt.Errorf("demand %d: %w", i+1, err)
		}
		member.ID = demandID(i)
		batch.Requests = append(batch.Requests, member)
	}

	mainSet := pcep.Set{Requests: compute.RequestIDs(batch), Goal: goal}
	groupSets := setsOfGroups(request.Demands, cmp.Or(diversity, pcep.LinkDiverse))
	if len(groupSets) == 0 { // without groups, the diversity applies to all the demands
		mainSet.Diversity = diversity
	}

	// A group of one demand has nothing to be diverse from.
	groupSets = slices.DeleteFunc(groupSets, func(set pcep.Set) bool { return len(set.Requests) == 1 })
	batch.Sets = append([]pcep.Set{mainSet}, groupSets...)
	return batch, nil
}

// demandID returns the request ID for the demand at an index. ID 0 is invalid.
func demandID(index int) pcep.RequestID {
	return pcep.RequestID(index + 1)
}

// demandRequest checks a demand, and converts it to a PCEP request.
func demandRequest(demand api.Demand, groups map[string]uint8, resolve LinkResolver) (pcep.Request, error) {
	query, err := Check(pathRequestFor(demand))
	if err != nil {
		return pcep.Request{}, err
	}
	return query.SetMember(groups, resolve)
}

// setsOfGroups returns an SVEC for each group of demands, in the order in which they first appear.
func setsOfGroups(demands []api.Demand, diversity pcep.Diversity) []pcep.Set {
	var sets []pcep.Set
	indexOf := make(map[string]int) // into sets, by the group's name
	for i, demand := range demands {
		if demand.Group == "" {
			continue
		}

		index, seen := indexOf[demand.Group]
		if !seen {
			index = len(sets)
			indexOf[demand.Group] = index
			sets = append(sets, pcep.Set{Diversity: diversity})
		}
		sets[index].Requests = append(sets[index].Requests, demandID(i))
	}
	return sets
}

func parseDiversity(names []string) (pcep.Diversity, error) {
	var diversity pcep.Diversity
	for _, name := range names {
		flag, known := diversityNames[strings.ToLower(name)]
		if !known {
			return 0, fmt.Errorf("diverse: %q is none of link, node and srlg", name)
		}
		diversity |= flag
	}
	return diversity, nil
}

// setGoal returns the objective and the metrics for the SVEC that names all the requests.
func setGoal(request api.SetRequest) (pcep.Goal, error) {
	var goal pcep.Goal
	if request.Objective != "" {
		objective, err := te.ParseObjective(request.Objective)
		if err != nil || !objective.IsForSets() {
			return pcep.Goal{}, fmt.Errorf("objective: %q is none of mbc, mll and mcc", request.Objective)
		}
		goal.Objective = objective
		goal.ObjectiveRequired = !request.Desired
	}

	// Ask for all four totals. The cost that comes first is the one that is minimised.
	var totals []pcep.MetricType
	switch strings.ToLower(request.Metric) {
	case "", "te":
		totals = []pcep.MetricType{pcep.MetricTotalTE, pcep.MetricTotalIGP}
	case "igp":
		totals = []pcep.MetricType{pcep.MetricTotalIGP, pcep.MetricTotalTE}
	default:
		return pcep.Goal{}, fmt.Errorf("metric: %q is neither te nor igp", request.Metric)
	}
	totals = append(totals, pcep.MetricConsumption, pcep.MetricWorstLoad)
	for _, kind := range totals {
		goal.Metrics = append(goal.Metrics, pcep.Metric{Type: kind, Computed: true})
	}

	goal.Metrics = append(goal.Metrics, setBounds(request)...)
	return goal, nil
}

// setBounds returns a METRIC object for each bound on the totals of a set.
func setBounds(request api.SetRequest) []pcep.Metric {
	const bitsPerByte = 8

	var metrics []pcep.Metric
	addIfSet := func(kind pcep.MetricType, maximum float64) {
		if maximum != 0 {
			metrics = append(metrics, boundMetric(kind, float32(maximum)))
		}
	}
	addIfSet(pcep.MetricConsumption, float64(request.MaxConsumption)/bitsPerByte)
	addIfSet(pcep.MetricWorstLoad, request.MaxLoad)
	addIfSet(pcep.MetricTotalIGP, float64(request.MaxIGPCost))
	addIfSet(pcep.MetricTotalTE, float64(request.MaxCost))
	return metrics
}
