package kernel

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
func (o *Options) classRules(t *table, selector ruleSelector, at site) []policyRule {
	var rules []policyRule
	for length := at.longest; length >= at.shortest; length-- {
		if t.routesByLength[length] == 0 {
			continue
		}
		// No prefix is longer than 32, but step 1 is needed there too: the kernel never suppresses
		// a blackhole route, so this step is where one takes effect.
		longerPlain := lookupRule(selector, o.Table, length)
		// For the default route, length-1 is suppressNothing.
		classRoute := lookupRule(selector, o.tableOf(t.class), length-1)
		rules = append(rules, longerPlain, classRoute)
	}
	return rules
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
