package segments

import (
	"math"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// branches tells which segments keep packets on the usable links, whichever equal-cost branch they take.
type branches struct {
	network *Network
	nearby  *nearby
	usable  []bool // by edge
	// blockSize has, by vertex, how many indexes it forwards. It is zero for a router that packets must
	// not cross: one without SR, a drained one, and we ourselves.
	blockSize []uint32

	start route.VertexID // the router that reads the label of the node segments in question
	rooms []knownRoom    // by vertex
}

// knownRoom is a result of room, and the start that it is for. The Root is never a start.
type knownRoom struct {
	start route.VertexID
	room  uint32
}

// newBranches takes the TED's link for each edge. An edge that has none is not usable.
func (p *Pinner) newBranches(ted *te.TED, links []te.LinkID, isUsable func(te.LinkID) bool) *branches {
	network := p.network
	b := &branches{
		network:   network,
		usable:    make([]bool, len(network.Edges)),
		blockSize: make([]uint32, len(network.Vertices)),
		nearby:    p.nearby,
		rooms:     make([]knownRoom, len(network.Vertices)),
	}
	for id, edge := range network.Edges {
		leavesNetwork := network.Vertices[edge.From].Network // the edge into it accounts for the whole hop
		b.usable[id] = leavesNetwork || (links[id] != NoLink && isUsable(links[id]))
	}
	for id, vertex := range network.Vertices {
		if vertex.Network {
			b.blockSize[id] = math.MaxUint32
		} else if node, known := ted.Router(te.RouterID(vertex.ID)); known && ted.Forwards(node) {
			b.blockSize[id] = network.Routers[id].Global.Size()
		}
	}
	b.blockSize[route.Root] = 0
	return b
}

// forwards reports whether labelled packets may cross a router.
func (b *branches) forwards(router route.VertexID) bool { return b.blockSize[router] > 0 }

// isShortest reports whether an edge of this cost between two vertices is on a shortest path from the start.
func (b *branches) isShortest(from, to route.VertexID, cost wire.Metric) bool {
	return b.nearby.isShortest(b.start, from, to, cost)
}

// room returns the size of the smallest block that a packet can meet on the shortest paths from the
// start to a vertex, before it arrives. It is zero if any of those paths is not usable.
func (b *branches) room(vertex route.VertexID) uint32 {
	if vertex == b.start {
		return math.MaxUint32
	}
	known := &b.rooms[vertex]
	if known.start == b.start {
		return known.room
	}
	*known = knownRoom{start: b.start} // so that a cycle of links without cost is not usable

	room := uint32(math.MaxUint32)
	for _, id := range b.network.edgesTo(vertex) {
		edge := &b.network.Edges[id]
		if !b.isShortest(edge.From, vertex, edge.Cost) {
			continue
		}
		if !b.usable[id] || b.blockSize[edge.From] == 0 {
			return 0
		}
		room = min(room, b.blockSize[edge.From], b.room(edge.From))
	}
	known.room = room
	return room
}

// allowsNodeSegment reports whether a router's node SID may be used from the start.
func (b *branches) allowsNodeSegment(to route.VertexID) bool {
	router := &b.network.Routers[to]
	return router.Node != nil && uint32(router.Node.Index) < min(b.room(to), router.Global.Size())
}

// adjacencySID returns a router's SID for a hop, or nil. It prefers a protected one.
func (b *branches) adjacencySID(from route.VertexID, over hop) *sr.AdjacencySID {
	var found *sr.AdjacencySID
	adjacencies := b.network.Routers[from].Adjacencies
	for i := range adjacencies {
		sid := &adjacencies[i]
		isBetter := found == nil || (sid.Protected && !found.Protected)
		if sid.Edge == over.edge && sid.Neighbor == over.to && isBetter {
			found = sid
		}
	}
	return found
}

// hop leads from one router to the next, over a point-to-point link or across a network.
type hop struct {
	edge route.EdgeID // that leaves the first router
	to   route.VertexID
}

// appendHops appends the usable hops that leave a router, but for those that lead to us.
func (b *branches) appendHops(hops []hop, from route.VertexID) []hop {
	first, end := b.network.EdgesFrom(from)
	for id := first; id < end; id++ {
		farEnd := b.network.Edges[id].To
		switch {
		case !b.usable[id] || farEnd == route.Root:
		case !b.network.Vertices[farEnd].Network:
			hops = append(hops, hop{edge: id, to: farEnd})
		default:
			onwardFirst, onwardEnd := b.network.EdgesFrom(farEnd)
			for _, onward := range b.network.Edges[onwardFirst:onwardEnd] {
				if onward.To != from && onward.To != route.Root {
					hops = append(hops, hop{edge: id, to: onward.To})
				}
			}
		}
	}
	return hops
}
