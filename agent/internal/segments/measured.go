package segments

import (
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// Revise is To for a destination that has had lists, while we send class traffic at some rate.
//
// A router that measures its links cannot tell that labelled packets belong to a class, and takes them off
// the bandwidth that it advertises. The class would thus drive itself off each path that it takes. So the
// earlier lists stay while they would have the bandwidth without our traffic, unless a path of fewer hops has it.
func (s *Steering) Revise(earlier Steered, stubs []te.Stub, sent te.Bandwidth) (Steered, error) {
	best, err := s.To(stubs)
	isShorter := err == nil && best.Hops < earlier.Hops
	if sent == 0 || !s.measured || earlier.network != s.network || isShorter {
		return best, err
	}

	if s.unloaded == nil {
		hasBandwidth := func(link te.LinkID) bool { return s.availableWithout(sent, link) >= s.bandwidth }
		s.unloaded = s.pinner.newBranches(s.ted, s.links, hasBandwidth)
	}
	for _, list := range earlier.Lists {
		end, allowed := s.unloaded.follow(list)
		delivers := func(stub te.Stub) bool {
			return s.ted.Nodes[stub.Router].ID == s.network.Vertices[end].ID && stub.Bandwidth >= s.bandwidth
		}
		if !allowed || !slices.ContainsFunc(stubs, delivers) {
			return best, err
		}
	}
	earlier.Links = s.firstLinks(earlier.Lists) // the TED may number them otherwise
	return earlier, nil
}

// IsMeasuredByOthers reports whether any router but this one takes the load off a link's available bandwidth.
func IsMeasuredByOthers(ted *te.TED, self te.Addr) bool {
	for id := range ted.Links {
		if isMeasuredByAnother(ted, &ted.Links[id], self) {
			return true
		}
	}
	return false
}

func isMeasuredByAnother(ted *te.TED, link *te.Link, self te.Addr) bool {
	return link.Idle.Known && link.Utilised.Known && ted.Nodes[link.From].ID != self
}

// availableWithout returns the most that a link could have if we sent no class traffic. Our own links
// leave that out already.
func (s *Steering) availableWithout(sent te.Bandwidth, id te.LinkID) te.Bandwidth {
	link := s.ted.Links[id]
	if isMeasuredByAnother(s.ted, &link, s.network.Vertices[route.Root].ID) {
		link.Idle.Value += min(sent, link.Utilised.Value)
	}
	return link.Available()
}

// follow returns the router at which a list of this Network ends, and whether all its branches are usable.
func (b *branches) follow(list sr.List) (route.VertexID, bool) {
	first, _ := b.network.neighborAt(list.Hop)
	at := first.Router
	allowed := b.usable[first.Edge]
	for _, segment := range list.Segments {
		end, _ := b.network.Router(segment.Router)
		allowed = allowed && b.forwards(at) && b.allowsSegment(at, end, segment)
		at = end
	}
	return at, allowed
}

func (b *branches) allowsSegment(from, to route.VertexID, segment sr.Segment) bool {
	if segment.Kind == sr.AdjacencySegment {
		return slices.ContainsFunc(b.network.Routers[from].Adjacencies, func(sid sr.AdjacencySID) bool {
			return sid.Label == segment.Label && b.usable[sid.Edge]
		})
	}
	b.start = from
	return b.allowsNodeSegment(to)
}
