package kernel

import "net/netip"

// RulePriorities is the most rule priorities that the QoS classes use, from Options.RulePriority.
const RulePriorities = 2 * prefixLengths

// classRules returns the rules that steer a class to its table, for the prefix lengths of one site.
// The selector chooses the class's packets.
//
// One rule would let a short prefix in the class's table hide a longer one in the plain table. So
// there are two steps for each prefix length L in its table, from the longest to the shortest:
//
//  1. Look in the plain table, and accept only a prefix longer than L.
//  2. Look in the class's table, and accept only a prefix of length L or longer.
//
// The longest match thus wins across the tables, whoever owns the route. A packet that matches no
// step goes on to the site's anchor.
func (o *Options) classRules(class Class, lengths lengthSet, selector ruleSelector, at site) []policyRule {
	var rules []policyRule
	for length := at.longest; length >= at.shortest; length-- {
		if !lengths[length] {
			continue
		}
		for _, part := range stepSelectors(selector, length) {
			// No prefix is longer than 32, but step 1 is needed there too: the kernel never suppresses
			// a blackhole route, so this step is where one takes effect.
			longerPlain := lookupRule(part, o.Table, length)
			// For the default route, length-1 is suppressNothing.
			classRoute := lookupRule(part, o.tableOf(class), length-1)
			rules = append(rules, longerPlain, classRoute)
		}
	}
	return rules
}

// stepSelectors returns the selectors of the steps for a prefix length.
//
// The default route has its steps once for each half of the address space. Without a destination, a
// request to delete step 2 would hit that of any other length, since it states no suppression. And
// "wg-quick down" would take step 1 for its own rule, where iproute2 does not show the DSCP.
func stepSelectors(selector ruleSelector, length int) []ruleSelector {
	if length > 0 {
		return []ruleSelector{selector}
	}
	lower := selector
	lower.destination = netip.PrefixFrom(netip.IPv4Unspecified(), 1)
	upper := selector
	upper.destination = netip.PrefixFrom(netip.AddrFrom4([4]byte{128, 0, 0, 0}), 1)
	return []ruleSelector{lower, upper}
}

// isClassRule reports whether a rule of protocol ospf is one of the QoS classes' under o.
func (o *Options) isClassRule(rule policyRule) bool {
	if rule.dscp == Plain && rule.mask == 0 {
		return false
	}
	// With another plain table, the first release had step 1 for the main table as well.
	isPlain := rule.table == o.Table || (rule.table == MainTable && o.VRF.Name == "")
	return o.isClassTable(rule.table) || (isPlain && rule.suppressLength != suppressNothing)
}

// isClassTable reports whether a table is that of any possible class.
func (o *Options) isClassTable(table Table) bool {
	return table > o.ClassTables && table <= o.tableOf(maxClass)
}
