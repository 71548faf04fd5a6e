package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// Attachment is one link of our Router-LSA, with what it takes to forward over it.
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

// describeSelf brings our Router-LSAs (12.4.1) and Network-LSAs up to date.
func (r *Router) describeSelf() {
	local := Local{Border: r.isBorder(), Restarting: r.restart.phase == awaitingAdjacencies}
	for _, i := range r.interfaces {
		local.Attachments = i.appendAttachments(local.Attachments)
		i.describeNetwork()
	}
	for _, a := range r.areas {
		lsa := wire.RouterLSA{Flags: r.flagsIn(a, local)}
		for _, attachment := range local.Attachments {
			if attachment.Area == a.ID && len(lsa.Links) < maxRouterLinks {
				lsa.Links = append(lsa.Links, r.advertised(attachment.RouterLink))
				if r.config.QoSMetrics {
					lsa.QoS = append(lsa.QoS, r.qosOf(attachment))
				}
			}
		}
		name := wire.LSAKey{Type: wire.LSARouter, ID: inet.Addr(r.config.ID), Router: r.config.ID}
		r.originate(lsdb.Key{Scope: lsdb.Scope(a.ID), LSAKey: name}, intent{a.lsaOptions() | r.qosOption(), lsa.Append(nil)})
	}
	r.changes.setLocal(local)
}

// maxRouterLinks is what fits in one IP datagram, with QoS metrics too.
const maxRouterLinks = 3200

// SetLinkQoS gives the metrics that are advertised if Config.QoSMetrics is set.
func (r *Router) SetLinkQoS(metrics map[LinkID]wire.LinkQoS) {
	r.linkQoS, r.linksChanged = metrics, true
}

func (r *Router) qosOf(attachment Attachment) wire.LinkQoS {
	if attachment.Type == wire.LinkVirtual || attachment.Type == wire.LinkStub && attachment.ID == attachment.Local {
		return wire.LinkQoS{} // not this link's, but a whole path's or our own address
	}
	return r.linkQoS[attachment.Link]
}

// qosOption is for Router-LSAs alone: FRR drops Hellos that have the bit.
func (r *Router) qosOption() wire.Options {
	if r.config.QoSMetrics {
		return wire.OptionQoS
	}
	return 0
}

// advertised applies RFC 6987 section 2 to a link while we are drained.
func (r *Router) advertised(link wire.RouterLink) wire.RouterLink {
	if r.config.Drained && link.Type != wire.LinkStub {
		link.Metric = wire.MaxLinkMetric
	}
	return link
}

func (r *Router) flagsIn(a *area, local Local) wire.RouterFlags {
	var flags wire.RouterFlags
	if local.Border {
		flags |= wire.RouterBorder
	}
	// RFC 3101 3.1: the border router of an NSSA counts as a boundary router.
	bordersNSSA := local.Border && slices.ContainsFunc(r.areas, func(a *area) bool { return a.Type == NSSA && r.active(a) })
	if (r.config.Boundary || bordersNSSA) && a.Type != StubArea {
		flags |= wire.RouterBoundary
	}
	if local.Border && a.Type == NSSA && a.AlwaysTranslates {
		flags |= wire.RouterTranslator
	}
	if slices.ContainsFunc(local.Attachments, func(at Attachment) bool {
		return at.Type == wire.LinkVirtual && at.Transit == a.ID
	}) {
		flags |= wire.RouterVirtual
	}
	return flags
}

// appendAttachments describes the interface as 12.4.1.1 to 12.4.1.4 say.
func (i *iface) appendAttachments(list []Attachment) []Attachment {
	add := func(link wire.RouterLink, remote inet.Addr) {
		list = append(list, Attachment{
			RouterLink: link, Area: i.Area, Link: i.Link, Local: i.Address, Subnet: i.Subnet,
			Unnumbered: i.Unnumbered, Remote: remote, Transit: i.Virtual.Transit,
		})
	}
	if i.Passive || i.Network.electsDR() {
		if i.isTransit() {
			add(wire.RouterLink{Type: wire.LinkTransit, ID: i.dr, Data: i.Address, Metric: i.Cost}, 0)
		} else {
			add(wire.StubLink(i.Subnet, i.Cost), 0)
		}
		return list
	}

	link := wire.RouterLink{Type: wire.LinkPointToPoint, Data: i.Address, Metric: i.Cost}
	if i.Network == Virtual {
		link.Type = wire.LinkVirtual
	} else if i.Unnumbered {
		link.Data = inet.Addr(i.Link)
	}
	for _, n := range i.neighbors {
		if n.adjacent() {
			link.ID = inet.Addr(n.id)
			add(link, n.address)
		}
	}
	if i.Network == PointToMultipoint {
		add(wire.StubLink(inet.Host(i.Address), 0), 0)
	} else if i.Network == PointToPoint && !i.Unnumbered {
		add(wire.StubLink(i.Subnet, i.Cost), 0)
	}
	return list
}

// isTransit reports whether we are fully adjacent to the DR, or are the DR and
// fully adjacent to anyone.
func (i *iface) isTransit() bool {
	return slices.ContainsFunc(i.neighbors, func(n *neighbor) bool {
		return n.adjacent() && (i.state == InterfaceDR || n.address == i.dr)
	})
}

// describeNetwork originates or withdraws the Network-LSA (12.4.2).
func (i *iface) describeNetwork() {
	r, want := i.router, intent{options: i.area.lsaOptions()}
	if i.state == InterfaceDR && i.isTransit() {
		lsa := wire.NetworkLSA{Mask: i.Subnet.Mask(), Routers: []wire.RouterID{r.config.ID}}
		for _, n := range i.neighbors {
			if n.adjacent() {
				lsa.Routers = append(lsa.Routers, n.id)
			}
		}
		slices.Sort(lsa.Routers)
		want.body = lsa.Append(nil)
	} else if !i.hasNetworkLSA {
		return
	}
	i.hasNetworkLSA = want.body != nil
	r.originate(i.keyOf(wire.LSAKey{Type: wire.LSANetwork, ID: i.Address, Router: r.config.ID}), want)
}
