package pathquery

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/tunnel"
	"ospfte/ospf/inet"
	"ospfte/te"
)

const (
	defaultClassType te.ClassType = 2 // "normal" in the default admission policy
	maxClassType     te.ClassType = 7

	maxExplicitHops = 64
)

var validTunnelName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// TunnelOptions are the settings of a tunnel: the keys of a [[tunnel]] section, the parameters of
// the API, and the command-line flags.
var TunnelOptions = slices.Concat(tunnelOnlyOptions, pathOptionsOfTunnel())

// tunnelOnlyOptions are the settings that a path request lacks. setTunnelOption parses them.
var tunnelOnlyOptions = []Option{
	{Name: "source", Usage: "take packets from this `PREFIX`; default: any"},
	{Name: "destination", Usage: "take packets to this `PREFIX`; default: the address of --to"},
	{Name: "dscp", Usage: "take only packets with this `DSCP`"},
	{Name: "class-type", Usage: "`N` from 0 to 7; default: 2, normal"},
	{Name: "route", Usage: "an explicit route: each hop's incoming `ADDR`, or its router ID"},
}

// pathOptionsOfTunnel returns the options of a path request that a tunnel has too.
func pathOptionsOfTunnel() []Option {
	notForTunnels := []string{"from", "algorithm", "spread", "fail", "priority", "current", "current-bandwidth"}

	var options []Option
	for _, option := range Options {
		if !slices.Contains(notForTunnels, option.Name) {
			options = append(options, option)
		}
	}
	return options
}

// ParseTunnel parses and checks a tunnel's settings. groups has the bit of each named administrative
// group. Its errors begin with the key at fault.
func ParseTunnel(name string, settings api.TunnelSettings, groups map[string]uint8) (tunnel.Tunnel, error) {
	t := tunnel.Tunnel{Name: name, Class: defaultClassType}
	if !validTunnelName.MatchString(name) {
		return t, fmt.Errorf("name: %q is not allowed; use up to 64 letters, digits, dots, dashes and underscores",
			name)
	}

	// Apply the tunnel's own settings, and collect those that describe its path.
	pathParameters := make(url.Values)
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		option, known := findOption(TunnelOptions, key)
		if !known {
			return t, fmt.Errorf("%q is not a setting of a tunnel", key)
		}
		if isPathOption := option.set != nil; isPathOption {
			pathParameters[key] = settings[key]
			continue
		}

		for _, text := range settings[key] {
			if err := setTunnelOption(&t, key, text); err != nil {
				return t, fmt.Errorf("%s: %w", key, err)
			}
		}
	}

	if err := setTunnelPath(&t, pathParameters, groups); err != nil {
		return t, err
	}
	if len(settings["destination"]) == 0 {
		t.Selector.Destination = inet.Host(t.Request.Destination)
	}
	return t, nil
}

// setTunnelPath sets the path request of a tunnel, whose explicit route, if any, is already set.
func setTunnelPath(t *tunnel.Tunnel, parameters url.Values, groups map[string]uint8) error {
	query, err := parseQuery(parameters)
	if err != nil {
		return err
	}
	isPlain := !query.IsConstrained() && !query.PCE // only a destination and a bandwidth
	if t.Route != nil && !isPlain {
		return errors.New("route: an explicit route takes no objective, constraint or PCE; remove one or the other")
	}

	request, err := query.SingleRequest(groups, nil)
	if err != nil {
		return err
	}
	request.CurrentBandwidth = 0 // the head end sets this when it reoptimises
	if isPlain {
		// A plain tunnel has no cost to minimise and no waypoints.
		request.Metrics = nil
		request.Include = nil
	}

	t.Request = request
	t.PCE = query.PCE
	return nil
}

// setTunnelOption parses one value of one of the tunnelOnlyOptions.
func setTunnelOption(t *tunnel.Tunnel, key, text string) error {
	var err error
	switch key {
	case "source":
		t.Selector.Source, err = inet.ParsePrefix(text)
	case "destination":
		t.Selector.Destination, err = inet.ParsePrefix(text)
	case "dscp":
		t.Selector.DSCP.Value, err = te.ParseDSCP(text)
		t.Selector.DSCP.Known = true
	case "class-type":
		t.Class, err = parseClassType(text)
	case "route":
		t.Route, err = appendExplicitHops(t.Route, text)
	}
	return err
}

func parseClassType(text string) (te.ClassType, error) {
	parse := numberParser[uint8](0)
	number, err := parse(text)
	if err != nil || te.ClassType(number) > maxClassType {
		return 0, errors.New("use 0 to 7")
	}
	return te.ClassType(number), nil
}

// appendExplicitHops adds addresses, separated by commas, to an explicit route.
func appendExplicitHops(route []te.Hop, text string) ([]te.Hop, error) {
	addresses, err := parseList(text, parseAddr)
	if err != nil {
		return nil, err
	}

	route = append(route, convert.Each(addresses, HopAt)...)
	if len(route) > maxExplicitHops {
		return nil, fmt.Errorf("has more than %d hops", maxExplicitHops)
	}
	return route, nil
}
