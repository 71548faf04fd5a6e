package route

import (
	"slices"

	"ospfte/ospf/wire"
)

// Kind is a path type (RFC 2328 section 11). Of two reachable kinds, the lower is preferred.
type Kind uint8

// The path types.
const (
	Unreachable Kind = iota
	IntraArea
	InterArea
	External1
	External2
)

var kindNames = [...]string{
	Unreachable: "unreachable",
	IntraArea:   "intra-area",
	InterArea:   "inter-area",
	External1:   "external-1",
	External2:   "external-2",
}

func (k Kind) String() string { return kindNames[k] }

// Internal reports whether a path of this kind ends inside the AS.
func (k Kind) Internal() bool { return k == IntraArea || k == InterArea }

// Path is the type, cost and next-hop set of a route. The zero Path is unreachable.
type Path struct {
	Kind      Kind
	Area      wire.AreaID // the area whose SPF tree gives the next hops
	Cost      wire.Metric // for External2, only the cost to the ASBR or forwarding address
	Type2Cost wire.Metric // the external metric of an External2 path
	NextHops  []NextHop   // sorted; shared with other paths, so it must not be modified
	// Gate is the exit ABR or ASBR: the router at which a path to a destination outside the area
	// leaves the area. It is zero unless every router in the area must choose the same one.
	Gate wire.RouterID
	// Alternate is the backup next hop, a loop-free alternate of RFC 5286: a neighbor that does not
	// send the packets back to us, on an interface that NextHops do not use. It is zero if there is
	// none.
	Alternate NextHop
}

func (p Path) equal(other Path) bool {
	return p.Kind == other.Kind &&
		p.Area == other.Area &&
		p.Cost == other.Cost &&
		p.Type2Cost == other.Type2Cost &&
		p.Gate == other.Gate &&
		p.Alternate == other.Alternate &&
		slices.Equal(p.NextHops, other.NextHops)
}

// keepCheaper replaces p with another path of the same kind if that is cheaper. At equal cost, p
// gets the next hops of both.
func (p *Path) keepCheaper(other Path) {
	switch {
	case other.Kind == Unreachable:
		return
	case p.Kind == Unreachable || other.Cost < p.Cost:
		*p = other
	case other.Cost == p.Cost:
		p.addEqualCost(other)
	}
}

// addEqualCost adds the next hops of an equally preferred path (ECMP).
func (p *Path) addEqualCost(other Path) {
	p.NextHops = union(p.NextHops, other.NextHops)

	// Next hops on different interfaces back each other up, and need no loop-free alternate.
	if !onOneInterface(p.NextHops) {
		p.Alternate = NextHop{}
	}
}

// plus returns p with an advertised metric added: to the type 2 cost of a type 2 external path, and
// to the cost of any other.
func (p Path) plus(metric wire.Metric) Path {
	if p.Kind == External2 {
		p.Type2Cost += metric
	} else {
		p.Cost += metric
	}
	return p
}
