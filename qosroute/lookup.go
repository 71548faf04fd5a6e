package qosroute

import (
	"slices"

	"ospfte/te"
)

// Entry is the result of a lookup: the hop count and bandwidth of the best paths to a node.
type Entry struct {
	Hops      int
	Bandwidth te.Bandwidth
	Node      te.NodeID
	step      stepID // set only by a Table
}

// Finder is a Table or a Tree.
type Finder interface {
	// Lookup returns the entry with the fewest hops that has the bandwidth.
	Lookup(te.NodeID, te.Bandwidth) (Entry, bool)
	// Choose returns the explicit route of one of an entry's equal paths.
	Choose(Entry, Random) Path
}

// Random returns a number in [0, 1). With a nil Random, the widest link is always chosen.
type Random func() float64

// LookupStubs is Lookup for a stub network, which may be attached to several routers. It returns
// the Entry of each router that gives the fewest hops and, with those, the most bandwidth.
func LookupStubs(finder Finder, stubs []te.Stub, bandwidth te.Bandwidth) []Entry {
	var best []Entry
	for _, stub := range stubs {
		entry, found := finder.Lookup(stub.Router, bandwidth)
		entry.Bandwidth = min(entry.Bandwidth, stub.Bandwidth)
		if !found || entry.Bandwidth < bandwidth {
			continue
		}

		switch {
		case best == nil || entry.isBetterThan(best[0]):
			best = append(best[:0], entry)
		case !best[0].isBetterThan(entry):
			best = append(best, entry)
		}
	}
	return best
}

// isBetterThan prefers fewer hops, and then more bandwidth.
func (e Entry) isBetterThan(other Entry) bool {
	if e.Hops != other.Hops {
		return e.Hops < other.Hops
	}
	return e.Bandwidth > other.Bandwidth
}

// pathChooser extracts explicit routes from a Table or a Tree (RFC 2676 appendix D).
type pathChooser struct {
	finder Finder
	ted    *te.TED
	source te.NodeID
	limits Limits
}

// choose walks back from the entry's node to the source, one link at a time. The invariant is that
// the current node can be reached with the entry's bandwidth in the hops that are left.
func (c *pathChooser) choose(entry Entry, random Random) Path {
	var links []te.LinkID
	node := entry.Node
	hops := entry.Hops
	for node != c.source {
		link, hopsBefore := c.chooseLinkTo(node, hops, entry.Bandwidth, random)
		links = append(links, link)
		node = c.ted.Links[link].From
		hops = hopsBefore
	}
	slices.Reverse(links)

	path := NewPath(c.ted, links)
	path.Bottleneck = min(path.Bottleneck, entry.Bandwidth) // a stub network can be narrower than any link
	return path
}

// chooseLinkTo picks the last link of a path that reaches a node with this hop count and bandwidth.
// It also returns the hop count at the start of that link.
//
// The RFC stores a list of previous hops in each entry. Here they are derived: a link qualifies if
// it has the bandwidth, and its start is reached with that bandwidth in one hop less. Each is
// picked with a probability in proportion to its available bandwidth.
func (c *pathChooser) chooseLinkTo(node te.NodeID, hops int, bandwidth te.Bandwidth, random Random) (te.LinkID, int) {
	var (
		chosen       = noLink
		chosenHops   int
		chosenWeight float64
		totalWeight  float64
	)
	for _, id := range c.ted.LinksTo(node) {
		link := &c.ted.Links[id]
		available := link.Available()
		before, found := c.finder.Lookup(link.From, bandwidth)
		if !found || available < bandwidth {
			continue
		}

		weight := float64(available)
		linkHops := 1
		if c.ted.Nodes[link.From].Network {
			// A link out of a network is unlimited, so the bandwidth to the network is the weight.
			weight = float64(before.Bandwidth)
			linkHops = 0
		} else if link.From != c.source && !c.limits.allowsTransit(c.ted, link.From) {
			continue
		}
		if before.Hops+linkHops != hops {
			continue
		}

		totalWeight += weight
		var replace bool
		switch {
		case chosen == noLink:
			replace = true
		case random == nil:
			replace = weight > chosenWeight
		default:
			// Weighted reservoir sampling: the link wins with its share of the weight so far.
			replace = random()*totalWeight < weight
		}
		if replace {
			chosen = id
			chosenHops = before.Hops
			chosenWeight = weight
		}
	}
	return chosen, chosenHops
}
