package te

import (
	"maps"
	"slices"
)

// Refresh returns the TEDs of the last Build, updated with the bandwidths and metrics that have been
// advertised since. It is cheaper than Build: it reads only the routers that changed, and shares the
// nodes and the indexes. It returns false if the topology may have changed, which takes a Build.
func (d *Database) Refresh() ([]*TED, bool) {
	if d.needsBuild {
		return nil, false
	}

	var teds []*TED
	for _, id := range slices.Sorted(maps.Keys(d.areas)) {
		builder := d.areas[id].builder
		if builder == nil {
			continue
		}
		refreshed := builder.refresh()
		if !refreshed {
			d.needsBuild = true
			return nil, false
		}
		teds = append(teds, builder.ted)
	}
	return teds, true
}

// refresh replaces b.ted with an updated copy, since the old one may still have readers. It returns
// false if the topology has changed.
func (b *builder) refresh() bool {
	if len(b.staleRouters) == 0 {
		return true
	}

	ted := *b.ted
	ted.Links = slices.Clone(ted.Links)
	ted.edges = slices.Clone(ted.edges)
	ted.Stubs = slices.Clone(ted.Stubs)
	for router := range b.staleRouters {
		node, reachable := b.routerNodes[router]
		if !reachable {
			continue
		}
		refreshed := b.refreshRouter(&ted, node)
		if !refreshed {
			return false
		}
	}

	b.ted = &ted
	b.staleRouters = nil
	return true
}

// refreshRouter builds a router's links and stubs again, and overwrites the old ones in a TED. It
// returns false if more than their attributes has changed.
func (b *builder) refreshRouter(ted *TED, node NodeID) bool {
	b.links = b.links[:0]
	b.stubs = b.stubs[:0]
	routerAddress := b.addRouterLinks(node)

	first, end := ted.LinksFrom(node)
	if routerAddress != ted.Nodes[node].Address || !slices.EqualFunc(ted.Links[first:end], b.links, haveSameEnds) {
		return false
	}

	for i, link := range b.links {
		id := first + LinkID(i)
		ted.Links[id] = link
		ted.edges[id].Available = link.Available()
	}
	overwriteStubs(ted.Stubs, b.stubs)
	return true
}

// overwriteStubs replaces the stubs of one router in the sorted stubs of a TED. They must differ only
// in bandwidth, which holds if the router's links have the same ends as before.
func overwriteStubs(all, ofRouter []Stub) {
	slices.SortFunc(ofRouter, compareStubs)

	// A router can list a prefix more than once. Those stubs are adjacent in both slices.
	at := 0
	for i, stub := range ofRouter {
		if i == 0 || stub.Prefix != ofRouter[i-1].Prefix {
			at, _ = slices.BinarySearchFunc(all, Stub{Prefix: stub.Prefix, Router: stub.Router}, compareStubs)
		}
		all[at] = stub
		at++
	}
}

// haveSameEnds reports whether two links of one router join the same interfaces.
func haveSameEnds(a, b Link) bool {
	sameAddresses := a.Local == b.Local && a.Remote == b.Remote
	sameNumbers := a.LocalNumber == b.LocalNumber && a.RemoteNumber == b.RemoteNumber
	return a.To == b.To && sameAddresses && sameNumbers
}
