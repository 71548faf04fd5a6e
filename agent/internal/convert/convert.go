// Package convert has the small conversions that the control API and several other packages need.
package convert

import (
	"net/netip"

	"ospfte/ospf/inet"
)

// Dotted writes a router or area ID as an address.
func Dotted[T ~uint32](value T) netip.Addr { return inet.Addr(value).Std() }

// Optional leaves 0.0.0.0 out of an answer.
func Optional(addr inet.Addr) netip.Addr {
	if addr == 0 {
		return netip.Addr{}
	}
	return addr.Std()
}

// Each converts a list. The result is never nil, so that an empty list is [] in JSON.
func Each[From, To any](list []From, convert func(From) To) []To {
	result := make([]To, len(list))
	for i, item := range list {
		result[i] = convert(item)
	}
	return result
}

// FalseFirst compares two flags, as cmp.Compare does numbers.
func FalseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	default:
		return 1
	}
}
