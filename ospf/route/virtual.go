package route

import (
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// virtualLinkNextHops returns the next hops to the far end of a virtual link, through its transit area.
func (c *Calculator) virtualLinkNextHops(link ospf.VirtualLink) []NextHop {
	transit := c.treeOf(link.Transit)
	peer := transit.router(link.Peer)
	if peer == nil {
		return nil
	}
	return peer.nextHops
}

// findVirtualPaths returns the interface, addresses and cost of each virtual link that can be up.
// They come from the tree of the link's transit area (RFC 2328 16.1 (4)).
func (c *Calculator) findVirtualPaths() []ospf.VirtualPath {
	var paths []ospf.VirtualPath
	for _, link := range c.config.VirtualLinks {
		transit := c.treeOf(link.Transit)
		peer := transit.router(link.Peer)
		if peer == nil || len(peer.nextHops) == 0 {
			continue
		}
		if peer.cost >= wire.MaxLinkMetric { // too high for the link's 16-bit metric, or costed out
			continue
		}

		outgoing := peer.nextHops[0].Link
		path := ospf.VirtualPath{
			VirtualLink: link,
			Link:        outgoing,
			Local:       transit.localAddress(outgoing),
			Remote:      transit.addressTowardsParent(peer),
			Cost:        peer.cost,
		}
		if path.Local != 0 && path.Remote != 0 {
			paths = append(paths, path)
		}
	}
	return paths
}

// localAddress returns our address on an interface that has an adjacency in the area, or zero.
func (t *tree) localAddress(iface ospf.LinkID) inet.Addr {
	var address inet.Addr
	for _, attachment := range t.attachments {
		if attachment.Link == iface && attachment.Type != wire.LinkStub {
			address = attachment.Local
		}
	}
	return address
}

// addressTowardsParent returns a router's address on its link to its parent in the tree, or zero if
// that link is unnumbered.
func (t *tree) addressTowardsParent(router *vertex) inet.Addr {
	parent := &t.vertices[router.parent]
	toParent := wire.RouterLink{Type: wire.LinkPointToPoint, ID: inet.Addr(parent.key.Router)}
	if parent.isNetwork() {
		toParent = wire.RouterLink{Type: wire.LinkTransit, ID: parent.key.ID}
	}

	for _, link := range router.links {
		if link.Type == toParent.Type && link.ID == toParent.ID && !link.Unnumbered() {
			return link.Data
		}
	}
	return 0
}

// isTransitArea reports whether a virtual link crosses an area, be it another router's or ours.
func (c *Calculator) isTransitArea(area wire.AreaID) bool {
	if c.treeOf(area).transitCapability {
		return true
	}
	return slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool {
		return a.Type == wire.LinkVirtual && a.Transit == area
	})
}
