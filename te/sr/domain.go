package sr

import (
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Domain is a snapshot of segment routing in all our areas. It must not be changed, so any goroutine
// may read it.
type Domain struct {
	Areas []*Area // sorted by ID
}

// Area returns the area with an ID, or nil.
func (d *Domain) Area(id wire.AreaID) *Area {
	for _, area := range d.Areas {
		if area.Area == id {
			return area
		}
	}
	return nil
}

// Area is the graph of an area, and what its routers advertise.
type Area struct {
	*route.Graph
	Routers []Router // by vertex; zero for a network
	// SIDs are those in effect. Within the Domain, no two prefixes have the same index, and no prefix has two.
	SIDs     map[te.Prefix]*PrefixSID
	Rejected []RejectedSID // sorted by prefix and router
}

// Router is what one router advertises.
type Router struct {
	Global Block // empty if the router does not run segment routing
	Local  Block
	MSD    Depth // zero if it advertises none
	// Node is a SID that leads to this router alone, along the area's shortest paths: it has the
	// N-Flag, and its prefix is a host route of no other router in the area. It may be nil.
	Node        *PrefixSID
	Adjacencies []AdjacencySID // of the edges that the graph has
}

// RunsSR reports whether the router forwards by prefix SIDs.
func (r *Router) RunsSR() bool { return len(r.Global) > 0 }

// PrefixSID is the SID of a prefix, for the shortest-path algorithm.
type PrefixSID struct {
	Prefix te.Prefix
	Index  Index
	// Advertisements are several if the SID is anycast, or comes through several ABRs. There is none if it
	// comes only from a mapping server, or from an ASBR in another area.
	Advertisements []Advertisement
}

// By returns a router's advertisement of the SID, if it has one.
func (s *PrefixSID) By(router route.VertexID) (Advertisement, bool) {
	for _, advertisement := range s.Advertisements {
		if advertisement.Router == router {
			return advertisement, true
		}
	}
	return Advertisement{}, false
}

// Advertisement is one router's advertisement of a prefix SID.
type Advertisement struct {
	Router  route.VertexID
	LastHop LastHop
	Node    bool // the N-Flag
	// Propagated says that the router is an ABR that only forwards to the prefix, which is in another area.
	Propagated bool
}

// AdjacencySID is a label by which a router sends packets to one neighbor over one link.
type AdjacencySID struct {
	Label     Label
	Edge      route.EdgeID // to the neighbor, or to the network between them
	Neighbor  route.VertexID
	Protected bool // the B-Flag: the router repairs a failure of the link
}

// RejectedSID is an advertised prefix SID that is not in effect.
type RejectedSID struct {
	Prefix te.Prefix
	Index  Index
	Router te.RouterID
	Reason string // for the operator
}
