package te

import (
	"cmp"

	"ospfte/ospf/wire"
)

// NodeID is an index into TED.Nodes.
type NodeID int32

// LinkID is an index into TED.Links. It is unrelated to ospf.LinkID, which names one of our own
// interfaces, and to the Link ID field of an LSA.
type LinkID int32

// Node is a vertex of the TED: a router or a transit network.
type Node struct {
	ID      Addr // the router's ID, or the address of the network's DR
	Network bool
	Prefix  Prefix  // of a network
	Address Addr    // a router's Router Address, if it has one
	Border  bool    // the router is an ABR
	Drained bool    // the router advertises max-metric, and wants no transit traffic (RFC 6987)
	Classes []Class // the QoS classes that the router runs
	PCE     PCE     // the PCE that the router advertises
	RSVP    bool    // the router is RSVP-capable
}

// Link is one direction of a link. A link out of a transit network has no cost and unlimited
// bandwidth, because the link into the network accounts for the whole hop.
type Link struct {
	From, To                  NodeID
	Local, Remote             Addr                // the interface addresses; zero at a network's end
	LocalNumber, RemoteNumber LinkNumber          // the link identifiers, if it is unnumbered
	Instance                  wire.OpaqueInstance // of the TE LSA that advertises it
	IGPMetric                 Metric
	TEMetric                  Metric
	Resources
}

// Opposes reports whether another link may be the reverse direction of this one. An address or an
// identifier that is unknown does not rule that out.
func (l *Link) Opposes(back *Link) bool {
	if l.From != back.To || l.To != back.From {
		return false
	}
	addressMatches := l.Remote == back.Local || back.Local == 0
	numberMatches := l.RemoteNumber == back.LocalNumber || l.RemoteNumber == 0 || back.LocalNumber == 0
	return addressMatches && numberMatches
}

// NetworkLink returns the link from a transit network to an attached router, which has this address
// on the network.
func NetworkLink(network, router NodeID, address Addr) Link {
	unlimited := Resources{Maximum: Unlimited, Reservable: Unlimited, Unreserved: atEveryPriority(Unlimited)}
	return Link{From: network, To: router, Remote: address, Resources: unlimited}
}

// Edge is a compact copy of the two fields of a Link that the inner loops of path computation read.
type Edge struct {
	Available Bandwidth
	To        NodeID
}

// Hop is one hop of an explicit route: the address of the interface by which it enters a router. On
// an unnumbered link, it is that router's ID and its identifier for the link.
type Hop struct {
	Address Addr // zero for a kind of hop that names no IPv4 node, such as an AS
	Number  LinkNumber
	Loose   bool
}

// Stub is a destination: a prefix, a router that is attached to it, and the bandwidth that is
// available from that router to the prefix.
type Stub struct {
	Prefix    Prefix
	Router    NodeID
	Bandwidth Bandwidth
}

func compareStubs(a, b Stub) int {
	return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Router, b.Router), cmp.Compare(a.Bandwidth, b.Bandwidth))
}
