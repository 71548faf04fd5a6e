package te

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// builder builds the TED of one area from its LSAs. It is kept afterwards, to refresh that TED.
type builder struct {
	*areaDatabase

	nodes []Node
	links []Link // being collected: of all nodes in a build, and of one router in a refresh
	stubs []Stub // likewise

	routerNodes     map[RouterID]NodeID
	networkNodes    map[Addr]NodeID       // by the address of the DR
	attachedRouters map[NodeID][]RouterID // of each network, from its Network-LSA

	ted          *TED              // the last that was built or refreshed
	staleRouters map[RouterID]bool // whose link attributes may have changed since then
}

func newBuilder(area *areaDatabase) *builder {
	return &builder{
		areaDatabase:    area,
		nodes:           make([]Node, 0, len(area.routerLSAs)+len(area.networkLSAs)),
		routerNodes:     make(map[RouterID]NodeID, len(area.routerLSAs)),
		networkNodes:    make(map[Addr]NodeID),
		attachedRouters: make(map[NodeID][]RouterID),
	}
}

// build sets b.ted. All nodes are added first, because a link needs the NodeID of its far end.
func (b *builder) build(area wire.AreaID, asPCEs map[RouterID]PCE, reachable func(RouterID) bool) {
	b.addRouters(asPCEs, reachable)
	b.addNetworks(reachable)
	for id := range NodeID(len(b.nodes)) {
		if b.nodes[id].Network {
			b.addNetworkLinks(id)
		} else {
			b.nodes[id].Address = b.addRouterLinks(id)
		}
	}
	b.ted = NewTED(area, b.nodes, b.links, b.stubs)

	// The TED owns these slices, and a refresh must not write to them.
	b.links = nil
	b.stubs = nil
}

// addRouters adds a node for each reachable router, in order of router ID.
func (b *builder) addRouters(asPCEs map[RouterID]PCE, reachable func(RouterID) bool) {
	for _, id := range slices.Sorted(maps.Keys(b.routerLSAs)) {
		if !reachable(id) {
			continue
		}

		lsa := b.routerLSAs[id]
		info := b.routerInfo[id]
		b.routerNodes[id] = NodeID(len(b.nodes))
		b.nodes = append(b.nodes, Node{
			ID:      Addr(id),
			Border:  lsa.Flags&wire.RouterBorder != 0,
			Drained: isDrained(lsa),
			Classes: info.classes,
			PCE:     cmp.Or(info.pce, asPCEs[id]),
			RSVP:    info.rsvpCapable,
		})
	}
}

// isDrained reports whether a router advertises max-metric (RFC 6987): it has links other than stub
// links, and all of them have the maximum metric.
func isDrained(lsa wire.RouterLSA) bool {
	hasNonStubLink := false
	for _, link := range lsa.Links {
		if link.Type == wire.LinkStub {
			continue
		}
		if link.Metric != wire.MaxLinkMetric {
			return false
		}
		hasNonStubLink = true
	}
	return hasNonStubLink
}

// addNetworks adds a node for each transit network that has a reachable router.
func (b *builder) addNetworks(reachable func(RouterID) bool) {
	// A dead DR's Network-LSA stays for up to an hour, and may share its Link State ID with a live one.
	staleness := func(key wire.LSAKey) int {
		if reachable(key.Router) && b.isDROf(key) {
			return 0
		}
		return 1
	}
	byIDThenPreference := func(x, y wire.LSAKey) int {
		if x.ID != y.ID {
			return cmp.Compare(x.ID, y.ID)
		}
		return cmp.Or(cmp.Compare(staleness(x), staleness(y)), cmp.Compare(y.Router, x.Router))
	}
	for _, key := range slices.SortedFunc(maps.Keys(b.networkLSAs), byIDThenPreference) {
		if _, added := b.networkNodes[key.ID]; added {
			continue
		}
		lsa := b.networkLSAs[key]
		prefix, validMask := inet.PrefixFromMask(key.ID, lsa.Mask)
		if !validMask || !slices.ContainsFunc(lsa.Routers, reachable) {
			continue
		}

		id := NodeID(len(b.nodes))
		b.networkNodes[key.ID] = id
		b.attachedRouters[id] = lsa.Routers
		b.nodes = append(b.nodes, Node{ID: key.ID, Network: true, Prefix: prefix})
	}
}

// isDROf reports whether the Router-LSA of a Network-LSA's originator still has it as that network's DR.
func (b *builder) isDROf(key wire.LSAKey) bool {
	return slices.ContainsFunc(b.routerLSAs[key.Router].Links, func(link wire.RouterLink) bool {
		return link.Type == wire.LinkTransit && link.ID == key.ID && link.Data == key.ID
	})
}

// addNetworkLinks adds a link from a transit network to each attached router that links back to it.
func (b *builder) addNetworkLinks(network NodeID) {
	toNetwork := linkQuery{linkType: wire.LinkTransit, id: b.nodes[network].ID}
	for _, router := range b.attachedRouters[network] {
		node, reachable := b.routerNodes[router]
		back, linksBack := b.findRouterLink(router, toNetwork)
		if reachable && linksBack {
			b.links = append(b.links, NetworkLink(network, node, back.Data))
		}
	}
}

// addRouterLinks adds the links and the stub networks of a router. It returns the Router Address,
// which is in the same LSAs, or zero if there is none.
func (b *builder) addRouterLinks(node NodeID) Addr {
	first := len(b.links)
	routerAddress := b.addTELinks(node)
	b.addQoSLinks(node, first)
	b.addStubs(node, b.links[first:])
	return routerAddress
}

// addTELinks adds the links in a router's TE LSAs, and returns the first Router Address in them.
func (b *builder) addTELinks(node NodeID) Addr {
	router := RouterID(b.nodes[node].ID)
	lsas := b.teLSAs[router]
	if lsas == nil {
		return 0
	}

	var routerAddress Addr
	for _, instance := range slices.Sorted(maps.Keys(lsas)) {
		lsa := lsas[instance]
		if routerAddress == 0 {
			routerAddress = lsa.RouterAddress
		}
		for i := range lsa.Links {
			link, twoWay := b.resolveLink(node, &lsa.Links[i])
			if twoWay {
				link.Instance = instance
				b.links = append(b.links, link)
			}
		}
	}
	return routerAddress
}

// addQoSLinks adds the links of a router that have no TE LSA, but have the TOS metrics of RFC 2676
// in its Router-LSA. The links that it has so far begin at b.links[first].
func (b *builder) addQoSLinks(node NodeID, first int) {
	lsa := b.routerLSAs[RouterID(b.nodes[node].ID)]
	for i, qos := range lsa.QoS {
		if !qos.HasBandwidth {
			continue
		}
		routerLink := lsa.Links[i]

		// Describe the link as a TE LSA would, so that it passes the same checks.
		tlv := LinkTLV{Type: routerLink.Type, ID: routerLink.ID, Resources: resourcesOfQoS(qos)}
		if routerLink.Unnumbered() {
			tlv.LocalNumber = LinkNumber(routerLink.Data)
		} else {
			tlv.Local = []Addr{routerLink.Data}
		}
		link, twoWay := b.resolveLink(node, &tlv)
		if twoWay && !isDuplicate(&link, routerLink, b.links[first:]) {
			b.links = append(b.links, link)
		}
	}
}

// resourcesOfQoS converts the TOS metrics of RFC 2676, which have only the available bandwidth. That
// stands in for every bandwidth of a TE link.
func resourcesOfQoS(qos wire.LinkQoS) Resources {
	bandwidth := Bandwidth(qos.BytesPerSecond * bitsPerByte)
	return Resources{
		Maximum:    bandwidth,
		Reservable: bandwidth,
		Unreserved: atEveryPriority(bandwidth),
		Delay:      Optional[Microseconds]{Value: Microseconds(qos.Microseconds), Known: qos.HasDelay},
	}
}

// isDuplicate reports whether a router already has the link that was made from a link of its
// Router-LSA. If that is unnumbered, any link to the same neighbor without an identifier matches.
func isDuplicate(link *Link, routerLink wire.RouterLink, existing []Link) bool {
	for i := range existing {
		other := &existing[i]
		sameAddress := other.Local == routerLink.Data
		sameNumber := routerLink.Unnumbered() && (other.LocalNumber == 0 || other.LocalNumber == link.LocalNumber)
		if other.To == link.To && (sameAddress || sameNumber) {
			return true
		}
	}
	return false
}

// addStubs adds the networks that a router delivers to, given its TE links. They are its stub
// networks, and the transit networks that it has a TE link to.
func (b *builder) addStubs(node NodeID, links []Link) {
	lsa := b.routerLSAs[RouterID(b.nodes[node].ID)]
	for i, routerLink := range lsa.Links {
		prefix, isStub := routerLink.Stub()
		if !isStub {
			continue
		}

		// A TE link in the subnet limits the bandwidth. Failing that, the TOS metric does.
		bandwidth := Unlimited
		if link := linkInSubnet(links, prefix); link != nil {
			bandwidth = link.Available()
		} else if lsa.QoS != nil && lsa.QoS[i].HasBandwidth {
			bandwidth = Bandwidth(lsa.QoS[i].BytesPerSecond * bitsPerByte)
		}
		b.stubs = append(b.stubs, Stub{Prefix: prefix, Router: node, Bandwidth: bandwidth})
	}

	for i := range links {
		// A mask of all ones hides a transit network (RFC 6860 2.2.2.2).
		if to := &b.nodes[links[i].To]; to.Network && to.Prefix.Bits() < hostPrefixLen {
			b.stubs = append(b.stubs, Stub{Prefix: to.Prefix, Router: node, Bandwidth: links[i].Available()})
		}
	}
}

// linkInSubnet returns the first numbered link whose local address is in a subnet, or nil. A host
// route is not a subnet: it leads to the router itself, and not out over a link.
func linkInSubnet(links []Link, subnet Prefix) *Link {
	if subnet.Bits() >= hostPrefixLen {
		return nil
	}
	for i := range links {
		if link := &links[i]; link.LocalNumber == 0 && subnet.Contains(link.Local) {
			return link
		}
	}
	return nil
}
