package te

import (
	"maps"
	"slices"
)

// Refresh returns the TEDs of the last Build with the bandwidths and metrics
// that links have advertised since. It looks only at the routers that changed,
// and shares the nodes and indexes. It fails if the graph may be another one.
func (d *Database) Refresh() (teds []*TED, ok bool) {
	if d.reshaped {
		return nil, false
	}
	for _, id := range slices.Sorted(maps.Keys(d.areas)) {
		if built := d.areas[id].built; built != nil {
			if !built.refresh() {
				d.reshaped = true
				return nil, false
			}
			teds = append(teds, built.ted)
		}
	}
	return teds, true
}

// refresh leaves the last TED as it is, for whoever still reads it.
func (b *builder) refresh() bool {
	if len(b.touched) == 0 {
		return true
	}
	ted := *b.ted
	ted.Links, ted.edges, ted.Stubs = slices.Clone(ted.Links), slices.Clone(ted.edges), slices.Clone(ted.Stubs)
	for router := range b.touched {
		if node, reached := b.routerNodes[router]; reached && !b.refreshRouter(&ted, node) {
			return false
		}
	}
	b.ted, b.touched = &ted, nil
	return true
}

func (b *builder) refreshRouter(ted *TED, node NodeID) bool {
	b.links, b.stubs = b.links[:0], b.stubs[:0]
	address := b.addRouterLinks(node)
	first, end := ted.LinksFrom(node)
	if address != ted.Nodes[node].Address || !slices.EqualFunc(ted.Links[first:end], b.links, sameEnds) {
		return false
	}
	for i, link := range b.links {
		id := first + LinkID(i)
		ted.Links[id], ted.edges[id].Available = link, link.Available()
	}
	// The same links give the same stubs, and in sorted order they are one run for each prefix.
	slices.SortFunc(b.stubs, compareStubs)
	for i, at := 0, 0; i < len(b.stubs); i, at = i+1, at+1 {
		if i == 0 || b.stubs[i].Prefix != b.stubs[i-1].Prefix {
			at, _ = slices.BinarySearchFunc(ted.Stubs, Stub{Prefix: b.stubs[i].Prefix, Router: node}, compareStubs)
		}
		ted.Stubs[at] = b.stubs[i]
	}
	return true
}

func sameEnds(a, b Link) bool {
	return a.To == b.To && a.Local == b.Local && a.Remote == b.Remote && a.LocalNumber == b.LocalNumber && a.RemoteNumber == b.RemoteNumber
}
