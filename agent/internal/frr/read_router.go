package frr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

const (
	defaultRoute  = "default"
	maxPaths      = 128
	sourceOptions = `(?: metric NUMBER| metric-type ([12])| route-map WORD| (always))*`
)

var routerCommands = []command{
	on(`log-adjacency-changes(?: detail)?|ospf abr-type cisco|mpls-te export`, accept),
	on(`(?:ospf )?router-id ADDRESS`, func(r *reader, a []string) { r.top.set("router-id", quote(a[0]), r.line) }),
	on(`network PREFIX area AREA`, func(r *reader, a []string) {
		if len(r.networks.keys) == 0 && slices.ContainsFunc(r.links.keys, func(name string) bool { return r.links.at(name).area.line != 0 }) {
			r.remark("FRR refuses it after an ip ospf area")
			return
		}
		*r.networks.at(network(a[0])) = r.here(areaID(a[1]))
	}),
	on(`passive-interface default`, func(r *reader, _ []string) { r.silent, r.carried[r.line] = r.line, true }),
	on(`(no )?passive-interface ([\w.:@+=-]+)`, func(r *reader, a []string) { r.links.at(a[1]).passive = sourced[bool]{a[0] == "", r.line} }),
	on(`auto-cost reference-bandwidth NUMBER`, func(r *reader, a []string) {
		r.referenceMbit = decimal(a[0])
		r.top.set("reference-bandwidth", bitRate(r.referenceMbit*1e6), r.line)
	}),
	on(`compatible rfc1583|ospf rfc1583compatibility`, func(r *reader, _ []string) { r.top.set("rfc1583", "true", r.line) }),
	on(`max-metric router-lsa on-startup NUMBER`, func(r *reader, a []string) { r.top.set("drain-at-start", seconds(a[0]), r.line) }),
	on(`maximum-paths NUMBER`, func(r *reader, a []string) {
		if r.kernel.set("max-paths", fmt.Sprint(min(integer(a[0]), maxPaths)), r.line); integer(a[0]) > maxPaths {
			r.remark(fmt.Sprintf("lowered to %d", maxPaths))
		}
	}),
	on(`neighbor ADDRESS(?: priority NUMBER| poll-interval NUMBER)*`, func(r *reader, a []string) {
		if *r.neighbors.at(netip.MustParseAddr(a[0])) = r.here(cmp.Or(a[2], "60")); a[1] != "" {
			r.remark("ospfte learns a neighbor's priority from its Hellos")
		}
	}),

	on(`graceful-restart(?: grace-period NUMBER)?`, func(r *reader, a []string) {
		r.restart.set("graceful", "true", r.line)
		r.restart.set("grace-period", seconds(cmp.Or(a[0], "120")), r.line)
	}),
	on(`graceful-restart (?:helper enable|helper-only)`, func(r *reader, _ []string) { r.restart.set("helper", quote("strict"), r.line) }),
	on(`graceful-restart helper strict-lsa-checking`, accept),
	on(`no graceful-restart helper strict-lsa-checking`, func(r *reader, _ []string) { r.laxHelper = r.line }),

	on(`capability opaque|ospf opaque-lsa`, func(r *reader, _ []string) { r.opaque, r.carried[r.line] = r.line, true }),
	on(`mpls-te(?: on)?`, func(r *reader, _ []string) { r.te = r.line }),
	on(`mpls-te router-address ADDRESS`, func(r *reader, a []string) { r.teAddress = r.here(quote(a[0])) }),

	on(`default-metric NUMBER`, func(r *reader, a []string) { r.defaultMetric = r.here(a[0]) }),
	on(`redistribute (connected|static|kernel|bgp|isis|rip|eigrp|babel)`+sourceOptions, func(r *reader, a []string) { r.readSource(a[0], a[1:]) }),
	on(`default-information originate`+sourceOptions, func(r *reader, a []string) { r.readSource(defaultRoute, a) }),
	on(`distribute-list WORD out WORD`, func(r *reader, a []string) {
		r.sources.at(a[1]).filtered = true
		r.remark("access lists are not read")
	}),

	on(`area AREA (stub|nssa)(?: translate-(candidate|never|always)| (no-summary))*`, (*reader).readAreaType),
	on(`area AREA default-cost NUMBER`, func(r *reader, a []string) { r.area(a[0]).settings.set("default-cost", a[1], r.line) }),
	on(`area AREA authentication(?: (message-digest))?`, func(r *reader, a []string) { r.area(a[0]).mode = r.authMode(a[1]) }),
	on(`area AREA filter-list prefix WORD in`, func(r *reader, a []string) { *r.area(a[0]).filters.at("import") = r.here(a[1]) }),
	on(`area AREA filter-list prefix WORD out`, func(r *reader, a []string) { *r.area(a[0]).filters.at("export") = r.here(a[1]) }),
	on(`area AREA range PREFIX(?: advertise| (not-advertise)| cost NUMBER)*`, (*reader).readRange),
	on(`area AREA virtual-link ADDRESS(?: hello-interval NUMBER| dead-interval NUMBER| retransmit-interval NUMBER| transmit-delay NUMBER`+
		`| (authentication(?: null| message-digest)?)| authentication-key WORD| message-digest-key NUMBER md5 WORD)*`, (*reader).readVirtualLink),
}

func (r *reader) area(word string) *area { return r.areas.at(areaID(word)) }

func (r *reader) readSource(name string, options []string) {
	s := r.sources.at(name)
	s.line, s.settings, s.routeMap = r.line, nil, options[2]
	if options[0] != "" {
		s.settings.set("metric", options[0], r.line)
	}
	if options[1] != "" {
		s.settings.set("metric-type", options[1], r.line)
	}
	if options[3] != "" {
		s.settings.set("always", "true", r.line)
	}
}

func (r *reader) readAreaType(a []string) {
	s := &r.area(a[0]).settings
	s.set("type", quote(a[1]), r.line)
	r.carried[r.line] = true // FRR prints the type again with each option
	if a[2] != "" {
		s.set("translate", quote(a[2]), r.line)
	}
	if a[3] != "" {
		s.set("summaries", "false", r.line)
	}
}

func (r *reader) readRange(a []string) {
	s := r.area(a[0]).ranges.at(network(a[1]))
	s.set("prefix", quote(network(a[1]).String()), r.line)
	if a[2] != "" {
		s.set("advertise", "false", r.line)
	}
	if a[3] != "" {
		s.set("cost", a[3], r.line)
	}
}

func (r *reader) readVirtualLink(a []string) {
	v := r.virtualLinks.at([2]string{areaID(a[0]), a[1]})
	r.carried[r.line] = true
	if v.settings == nil {
		v.settings.set("transit-area", quote(areaID(a[0])), r.line)
		v.settings.set("peer", quote(a[1]), r.line)
		v.settings.set("dead-interval", seconds("40"), r.line) // here it does not follow the Hellos
	}
	for i, timer := range []string{"hello-interval", "dead-interval", "retransmit-interval", "transmit-delay"} {
		if a[2+i] != "" {
			v.settings.set(timer, seconds(a[2+i]), r.line)
		}
	}
	mode, password, keyID, key := a[6], a[7], a[8], a[9]
	if mode != "" {
		v.mode = r.authMode(strings.TrimSpace(strings.TrimPrefix(mode, "authentication")))
	}
	if password != "" {
		r.readPassword(&v.credentials, password)
	}
	if key != "" {
		r.readKey(&v.credentials, keyID, key)
	}
}
