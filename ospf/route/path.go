package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Kind is a path type of section 11, in order of preference.
type Kind uint8

// The kinds of path.
const (
	Unreachable Kind = iota
	IntraArea
	InterArea
	External1
	External2
)

func (k Kind) String() string {
	return [...]string{"unreachable", "intra-area", "inter-area", "external-1", "external-2"}[k]
}

// Internal reports whether a path of this kind ends inside the AS.
func (k Kind) Internal() bool { return k == IntraArea || k == InterArea }

// NextHop is a link and a router on it.
type NextHop struct {
	Link    ospf.LinkID
	Gateway inet.Addr // zero if the destination is on the link itself
	OnLink  bool      // the gateway is in no subnet of the link
}

// HopVia returns the next hop to a router across one of our attachments.
func HopVia(attachment ospf.Attachment, gateway inet.Addr) NextHop {
	return NextHop{attachment.Link, gateway, attachment.Unnumbered || !attachment.Subnet.Contains(gateway)}
}

// Compare orders next hops by link, then by gateway.
func (h NextHop) Compare(other NextHop) int {
	return cmp.Or(cmp.Compare(h.Link, other.Link), cmp.Compare(h.Gateway, other.Gateway))
}

// union merges two sorted sets. It changes neither, and returns one of them if
// it can, so the vertices behind a next hop all share one slice.
func union(a, b []NextHop) []NextHop {
	if len(a) < len(b) {
		a, b = b, a
	}
	if !slices.ContainsFunc(b, func(hop NextHop) bool { return !slices.Contains(a, hop) }) {
		return a
	}
	both := slices.Concat(a, b)
	slices.SortFunc(both, NextHop.Compare)
	return slices.Compact(both)
}

// Path is the best way to a destination.
type Path struct {
	Kind      Kind
	Area      wire.AreaID // where the path starts
	Cost      wire.Metric
	Type2Cost wire.Metric
	NextHops  []NextHop // sorted; shared, so not to be changed
	// Gate is the router by which a path to a destination beyond the area
	// leaves it, if there is no other that any router in the area might choose.
	Gate wire.RouterID
	// Alternate, unless it is zero, is a neighbor on another link than all the
	// next hops that does not send the packets back to us (RFC 5286).
	Alternate NextHop
}

func (p Path) equal(other Path) bool {
	return p.Kind == other.Kind && p.Area == other.Area && p.Cost == other.Cost && p.Type2Cost == other.Type2Cost &&
		p.Gate == other.Gate && p.Alternate == other.Alternate && slices.Equal(p.NextHops, other.NextHops)
}

// consider keeps the cheaper of two paths, and the next hops of both if they
// cost the same.
func (p *Path) consider(other Path) {
	switch {
	case other.Kind == Unreachable:
	case p.Kind == Unreachable || other.Cost < p.Cost:
		*p = other
	case other.Cost == p.Cost:
		p.join(other)
	}
}

// join adds the next hops of an equally good path.
func (p *Path) join(other Path) {
	if p.NextHops = union(p.NextHops, other.NextHops); !onOneLink(p.NextHops) {
		p.Alternate = NextHop{}
	}
}

// plus adds a metric to the part of the cost that it belongs to.
func (p Path) plus(metric wire.Metric) Path {
	if p.Kind == External2 {
		p.Type2Cost += metric
	} else {
		p.Cost += metric
	}
	return p
}
