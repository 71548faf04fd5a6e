package frr

import "regexp"

// sequenceStep is how far apart FRR numbers the prefix list entries that have no "seq".
const sequenceStep = 5

func (r *reader) readPrefixListEntry(args arguments) {
	list := r.prefixLists[args["name"]]
	if list.entries == nil {
		list.entries = make(map[uint64]sourced[string])
	}

	sequence := args.integer("sequence")
	if sequence == 0 {
		sequence = (list.highestSequence/sequenceStep + 1) * sequenceStep
	}
	prefix := "any"
	if args.has("prefix") {
		prefix = args.prefix("prefix").String()
	}

	list.entries[sequence] = fromLine(args["action"]+" "+prefix+args["lengths"], r.line)
	list.highestSequence = max(list.highestSequence, sequence)
	r.prefixLists[args["name"]] = list
}

// enterClause starts a "route-map" block. A clause that exists is continued, unless its action
// changes: then it is replaced.
func (r *reader) enterClause(args arguments) {
	clauses := r.routeMaps[args["name"]]
	if clauses == nil {
		clauses = make(routeMap)
		r.routeMaps[args["name"]] = clauses
	}

	sequence := args.integer("sequence")
	deny := args["action"] == "deny"
	if existing := clauses[sequence]; existing == nil || existing.deny != deny {
		clauses[sequence] = &clause{line: r.line, deny: deny}
	}

	r.block = clauseCommands
	r.clause = clauses[sequence]
}

// matchOrJump finds the route map statements that decide which routes are permitted. Skipping one
// could leak routes, so a clause in which one is not understood is marked as unsupported.
var matchOrJump = regexp.MustCompile(`^(?:match|call|on-match|continue)\b`)

// clauseCommands apply in a "route-map" block.
var clauseCommands = []command{
	on(`description .*`, ignore),
	on(`match ip address prefix-list {name:WORD}`, func(r *reader, args arguments) {
		r.clause.prefixList = fromLine(args["name"], r.line)
	}),
	on(`set (?<key>metric|tag) {value:NUMBER}`, func(r *reader, args arguments) {
		r.clause.settings.set(args["key"], args["value"], r.line)
	}),
	on(`set metric-type type-(?<type>[12])`, func(r *reader, args arguments) {
		r.clause.settings.set("metric-type", args["type"], r.line)
	}),
}
