package kernel

import (
	"fmt"
	"slices"
)

// A class route or a tunnel takes the place of a lookup in the plain table, and of nothing else. So
// our rules stand immediately before the rule that would make that lookup. Every rule of another
// owner that came before it still comes first.

// site is a place for our rules among those of other owners.
//
// There is usually one, before the kernel's rule for the main table. A rule that looks in that
// table with suppress_prefixlength, as wg-quick adds, gets one more for the prefixes that it accepts.
type site struct {
	priority RulePriority // of our rules
	anchor   RulePriority // of the rule that looks in the plain table
	// shortest and longest bound the prefix lengths of the plain routes that are found there.
	shortest, longest int
	// precedesOthers says that rules of other kinds come between the anchor and that of the last site.
	precedesOthers bool
}

// passesSomeOn reports whether packets without a specific route go on to other owners' rules.
func (s site) passesSomeOn() bool {
	return s.precedesOthers && s.shortest > 0
}

// ruleSurvey is what other owners' rules mean for ours.
type ruleSurvey struct {
	sites []site
	// earlier are the rules that come before the last site, but for the anchors.
	earlier []policyRule
	// obstacle is set if some prefix lengths have no site.
	obstacle Obstacle
}

// surveyRules finds the sites among other owners' rules, which are in the kernel's order.
func (o *Options) surveyRules(foreign []policyRule) ruleSurvey {
	var survey ruleSurvey
	var previous RulePriority
	longest := ipv4Bits // of the prefixes that no anchor has accepted yet
	missing := missingTargets(foreign)

	for i, rule := range foreign {
		if i > 0 {
			previous = foreign[i-1].priority
		}
		if rule.action == actionGoto && missing[rule.target] {
			continue
		}
		if !o.looksInPlainTable(rule) || rule.ruleSelector != (ruleSelector{}) {
			survey.noteEarlier(rule)
			continue
		}
		shortest := rule.suppressLength + 1
		if shortest > longest {
			continue
		}

		if previous == rule.priority {
			survey.obstacle = noRoomBefore(rule)
		} else {
			priority := max(previous, min(o.RulePriority, rule.priority-1))
			if missing[priority] {
				priority = previous
			}
			found := site{priority: priority, anchor: rule.priority, shortest: shortest, longest: longest}
			survey.sites = append(survey.sites, found)
		}
		longest = shortest - 1
		if longest < 0 {
			return survey
		}
	}

	if len(survey.sites) == 0 && survey.obstacle.isZero() {
		survey.obstacle = Obstacle{
			Reason: fmt.Sprintf("no policy rule looks all packets up in table %d, which has our routes", o.Table),
			Remedy: fmt.Sprintf("ip rule add table %d", o.Table),
		}
	}
	return survey
}

// missingTargets returns the targets of gotos that no rule has as its priority. The kernel skips such
// a goto, but a rule of ours with that priority would bring it to life.
func missingTargets(foreign []policyRule) map[RulePriority]bool {
	missing := make(map[RulePriority]bool)
	for _, rule := range foreign {
		isTarget := func(other policyRule) bool { return other.priority == rule.target }
		if rule.action == actionGoto && !slices.ContainsFunc(foreign, isTarget) {
			missing[rule.target] = true
		}
	}
	return missing
}

// noteEarlier records a rule that is no anchor.
func (s *ruleSurvey) noteEarlier(rule policyRule) {
	s.earlier = append(s.earlier, rule)
	for i := range s.sites {
		s.sites[i].precedesOthers = true
	}
}

// looksInPlainTable reports whether a rule looks our packets up in the table of the plain routes.
func (o *Options) looksInPlainTable(rule policyRule) bool {
	if rule.action != actionLookup {
		return false
	}
	if rule.looksUpVRF {
		return o.VRF.Name != ""
	}
	return rule.table == o.Table
}

func noRoomBefore(anchor policyRule) Obstacle {
	return Obstacle{
		Reason: fmt.Sprintf("policy rule %d looks in the table of our routes, and ours cannot go just before it",
			anchor.priority),
		Remedy: "give that rule a priority of its own, above 0",
	}
}
