package config

import (
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// defaultVirtualLink has the timers of an interface. A virtual link has no DR election.
func defaultVirtualLink() ospf.Interface {
	link := DefaultInterface().Interface
	link.Network = ospf.Virtual
	link.Priority = 0
	return link
}

// readVirtualLink reads a [[virtual-link]] section.
func (c *Config) readVirtualLink(s *section) {
	s.require("transit-area", `"0.0.0.1"`)
	s.require("peer", `"10.255.0.2"`)
	link := defaultVirtualLink()

	hasTransitArea := read(s, "transit-area", &link.Virtual.Transit, areaID)
	if hasTransitArea && !c.canBeTransitArea(link.Virtual.Transit) {
		s.report("transit-area",
			"cannot be crossed; name a normal area other than the backbone that has an interface here")
	}

	hasPeer := read(s, "peer", &link.Virtual.Peer, routerID)
	sameLink := func(other ospf.Interface) bool { return other.Virtual == link.Virtual }
	if hasPeer && slices.ContainsFunc(c.VirtualLinks, sameLink) {
		s.report("peer", "this virtual link has a section already; remove one")
	}
	link.Name = "vlink-" + link.Virtual.Peer.String()

	readTimers(s, &link)
	readAuthentication(s, &link)
	c.VirtualLinks = append(c.VirtualLinks, link)
}

// canBeTransitArea reports whether a virtual link can run through an area (RFC 2328 section 15).
func (c *Config) canBeTransitArea(id wire.AreaID) bool {
	area, _ := c.findArea(id)
	isAttached := slices.ContainsFunc(c.Interfaces, func(i Interface) bool { return i.Area == id })
	return id != wire.Backbone && area.Type == ospf.NormalArea && isAttached
}
