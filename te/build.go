package te

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// builder makes a TED, and stays to refresh it. TE LSAs can outlive their adjacency,
// so a link counts only while the Router- and Network-LSAs at both ends confirm it.
type builder struct {
	*areaLSAs
	nodes []Node
	links []Link
	stubs []Stub

	routerNodes  map[RouterID]NodeID
	networkNodes map[Addr]NodeID
	members      map[NodeID][]RouterID // of each network

	ted     *TED
	touched map[RouterID]bool // whose links have told of something since
}

func (a *areaLSAs) build(area wire.AreaID, pces map[RouterID]PCE, reaches func(RouterID) bool) *builder {
	b := &builder{
		areaLSAs: a, routerNodes: make(map[RouterID]NodeID, len(a.routers)),
		networkNodes: make(map[Addr]NodeID), members: make(map[NodeID][]RouterID),
	}
	b.addNodes(reaches)
	for id := range NodeID(len(b.nodes)) {
		if b.nodes[id].Network {
			b.addNetworkLinks(id)
		} else {
			router := RouterID(b.nodes[id].ID)
			b.nodes[id].PCE = cmp.Or(a.info[router].pce, pces[router])
			b.nodes[id].Address = b.addRouterLinks(id)
		}
	}
	b.ted, b.links, b.stubs = NewTED(area, b.nodes, b.links, b.stubs), nil, nil
	return b
}

func (b *builder) addNodes(reaches func(RouterID) bool) {
	b.nodes = make([]Node, 0, len(b.routers)+len(b.networks))
	for _, id := range slices.Sorted(maps.Keys(b.routers)) {
		if reaches(id) {
			b.routerNodes[id] = NodeID(len(b.nodes))
			lsa := b.routers[id]
			b.nodes = append(b.nodes, Node{
				ID: Addr(id), Border: lsa.Flags&wire.RouterBorder != 0, Drained: isDrained(lsa), Classes: b.info[id].classes, RSVP: b.info[id].rsvp,
			})
		}
	}
	// Of Network-LSAs that share an ID, take the one that SPF takes.
	for _, name := range slices.SortedFunc(maps.Keys(b.networks), func(x, y wire.LSAKey) int {
		return cmp.Or(cmp.Compare(x.ID, y.ID), cmp.Compare(y.Router, x.Router))
	}) {
		lsa := b.networks[name]
		prefix, sound := inet.PrefixFromMask(name.ID, lsa.Mask)
		if _, taken := b.networkNodes[name.ID]; !taken && sound && slices.ContainsFunc(lsa.Routers, reaches) {
			id := NodeID(len(b.nodes))
			b.networkNodes[name.ID], b.members[id] = id, lsa.Routers
			b.nodes = append(b.nodes, Node{ID: name.ID, Network: true, Prefix: prefix})
		}
	}
}

func isDrained(lsa wire.RouterLSA) bool {
	drained := false
	for _, link := range lsa.Links {
		if link.Type != wire.LinkStub {
			if drained = link.Metric == wire.MaxLinkMetric; !drained {
				break
			}
		}
	}
	return drained
}

func (b *builder) addNetworkLinks(lan NodeID) {
	for _, member := range b.members[lan] {
		to, known := b.routerNodes[member]
		back, linked := b.findLink(member, wire.LinkTransit, b.nodes[lan].ID, nil, 0)
		if known && linked {
			b.links = append(b.links, NetworkLink(lan, to, back.Data))
		}
	}
}

// addRouterLinks returns the Router Address that it finds beside them.
func (b *builder) addRouterLinks(node NodeID) (address Addr) {
	router, first := RouterID(b.nodes[node].ID), len(b.links)
	if lsas := b.te[router]; lsas != nil {
		for _, instance := range slices.Sorted(maps.Keys(lsas)) {
			lsa := lsas[instance]
			address = cmp.Or(address, lsa.RouterAddress)
			for i := range lsa.Links {
				if link, confirmed := b.confirm(router, &lsa.Links[i]); confirmed {
					link.From, link.Instance = node, instance
					b.links = append(b.links, link)
				}
			}
		}
	}
	b.addQoSLinks(node, first)
	b.addStubs(node, b.links[first:])
	return address
}

// addQoSLinks adds the links that have no TE LSA but the metrics of RFC 2676.
func (b *builder) addQoSLinks(node NodeID, first int) {
	router := RouterID(b.nodes[node].ID)
	for i, qos := range b.routers[router].QoS {
		own, bandwidth := b.routers[router].Links[i], Bandwidth(qos.BytesPerSecond*8)
		tlv := LinkTLV{Type: own.Type, ID: own.ID, Local: []Addr{own.Data}, Resources: Resources{
			Maximum: bandwidth, Reservable: bandwidth, Unreserved: atEveryPriority(bandwidth),
			Delay: Optional[Microseconds]{Microseconds(qos.Microseconds), qos.HasDelay},
		}}
		if own.Unnumbered() {
			tlv.Local, tlv.LocalNumber = nil, LinkNumber(own.Data)
		}
		link, confirmed := b.confirm(router, &tlv)
		if link.From = node; confirmed && qos.HasBandwidth && !slices.ContainsFunc(b.links[first:], func(l Link) bool {
			return l.To == link.To && (own.Unnumbered() && (l.LocalNumber == 0 || l.LocalNumber == link.LocalNumber) || l.Local == own.Data)
		}) {
			b.links = append(b.links, link)
		}
	}
}

// addStubs lists the networks that a router delivers to. Where one of its TE
// links lies in the network, that link's bandwidth is the limit, and else any of RFC 2676.
func (b *builder) addStubs(node NodeID, links []Link) {
	lsa := b.routers[RouterID(b.nodes[node].ID)]
	for i, link := range lsa.Links {
		if prefix, isStub := link.Stub(); isStub {
			stub := Stub{prefix, node, Unlimited}
			if at := slices.IndexFunc(links, func(l Link) bool { return prefix.Bits() < 32 && prefix.Contains(l.Local) && l.LocalNumber == 0 }); at >= 0 {
				stub.Bandwidth = links[at].Available()
			} else if lsa.QoS != nil && lsa.QoS[i].HasBandwidth {
				stub.Bandwidth = Bandwidth(lsa.QoS[i].BytesPerSecond * 8)
			}
			b.stubs = append(b.stubs, stub)
		}
	}
	for i := range links {
		if to := &b.nodes[links[i].To]; to.Network {
			b.stubs = append(b.stubs, Stub{to.Prefix, node, links[i].Available()})
		}
	}
}

func (b *builder) confirm(router RouterID, tlv *LinkTLV) (Link, bool) {
	own, confirmed := b.findLink(router, tlv.Type, tlv.ID, tlv.Local, tlv.LocalNumber)
	link := Link{Local: own.Data, IGPMetric: own.Metric, TEMetric: own.Metric, Resources: tlv.Resources}
	if tlv.HasMetric {
		link.TEMetric = tlv.Metric
	}
	if own.Unnumbered() {
		link.Local, link.LocalNumber, link.RemoteNumber = firstOf(tlv.Local), tlv.LocalNumber, tlv.RemoteNumber
	}
	var known bool
	switch tlv.Type {
	case wire.LinkTransit:
		link.To, known = b.networkNodes[tlv.ID]
		return link, confirmed && known && slices.Contains(b.members[link.To], router)
	case wire.LinkPointToPoint:
		link.To, known = b.routerNodes[RouterID(tlv.ID)]
		remote := tlv.Remote
		if firstOf(remote) == 0 {
			remote = b.guessRemote(router, RouterID(tlv.ID), link.Local)
		}
		back, linksBack := b.findLink(RouterID(tlv.ID), wire.LinkPointToPoint, Addr(router), remote, tlv.RemoteNumber)
		if link.Remote = back.Data; back.Unnumbered() {
			link.Remote = cmp.Or(firstOf(remote), tlv.ID)
		}
		return link, confirmed && known && linksBack
	default:
		return Link{}, false
	}
}

// findLink looks for a link in a Router-LSA. If addresses or a number are
// given, it must be the link that has them, which tells parallel links apart.
func (b *builder) findLink(router RouterID, kind wire.LinkType, id Addr, addresses []Addr, number LinkNumber) (found wire.RouterLink, ok bool) {
	for _, link := range b.routers[router].Links {
		switch {
		case link.Type != kind || link.ID != id:
		case number != 0 && link.Unnumbered():
			if link.Data == Addr(number) {
				return link, true
			}
		case len(addresses) == 0 || slices.Contains(addresses, link.Data):
			return link, true
		case link.Unnumbered():
			found, ok = link, true
		}
	}
	return found, ok
}

// guessRemote finds the far end of a link that does not name it: the neighbor's
// address in the same subnet. Failing that, any link back will do only if this
// one has no parallel that could be mistaken for it.
func (b *builder) guessRemote(router, neighbor RouterID, local Addr) []Addr {
	var (
		subnet    Prefix
		parallels int
	)
	for _, own := range b.routers[router].Links {
		if stub, isStub := own.Stub(); isStub && stub.Contains(local) && stub.Bits() > subnet.Bits() && stub.Bits() < 32 {
			subnet = stub
		} else if own.Type == wire.LinkPointToPoint && own.ID == Addr(neighbor) {
			parallels++
		}
	}
	for _, back := range b.routers[neighbor].Links {
		if back.Type == wire.LinkPointToPoint && back.ID == Addr(router) && subnet.Bits() > 0 && subnet.Contains(back.Data) {
			return []Addr{back.Data}
		}
	}
	if parallels > 1 {
		return []Addr{0}
	}
	return nil
}

func firstOf(addrs []Addr) Addr {
	if len(addrs) == 0 {
		return 0
	}
	return addrs[0]
}
