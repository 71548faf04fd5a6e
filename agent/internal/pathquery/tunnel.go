package pathquery

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"regexp"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/tunnel"
	"ospfte/ospf/inet"
	"ospfte/te"
)

// TunnelOptions are the keys of a [[tunnel]] section, the parameters of the API, and flags.
var TunnelOptions = append([]Option{
	{Name: "source", Usage: "take packets from this `PREFIX`; default: any"},
	{Name: "destination", Usage: "take packets to this `PREFIX`; default: the address of --to"},
	{Name: "dscp", Usage: "take only packets with this `DSCP`"},
	{Name: "class-type", Usage: "`N` from 0 to 7; default: 2, normal"},
	{Name: "route", Usage: "an explicit route: each hop's incoming `ADDR`, or its router ID"},
}, slices.DeleteFunc(slices.Clone(Options), func(o Option) bool {
	return slices.Contains([]string{"from", "algorithm", "spread", "fail", "priority", "current", "current-bandwidth"}, o.Name)
})...)

var tunnelName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// ParseTunnel checks a tunnel's settings. Its errors begin with the key at fault.
func ParseTunnel(name string, settings api.TunnelSettings, groups map[string]uint8) (tunnel.Tunnel, error) {
	t, forPath := tunnel.Tunnel{Name: name, Class: 2}, make(url.Values)
	if !tunnelName.MatchString(name) {
		return t, fmt.Errorf("name: %q is not allowed; use up to 64 letters, digits, dots, dashes and underscores", name)
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		at := slices.IndexFunc(TunnelOptions, func(o Option) bool { return o.Name == key })
		if at < 0 {
			return t, fmt.Errorf("%q is not a setting of a tunnel", key)
		} else if TunnelOptions[at].set != nil {
			forPath[key] = settings[key]
			continue
		}
		for _, text := range settings[key] {
			if err := setTunnel(&t, key, text); err != nil {
				return t, fmt.Errorf("%s: %w", key, err)
			}
		}
	}
	query, err := parseQuery(forPath)
	if err != nil {
		return t, err
	}
	if t.Route != nil && (query.IsConstrained() || query.PCE) {
		return t, errors.New("route: an explicit route takes no objective, constraint or PCE; remove one or the other")
	}
	request, err := query.SingleRequest(groups, nil)
	t.Request, t.PCE = request, query.PCE
	if t.Request.CurrentBandwidth = 0; !query.IsConstrained() && !query.PCE {
		t.Request.Metrics, t.Request.Include = nil, nil
	}
	if len(settings["destination"]) == 0 {
		t.Selector.Destination = inet.Host(t.Request.Destination)
	}
	return t, err
}

func setTunnel(t *tunnel.Tunnel, key, text string) (err error) {
	switch key {
	case "source":
		t.Selector.Source, err = inet.ParsePrefix(text)
	case "destination":
		t.Selector.Destination, err = inet.ParsePrefix(text)
	case "dscp":
		t.Selector.DSCP.Value, err = te.ParseDSCP(text)
		t.Selector.DSCP.Known = true
	case "class-type":
		class, parseErr := whole[uint8](0)(text)
		if t.Class = te.ClassType(class); parseErr != nil || class > 7 {
			err = errors.New("use 0 to 7")
		}
	case "route":
		var addresses []netip.Addr
		addresses, err = parseList(text, parseAddr)
		if t.Route = append(t.Route, convert.Each(addresses, HopAt)...); len(t.Route) > 64 {
			err = errors.New("has more than 64 hops")
		}
	}
	return err
}
