package qosroute

import (
	"math/bits"
	"slices"

	"ospfte/te"
)

// FirstHop is how a path leaves the source: the outgoing link and the next-hop address.
type FirstHop struct {
	Link    te.LinkID
	Gateway te.Addr // zero if the path ends on the link's network
}

// firstHopIndex is an index into Table.firstHops.
type firstHopIndex int32

// firstHopSet is a set of first hops in one word, so that a step holds no pointer. It has two forms:
//
//   - A small set is not negative. It is a bit mask in which bit i stands for firstHopIndex i.
//   - A large set is negative. Its bitwise complement is an index into Table.largeSets.
type firstHopSet int32

// smallSetBits is how many first hops a small set can name: every bit but the sign.
const smallSetBits = 31

func (s firstHopSet) isSmall() bool { return s >= 0 }

// setOf returns the set of one first hop.
func (t *Table) setOf(index firstHopIndex) firstHopSet {
	if index < smallSetBits {
		return 1 << index
	}
	return t.newLargeSet([]firstHopIndex{index})
}

func (t *Table) newLargeSet(members []firstHopIndex) firstHopSet {
	t.largeSets = append(t.largeSets, members)
	return ^firstHopSet(len(t.largeSets) - 1)
}

func (t *Table) union(a, b firstHopSet) firstHopSet {
	if a.isSmall() && b.isSmall() {
		return a | b
	}
	if a == b {
		return a
	}

	both := slices.Concat(t.members(a), t.members(b))
	slices.Sort(both)
	return t.newLargeSet(slices.Compact(both))
}

// members lists a set in rising order. The caller must not change the result.
func (t *Table) members(set firstHopSet) []firstHopIndex {
	if !set.isSmall() {
		return t.largeSets[^set]
	}

	members := make([]firstHopIndex, 0, smallSetBits) // a constant size keeps it on the stack
	for set != 0 {
		members = append(members, firstHopIndex(bits.TrailingZeros32(uint32(set))))
		set &= set - 1 // clears the lowest bit that is set
	}
	return members
}

// FirstHops returns the first hops of all the equal paths of some entries, each once.
// The entries must come from this table.
func (t *Table) FirstHops(entries ...Entry) []FirstHop {
	var indexes []firstHopIndex
	for _, entry := range entries {
		indexes = append(indexes, t.members(t.steps[entry.step].firstHops)...)
	}
	slices.Sort(indexes)

	var hops []FirstHop
	for _, index := range slices.Compact(indexes) {
		hops = append(hops, t.firstHops[index])
	}
	return hops
}
