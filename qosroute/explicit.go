package qosroute

import (
	"slices"

	"ospfte/te"
)

// Entry is the outcome of a lookup: the widest path of so many hops to a node.
type Entry struct {
	Hops      int
	Bandwidth te.Bandwidth
	Node      te.NodeID
	step      stepID // in a Table
}

// Finder is a Table or a Tree.
type Finder interface {
	// Lookup returns the path of fewest hops that has the bandwidth.
	Lookup(te.NodeID, te.Bandwidth) (Entry, bool)
	// Choose spells out one of an entry's equal paths.
	Choose(Entry, Random) Path
}

// Random returns a number from 0 up to 1. With nil, the widest link is always chosen.
type Random func() float64

// LookupStubs is Lookup for a network that several routers may deliver to. It
// returns an Entry for each of the routers that are equally good.
func LookupStubs(finder Finder, stubs []te.Stub, bandwidth te.Bandwidth) []Entry {
	var best []Entry
	for _, stub := range stubs {
		entry, found := finder.Lookup(stub.Router, bandwidth)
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

// choose walks back from the destination (RFC 2676 appendix D). The RFC stores
// lists of previous hops; any link will do whose start is a hop closer and as
// wide, so they are found instead. Each is chosen by its share of their bandwidth.
func choose(finder Finder, ted *te.TED, source te.NodeID, limits Limits, entry Entry, random Random) Path {
	var links []te.LinkID
	for node, hops := entry.Node, entry.Hops; node != source; {
		chosen, chosenHops, total := te.LinkID(-1), 0, 0.0
		for _, id := range ted.LinksTo(node) {
			from := ted.Links[id].From
			before, found := finder.Lookup(from, entry.Bandwidth)
			weight, step := float64(ted.Links[id].Available()), 1
			if ted.Nodes[from].Network { // its own links have no limit
				weight, step = float64(before.Bandwidth), 0
			} else if from != source && !limits.forwards(ted, from) {
				continue
			}
			if !found || before.Hops+step != hops || ted.Links[id].Available() < entry.Bandwidth {
				continue
			}
			if random == nil && (chosen < 0 || weight > total) {
				chosen, chosenHops, total = id, before.Hops, weight
			} else if random != nil {
				if total += weight; chosen < 0 || random()*total < weight {
					chosen, chosenHops = id, before.Hops
				}
			}
		}
		links, node, hops = append(links, chosen), ted.Links[chosen].From, chosenHops
	}
	slices.Reverse(links)
	path := NewPath(ted, links)
	path.Bottleneck = min(path.Bottleneck, entry.Bandwidth)
	return path
}
