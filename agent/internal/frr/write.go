package frr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// writer turns a model into TOML.
type writer struct {
	*model
	text    strings.Builder
	origins []LineNumber // of each line of the text
}

func (w *writer) full() bool { return w.text.Len() > maxOutput }

func (w *writer) put(origin LineNumber, text string) {
	if !w.full() {
		w.text.WriteString(text + "\n")
		w.origins, w.carried[origin] = append(w.origins, origin), true
	}
}

// leadingKeys say what a section is about. The others follow by alphabet.
var leadingKeys = []string{"router-id", "name", "addresses", "id", "transit-area", "peer", "prefix", "from", "protocols", "area"}

func (w *writer) section(header string, origin LineNumber, s settings) {
	if header != "" {
		w.put(origin, "")
		w.put(origin, header)
	}
	rest := slices.DeleteFunc(slices.Sorted(maps.Keys(s)), func(key string) bool { return slices.Contains(leadingKeys, key) })
	for _, key := range slices.Concat(leadingKeys, rest) {
		if setting, given := s[key]; given {
			w.put(setting.line, key+" = "+setting.value)
		}
	}
}

// list gives each entry a line, so that a bad one can be traced.
func (w *writer) list(key string, origin LineNumber, entries []sourced[string]) {
	if len(entries) == 0 {
		return
	}
	w.put(origin, key+" = [")
	for _, entry := range entries {
		w.put(entry.line, "  "+quote(entry.value)+",")
	}
	w.put(origin, "]")
}

// merged lets later settings win.
func merged(all ...settings) settings {
	result := make(settings)
	for _, s := range all {
		maps.Copy(result, s)
	}
	return result
}

func bySequence[V any](items map[uint64]V) (sorted []V) {
	for _, sequence := range slices.Sorted(maps.Keys(items)) {
		sorted = append(sorted, items[sequence])
	}
	return sorted
}

func (w *writer) write() {
	top := merged(settings{"reference-bandwidth": {value: bitRate(w.referenceMbit * 1e6)}}, w.top)
	if id := cmp.Or(top["router-id"], w.zebraID); id.line != 0 {
		top["router-id"] = id
	}
	w.section("", 0, top)
	if w.carried[w.teAddress.line] = true; w.teAddress.value != top["router-id"].value {
		w.remarks[w.teAddress.line] = "ospfte advertises its router ID instead"
	}
	if w.carried[w.te] = true; w.opaque == 0 {
		w.remarks[w.te] = "TE stays off, since capability opaque is missing"
	}
	w.writeInterfaces()
	w.writeAreas()
	w.writeVirtualLinks()
	for _, name := range w.sources.keys {
		w.writeSource(name, w.sources.at(name))
	}
	if len(w.kernel) > 0 {
		w.section("[kernel]", 0, w.kernel)
	}
	restart := merged(settings{"graceful": {value: "false"}, "helper": {value: quote("never")}}, w.restart)
	if helper := restart["helper"].line; helper != 0 && w.laxHelper != 0 {
		restart.set("helper", quote("always"), helper)
		w.carried[w.laxHelper] = true
	}
	w.section("[restart]", 0, restart)
	w.section("[rsvp]", 0, settings{"enabled": {value: "false"}}) // FRR has none
}

func (w *writer) writeAreas() {
	for _, id := range w.areas.keys {
		a := w.areas.at(id)
		if len(a.settings)+len(a.filters.keys)+len(a.ranges.keys) == 0 {
			continue
		}
		// Any of its lines can take the blame for a bad ID.
		var origin LineNumber
		for _, s := range a.settings {
			origin = max(origin, s.line)
		}
		for _, filter := range a.filters.values {
			origin = max(origin, filter.line)
		}
		for _, s := range a.ranges.values {
			origin = max(origin, (*s)["prefix"].line)
		}
		w.section("[[area]]", origin, merged(a.settings, settings{"id": {quote(id), origin}}))
		for _, key := range a.filters.keys {
			filter := a.filters.at(key)
			entries := bySequence(w.prefixLists[filter.value].entries)
			if w.list(key, filter.line, entries); len(entries) == 0 {
				w.remarks[filter.line] = "there is no such prefix list, so nothing is filtered"
			}
		}
		for _, prefix := range a.ranges.keys {
			s := *a.ranges.at(prefix)
			w.section("[[area.range]]", s["prefix"].line, s)
		}
	}
}

func (w *writer) writeVirtualLinks() {
	for _, ends := range w.virtualLinks.keys {
		v := w.virtualLinks.at(ends)
		origin := v.settings["peer"].line
		keys, missing := w.keys(&v.credentials, backbone)
		if missing != 0 {
			w.remarks[origin] = "the virtual link needs authentication, and has no key"
			continue
		}
		w.section("[[virtual-link]]", origin, v.settings)
		for _, key := range keys {
			w.section("[[virtual-link.key]]", key["secret"].line, key)
		}
	}
}

// keys returns the keys in use or, if there should be some and are none, the line that asks for them.
func (w *writer) keys(c *credentials, areaID string) (keys []settings, missing LineNumber) {
	mode := c.mode
	if a := w.areas.values[areaID]; a != nil {
		mode = cmp.Or(mode, a.mode)
	}
	w.carried[mode.line] = true
	key := func(algorithm string, secret sourced[string]) settings {
		return settings{"algorithm": {quote(algorithm), secret.line}, "secret": {quote(secret.value), secret.line}}
	}
	switch {
	case mode.line == 0 || mode.value == authNone:
		return nil, 0
	case mode.value == authSimple && c.password.line != 0:
		return []settings{key("simple", c.password)}, 0
	case mode.value == authMD5 && len(c.keys.keys) > 0:
		for _, id := range c.keys.keys { // the last signs, in both routers
			secret := *c.keys.at(id)
			keys = append(keys, merged(key("md5", secret), settings{"id": {fmt.Sprint(id), secret.line}}))
		}
		return keys, 0
	}
	return nil, mode.line
}
