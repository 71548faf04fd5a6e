package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// topology is an area's Router- and Network-LSAs as of the last SPF. The
// Router validated them, so decoding cannot fail.
type topology struct {
	area        wire.AreaID
	routers     map[wire.RouterID]wire.RouterLSA
	networks    map[wire.LSAKey]wire.NetworkLSA
	attachments []ospf.Attachment
	tree        tree
	stale       bool // the tree is not that of these LSAs
}

type areaLSA struct {
	area wire.AreaID
	name wire.LSAKey
}

func (c *Calculator) topologyOf(area wire.AreaID) *topology {
	at, found := slices.BinarySearchFunc(c.areas, area, func(t *topology, id wire.AreaID) int {
		return cmp.Compare(t.area, id)
	})
	if !found {
		fresh := &topology{
			area: area, routers: make(map[wire.RouterID]wire.RouterLSA), networks: make(map[wire.LSAKey]wire.NetworkLSA),
		}
		fresh.tree.reset(c.config.ID, fresh)
		c.areas = slices.Insert(c.areas, at, fresh)
	}
	return c.areas[at]
}

// absorbTopology takes in the LSAs that have waited for SPF. Their prefixes
// wait too: offered sooner, they would be unreachable on the old tree.
func (c *Calculator) absorbTopology() {
	for key, lsa := range c.waiting {
		t := c.topologyOf(key.area)
		t.stale = true
		if key.name.Type == wire.LSARouter {
			c.absorbRouter(t, key.name.Router, lsa)
		} else {
			c.absorbNetwork(t, key.name, lsa)
		}
	}
	c.waiting = make(map[areaLSA]wire.LSA)

	for _, attachment := range c.local.Attachments {
		c.topologyOf(attachment.Area)
	}
	for _, t := range c.areas {
		attachments := slices.DeleteFunc(slices.Clone(c.local.Attachments), func(a ospf.Attachment) bool {
			return a.Area != t.area
		})
		if !slices.Equal(attachments, t.attachments) {
			c.replaceStubs(t.area, c.config.ID, linksOf(t.attachments), linksOf(attachments))
			t.attachments, t.stale = attachments, true
		}
	}
}

func linksOf(attachments []ospf.Attachment) []wire.RouterLink {
	links := make([]wire.RouterLink, len(attachments))
	for i, attachment := range attachments {
		links[i] = attachment.RouterLink
	}
	return links
}

func (c *Calculator) absorbRouter(t *topology, id wire.RouterID, lsa wire.LSA) {
	old := t.routers[id]
	if delete(t.routers, id); lsa != nil {
		t.routers[id], _ = wire.ParseRouterLSA(lsa.Body())
	}
	c.replaceStubs(t.area, id, old.Links, t.routers[id].Links)
}

// replaceStubs touches only the stubs that differ.
func (c *Calculator) replaceStubs(area wire.AreaID, router wire.RouterID, before, after []wire.RouterLink) {
	balance := make(map[wire.RouterLink]int, len(after))
	for _, link := range before {
		balance[link]--
	}
	for _, link := range after {
		balance[link]++
	}
	for link, count := range balance {
		prefix, isStub := link.Stub()
		if !isStub {
			continue
		}
		stub := offer{source: fromStub, area: area, router: router, metric: link.Metric}
		for ; count > 0; count-- {
			c.table.add(prefix, stub)
		}
		for ; count < 0; count++ {
			c.table.remove(prefix, stub)
		}
	}
}

func (c *Calculator) absorbNetwork(t *topology, name wire.LSAKey, lsa wire.LSA) {
	network := offer{source: fromNetwork, area: t.area, router: name.Router, address: name.ID}
	if old, had := t.networks[name]; had {
		if prefix, ok := inet.PrefixFromMask(name.ID, old.Mask); ok {
			c.table.remove(prefix, network)
		}
		delete(t.networks, name)
	}
	if lsa != nil {
		t.networks[name], _ = wire.ParseNetworkLSA(lsa.Body())
		if prefix, ok := inet.PrefixFromMask(name.ID, t.networks[name].Mask); ok {
			c.table.add(prefix, network)
		}
	}
}

// growTrees runs SPF where needed. The backbone comes last, because its
// virtual links follow the trees of other areas.
func (c *Calculator) growTrees() {
	for _, t := range slices.Backward(c.areas) {
		if t.stale || t.area == wire.Backbone && len(c.config.VirtualLinks) > 0 {
			t.stale = false
			t.tree.reset(c.config.ID, t)
			t.tree.grow(func(link ospf.VirtualLink) []NextHop {
				transit := c.treeOf(link.Transit)
				return transit.pathTo(transit.router(link.Peer)).NextHops
			})
		}
	}
}

// treeOf returns an area's tree, which is empty if we know nothing of the area.
func (c *Calculator) treeOf(area wire.AreaID) *tree {
	for _, t := range c.areas {
		if t.area == area {
			return &t.tree
		}
	}
	return &tree{}
}

// virtualPaths finds the ends of each virtual link on its transit area's tree (16.1 (4)).
func (c *Calculator) virtualPaths() []ospf.VirtualPath {
	var paths []ospf.VirtualPath
	for _, link := range c.config.VirtualLinks {
		t := c.treeOf(link.Transit)
		peer := t.router(link.Peer)
		if peer == nil || len(peer.nextHops) == 0 || peer.cost >= wire.MaxLinkMetric {
			continue
		}
		path := ospf.VirtualPath{VirtualLink: link, Link: peer.nextHops[0].Link, Cost: peer.cost, Remote: t.addressOf(peer)}
		for _, attachment := range t.attachments {
			if attachment.Link == path.Link && attachment.Type != wire.LinkStub {
				path.Local = attachment.Local
			}
		}
		if path.Local != 0 && path.Remote != 0 {
			paths = append(paths, path)
		}
	}
	return paths
}

// addressOf returns a router's address on the link by which the tree reaches it.
func (t *tree) addressOf(router *vertex) inet.Addr {
	parent := t.vertices[router.parent].name
	back := wire.RouterLink{Type: wire.LinkPointToPoint, ID: inet.Addr(parent.Router)}
	if parent.Type == wire.LSANetwork {
		back = wire.RouterLink{Type: wire.LinkTransit, ID: parent.ID}
	}
	for _, link := range router.links {
		if link.Type == back.Type && link.ID == back.ID && !link.Unnumbered() {
			return link.Data
		}
	}
	return 0
}
