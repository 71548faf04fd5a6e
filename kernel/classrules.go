package kernel

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
)

// RulePriorities is the number of rule priorities that the QoS classes use: two for each prefix
// length.
const RulePriorities = 2 * prefixLengths

// wantedRules returns the policy rules that steer each QoS class to its table.
//
// One rule for a class would let a short prefix in its table hide a longer one in the main table.
// So a class has two steps for each prefix length L in its table, from the longest to the shortest:
//
//  1. Look in the plain tables, and accept only a prefix longer than L.
//  2. Look in the class's table, and accept only a prefix of length L or longer.
//
// The longest match thus wins across the tables, whoever owns the route, and the FIB need not know
// other owners' routes. A packet that matches no step goes on to the kernel's usual rules.
func (f *FIB) wantedRules() []policyRule {
	var rules []policyRule
	for _, class := range f.options.Classes {
		for length, routes := range f.desired.table(class).routesByLength {
			if routes > 0 {
				rules = f.options.appendClassRules(rules, class, length)
			}
		}
	}
	return rules
}

// appendClassRules appends the rules of both steps for one class and prefix length.
func (o *Options) appendClassRules(rules []policyRule, class Class, length int) []policyRule {
	// No prefix is longer than 32, but step 1 is needed there too: the kernel never suppresses a
	// blackhole route, so this step is where one takes effect.
	rule := newPolicyRule(o.RulePriority+RulePriority(2*(ipv4Bits-length)), MainTable)
	rule.mark = o.markOf(class)
	rule.mask = o.MarkMask
	rule.suppressLength = length
	rules = append(rules, rule)
	if o.Table != MainTable {
		rule.table = o.Table
		rules = append(rules, rule)
	}

	// Step 2. For the default route, length-1 is suppressNothing.
	rule.priority++
	rule.table = o.tableOf(class)
	rule.suppressLength = length - 1
	return append(rules, rule)
}

// ownsClassRule reports whether a rule of protocol ospf is one of the QoS classes' under o.
func (o *Options) ownsClassRule(rule policyRule) bool {
	inRange := rule.priority >= o.RulePriority && rule.priority < o.RulePriority+RulePriorities
	return inRange && rule.selectsByMark()
}

// readRules learns which class rules are installed, including those of previous options.
func (f *FIB) readRules() error {
	found, err := listRules(&netlink.Handle{})
	if err != nil {
		return fmt.Errorf("listing rules: %w", err)
	}
	f.rules = nil
	for _, rule := range found {
		wasOurs := slices.ContainsFunc(f.previousOptions, func(o Options) bool { return o.ownsClassRule(rule) })
		if wasOurs || f.options.ownsClassRule(rule) {
			f.rules = append(f.rules, rule)
		}
	}
	return nil
}

// syncRules adds the class rules that are missing, and then deletes those that are not wanted.
// It deletes in reverse order, so that a rule of step 2 is never there without those of step 1.
func (f *FIB) syncRules() error {
	wanted := f.wantedRules()
	for _, rule := range wanted {
		if slices.Contains(f.rules, rule) {
			continue
		}
		if err := f.socket.addRule(rule, 0); err != nil {
			return fmt.Errorf("adding the rule for table %d: %w", rule.table, err)
		}
		f.rules = append(f.rules, rule)
	}

	for i := len(f.rules) - 1; i >= 0; i-- {
		rule := f.rules[i]
		if slices.Contains(wanted, rule) {
			continue
		}
		if err := f.socket.deleteRule(rule); err != nil {
			return fmt.Errorf("deleting the rule for table %d: %w", rule.table, err)
		}
		f.rules = slices.Delete(f.rules, i, i+1)
	}
	return nil
}
