package qosroute

import (
	"math/bits"
	"slices"

	"ospfte/te"
)

// Limits restrict the paths of a Table. No path ever crosses a drained router.
type Limits struct {
	MaxHops int                  // 0 for no limit
	Transit func(te.NodeID) bool // which routers may forward; nil for all
}

// FirstHop is how a path leaves the source.
type FirstHop struct {
	Link    te.LinkID
	Gateway te.Addr // zero if the path ends on the link's network
}

type stepID int32

const noStep stepID = -1

// step is an entry (n, h) of the RFC's table at which the bandwidth improves.
// The entries between steps only repeat the one before, and are not stored.
type step struct {
	bandwidth te.Bandwidth
	node      te.NodeID
	hops      int32
	earlier   stepID // the same node with fewer hops
	parent    stepID // the step before on one such path (appendix D)
	link      te.LinkID
}

// Table has, for every node and hop count, the most bandwidth on any path from
// one source with at most that many hops (RFC 2676 appendix A). It never changes.
type Table struct {
	ted       *te.TED
	steps     []step
	latest    []stepID // by node
	firstHops []FirstHop
	// Each step has a set of firstHops, as setWords words of bits.
	sets     []uint64
	setWords int
}

// Precompute runs the Bellman-Ford algorithm from a router.
func Precompute(ted *te.TED, source te.NodeID, limits Limits) *Table {
	t := &Table{ted: ted, steps: make([]step, 0, 2*len(ted.Nodes)), latest: make([]stepID, len(ted.Nodes))}
	for node := range t.latest {
		t.latest[node] = noStep
	}
	t.leaveSource(source)

	// The steps of one hop count lie together, so they are the RFC's S_prev.
	first, end := stepID(1), stepID(len(t.steps))
	for hops := int32(2); first < end && (limits.MaxHops == 0 || int(hops) <= limits.MaxHops); hops++ {
		for from := first; from < end; from++ {
			if node := t.steps[from].node; !ted.Nodes[node].Network && !ted.Nodes[node].Drained && (limits.Transit == nil || limits.Transit(node)) {
				t.extend(from, hops)
			}
		}
		// Leaving a network counts no hop. Its bandwidth is final by now.
		for from, networksEnd := end, stepID(len(t.steps)); from < networksEnd; from++ {
			if ted.Nodes[t.steps[from].node].Network {
				t.extend(from, hops)
			}
		}
		first, end = end, stepID(len(t.steps))
	}
	return t
}

// leaveSource makes the steps of one hop, each with a first hop of its own.
func (t *Table) leaveSource(source te.NodeID) {
	ted := t.ted
	type departure struct{ link, last te.LinkID }
	var departures []departure
	for id, end := ted.LinksFrom(source); id < end; id++ {
		departures = append(departures, departure{id, id})
		if to := ted.Links[id].To; ted.Nodes[to].Network {
			for onward, onwardEnd := ted.LinksFrom(to); onward < onwardEnd; onward++ {
				departures = append(departures, departure{id, onward})
			}
		}
	}
	t.setWords = (len(departures) + 63) / 64
	t.sets = make([]uint64, 0, cap(t.steps)*t.setWords)
	set := make([]uint64, t.setWords)
	t.offer(step{bandwidth: te.Unlimited, node: source, parent: noStep}, set)

	for i, d := range departures {
		first, last := &ted.Links[d.link], &ted.Links[d.last]
		t.firstHops = append(t.firstHops, FirstHop{d.link, last.Remote})
		next := step{bandwidth: first.Available(), node: last.To, hops: 1, link: d.last}
		if d.last != d.link {
			next.parent = t.latest[first.To]
		}
		clear(set)
		set[i/64] = 1 << (i % 64)
		t.offer(next, set)
	}
}

func (t *Table) extend(from stepID, hops int32) {
	bandwidth := t.steps[from].bandwidth
	for id, end := t.ted.LinksFrom(t.steps[from].node); id < end; id++ {
		link := &t.ted.Links[id]
		t.offer(step{bandwidth: min(bandwidth, link.Available()), node: link.To, hops: hops, parent: from, link: id}, t.set(from))
	}
}

// offer records a path if it is wider than any so far, or as wide and as short.
func (t *Table) offer(next step, firstHops []uint64) {
	next.earlier = t.latest[next.node]
	if id := next.earlier; id != noStep {
		known := &t.steps[id]
		switch sameHops := known.hops == next.hops; {
		case sameHops && next.bandwidth == known.bandwidth:
			for word, set := 0, t.set(id); word < len(set); word++ {
				set[word] |= firstHops[word]
			}
			return
		case next.bandwidth <= known.bandwidth:
			return
		case sameHops:
			next.earlier = known.earlier
			*known = next
			copy(t.set(id), firstHops)
			return
		}
	}
	t.latest[next.node] = stepID(len(t.steps))
	t.steps, t.sets = append(t.steps, next), append(t.sets, firstHops...)
}

func (t *Table) set(id stepID) []uint64 { return t.sets[int(id)*t.setWords:][:t.setWords] }

// Entry is a path in a Table: the widest of so many hops.
type Entry struct {
	Hops      int
	Bandwidth te.Bandwidth
	step      stepID
}

func (t *Table) entry(id stepID) Entry {
	return Entry{int(t.steps[id].hops), t.steps[id].bandwidth, id}
}

// Lookup returns the path of fewest hops that has the bandwidth.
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

// LookupStubs is Lookup for a network that several routers may deliver to. It
// returns an Entry for each of the routers that are equally good.
func (t *Table) LookupStubs(stubs []te.Stub, bandwidth te.Bandwidth) []Entry {
	var best []Entry
	for _, stub := range stubs {
		entry, found := t.Lookup(stub.Router, bandwidth)
		entry.Bandwidth = min(entry.Bandwidth, stub.Bandwidth)
		switch {
		case !found || entry.Bandwidth < bandwidth:
		case best == nil || entry.Hops < best[0].Hops || entry.Hops == best[0].Hops && entry.Bandwidth > best[0].Bandwidth:
			best = append(best[:0], entry)
		case entry.Hops == best[0].Hops && entry.Bandwidth == best[0].Bandwidth:
			best = append(best, entry)
		}
	}
	return best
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
	var hops []FirstHop
	for word := range t.setWords {
		var set uint64
		for _, entry := range entries {
			set |= t.set(entry.step)[word]
		}
		for ; set != 0; set &= set - 1 {
			hops = append(hops, t.firstHops[word*64+bits.TrailingZeros64(set)])
		}
	}
	return hops
}

// Path spells out one of an entry's paths.
func (t *Table) Path(entry Entry) Path {
	var links []te.LinkID
	for id := entry.step; t.steps[id].parent != noStep; id = t.steps[id].parent {
		links = append(links, t.steps[id].link)
	}
	slices.Reverse(links)
	path := NewPath(t.ted, links)
	path.Bottleneck = entry.Bandwidth
	return path
}
