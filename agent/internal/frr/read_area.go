package frr

import (
	"net/netip"
	"slices"
)

var backboneArea = netip.IPv4Unspecified()

// The values of an area's key "type".
const (
	stubArea = `"stub"`
	nssaArea = `"nssa"`
)

// areaCommands are the "area" statements of the "router ospf" block.
func areaCommands() []command {
	const area = `[no] area area:AREA `
	const role = `role:<translate-candidate|translate-never|translate-always>`
	const virtualLink = area + `virtual-link peer:ADDRESS `
	return []command{
		on(area+`stub [no-summary]`, (*reader).readStub),
		on(area+`nssa [`+role+`|no-summary|suppress-fa]`, (*reader).readNSSA),
		on(area+`nssa {`+role+`|no-summary|suppress-fa|`+
			`default-information-originate [{metric metric:0-16777214|metric-type type:1-2}]}`,
			(*reader).readNSSAOptions).later(),
		on(area+`default-cost cost:0-16777215`, (*reader).readDefaultCost),
		on(area+`authentication [type:<message-digest>]`, func(r *reader, args arguments) {
			r.areaOf(args).authType = unlessNegated(r, args, authType(args["type"]))
		}),
		on(area+`<filter-list prefix list:WORD key:<in|out>|key:<import-list|export-list> list:WORD>`,
			(*reader).readAreaFilter),
		on(area+`range prefix:PREFIX [advertise [cost cost:0-16777215]|not-advertise|`+
			`{cost cost:0-16777215|substitute other:PREFIX}]`, func(r *reader, args arguments) {
			r.readRange(&r.areaOf(args).ranges, args)
		}),
		on(area+`nssa range prefix:PREFIX [not-advertise|cost cost:0-16777215]`, func(r *reader, args arguments) {
			r.readRange(&r.areaOf(args).externalRanges, args)
		}).later(),
		on(area+`shortcut mode:<default|enable|disable>`,
			lost("ospfte takes no shortcut through an area; use a virtual link instead")),
		on(area+`flood-reduction`, lost(nothingToDo)).later(),

		on(virtualLink+`[authentication [type:<message-digest|null>]] `+
			`[message-digest-key id:1-255 md5 secret:SECRET|authentication-key secret:SECRET]`,
			(*reader).readVirtualLink).
			or(virtualLink + `{hello-interval hello-interval:1-65535|dead-interval dead-interval:1-65535|` +
				`retransmit-interval retransmit-interval:1-65535|transmit-delay transmit-delay:1-65535}`),
		on(virtualLink+`authentication type:<key-chain> chain:WORD`, (*reader).readVirtualLink).later(),
	}
}

// areaOf returns the area that a statement names, and adds it if it is new.
func (r *reader) areaOf(args arguments) *area {
	return getOrAdd(&r.router.areas, args.address("area"))
}

func (a *area) kind() string {
	return a.settings["type"].value
}

// setAreaType makes an area a stub area or an NSSA, and reports whether FRR lets it.
func (r *reader) setAreaType(args arguments, kind string) bool {
	a := r.areaOf(args)
	switch {
	case args.address("area") == backboneArea:
		r.refuse("for the backbone; remove it")
		return false
	case len(a.virtualLinks) > 0:
		r.refuse("for an area with a virtual link; remove one of the two")
		return false
	}
	a.settings.set("type", kind, r.line)
	return true
}

func (r *reader) readStub(args arguments) {
	a := r.areaOf(args)
	switch {
	case args.negated():
		delete(a.settings, "summaries")
		if !args.has("no-summary") && a.kind() == stubArea {
			delete(a.settings, "type")
		}
	case r.setAreaType(args, stubArea):
		r.setFlag(&a.settings, "summaries", "false", args.has("no-summary"))
	}
}

// setFlag stores a key if a condition holds, and removes it otherwise.
func (r *reader) setFlag(s *settings, key, value string, holds bool) {
	delete(*s, key)
	if holds {
		s.set(key, value, r.line)
	}
}

// readNSSA reads the forms of FRR 8.4, which have one option each, and add up.
func (r *reader) readNSSA(args arguments) {
	a := r.areaOf(args)
	wasNSSA := a.kind() == nssaArea
	switch {
	case args.has("suppress-fa"):
		r.store(&a.settings, args, "suppress-forwarding-address", "true")
	case args.negated() && args.has("no-summary"):
		delete(a.settings, "summaries")
	case args.negated() && wasNSSA && !args.has("role"):
		delete(a.settings, "type")
		a.resetNSSAOptions()
	case args.negated():
		delete(a.settings, "translate")
	case !r.setAreaType(args, nssaArea):
	case args.has("no-summary"):
		a.settings.set("summaries", "false", r.line)
		if !wasNSSA {
			delete(a.settings, "translate")
		}
	default:
		if !wasNSSA {
			a.resetNSSAOptions()
		}
		r.setTranslatorRole(a, args)
	}
}

func (a *area) resetNSSAOptions() {
	delete(a.settings, "summaries")
	delete(a.settings, "translate")
	delete(a.settings, "suppress-forwarding-address")
	a.nssaDefault = nil
}

func (r *reader) setTranslatorRole(a *area, args arguments) {
	roles := map[string]string{"translate-never": "never", "translate-always": "always"}
	role := roles[args["role"]]
	r.setFlag(&a.settings, "translate", quote(role), role != "")
}

// readNSSAOptions reads the form of later releases, which gives all options at once.
func (r *reader) readNSSAOptions(args arguments) {
	a := r.areaOf(args)
	if args.negated() {
		r.warn("releases of FRR differ in what it removes; import what FRR prints for show running-config")
		return
	}
	if !r.setAreaType(args, nssaArea) {
		return
	}

	r.setTranslatorRole(a, args)
	r.setFlag(&a.settings, "summaries", "false", args.has("no-summary"))
	r.setFlag(&a.settings, "suppress-forwarding-address", "true", args.has("suppress-fa"))
	r.setFlag(&a.nssaDefault, "default-lsa", quote("nssa"), args.has("default-information-originate"))
	r.setFlag(&a.nssaDefault, "default-cost", args["metric"], args.has("metric"))
	if args.has("default-information-originate") {
		r.warn("only an ABR originates this default, in place of the summary and with ospfte's metric type; " +
			"on another router use [default-route]")
	}
}

func (r *reader) readDefaultCost(args arguments) {
	a := r.areaOf(args)
	if a.kind() == "" {
		r.refuse("before the area is a stub area or an NSSA; move it after that statement")
		return
	}
	r.store(&a.settings, args, "default-cost", args["cost"])
}

// readAreaFilter reads a filter. "no filter-list" does nothing if it names another list.
func (r *reader) readAreaFilter(args arguments) {
	a := r.areaOf(args)
	if args.negated() && args.has("filter-list") && a.filters[args["key"]].value != args["list"] {
		return
	}
	r.store(&a.filters, args, args["key"], args["list"])
}

// readRange reads a range. Its cost stays until the range is hidden or removed.
func (r *reader) readRange(ranges *map[netip.Prefix]*settings, args arguments) {
	prefix := args.prefix("prefix")
	substitution := "substitute " + args["area"] + " " + prefix.String()
	if args.negated() || args.has("not-advertise") {
		delete(r.router.lost, substitution)
	}
	if args.negated() {
		if !args.has("substitute") {
			delete(*ranges, prefix)
		}
		return
	}

	s := getOrAdd(ranges, prefix)
	s.set("prefix", quote(prefix.String()), r.line)
	r.setFlag(s, "advertise", "false", args.has("not-advertise"))
	switch {
	case args.has("not-advertise"):
		delete(*s, "cost")
	case args["cost"] == "0":
		s.set("cost", "1", r.line)
		r.warn("raised to 1, the least that ospfte takes")
	case args.has("cost"):
		s.set("cost", args["cost"], r.line)
	}
	if args.has("substitute") {
		r.router.lost.set(substitution,
			"the range itself is advertised, not its substitute; set advertise = false if it must stay hidden", r.line)
	}
}

var virtualLinkTimers = []string{"hello-interval", "dead-interval", "retransmit-interval", "transmit-delay"}

// readVirtualLink reads one of the statements of a virtual link. Their options add up.
func (r *reader) readVirtualLink(args arguments) {
	a := r.areaOf(args)
	peer := args.address("peer")
	hasTimers := slices.ContainsFunc(virtualLinkTimers, args.has)
	hasAuthentication := args.has("authentication") || args.has("secret")
	switch {
	case args.address("area") == backboneArea || a.kind() != "":
		r.refuse("through the backbone, a stub area or an NSSA; remove it")
		return
	case args.negated() && !hasTimers && (!hasAuthentication || a.virtualLinks[peer] == nil):
		delete(a.virtualLinks, peer)
		return
	}

	link := getOrAdd(&a.virtualLinks, peer)
	if link.line == 0 {
		link.line = r.line
	}
	for _, timer := range virtualLinkTimers {
		if args.has(timer) {
			r.store(&link.settings, args, timer, quoteSeconds(args[timer]))
		}
	}
	if args.has("authentication") {
		r.readAuthType(&link.auth, args)
	}

	sameID := func(key md5Key) bool { return key.id == args.integer("id") }
	switch {
	case args.has("authentication-key"):
		link.auth.password = r.readSecret(args, maxPasswordLen)
	case args.has("id") && !args.negated() && slices.ContainsFunc(link.auth.md5Keys, sameID):
		r.refuse("while the virtual link has a key of that ID; remove the earlier one")
	case args.has("id"):
		r.readMD5Key(&link.auth, args)
	}
}
