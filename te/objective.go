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
	MinimumCost      Objective = iota + 1 // MCP
	MinimumLoad                           // MLP: the most loaded link is loaded least
	MaximumBandwidth                      // MBP: the narrowest link has most left
)

// The objectives for sets of paths.
const (
	MinimumConsumption Objective = iota + 4 // MBC: the least bandwidth in use, over all links
	MinimumWorstLoad                        // MLL: the network's most loaded link is loaded least
	MinimumTotalCost                        // MCC
)

// IsKnown reports whether RFC 5541 defines the objective.
func (o Objective) IsKnown() bool { return o >= MinimumCost && o <= MinimumTotalCost }

// IsForSets tells the two kinds of known objective apart.
func (o Objective) IsForSets() bool { return o >= MinimumConsumption }

var objectiveNames = [...]string{"none", "mcp", "mlp", "mbp", "mbc", "mll", "mcc"}

func (o Objective) String() string {
	if int(o) >= len(objectiveNames) {
		return fmt.Sprintf("objective-%d", uint16(o))
	}
	return objectiveNames[o]
}

// ParseObjective reads the name of an objective.
func ParseObjective(name string) (Objective, error) {
	for o := MinimumCost; o.IsKnown(); o++ {
		if strings.EqualFold(name, o.String()) {
			return o, nil
		}
	}
	return 0, fmt.Errorf("%q is not an objective; use mcp (least cost), mlp (least load) or mbp (most bandwidth) "+
		"for a path, and mbc (least bandwidth), mll (least load) or mcc (least cost) for a set", name)
}
