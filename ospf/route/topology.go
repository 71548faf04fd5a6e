package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// topology holds an area's Router- and Network-LSAs as of the last SPF, and the tree calculated
// from them. The Router has validated the LSAs, so parsing them cannot fail.
type topology struct {
	area        wire.AreaID
	routers     map[wire.RouterID]wire.RouterLSA // all but our own
	networks    map[wire.LSAKey]networkLSA
	attachments []ospf.Attachment // our own links in the area
	tree        tree
	snapshot    *Graph // of the tree; nil until it is asked for
	needsSPF    bool   // the LSAs or attachments have changed since the tree was calculated
}

// pendingLSA is a Router- or Network-LSA that waits for SPF.
type pendingLSA struct {
	lsa      wire.LSA // nil if it is flushed
	received int64    // in Unix seconds
}

// areaLSAKey identifies an LSA among those of all areas.
type areaLSAKey struct {
	area wire.AreaID
	key  wire.LSAKey
}

// ensureTopology returns an area's topology, and creates an empty one if the area is new.
func (c *Calculator) ensureTopology(area wire.AreaID) *topology {
	at, found := slices.BinarySearchFunc(c.areas, area, func(topo *topology, id wire.AreaID) int {
		return cmp.Compare(topo.area, id)
	})
	if found {
		return c.areas[at]
	}

	topo := &topology{
		area:     area,
		routers:  make(map[wire.RouterID]wire.RouterLSA),
		networks: make(map[wire.LSAKey]networkLSA),
	}
	topo.tree.buildGraph(c.config.ID, topo)
	c.areas = slices.Insert(c.areas, at, topo)
	return topo
}

// treeOf returns an area's shortest-path tree. The tree of an unknown area is empty.
func (c *Calculator) treeOf(area wire.AreaID) *tree {
	for _, topo := range c.areas {
		if topo.area == area {
			return &topo.tree
		}
	}
	return &tree{}
}

// applyPendingLSAs moves the Router- and Network-LSAs that waited for SPF into their topologies.
// Their prefixes enter the table only here, because they could be unreachable on the old tree.
func (c *Calculator) applyPendingLSAs() {
	for id, pending := range c.pendingLSAs {
		topo := c.ensureTopology(id.area)
		topo.needsSPF = true
		if id.key.Type == wire.LSARouter {
			c.applyRouterLSA(topo, id.key.Router, pending.lsa)
		} else {
			c.applyNetworkLSA(topo, id.key, pending)
		}
	}
	c.pendingLSAs = make(map[areaLSAKey]pendingLSA)
}

// applyAttachments gives each topology our own links in its area. They take the place of our Router-LSA.
func (c *Calculator) applyAttachments() {
	for _, attachment := range c.local.Attachments {
		c.ensureTopology(attachment.Area)
	}

	for _, topo := range c.areas {
		inOtherArea := func(a ospf.Attachment) bool { return a.Area != topo.area }
		attachments := slices.DeleteFunc(slices.Clone(c.local.Attachments), inOtherArea)
		if slices.Equal(attachments, topo.attachments) {
			continue
		}
		c.replaceStubs(topo.area, c.config.ID, routerLinks(topo.attachments), routerLinks(attachments))
		topo.attachments = attachments
		topo.needsSPF = true
	}
}

// routerLinks returns our attachments as the links of a Router-LSA.
func routerLinks(attachments []ospf.Attachment) []wire.RouterLink {
	links := make([]wire.RouterLink, len(attachments))
	for i, attachment := range attachments {
		links[i] = attachment.RouterLink
	}
	return links
}

// applyRouterLSA replaces a router's LSA and the candidate routes to its stub networks. A nil LSA
// removes the router.
func (c *Calculator) applyRouterLSA(topo *topology, id wire.RouterID, lsa wire.LSA) {
	oldLinks := topo.routers[id].Links
	if lsa == nil {
		delete(topo.routers, id)
		c.replaceStubs(topo.area, id, oldLinks, nil)
		return
	}

	body, _ := wire.ParseRouterLSA(lsa.Body())
	topo.routers[id] = body
	c.replaceStubs(topo.area, id, oldLinks, body.Links)
}

// replaceStubs updates the candidate routes to a router's stub networks when its links change. Stub
// links that are in both lists are left alone, so their prefixes keep their Exits.
func (c *Calculator) replaceStubs(area wire.AreaID, router wire.RouterID, before, after []wire.RouterLink) {
	// A Router-LSA may list the same link more than once, so the copies are counted.
	gained := make(map[wire.RouterLink]int, len(after))
	for _, link := range before {
		gained[link]--
	}
	for _, link := range after {
		gained[link]++
	}

	for link, count := range gained {
		prefix, isStub := link.Stub()
		if !isStub {
			continue
		}
		stub := candidate{source: fromStub, area: area, router: router, metric: link.Metric}
		for ; count > 0; count-- {
			c.table.add(prefix, stub)
		}
		for ; count < 0; count++ {
			c.table.remove(prefix, stub)
		}
	}
}

// applyNetworkLSA replaces a Network-LSA and the candidate route to its prefix. A nil LSA removes
// the network.
func (c *Calculator) applyNetworkLSA(topo *topology, key wire.LSAKey, pending pendingLSA) {
	network := candidate{source: fromNetwork, area: topo.area, router: key.Router, address: key.ID}

	if old, known := topo.networks[key]; known {
		if prefix, ok := networkPrefix(key, old.NetworkLSA); ok {
			c.table.remove(prefix, network)
		}
		delete(topo.networks, key)
	}
	if pending.lsa == nil {
		return
	}

	body, _ := wire.ParseNetworkLSA(pending.lsa.Body())
	topo.networks[key] = networkLSA{NetworkLSA: body, originated: pending.received - int64(pending.lsa.Header().Age)}
	if prefix, ok := networkPrefix(key, body); ok {
		c.table.add(prefix, network)
	}
}

// networkPrefix returns the prefix of a transit network. It reports false if the network carries
// transit traffic but gets no route: its mask is not contiguous, or is all ones, by which the DR
// hides it (RFC 6860 2.2.2.2).
func networkPrefix(key wire.LSAKey, lsa wire.NetworkLSA) (inet.Prefix, bool) {
	prefix, contiguous := inet.PrefixFromMask(key.ID, lsa.Mask)
	return prefix, contiguous && prefix.Bits() < maxPrefixLength
}

// calculateTrees runs SPF in each area that needs it. The areas are taken in descending order so
// that the backbone is last: its virtual links take their next hops from the trees of transit
// areas.
func (c *Calculator) calculateTrees() {
	for _, topo := range slices.Backward(c.areas) {
		dependsOnOtherAreas := topo.area == wire.Backbone && len(c.config.VirtualLinks) > 0
		if !topo.needsSPF && !dependsOnOtherAreas {
			continue
		}
		topo.needsSPF = false
		topo.snapshot = nil
		topo.tree.buildGraph(c.config.ID, topo)
		topo.tree.runDijkstra(c.virtualLinkNextHops)
	}
}
