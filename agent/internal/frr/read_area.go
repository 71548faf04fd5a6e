package frr

// areaCommands are the "area" statements of the "router ospf" block.
var areaCommands = []command{
	on(`area {area:AREA} (?<type>stub|nssa)`+
		`(?: translate-(?<translate>candidate|never|always)| (?<nosummary>no-summary))*`, (*reader).readAreaType),
	on(`area {area:AREA} default-cost {cost:NUMBER}`, func(r *reader, args arguments) {
		r.areaOf(args).settings.set("default-cost", args["cost"], r.line)
	}),
	on(`area {area:AREA} authentication(?: (?<type>message-digest))?`, func(r *reader, args arguments) {
		r.areaOf(args).authType = fromLine(authType(args["type"]), r.line)
	}),
	on(`area {area:AREA} filter-list prefix {list:WORD} in`, func(r *reader, args arguments) {
		r.areaOf(args).filters.set("import", fromLine(args["list"], r.line))
	}),
	on(`area {area:AREA} filter-list prefix {list:WORD} out`, func(r *reader, args arguments) {
		r.areaOf(args).filters.set("export", fromLine(args["list"], r.line))
	}),
	on(`area {area:AREA} range {prefix:PREFIX}(?: advertise| (?<hidden>not-advertise)| cost {cost:NUMBER})*`,
		(*reader).readAreaRange),
	on(`area {area:AREA} virtual-link {peer:ADDRESS}`+virtualLinkOptions, (*reader).readVirtualLink),
}

// virtualLinkOptions may come in any order.
const virtualLinkOptions = `(?:` +
	` hello-interval {hello:NUMBER}|` +
	` dead-interval {dead:NUMBER}|` +
	` retransmit-interval {retransmit:NUMBER}|` +
	` transmit-delay {delay:NUMBER}|` +
	` (?<authentication>authentication(?: null| message-digest)?)|` +
	` authentication-key {password:WORD}|` +
	` message-digest-key {id:NUMBER} md5 {secret:WORD}` +
	`)*`

// areaOf returns the area that a statement names, and adds it if it is new.
func (r *reader) areaOf(args arguments) *area {
	return r.areas.getOrAdd(args.areaID())
}

func (r *reader) readAreaType(args arguments) {
	// FRR prints the type again with each option, so a later line may override all of this one.
	r.markUsed()

	a := r.areaOf(args)
	a.settings.set("type", quote(args["type"]), r.line)
	if args.has("translate") {
		a.settings.set("translate", quote(args["translate"]), r.line)
	}
	if args.has("nosummary") {
		a.settings.set("summaries", "false", r.line)
	}
}

func (r *reader) readAreaRange(args arguments) {
	prefix := args.prefix("prefix")
	areaRange := r.areaOf(args).ranges.getOrAdd(prefix)
	areaRange.set("prefix", quote(prefix.String()), r.line)
	if args.has("hidden") {
		areaRange.set("advertise", "false", r.line)
	}
	if args.has("cost") {
		areaRange.set("cost", args["cost"], r.line)
	}
}

// readVirtualLink reads one of the statements of a virtual link. Their options add up.
func (r *reader) readVirtualLink(args arguments) {
	r.markUsed()

	id := virtualLinkID{transitArea: args.areaID(), peer: args["peer"]}
	link := r.virtualLinks.getOrAdd(id)
	if link.settings == nil {
		link.settings.set("transit-area", quote(id.transitArea), r.line)
		link.settings.set("peer", quote(id.peer), r.line)
		// Unlike ospfte's default, FRR's does not follow the Hello interval on a virtual link.
		link.settings.set("dead-interval", quoteSeconds(defaultDeadInterval), r.line)
	}

	setTimer := func(key, seconds string) {
		if seconds != "" {
			link.settings.set(key, quoteSeconds(seconds), r.line)
		}
	}
	setTimer("hello-interval", args["hello"])
	setTimer("dead-interval", args["dead"])
	setTimer("retransmit-interval", args["retransmit"])
	setTimer("transmit-delay", args["delay"])

	switch args["authentication"] {
	case "authentication":
		link.auth.authType = fromLine(authSimple, r.line)
	case "authentication null":
		link.auth.authType = fromLine(authNull, r.line)
	case "authentication message-digest":
		link.auth.authType = fromLine(authMD5, r.line)
	}
	if args.has("password") {
		r.setPassword(&link.auth, args["password"])
	}
	if args.has("secret") {
		r.setMD5Key(&link.auth, args.integer("id"), args["secret"])
	}
}
