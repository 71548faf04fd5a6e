package effective

import (
	"cmp"
	"math"
	"slices"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// defaultCost is for links whose speed is unknown, as in FRR and BIRD.
const defaultCost = 10

// addLink turns a link into OSPF interfaces: one for each of its addresses that a section covers.
func (b builder) addLink(link kernel.Link) {
	b.out.LinkNames[ospf.LinkID(link.Index)] = link.Name
	b.meterIfMeasured(link)

	// A link that yields no interface is reported under this section.
	section := sectionFor(b.in.Config, link.Name, func(*config.Interface) bool { return true })
	if !link.Up {
		if section != nil {
			b.out.noteIdle(section.Interface, link.Name, "the link is down")
		}
		return
	}

	addresses := routableAddresses(link)
	runsOSPF := b.addAddresses(link, addresses)
	if runsOSPF || section == nil {
		return
	}
	if len(addresses) == 0 && b.mayBorrowRouterID(link, section) {
		unnumbered := b.newInterface(link, section, inet.Addr(b.in.ID))
		unnumbered.Unnumbered = true
		unnumbered.Subnet = inet.Host(unnumbered.Address)
		b.addInterface(section, unnumbered)
		return
	}
	b.out.noteIdle(section.Interface, link.Name, "the link has no IPv4 address to use")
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
	return section.Network == ospf.PointToPoint && !section.Passive && !link.Loopback && b.out.IDIsLocal
}

// addAddresses reports whether OSPF runs on any of them.
func (b builder) addAddresses(link kernel.Link, addresses []kernel.Address) (runsOSPF bool) {
	numbered := slices.ContainsFunc(addresses, reachesNeighbors)
	for _, address := range addresses {
		local := inet.AddrFrom(address.Local)
		subnet := inet.PrefixFromStd(address.Subnet)
		b.out.Plan.Connected = append(b.out.Plan.Connected, subnet, inet.Host(local))

		covers := func(section *config.Interface) bool { return section.Addresses.Contains(local) }
		section := sectionFor(b.in.Config, link.Name, covers)
		if section == nil {
			b.out.NonOSPFSubnets = append(b.out.NonOSPFSubnets, subnet)
			continue
		}
		if address.Secondary && !link.Loopback { // the primary address serves its subnet
			continue
		}

		i := b.newInterface(link, section, local)
		i.Subnet = subnet
		switch {
		case link.Loopback:
			b.addLoopback(section, i)
		case subnet == inet.Host(local) && !i.Passive:
			b.addHostAddress(section, i, !numbered && !runsOSPF)
		default:
			hasPeer := subnet.Bits() == 32
			if hasPeer && i.Network == ospf.Broadcast {
				i.Network = ospf.PointToPoint
			}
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

// addHostAddress advertises a /32 without a peer as a host route. A point-to-point
// link that has no other address for its adjacency borrows it, and runs unnumbered.
func (b builder) addHostAddress(section *config.Interface, i ospf.Interface, linkNeedsAddress bool) {
	if linkNeedsAddress && i.Network == ospf.PointToPoint {
		unnumbered := i
		unnumbered.Unnumbered = true
		b.addInterface(section, unnumbered)
	}
	i.Passive = true
	b.addInterface(section, i)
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
	if i.Cost == 0 {
		i.Cost = autoCost(b.in.Config.ReferenceBandwidth, bandwidth)
	}

	b.out.Sockets.Incarnations[i.Link] = link.Incarnation
	if section.TE && !link.Loopback {
		b.addTELink(link, section, bandwidth)
	}
	return i
}

// autoCost divides the reference bandwidth by the link's, and rounds to the nearest valid cost.
func autoCost(reference, bandwidth te.Bandwidth) wire.Metric {
	if bandwidth == 0 {
		return defaultCost
	}
	cost := (reference + bandwidth/2) / bandwidth
	return wire.Metric(min(max(cost, 1), math.MaxUint16))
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
