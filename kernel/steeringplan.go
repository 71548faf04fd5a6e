package kernel

import (
	"cmp"
	"errors"
	"maps"
	"net/netip"
	"slices"
)

// steeringPlan is what should be installed, and what cannot be.
type steeringPlan struct {
	rules   wantedRules
	marks   nftContents
	lacking map[tunnelRule]error

	// What the plan depends on, besides the kernel, the options and the tunnels.
	classes     map[Class]lengthSet // those that are steered
	readsRoutes bool                // the routes decide whether a tunnel is safe
}

// lengthSet says which prefix lengths a table has.
type lengthSet [prefixLengths]bool

// planBuilder makes one steeringPlan.
type planBuilder struct {
	transitCheck
	steering *steering
	result   steeringPlan
	dscps    map[Class]bool // those that the rules select by
}

// build returns the plan, and what stands in the way of the classes. Most updates of the routes
// change no rule, and then it returns the plan that is installed.
func (b *planBuilder) build() (*steeringPlan, Obstacle) {
	var markObstacle Obstacle
	var forbidsMarks bool
	if b.steering.method == selectByMark {
		markObstacle, forbidsMarks = b.markConflict(b.steering.foreign)
	}

	var obstacle Obstacle
	if len(b.options.Classes) > 0 {
		// With these, the class rules would do harm. With the others, they still serve the packets
		// that enter the network here.
		harmful := cmp.Or(b.strictReversePath(), b.throwRoute())
		if harmful.isZero() && !forbidsMarks {
			b.result.classes = b.classLengths()
		}
		obstacle = cmp.Or(
			b.survey.obstacle, harmful, markObstacle, b.divertingRule(), b.divertingRoute(),
			b.recursiveTunnel(), b.recursiveHandshake(), b.forwardingOff())
	}

	current := b.steering.current
	if current != nil && !current.readsRoutes && maps.Equal(current.classes, b.result.classes) {
		return current, obstacle
	}

	b.result.rules = make(wantedRules)
	b.result.lacking = make(map[tunnelRule]error)
	b.result.readsRoutes = b.tunnelsNeedRoutes()
	b.dscps = make(map[Class]bool)
	for _, tunnel := range b.steering.tunnels {
		if forbidsMarks && tunnel.match.DSCP != Plain {
			b.result.lacking[tunnel] = errors.New(markObstacle.Reason)
		} else {
			b.addTunnel(tunnel)
		}
	}
	b.addClasses()
	if b.steering.method == selectByMark {
		dscps := slices.Sorted(maps.Keys(b.dscps))
		b.result.marks = b.options.markChains(dscps, b.steering.foreign, exemptPackets(b.host))
	}
	return &b.result, obstacle
}

// classLengths returns the prefix lengths of each class that has routes.
func (b *planBuilder) classLengths() map[Class]lengthSet {
	classes := make(map[Class]lengthSet)
	for _, class := range b.options.Classes {
		var lengths lengthSet
		for length, count := range b.routes.table(class).routesByLength {
			lengths[length] = count > 0
		}
		if lengths != (lengthSet{}) {
			classes[class] = lengths
		}
	}
	return classes
}

func (b *planBuilder) addTunnel(tunnel tunnelRule) {
	at, err := b.siteForTunnel(tunnel)
	if err != nil {
		b.result.lacking[tunnel] = err
		return
	}
	b.protectOwnAddresses(tunnel, at)
	b.protectSubnets(tunnel, at)
	b.noteDSCP(tunnel.match.DSCP)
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
			if link.vrf != b.options.VRF.Name || !tunnel.match.Destination.Contains(address.Local) {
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

// protectSubnets keeps packets for a connected subnet out of a tunnel that begins here and has a wider
// destination. The tail would send them back, and they would enter it again.
func (b *planBuilder) protectSubnets(tunnel tunnelRule, at site) {
	if tunnel.incoming != "" || !b.steering.hasClasses {
		return
	}
	wide := tunnel.match.Destination
	for subnet := range b.host.subnetsOf(b.options.VRF.Name) {
		if subnet.Bits() <= wide.Bits() || (wide.Bits() > 0 && !covers(wide, subnet)) {
			continue
		}
		for _, selector := range b.selectors(tunnel.match.DSCP, "") {
			selector.source = selectingPrefix(tunnel.match.Source)
			selector.destination = subnet
			b.add(at, lookupRule(selector, b.options.Table, subnet.Bits()-1))
		}
	}
}

func (b *planBuilder) addClasses() {
	for _, class := range b.options.Classes {
		lengths, isSteered := b.result.classes[class]
		if !isSteered {
			continue
		}
		for _, selector := range b.selectors(class, "") {
			for _, at := range b.survey.sites {
				b.add(at, b.options.classRules(class, lengths, selector, at)...)
				b.noteDSCP(class)
			}
		}
	}
}

// noteDSCP records that a rule selects by a DSCP. No other packet may be marked: that has it routed
// again, which is safe only beside the rules of exemptionRules.
func (b *planBuilder) noteDSCP(dscp Class) {
	if dscp != Plain {
		b.dscps[dscp] = true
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
		if link.vrf == b.options.VRF.Name && link.name != link.vrf {
			names = append(names, link.name)
		}
	}
	slices.Sort(names)
	return names
}
