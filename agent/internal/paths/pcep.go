package paths

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/pce"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

var metricTypes = [...]pcep.MetricType{
	qosroute.ByTEMetric: pcep.MetricTE, qosroute.ByIGPMetric: pcep.MetricIGP, qosroute.ByHops: pcep.MetricHops, qosroute.ByDelay: pcep.MetricDelay,
}

func hopAt(address netip.Addr) te.Hop { return te.Hop{Address: inet.AddrFrom(address)} }

// Single puts a query in the terms of PCEP.
func (n *Network) Single(query Query) (pcep.Batch, error) {
	request, err := n.request(query)
	request.Objective, request.ObjectiveRequired = query.Objective, query.Objective != 0 && !query.Desired
	request.Metrics = append(request.Metrics, pcep.Metric{Type: metricTypes[query.Measure], Computed: true, Required: query.Metric != ""})
	return pcep.Batch{Requests: []pcep.Request{request}}, err
}

func (n *Network) request(q Query) (pcep.Request, error) {
	r := pcep.Request{
		Source: cmp.Or(inet.AddrFrom(q.From), n.Self), Destination: inet.AddrFrom(q.To), Bandwidth: te.Bandwidth(q.Bandwidth),
		Include: convert.Each(q.Via, hopAt), CurrentBandwidth: te.Bandwidth(cmp.Or(q.CurrentBandwidth, q.Bandwidth)),
	}
	if len(q.Current) > 0 {
		r.Current = convert.Each(q.Current, hopAt)
	}
	c, err := q.constraints(te.NewTED(0, nil, nil, nil), n.Groups)
	if priority := te.LowestPriority; c.Priority.Known || c.IncludeAny|c.IncludeAll|c.ExcludeAny != 0 {
		if c.Priority.Known {
			priority = c.Priority.Value
		}
		r.Attributes = te.Some(pcep.Attributes{ExcludeAny: c.ExcludeAny, IncludeAny: c.IncludeAny, IncludeAll: c.IncludeAll, Setup: priority, Holding: priority})
	}
	for measure, bound := range c.Bounds {
		if bound.Known {
			r.Metrics = append(r.Metrics, pcep.Metric{Type: metricTypes[measure], Bound: true, Required: true, Value: float32(bound.Value)})
		}
	}
	for _, node := range q.ExcludeNodes {
		r.Exclude = append(r.Exclude, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: inet.AddrFrom(node)})
	}
	for _, group := range c.ExcludedRiskGroups {
		r.Exclude = append(r.Exclude, pcep.Exclusion{Kind: pcep.ExcludeRiskGroup, RiskGroup: group})
	}
	for _, name := range q.ExcludeLinks {
		links := n.excludedLinks(name)
		if r.Exclude = append(r.Exclude, links...); len(links) == 0 {
			err = fmt.Errorf("exclude-link: %q is no address, nor two routers that have a link", name)
		}
	}
	return r, err
}

// excludedLinks passes an address on as it is, since the PCE may know links that we do not.
func (n *Network) excludedLinks(name string) (exclusions []pcep.Exclusion) {
	if address, err := inet.ParseAddr(name); err == nil {
		return []pcep.Exclusion{{Address: address}}
	}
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
// NO-PATH is an *api.Error. With pce.ErrUnverifiable, the result has what the PCE has stated.
func (n *Network) Present(batch pcep.Batch, answer pcc.Answer) (api.PathSet, error) {
	set := api.PathSet{ComputedBy: "local"}
	if answer.PCE.IsValid() {
		set.ComputedBy = answer.PCE.String()
	}
	if slices.ContainsFunc(answer.Replies, func(r pcep.Reply) bool { return !r.Found }) {
		return set, refusal(batch, answer)
	}
	placement, err := pce.Verify(n.View.TEDs(), batch, answer.Replies)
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
		if measure := slices.Index(metricTypes[:], metric.Type); measure >= 0 && !metric.Bound && metric.Value >= 0 && metric.Value < 1<<60 {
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
