package effective

import (
	"cmp"
	"slices"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te"
)

// addLink turns a link into OSPF interfaces: one for each of its addresses that a section covers.
func (b builder) addLink(link kernel.Link) {
	b.out.LinkNames[ospf.LinkID(link.Index)] = link.Name
	b.meterIfMeasured(link)

	// A link that yields no interface is reported under this section.
	section := sectionFor(b.in.Config, link.Name, anySection)
	if b.isMatchedInPassing(link, section) {
		section = nil
	}
	if !link.Up {
		if section != nil {
			b.noteIdleLink(link, section, "the link is down")
		}
		return
	}

	addresses := routableAddresses(link)
	runsOSPF := b.addAddresses(link, addresses)
	if runsOSPF || section == nil {
		return
	}
	switch {
	case link.PortOf != 0:
		b.noteIdleLink(link, section, "the link is a port of "+b.nameOf(link.PortOf))
	case len(addresses) == 0 && b.mayBorrowRouterID(link, section):
		unnumbered := b.newInterface(link, section, inet.Addr(b.in.ID))
		unnumbered.Unnumbered = true
		unnumbered.Subnet = inet.Host(unnumbered.Address)
		b.addInterface(section, unnumbered)
	default:
		b.noteIdleLink(link, section, "the link has no IPv4 address to use")
	}
}

// isMatchedInPassing reports whether a glob has caught a port whose bridge or bond is configured too.
// That such a port is idle is no problem to report.
func (b builder) isMatchedInPassing(link kernel.Link, section *config.Interface) bool {
	if link.PortOf == 0 || section == nil || section.Name == link.Name {
		return false
	}
	return sectionFor(b.in.Config, b.nameOf(link.PortOf), anySection) != nil
}

func (b builder) noteIdleLink(link kernel.Link, section *config.Interface, why string) {
	i := section.Interface
	i.Network = networkType(link, section)
	b.out.noteIdle(i, link.Name, why)
}

func (b builder) nameOf(index kernel.LinkIndex) string {
	for _, link := range b.in.Links {
		if link.Index == index {
			return link.Name
		}
	}
	return "another link"
}

// networkType returns the configured type or, like FRR, the one that the link's flags suggest.
func networkType(link kernel.Link, section *config.Interface) ospf.NetworkType {
	if !section.HasNetwork && link.PointToPoint {
		return ospf.PointToPoint
	}
	return section.Network
}

// meterIfMeasured also counts a link that is down, so that a flap does not reset the others' counters.
func (b builder) meterIfMeasured(link kernel.Link) {
	measured := func(section *config.Interface) bool { return section.Resources.Measured }
	if sectionFor(b.in.Config, link.Name, measured) != nil {
		b.out.Kernel.Metered = append(b.out.Kernel.Metered, link.Index)
		b.out.SampleInterval = b.in.Config.TE.SampleInterval
	}
}

// mayBorrowRouterID reports whether a link without any address can run unnumbered.
func (b builder) mayBorrowRouterID(link kernel.Link, section *config.Interface) bool {
	if networkType(link, section) != ospf.PointToPoint || section.Passive || link.Loopback || !b.out.IDIsLocal {
		return false
	}
	// Beside a macvlan of its own, the link would be our second interface to the same neighbor.
	speaksForLink := func(other kernel.Link) bool {
		isActive := func(section *config.Interface) bool { return !section.Passive }
		return other.Parent == link.Index && other.Up && sectionFor(b.in.Config, other.Name, isActive) != nil
	}
	return !slices.ContainsFunc(b.in.Links, speaksForLink)
}

// sectionOfAddress returns the section that runs OSPF on an address, or nil. The port of a bridge or
// a bond receives nothing, so it can only be passive.
func (b builder) sectionOfAddress(link kernel.Link, address kernel.Address) *config.Interface {
	section := sectionFor(b.in.Config, link.Name, func(section *config.Interface) bool {
		return isWithin(address, section.Addresses)
	})
	if section != nil && link.PortOf != 0 && !section.Passive {
		return nil
	}
	return section
}

// addAddresses reports whether OSPF runs on any of them.
func (b builder) addAddresses(link kernel.Link, addresses []kernel.Address) (runsOSPF bool) {
	needsAddress := !slices.ContainsFunc(addresses, func(address kernel.Address) bool {
		section := b.sectionOfAddress(link, address)
		return section != nil && !section.Passive && reachesNeighbors(address)
	})
	for _, address := range addresses {
		local := inet.AddrFrom(address.Local)
		subnet := inet.PrefixFromStd(address.Subnet)
		b.out.Plan.Connected = append(b.out.Plan.Connected, subnet, inet.Host(local))

		section := b.sectionOfAddress(link, address)
		if section == nil {
			b.out.NonOSPFSubnets = append(b.out.NonOSPFSubnets, subnet)
			continue
		}
		if address.Secondary && !link.Loopback { // the primary address serves its subnet
			continue
		}

		i := b.newInterface(link, section, local)
		i.Subnet = subnet
		i.Neighbors = neighborsOf(address, addresses, section.Neighbors)
		switch {
		case link.Loopback:
			b.addLoopback(section, i)
		case subnet == inet.Host(local) && !i.Passive:
			if needsAddress && b.borrowHostAddress(section, i) {
				needsAddress = false
			}
			i.Passive = true // a /32 without a peer is advertised as a host route
			b.addInterface(section, i)
		case subnet.Bits() == 32: // it has a peer
			if i.Network == ospf.Broadcast {
				i.Network = ospf.PointToPoint
			}
			b.addInterface(section, i)
		default:
			// Earlier releases take every link with a subnet for broadcast.
			i.AdaptNetwork = link.PointToPoint && !section.HasNetwork
			b.addInterface(section, i)
		}
		runsOSPF = true
	}
	return runsOSPF
}

// addLoopback advertises a host route, at no cost unless one is configured (RFC 2328 12.4.1).
// With the network type point-to-point it advertises the subnet, as other vendors do.
func (b builder) addLoopback(section *config.Interface, i ospf.Interface) {
	i.Passive = true
	i.Cost = section.Cost
	if i.Network != ospf.PointToPoint {
		i.Subnet = inet.Host(i.Address)
	}
	b.addInterface(section, i)
}

// borrowHostAddress forms adjacencies from a /32, and reports whether the network type allows that.
// A point-to-point link then runs unnumbered.
func (b builder) borrowHostAddress(section *config.Interface, i ospf.Interface) bool {
	switch i.Network {
	case ospf.PointToPoint:
		i.Unnumbered = true
	case ospf.PointToMultipoint:
		i.PrefixSuppression = true // the address has its host route already
	default:
		return false
	}
	b.addInterface(section, i)
	return true
}

func (b builder) addInterface(section *config.Interface, i ospf.Interface) {
	b.out.Router.Interfaces = append(b.out.Router.Interfaces, i)
	if section.BFD != nil && !i.Passive {
		b.out.BFD[bfdmonitor.Interface{Link: i.Link, Address: i.Address}] = *section.BFD
	}
}

// newInterface completes a section with what depends on the link. It also notes
// what the link's sockets and TE need to know.
func (b builder) newInterface(link kernel.Link, section *config.Interface, local inet.Addr) ospf.Interface {
	bandwidth := section.Resources.Maximum
	if bandwidth == 0 {
		bandwidth = te.Bandwidth(b.in.Speed(link.Name)) * te.Mbit
	}

	i := section.Interface
	i.Name = link.Name
	i.Link = ospf.LinkID(link.Index)
	i.MTU = link.MTU
	i.Address = local
	i.Network = networkType(link, section)
	if i.Cost == 0 {
		i.Cost = b.autoCost(link.Name, bandwidth)
	}

	b.out.Sockets.Incarnations[i.Link] = link.Incarnation
	if section.TE && !link.Loopback {
		b.addTELink(link, section, bandwidth)
	}
	return i
}

// addTELink takes a link's TE settings from the section of its first address.
func (b builder) addTELink(link kernel.Link, section *config.Interface, bandwidth te.Bandwidth) {
	id := ospf.LinkID(link.Index)
	if _, added := b.out.Plan.TE.Links[id]; added {
		return
	}
	settings := section.Resources
	settings.Maximum = bandwidth
	settings.Reservable = cmp.Or(settings.Reservable, bandwidth)

	speedKnown := settings.Reservable > 0
	if section.Passive {
		if speedKnown { // a stub of unknown speed limits no path
			b.out.Plan.TE.Links[id] = settings
		}
		return
	}
	if !speedKnown {
		b.out.warn(link.Name + " does not tell its speed, so no QoS path will use it; set its bandwidth")
	}
	b.out.Plan.TE.Links[id] = settings
	if b.in.Config.RSVP.Enabled {
		b.addRSVPLink(link, section, settings)
	}
}
