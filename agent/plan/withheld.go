package plan

import (
	"slices"

	"ospfte/ospf/inet"
)

// Withheld is the reason why an OSPF route is not installed in the kernel. The zero value means
// that the route is installed.
type Withheld string

const (
	// Connected means that the kernel has a connected route to the prefix.
	Connected Withheld = "connected"
	// Redistributed means that we redistribute the prefix ourselves. Two ASBRs that both
	// redistribute it must not route it to each other.
	Redistributed Withheld = "redistributed"
	// Filtered means that Config.Import denies the prefix.
	Filtered Withheld = "filtered"
	// Discarded means that the prefix is one of our address ranges, and has a discard route
	// instead (RFC 2328 section 11.1).
	Discarded Withheld = "discarded"

	notWithheld Withheld = ""
)

// Withholdings returns the prefixes whose routes are not installed, each with its reason.
func (p *Planner) Withholdings() map[inet.Prefix]Withheld {
	reasons := make(map[inet.Prefix]Withheld)
	for prefix := range p.calculator.Prefixes() {
		if reason := p.whyWithheld(prefix); reason != notWithheld {
			reasons[prefix] = reason
		}
	}
	return reasons
}

func (p *Planner) whyWithheld(prefix inet.Prefix) Withheld {
	_, connected := p.connected[prefix]
	switch {
	case connected:
		return Connected
	case p.calculator.Redistributes(prefix):
		return Redistributed
	case slices.Contains(p.discards, prefix):
		return Discarded
	case !p.config.Import.Permits(prefix):
		return Filtered
	default:
		return notWithheld
	}
}
