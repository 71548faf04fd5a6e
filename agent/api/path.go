package api

import (
	"fmt"
	"net/netip"
	"net/url"
)

// PathRequest is the query of GET /v1/path. Only To is required.
type PathRequest struct {
	To        netip.Addr
	From      netip.Addr // the agent's own router unless given
	Bandwidth BitRate
	Objective string // "mcp", "mlp" or "mbp"; none is fewest hops, then widest
	Metric    string // what cost means: "te", "igp", "hops" or "delay"
	Algorithm string // "table", "on-demand" or "quantised"; they take no Constraints
	Spread    bool   // choose among equal paths at random, by their bandwidth
	PCE       bool
	Desired   bool     // the PCE may apply another objective
	Fail      []string // routers and links to take as down
	Constraints
}

// Constraints are what a path must keep to. A link is named by the address of
// either end, or all links between two routers as "ID-ID".
type Constraints struct {
	Priority     *uint8       `json:"priority,omitempty"`    // setup priority, 0 to 7
	IncludeAny   []string     `json:"include_any,omitempty"` // administrative groups, by name or bit
	IncludeAll   []string     `json:"include_all,omitempty"`
	ExcludeAny   []string     `json:"exclude_any,omitempty"`
	ExcludeNodes []netip.Addr `json:"exclude_nodes,omitempty"`
	ExcludeLinks []string     `json:"exclude_links,omitempty"`
	ExcludeSRLGs []uint32     `json:"exclude_srlgs,omitempty"`
	Via          []netip.Addr `json:"via,omitempty"` // routers to pass, in order
	MaxHops      uint32       `json:"max_hops,omitempty"`
	MaxCost      uint64       `json:"max_cost,omitempty"` // by TE metric
	MaxDelay     Seconds      `json:"max_delay_s,omitempty"`

	// Current is the route of a reservation that the path is to replace. Its
	// bandwidth, the new one unless given, counts as available.
	Current          []netip.Addr `json:"current,omitempty"`
	CurrentBandwidth BitRate      `json:"current_bandwidth_bps,omitempty"`
}

// Query returns the request as the parameters of GET /v1/path.
func (r PathRequest) Query() url.Values {
	query := r.Constraints.Query()
	put(query, "to", r.To)
	put(query, "from", r.From)
	put(query, "bandwidth", r.Bandwidth)
	put(query, "objective", r.Objective)
	put(query, "metric", r.Metric)
	put(query, "algorithm", r.Algorithm)
	put(query, "spread", r.Spread)
	put(query, "pce", r.PCE)
	put(query, "desired", r.Desired)
	putAll(query, "fail", r.Fail...)
	return query
}

// Query returns a parameter for each constraint that is set.
func (c Constraints) Query() url.Values {
	query := make(url.Values)
	if c.Priority != nil {
		putAll(query, "priority", *c.Priority)
	}
	putAll(query, "include-any", c.IncludeAny...)
	putAll(query, "include-all", c.IncludeAll...)
	putAll(query, "exclude-any", c.ExcludeAny...)
	putAll(query, "exclude-node", c.ExcludeNodes...)
	putAll(query, "exclude-link", c.ExcludeLinks...)
	putAll(query, "exclude-srlg", c.ExcludeSRLGs...)
	putAll(query, "via", c.Via...)
	putAll(query, "current", c.Current...)
	put(query, "current-bandwidth", c.CurrentBandwidth)
	put(query, "max-hops", c.MaxHops)
	put(query, "max-cost", c.MaxCost)
	put(query, "max-delay", c.MaxDelay)
	return query
}

// put leaves a zero value out.
func put[T comparable](query url.Values, name string, value T) {
	var zero T
	if value != zero {
		putAll(query, name, value)
	}
}

func putAll[T any](query url.Values, name string, values ...T) {
	for _, value := range values {
		query.Add(name, fmt.Sprint(value))
	}
}

// Path is the answer to GET /v1/path.
type Path struct {
	Hops       int          `json:"hops"`
	Bottleneck BitRate      `json:"bottleneck_bps"` // 0 on a path of no hops, or if unverified
	Route      []netip.Addr `json:"route"`          // each hop's incoming address
	Cost       uint64       `json:"cost"`           // by TE metric
	IGPCost    uint64       `json:"igp_cost"`
	Delay      Seconds      `json:"delay_s"` // of the links that advertise one
	Load       float64      `json:"load"`    // of the most loaded link, 0 to 1
	Objective  string       `json:"objective,omitempty"`
	// ComputedBy is "qos-table", "on-demand", "quantised", "local", or the PCE's address.
	ComputedBy string `json:"computed_by"`
	Verified   bool   `json:"verified"`           // our TED has every link of it
	Fallback   string `json:"fallback,omitempty"` // why it was computed locally, though a PCE was asked

	// SegmentList pins the path, if it starts here and segment routing is on. If none can, Unpinned says why.
	SegmentList *SegmentList `json:"segment_list,omitempty"`
	Unpinned    string       `json:"unpinned,omitempty"`
}

// SetRequest is the body of POST /v1/paths.
type SetRequest struct {
	Demands   []Demand `json:"demands"`
	Objective string   `json:"objective,omitempty"` // "mbc", "mll" or "mcc"
	Metric    string   `json:"metric,omitempty"`    // "te" or "igp"
	// Diverse is what the paths of a group must not share: "link", "node" or
	// "srlg". If no demand has a group, all are one.
	Diverse []string `json:"diverse,omitempty"`
	Fail    []string `json:"fail,omitempty"`
	PCE     bool     `json:"pce,omitempty"`
	Desired bool     `json:"desired,omitempty"`

	// Bounds on the totals of the PathSet.
	MaxConsumption BitRate `json:"max_consumption_bps,omitempty"`
	MaxLoad        float64 `json:"max_load,omitempty"`
	MaxCost        uint64  `json:"max_cost,omitempty"`
	MaxIGPCost     uint64  `json:"max_igp_cost,omitempty"`
}

// Demand is one path of a set.
type Demand struct {
	From      netip.Addr `json:"from,omitzero"`
	To        netip.Addr `json:"to"`
	Bandwidth BitRate    `json:"bandwidth_bps"`
	Group     string     `json:"group,omitempty"`
	Constraints
}

// PathSet is the answer to POST /v1/paths. Its totals are zero unless it is verified.
type PathSet struct {
	Paths       []Path  `json:"paths"`           // in the order of the demands
	Consumption BitRate `json:"consumption_bps"` // over all links, with what was in use before
	Load        float64 `json:"load"`            // of the network's most loaded link
	Cost        uint64  `json:"cost"`
	IGPCost     uint64  `json:"igp_cost"`
	Objective   string  `json:"objective,omitempty"`
	ComputedBy  string  `json:"computed_by"`
	Verified    bool    `json:"verified"`
	Fallback    string  `json:"fallback,omitempty"`
}
