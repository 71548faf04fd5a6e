package frr

import (
	"maps"
	"slices"
	"strings"
)

// writer prints a model as TOML.
type writer struct {
	*model
	text    strings.Builder
	origins []LineNumber // the FRR line behind each line of text
}

// writeAll writes the whole configuration. Where FRR's default differs from ospfte's, it writes
// FRR's, so that the router behaves as before.
func (w *writer) writeAll() {
	w.writeTopLevel()
	w.writeInterfaces()
	for id, a := range w.areas.all() {
		w.writeArea(id, a)
	}
	for _, link := range w.virtualLinks.all() {
		w.writeVirtualLink(link)
	}
	for source, r := range w.redistributions.all() {
		w.writeRedistribution(source, r)
	}
	if len(w.kernel) > 0 {
		w.writeSection("[kernel]", 0, w.kernel)
	}
	w.writeRestart()
	w.writeSection("[rsvp]", 0, settings{"enabled": {value: "false"}}) // FRR has no RSVP
}

func (w *writer) writeTopLevel() {
	defaults := settings{"reference-bandwidth": {value: quoteBandwidth(defaultReferenceMbit * 1e6)}}
	if w.zebraRouterID.isSet() {
		defaults["router-id"] = w.zebraRouterID
	}
	top := merge(defaults, w.top)
	w.writeKeys(top)

	// These two statements have no key of their own. They only get a warning if ospfte will differ.
	w.used[w.teRouterAddress.line] = true
	if w.teRouterAddress.value != top["router-id"].value {
		w.warnings[w.teRouterAddress.line] = "ospfte advertises its router ID instead"
	}
	w.used[w.mplsTELine] = true
	if w.opaqueLine == 0 {
		w.warnings[w.mplsTELine] = "TE stays off, since capability opaque is missing"
	}
}

func (w *writer) writeRestart() {
	defaults := settings{
		"graceful": {value: "false"},
		"helper":   {value: quote("never")},
	}
	restart := merge(defaults, w.restart)
	if helper := restart["helper"]; helper.isSet() && w.noStrictHelperLine != 0 {
		restart.set("helper", quote("always"), helper.line)
		w.used[w.noStrictHelperLine] = true
	}
	w.writeSection("[restart]", 0, restart)
}

// isFull reports whether the output has passed maxOutput. Nothing more is written then.
func (w *writer) isFull() bool {
	return w.text.Len() > maxOutput
}

// writeLine writes one line of TOML, and marks the FRR line behind it as used.
func (w *writer) writeLine(origin LineNumber, text string) {
	if w.isFull() {
		return
	}
	w.text.WriteString(text + "\n")
	w.origins = append(w.origins, origin)
	w.used[origin] = true
}

// writeSection writes a header and its keys. Origin is the FRR line to reject if the section as a
// whole is invalid.
func (w *writer) writeSection(header string, origin LineNumber, s settings) {
	w.writeLine(origin, "")
	w.writeLine(origin, header)
	w.writeKeys(s)
}

// leadingKeys identify a section, so they are written first.
var leadingKeys = []string{
	"router-id", "name", "addresses", "id", "transit-area", "peer", "prefix", "from", "protocols", "area",
}

// writeKeys writes the leadingKeys that are present, and then the others in alphabetical order.
func (w *writer) writeKeys(s settings) {
	order := slices.Clone(leadingKeys)
	for _, key := range slices.Sorted(maps.Keys(s)) {
		if !slices.Contains(leadingKeys, key) {
			order = append(order, key)
		}
	}

	for _, key := range order {
		if setting, present := s[key]; present {
			w.writeLine(setting.line, key+" = "+setting.value)
		}
	}
}

// writeList writes a list of strings, unless it is empty. Each entry gets a line of its own, so that
// an invalid one can be traced to its FRR line.
func (w *writer) writeList(key string, origin LineNumber, entries []sourced[string]) {
	if len(entries) == 0 {
		return
	}
	w.writeLine(origin, key+" = [")
	for _, entry := range entries {
		w.writeLine(entry.line, "  "+quote(entry.value)+",")
	}
	w.writeLine(origin, "]")
}

// inSequence returns the entries of a prefix list or a route map, lowest sequence number first.
func inSequence[V any](bySequence map[uint64]V) []V {
	var entries []V
	for _, sequence := range slices.Sorted(maps.Keys(bySequence)) {
		entries = append(entries, bySequence[sequence])
	}
	return entries
}
