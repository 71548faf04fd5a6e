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

// tunnelConfig has no links yet.
func tunnelConfig(in Inputs) signaller.Setup {
	file := in.Config.RSVP
	tunnels := signaller.Setup{
		RSVP: rsvp.Config{
			ID:        inet.Addr(in.ID),
			Links:     make(map[ospf.LinkID]rsvp.Link),
			Admission: file.Head.Admission,
			Refresh:   file.Refresh,
			MaxLSPs:   file.MaxLSPs,
		},
		Head:  file.Head,
		Ports: make(map[ospf.LinkID]signaller.Port),
	}
	tunnels.Head.ID = inet.Addr(in.ID)
	if file.Enabled && file.MPLS { // without labels, tunnels forward by policy rules
		tunnels.RSVP.FirstLabel = file.FirstLabel
	}
	return tunnels
}

func (b builder) addRSVPLink(link kernel.Link, section *config.Interface, settings te.LinkSettings) {
	id := ospf.LinkID(link.Index)
	port := signaller.Port{Name: link.Name, Incarnation: link.Incarnation}
	if section.Queueing {
		port.Shaped = settings.Maximum
	}
	b.out.Tunnels.Ports[id] = port

	// Tunnels may reserve what the link advertises when it is idle.
	idle := settings.Resources(te.Usage{})
	b.out.Tunnels.RSVP.Links[id] = rsvp.Link{Capacity: idle.Unreserved[te.LowestPriority], Integrity: section.Integrity}
}
