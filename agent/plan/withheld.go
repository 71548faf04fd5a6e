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
	// Redistributed means that we redistribute, and use, a route to the prefix. Two ASBRs that both
	// redistribute it must not route it to each other.
	Redistributed Withheld = "redistributed"
	// Filtered means that Config.Import or Config.ImportPolicy denies the prefix.
	Filtered Withheld = "filtered"
	// Discarded means that the prefix is one of our address ranges or summaries, and has a discard
	// route instead (RFC 2328 section 11.1).
	Discarded Withheld = "discarded"

	notWithheld Withheld = ""
)

// Withholdings returns the prefixes whose routes are not installed, each with its reason.
func (p *Planner) Withholdings() map[inet.Prefix]Withheld {
	reasons := make(map[inet.Prefix]Withheld)
	for prefix := range p.calculator.Prefixes() {
		if reason := p.whyWithheld(prefix, p.decideImport(prefix)); reason != notWithheld {
			reasons[prefix] = reason
		}
	}
	return reasons
}

func (p *Planner) whyWithheld(prefix inet.Prefix, decision importDecision) Withheld {
	_, connected := p.connected[prefix]
	switch {
	case connected:
		return Connected
	case p.usesForeignRoute(prefix):
		return Redistributed
	case p.isDiscardingRange(prefix), p.isDiscardingSummary(prefix):
		return Discarded
	case decision.denied:
		return Filtered
	default:
		return notWithheld
	}
}

func (p *Planner) isDiscardingRange(prefix inet.Prefix) bool {
	_, found := slices.BinarySearchFunc(p.discards, prefix, inet.Prefix.Compare)
	return found
}
