package frr

import (
	"cmp"
	"fmt"
	"math/bits"
	"net/netip"
)

// sequenceStep is how far after the highest entry FRR numbers one that has no "seq".
const sequenceStep = 5

// listCommands are those of prefix lists and access lists.
func listCommands() []command {
	const entry = `name:WORD [seq sequence:1-4294967295] action:<permit|deny> `
	prefixLists := func(r *reader) *map[string]*numberedList { return &r.prefixLists }
	accessLists := func(r *reader) *map[string]*numberedList { return &r.accessLists }
	commands := []command{
		on(`[no] ip prefix-list `+entry+`<any|prefix:PREFIX [{ge ge:0-32|le le:0-32}]>`, (*reader).readPrefixListEntry),
		on(`[no] ip prefix-list name:WORD text:<description> ~rest:TEXT`, editsList(prefixLists)).
			or(`no ip prefix-list name:WORD [seq sequence:1-4294967295]`),
		on(`[no] access-list `+entry+`<any|prefix:PREFIX [exact-match]>`, (*reader).readAccessListEntry),
		on(`[no] access-list `+entry+`<[host] address:ADDRESS|address:ADDRESS wildcard:ADDRESS>`,
			(*reader).readWildcardEntry).
			or(`[no] access-list ` + entry + `ip <address:ADDRESS wildcard:ADDRESS|host address:ADDRESS|any> ` +
				`<mask:ADDRESS maskWildcard:ADDRESS|host mask:ADDRESS|any>`),
		on(`[no] access-list name:WORD text:<remark> ~rest:TEXT`, editsList(accessLists)).
			or(`no access-list name:WORD`),
	}
	for i := range commands {
		commands[i].owner = policyOwner
	}
	return commands
}

// editsList returns the action that sets or removes a description, or removes a numbered entry or
// a whole list.
func editsList(lists func(*reader) *map[string]*numberedList) action {
	return func(r *reader, args arguments) {
		list := getOrAdd(lists(r), args["name"])
		switch {
		case args.has("text"):
			list.description = unlessNegated(r, args, true)
		case args.has("sequence"):
			list.remove(args.integer("sequence"))
		default:
			*list = numberedList{}
		}
	}
}

// exists reports whether FRR has the list. It forgets one with neither entries nor a description.
func (l *numberedList) exists() bool {
	return l != nil && (len(l.entries) > 0 || l.description.isSet())
}

func (l *numberedList) remove(sequence uint64) {
	delete(l.sequences, l.entries[sequence].text)
	delete(l.entries, sequence)
	if sequence == l.highest {
		l.highest = 0
		for other := range l.entries {
			l.highest = max(l.highest, other)
		}
	}
}

// edit adds or removes an entry. FRR drops one that the list has already, even under another number.
func (r *reader) edit(lists *map[string]*numberedList, args arguments, entry listEntry) {
	l := getOrAdd(lists, args["name"])
	entry.line = r.line
	entry.text = args["action"] + " " + entry.text
	duplicate, isDuplicate := l.sequences[entry.text]
	if args.negated() {
		l.remove(cmp.Or(args.integer("sequence"), duplicate))
		return
	}
	if isDuplicate {
		return
	}

	if l.entries == nil {
		l.entries = make(map[uint64]listEntry)
		l.sequences = make(map[string]uint64)
	}
	sequence := cmp.Or(args.integer("sequence"), l.highest+sequenceStep)
	delete(l.sequences, l.entries[sequence].text)
	l.entries[sequence] = entry
	l.sequences[entry.text] = sequence
	l.highest = max(l.highest, sequence)
}

// newPrefixRule returns the current statement's rule for a prefix and all that lie within it.
func (r *reader) newPrefixRule(args arguments, prefix netip.Prefix) prefixRule {
	rule := within(prefix)
	rule.deny = args["action"] == "deny"
	rule.line = r.line
	return rule
}

func (r *reader) readPrefixListEntry(args arguments) {
	if args.has("any") {
		r.edit(&r.prefixLists, args, listEntry{text: "any", meaning: prefixList{r.newPrefixRule(args, allAddresses)}})
		return
	}

	rule := r.newPrefixRule(args, args.prefix("prefix"))
	ge, le := int(args.integer("ge")), int(args.integer("le"))
	if ge == 0 && le == 0 {
		rule.longest = rule.shortest
	}
	rule.shortest = cmp.Or(ge, rule.shortest)
	rule.longest = cmp.Or(le, rule.longest)
	if rule.shortest < rule.prefix.Bits() || rule.shortest > rule.longest {
		r.refuse("because it matches nothing; keep the prefix's length <= ge <= le")
		return
	}
	r.edit(&r.prefixLists, args, listEntry{text: fmt.Sprint(rule.prefix, ge, le), meaning: prefixList{rule}})
}

// readAccessListEntry reads an entry with a prefix. Unlike a prefix list's, it matches longer ones too.
func (r *reader) readAccessListEntry(args arguments) {
	rule := r.newPrefixRule(args, allAddresses)
	if args.has("prefix") {
		rule = r.newPrefixRule(args, args.prefix("prefix"))
	}
	if args.has("exact-match") {
		rule.longest = rule.shortest
	}
	text := fmt.Sprint(args["any"], rule.prefix, args["exact-match"])
	r.edit(&r.accessLists, args, listEntry{text: text, meaning: prefixList{rule}})
}

// wildcardPattern matches the 32-bit values that equal a given one outside the wildcard's bits.
type wildcardPattern struct {
	value, wildcard uint32
}

// wildcardPattern reads an address and its wildcard. With neither, it matches everything.
func (a arguments) wildcardPattern(address, wildcard string) wildcardPattern {
	if !a.has(address) {
		return wildcardPattern{wildcard: ^uint32(0)}
	}
	var p wildcardPattern
	if a.has(wildcard) {
		p.wildcard = bitsOf(a.address(wildcard))
	}
	p.value = bitsOf(a.address(address)) &^ p.wildcard
	return p
}

func (p wildcardPattern) matches(value uint32) bool {
	return value&^p.wildcard == p.value
}

// readWildcardEntry reads an entry in Cisco's style. It looks at a route's address whatever the length,
// and in the extended form also at its mask.
func (r *reader) readWildcardEntry(args arguments) {
	address := args.wildcardPattern("address", "wildcard")
	mask := args.wildcardPattern("mask", "maskWildcard")
	fixedBits := bits.LeadingZeros32(address.wildcard)
	enclosing := netip.PrefixFrom(addressOf(address.value), fixedBits).Masked()
	entry := listEntry{
		text:      fmt.Sprint(args["ip"], address, mask),
		irregular: fixedBits+bits.OnesCount32(address.wildcard) != addressBits,
	}

	for length := range addressBits + 1 {
		rule := r.newPrefixRule(args, netip.PrefixFrom(enclosing.Addr(), min(length, fixedBits)))
		rule.shortest, rule.longest = length, length
		if rule.prefix != rule.prefix.Masked() || !mask.matches(^uint32(0)<<(addressBits-length)) {
			continue
		}
		last := len(entry.meaning) - 1
		if last >= 0 && entry.meaning[last].prefix == rule.prefix && entry.meaning[last].longest == length-1 {
			entry.meaning[last].longest = length
		} else {
			entry.meaning = append(entry.meaning, rule)
		}
	}
	r.edit(&r.accessLists, args, entry)
}
