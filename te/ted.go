package te

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// hostPrefixLen is the prefix length of a host route.
const hostPrefixLen = 32

// TED is a snapshot of the traffic-engineering database of one area. It must not be changed, so any
// goroutine may read it.
type TED struct { //nolint:revive // TED is the standard term, and does not repeat the package's name.
	Area  wire.AreaID
	Nodes []Node
	Links []Link // sorted by From
	Stubs []Stub // sorted by Prefix

	// The links out of node n are Links[firstLink[n]:firstLink[n+1]].
	firstLink []LinkID
	// The links into node n are incoming[firstIncoming[n]:firstIncoming[n+1]].
	incoming      []LinkID
	firstIncoming []int32

	// Compact copies, for the inner loops of path computation.
	edges []Edge     // by link
	kinds []nodeKind // by node

	routers map[RouterID]NodeID
	owners  map[Addr]NodeID // by interface address and Router Address
}

type nodeKind uint8

const (
	forwardingRouter nodeKind = iota
	drainedRouter
	transitNetwork
)

// NewTED indexes a graph. It takes ownership of the slices, and sorts the links and the stubs.
func NewTED(area wire.AreaID, nodes []Node, links []Link, stubs []Stub) *TED {
	byOrigin := func(a, b Link) int { return cmp.Compare(a.From, b.From) }
	if !slices.IsSortedFunc(links, byOrigin) {
		slices.SortStableFunc(links, byOrigin)
	}
	slices.SortFunc(stubs, compareStubs)

	ted := &TED{Area: area, Nodes: nodes, Links: links, Stubs: stubs}
	ted.indexOutgoingLinks()
	ted.indexIncomingLinks()
	ted.indexNodes()
	ted.indexAddresses()
	return ted
}

// indexOutgoingLinks sets edges and firstLink.
func (t *TED) indexOutgoingLinks() {
	t.edges = make([]Edge, len(t.Links))
	t.firstLink = make([]LinkID, len(t.Nodes)+1)

	// Count the links of each node, and then turn the counts into running totals.
	for id := range t.Links {
		link := &t.Links[id]
		t.edges[id] = Edge{Available: link.Available(), To: link.To}
		t.firstLink[link.From+1]++
	}
	for node := range t.Nodes {
		t.firstLink[node+1] += t.firstLink[node]
	}
}

// indexIncomingLinks sets incoming and firstIncoming, by a counting sort of the links on their far end.
func (t *TED) indexIncomingLinks() {
	t.incoming = make([]LinkID, len(t.Links))
	t.firstIncoming = make([]int32, len(t.Nodes)+1)

	// Count the links into each node. The running totals are where each node's range ends.
	for _, edge := range t.edges {
		t.firstIncoming[edge.To]++
	}
	for node := range t.Nodes {
		t.firstIncoming[node+1] += t.firstIncoming[node]
	}

	// Fill each range from its end, which leaves firstIncoming at its start.
	for id, edge := range slices.Backward(t.edges) {
		t.firstIncoming[edge.To]--
		t.incoming[t.firstIncoming[edge.To]] = LinkID(id)
	}
}

// indexNodes sets kinds and routers.
func (t *TED) indexNodes() {
	t.kinds = make([]nodeKind, len(t.Nodes))
	t.routers = make(map[RouterID]NodeID, len(t.Nodes))
	for id := range t.Nodes {
		node := &t.Nodes[id]
		if node.Network {
			t.kinds[id] = transitNetwork
			continue
		}
		if node.Drained {
			t.kinds[id] = drainedRouter
		}
		t.routers[RouterID(node.ID)] = NodeID(id)
	}
}

// indexAddresses sets owners. A Router Address overrides an interface address that is the same.
func (t *TED) indexAddresses() {
	t.owners = make(map[Addr]NodeID, len(t.Links))
	for id := range t.Links {
		link := &t.Links[id]
		t.owners[link.Remote] = link.To
		t.owners[link.Local] = link.From
	}
	for id := range t.Nodes {
		if node := &t.Nodes[id]; !node.Network {
			t.owners[node.Address] = NodeID(id)
		}
	}
	delete(t.owners, 0) // zero stands for no address
}

// LinksFrom returns the range of the links that leave a node, from first up to but not including end.
func (t *TED) LinksFrom(node NodeID) (first, end LinkID) {
	return t.firstLink[node], t.firstLink[node+1]
}

// EdgesFrom returns the compact form of the links that leave a node, in the order of LinksFrom.
func (t *TED) EdgesFrom(node NodeID) []Edge { return t.edges[t.firstLink[node]:t.firstLink[node+1]] }

// Edge returns the compact form of a link.
func (t *TED) Edge(link LinkID) Edge { return t.edges[link] }

// LinksTo returns the links that lead to a node.
func (t *TED) LinksTo(node NodeID) []LinkID {
	return t.incoming[t.firstIncoming[node]:t.firstIncoming[node+1]]
}

// LinksAt returns both directions of the link that has an address at one of its ends.
func (t *TED) LinksAt(address Addr) []LinkID {
	if address == 0 {
		return nil
	}
	var found []LinkID
	for id := range t.Links {
		if link := &t.Links[id]; link.Local == address || link.Remote == address {
			found = append(found, LinkID(id))
		}
	}
	return found
}

// IsNetwork reports whether a node is a transit network.
func (t *TED) IsNetwork(node NodeID) bool { return t.kinds[node] == transitNetwork }

// Forwards reports whether a node is a router that takes transit traffic.
func (t *TED) Forwards(node NodeID) bool { return t.kinds[node] == forwardingRouter }

// Router finds a router by its ID.
func (t *TED) Router(id RouterID) (NodeID, bool) {
	node, known := t.routers[id]
	return node, known
}

// Owner finds the router that has an address as its router ID, its Router Address or the address of
// a TE link.
func (t *TED) Owner(address Addr) (NodeID, bool) {
	node, known := t.routers[RouterID(address)]
	if !known {
		node, known = t.owners[address]
	}
	return node, known
}

// StubsOf returns the stubs of exactly this prefix.
func (t *TED) StubsOf(prefix Prefix) []Stub {
	first, _ := slices.BinarySearchFunc(t.Stubs, prefix, func(s Stub, p Prefix) int { return s.Prefix.Compare(p) })
	end := first
	for end < len(t.Stubs) && t.Stubs[end].Prefix == prefix {
		end++
	}
	return t.Stubs[first:end]
}

// Locate returns where a path to an address may end: at the router that owns the address, or else
// at the routers of the longest prefix that matches it.
func (t *TED) Locate(address Addr) []Stub {
	if owner, found := t.Owner(address); found {
		return []Stub{{Prefix: inet.Host(address), Router: owner, Bandwidth: Unlimited}}
	}
	for length := hostPrefixLen; length >= 0; length-- {
		if stubs := t.StubsOf(inet.PrefixFrom(address, length)); len(stubs) > 0 {
			return stubs
		}
	}
	return nil
}

// LocateAmong is Locate in several areas. The result has an element for each TED, which is nil unless
// that area has the longest match of all.
func LocateAmong(teds []*TED, address Addr) [][]Stub {
	matches := make([][]Stub, len(teds))
	longest := 0
	for i, ted := range teds {
		matches[i] = ted.Locate(address)
		if len(matches[i]) > 0 {
			longest = max(longest, matches[i][0].Prefix.Bits())
		}
	}

	for i, stubs := range matches {
		if len(stubs) > 0 && stubs[0].Prefix.Bits() < longest {
			matches[i] = nil
		}
	}
	return matches
}

// Releasing returns a copy of the TED in which a reservation on some links has ended. With it, the
// reoptimisation of a tunnel does not count the tunnel's own bandwidth against it.
func (t *TED) Releasing(reserved []LinkID, bandwidth Bandwidth) *TED {
	released := *t
	released.Links = slices.Clone(t.Links)
	released.edges = slices.Clone(t.edges)
	for _, id := range reserved {
		// The reservation may not be advertised yet, so no link gets back more than it lacks.
		link := &released.Links[id]
		for priority, unreserved := range link.Unreserved {
			link.Unreserved[priority] += min(bandwidth, subtractOrZero(link.Reservable, unreserved))
		}
		link.Idle.Value += min(bandwidth, subtractOrZero(link.Maximum, link.Idle.Value))
		released.edges[id].Available = link.Available()
	}
	return &released
}
