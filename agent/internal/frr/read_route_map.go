package frr

import "fmt"

// The kinds of "match" statement, as keys of a clause's matches.
const (
	matchPrefixList = "prefix-list"
	matchAccessList = "address"
	matchLength     = "prefix-len"
	matchTag        = "tag"
	matchInterface  = "interface"
	matchBlackhole  = "blackhole"
	matchProtocol   = "source-protocol"
	matchNextHop    = "next-hop" // and the words after it
	matchZebra      = "zebra"    // followed by a kind that only zebra knows
	matchOther      = "other"    // followed by a kind that neither ospfd nor zebra knows
	matchUnknown    = "unknown"  // followed by the line number
)

// enterClause starts a "route-map" block. A clause that exists is continued, even if its action changes.
func (r *reader) enterClause(args arguments) {
	name := args["name"]
	sequence := args.integer("sequence")
	if args.negated() {
		delete(r.routeMaps[name], sequence)
		if !args.has("sequence") {
			delete(r.routeMaps, name)
		}
		return
	}

	if r.routeMaps[name] == nil {
		r.routeMaps[name] = make(routeMap)
	}
	clauses := r.routeMaps[name]
	if clauses[sequence] == nil {
		clauses[sequence] = &clause{sequence: sequence}
	}
	r.enter(routeMapNode)
	r.clause = clauses[sequence]
	r.clause.deny = args["action"] == "deny"
}

func routeMapCommands() []command {
	// A statement replaces an earlier one of the same kind.
	matches := func(class string) action {
		return func(r *reader, args arguments) {
			r.store(&r.clause.matches, args, class+args["kind"], args["value"])
		}
	}
	sets := func(r *reader, args arguments) {
		r.store(&r.clause.sets, args, args["kind"], args["value"])
	}
	return []command{
		on(`[no] description ~rest:TEXT`, ignore),
		on(`[no] match ip kind:<address> ~value:WORD`, matches("")).
			or(`[no] match ip address <kind:<prefix-list> ~value:WORD|kind:<prefix-len> ~value:0-32>`).
			or(`[no] match <kind:<tag> ~value:1-4294967295|kind:<interface|source-protocol> ~value:WORD>`),
		on(`[no] match ip next-hop type ~blackhole`, matches(matchBlackhole)),
		on(`[no] match ip next-hop [kind:<prefix-list>] ~value:WORD`, matches(matchNextHop)),
		on(`[no] match ip next-hop kind:<prefix-len> ~value:0-32`, matches(matchZebra)).
			or(`[no] match kind:<source-instance> ~value:0-255`),
		on(`[no] match kind:<alias|as-path|community|evpn|extcommunity|large-community|local-preference|mac|metric|`+
			`origin|peer|probability|rpki|rpki-extcommunity|source-vrf> ~rest:TEXT`, matches(matchOther)).
			or(`[no] match kind:<ipv6> <address|next-hop> [prefix-list|prefix-len|address|type] ~value:WORD`).
			or(`[no] match ip <kind:<route-source> ~rest:TEXT|next-hop kind:<address> ~value:ADDRESS>`),

		on(`[no] set <kind:<src> ~value:WORD|kind:<tag> ~value:1-4294967295>`, sets).
			or(`<set kind:<metric> <value:SIGNED|value:<rtt|+rtt|-rtt>>|no set kind:<metric> [value:WORD]>`).
			or(`[no] set kind:<metric-type> ~value:<type-1|type-2>`),
		on(`[no] set kind:<min-metric|max-metric> ~value:0-4294967295`, sets).later(),
		on(`<set table n:1-4294967295|no set table>`, ignore),
		outline("", `set`),

		on(`[no] call ~name:WORD`, func(r *reader, args arguments) {
			r.clause.call = unlessNegated(r, args, args["name"])
		}),
		on(`<on-match <next|goto sequence:1-65535>|continue sequence:1-65535>`, (*reader).readJump).
			or(`no <on-match <next|goto>|continue [sequence:1-65535]>`),
	}
}

func (r *reader) readJump(args arguments) {
	target := r.clause.sequence + 1
	if args.has("sequence") {
		target = args.integer("sequence")
	}
	if (r.clause.deny || target <= r.clause.sequence) && !args.negated() {
		r.refuse("in a deny clause, or if it leads backwards, and may refuse the policy lines around it too; remove it")
		return
	}
	r.clause.goOnAt = unlessNegated(r, args, target)
}

// readFailureInClause keeps a warning until it is known whether OSPF uses the clause. A later release
// may take an unknown "match" for a condition, so skipping it could leak routes.
func (r *reader) readFailureInClause(words []string, result outcome, why string) {
	if result == unknown && abbreviates(words[0], "match") {
		r.clause.matches.set(fmt.Sprint(matchUnknown, r.line), "", r.line)
		return
	}
	r.clause.refused.set(fmt.Sprint(r.line), why, r.line)
}
