package qosroute

import (
	"slices"
	"unsafe"

	"ospfte/te"
)

// Limits restrict the paths of a Table or a Tree. No path ever transits a drained router.
type Limits struct {
	MaxHops int                  // 0 for no limit
	Transit func(te.NodeID) bool // which routers may forward; nil for all
}

// allowsTransit reports whether a node is a router that paths may pass through.
func (l Limits) allowsTransit(ted *te.TED, node te.NodeID) bool {
	return ted.Forwards(node) && (l.Transit == nil || l.Transit(node))
}

// allowsHops reports whether a path may have this many hops.
func (l Limits) allowsHops(hops int) bool {
	return l.MaxHops == 0 || hops <= l.MaxHops
}

// stepID is an index into Table.steps.
type stepID int32

const noStep stepID = -1

// step is an entry (n, h) of the QoS routing table at which the bandwidth to node n is greater
// than with h-1 hops. The entries between two steps repeat the earlier one, and are not stored.
type step struct {
	bandwidth te.Bandwidth
	node      te.NodeID
	hops      int32
	narrower  stepID // the same node's step with fewer hops and less bandwidth
	firstHops firstHopSet
}

// Table is the QoS routing table of RFC 2676 appendix A. For every node and hop count, it has the
// most bandwidth on any path from one source with at most that many hops. It is immutable.
type Table struct {
	ted    *te.TED
	source te.NodeID
	limits Limits

	steps  []step   // in order of hop count, beginning with the source itself
	widest []stepID // by node: the head of its list of steps

	firstHops []FirstHop        // every first hop that the source has
	largeSets [][]firstHopIndex // the members of the sets that do not fit in a firstHopSet
}

// Precompute builds the Table of a source router.
//
// It is the Bellman-Ford algorithm of RFC 2676 appendix A, with one round for each hop count. The
// invariant is that after round h, each node's widest step has the most bandwidth of any path of
// at most h hops. Only a node that improved in one round can improve another in the next, so the
// algorithm ends with the first round that adds no step.
func Precompute(ted *te.TED, source te.NodeID, limits Limits) *Table {
	t := &Table{
		ted:    ted,
		source: source,
		limits: limits,
		steps:  make([]step, 0, 2*len(ted.Nodes)),
		widest: slices.Repeat([]stepID{noStep}, len(ted.Nodes)),
	}
	t.relax(step{bandwidth: te.Unlimited, node: source})
	t.addFirstHops()

	// The steps of the previous round are those from first up to end. They are the RFC's S_prev.
	first, end := stepID(1), stepID(len(t.steps))
	for hops := int32(2); first < end && limits.allowsHops(int(hops)); hops++ {
		for from := first; from < end; from++ {
			if limits.allowsTransit(ted, t.steps[from].node) {
				t.relaxLinks(t.steps[from], hops)
			}
		}

		// Leaving a transit network counts no hop, so the networks that this round has reached
		// are crossed in this round too. Only routers lead to them, so their bandwidth is final.
		reachedEnd := stepID(len(t.steps))
		for from := end; from < reachedEnd; from++ {
			if ted.IsNetwork(t.steps[from].node) {
				t.relaxLinks(t.steps[from], hops)
			}
		}

		first, end = end, stepID(len(t.steps))
	}
	return t
}

// addFirstHops is the first round. It reaches the far end of each of the source's links, and the
// routers on each of its transit networks.
func (t *Table) addFirstHops() {
	first, end := t.ted.LinksFrom(t.source)
	for outgoing := first; outgoing < end; outgoing++ {
		t.addFirstHop(outgoing, outgoing)

		farEnd := t.ted.Links[outgoing].To
		if !t.ted.IsNetwork(farEnd) {
			continue
		}
		onwardFirst, onwardEnd := t.ted.LinksFrom(farEnd)
		for onward := onwardFirst; onward < onwardEnd; onward++ {
			t.addFirstHop(outgoing, onward)
		}
	}
}

// addFirstHop records a path of one hop, which leaves the source by one link and arrives by
// another. They are the same link unless the path crosses a transit network.
func (t *Table) addFirstHop(outgoing, arriving te.LinkID) {
	index := firstHopIndex(len(t.firstHops))
	t.firstHops = append(t.firstHops, FirstHop{Link: outgoing, Gateway: t.ted.Links[arriving].Remote})
	t.relax(step{
		bandwidth: t.ted.Links[outgoing].Available(),
		node:      t.ted.Links[arriving].To,
		hops:      1,
		firstHops: t.setOf(index),
	})
}

// relaxLinks extends the path of a step over each link that leaves its node.
func (t *Table) relaxLinks(from step, hops int32) {
	for _, edge := range t.ted.EdgesFrom(from.node) {
		bandwidth := min(from.bandwidth, edge.Available)

		// Most paths are no improvement. Testing that here saves the call.
		known := t.widest[edge.To]
		if known == noStep || bandwidth > t.steps[known].bandwidth || t.steps[known].hops == hops {
			t.relax(step{bandwidth: bandwidth, node: edge.To, hops: hops, firstHops: from.firstHops})
		}
	}
}

// relax records a path if it is wider than any so far to its node. A path with the same bandwidth
// and hop count as the widest adds its first hops to that one's.
func (t *Table) relax(path step) {
	path.narrower = t.widest[path.node]
	if path.narrower != noStep {
		known := &t.steps[path.narrower]
		switch sameHops := known.hops == path.hops; {
		case sameHops && path.bandwidth == known.bandwidth:
			known.firstHops = t.union(known.firstHops, path.firstHops)
			return
		case path.bandwidth <= known.bandwidth:
			return
		case sameHops:
			known.bandwidth = path.bandwidth
			known.firstHops = path.firstHops
			return
		}
	}

	t.widest[path.node] = stepID(len(t.steps))
	t.steps = append(t.steps, path)
}

func (t *Table) entry(id stepID) Entry {
	s := &t.steps[id]
	return Entry{Hops: int(s.hops), Bandwidth: s.bandwidth, Node: s.node, step: id}
}

// Lookup implements Finder.
func (t *Table) Lookup(node te.NodeID, bandwidth te.Bandwidth) (Entry, bool) {
	// The list runs from the most hops to the fewest, so the last step that is wide enough is best.
	found := noStep
	for id := t.widest[node]; id != noStep && t.steps[id].bandwidth >= bandwidth; id = t.steps[id].narrower {
		found = id
	}
	if found == noStep {
		return Entry{}, false
	}
	return t.entry(found), true
}

// Choose implements Finder.
func (t *Table) Choose(entry Entry, random Random) Path {
	chooser := pathChooser{finder: t, ted: t.ted, source: t.source, limits: t.limits}
	return chooser.choose(entry, random)
}

// Entries returns a node's row of the table, in order of rising hop count and bandwidth.
func (t *Table) Entries(node te.NodeID) []Entry {
	var entries []Entry
	for id := t.widest[node]; id != noStep; id = t.steps[id].narrower {
		entries = append(entries, t.entry(id))
	}
	slices.Reverse(entries)
	return entries
}

// Size returns the memory that the table's rows take, in bytes.
func (t *Table) Size() int {
	return len(t.steps)*int(unsafe.Sizeof(step{})) + len(t.widest)*int(unsafe.Sizeof(noStep))
}
