package plan

import (
	"cmp"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
)

// Withheld is the reason why an OSPF route is not installed in the kernel. The zero value means
// that the route is installed.
type Withheld string

const (
	// Connected means that the kernel has a connected route to the prefix, that the prefix is an address
	// of ours, or that OSPF's own path leads straight onto one of our links.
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
		reason := p.whyWithheld(prefix, p.decideImport(prefix))
		if reason == notWithheld && p.isAttachedWithoutRoute(prefix) {
			reason = Connected
		}
		if reason != notWithheld {
			reasons[prefix] = reason
		}
	}
	return reasons
}

func (p *Planner) whyWithheld(prefix inet.Prefix, decision importDecision) Withheld {
	_, connected := p.connected[prefix]
	_, unrouted := p.unrouted[prefix]
	switch {
	case connected && !unrouted:
		return Connected
	case p.usesForeignRoute(prefix) && !p.competesByDistance(prefix, decision):
		return Redistributed
	case p.isDiscardingRange(prefix), p.isDiscardingSummary(prefix):
		return Discarded
	case decision.denied:
		return Filtered
	default:
		return notWithheld
	}
}

// SetUnrouted names those of Config.Connected to which the kernel has no route in our table, as with
// "noprefixroute". Their OSPF routes are not withheld.
func (p *Planner) SetUnrouted(prefixes []inet.Prefix) {
	old := p.unrouted
	p.unrouted = make(map[inet.Prefix]struct{}, len(prefixes))
	for _, prefix := range prefixes {
		p.unrouted[prefix] = struct{}{}
		if _, was := old[prefix]; !was {
			p.unsent.prefixes = append(p.unsent.prefixes, prefix)
		}
	}
	for prefix := range old {
		if _, is := p.unrouted[prefix]; !is {
			p.unsent.prefixes = append(p.unsent.prefixes, prefix)
		}
	}
}

// isAttachedWithoutRoute reports whether OSPF reaches an unrouted subnet without a gateway. We install no such route.
func (p *Planner) isAttachedWithoutRoute(prefix inet.Prefix) bool {
	if _, unrouted := p.unrouted[prefix]; !unrouted {
		return false
	}
	hops := p.calculator.RouteTo(prefix).NextHops
	return len(hops) > 0 && len(p.kernelNextHops(hops)) == 0
}

// InstalledMetric returns the kernel metric of our route to a prefix, and whether we install one.
func (p *Planner) InstalledMetric(prefix inet.Prefix) (kernel.Metric, bool) {
	decision := p.decideImport(prefix)
	hasGateway := len(p.kernelNextHops(p.calculator.RouteTo(prefix).NextHops)) > 0
	return cmp.Or(decision.metric, p.config.KernelMetric), hasGateway && p.whyWithheld(prefix, decision) == notWithheld
}

func (p *Planner) isDiscardingRange(prefix inet.Prefix) bool {
	_, found := slices.BinarySearchFunc(p.discards, prefix, inet.Prefix.Compare)
	return found
}
