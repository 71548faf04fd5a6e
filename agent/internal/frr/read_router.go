package frr

import (
	"cmp"
	"fmt"
	"slices"
)

// FRR's default timers, in seconds.
const (
	defaultPollInterval  = 60
	defaultHelloInterval = 10
	defaultDeadInterval  = "40"
	defaultGracePeriod   = "120"
)

// maxPaths is the highest value of ospfte's kernel.max-paths.
const maxPaths = 128

// Warnings that several commands share.
const (
	nothingToDo = "ospfte has no such setting; no route depends on it"
	noLDPSync   = "ospfte does not wait for LDP; drain the router while LDP comes up"
	noInterAS   = "ospfte advertises no inter-AS links; keep FRR if they are needed"
)

// routerCommands apply in the "router ospf" block.
func routerCommands() []command {
	return slices.Concat(instanceCommands(), throttleCommands(), restartCommands(), teCommands(),
		segmentRoutingCommands(), redistributeCommands(), areaCommands(), lostCommands())
}

func instanceCommands() []command {
	return []command{
		on(`[no] log-adjacency-changes [detail]`, ignore),
		on(`[no] ospf router-id ~id:ADDRESS`, func(r *reader, args arguments) {
			r.store(&r.router.top, args, "router-id", quote(args["id"]))
			if args["id"] == "0.0.0.0" { // FRR then chooses one
				delete(r.router.top, "router-id")
			}
		}).or(`router-id id:ADDRESS`),
		on(`[no] network prefix:PREFIX area area:AREA`, (*reader).readNetwork),
		on(`[no] passive-interface default`, func(r *reader, args arguments) {
			r.router.passiveDefault = unlessNegated(r, args, true)
		}),
		on(`[no] passive-interface name:WORD [address:ADDRESS]`, func(r *reader, args arguments) {
			if r.elsewhere == "" {
				r.iface = getOrAdd(&r.interfaces, args["name"])
				r.readPassive(r.parametersOf(args), args)
			}
		}),
		on(`[no] auto-cost reference-bandwidth ~mbit:1-4294967`, func(r *reader, args arguments) {
			r.router.referenceMbit = unlessNegated(r, args, args.integer("mbit"))
		}),
		on(`[no] <compatible rfc1583|ospf rfc1583compatibility>`, func(r *reader, args arguments) {
			r.store(&r.router.top, args, "rfc1583", "true")
		}),
		on(`[no] max-metric router-lsa on-startup ~seconds:5-86400`, func(r *reader, args arguments) {
			r.store(&r.router.top, args, "drain-at-start", quoteSeconds(args["seconds"]))
		}),
		on(`<maximum-paths paths:1-256|no maximum-paths>`, func(r *reader, args arguments) {
			paths := args.integer("paths")
			if paths > maxPaths {
				r.warn(fmt.Sprintf("lowered to %d, the most that ospfte takes", maxPaths))
			}
			r.store(&r.router.kernel, args, "max-paths", fmt.Sprint(min(paths, maxPaths)))
		}),
		on(`[no] neighbor address:ADDRESS [{priority priority:0-255|poll-interval poll:1-65535}]`,
			(*reader).readNeighbor),
		on(`[no] distance value:1-255`, func(r *reader, args arguments) {
			r.router.distance = unlessNegated(r, args, args.integer("value"))
		}),
		on(`[no] distance ospf ~{intra-area ~intra-area:1-255|inter-area ~inter-area:1-255|external ~external:1-255}`,
			(*reader).readDistances),
	}
}

// readNetwork reads a network statement. FRR takes either these or "ip ospf area", whichever come
// first in the file.
func (r *reader) readNetwork(args arguments) {
	prefix := args.prefix("prefix")
	id := args.address("area")
	earlier, exists := r.router.networks[prefix]
	switch {
	case exists && earlier.value != id:
		r.refuse(fmt.Sprintf("since line %d has the prefix in another area; remove one of the two", earlier.line))
	case args.negated():
		delete(r.router.networks, prefix)
	case r.elsewhere == "" && len(r.router.networks) == 0 && r.anyInterfaceHasArea():
		r.refuse("after an ip ospf area; use only one of the two")
	case !exists:
		r.router.networks[prefix] = fromLine(id, r.line)
	}
}

func (m *model) anyInterfaceHasArea() bool {
	for _, i := range m.interfaces {
		if i.area.isSet() && !i.mayBeForeign {
			return true
		}
	}
	return false
}

func (r *reader) readNeighbor(args arguments) {
	address := args.address("address")
	if args.negated() {
		delete(r.router.neighbors, address)
		return
	}

	pollInterval := getOrAdd(&r.router.neighbors, address)
	*pollInterval = fromLine(cmp.Or(args.integer("poll"), pollInterval.value, defaultPollInterval), r.line)
	if args.has("priority") {
		r.warn("ospfte learns a neighbor's priority from its Hellos; nothing needs to be done")
	}
}

// readDistances reads "distance ospf", which resets the kinds of route that it does not name.
func (r *reader) readDistances(args arguments) {
	kinds := slices.DeleteFunc([]string{"intra-area", "inter-area", "external"}, func(kind string) bool {
		return !args.has(kind)
	})
	if !args.negated() || len(kinds) == 0 {
		r.router.distances = make(map[string]sourced[uint64])
	}
	for _, kind := range kinds {
		if args.negated() {
			delete(r.router.distances, kind)
		} else {
			r.router.distances[kind] = fromLine(args.integer(kind), r.line)
		}
	}
}

func throttleCommands() []command {
	return []command{
		on(`[no] timers throttle spf ~<delay:0-600000 hold:0-600000 longest:0-600000>`,
			func(r *reader, args arguments) {
				r.storeTimer(&r.router.spf, args, "initial-delay", args.integer("delay"))
				r.storeTimer(&r.router.spf, args, "short-delay", args.integer("hold"))
				r.storeTimer(&r.router.spf, args, "long-delay", args.integer("longest"))
			}),
		on(`[no] timers throttle lsa all ~interval:0-5000`, func(r *reader, args arguments) {
			r.storeTimer(&r.router.flooding, args, "min-ls-interval", max(args.integer("interval"), 1))
		}),
		on(`[no] timers lsa min-arrival ~interval:0-600000`, func(r *reader, args arguments) {
			r.storeTimer(&r.router.flooding, args, "min-ls-arrival", args.integer("interval"))
		}),
	}
}

func (r *reader) storeTimer(s *settings, args arguments, key string, milliseconds uint64) {
	const longest = 60_000
	if milliseconds > longest && !args.negated() {
		r.warn("lowered to a minute, the most that ospfte takes")
	}
	r.store(s, args, key, quoteMilliseconds(min(milliseconds, longest)))
}

func restartCommands() []command {
	setHelper := func(r *reader, args arguments) {
		r.store(&r.router.restart, args, "helper", quote("strict"))
	}
	return []command{
		on(`[no] graceful-restart [grace-period seconds:1-1800]`, func(r *reader, args arguments) {
			r.store(&r.router.restart, args, "graceful", "true")
			r.store(&r.router.restart, args, "grace-period", quoteSeconds(cmp.Or(args["seconds"], defaultGracePeriod)))
		}),
		on(`[no] graceful-restart helper enable`, setHelper),
		on(`[no] graceful-restart helper-only`, setHelper).later(), // in fact an earlier release's
		on(`[no] graceful-restart helper strict-lsa-checking`, func(r *reader, args arguments) {
			r.router.laxHelper = fromLine(args.negated(), r.line)
		}),
		on(`[no] graceful-restart helper enable subject:ADDRESS`,
			lost(`ospfte helps all neighbors or none; set restart.helper = "strict" to help all`)),
		on(`[no] graceful-restart helper <subject:<planned-only>|subject:<supported-grace-time> seconds:10-1800>`,
			lost(`ospfte does not limit its help in this way; set restart.helper = "never" to give none`)),
	}
}

func teCommands() []command {
	return []command{
		on(`[no] <capability opaque|ospf opaque-lsa>`, func(r *reader, args arguments) {
			r.router.opaque = unlessNegated(r, args, true)
		}),
		on(`[no] mpls-te ~on`, func(r *reader, args arguments) {
			r.router.mplsTE = unlessNegated(r, args, true)
		}),
		on(`mpls-te router-address address:ADDRESS`, func(r *reader, args arguments) {
			r.router.teRouterAddress = fromLine(quote(args["address"]), r.line)
			if args.address("address").IsUnspecified() { // FRR prints this while it has none
				r.router.teRouterAddress = sourced[string]{}
			}
		}),
		on(`[no] mpls-te export`, lost("ospfte gives zebra no TED; point pathd at ospfte's [pce] instead")),
		on(`mpls-te inter-as <as|area id:AREA>`, lost(noInterAS)).or(`no mpls-te inter-as`),
	}
}

// lost returns the action of a command that has no equivalent. Statements of the same command
// replace or cancel each other, unless they differ in the argument "area" or "subject".
func lost(why string) action {
	return func(r *reader, args arguments) {
		r.store(&r.router.lost, args, why+args["area"]+args["subject"], why)
	}
}

func lostCommands() []command {
	const noPCE = "it is not advertised; if ospfte is to be the PCE, set pce.advertise"
	return []command{
		on(`[no] ospf abr-type type:<cisco|ibm|shortcut|standard>`, (*reader).readABRType),
		on(`[no] max-metric router-lsa administrative`,
			lost(`the router will carry transit traffic; run "ospfte drain" to keep it off`)),
		on(`[no] max-metric router-lsa on-shutdown ~seconds:5-100`,
			lost(`it has no key; run "ospfte drain" some time before a stop`)),
		on(`[no] shutdown [graceful]`, lost("OSPF will run; start ospfte only when it should")).later(),
		on(`[no] mpls ldp-sync`, lost(noLDPSync)),
		on(`[no] mpls ldp-sync holddown ~seconds:1-10000`, ignore),
		on(`[no] pce subject:<address|domain|neighbor|flag|scope> ~rest:TEXT`, lost(noPCE)),
		on(`[no] subject:<refresh> timer ~seconds:10-1800`, lost(nothingToDo)).
			or(`subject:<aggregation> timer seconds:5-1800`).or(`no subject:<aggregation> timer`).
			or(`[no] [ospf] subject:<write-multiplier> packets:1-100`).
			or(`[no] ospf <subject:<lsa-refresh> [seconds:120-1800]|subject:<maxage-delay> [seconds:0-60]>`),
		on(`[no] <proactive-arp|ospf send-extra-data zebra>`, ignore),
		on(`[no] subject:<socket|socket-per-interface|flood-reduction> [rest:TEXT]`, lost(nothingToDo)).later(),
	}
}

func (r *reader) readABRType(args arguments) {
	const key = "abr-type"
	if args.negated() && r.router.abrType != args["type"] {
		return
	}
	r.router.abrType = args["type"]
	r.store(&r.router.lost, args, key,
		"ospfte is an ABR as with the type cisco; check the routes if this router can lose the backbone")
	if args["type"] == "cisco" {
		delete(r.router.lost, key)
	}
}

// ospfdProtocols are the route sources that ospfd can redistribute.
const ospfdProtocols = `<kernel|connected|static|rip|isis|bgp|eigrp|nhrp|table|vnc|babel|openfabric>`

func redistributeCommands() []command {
	const options = `metric metric:0-16777214|metric-type type:1-2|route-map map:WORD`
	redistribute := func(r *reader, args arguments) {
		r.readRedistribution(routeSource{protocol: args["source"], table: args["number"]}, args)
	}
	return []command{
		on(`[no] default-metric ~metric:0-16777214`, func(r *reader, args arguments) {
			r.router.defaultMetric = unlessNegated(r, args, args["metric"])
		}),
		on(`[no] redistribute <source:`+ospfdProtocols+`|source:<ospf|table> number:1-65535> [{`+options+`}]`,
			redistribute),
		on(`[no] redistribute <source:<local>|source:<table-direct> number:1-65535> [{`+options+`}]`,
			redistribute).later(),
		on(`[no] forwarding-address-self`, func(r *reader, args arguments) {
			r.router.noForwardingAddress = unlessNegated(r, args, true)
		}).later(),
		on(`[no] default-information originate [{always|`+options+`}]`, func(r *reader, args arguments) {
			r.readRedistribution(defaultRouteSource, args)
		}),
		on(`[no] distribute-list list:WORD out source:`+ospfdProtocols, func(r *reader, args arguments) {
			r.store(&r.router.distributeLists, args, args["source"], args["list"])
		}),
		on(`[no] summary-address prefix:PREFIX [tag tag:1-4294967295|no-advertise]`, (*reader).readSummaryAddress),
	}
}

// readRedistribution reads the options of a route source. They replace those of an earlier statement
// for the same source.
func (r *reader) readRedistribution(source routeSource, options arguments) {
	if options.negated() {
		delete(r.router.redistributions, source)
		return
	}

	statement := redistribution{line: r.line, routeMap: options["map"], always: options.has("always")}
	if options.has("metric") {
		statement.settings.set("metric", options["metric"], r.line)
	}
	if options["type"] == "1" {
		statement.settings.set("metric-type", "1", r.line)
	}
	r.router.redistributions[source] = statement
}

func (r *reader) readSummaryAddress(args arguments) {
	prefix := args.prefix("prefix")
	summary := r.router.summaries[prefix]
	switch {
	case prefix.Addr().IsUnspecified():
		r.refuse("for this prefix; use default-information originate")
	case args.negated() && args.has("no-advertise"):
		delete(summary, "advertise")
	case args.negated() && args.has("tag") && args["tag"] != summary["tag"].value:
		r.refuse("because the tag differs; leave the tag out")
	case args.negated():
		delete(r.router.summaries, prefix)
	default:
		summary = settings{"prefix": fromLine(quote(prefix.String()), r.line)}
		if args.has("tag") {
			summary.set("tag", args["tag"], r.line)
		}
		if args.has("no-advertise") {
			summary.set("advertise", "false", r.line)
		}
		r.router.summaries[prefix] = summary
	}
}
