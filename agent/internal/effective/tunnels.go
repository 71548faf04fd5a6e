package effective

import (
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/signaller"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te"
	"ospfte/te/rsvp"
)

func (s *Setup) deriveTunnels(in Inputs) {
	r := in.Config.RSVP
	s.Plan.TE.RSVP, s.Tunnels = r.Enabled, signaller.Setup{
		RSVP: rsvp.Config{ID: inet.Addr(in.ID), Links: make(map[ospf.LinkID]rsvp.Link), Admission: r.Head.Admission, Refresh: r.Refresh, MaxLSPs: r.MaxLSPs},
		Head: r.Head, Kernel: in.Config.Kernel.Options, Ports: make(map[ospf.LinkID]signaller.Port),
	}
	if s.Tunnels.Head.ID = inet.Addr(in.ID); r.Enabled && r.MPLS {
		s.Tunnels.RSVP.FirstLabel = r.FirstLabel
	}
}

func (s *Setup) addTunnelLink(link kernel.Link, section *config.Interface, settings te.LinkSettings) {
	port := signaller.Port{Name: link.Name, Incarnation: link.Incarnation}
	if section.Queueing {
		port.Shaped = settings.Maximum
	}
	id, unreserved := ospf.LinkID(link.Index), settings.Resources(te.Usage{}).Unreserved
	s.Tunnels.Ports[id], s.Tunnels.RSVP.Links[id] = port, rsvp.Link{Capacity: unreserved[te.LowestPriority], Integrity: section.Integrity}
}
