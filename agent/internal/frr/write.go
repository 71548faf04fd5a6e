package frr

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// writer prints a model as TOML.
type writer struct {
	*model
	*instance
	text              strings.Builder
	origins           []LineNumber // the FRR line behind each line of text
	notes             []string     // differences that belong to no one line
	interfaceSections int
	steps             int // towards maxSteps
}

// writeAll writes the whole configuration. Where FRR's default differs from ospfte's, it writes
// FRR's, so that the router behaves as before.
func (w *writer) writeAll() {
	w.writeTopLevel()
	w.writeInterfaces()
	w.writeAreas()
	w.writeRedistributions()
	w.writeSegmentRouting()
	w.writeKernel()
	w.writeTimers()
	w.writeRestart()
	w.writeSection("[rsvp]", 0, settings{"enabled": {value: "false"}}) // FRR has no RSVP
	w.warnOf(w.lost)
	w.noteAddressesOfZebra()
	w.noteOtherVRFs()
}

// warnAt records why a line is not translated in full. A line can have several reasons.
func (w *writer) warnAt(line LineNumber, why string) {
	earlier := w.warnings[line]
	switch {
	case earlier == "":
		w.warnings[line] = why
	case !strings.Contains(earlier, why):
		w.warnings[line] = earlier + ". Also, " + why
	}
}

// warnOf records the warnings of statements without an equivalent.
func (w *writer) warnOf(lost settings) {
	for _, why := range lost {
		w.warnAt(why.line, why.value)
	}
}

func (w *writer) note(text string) {
	if !slices.Contains(w.notes, text) {
		w.notes = append(w.notes, text)
	}
}

// defaultReferenceMbit is FRR's default for "auto-cost reference-bandwidth".
const defaultReferenceMbit = 100_000

func (i *instance) reference() uint64 {
	return cmp.Or(i.referenceMbit.value, defaultReferenceMbit)
}

func (w *writer) writeTopLevel() {
	var defaults settings
	defaults.set("reference-bandwidth", quoteBandwidth(float64(w.reference())*1e6), w.referenceMbit.line)
	defaults.set("unknown-speed", w.unknownSpeed(), 0)
	if w.vrf != DefaultVRF {
		defaults.set("vrf", quote(string(w.vrf)), 0)
	}
	if w.zebraRouterID.isSet() {
		defaults["router-id"] = w.zebraRouterID
	}
	top := merge(defaults, w.top)
	w.writeKeys(top)

	// These two statements have no key of their own. They only get a warning if ospfte will differ.
	if w.teRouterAddress.value != top["router-id"].value {
		w.warnAt(w.teRouterAddress.line, "ospfte advertises its router ID instead; check what leads to this address")
	}
	if !w.opaque.value {
		w.warnAt(w.mplsTE.line, "TE stays off, since capability opaque is missing; remove te = false to have it")
	}
}

func (w *writer) writeTimers() {
	if len(w.spf) > 0 {
		w.writeSection("[spf]", 0, w.spf)
	}
	if len(w.flooding) > 0 {
		w.writeSection("[flooding]", 0, w.flooding)
	}
}

func (w *writer) writeRestart() {
	defaults := settings{
		"graceful": {value: "false"},
		"helper":   {value: quote("never")},
	}
	restart := merge(defaults, w.restart)
	if helper := restart["helper"]; helper.isSet() && w.laxHelper.value {
		restart.set("helper", quote("always"), helper.line)
	}
	w.writeSection("[restart]", 0, restart)
}

// isFull reports whether the output has passed maxOutput, or the work maxSteps. Nothing more is
// written then.
func (w *writer) isFull() bool {
	return w.text.Len() > maxOutput || w.steps > maxSteps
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
	"vrf", "router-id", "name", "addresses", "id", "transit-area", "peer", "prefix", "from", "protocols", "area",
	"action",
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
