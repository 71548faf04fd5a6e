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
	Fail      []string // routers and links to take as down
	Constraints
}

// Constraints are what a path must keep to. A link is named by the address of
// either end, or all links between two routers as "ID-ID".
type Constraints struct {
	Priority                           *uint8   // setup priority, 0 to 7
	IncludeAny, IncludeAll, ExcludeAny []string // administrative groups, by name or bit
	ExcludeNodes                       []netip.Addr
	ExcludeLinks                       []string
	ExcludeSRLGs                       []uint32
	MaxHops                            uint32
	MaxCost                            uint64 // by TE metric
	MaxDelay                           Seconds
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
	put(query, "max-hops", c.MaxHops)
	put(query, "max-cost", c.MaxCost)
	put(query, "max-delay", c.MaxDelay)
	return query
}

func put[T comparable](query url.Values, name string, value T) {
	if value != *new(T) {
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
	ComputedBy string       `json:"computed_by"` // "qos-table", "on-demand", "quantised", "local", or the PCE's address
	Verified   bool         `json:"verified"`    // our TED has every link of it
}
