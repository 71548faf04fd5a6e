package qosroute

import (
	"slices"

	"ospfte/te"
)

// Tree has, for one bandwidth, the fewest hops to each node and the widest path
// of that many (RFC 2676 appendix B).
type Tree struct {
	ted     *te.TED
	source  te.NodeID
	limits  Limits
	reached []Entry // by node; Hops is -1 where there is no path
}

// OnDemand runs Dijkstra's algorithm on the links that have a bandwidth. As
// every hop costs the same, its candidate list is a queue.
func OnDemand(ted *te.TED, source te.NodeID, bandwidth te.Bandwidth, limits Limits) *Tree {
	t := &Tree{ted, source, limits, slices.Repeat([]Entry{{Hops: -1}}, len(ted.Nodes))}
	t.reached[source] = Entry{Bandwidth: te.Unlimited, Node: source}
	queue := append(make([]te.NodeID, 0, len(ted.Nodes)), source)
	extend := func(from te.NodeID, hops int) {
		for _, edge := range ted.EdgesFrom(from) {
			next, known := Entry{Hops: hops, Bandwidth: min(t.reached[from].Bandwidth, edge.Available), Node: edge.To}, &t.reached[edge.To]
			switch {
			case edge.Available < bandwidth:
			case known.Hops < 0:
				*known, queue = next, append(queue, edge.To)
			case known.Hops == hops && next.Bandwidth > known.Bandwidth:
				*known = next
			}
		}
	}
	for first, hops := 0, 1; first < len(queue) && (limits.MaxHops == 0 || hops <= limits.MaxHops); hops++ {
		end := len(queue)
		for _, node := range queue[first:end] {
			if node == source || limits.forwards(ted, node) {
				extend(node, hops)
			}
		}
		for _, node := range queue[end:] {
			if ted.Nodes[node].Network {
				extend(node, hops)
			}
		}
		first = end
	}
	return t
}

// Lookup implements Finder. It finds nothing wider than the Tree's own paths.
func (t *Tree) Lookup(node te.NodeID, bandwidth te.Bandwidth) (Entry, bool) {
	entry := t.reached[node]
	return entry, entry.Hops >= 0 && entry.Bandwidth >= bandwidth
}

// Choose implements Finder.
func (t *Tree) Choose(entry Entry, random Random) Path {
	return choose(t, t.ted, t.source, t.limits, entry, random)
}

// Quantised is a Tree for each of a few bandwidths (RFC 2676 appendix C).
type Quantised struct {
	levels []te.Bandwidth
	trees  []*Tree
}

// Quantise precomputes for these bandwidths, which must be rising.
func Quantise(ted *te.TED, source te.NodeID, levels []te.Bandwidth, limits Limits) *Quantised {
	q := &Quantised{levels: levels}
	for _, level := range levels {
		q.trees = append(q.trees, OnDemand(ted, source, level, limits))
	}
	return q
}

// For returns the Tree of the lowest level that has a bandwidth. Its paths may
// be longer than the bandwidth needs, or missing.
func (q *Quantised) For(bandwidth te.Bandwidth) (*Tree, te.Bandwidth, bool) {
	at, _ := slices.BinarySearch(q.levels, bandwidth)
	if at == len(q.levels) {
		return nil, 0, false
	}
	return q.trees[at], q.levels[at], true
}
