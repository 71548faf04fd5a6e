package kernel

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// TunnelPriorities is the number of rule priorities that tunnels use. They come just before those
// of the QoS classes, which begin at Options.RulePriority.
const TunnelPriorities = 2 * matchRanks

// tunnelRule is the policy rule that sends a tunnel's unlabelled packets to the table of its Exit.
type tunnelRule struct {
	match    Match
	incoming string // the name of the incoming link; empty at the head end
	table    Table
}

func tunnelRuleFor(c Crossing, table Table) tunnelRule {
	return tunnelRule{match: c.Match, incoming: c.Incoming, table: table}
}

// policyRule returns the rule as the kernel has it.
//
// The rules with an incoming link take the first half of the tunnels' priorities, so a packet that
// is already in a tunnel does not enter another. In each half, more specific matches come first.
func (r tunnelRule) policyRule(options *Options) policyRule {
	priority := options.RulePriority - TunnelPriorities + RulePriority(r.match.rank())
	if r.incoming == "" {
		priority += matchRanks
	}
	rule := newPolicyRule(priority, r.table)
	rule.source = r.match.Source
	rule.destination = r.match.Destination
	rule.incoming = r.incoming
	if r.match.DSCP != Plain {
		rule.mark = options.markOf(r.match.DSCP)
		rule.mask = options.MarkMask
	}
	return rule
}

// classesToMark returns the DSCPs that the rules select by, sorted.
func classesToMark(rules map[tunnelRule]bool) []Class {
	var classes []Class
	for rule := range rules {
		if class := rule.match.DSCP; class != Plain && !slices.Contains(classes, class) {
			classes = append(classes, class)
		}
	}
	slices.Sort(classes)
	return classes
}

// ownsTunnelRule reports whether a rule of protocol ospf is in the tunnels' range of priorities.
func (o *Options) ownsTunnelRule(rule policyRule) bool {
	return rule.priority < o.RulePriority && o.RulePriority-rule.priority <= TunnelPriorities
}

// readRules learns which of the tunnels' rules are installed.
func (t *Tunnels) readRules() error {
	found, err := listRules(t.handle)
	if err != nil {
		return err
	}
	t.rules = make(map[tunnelRule]bool)
	for _, rule := range found {
		if !t.options.ownsTunnelRule(rule) {
			continue
		}
		match := Match{Source: rule.source, Destination: rule.destination, DSCP: t.options.classOfMark(rule.mark)}
		t.rules[tunnelRule{match: match, incoming: rule.incoming, table: rule.table}] = true
	}
	return nil
}

// syncRules adds the wanted rules that are missing, and then deletes the others.
func (t *Tunnels) syncRules(wanted map[tunnelRule]bool) error {
	var errs []error
	for rule := range wanted {
		if t.rules[rule] {
			continue
		}
		if err := t.socket.addRule(rule.policyRule(&t.options), unix.NLM_F_EXCL); err != nil {
			errs = append(errs, fmt.Errorf("adding a tunnel's rule: %w", err))
			continue
		}
		t.rules[rule] = true
	}

	for rule := range t.rules {
		if wanted[rule] {
			continue
		}
		// If this fails, the next Sync reads the kernel and finds the rule again.
		err := t.socket.deleteRule(rule.policyRule(&t.options))
		errs = append(errs, err)
		delete(t.rules, rule)
	}
	return errors.Join(errs...)
}
