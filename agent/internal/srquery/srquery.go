// Package srquery parses the filter of "show sr", from the command line and from the control API.
package srquery

import (
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/api"
	"ospfte/te/sr"
)

// ParseArgument parses a prefix, an address or a label.
func ParseArgument(text string) (api.SRFilter, error) {
	if strings.ContainsAny(text, ".:/") {
		prefix, err := parsePrefix(text)
		return api.SRFilter{Prefix: prefix}, err
	}
	label, err := parseLabel(text)
	if err != nil {
		return api.SRFilter{}, fmt.Errorf("%w, or give an IPv4 address or prefix", err)
	}
	return api.SRFilter{Label: label}, nil
}

// ParseQuery parses the parameters of GET /v1/sr.
func ParseQuery(query url.Values) (api.SRFilter, error) {
	var filter api.SRFilter
	for _, name := range slices.Sorted(maps.Keys(query)) {
		var err error
		switch name {
		case "prefix":
			filter.Prefix, err = parsePrefix(query.Get(name))
		case "label":
			filter.Label, err = parseLabel(query.Get(name))
		default:
			err = fmt.Errorf("%q is not a parameter; use prefix or label", name)
		}
		if err != nil {
			return api.SRFilter{}, err
		}
	}
	return filter, nil
}

// parsePrefix takes an address as its host route.
func parsePrefix(text string) (netip.Prefix, error) {
	withLength := text
	if !strings.Contains(text, "/") {
		withLength += "/32"
	}
	prefix, err := netip.ParsePrefix(withLength)
	if err != nil || !prefix.Addr().Is4() {
		return netip.Prefix{}, fmt.Errorf("%q is not an IPv4 address or prefix; write it like 10.255.0.0/24", text)
	}
	return prefix.Masked(), nil
}

func parseLabel(text string) (uint32, error) {
	number, err := strconv.ParseUint(text, 10, 32)
	if err != nil || sr.Label(number) < sr.MinLabel || sr.Label(number) > sr.MaxLabel {
		return 0, fmt.Errorf("%q is not a label; use %d to %d", text, sr.MinLabel, sr.MaxLabel)
	}
	return uint32(number), nil
}
