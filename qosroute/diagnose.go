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

var relaxations = []struct {
	Constraint
	relax func(*Request)
}{
	{OnIncludeAny, func(r *Request) { r.IncludeAny = 0 }},
	{OnIncludeAll, func(r *Request) { r.IncludeAll = 0 }},
	{OnExcludeAny, func(r *Request) { r.ExcludeAny = 0 }},
	{OnExcludedNodes, func(r *Request) { r.ExcludedNodes = nil }},
	{OnExcludedLinks, func(r *Request) { r.ExcludedLinks = nil }},
	{OnRiskGroups, func(r *Request) { r.ExcludedRiskGroups = nil }},
	{OnWaypoints, func(r *Request) { r.Via = nil }},
	{OnHops, func(r *Request) { r.Bounds[ByHops].Known = false }},
	{OnDelay, func(r *Request) { r.Bounds[ByDelay].Known = false }},
	{OnCost, func(r *Request) { r.Bounds[ByTEMetric].Known = false }},
	{OnIGPCost, func(r *Request) { r.Bounds[ByIGPMetric].Known = false }},
}

// Diagnosis says why a request has no path.
type Diagnosis struct {
	// Connected is false if there is no path even without constraints.
	Connected bool
	// Failed are constraints without which there would be a path. None of them is spare.
	Failed []Constraint
	// Widest is the most bandwidth to be had without the failed constraints.
	Widest te.Bandwidth
}

// Diagnose lifts all constraints, and then puts back each that leaves a path.
// Bandwidth comes last, so it is blamed whenever asking for less would do.
func Diagnose(ted *te.TED, request Request) Diagnosis {
	wanted := request.Bandwidth
	request.Bandwidth, request.Objective = 0, te.MaximumBandwidth
	widestWithout := func(failed []int, from int) (te.Bandwidth, bool) {
		relaxed := request
		for _, i := range failed {
			relaxations[i].relax(&relaxed)
		}
		for _, r := range relaxations[from:] {
			r.relax(&relaxed)
		}
		path, err := Optimise(ted, relaxed)
		return path.Bottleneck, err == nil
	}
	var (
		d      Diagnosis
		failed []int
	)
	d.Widest, d.Connected = widestWithout(nil, 0)
	for i := 0; i < len(relaxations) && d.Connected; i++ {
		if widest, found := widestWithout(failed, i+1); found {
			d.Widest = widest
		} else {
			failed, d.Failed = append(failed, i), append(d.Failed, relaxations[i].Constraint)
		}
	}
	if d.Connected && d.Widest < wanted {
		d.Failed = append(d.Failed, OnBandwidth)
	}
	return d
}
