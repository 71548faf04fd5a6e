package config

import (
	"fmt"
	"math"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

var wideMetric = number[wire.Metric](0, int64(wire.Infinity-1))

func (c *Config) area(id wire.AreaID) (route.Area, bool) {
	at := slices.IndexFunc(c.Areas, func(a route.Area) bool { return a.ID == id })
	if at < 0 {
		return route.Area{Area: ospf.Area{ID: id}, DefaultCost: 1}, false
	}
	return c.Areas[at], true
}

// listAreas adds the areas that have interfaces but no section.
func (c *Config) listAreas() {
	add := func(id wire.AreaID) {
		if area, listed := c.area(id); !listed {
			c.Areas = append(c.Areas, area)
		}
	}
	for _, i := range c.Interfaces {
		add(i.Area)
	}
	if len(c.VirtualLinks) > 0 {
		add(wire.Backbone)
	}
}

func (c *Config) readArea(s *section) {
	var id wire.AreaID
	s.require("id", `"0.0.0.1"`)
	identified := read(s, "id", &id, areaID)
	area, listed := c.area(id)
	if listed && identified {
		s.complain("id", fmt.Sprintf("area %v has a section already; merge the two", id))
	}
	if read(s, "type", &area.Type, choice(map[string]ospf.AreaType{
		"normal": ospf.NormalArea, "stub": ospf.StubArea, "nssa": ospf.NSSA,
	})) && identified && id == wire.Backbone && area.Type != ospf.NormalArea {
		s.complain("type", "the backbone is always a normal area; remove this line")
	}
	summaries := true
	read(s, "summaries", &summaries, boolean)
	area.NoSummaries = !summaries
	read(s, "default-cost", &area.DefaultCost, wideMetric)
	read(s, "default-lsa", &area.DefaultAsNSSA, choice(map[string]bool{"summary": false, "nssa": true}))
	var translate string
	read(s, "translate", &translate, choice(map[string]string{"candidate": "candidate", "always": "always", "never": "never"}))
	area.AlwaysTranslates, area.NeverTranslates = translate == "always", translate == "never"
	readList(s, "import", &area.Import, filterRule)
	readList(s, "export", &area.Export, filterRule)
	s.each("range", func(s *section) { area.Ranges = append(area.Ranges, readRange(s)) })
	s.each("external-range", func(s *section) { area.ExternalRanges = append(area.ExternalRanges, readRange(s)) })

	for _, key := range []string{"summaries", "default-cost"} {
		if s.has(key) && area.Type == ospf.NormalArea {
			s.complain(key, `applies to stub areas and NSSAs only; remove it, or set type = "stub"`)
		}
	}
	for _, key := range []string{"translate", "default-lsa", "external-range"} {
		if s.has(key) && area.Type != ospf.NSSA {
			s.complain(key, `applies to NSSAs only; remove it, or set type = "nssa"`)
		}
	}
	if identified {
		c.Areas = append(c.Areas, area)
	}
}

func readRange(s *section) (r route.Range) {
	advertise := true
	s.require("prefix", `"10.1.0.0/16"`)
	read(s, "prefix", &r.Prefix, prefix)
	read(s, "advertise", &advertise, boolean)
	read(s, "cost", &r.Cost, number[wire.Metric](1, int64(wire.Infinity-1)))
	r.Hidden = !advertise
	return r
}

func (c *Config) readVirtualLink(s *section) {
	link := defaultInterface().Interface
	link.Network, link.Priority = ospf.Virtual, 0
	s.require("transit-area", `"0.0.0.1"`)
	s.require("peer", `"10.255.0.2"`)
	if read(s, "transit-area", &link.Virtual.Transit, areaID) {
		area, _ := c.area(link.Virtual.Transit)
		if area.ID == wire.Backbone || area.Type != ospf.NormalArea ||
			!slices.ContainsFunc(c.Interfaces, func(i Interface) bool { return i.Area == area.ID }) {
			s.complain("transit-area", "cannot be crossed; name a normal area other than the backbone that has an interface here")
		}
	}
	if read(s, "peer", &link.Virtual.Peer, routerID) &&
		slices.ContainsFunc(c.VirtualLinks, func(o ospf.Interface) bool { return o.Virtual == link.Virtual }) {
		s.complain("peer", "this virtual link has a section already; remove one")
	}
	link.Name = "vlink-" + link.Virtual.Peer.String()
	readTimers(s, &link)
	readKeys(s, &link)
	c.VirtualLinks = append(c.VirtualLinks, link)
}

// protocolNames are those of iproute2.
var protocolNames = map[string]kernel.Protocol{
	"boot": kernel.ProtocolBoot, "static": kernel.ProtocolStatic, "ra": 9, "zebra": 11, "bird": 12, "dhcp": 16,
	"keepalived": 18, "babel": 42, "bgp": 186, "isis": 187, "rip": 189, "eigrp": 192,
}

func protocol(n *node) (kernel.Protocol, error) {
	value, err := choice(protocolNames)(n)
	if numbered, numberErr := number[kernel.Protocol](1, math.MaxUint8)(n); numberErr == nil && numbered != kernel.ProtocolOSPF {
		return numbered, nil
	} else if err != nil {
		return 0, fmt.Errorf("%w, or a number other than OSPF's own", err)
	}
	return value, nil
}

func (c *Config) readRedistribution(s *section) {
	r := Redistribution{External: route.External{Metric: 20, Type2: true}}
	var from string
	s.require("from", `"static"`)
	read(s, "from", &from, choice(map[string]string{"connected": "connected", "static": "static", "kernel": "kernel"}))
	readList(s, "protocols", &r.Protocols, protocol)
	if s.has("protocols") && from != "kernel" {
		s.complain("protocols", `chooses among kernel routes; set from = "kernel"`)
	}
	if r.Connected = from == "connected"; from == "static" {
		r.Protocols = []kernel.Protocol{kernel.ProtocolBoot, kernel.ProtocolStatic}
	}
	readList(s, "prefixes", &r.Prefixes, filterRule)
	readExternal(s, &r.External)
	c.Redistribute = append(c.Redistribute, r)
}

func (c *Config) readDefaultRoute(s *section) {
	c.DefaultRoute.Originate = true
	read(s, "always", &c.DefaultRoute.Always, boolean)
	readExternal(s, &c.DefaultRoute.External)
}

func readExternal(s *section, external *route.External) {
	read(s, "metric", &external.Metric, wideMetric)
	read(s, "metric-type", &external.Type2, choice(map[string]bool{"1": false, "2": true}))
	read(s, "tag", &external.Tag, number[wire.RouteTag](0, math.MaxUint32))
}
