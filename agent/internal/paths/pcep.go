package paths

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/compute"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pathquery"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// Single puts a query in the terms of PCEP.
func (n *Network) Single(query pathquery.Query) (pcep.Batch, error) {
	request, err := query.SingleRequest(n.Groups, n.linkExclusions)
	request.Source = cmp.Or(request.Source, n.Self)
	return pcep.Batch{Requests: []pcep.Request{request}}, err
}

func (n *Network) linkExclusions(name string) (exclusions []pcep.Exclusion) {
	for _, ted := range n.View.TEDs() {
		for _, id := range linksNamed(ted, name) {
			if link := &ted.Links[id]; link.LocalNumber != 0 {
				exclusions = append(exclusions, pcep.Exclusion{Address: ted.Nodes[link.From].ID, Number: link.LocalNumber})
			} else {
				exclusions = append(exclusions, pcep.Exclusion{Address: link.Local})
			}
		}
	}
	return exclusions
}

// Present checks an answer against the TED, and puts it in the terms of the API.
// NO-PATH is an *api.Error. With compute.ErrUnverifiable, the result has what the PCE has stated.
func (n *Network) Present(batch pcep.Batch, answer pcc.Answer) (api.PathSet, error) {
	set := api.PathSet{ComputedBy: "local"}
	if answer.PCE.IsValid() {
		set.ComputedBy = answer.PCE.String()
	}
	if slices.ContainsFunc(answer.Replies, func(r pcep.Reply) bool { return !r.Found }) {
		return set, refusal(batch, answer)
	}
	placement, err := compute.Verify(n.View.TEDs(), batch, answer.Replies)
	for i, reply := range answer.Replies {
		path := stated(reply)
		if err == nil {
			path = placement.Paths[i]
		}
		shown := Show(path, answer.Objective(), set.ComputedBy)
		shown.Verified, set.Objective = err == nil, shown.Objective
		set.Paths = append(set.Paths, shown)
	}
	if set.Verified = err == nil; set.Verified {
		set.Consumption, set.Load = api.BitRate(placement.Totals[qosroute.Consumption]), placement.Totals[qosroute.WorstLoad]
		set.Cost, set.IGPCost = uint64(placement.Totals[qosroute.TotalTECost]), uint64(placement.Totals[qosroute.TotalIGPCost])
	}
	return set, err
}

func stated(reply pcep.Reply) qosroute.Path {
	path := qosroute.Path{Route: convert.Each(reply.Route, func(hop te.Hop) te.Addr { return hop.Address })}
	for _, metric := range reply.Metrics {
		if measure, known := compute.MeasureOfMetric(metric.Type); known && !metric.Bound && metric.Value >= 0 && metric.Value < 1<<60 {
			path.Costs[measure] = qosroute.Cost(metric.Value)
		}
	}
	return path
}

func refusal(batch pcep.Batch, answer pcc.Answer) error {
	what, why := fmt.Sprint("no path to ", batch.Requests[0].Destination), error(answer.Replies[0].NoPath)
	if len(batch.Sets) > 0 {
		what, why = "no paths for the set", errors.New("no way was found to meet all demands together")
		if at := slices.IndexFunc(answer.Replies, func(r pcep.Reply) bool { return r.NoPath != 0 }); at >= 0 {
			why = fmt.Errorf("in demand %d, %w", at+1, answer.Replies[at].NoPath)
		}
	}
	if answer.PCE.IsValid() {
		why = fmt.Errorf("the PCE at %v says that %w", answer.PCE, why)
	}
	return &api.Error{Code: api.NoPath, Message: fmt.Sprintf("%s: %v", what, why)}
}
