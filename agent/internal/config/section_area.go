package config

import (
	"fmt"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

func defaultArea(id wire.AreaID) route.Area {
	return route.Area{Area: ospf.Area{ID: id}, DefaultCost: 1}
}

// findArea returns an area from c.Areas. If it is not there, it returns the defaults and false.
func (c *Config) findArea(id wire.AreaID) (route.Area, bool) {
	i := slices.IndexFunc(c.Areas, func(a route.Area) bool { return a.ID == id })
	if i < 0 {
		return defaultArea(id), false
	}
	return c.Areas[i], true
}

// addImplicitAreas adds the areas that are in use but have no [[area]] section.
func (c *Config) addImplicitAreas() {
	addIfMissing := func(id wire.AreaID) {
		if _, exists := c.findArea(id); !exists {
			c.Areas = append(c.Areas, defaultArea(id))
		}
	}
	for _, i := range c.Interfaces {
		addIfMissing(i.Area)
	}
	if len(c.VirtualLinks) > 0 {
		addIfMissing(wire.Backbone)
	}
}

// readArea reads an [[area]] section.
func (c *Config) readArea(s *section) {
	s.require("id", `"0.0.0.1"`)
	var id wire.AreaID
	hasID := read(s, "id", &id, areaID)
	area, exists := c.findArea(id)
	if hasID && exists {
		s.report("id", fmt.Sprintf("area %v has a section already; merge the two", id))
	}

	hasType := read(s, "type", &area.Type, choice(map[string]ospf.AreaType{
		"normal": ospf.NormalArea,
		"stub":   ospf.StubArea,
		"nssa":   ospf.NSSA,
	}))
	isBackbone := hasID && id == wire.Backbone
	if isBackbone && hasType && area.Type != ospf.NormalArea {
		s.report("type", "the backbone is always a normal area; remove this line")
	}

	readNegated(s, "summaries", &area.NoSummaries)
	read(s, "default-cost", &area.DefaultCost, lsaMetric)
	read(s, "default-lsa", &area.DefaultAsNSSA, choice(map[string]bool{"summary": false, "nssa": true}))
	readTranslatorRole(s, &area)
	read(s, "suppress-forwarding-address", &area.SuppressForwardingAddress, boolean)
	readList(s, "import", &area.Import, prefixListEntry)
	readList(s, "export", &area.Export, prefixListEntry)
	s.readEachSection("range", func(s *section) {
		area.Ranges = append(area.Ranges, readRange(s))
	})
	s.readEachSection("external-range", func(s *section) {
		area.ExternalRanges = append(area.ExternalRanges, readRange(s))
	})

	checkKeysFitAreaType(s, area.Type)
	if hasID {
		c.Areas = append(c.Areas, area)
	}
}

// translatorRole says whether an NSSA border router translates type-7 LSAs into type-5 LSAs.
type translatorRole int

const (
	translateIfElected translatorRole = iota
	translateAlways
	translateNever
)

func readTranslatorRole(s *section, area *route.Area) {
	role := translateIfElected
	read(s, "translate", &role, choice(map[string]translatorRole{
		"candidate": translateIfElected,
		"always":    translateAlways,
		"never":     translateNever,
	}))
	area.AlwaysTranslates = role == translateAlways
	area.NeverTranslates = role == translateNever
}

// readRange reads an [[area.range]] or an [[area.external-range]] section.
func readRange(s *section) route.Range {
	var r route.Range
	s.require("prefix", `"10.1.0.0/16"`)
	read(s, "prefix", &r.Prefix, prefix)
	readNegated(s, "advertise", &r.Hidden)
	read(s, "cost", &r.Cost, number[wire.Metric](1, maxLSAMetric))
	return r
}

// checkKeysFitAreaType reports the keys that would have no effect in an area of this type.
func checkKeysFitAreaType(s *section, areaType ospf.AreaType) {
	for _, key := range []string{"summaries", "default-cost"} {
		if s.has(key) && areaType == ospf.NormalArea {
			s.report(key, `applies to stub areas and NSSAs only; remove it, or set type = "stub"`)
		}
	}
	for _, key := range []string{"translate", "default-lsa", "external-range", "suppress-forwarding-address"} {
		if s.has(key) && areaType != ospf.NSSA {
			s.report(key, `applies to NSSAs only; remove it, or set type = "nssa"`)
		}
	}
}
