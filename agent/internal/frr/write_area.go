package frr

const backboneArea = "0.0.0.0"

// writeArea writes an [[area]] section with its ranges, unless the area has only defaults.
func (w *writer) writeArea(id string, a *area) {
	if len(a.settings) == 0 && a.filters.len() == 0 && a.ranges.len() == 0 {
		return
	}

	// Every line of the area has its ID, so any of them can be rejected if the ID is invalid.
	origin := a.lastLine()
	s := merge(a.settings)
	s.set("id", quote(id), origin)
	w.writeSection("[[area]]", origin, s)

	for key, listName := range a.filters.all() {
		entries := inSequence(w.prefixLists[listName.value].entries)
		if len(entries) == 0 {
			w.warnings[listName.line] = "there is no such prefix list, so nothing is filtered"
		}
		w.writeList(key, listName.line, entries)
	}
	for _, areaRange := range a.ranges.all() {
		w.writeSection("[[area.range]]", (*areaRange)["prefix"].line, *areaRange)
	}
}

// lastLine returns the last of the FRR lines that make up the area's section.
func (a *area) lastLine() LineNumber {
	var last LineNumber
	for _, setting := range a.settings {
		last = max(last, setting.line)
	}
	for _, listName := range a.filters.all() {
		last = max(last, listName.line)
	}
	for _, areaRange := range a.ranges.all() {
		last = max(last, (*areaRange)["prefix"].line)
	}
	return last
}

func (w *writer) writeVirtualLink(link *virtualLink) {
	origin := link.settings["peer"].line

	// A virtual link belongs to the backbone, and inherits its authentication type.
	authType := w.effectiveAuthType(&link.auth, backboneArea)
	w.used[authType.line] = true
	keys := link.auth.keySections(authType)
	if requiresKey(authType) && len(keys) == 0 {
		w.warnings[origin] = "the virtual link needs authentication, and has no key"
		return
	}

	w.writeSection("[[virtual-link]]", origin, link.settings)
	for _, key := range keys {
		w.writeSection("[[virtual-link.key]]", key["secret"].line, key)
	}
}
