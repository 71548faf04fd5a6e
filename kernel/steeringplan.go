package kernel

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
)

// steeringPlan is what should be installed, and what cannot be.
type steeringPlan struct {
	rules    wantedRules
	marks    nftContents
	obstacle Obstacle
	lacking  map[tunnelRule]error
}

// planBuilder makes one steeringPlan.
type planBuilder struct {
	transitCheck
	steering *steering
	result   steeringPlan
	dscps    []Class // those that the rules select by
}

func (b *planBuilder) build() steeringPlan {
	var markObstacle Obstacle
	var forbidsMarks bool
	if b.steering.method == selectByMark {
		markObstacle, forbidsMarks = b.markConflict(b.steering.foreign)
	}

	for _, tunnel := range b.steering.tunnels {
		if forbidsMarks && tunnel.match.DSCP != Plain {
			b.result.lacking[tunnel] = errors.New(markObstacle.Reason)
		} else {
			b.addTunnel(tunnel)
		}
	}

	if len(b.options.Classes) > 0 {
		// With these, the class rules would do harm. With the others, they still serve the packets
		// that enter the network here.
		harmful := cmp.Or(b.strictReversePath(), b.throwRoute(&b.steering.tables))
		if harmful.isZero() && !forbidsMarks {
			b.addClasses()
		}
		b.result.obstacle = cmp.Or(
			b.survey.obstacle, harmful, markObstacle, b.divertingRule(&b.steering.tables),
			b.recursiveTunnel(), b.recursiveHandshake())
	}

	if b.steering.method == selectByMark {
		slices.Sort(b.dscps)
		b.result.marks = b.options.markChains(slices.Compact(b.dscps), b.steering.foreign, exemptPackets(b.host))
	}
	return b.result
}

func (b *planBuilder) addTunnel(tunnel tunnelRule) {
	at, err := b.siteForTunnel(tunnel)
	if err != nil {
		b.result.lacking[tunnel] = err
		return
	}
	b.protectOwnAddresses(tunnel, at)
	for _, selector := range b.selectors(tunnel.match.DSCP, tunnel.incoming) {
		selector.source = selectingPrefix(tunnel.match.Source)
		selector.destination = selectingPrefix(tunnel.match.Destination)
		b.add(at, lookupRule(selector, tunnel.table, suppressNothing))
	}
}

// protectOwnAddresses keeps packets for this router out of a tunnel in a VRF. Elsewhere the rule for
// the local table does that, but a VRF has its local routes in its own table, which comes after us.
func (b *planBuilder) protectOwnAddresses(tunnel tunnelRule, at site) {
	if b.options.VRF.Name == "" {
		return
	}
	for _, link := range b.host.links {
		for _, address := range link.addresses {
			isInVRF := link.master == b.options.VRF.Name || link.name == b.options.VRF.Name
			if !isInVRF || !tunnel.match.Destination.Contains(address.Local) {
				continue
			}
			for _, selector := range b.selectors(Plain, "") {
				selector.destination = netip.PrefixFrom(address.Local, ipv4Bits)
				guard := lookupRule(selector, b.options.Table, ipv4Bits-1)
				guard.priority = at.priority
				if !slices.Contains(b.result.rules[at.priority], guard) {
					b.add(at, guard)
				}
			}
		}
	}
}

func (b *planBuilder) addClasses() {
	for _, class := range b.options.Classes {
		for _, selector := range b.selectors(class, "") {
			for _, at := range b.survey.sites {
				b.add(at, b.options.classRules(b.routes.table(class), selector, at)...)
			}
		}
	}
}

// add appends rules to those of a site, which begin with the exemptions.
func (b *planBuilder) add(at site, rules ...policyRule) {
	if len(rules) == 0 {
		return
	}
	sequence := b.result.rules[at.priority]
	if len(sequence) == 0 && b.steering.hasClasses {
		rules = append(b.options.exemptionRules(b.host, at), rules...)
	}
	for _, rule := range rules {
		rule.priority = at.priority
		sequence = append(sequence, rule)
	}
	b.result.rules[at.priority] = sequence
}

// selectors returns the selectors that together choose our packets with a DSCP and an incoming link.
// Plain and the empty name stand for any.
func (b *planBuilder) selectors(dscp Class, incoming string) []ruleSelector {
	selector := ruleSelector{incoming: incoming}
	switch {
	case dscp == Plain:
	case b.steering.method == selectByDSCP:
		selector.dscp = dscp
	default:
		selector.mark = b.options.markOf(dscp)
		selector.mask = b.options.MarkMask
		b.dscps = append(b.dscps, dscp)
	}
	vrf := b.options.VRF.Name
	if vrf == "" {
		return []ruleSelector{selector}
	}

	// To a rule, a packet in a VRF has come in by the VRF's own device, or is to go out by it. But on
	// Linux 5.18 to 6.14 it has only come in by its link.
	forwarded := selector
	forwarded.incoming = vrf
	if incoming != "" {
		return []ruleSelector{forwarded, selector}
	}
	local := selector
	local.outgoing = vrf
	selectors := []ruleSelector{forwarded, local}
	for _, name := range b.linksOfVRF() {
		forwarded.incoming = name
		selectors = append(selectors, forwarded)
	}
	return selectors
}

// linksOfVRF returns the names of the links in our VRF, in order.
func (b *planBuilder) linksOfVRF() []string {
	var names []string
	for _, link := range b.host.links {
		if link.master == b.options.VRF.Name {
			names = append(names, link.name)
		}
	}
	slices.Sort(names)
	return names
}
