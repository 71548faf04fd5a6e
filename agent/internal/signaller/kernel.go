package signaller

import (
	"maps"
	"net"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te/rsvp"
)

// This file puts RSVP's state in the terms of package kernel.

// enableMPLS prepares the kernel to switch our labels, and reports whether it can do so on every
// interface. If it cannot, tunnels are forwarded by policy rules.
func enableMPLS(setup *Setup) bool {
	if setup.RSVP.FirstLabel == 0 {
		return false
	}
	if err := kernel.EnableMPLS(labelRangeOf(&setup.RSVP)); err != nil {
		return false
	}
	for link, port := range setup.Ports {
		// A link that has just gone must not cost the others their labels, and so all LSPs.
		if kernel.AcceptMPLS(port.Name) != nil && linkExists(link, port.Name) {
			return false
		}
	}
	return true
}

func linkExists(index ospf.LinkID, name string) bool {
	link, err := net.InterfaceByIndex(int(index))
	return err == nil && link.Name == name
}

// labelRangeOf returns the labels that RSVP allocates from. The range is empty without MPLS.
func labelRangeOf(config *rsvp.Config) kernel.LabelRange {
	if config.FirstLabel == 0 {
		return kernel.LabelRange{}
	}
	first := kernel.Label(config.FirstLabel)
	return kernel.LabelRange{First: first, End: first + kernel.Label(config.MaxLSPs)}
}

// tunnelSetOf returns the FIB's desired state, with a cross-connect for each entry in their order.
func tunnelSetOf(entries []rsvp.Entry, config *rsvp.Config, ports map[ospf.LinkID]Port) *kernel.TunnelSet {
	set := &kernel.TunnelSet{Shaped: make(map[kernel.LinkIndex]uint64)}
	for i := range entries {
		set.CrossConnects = append(set.CrossConnects, crossConnectOf(&entries[i], ports))
	}
	for _, link := range slices.Sorted(maps.Keys(ports)) {
		if rate := ports[link].Shaped; rate > 0 {
			set.Shaped[kernel.LinkIndex(link)] = uint64(rate)
		}
		if config.FirstLabel != 0 {
			set.MPLSLinks = append(set.MPLSLinks, kernel.LinkIndex(link))
		}
	}
	if config.FirstLabel != 0 {
		set.Labels = []kernel.LabelRange{labelRangeOf(config)}
	}
	return set
}

// crossConnectOf converts an LSP's forwarding entry for the kernel.
func crossConnectOf(entry *rsvp.Entry, ports map[ospf.LinkID]Port) kernel.CrossConnect {
	hop := kernel.NextHop{
		Link:    kernel.LinkIndex(entry.To.Link),
		Gateway: entry.To.Address.Std(),
		OnLink:  true, // on an unnumbered link, the gateway is in no connected subnet
	}
	if entry.OutLabel != rsvp.NoLabel {
		hop.Labels = kernel.NewLabelStack(kernel.Label(entry.OutLabel))
	}

	selector := entry.Selector.Value
	crossConnect := kernel.CrossConnect{
		Incoming: ports[entry.From.Link].Name, // empty at the head end, which matches any interface
		Match: kernel.Match{
			Source:      selector.Source.Std(),
			Destination: selector.Destination.Std(),
			DSCP:        kernel.Class(selector.DSCP.Value),
		},
		NextHops: []kernel.NextHop{hop},
		Rate:     uint64(entry.Claim.Bandwidth),
	}
	if entry.InLabel != rsvp.NoLabel {
		crossConnect.Label = kernel.Label(entry.InLabel)
	}
	return crossConnect
}
