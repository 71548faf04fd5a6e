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

var objectiveNames = [...]string{"none", "mcp", "mlp", "mbp", "mbc", "mll", "mcc"}

func (o Objective) String() string {
	if int(o) >= len(objectiveNames) {
		return fmt.Sprintf("objective-%d", uint16(o))
	}
	return objectiveNames[o]
}

// ParseObjective reads the name of an objective for single paths.
func ParseObjective(name string) (Objective, error) {
	for o := MinimumCost; o <= MaximumBandwidth; o++ {
		if strings.EqualFold(name, o.String()) {
			return o, nil
		}
	}
	return 0, fmt.Errorf("%q is not an objective; use mcp (least cost), mlp (least load) or mbp (most bandwidth)", name)
}
