package frr

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// If one of FRR's other daemons stays, so does zebra. It then has to read our routes, as kernel
// routes, to resolve next hops over them and to choose between them and its own.

// protocolBesideZebra is a route protocol that zebra does not take for one of its own.
const protocolBesideZebra = 99

// distanceShift is where zebra finds a distance in the metric of a kernel route: in the top byte.
const distanceShift = 24

// zebraUse is something that works only while zebra runs, such as "BGP".
type zebraUse string

// needsZebra marks a command that makes zebra stay.
func (c command) needsZebra(use zebraUse) command {
	c.zebraUse = use
	return c
}

// recordZebraUse keeps a statement that needs zebra, until its "no" form comes in the same words.
// One in other words is missed, which is harmless: the result works without zebra too.
func (r *reader) recordZebraUse(use zebraUse, words []string, args arguments) {
	if args.negated() {
		words = words[1:]
	}
	key := string(r.blockVRF) + " " + strings.Join(words, " ")
	if args.negated() {
		delete(r.zebraUses, key)
		return
	}
	r.zebraUses[key] = use
}

func (m *model) keepsZebra() bool {
	return len(m.zebraUses) > 0
}

// kernelMetricOf returns, in TOML, the kernel metric that stands for a distance.
func (m *model) kernelMetricOf(distance uint64) string {
	if !m.keepsZebra() {
		return fmt.Sprint(distance)
	}
	// zebra tells two kernel routes to a prefix apart by the lower bytes, so these differ too.
	return fmt.Sprintf("0x%08x", distance<<distanceShift|distance)
}

// writeKeysForZebra writes the keys of [kernel] that let zebra read our routes, each with its reason.
func (w *writer) writeKeysForZebra() {
	var uses []string
	for _, use := range slices.Compact(slices.Sorted(maps.Values(w.zebraUses))) {
		uses = append(uses, string(use))
	}
	reason := "zebra has to stay for " + strings.Join(uses, ", ")

	w.writeLine(0, "# "+reason+". It ignores routes of protocol ospf, and deletes them when it starts.")
	w.writeLine(0, fmt.Sprint("protocol = ", protocolBesideZebra))
	w.writeLine(0, fmt.Sprintf("# zebra reads the top byte as the distance, here %d, and chooses routes as before.",
		w.generalDistance()))
	w.writeLine(w.distance.line, "metric = "+w.kernelMetricOf(w.generalDistance()))

	w.note(fmt.Sprintf("%s, and will see OSPF's routes as kernel routes, of protocol %d; "+
		"stop ospfd, add %q to FRR, and see bgp.md in the manual", reason, protocolBesideZebra, noZebraGroups))
	w.warnOfMatchesOnOSPF()
}

// noZebraGroups keeps zebra 8.4 from losing a next hop for good once its link has been down.
const noZebraGroups = "no zebra nexthop kernel enable"

// warnOfMatchesOnOSPF finds the route maps of other daemons that know OSPF's routes by their source.
func (w *writer) warnOfMatchesOnOSPF() {
	for _, clauses := range w.routeMaps {
		for _, c := range clauses {
			if source := c.matches[matchProtocol]; source.value == "ospf" {
				w.warnUnlessUsed(source.line, "OSPF's routes are now kernel routes to FRR; match that source instead")
			}
		}
	}
}

// noteBlackholeInZebra covers the route of a summary-address, which ospfd did not give zebra.
func (w *writer) noteBlackholeInZebra() {
	if w.keepsZebra() {
		w.note("zebra takes that blackhole route for an OSPF route: it beats an iBGP route to the same prefix, and " +
			`"redistribute kernel" advertises it unless the route map denies its prefix`)
	}
}

// noteAddressesOfZebra covers a file in which nothing needs zebra but the addresses.
func (w *writer) noteAddressesOfZebra() {
	hasAddresses := func(i *iface) bool { return len(i.subnets) > 0 }
	if !w.keepsZebra() && slices.ContainsFunc(slices.Collect(maps.Values(w.interfaces)), hasAddresses) {
		w.note(fmt.Sprintf("only zebra sets the addresses of this file; move them to the system's network "+
			"configuration, or keep zebra and set kernel.protocol = %d", protocolBesideZebra))
	}
}

// enterBGP starts a "router bgp" block. A view has no routes in zebra.
func (r *reader) enterBGP(args arguments) {
	opens(otherRouterNode)(r, args)
	if !args.negated() && !args.has("view") && r.isForOurVRF(args) {
		r.warn("BGP now sees the same IGP metric for every next hop, so it no longer prefers the nearest exit; " +
			"if a prefix has several, choose by local preference, alike on all routers")
	}
}

// enterLDP starts an "mpls ldp" block.
func (r *reader) enterLDP(args arguments) {
	opens(ldpNode)(r, args)
	if !args.negated() && r.isForOurVRF(args) {
		r.warn("zebra puts LDP's labels only on routes that it installs, so OSPF's get none; " +
			"keep ospfd if packets must enter an LSP here")
	}
}

// redistributesFromZebra is another protocol's command that takes OSPF's routes, or will from now on.
func redistributesFromZebra(start string) command {
	return on(start+` source:<ospf|kernel> [rest:TEXT]`, func(r *reader, args arguments) {
		switch {
		case !r.isForOurVRF(args), r.inIPv6Family:
		case args["source"] == "ospf":
			r.warn(`OSPF's routes are now kernel routes to FRR, without tags and with their distance as the metric; ` +
				`write "kernel" for "ospf", with a route map that keeps other kernel routes out`)
		default:
			r.warn("this now takes OSPF's routes too, which are kernel routes to FRR; keep them out with a route map")
		}
	})
}
