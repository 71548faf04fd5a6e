package te

import (
	"fmt"
	"strings"
)

// Objective is an objective function: what makes one path better than another.
// Its values are the codes of RFC 5541 section 4, and zero is "none given".
type Objective uint16

// The objectives for single paths.
const (
	MinimumCost      Objective = iota + 1 // MCP, minimum cost path
	MinimumLoad                           // MLP, minimum load path: the least load on its most loaded link
	MaximumBandwidth                      // MBP, maximum residual bandwidth path: the widest bottleneck
)

// The objectives for sets of paths.
const (
	MinimumConsumption Objective = iota + 4 // MBC, minimise aggregate bandwidth consumption
	MinimumWorstLoad                        // MLL, minimise the load of the most loaded link
	MinimumTotalCost                        // MCC, minimise the cumulative cost of the paths
)

// IsKnown reports whether RFC 5541 defines the objective.
func (o Objective) IsKnown() bool { return o >= MinimumCost && o <= MinimumTotalCost }

// IsForSets reports whether a known objective is for a set of paths, and not for a single one.
func (o Objective) IsForSets() bool { return o >= MinimumConsumption }

var objectiveNames = [...]string{"none", "mcp", "mlp", "mbp", "mbc", "mll", "mcc"}

// String returns the RFC's abbreviation, in lower case.
func (o Objective) String() string {
	if int(o) >= len(objectiveNames) {
		return fmt.Sprintf("objective-%d", uint16(o))
	}
	return objectiveNames[o]
}

// ParseObjective reads the abbreviation of an objective, in any case.
func ParseObjective(name string) (Objective, error) {
	for o := MinimumCost; o.IsKnown(); o++ {
		if strings.EqualFold(name, o.String()) {
			return o, nil
		}
	}
	return 0, fmt.Errorf("%q is not an objective; "+
		"use mcp (least cost), mlp (least load) or mbp (most bandwidth) for a path, "+
		"and mbc (least bandwidth), mll (least load) or mcc (least cost) for a set", name)
}
