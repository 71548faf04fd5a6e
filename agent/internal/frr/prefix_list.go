package frr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

const addressBits = 32

var allAddresses = netip.PrefixFrom(netip.IPv4Unspecified(), 0)

func comparePrefixes(a, b netip.Prefix) int {
	return cmp.Or(a.Addr().Compare(b.Addr()), cmp.Compare(a.Bits(), b.Bits()))
}

// encloses reports whether a prefix equals another, or lies around it.
func encloses(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// prefixRule permits or denies the prefixes within its own that have a length in a range.
type prefixRule struct {
	prefix            netip.Prefix
	shortest, longest int
	deny              bool
	line              LineNumber
}

// exactly returns the rule that permits one prefix.
func exactly(prefix netip.Prefix) prefixRule {
	return prefixRule{prefix: prefix, shortest: prefix.Bits(), longest: prefix.Bits()}
}

// within returns the rule that permits a prefix and all longer ones in it.
func within(prefix netip.Prefix) prefixRule {
	return prefixRule{prefix: prefix, shortest: prefix.Bits(), longest: addressBits}
}

// narrow returns the rule limited to what another one also matches, and whether anything is left.
func (r prefixRule) narrow(other prefixRule) (prefixRule, bool) {
	if !r.prefix.Overlaps(other.prefix) {
		return r, false
	}
	if other.prefix.Bits() > r.prefix.Bits() {
		r.prefix = other.prefix
	}
	r.shortest = max(r.shortest, other.shortest)
	r.longest = min(r.longest, other.longest)
	return r, r.shortest <= r.longest
}

// covers reports whether the rule matches all that another one does.
func (r prefixRule) covers(other prefixRule) bool {
	return encloses(r.prefix, other.prefix) && r.shortest <= other.shortest && other.longest <= r.longest
}

// String returns the rule as an entry of an ospfte prefix list.
func (r prefixRule) String() string {
	action := "permit"
	if r.deny {
		action = "deny"
	}
	switch {
	case r.shortest == 0 && r.longest == addressBits:
		return action + " any"
	case r.longest == r.prefix.Bits():
		return fmt.Sprintf("%s %v", action, r.prefix)
	case r.shortest == r.prefix.Bits():
		return fmt.Sprintf("%s %v le %d", action, r.prefix, r.longest)
	case r.longest == addressBits:
		return fmt.Sprintf("%s %v ge %d", action, r.prefix, r.shortest)
	default:
		return fmt.Sprintf("%s %v ge %d le %d", action, r.prefix, r.shortest, r.longest)
	}
}

// prefixList is a set of prefixes. The first rule that matches decides, and no match denies.
type prefixList []prefixRule

func everyPrefix() prefixList {
	return prefixList{within(allAddresses)}
}

// isEveryPrefix reports whether the list begins by permitting everything.
func (l prefixList) isEveryPrefix() bool {
	return len(l) > 0 && !l[0].deny && l[0].covers(within(allAddresses))
}

// complement returns the list that permits what this one denies.
func (l prefixList) complement() prefixList {
	var opposite prefixList
	for _, rule := range slices.Concat(l, prefixList{{prefix: allAddresses, longest: addressBits, deny: true}}) {
		rule.deny = !rule.deny
		opposite = append(opposite, rule)
		if rule.covers(within(allAddresses)) {
			break
		}
	}
	return opposite.trimmed()
}

// trimmed drops the denials at the end, which change nothing.
func (l prefixList) trimmed() prefixList {
	for len(l) > 0 && l[len(l)-1].deny {
		l = l[:len(l)-1]
	}
	return l
}

// intersect returns the list that permits what both lists do.
func (l prefixList) intersect(other prefixList) prefixList {
	if l.isEveryPrefix() {
		return other.trimmed()
	}
	if other.isEveryPrefix() {
		return l.trimmed()
	}

	var both prefixList
	for _, rule := range l {
		if rule.deny {
			both = append(both, rule)
		} else {
			both = append(both, other.limitedTo(rule)...)
		}
	}
	return both.trimmed()
}

// limitedTo returns the list limited to the prefixes that a rule matches.
func (l prefixList) limitedTo(scope prefixRule) prefixList {
	var part prefixList
	for _, rule := range l {
		if narrowed, overlaps := rule.narrow(scope); overlaps {
			part = append(part, narrowed)
		}
		if rule.covers(scope) {
			break
		}
	}
	return part.trimmed()
}

// permitsAnyOf reports whether the list permits some prefix that a rule matches.
func (l prefixList) permitsAnyOf(scope prefixRule) bool {
	for length := scope.shortest; length <= scope.longest; length++ {
		if l.permitsAnyOfLength(scope.prefix, length) {
			return true
		}
	}
	return false
}

// permitsAnyOfLength halves a prefix until one rule decides about all that it holds of one length.
func (l prefixList) permitsAnyOfLength(prefix netip.Prefix, length int) bool {
	scope := prefixRule{prefix: prefix, shortest: length, longest: length}
	part := l.limitedTo(scope)
	if len(part) == 0 {
		return false
	}
	if !part[0].deny {
		return true
	}

	half := prefix.Bits() + 1
	upper := addressOf(bitsOf(prefix.Addr()) | 1<<(addressBits-half))
	return part.permitsAnyOfLength(netip.PrefixFrom(prefix.Addr(), half), length) ||
		part.permitsAnyOfLength(netip.PrefixFrom(upper, half), length)
}

// entries returns the list in ospfte's syntax, in which an empty list would permit everything.
func (l prefixList) entries() []sourced[string] {
	if len(l) == 0 {
		return []sourced[string]{{value: "deny any"}}
	}
	var entries []sourced[string]
	for _, rule := range l {
		entries = append(entries, fromLine(rule.String(), rule.line))
	}
	return entries
}
