// Package pathquery parses and checks path requests and tunnel settings. It needs no TED.
package pathquery

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/qosroute"
	"ospfte/te"
)

// Option is a parameter of GET /v1/path, and a flag of the same name.
type Option struct {
	Name, Usage string
	Switch      bool // it needs no value
	set         func(*api.PathRequest, string) error
}

// Options are all the parameters.
var Options = []Option{
	single("to", "the destination: a router ID or any `ADDR`", parseAddr, func(r *api.PathRequest) *netip.Addr { return &r.To }),
	single("from", "start at the router with this `ADDR`", parseAddr, func(r *api.PathRequest) *netip.Addr { return &r.From }),
	single("bandwidth", "what every link must have available, as a `RATE` like 500Mbit", parseRate, func(r *api.PathRequest) *api.BitRate { return &r.Bandwidth }),
	single("objective", "`mcp` (least cost), mlp (least load) or mbp (most bandwidth); default: fewest hops", word,
		func(r *api.PathRequest) *string { return &r.Objective }),
	single("metric", "what cost means: `te`, igp, hops or delay", word, func(r *api.PathRequest) *string { return &r.Metric }),
	single("algorithm", "`table`, on-demand or quantised", word, func(r *api.PathRequest) *string { return &r.Algorithm }),
	toggle("spread", "choose among equal paths at random, by their bandwidth", func(r *api.PathRequest) *bool { return &r.Spread }),
	toggle("pce", "ask a PCE", func(r *api.PathRequest) *bool { return &r.PCE }),
	toggle("desired", "let the PCE apply another objective", func(r *api.PathRequest) *bool { return &r.Desired }),
	list("fail", "take a router or a link as down: an `ADDR`, or ID-ID", word, func(r *api.PathRequest) *[]string { return &r.Fail }),
	single("priority", "setup priority `N`, from 0 (highest) to 7", parsePriority, func(r *api.PathRequest) **uint8 { return &r.Priority }),
	list("include-any", "only links in one of these `GROUPS`", word, func(r *api.PathRequest) *[]string { return &r.IncludeAny }),
	list("include-all", "only links in all of these `GROUPS`", word, func(r *api.PathRequest) *[]string { return &r.IncludeAll }),
	list("exclude-any", "no link in any of these `GROUPS`", word, func(r *api.PathRequest) *[]string { return &r.ExcludeAny }),
	list("exclude-node", "avoid the router with this `ADDR`", parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.ExcludeNodes }),
	list("exclude-link", "avoid a link: the `ADDR` of an end, or ID-ID", word, func(r *api.PathRequest) *[]string { return &r.ExcludeLinks }),
	list("exclude-srlg", "avoid shared-risk group `N`", whole[uint32](0), func(r *api.PathRequest) *[]uint32 { return &r.ExcludeSRLGs }),
	list("via", "pass the router with this `ADDR`", parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.Via }),
	list("current", "the `ROUTE` of a reservation that the path replaces", parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.Current }),
	single("current-bandwidth", "its `RATE`, if that differs", parseRate, func(r *api.PathRequest) *api.BitRate { return &r.CurrentBandwidth }),
	single("max-hops", "at most `N` hops", whole[uint32](1), func(r *api.PathRequest) *uint32 { return &r.MaxHops }),
	single("max-cost", "a TE metric of at most `N`", whole[uint64](1), func(r *api.PathRequest) *uint64 { return &r.MaxCost }),
	single("max-delay", "at most this `DURATION`, like 20ms", parseDelay, func(r *api.PathRequest) *api.Seconds { return &r.MaxDelay }),
}

func single[T any](name, usage string, parse func(string) (T, error), field func(*api.PathRequest) *T) Option {
	return Option{Name: name, Usage: usage, set: func(r *api.PathRequest, text string) (err error) {
		*field(r), err = parse(text)
		return err
	}}
}

func toggle(name, usage string, field func(*api.PathRequest) *bool) Option {
	option := single(name, usage, strconv.ParseBool, field)
	option.Switch = true
	return option
}

// list takes a parameter several times, or values between commas.
func list[T any](name, usage string, parse func(string) (T, error), field func(*api.PathRequest) *[]T) Option {
	return Option{Name: name, Usage: usage, set: func(r *api.PathRequest, text string) error {
		values, err := parseList(text, parse)
		*field(r) = append(*field(r), values...)
		return err
	}}
}

func parseList[T any](text string, parse func(string) (T, error)) (values []T, err error) {
	for item := range strings.SplitSeq(text, ",") {
		value, err := parse(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func word(text string) (string, error) { return strings.ToLower(text), nil }

func parseAddr(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || !addr.Is4() {
		return addr, fmt.Errorf("%q is not an IPv4 address", text)
	}
	return addr, nil
}

func parseRate(text string) (api.BitRate, error) {
	rate, err := te.ParseBandwidth(text)
	return api.BitRate(rate), err
}

func whole[T uint8 | uint32 | uint64](least T) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := strconv.ParseUint(text, 10, 63)
		if err != nil || value != uint64(T(value)) || T(value) < least {
			return 0, fmt.Errorf("%q is not a whole number in range, from %d", text, least)
		}
		return T(value), nil
	}
}

func parsePriority(text string) (*uint8, error) {
	priority, err := whole[uint8](0)(text)
	return &priority, err
}

func parseDelay(text string) (api.Seconds, error) {
	seconds, err := strconv.ParseFloat(text, 64)
	if delay, unitErr := time.ParseDuration(text); err != nil {
		seconds, err = delay.Seconds(), unitErr
	}
	if err != nil || !(seconds > 0 && seconds < 1e6) {
		return 0, fmt.Errorf("%q is not a delay; write it like 20ms", text)
	}
	return api.Seconds(seconds), nil
}

// ParseRequest is the inverse of PathRequest.Query. Its errors begin with the
// name of the parameter at fault. A misspelt constraint is one, since leaving
// it out would give a path that breaks it.
func ParseRequest(parameters url.Values) (api.PathRequest, error) {
	query, err := parseQuery(parameters)
	return query.PathRequest, err
}

func parseQuery(parameters url.Values) (Query, error) {
	var request api.PathRequest
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		at := slices.IndexFunc(Options, func(o Option) bool { return o.Name == name })
		if at < 0 {
			return Query{}, fmt.Errorf("%q is not a parameter", name)
		}
		for _, text := range parameters[name] {
			if text == "" {
				continue
			}
			if err := Options[at].set(&request, text); err != nil {
				return Query{}, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return Check(request)
}

// The algorithms of RFC 2676 appendices A, B and C.
const (
	AlgorithmTable     = "table"
	AlgorithmOnDemand  = "on-demand"
	AlgorithmQuantised = "quantised"
)

// Query is a PathRequest that has been checked.
type Query struct {
	api.PathRequest
	Objective te.Objective
	Measure   qosroute.Measure
}

// Check finds what is wrong with a request whatever the network.
func Check(request api.PathRequest) (query Query, err error) {
	query.PathRequest = request
	if request.Objective != "" {
		if query.Objective, err = te.ParseObjective(request.Objective); err != nil {
			return query, fmt.Errorf("objective: %w", err)
		}
	}
	measure, known := map[string]qosroute.Measure{
		"": qosroute.ByTEMetric, "te": qosroute.ByTEMetric, "igp": qosroute.ByIGPMetric, "hops": qosroute.ByHops, "delay": qosroute.ByDelay,
	}[request.Metric]
	if query.Measure = measure; request.Metric != "" && query.Objective == 0 {
		query.Objective = te.MinimumCost
	}
	switch {
	case !request.To.IsValid():
		return query, errors.New("to is missing")
	case !request.To.Is4() || request.From.IsValid() && !request.From.Is4():
		return query, errors.New("to and from must be IPv4 addresses")
	case !known:
		return query, fmt.Errorf("metric: %q is none of te, igp, hops and delay", request.Metric)
	case request.Priority != nil && te.Priority(*request.Priority) > te.LowestPriority:
		return query, errors.New("priority: use 0 to 7")
	}
	return query, query.checkMethod()
}

func (q *Query) checkMethod() error {
	switch {
	case !slices.Contains([]string{"", AlgorithmTable, AlgorithmOnDemand, AlgorithmQuantised}, q.Algorithm):
		return fmt.Errorf("algorithm: %q is none of table, on-demand and quantised", q.Algorithm)
	case (q.Algorithm != "" || q.Spread) && (q.IsConstrained() || q.PCE):
		return errors.New("algorithm and spread go with a bandwidth alone, not with an objective, a constraint or a PCE")
	case q.PCE && len(q.Fail) > 0:
		return errors.New("fail: a PCE takes no failures; use exclude-node or exclude-link")
	case q.Objective.IsForSets():
		return fmt.Errorf(`objective: %v is for a set; use mcp, mlp or mbp, or see "ospfte paths"`, q.Objective)
	}
	return nil
}

// IsConstrained reports whether the query has an objective, or a constraint besides bandwidth.
func (q *Query) IsConstrained() bool { return q.Objective != 0 || len(q.Constraints.Query()) > 0 }
