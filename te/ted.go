package te

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// NodeID is an index into TED.Nodes.
type NodeID int32

// LinkID is an index into TED.Links.
type LinkID int32

// Node is a router, or a network that several routers share.
type Node struct {
	ID      Addr // the router's ID, or the address of the network's DR
	Network bool
	Prefix  Prefix  // of a network
	Address Addr    // a router's Router Address, if it has one
	Border  bool    // the router is an area border router
	Drained bool    // the router asks for no transit traffic (RFC 6987)
	Classes []Class // that the router runs
	PCE     PCE     // that the router advertises
	RSVP    bool    // the router speaks it
}

// Link is one direction of a link. One that leaves a network costs nothing and
// has no limit, since the link into the network has accounted for the hop.
type Link struct {
	From, To                  NodeID
	Local, Remote             Addr       // the addresses of the routers at its ends
	LocalNumber, RemoteNumber LinkNumber // if it is unnumbered
	Instance                  wire.OpaqueInstance
	IGPMetric                 Metric
	TEMetric                  Metric
	Resources
}

// Opposes reports whether another link may be the way back over the same wire.
func (l *Link) Opposes(back *Link) bool {
	return l.From == back.To && l.To == back.From && (l.Remote == back.Local || back.Local == 0) &&
		(l.RemoteNumber == back.LocalNumber || l.RemoteNumber == 0 || back.LocalNumber == 0)
}

// Hop is a step of an explicit route: the address by which it enters a router
// or, on an unnumbered link, that router's ID and its number for the link.
type Hop struct {
	Address Addr // zero for a kind of hop that names no IPv4 node, such as an AS
	Number  LinkNumber
	Loose   bool
}

// NetworkLink returns the link from a network to one of its routers.
func NetworkLink(network, router NodeID, address Addr) Link {
	unlimited := Resources{Maximum: Unlimited, Reservable: Unlimited, Unreserved: atEveryPriority(Unlimited)}
	return Link{From: network, To: router, Remote: address, Resources: unlimited}
}

// Edge is what the hot loops need of a Link, packed tight.
type Edge struct {
	Available Bandwidth
	To        NodeID
}

// Stub says that a router delivers to a prefix, with at most some bandwidth.
type Stub struct {
	Prefix    Prefix
	Router    NodeID
	Bandwidth Bandwidth
}

func compareStubs(a, b Stub) int {
	return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Router, b.Router), cmp.Compare(a.Bandwidth, b.Bandwidth))
}

// TED is the traffic-engineering database of one area at one moment. Nothing
// may change it, so any goroutine may read it.
type TED struct { //nolint:revive // TED is the term of art, and no stutter.
	Area  wire.AreaID
	Nodes []Node
	Links []Link // sorted by From
	Stubs []Stub // sorted by Prefix

	firstLink     []LinkID // by node, with one more at the end
	edges         []Edge   // by link
	kinds         []nodeKind
	incoming      []LinkID // sorted by To
	firstIncoming []int32
	routers       map[RouterID]NodeID
	owners        map[Addr]NodeID
}

type nodeKind uint8

const (
	forwardingRouter nodeKind = iota
	drainedRouter
	network
)

// NewTED indexes a graph, and takes ownership of the slices.
func NewTED(area wire.AreaID, nodes []Node, links []Link, stubs []Stub) *TED {
	byOrigin := func(a, b Link) int { return cmp.Compare(a.From, b.From) }
	if !slices.IsSortedFunc(links, byOrigin) {
		slices.SortStableFunc(links, byOrigin)
	}
	slices.SortFunc(stubs, compareStubs)
	ted := &TED{
		Area: area, Nodes: nodes, Links: links, Stubs: stubs,
		firstLink: make([]LinkID, len(nodes)+1), edges: make([]Edge, len(links)), kinds: make([]nodeKind, len(nodes)),
		incoming: make([]LinkID, len(links)), firstIncoming: make([]int32, len(nodes)+2),
		routers: make(map[RouterID]NodeID, len(nodes)), owners: make(map[Addr]NodeID, len(links)),
	}
	for i := range links {
		link := &links[i]
		ted.edges[i] = Edge{link.Available(), link.To}
		ted.firstLink[link.From+1]++
		ted.firstIncoming[link.To+2]++
		ted.owners[link.Remote], ted.owners[link.Local] = link.To, link.From
	}
	for id, node := range nodes {
		ted.firstLink[id+1] += ted.firstLink[id]
		ted.firstIncoming[id+2] += ted.firstIncoming[id+1]
		if node.Network {
			ted.kinds[id] = network
			continue
		}
		if ted.routers[RouterID(node.ID)], ted.owners[node.Address] = NodeID(id), NodeID(id); node.Drained {
			ted.kinds[id] = drainedRouter
		}
	}
	for i := range links { // a counting sort, which leaves each start where it belongs
		next := &ted.firstIncoming[links[i].To+1]
		ted.incoming[*next] = LinkID(i)
		*next++
	}
	delete(ted.owners, 0)
	return ted
}

// LinksFrom returns the range of links that leave a node.
func (t *TED) LinksFrom(node NodeID) (first, end LinkID) {
	return t.firstLink[node], t.firstLink[node+1]
}

// EdgesFrom returns the same links as LinksFrom.
func (t *TED) EdgesFrom(node NodeID) []Edge { return t.edges[t.firstLink[node]:t.firstLink[node+1]] }

// Edge returns the packed form of a link.
func (t *TED) Edge(link LinkID) Edge { return t.edges[link] }

// Releasing returns the TED as it would be if a reservation on some links ended.
func (t *TED) Releasing(reserved []LinkID, bandwidth Bandwidth) *TED {
	released := *t
	released.Links, released.edges = slices.Clone(t.Links), slices.Clone(t.edges)
	for _, id := range reserved {
		link := &released.Links[id]
		for priority, unreserved := range link.Unreserved {
			link.Unreserved[priority] += min(bandwidth, less(link.Reservable, unreserved))
		}
		link.Idle.Value += min(bandwidth, less(link.Maximum, link.Idle.Value))
		released.edges[id].Available = link.Available()
	}
	return &released
}

// LinksTo returns the links that lead to a node.
func (t *TED) LinksTo(node NodeID) []LinkID {
	return t.incoming[t.firstIncoming[node]:t.firstIncoming[node+1]]
}

// IsNetwork reports whether a node is a network.
func (t *TED) IsNetwork(node NodeID) bool { return t.kinds[node] == network }

// Forwards reports whether a node is a router that takes transit traffic.
func (t *TED) Forwards(node NodeID) bool { return t.kinds[node] == forwardingRouter }

// Router finds a router by its ID.
func (t *TED) Router(id RouterID) (NodeID, bool) {
	node, known := t.routers[id]
	return node, known
}

// StubsOf returns the routers that deliver to exactly this prefix.
func (t *TED) StubsOf(prefix Prefix) []Stub {
	first, _ := slices.BinarySearchFunc(t.Stubs, prefix, func(s Stub, p Prefix) int { return s.Prefix.Compare(p) })
	end := first
	for end < len(t.Stubs) && t.Stubs[end].Prefix == prefix {
		end++
	}
	return t.Stubs[first:end]
}

// Locate returns where a path to an address may end: at the router whose ID or
// address it is, or else at those that deliver to its most specific prefix.
func (t *TED) Locate(address Addr) []Stub {
	if owner, found := t.Owner(address); found {
		return []Stub{{inet.Host(address), owner, Unlimited}}
	}
	for length := 32; length >= 0; length-- {
		if stubs := t.StubsOf(inet.PrefixFrom(address, length)); len(stubs) > 0 {
			return stubs
		}
	}
	return nil
}

// LocateAmong is Locate in several areas. Only those that have the most
// specific match get a result.
func LocateAmong(teds []*TED, address Addr) [][]Stub {
	found, longest := make([][]Stub, len(teds)), 0
	for i, ted := range teds {
		if found[i] = ted.Locate(address); len(found[i]) > 0 {
			longest = max(longest, found[i][0].Prefix.Bits())
		}
	}
	for i := range found {
		if len(found[i]) > 0 && found[i][0].Prefix.Bits() < longest {
			found[i] = nil
		}
	}
	return found
}

// Owner finds the router whose ID or address this is.
func (t *TED) Owner(address Addr) (NodeID, bool) {
	node, known := t.routers[RouterID(address)]
	if !known {
		node, known = t.owners[address]
	}
	return node, known
}

// LinksAt returns both directions of the link that has an address at one end.
func (t *TED) LinksAt(address Addr) []LinkID {
	var found []LinkID
	for id := range t.Links {
		if link := &t.Links[id]; address != 0 && (link.Local == address || link.Remote == address) {
			found = append(found, LinkID(id))
		}
	}
	return found
}
