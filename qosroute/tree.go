package qosroute

import (
	"slices"

	"ospfte/te"
)

// notReached is the hop count of a node to which a Tree has no path.
const notReached = -1

// Tree is the shortest-path tree for one bandwidth (RFC 2676 appendix B). For each node it has the
// fewest hops, and the bandwidth of the widest path with that many.
type Tree struct {
	ted     *te.TED
	source  te.NodeID
	limits  Limits
	entries []Entry // by node
}

// OnDemand builds the Tree of a source router over the links that have a bandwidth available.
//
// It is Dijkstra's algorithm as in RFC 2676 appendix B. Every hop costs the same, so the candidate
// list is a plain queue and the search is breadth first. The invariant is that after round h, the
// entry of every node at most h hops away is final.
func OnDemand(ted *te.TED, source te.NodeID, bandwidth te.Bandwidth, limits Limits) *Tree {
	t := &Tree{
		ted:     ted,
		source:  source,
		limits:  limits,
		entries: slices.Repeat([]Entry{{Hops: notReached}}, len(ted.Nodes)),
	}
	t.entries[source] = Entry{Bandwidth: te.Unlimited, Node: source}
	queue := make([]te.NodeID, 0, len(ted.Nodes))
	queue = append(queue, source)

	// The nodes that the previous round reached are queue[first:end].
	first, end := 0, 1
	for hops := 1; first < end && limits.allowsHops(hops); hops++ {
		for _, node := range queue[first:end] {
			if node == source || limits.allowsTransit(ted, node) {
				queue = t.relaxLinks(queue, node, hops, bandwidth)
			}
		}

		// Leaving a transit network counts no hop, so it is crossed in the round that reaches it.
		for _, node := range queue[end:] {
			if ted.Nodes[node].Network {
				queue = t.relaxLinks(queue, node, hops, bandwidth)
			}
		}

		first, end = end, len(queue)
	}
	return t
}

// relaxLinks extends the path to a node over each of its links that has the required bandwidth.
// It appends the nodes that are reached for the first time to the queue, and returns the queue.
func (t *Tree) relaxLinks(queue []te.NodeID, from te.NodeID, hops int, required te.Bandwidth) []te.NodeID {
	for _, edge := range t.ted.EdgesFrom(from) {
		if edge.Available < required {
			continue
		}

		bandwidth := min(t.entries[from].Bandwidth, edge.Available)
		known := &t.entries[edge.To]
		switch {
		case known.Hops == notReached:
			*known = Entry{Hops: hops, Bandwidth: bandwidth, Node: edge.To}
			queue = append(queue, edge.To)
		case known.Hops == hops && bandwidth > known.Bandwidth:
			known.Bandwidth = bandwidth
		}
	}
	return queue
}

// Lookup implements Finder. It fails if the Tree's own path is too narrow, even if a longer path
// has the bandwidth.
func (t *Tree) Lookup(node te.NodeID, bandwidth te.Bandwidth) (Entry, bool) {
	entry := t.entries[node]
	return entry, entry.Hops != notReached && entry.Bandwidth >= bandwidth
}

// Choose implements Finder.
func (t *Tree) Choose(entry Entry, random Random) Path {
	chooser := pathChooser{finder: t, ted: t.ted, source: t.source, limits: t.limits}
	return chooser.choose(entry, random)
}

// Quantised has a precomputed Tree for each of a few bandwidth levels (RFC 2676 appendix C).
type Quantised struct {
	levels []te.Bandwidth
	trees  []*Tree // by level
}

// Quantise precomputes a Tree for each level. The levels must be in rising order.
func Quantise(ted *te.TED, source te.NodeID, levels []te.Bandwidth, limits Limits) *Quantised {
	q := &Quantised{levels: levels}
	for _, level := range levels {
		q.trees = append(q.trees, OnDemand(ted, source, level, limits))
	}
	return q
}

// For rounds a bandwidth up to the next level, and returns that level's Tree and the level. It
// returns false above the highest level. Because of the rounding, a path of the Tree may be longer
// than the bandwidth needs, or missing.
func (q *Quantised) For(bandwidth te.Bandwidth) (*Tree, te.Bandwidth, bool) {
	at, _ := slices.BinarySearch(q.levels, bandwidth)
	if at == len(q.levels) {
		return nil, 0, false
	}
	return q.trees[at], q.levels[at], true
}
