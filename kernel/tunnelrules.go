package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
)

// TunnelPriorities is the most rule priorities that tunnels use, before Options.RulePriority.
const TunnelPriorities = 2 * matchRanks

// tunnelRule stands for the policy rules that send a tunnel's unlabelled packets to the table of
// its Exit.
type tunnelRule struct {
	match    Match
	incoming string // the name of the incoming link; empty at the head end
	table    Table
	outgoing LinkIndex // of the first next hop
}

// rank orders the rules. Those with an incoming link come first, so a packet that is already in a
// tunnel does not enter another. In each half, more specific matches come first.
func (r tunnelRule) rank() int {
	if r.incoming == "" {
		return matchRanks + r.match.rank()
	}
	return r.match.rank()
}

// mergeTunnelRules returns the wanted rules in their order. Of equal ranks, the current rules keep
// their order and come first, since a rule that is inserted makes all after it be added again.
func mergeTunnelRules(current []tunnelRule, wanted map[tunnelRule]bool) []tunnelRule {
	fresh := maps.Clone(wanted)
	var merged []tunnelRule
	for _, rule := range current {
		if wanted[rule] {
			merged = append(merged, rule)
			delete(fresh, rule)
		}
	}
	merged = slices.AppendSeq(merged, maps.Keys(fresh))
	slices.SortStableFunc(merged, func(a, b tunnelRule) int { return cmp.Compare(a.rank(), b.rank()) })
	return merged
}

// isTunnelTable reports whether a table is one that tunnels may use.
func (o *Options) isTunnelTable(table Table) bool {
	first, end := o.tunnelTables()
	return table >= first && table < end && table != o.Table && !table.isReserved()
}

// isTunnelRule reports whether a rule of protocol ospf is one of the tunnels' under o.
func (o *Options) isTunnelRule(rule policyRule) bool {
	// A class rule of another agent may look in the table of a VRF that lies among these.
	return o.isTunnelTable(rule.table) && rule.suppressLength == suppressNothing
}

// siteForTunnel returns where a tunnel's rule must stand, or why it can stand nowhere.
//
// That is the first site, or its anchor would take some of the packets. But if the anchor passes
// packets without a specific route on to other owners' rules, the tunnel must have none of those.
func (c transitCheck) siteForTunnel(tunnel tunnelRule) (site, error) {
	if !c.survey.obstacle.isZero() {
		return site{}, errors.New(c.survey.obstacle.Reason)
	}
	first := c.survey.sites[0]
	if first.passesSomeOn() && !c.hasCoveringRoute(tunnel, first.shortest) {
		return site{}, fmt.Errorf("no OSPF route covers %v, so its packets belong to the policy rules after %d",
			tunnel.match.Destination, first.anchor)
	}

	if name, drops := c.dropsReplies(tunnel); drops {
		return site{}, fmt.Errorf("rp_filter is strict on %s, and with the tunnel would drop the packets from %v; "+
			"set it to 2", name, tunnel.match.Destination)
	}

	// At the head end, what another owner's rule takes just stays out of the tunnel. In transit, it
	// could go back to the head end.
	if tunnel.incoming == "" {
		return first, nil
	}
	if c.dropsOnArrival(tunnel) {
		return site{}, fmt.Errorf("rp_filter is strict on %s, and would drop the tunnel's packets; set it to 2",
			tunnel.incoming)
	}
	for _, rule := range c.survey.earlier {
		if rule.priority > first.priority || !selectsSomeOf(rule, tunnel) {
			continue
		}
		if effect := c.diversion(rule); effect != "" {
			return site{}, fmt.Errorf("policy rule %d sends the tunnel's packets to %s", rule.priority, effect)
		}
		if dropsAllOf(rule, tunnel) {
			return site{}, fmt.Errorf("policy rule %d drops the tunnel's packets", rule.priority)
		}
	}
	return first, nil
}

// tunnelsNeedRoutes reports whether the outcome of siteForTunnel can depend on anyone's routes.
func (b *planBuilder) tunnelsNeedRoutes() bool {
	if len(b.steering.tunnels) == 0 {
		return false
	}
	return len(b.host.strictLinks) > 0 || slices.ContainsFunc(b.survey.sites, site.passesSomeOn) ||
		(b.steering.hasTransitTunnel() && slices.ContainsFunc(b.survey.earlier, b.options.looksInOtherTable))
}

// hasCoveringRoute reports whether a plain route of ours, of at least the given length, covers a
// tunnel's destination.
func (c transitCheck) hasCoveringRoute(tunnel tunnelRule, shortest int) bool {
	id, exists := c.routes.coveringRoute(tunnel.match.Destination)
	return exists && int(c.routes.routes[id].prefix.bits) >= shortest
}

// dropsReplies finds a link with rp_filter = 1 by which packets from a tunnel's destination come in,
// other than the tunnel's own. The check of their way back would go through the tunnel's rule, and fail.
func (c transitCheck) dropsReplies(tunnel tunnelRule) (link string, drops bool) {
	for _, hop := range c.waysBackTo(tunnel.match.Destination) {
		if name, isStrict := c.host.strictLinks[hop.Link]; isStrict && hop.Link != tunnel.outgoing {
			return name, true
		}
	}
	return "", false
}

// dropsOnArrival reports whether a tunnel comes in by a link with rp_filter = 1 that is not the way
// back to its source.
func (c transitCheck) dropsOnArrival(tunnel tunnelRule) bool {
	hops := c.waysBackTo(tunnel.match.Source)
	for link, name := range c.host.strictLinks {
		if name == tunnel.incoming {
			return len(hops) > 0 && !slices.ContainsFunc(hops, func(hop NextHop) bool { return hop.Link == link })
		}
	}
	return false
}

// waysBackTo returns the next hops of our plain route that covers a source, if any link checks them.
func (c transitCheck) waysBackTo(source netip.Prefix) []NextHop {
	if len(c.host.strictLinks) == 0 {
		return nil
	}
	id, exists := c.routes.coveringRoute(source)
	if !exists {
		return nil
	}
	return c.routes.primaryHops(c.routes.table(Plain), id)
}

// dropsAllOf reports whether a rule that selects some packets of a tunnel selects all, and drops them.
func dropsAllOf(rule policyRule, tunnel tunnelRule) bool {
	drops := rule.action != actionLookup && rule.action != actionGoto && rule.action != actionNop
	byAddresses := ruleSelector{source: rule.source, destination: rule.destination, incoming: rule.incoming}
	has := func(selected, matched netip.Prefix) bool { return !selected.IsValid() || covers(selected, matched) }
	return drops && rule.ruleSelector == byAddresses &&
		has(rule.source, tunnel.match.Source) && has(rule.destination, tunnel.match.Destination)
}

// selectsSomeOf reports whether a rule selects packets of a tunnel in transit. A rule for a mark is
// taken to be for other packets, as that of a VPN is.
func selectsSomeOf(rule policyRule, tunnel tunnelRule) bool {
	if rule.inverted {
		return true
	}
	if rule.outgoing != "" || rule.excludesRoot || rule.mark != 0 {
		return false
	}
	overlaps := func(selected, matched netip.Prefix) bool { return !selected.IsValid() || selected.Overlaps(matched) }
	return unstatedOrEqual(rule.incoming, tunnel.incoming) &&
		overlaps(rule.source, tunnel.match.Source) && overlaps(rule.destination, tunnel.match.Destination)
}
