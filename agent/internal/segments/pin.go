package segments

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

var (
	errTopologyChanged = errors.New("the topology has changed since the path was computed; ask again")
	errIPOnly          = errors.New("the link to the next hop carries only IP")
)

// Pin returns the shortest list that takes packets along a path of at least one hop from us. Its node
// segments may also spread them over the other links that mayBranch allows. The error is for the operator.
func (n *Network) Pin(ted *te.TED, path []te.LinkID, mayBranch func(te.LinkID) bool) (sr.List, error) {
	links := TEDLinks(n.Graph, ted)
	hops, known := n.hopsOf(path, links)
	if !known {
		return sr.List{}, errTopologyChanged
	}
	first := slices.IndexFunc(n.Neighbors, func(neighbor route.Neighbor) bool {
		return neighbor.Edge == hops[0].edge && neighbor.Router == hops[0].to
	})
	if first < 0 {
		return sr.List{}, errTopologyChanged
	}

	isUsable := func(link te.LinkID) bool { return mayBranch(link) || slices.Contains(path, link) }
	b := n.NewPinner().newBranches(ted, links, isUsable)
	list := sr.List{Hop: n.Neighbors[first].Hop}
	// The rest of an allowed segment is allowed too, so the longest one is never a worse choice.
	for at := 0; at < len(hops)-1; {
		segment, length, err := b.longestSegment(hops[at].to, hops[at+1:])
		if err != nil {
			return sr.List{}, err
		}
		list.Segments = append(list.Segments, segment)
		at += length
	}

	if len(list.Segments) > 0 && !n.carriesLabels(list.Hop) {
		return sr.List{}, errIPOnly
	}
	if len(list.Segments) > int(n.msd) {
		return sr.List{}, fmt.Errorf("it needs %d labels, and segment-routing.msd is %d", len(list.Segments), n.msd)
	}
	return list, nil
}

// hopsOf converts a path in the TED. It returns false if the graph lacks one of its links.
func (n *Network) hopsOf(path, links []te.LinkID) ([]hop, bool) {
	var hops []hop
	for _, link := range path {
		id := slices.Index(links, link)
		if id < 0 {
			return nil, false
		}
		if edge := &n.Edges[id]; n.Vertices[edge.From].Network {
			hops[len(hops)-1].to = edge.To
		} else {
			hops = append(hops, hop{edge: route.EdgeID(id), to: edge.To})
		}
	}
	return hops, true
}

// longestSegment returns the segment that covers the most of some hops from a router, and how many.
func (b *branches) longestSegment(from route.VertexID, hops []hop) (sr.Segment, int, error) {
	n := b.network
	switch {
	case !n.Routers[from].RunsSR():
		return sr.Segment{}, 0, fmt.Errorf("router %v does not run segment routing", n.routerID(from))
	case !b.forwards(from):
		return sr.Segment{}, 0, fmt.Errorf("router %v is drained, or is this one", n.routerID(from))
	}

	b.start = from
	length := 0
	at := from
	for i, next := range hops {
		if !b.isShortest(at, next.to, n.Edges[next.edge].Cost) {
			break
		}
		at = next.to
		if b.allowsNodeSegment(at) {
			length = i + 1
		}
	}
	if length > 0 {
		return n.nodeSegment(from, hops[length-1].to), length, nil
	}

	sid := b.adjacencySID(from, hops[0])
	if sid == nil {
		return sr.Segment{}, 0, fmt.Errorf("router %v advertises no Adj-SID for its link to %v, and no node SID "+
			"keeps to that link", n.routerID(from), n.routerID(hops[0].to))
	}
	return n.adjacencySegment(sid), 1, nil
}
