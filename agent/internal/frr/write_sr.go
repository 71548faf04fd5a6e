package frr

import (
	"cmp"
	"fmt"
	"net/netip"
)

// writeSegmentRouting writes [segment-routing] and its prefixes, if FRR runs it.
func (w *writer) writeSegmentRouting() {
	sr := &w.sr
	if !sr.on.value || !w.opaque.value {
		w.warnOfIdleSegmentRouting()
		return
	}

	var section settings
	section.set("protect", w.protection(), w.tiLFA.line)
	section.set("microloop-delay", "0", 0) // FRR has none
	if sr.msd.isSet() {
		section.set("msd", fmt.Sprint(sr.msd.value), sr.msd.line)
	}
	if sr.global.isSet() && sr.global.value != defaultGlobalBlock {
		section.set("global-block", quoteBlock(sr.global.value), sr.global.line)
	}
	if sr.local.isSet() && sr.local.value != defaultLocalBlock {
		section.set("local-block", quoteBlock(sr.local.value), sr.local.line)
	}

	// The section's last-hop is the default of the other prefixes, so each of them then needs its own.
	routerID := w.routerIDPrefix()
	node := sr.sids[routerID]
	if node.isSet() {
		section = merge(section, sidSettings(node, ""))
	}
	w.writeSection("[segment-routing]", sr.on.line, section)

	for _, prefix := range sortedPrefixes(sr.sids) {
		sid := sr.sids[prefix]
		if prefix == routerID {
			continue
		}
		keys := sidSettings(sid, node.value.lastHop)
		keys.set("prefix", quote(prefix.Masked().String()), sid.line)
		w.writeSection("[[segment-routing.prefix]]", sid.line, keys)
	}
	if !w.tiLFA.isSet() {
		w.note("as in FRR, TI-LFA and microloop avoidance are off; remove protect and microloop-delay to have them")
	}
	w.note("segment routing needs the modules mpls_router and mpls_iptunnel; " +
		"the Adj-SIDs get other labels than FRR's, so check any segment list that names one")
}

func (w *writer) warnOfIdleSegmentRouting() {
	w.warnAt(w.sr.on.line, "segment routing stays off, since capability opaque is missing; add that, and import again")
	w.warnAt(w.tiLFA.line, "without segment routing, ospfte uses plain loop-free alternates; "+
		"check in show routes which routes have one")
}

// protection returns the value of "protect". FRR's node protection takes the place of link protection,
// whereas ospfte falls back on that.
func (w *writer) protection() string {
	switch {
	case !w.tiLFA.isSet():
		return "[]"
	case w.tiLFA.value:
		return `["link", "node"]`
	default:
		return `["link"]`
	}
}

// routerIDPrefix returns the router ID as a /32, or an invalid prefix if the file has none.
func (w *writer) routerIDPrefix() netip.Prefix {
	quoted := cmp.Or(w.top["router-id"].value, w.zebraRouterID.value)
	for prefix := range w.sr.sids {
		if prefix.IsSingleIP() && quote(prefix.Addr().String()) == quoted {
			return prefix
		}
	}
	return netip.Prefix{}
}

func sidSettings(sid sourced[prefixSID], inheritedLastHop string) settings {
	var keys settings
	keys.set("index", fmt.Sprint(sid.value.index), sid.line)
	if sid.value.lastHop != inheritedLastHop {
		keys.set("last-hop", quote(cmp.Or(sid.value.lastHop, "pop")), sid.line)
	}
	return keys
}

func quoteBlock(block labelBlock) string {
	return quote(fmt.Sprintf("%d-%d", block.first, block.last))
}
