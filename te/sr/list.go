package sr

import (
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
)

// List is a segment list, with the next hop that it is sent to. Without segments, packets go to that
// next hop as they are.
type List struct {
	Hop      route.NextHop
	Segments []Segment // the first is the outermost
}

// IsZero reports whether the list has no next hop.
func (l List) IsZero() bool { return l.Hop == route.NextHop{} }

// Equal reports whether two lists have the same next hop and segments.
func (l List) Equal(other List) bool {
	return l.Hop == other.Hop && slices.Equal(l.Segments, other.Segments)
}

// SegmentKind says what a segment leads to.
type SegmentKind uint8

// The kinds of segment.
const (
	PrefixSegment    SegmentKind = iota // the shortest paths to Prefix
	NodeSegment                         // the shortest paths to Router
	AdjacencySegment                    // one link to Router
)

// Segment is one instruction of a List.
type Segment struct {
	Kind   SegmentKind
	Label  Label       // as the router that first reads it has it
	Router te.RouterID // where a node or adjacency segment ends
	Prefix te.Prefix   // of a prefix or node segment
	From   te.RouterID // where an adjacency segment begins
	Link   te.Addr     // the Link Data of an adjacency segment's link, as a rule its address at From
}
