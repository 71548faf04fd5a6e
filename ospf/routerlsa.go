package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file builds our Router-LSAs (12.4.1) and Network-LSAs (12.4.2).

// maxRouterLinks is how many links fit in one IP datagram, even with QoS metrics.
const maxRouterLinks = 3200

// Attachment is one link of our Router-LSA, with the data that is needed to forward over it.
type Attachment struct {
	wire.RouterLink
	Area       wire.AreaID
	Link       LinkID
	Local      inet.Addr
	Subnet     inet.Prefix
	Unnumbered bool
	Remote     inet.Addr   // the neighbor's address, on point-to-point links
	Transit    wire.AreaID // on virtual links
}

// SetLinkQoS sets the metrics that are advertised if Config.QoSMetrics is set.
func (r *Router) SetLinkQoS(metrics map[LinkID]wire.LinkQoS) {
	r.linkQoS = metrics
	r.linksChanged = true
}

// originateTopology rebuilds all our Router-LSAs and Network-LSAs, and records our links for the
// route calculation. Only the LSAs whose contents have changed are flooded.
func (r *Router) originateTopology() {
	local := Local{Border: r.isABR(), Restarting: r.restart.phase == awaitingAdjacencies}
	for _, i := range r.interfaces {
		local.Attachments = i.appendAttachments(local.Attachments)
		i.originateNetworkLSA()
	}
	for _, a := range r.areas {
		r.originateRouterLSA(a, local)
	}
	r.changes.setLocal(local)
}

func routerLSAKey(id wire.RouterID) wire.LSAKey {
	return wire.LSAKey{Type: wire.LSARouter, ID: inet.Addr(id), Router: id}
}

// originateRouterLSA originates our Router-LSA for one area (12.4.1).
func (r *Router) originateRouterLSA(a *area, local Local) {
	lsa := wire.RouterLSA{Flags: r.routerFlags(a, local)}
	for _, attachment := range local.Attachments {
		if attachment.Area != a.ID || len(lsa.Links) == maxRouterLinks {
			continue
		}
		link := attachment.RouterLink
		if r.config.Drained && link.Type != wire.LinkStub {
			link.Metric = wire.MaxLinkMetric // RFC 6987 section 2
		}
		lsa.Links = append(lsa.Links, link)
		if r.config.QoSMetrics {
			lsa.QoS = append(lsa.QoS, r.qosMetrics(attachment))
		}
	}

	options := a.lsaOptions() | a.toggledOption
	if r.config.QoSMetrics {
		options |= wire.OptionQoS // only here, since FRR drops Hellos that have the Q-bit
	}
	r.originate(a.keyOf(routerLSAKey(r.config.ID)), lsaContents{options: options, body: lsa.Append(nil)})
}

// qosMetrics returns the RFC 2676 metrics of a link. A virtual link and a host route to our own
// address have none, since the physical link's metrics do not describe them.
func (r *Router) qosMetrics(attachment Attachment) wire.LinkQoS {
	ownAddress := attachment.Type == wire.LinkStub && attachment.ID == attachment.Local
	if ownAddress || attachment.Type == wire.LinkVirtual {
		return wire.LinkQoS{}
	}
	return r.linkQoS[attachment.Link]
}

// routerFlags returns the B, E, Nt and V bits of our Router-LSA for an area.
func (r *Router) routerFlags(a *area, local Local) wire.RouterFlags {
	var flags wire.RouterFlags
	if local.Border {
		flags |= wire.RouterBorder
	}

	// The ABR of an NSSA counts as an ASBR (RFC 3101 3.1). One that never translates is none outside
	// the NSSA, which keeps it out of the translator election: it could win, and nobody would translate.
	mayOriginateHere := a.Type == NSSA || !r.config.NeverTranslates
	isASBR := r.config.Boundary || (local.Border && r.attachedToNSSA() && mayOriginateHere)
	if isASBR && a.Type != StubArea {
		flags |= wire.RouterBoundary
	}

	if local.Border && a.Type == NSSA && a.AlwaysTranslates {
		flags |= wire.RouterTranslator
	}

	isTransitArea := slices.ContainsFunc(local.Attachments, func(attachment Attachment) bool {
		return attachment.Type == wire.LinkVirtual && attachment.Transit == a.ID
	})
	if isTransitArea {
		flags |= wire.RouterVirtual
	}
	return flags
}

// appendAttachments appends the links that describe the interface (12.4.1.1 to 12.4.1.4).
func (i *iface) appendAttachments(list []Attachment) []Attachment {
	subnet := i.attachment(wire.StubLink(i.Subnet, i.Cost))
	if i.Passive {
		return append(list, subnet)
	}

	switch i.Network {
	case PointToPoint: // 12.4.1.1, with option 2 for the stub link
		list = i.appendNeighborLinks(list, wire.LinkPointToPoint)
		if i.Unnumbered {
			return list
		}
		return i.appendUnlessHidden(list, subnet)

	case Broadcast, NBMA: // 12.4.1.2
		if !i.isTransit() {
			return i.appendUnlessHidden(list, subnet)
		}
		transit := wire.RouterLink{Type: wire.LinkTransit, ID: i.dr, Data: i.Address, Metric: i.Cost}
		return i.appendVirtualEndpoint(append(list, i.attachment(transit)))

	case Virtual: // 12.4.1.3
		return i.appendNeighborLinks(list, wire.LinkVirtual)

	case PointToMultipoint: // 12.4.1.4
		list = i.appendNeighborLinks(list, wire.LinkPointToPoint)
		return i.appendUnlessHidden(list, i.hostRoute())
	}
	return list
}

// hostRoute returns a stub link to the interface's own address.
func (i *iface) hostRoute() Attachment { return i.attachment(wire.StubLink(inet.Host(i.Address), 0)) }

// appendUnlessHidden appends a stub link, which prefix suppression omits (RFC 6860 2.1.2, 2.3.2.2).
func (i *iface) appendUnlessHidden(list []Attachment, stub Attachment) []Attachment {
	if i.PrefixSuppression {
		return i.appendVirtualEndpoint(list)
	}
	return append(list, stub)
}

// appendVirtualEndpoint keeps our address on a hidden network reachable, if a virtual link of ours
// crosses the area. The far end may send its packets to that address (RFC 6860 4.2).
func (i *iface) appendVirtualEndpoint(list []Attachment) []Attachment {
	crossesArea := func(other Interface) bool { return other.Network == Virtual && other.Virtual.Transit == i.Area }
	if i.PrefixSuppression && slices.ContainsFunc(i.router.config.Interfaces, crossesArea) {
		return append(list, i.hostRoute())
	}
	return list
}

// appendNeighborLinks appends a link to each fully adjacent neighbor.
func (i *iface) appendNeighborLinks(list []Attachment, kind wire.LinkType) []Attachment {
	data := i.Address
	if i.Unnumbered && kind == wire.LinkPointToPoint {
		data = inet.Addr(i.Link) // the ifIndex
	}
	for _, n := range i.neighbors {
		if n.advertisedAsFull() {
			attachment := i.attachment(wire.RouterLink{Type: kind, ID: inet.Addr(n.id), Data: data, Metric: i.Cost})
			attachment.Remote = n.address
			list = append(list, attachment)
		}
	}
	return list
}

// attachment adds the interface's forwarding data to a link.
func (i *iface) attachment(link wire.RouterLink) Attachment {
	return Attachment{
		RouterLink: link,
		Area:       i.Area,
		Link:       i.Link,
		Local:      i.Address,
		Subnet:     i.Subnet,
		Unnumbered: i.Unnumbered,
		Transit:    i.Virtual.Transit,
	}
}

// isTransit reports whether we are fully adjacent to the DR, or are the DR and fully adjacent to at
// least one other router.
func (i *iface) isTransit() bool {
	return slices.ContainsFunc(i.neighbors, func(n *neighbor) bool {
		return n.advertisedAsFull() && (i.state == InterfaceDR || n.isDR())
	})
}

// originateNetworkLSA originates the Network-LSA if we are DR of a transit network, and otherwise
// withdraws it (12.4.2).
func (i *iface) originateNetworkLSA() {
	needed := i.state == InterfaceDR && i.isTransit()
	if !needed && !i.hasNetworkLSA {
		return
	}
	i.hasNetworkLSA = needed

	wanted := lsaContents{options: i.area.lsaOptions()}
	if needed {
		network := i.Subnet
		if i.PrefixSuppression {
			network = inet.Host(i.Address) // RFC 6860 2.2.2.1
		}
		wanted.body = wire.NetworkLSA{Mask: network.Mask(), Routers: i.attachedRouters()}.Append(nil)
	}
	key := i.keyOf(wire.LSAKey{Type: wire.LSANetwork, ID: i.Address, Router: i.router.config.ID})
	i.router.originate(key, wanted)
}

// attachedRouters lists us and our fully adjacent neighbors. It is sorted, so that the Network-LSA
// does not depend on the order in which they came up.
func (i *iface) attachedRouters() []wire.RouterID {
	routers := []wire.RouterID{i.router.config.ID}
	for _, n := range i.neighbors {
		if n.advertisedAsFull() {
			routers = append(routers, n.id)
		}
	}
	slices.Sort(routers)
	return routers
}
