package pathquery

import (
	"cmp"
	"fmt"
	"net/netip"

	"ospfte/agent/internal/convert"
	"ospfte/ospf/inet"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// metricTypes has the type of the METRIC object for each measure.
var metricTypes = [...]pcep.MetricType{
	qosroute.ByTEMetric:  pcep.MetricTE,
	qosroute.ByIGPMetric: pcep.MetricIGP,
	qosroute.ByHops:      pcep.MetricHops,
	qosroute.ByDelay:     pcep.MetricDelay,
}

// LinkResolver returns an exclusion for each link between two routers, which are named as "ID-ID".
// That takes a TED. With a nil LinkResolver, links can be named only by an address.
type LinkResolver func(name string) []pcep.Exclusion

// HopAt returns the strict hop that has an address.
func HopAt(address netip.Addr) te.Hop {
	return te.Hop{Address: inet.AddrFrom(address)}
}

// SingleRequest converts the query to a PCEP request for one path. Its source is 0 unless the query
// has one. groups has the bit of each named administrative group.
func (q *Query) SingleRequest(groups map[string]uint8, resolve LinkResolver) (pcep.Request, error) {
	request, err := q.SetMember(groups, resolve)
	if err != nil {
		return pcep.Request{}, err
	}

	request.Objective = q.Objective
	request.ObjectiveRequired = q.Objective != 0 && !q.Desired

	// A metric that is not a bound says which cost to minimise (RFC 5440 7.8).
	cost := pcep.Metric{Type: metricTypes[q.Measure], Computed: true, Required: q.Metric != ""}
	request.Metrics = append(request.Metrics, cost)
	return request, nil
}

// SetMember is SingleRequest for a request in a set. It has no objective and no cost to minimise,
// because those belong to the set.
func (q *Query) SetMember(groups map[string]uint8, resolve LinkResolver) (pcep.Request, error) {
	excludedLinks, err := q.linkExclusions(resolve)
	if err != nil {
		return pcep.Request{}, err
	}
	constraints, err := q.BaseConstraints(groups)
	if err != nil {
		return pcep.Request{}, err
	}

	request := pcep.Request{
		Source:           inet.AddrFrom(q.From),
		Destination:      inet.AddrFrom(q.To),
		Bandwidth:        te.Bandwidth(q.Bandwidth),
		Goal:             pcep.Goal{Metrics: boundMetrics(&constraints)},
		Attributes:       lspaFor(&constraints),
		Include:          convert.Each(q.Via, HopAt),
		CurrentBandwidth: te.Bandwidth(cmp.Or(q.CurrentBandwidth, q.Bandwidth)),
	}
	if len(q.Current) > 0 { // even an empty route would make the request a reoptimisation
		request.Current = convert.Each(q.Current, HopAt)
	}

	for _, node := range q.ExcludeNodes {
		request.Exclude = append(request.Exclude, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: inet.AddrFrom(node)})
	}
	for _, srlg := range constraints.ExcludedRiskGroups {
		request.Exclude = append(request.Exclude, pcep.Exclusion{Kind: pcep.ExcludeRiskGroup, RiskGroup: srlg})
	}
	request.Exclude = append(request.Exclude, excludedLinks...)
	return request, nil
}

// boundMetrics returns a METRIC object for each bound.
func boundMetrics(constraints *qosroute.Constraints) []pcep.Metric {
	var metrics []pcep.Metric
	for measure, bound := range constraints.Bounds {
		if bound.Known {
			metrics = append(metrics, boundMetric(metricTypes[measure], float32(bound.Value)))
		}
	}
	return metrics
}

func boundMetric(kind pcep.MetricType, maximum float32) pcep.Metric {
	return pcep.Metric{Type: kind, Bound: true, Required: true, Value: maximum}
}

// lspaFor returns an LSPA object if the constraints have a priority or administrative groups.
func lspaFor(constraints *qosroute.Constraints) te.Optional[pcep.Attributes] {
	hasGroups := constraints.IncludeAny|constraints.IncludeAll|constraints.ExcludeAny != 0
	if !constraints.Priority.Known && !hasGroups {
		return te.Optional[pcep.Attributes]{}
	}

	priority := te.LowestPriority
	if constraints.Priority.Known {
		priority = constraints.Priority.Value
	}
	return te.Some(pcep.Attributes{
		ExcludeAny: constraints.ExcludeAny,
		IncludeAny: constraints.IncludeAny,
		IncludeAll: constraints.IncludeAll,
		Setup:      priority,
		Holding:    priority,
	})
}

// linkExclusions converts the query's excluded links. If several are unknown, the error names the last.
func (q *Query) linkExclusions(resolve LinkResolver) ([]pcep.Exclusion, error) {
	var exclusions []pcep.Exclusion
	var err error
	for _, name := range q.ExcludeLinks {
		links := resolveLink(name, resolve)
		if len(links) == 0 {
			err = fmt.Errorf("exclude-link: %q is no address, nor two routers that have a link", name)
		}
		exclusions = append(exclusions, links...)
	}
	return exclusions, err
}

// resolveLink returns the exclusions for one name. An address is passed on unchecked, since a PCE
// may know links that this router does not.
func resolveLink(name string, resolve LinkResolver) []pcep.Exclusion {
	if address, err := inet.ParseAddr(name); err == nil {
		return []pcep.Exclusion{{Kind: pcep.ExcludeLink, Address: address}}
	}
	if resolve == nil {
		return nil
	}
	return resolve(name)
}
