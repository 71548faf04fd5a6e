package config

import (
	"fmt"
	"strings"

	"ospfte/te"
)

// UnknownSpeed says how to derive the cost of a link that does not tell its speed. TE never uses it.
type UnknownSpeed struct {
	Assumed  te.Bandwidth // zero: the link has a fixed cost
	LikeFRR8 bool         // a link whose driver answers "unknown" counts as the fastest instead
}

// unknownSpeed accepts a bandwidth, or "frr-8" for what FRR did before its release 10.
func unknownSpeed(n *node) (UnknownSpeed, error) {
	if strings.EqualFold(n.trimmed(), "frr-8") {
		return UnknownSpeed{Assumed: 10 * te.Gbit, LikeFRR8: true}, nil
	}
	assumed, err := positiveBandwidth(n)
	if err != nil {
		return UnknownSpeed{}, fmt.Errorf(`%w, or "frr-8"`, err)
	}
	return UnknownSpeed{Assumed: assumed}, nil
}
