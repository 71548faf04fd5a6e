package pathquery

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/ospf/inet"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

var metricTypes = [...]pcep.MetricType{
	qosroute.ByTEMetric: pcep.MetricTE, qosroute.ByIGPMetric: pcep.MetricIGP, qosroute.ByHops: pcep.MetricHops, qosroute.ByDelay: pcep.MetricDelay,
}

// HopAt returns a strict hop.
func HopAt(address netip.Addr) te.Hop { return te.Hop{Address: inet.AddrFrom(address)} }

// SingleRequest puts a query in the terms of PCEP.
func (q *Query) SingleRequest(groups map[string]uint8, resolve LinkResolver) (pcep.Request, error) {
	request, err := q.SetMember(groups, resolve)
	request.Objective, request.ObjectiveRequired = q.Objective, q.Objective != 0 && !q.Desired
	request.Metrics = append(request.Metrics, pcep.Metric{Type: metricTypes[q.Measure], Computed: true, Required: q.Metric != ""})
	return request, err
}

// SetMember is SingleRequest without the objective.
func (q *Query) SetMember(groups map[string]uint8, resolve LinkResolver) (pcep.Request, error) {
	r := pcep.Request{
		Source: inet.AddrFrom(q.From), Destination: inet.AddrFrom(q.To), Bandwidth: te.Bandwidth(q.Bandwidth),
		Include: convert.Each(q.Via, HopAt), CurrentBandwidth: te.Bandwidth(cmp.Or(q.CurrentBandwidth, q.Bandwidth)),
	}
	if len(q.Current) > 0 {
		r.Current = convert.Each(q.Current, HopAt)
	}
	c, err := q.BaseConstraints(groups)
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
		links := excludedLinks(name, resolve)
		if r.Exclude = append(r.Exclude, links...); len(links) == 0 {
			err = fmt.Errorf("exclude-link: %q is no address, nor two routers that have a link", name)
		}
	}
	return r, err
}

// LinkResolver returns exclusions for the links between two routers, named as ID-ID.
type LinkResolver func(name string) []pcep.Exclusion

// excludedLinks passes an address on as it is, since the PCE may know links that we do not.
func excludedLinks(name string, resolve LinkResolver) []pcep.Exclusion {
	if address, err := inet.ParseAddr(name); err == nil {
		return []pcep.Exclusion{{Address: address}}
	}
	if resolve == nil {
		return nil
	}
	return resolve(name)
}

func groupsNamed(names []string, known map[string]uint8) (groups te.Groups, err error) {
	for _, name := range names {
		bit, isName := known[strings.ToLower(name)]
		if number, err := strconv.ParseUint(name, 10, 5); err == nil {
			bit = uint8(number)
		} else if !isName {
			return 0, fmt.Errorf("%q is no group; use a bit from 0 to 31, or a name of [admin-groups]: %q", name, slices.Sorted(maps.Keys(known)))
		}
		groups |= 1 << bit
	}
	return groups, nil
}

// BaseConstraints returns the constraints that name no router or link.
func (q *Query) BaseConstraints(groups map[string]uint8) (c qosroute.Constraints, err error) {
	c.Bandwidth = te.Bandwidth(q.Bandwidth)
	if q.Priority != nil {
		c.Priority = te.Some(te.Priority(*q.Priority))
	}
	for set, names := range map[*te.Groups][]string{&c.IncludeAny: q.IncludeAny, &c.IncludeAll: q.IncludeAll, &c.ExcludeAny: q.ExcludeAny} {
		if *set, err = groupsNamed(names, groups); err != nil {
			return c, err
		}
	}
	for _, group := range q.ExcludeSRLGs {
		c.ExcludedRiskGroups = append(c.ExcludedRiskGroups, te.RiskGroup(group))
	}
	c.Bounds[qosroute.ByHops] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(q.MaxHops), Known: q.MaxHops > 0}
	c.Bounds[qosroute.ByTEMetric] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(q.MaxCost), Known: q.MaxCost > 0}
	c.Bounds[qosroute.ByDelay] = te.Optional[qosroute.Cost]{Value: qosroute.Cost(microseconds(q.MaxDelay)), Known: q.MaxDelay > 0}
	return c, nil
}

func microseconds(delay api.Seconds) float64 { return math.Round(float64(delay) * 1e6) }
