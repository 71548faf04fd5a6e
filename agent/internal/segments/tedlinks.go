package segments

import (
	"ospfte/ospf/route"
	"ospfte/te"
)

// NoLink stands for an edge that the TED lacks.
const NoLink te.LinkID = -1

// TEDLinks returns, for each edge of a graph, the same link in a TED of its area, or NoLink. The TED
// may be older or newer than the graph.
func TEDLinks(graph *route.Graph, ted *te.TED) []te.LinkID {
	nodes := tedNodes(graph, ted)
	links := make([]te.LinkID, len(graph.Edges))
	for id := range graph.Edges {
		e := &graph.Edges[id]
		links[id] = NoLink
		if nodes[e.From] != noNode && !e.Virtual {
			links[id] = findTEDLink(graph, e, ted, nodes[e.From], nodes[e.To])
		}
	}
	return links
}

const noNode te.NodeID = -1

// tedNodes returns the TED's node for each vertex, or noNode.
func tedNodes(graph *route.Graph, ted *te.TED) []te.NodeID {
	networks := make(map[te.Addr]te.NodeID)
	for id := range ted.Nodes {
		if node := &ted.Nodes[id]; node.Network {
			networks[node.ID] = te.NodeID(id)
		}
	}

	nodes := make([]te.NodeID, len(graph.Vertices))
	for v, vertex := range graph.Vertices {
		node, known := ted.Router(te.RouterID(vertex.ID))
		if vertex.Network {
			node, known = networks[vertex.ID]
		}
		nodes[v] = noNode
		if known {
			nodes[v] = node
		}
	}
	return nodes
}

func findTEDLink(graph *route.Graph, e *route.Edge, ted *te.TED, from, to te.NodeID) te.LinkID {
	unidentified := NoLink
	first, end := ted.LinksFrom(from)
	for id := first; id < end; id++ {
		link := &ted.Links[id]
		switch {
		case link.To != to:
		case ted.IsNetwork(from), link.Local == e.Data, te.Addr(link.LocalNumber) == e.Data:
			return id
		case link.LocalNumber == 0:
			unidentified = id
		}
	}

	// The TE LSA of an unnumbered link may lack its identifier. That is no doubt if it has no parallel link.
	if unidentified != NoLink && !hasParallelEdge(graph, e) {
		return unidentified
	}
	return NoLink
}

func hasParallelEdge(graph *route.Graph, e *route.Edge) bool {
	first, end := graph.EdgesFrom(e.From)
	for _, other := range graph.Edges[first:end] {
		if other.To == e.To && other.Data != e.Data {
			return true
		}
	}
	return false
}
