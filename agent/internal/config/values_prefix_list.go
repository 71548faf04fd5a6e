package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

const maxPrefixLen = 32

// prefixListEntry accepts "[permit|deny] PREFIX|any [ge N] [le N]", with FRR's meaning.
func prefixListEntry(n *node) (route.Rule, error) {
	rule := route.Rule{MaxBits: maxPrefixLen}

	words := strings.Fields(strings.ToLower(n.text))
	if len(words) > 0 && (words[0] == "permit" || words[0] == "deny") {
		rule.Deny = words[0] == "deny"
		words = words[1:]
	}
	// What remains is the prefix, and two words for each bound on the length.
	if len(words)%2 != 1 {
		return route.Rule{}, malformedEntry(n)
	}
	bounds := words[1:]

	if words[0] != "any" {
		prefix, err := inet.ParsePrefix(words[0])
		if err != nil {
			return route.Rule{}, err
		}
		rule.Prefix = prefix
		rule.MinBits = prefix.Bits()
		if len(bounds) == 0 { // an exact match
			rule.MaxBits = prefix.Bits()
		}
	}

	for bound := range slices.Chunk(bounds, 2) {
		length, err := strconv.Atoi(bound[1])
		if err != nil {
			return route.Rule{}, malformedEntry(n)
		}
		switch bound[0] {
		case "ge":
			rule.MinBits = length
		case "le":
			rule.MaxBits = length
		default:
			return route.Rule{}, malformedEntry(n)
		}
	}

	if rule.MinBits < rule.Prefix.Bits() || rule.MinBits > rule.MaxBits || rule.MaxBits > maxPrefixLen {
		return route.Rule{}, fmt.Errorf("%q matches nothing; keep the prefix's length <= ge <= le <= 32", n.text)
	}
	return rule, nil
}

func malformedEntry(n *node) error {
	return fmt.Errorf(`%q is not a prefix list entry; write it like "permit 10.0.0.0/8 le 24" or "deny any"`, n.text)
}
