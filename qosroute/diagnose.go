package qosroute

import "ospfte/te"

// Constraint names one part of Constraints.
type Constraint string

// The constraints.
const (
	OnBandwidth     Constraint = "bandwidth"
	OnIncludeAny    Constraint = "include-any"
	OnIncludeAll    Constraint = "include-all"
	OnExcludeAny    Constraint = "exclude-any"
	OnExcludedNodes Constraint = "exclude-node"
	OnExcludedLinks Constraint = "exclude-link"
	OnRiskGroups    Constraint = "exclude-srlg"
	OnHops          Constraint = "max-hops"
	OnDelay         Constraint = "max-delay"
	OnCost          Constraint = "max-cost"
	OnWaypoints     Constraint = "via"
	OnIGPCost       Constraint = "max-igp-cost"
)

// relaxation is how to remove one constraint from a request.
type relaxation struct {
	constraint Constraint
	remove     func(*Request)
}

// relaxations has every constraint but the bandwidth, in the order in which Diagnose restores
// them. Of two constraints that fail only together, the later one is reported.
var relaxations = []relaxation{
	{constraint: OnIncludeAny, remove: func(r *Request) { r.IncludeAny = 0 }},
	{constraint: OnIncludeAll, remove: func(r *Request) { r.IncludeAll = 0 }},
	{constraint: OnExcludeAny, remove: func(r *Request) { r.ExcludeAny = 0 }},
	{constraint: OnExcludedNodes, remove: func(r *Request) { r.ExcludedNodes = nil }},
	{constraint: OnExcludedLinks, remove: func(r *Request) { r.ExcludedLinks = nil }},
	{constraint: OnRiskGroups, remove: func(r *Request) { r.ExcludedRiskGroups = nil }},
	{constraint: OnWaypoints, remove: func(r *Request) { r.Via = nil }},
	{constraint: OnHops, remove: func(r *Request) { r.Bounds[ByHops].Known = false }},
	{constraint: OnDelay, remove: func(r *Request) { r.Bounds[ByDelay].Known = false }},
	{constraint: OnCost, remove: func(r *Request) { r.Bounds[ByTEMetric].Known = false }},
	{constraint: OnIGPCost, remove: func(r *Request) { r.Bounds[ByIGPMetric].Known = false }},
}

// Diagnosis says why a request has no path.
type Diagnosis struct {
	// Connected is false if there is no path even without constraints.
	Connected bool
	// Failed is a minimal set of constraints whose removal would give a path.
	Failed []Constraint
	// Widest is the most bandwidth of any path once the failed constraints are removed.
	Widest te.Bandwidth
}

// Diagnose finds the constraints that leave a request without a path.
//
// It removes all of them, and then restores them one at a time. One that leaves no path has failed
// and is removed again, so the invariant is that the constraints in force have a path. The bandwidth
// is restored last, so it is the one reported whenever asking for less would give a path.
func Diagnose(ted *te.TED, request Request) Diagnosis {
	wanted := request.Bandwidth
	request.Bandwidth = 0
	request.Objective = te.MaximumBandwidth

	widest, connected := widestWithout(ted, request, nil, relaxations)
	diagnosis := Diagnosis{Connected: connected, Widest: widest}
	if !connected {
		return diagnosis
	}

	var failed []relaxation
	for i, restored := range relaxations {
		widest, found := widestWithout(ted, request, failed, relaxations[i+1:])
		if found {
			diagnosis.Widest = widest
			continue
		}
		failed = append(failed, restored)
		diagnosis.Failed = append(diagnosis.Failed, restored.constraint)
	}

	if diagnosis.Widest < wanted {
		diagnosis.Failed = append(diagnosis.Failed, OnBandwidth)
	}
	return diagnosis
}

// widestWithout returns the bottleneck of the request's path, without the constraints that have
// failed or are yet to be tried. It returns false if there is no path.
func widestWithout(ted *te.TED, request Request, failed, untried []relaxation) (te.Bandwidth, bool) {
	for _, r := range failed {
		r.remove(&request)
	}
	for _, r := range untried {
		r.remove(&request)
	}
	path, err := Optimise(ted, request)
	return path.Bottleneck, err == nil
}
