package pathquery

import (
	"net/netip"
	"slices"
	"strconv"

	"ospfte/agent/api"
)

// Option is a query parameter of GET /v1/path, and the command-line flag of the same name.
type Option struct {
	Name   string
	Usage  string // the flag's help; a word in back quotes is shown as the name of its value
	Switch bool   // the flag needs no value

	// set parses one value into a request. It is nil for the options that only a tunnel has.
	set func(*api.PathRequest, string) error
}

// Options are all the parameters of a path request. Each has a name, a help text, a parser, and
// the field of the request that it sets.
var Options = []Option{
	scalarOption("to", "the destination: a router ID or any `ADDR`",
		parseAddr, func(r *api.PathRequest) *netip.Addr { return &r.To }),
	scalarOption("from", "start at the router with this `ADDR`",
		parseAddr, func(r *api.PathRequest) *netip.Addr { return &r.From }),
	scalarOption("bandwidth", "what every link must have available, as a `RATE` like 500Mbit",
		parseRate, func(r *api.PathRequest) *api.BitRate { return &r.Bandwidth }),
	scalarOption("objective", "`mcp` (least cost), mlp (least load) or mbp (most bandwidth); default: fewest hops",
		parseKeyword, func(r *api.PathRequest) *string { return &r.Objective }),
	scalarOption("metric", "what cost means: `te`, igp, hops or delay",
		parseKeyword, func(r *api.PathRequest) *string { return &r.Metric }),
	scalarOption("algorithm", "`table`, on-demand or quantised",
		parseKeyword, func(r *api.PathRequest) *string { return &r.Algorithm }),
	switchOption("spread", "choose among equal paths at random, by their bandwidth",
		func(r *api.PathRequest) *bool { return &r.Spread }),
	switchOption("pce", "ask a PCE",
		func(r *api.PathRequest) *bool { return &r.PCE }),
	switchOption("desired", "let the PCE apply another objective",
		func(r *api.PathRequest) *bool { return &r.Desired }),
	listOption("fail", "take a router or a link as down: an `ADDR`, or ID-ID",
		parseKeyword, func(r *api.PathRequest) *[]string { return &r.Fail }),
	scalarOption("priority", "setup priority `N`, from 0 (highest) to 7",
		parsePriority, func(r *api.PathRequest) **uint8 { return &r.Priority }),
	listOption("include-any", "only links in one of these `GROUPS`",
		parseKeyword, func(r *api.PathRequest) *[]string { return &r.IncludeAny }),
	listOption("include-all", "only links in all of these `GROUPS`",
		parseKeyword, func(r *api.PathRequest) *[]string { return &r.IncludeAll }),
	listOption("exclude-any", "no link in any of these `GROUPS`",
		parseKeyword, func(r *api.PathRequest) *[]string { return &r.ExcludeAny }),
	listOption("exclude-node", "avoid the router with this `ADDR`",
		parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.ExcludeNodes }),
	listOption("exclude-link", "avoid a link: the `ADDR` of an end, or ID-ID",
		parseKeyword, func(r *api.PathRequest) *[]string { return &r.ExcludeLinks }),
	listOption("exclude-srlg", "avoid shared-risk group `N`",
		numberParser[uint32](0), func(r *api.PathRequest) *[]uint32 { return &r.ExcludeSRLGs }),
	listOption("via", "pass the router with this `ADDR`",
		parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.Via }),
	listOption("current", "the `ROUTE` of a reservation that the path replaces",
		parseAddr, func(r *api.PathRequest) *[]netip.Addr { return &r.Current }),
	scalarOption("current-bandwidth", "its `RATE`, if that differs",
		parseRate, func(r *api.PathRequest) *api.BitRate { return &r.CurrentBandwidth }),
	scalarOption("max-hops", "at most `N` hops",
		numberParser[uint32](1), func(r *api.PathRequest) *uint32 { return &r.MaxHops }),
	scalarOption("max-cost", "a TE metric of at most `N`",
		numberParser[uint64](1), func(r *api.PathRequest) *uint64 { return &r.MaxCost }),
	scalarOption("max-delay", "at most this `DURATION`, like 20ms",
		parseDelay, func(r *api.PathRequest) *api.Seconds { return &r.MaxDelay }),
}

// findOption returns the option that has a name.
func findOption(options []Option, name string) (Option, bool) {
	i := slices.IndexFunc(options, func(option Option) bool { return option.Name == name })
	if i < 0 {
		return Option{}, false
	}
	return options[i], true
}

// scalarOption returns an option that has one value. If it is given several times, the last counts.
func scalarOption[T any](name, usage string, parse parser[T], field func(*api.PathRequest) *T) Option {
	set := func(request *api.PathRequest, text string) error {
		value, err := parse(text)
		if err != nil {
			return err
		}
		*field(request) = value
		return nil
	}
	return Option{Name: name, Usage: usage, set: set}
}

// switchOption returns a boolean option.
func switchOption(name, usage string, field func(*api.PathRequest) *bool) Option {
	option := scalarOption(name, usage, strconv.ParseBool, field)
	option.Switch = true
	return option
}

// listOption returns an option that may be given several times, or with values separated by commas.
func listOption[T any](name, usage string, parse parser[T], field func(*api.PathRequest) *[]T) Option {
	set := func(request *api.PathRequest, text string) error {
		values, err := parseList(text, parse)
		if err != nil {
			return err
		}
		list := field(request)
		*list = append(*list, values...)
		return nil
	}
	return Option{Name: name, Usage: usage, set: set}
}
