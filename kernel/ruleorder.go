package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Our rules often have no priorities to themselves: "ip rule add" fills those before the main
// table's rule without a gap. So all our rules at one site share a priority, and their order is that
// in which they were added. To put a rule before others, the others are added again and their old
// copies are deleted.

// wantedRules is the rules that we should have at each priority, in order.
type wantedRules map[RulePriority][]policyRule

// installedRules is our rules in the kernel, by priority.
type installedRules map[RulePriority]*ruleSequence

// ruleSequence is our rules of one priority, in the kernel's order.
type ruleSequence struct {
	rules []policyRule
	// overtaking is the number of rules, from the first, that come before another owner's rule of
	// this priority. They must be added again.
	overtaking int
}

// learn records the next rule of ours in a dump.
func (installed installedRules) learn(rule policyRule) {
	sequence := installed.at(rule.priority)
	sequence.rules = append(sequence.rules, rule)
}

// learnForeign records the next rule of another owner in a dump.
func (installed installedRules) learnForeign(rule policyRule) {
	if sequence := installed[rule.priority]; sequence != nil {
		sequence.overtaking = len(sequence.rules)
	}
}

// at returns the sequence of a priority, and creates it on first use.
func (installed installedRules) at(priority RulePriority) *ruleSequence {
	if installed[priority] == nil {
		installed[priority] = &ruleSequence{}
	}
	return installed[priority]
}

// all yields the rules of all priorities.
func (installed installedRules) all(yield func(policyRule) bool) {
	for _, sequence := range installed {
		for _, rule := range sequence.rules {
			if !yield(rule) {
				return
			}
		}
	}
}

// sync makes the kernel have the wanted rules, in the given order at each priority. It adds before
// it deletes, so a packet always finds the old rules or the new. After an error, the kernel must be
// read again.
func (installed installedRules) sync(socket *netlinkSocket, wanted wantedRules) error {
	for priority := range wanted {
		installed.at(priority)
	}

	var errs []error
	var obsolete []policyRule
	for _, priority := range slices.Sorted(maps.Keys(installed)) {
		sequence := installed[priority]
		kept, toDelete := sequence.compare(wanted[priority])
		obsolete = append(deletionOrder(toDelete), obsolete...)

		added, err := addRules(socket, wanted[priority][kept:])
		errs = append(errs, err)
		*sequence = ruleSequence{rules: wanted[priority][:kept+added]}
		if len(sequence.rules) == 0 {
			delete(installed, priority)
		}
	}
	return errors.Join(append(errs, deleteRules(socket, obsolete))...)
}

// compare returns how many of the wanted rules, from the first, can stay where they are. The other
// installed rules are to be deleted; the result has them in the kernel's order.
func (s *ruleSequence) compare(wanted []policyRule) (kept int, toDelete []policyRule) {
	if s.overtaking == 0 && slices.Equal(s.rules, wanted) {
		return len(wanted), nil
	}

	// Match the beginning of wanted with a subsequence of the installed rules.
	stays := make([]bool, len(s.rules))
	for i := s.overtaking; i < len(s.rules) && kept < len(wanted); i++ {
		if s.rules[i] == wanted[kept] {
			stays[i] = true
			kept++
		}
	}

	// A request to delete a rule could hit an earlier one that should stay. That one is then added
	// again too, with all after it.
	for i := len(s.rules) - 1; i >= 0; i-- {
		if stays[i] {
			continue
		}
		if victim := s.firstHitBy(i, stays); victim >= 0 {
			clear(stays[victim:])
			i = len(s.rules) // begin again, since more rules are to be deleted now
		}
	}

	for i, rule := range s.rules {
		if !stays[i] {
			toDelete = append(toDelete, rule)
		}
	}
	return len(s.rules) - len(toDelete), toDelete
}

// firstHitBy returns the first rule that should stay, but that deleting rule i would hit; or -1.
func (s *ruleSequence) firstHitBy(i int, stays []bool) int {
	for earlier := range i {
		if stays[earlier] && s.rules[i].describes(&s.rules[earlier]) {
			return earlier
		}
	}
	return -1
}

// describes reports whether a request to delete r matches other, which has the same priority. The
// kernel compares only what the request states; see rule_find in net/core/fib_rules.c.
func (r *policyRule) describes(other *policyRule) bool {
	return r.action == other.action && r.table == other.table &&
		(r.suppressLength == suppressNothing || r.suppressLength == other.suppressLength) &&
		unstatedOrEqual(r.source, other.source) && unstatedOrEqual(r.destination, other.destination) &&
		unstatedOrEqual(r.incoming, other.incoming) && unstatedOrEqual(r.outgoing, other.outgoing) &&
		unstatedOrEqual(r.dscp, other.dscp) &&
		unstatedOrEqual(r.mark, other.mark) && unstatedOrEqual(r.mask, other.mask) &&
		unstatedOrEqual(r.ipProtocol, other.ipProtocol) &&
		unstatedOrEqual(r.sourcePorts, other.sourcePorts) &&
		unstatedOrEqual(r.destinationPorts, other.destinationPorts)
}

func unstatedOrEqual[Field comparable](requested, installed Field) bool {
	var unstated Field
	return requested == unstated || requested == installed
}

// addRules stops at the first failure, because a rule is safe only after those before it.
func addRules(socket *netlinkSocket, rules []policyRule) (added int, err error) {
	for i, rule := range rules {
		if err := socket.addRule(rule); err != nil {
			return i, fmt.Errorf("adding a rule at priority %d: %w", rule.priority, err)
		}
	}
	return len(rules), nil
}

// deletionOrder returns some rules of one priority from the last to the first. A rule is right only
// while all before it are there, so what is left of the old rules must always be their beginning.
//
// The exception is a rule that the request for a later one would hit. It must go just before that.
func deletionOrder(rules []policyRule) []policyRule {
	ordered := make([]policyRule, 0, len(rules))
	isOrdered := make([]bool, len(rules))
	for last := len(rules) - 1; last >= 0; last-- {
		if isOrdered[last] {
			continue
		}
		for i := range last + 1 {
			if !isOrdered[i] && rules[last].describes(&rules[i]) {
				ordered = append(ordered, rules[i])
				isOrdered[i] = true
			}
		}
	}
	return ordered
}

func deleteRules(socket *netlinkSocket, rules []policyRule) error {
	var errs []error
	for _, rule := range rules {
		if err := socket.deleteRule(rule); err != nil {
			errs = append(errs, fmt.Errorf("deleting a rule at priority %d: %w", rule.priority, err))
		}
	}
	return errors.Join(errs...)
}
