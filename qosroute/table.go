package qosroute

import (
	"math/bits"
	"slices"
	"unsafe"

	"ospfte/te"
)

// Limits restrict the paths of a Table or a Tree. No path ever crosses a drained router.
type Limits struct {
	MaxHops int                  // 0 for no limit
	Transit func(te.NodeID) bool // which routers may forward; nil for all
}

func (l Limits) forwards(ted *te.TED, node te.NodeID) bool {
	return ted.Forwards(node) && (l.Transit == nil || l.Transit(node))
}

// FirstHop is how a path leaves the source.
type FirstHop struct {
	Link    te.LinkID
	Gateway te.Addr // zero if the path ends on the link's network
}

type stepID int32

const noStep stepID = -1

// hopSet is a set of first hops. Up to 31 are its bits. With more, it is the
// complement of an index into Table.largeSets.
type hopSet int32

const smallSetSize = 31

// step is an entry (n, h) of the RFC's table at which the bandwidth improves.
// The entries between steps only repeat the one before, and are not stored.
type step struct {
	bandwidth te.Bandwidth
	node      te.NodeID
	hops      int32
	earlier   stepID // the same node with fewer hops
	firstHops hopSet
}

// Table has, for every node and hop count, the most bandwidth on any path from
// one source with at most that many hops (RFC 2676 appendix A). It never changes.
type Table struct {
	ted       *te.TED
	source    te.NodeID
	limits    Limits
	steps     []step
	latest    []stepID // by node
	firstHops []FirstHop
	largeSets [][]int32
}

// Precompute runs the Bellman-Ford algorithm from a router.
func Precompute(ted *te.TED, source te.NodeID, limits Limits) *Table {
	t := &Table{
		ted: ted, source: source, limits: limits,
		steps: make([]step, 0, 2*len(ted.Nodes)), latest: slices.Repeat([]stepID{noStep}, len(ted.Nodes)),
	}
	t.leaveSource()

	// The steps of one hop count lie together, so they are the RFC's S_prev.
	first, end := stepID(1), stepID(len(t.steps))
	for hops := int32(2); first < end && (limits.MaxHops == 0 || int(hops) <= limits.MaxHops); hops++ {
		for from := first; from < end; from++ {
			if limits.forwards(ted, t.steps[from].node) {
				t.extend(t.steps[from], hops)
			}
		}
		// Leaving a network counts no hop. Its bandwidth is final by now.
		for from, networksEnd := end, stepID(len(t.steps)); from < networksEnd; from++ {
			if ted.IsNetwork(t.steps[from].node) {
				t.extend(t.steps[from], hops)
			}
		}
		first, end = end, stepID(len(t.steps))
	}
	return t
}

// leaveSource makes the steps of one hop, each with a first hop of its own.
func (t *Table) leaveSource() {
	ted := t.ted
	t.offer(step{bandwidth: te.Unlimited, node: t.source})
	depart := func(first, last te.LinkID) {
		set := hopSet(1) << min(len(t.firstHops), smallSetSize-1)
		if len(t.firstHops) >= smallSetSize {
			set = t.largeSet([]int32{int32(len(t.firstHops))})
		}
		t.firstHops = append(t.firstHops, FirstHop{first, ted.Links[last].Remote})
		t.offer(step{bandwidth: ted.Links[first].Available(), node: ted.Links[last].To, hops: 1, firstHops: set})
	}
	for id, end := ted.LinksFrom(t.source); id < end; id++ {
		if depart(id, id); ted.IsNetwork(ted.Links[id].To) {
			for onward, onwardEnd := ted.LinksFrom(ted.Links[id].To); onward < onwardEnd; onward++ {
				depart(id, onward)
			}
		}
	}
}

func (t *Table) extend(from step, hops int32) {
	for _, edge := range t.ted.EdgesFrom(from.node) {
		// Most paths are no improvement, so that is found out without a call.
		bandwidth := min(from.bandwidth, edge.Available)
		if id := t.latest[edge.To]; id == noStep || bandwidth > t.steps[id].bandwidth || t.steps[id].hops == hops {
			t.offer(step{bandwidth: bandwidth, node: edge.To, hops: hops, firstHops: from.firstHops})
		}
	}
}

// offer records a path if it is wider than any so far, or as wide and as short.
func (t *Table) offer(next step) {
	if next.earlier = t.latest[next.node]; next.earlier != noStep {
		known := &t.steps[next.earlier]
		switch sameHops := known.hops == next.hops; {
		case sameHops && next.bandwidth == known.bandwidth:
			known.firstHops = t.union(known.firstHops, next.firstHops)
			return
		case next.bandwidth <= known.bandwidth:
			return
		case sameHops:
			known.bandwidth, known.firstHops = next.bandwidth, next.firstHops
			return
		}
	}
	t.latest[next.node] = stepID(len(t.steps))
	t.steps = append(t.steps, next)
}

func (t *Table) union(a, b hopSet) hopSet {
	if a >= 0 && b >= 0 || a == b {
		return a | b
	}
	both := slices.Concat(t.members(a), t.members(b))
	slices.Sort(both)
	return t.largeSet(slices.Compact(both))
}

func (t *Table) largeSet(members []int32) hopSet {
	t.largeSets = append(t.largeSets, members)
	return ^hopSet(len(t.largeSets) - 1)
}

func (t *Table) members(set hopSet) (members []int32) {
	if set < 0 {
		return t.largeSets[^set]
	}
	for ; set != 0; set &= set - 1 {
		members = append(members, int32(bits.TrailingZeros32(uint32(set))))
	}
	return members
}

func (t *Table) entry(id stepID) Entry {
	s := &t.steps[id]
	return Entry{int(s.hops), s.bandwidth, s.node, id}
}

// Lookup implements Finder.
func (t *Table) Lookup(node te.NodeID, bandwidth te.Bandwidth) (Entry, bool) {
	found := noStep
	for id := t.latest[node]; id != noStep && t.steps[id].bandwidth >= bandwidth; id = t.steps[id].earlier {
		found = id
	}
	if found == noStep {
		return Entry{}, false
	}
	return t.entry(found), true
}

// Choose implements Finder.
func (t *Table) Choose(entry Entry, random Random) Path {
	return choose(t, t.ted, t.source, t.limits, entry, random)
}

// Entries returns a node's row of the table: more hops for more bandwidth.
func (t *Table) Entries(node te.NodeID) []Entry {
	var entries []Entry
	for id := t.latest[node]; id != noStep; id = t.steps[id].earlier {
		entries = append(entries, t.entry(id))
	}
	slices.Reverse(entries)
	return entries
}

// FirstHops returns the ways in which the equal paths of some entries begin.
func (t *Table) FirstHops(entries ...Entry) []FirstHop {
	var members []int32
	for _, entry := range entries {
		members = append(members, t.members(t.steps[entry.step].firstHops)...)
	}
	slices.Sort(members)
	var hops []FirstHop
	for _, member := range slices.Compact(members) {
		hops = append(hops, t.firstHops[member])
	}
	return hops
}

// Size returns the bytes that the table's rows take.
func (t *Table) Size() int {
	return len(t.steps)*int(unsafe.Sizeof(step{})) + len(t.latest)*int(unsafe.Sizeof(noStep))
}
