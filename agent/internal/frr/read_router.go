package frr

import (
	"cmp"
	"fmt"
	"net/netip"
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

// routerCommands apply in the "router ospf" block.
var routerCommands = slices.Concat(instanceCommands, restartCommands, teCommands, redistributeCommands, areaCommands)

var instanceCommands = []command{
	on(`log-adjacency-changes(?: detail)?|ospf abr-type cisco`, ignore),
	on(`(?:ospf )?router-id {id:ADDRESS}`, func(r *reader, args arguments) {
		r.top.set("router-id", quote(args["id"]), r.line)
	}),
	on(`network {prefix:PREFIX} area {area:AREA}`, (*reader).readNetwork),
	on(`passive-interface default`, func(r *reader, _ arguments) {
		r.passiveDefaultLine = r.line
		r.markUsed()
	}),
	on(`(?<no>no )?passive-interface {name:INTERFACE}`, func(r *reader, args arguments) {
		r.interfaces.getOrAdd(args["name"]).passive = fromLine(!args.has("no"), r.line)
	}),
	on(`auto-cost reference-bandwidth {mbit:NUMBER}`, func(r *reader, args arguments) {
		r.referenceMbit = args.float("mbit")
		r.top.set("reference-bandwidth", quoteBandwidth(r.referenceMbit*1e6), r.line)
	}),
	on(`compatible rfc1583|ospf rfc1583compatibility`, func(r *reader, _ arguments) {
		r.top.set("rfc1583", "true", r.line)
	}),
	on(`max-metric router-lsa on-startup {seconds:NUMBER}`, func(r *reader, args arguments) {
		r.top.set("drain-at-start", quoteSeconds(args["seconds"]), r.line)
	}),
	on(`maximum-paths {paths:NUMBER}`, func(r *reader, args arguments) {
		paths := args.integer("paths")
		if paths > maxPaths {
			paths = maxPaths
			r.warn(fmt.Sprintf("lowered to %d", maxPaths))
		}
		r.kernel.set("max-paths", fmt.Sprint(paths), r.line)
	}),
	on(`neighbor {address:ADDRESS}(?: priority {priority:NUMBER}| poll-interval {poll:NUMBER})*`,
		(*reader).readNeighbor),
}

var restartCommands = []command{
	on(`graceful-restart(?: grace-period {seconds:NUMBER})?`, func(r *reader, args arguments) {
		r.restart.set("graceful", "true", r.line)
		r.restart.set("grace-period", quoteSeconds(cmp.Or(args["seconds"], defaultGracePeriod)), r.line)
	}),
	on(`graceful-restart (?:helper enable|helper-only)`, func(r *reader, _ arguments) {
		r.restart.set("helper", quote("strict"), r.line)
	}),
	on(`graceful-restart helper strict-lsa-checking`, ignore),
	on(`no graceful-restart helper strict-lsa-checking`, func(r *reader, _ arguments) {
		r.noStrictHelperLine = r.line
	}),
}

var teCommands = []command{
	on(`capability opaque|ospf opaque-lsa`, func(r *reader, _ arguments) {
		r.opaqueLine = r.line
		r.markUsed()
	}),
	on(`mpls-te(?: on)?`, func(r *reader, _ arguments) {
		r.mplsTELine = r.line
	}),
	on(`mpls-te router-address {address:ADDRESS}`, func(r *reader, args arguments) {
		r.teRouterAddress = fromLine(quote(args["address"]), r.line)
	}),
	on(`mpls-te export`, ignore),
}

// redistributeOptions may come in any order.
const redistributeOptions = `(?: metric {metric:NUMBER}| metric-type (?<type>[12])| route-map {map:WORD}` +
	`| (?<always>always))*`

var redistributeCommands = []command{
	on(`default-metric {metric:NUMBER}`, func(r *reader, args arguments) {
		r.defaultMetric = fromLine(args["metric"], r.line)
	}),
	on(`redistribute (?<source>connected|static|kernel|bgp|isis|rip|eigrp|babel)`+redistributeOptions,
		func(r *reader, args arguments) {
			r.readRedistribution(args["source"], args)
		}),
	on(`default-information originate`+redistributeOptions, func(r *reader, args arguments) {
		r.readRedistribution(defaultRouteSource, args)
	}),
	on(`distribute-list {list:WORD} out {source:WORD}`, func(r *reader, args arguments) {
		r.redistributions.getOrAdd(args["source"]).hasDistributeList = true
		r.warn("access lists are not read")
	}),
}

// readNetwork reads a network statement. FRR takes either these or "ip ospf area", whichever comes
// first in the file.
func (r *reader) readNetwork(args arguments) {
	if r.networks.len() == 0 && r.anyInterfaceHasArea() {
		r.warn("FRR refuses it after an ip ospf area")
		return
	}
	r.networks.set(args.prefix("prefix"), fromLine(args.areaID(), r.line))
}

func (m *model) anyInterfaceHasArea() bool {
	for _, i := range m.interfaces.all() {
		if i.area.isSet() {
			return true
		}
	}
	return false
}

func (r *reader) readNeighbor(args arguments) {
	pollInterval := uint64(defaultPollInterval)
	if args.has("poll") {
		pollInterval = args.integer("poll")
	}
	r.neighbors.set(netip.MustParseAddr(args["address"]), fromLine(pollInterval, r.line))

	if args.has("priority") {
		r.warn("ospfte learns a neighbor's priority from its Hellos")
	}
}

// readRedistribution reads the redistributeOptions of a route source. They replace those of an
// earlier statement for the same source.
func (r *reader) readRedistribution(source string, options arguments) {
	redistribution := r.redistributions.getOrAdd(source)
	redistribution.line = r.line
	redistribution.routeMap = options["map"]

	redistribution.settings = nil
	if options.has("metric") {
		redistribution.settings.set("metric", options["metric"], r.line)
	}
	if options.has("type") {
		redistribution.settings.set("metric-type", options["type"], r.line)
	}
	if options.has("always") {
		redistribution.settings.set("always", "true", r.line)
	}
}
