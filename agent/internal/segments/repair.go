package segments

import (
	"encoding/binary"
	"slices"

	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// maxSRLGEdges bounds the directed links that a repair avoids for their SRLGs, since each costs two SPFs.
// A link whose SRLGs have more is protected as if it had none.
const maxSRLGEdges = 256

// Repairs computes TI-LFA backups (RFC 9855). The work for a failure is done once, and serves all
// destinations. It is not safe for concurrent use.
type Repairs struct {
	network *Network
	protect sr.Protection
	srlgs   [][]te.RiskGroup // by edge; nil if no link of ours has any

	failures map[string][]*failure // by the key of the next hops
}

// Backup is a repair path. The zero value is none.
type Backup struct {
	Detour
	Protects sr.Protection
}

// failure is some links and routers that one backup must avoid together.
type failure struct {
	protects sr.Protection
	edges    []route.EdgeID
	vertices []route.VertexID
	doubtful []route.VertexID // see wantedTopology
	detours  *detours         // nil until they are needed
}

// NewRepairs prepares for the given kinds of failure. The TED has the SRLGs, and may be nil.
func (n *Network) NewRepairs(protect sr.Protection, ted *te.TED) *Repairs {
	r := &Repairs{network: n, protect: protect, failures: make(map[string][]*failure)}
	if protect&sr.ProtectSRLG != 0 && ted != nil && hasOwnSRLGs(n.Graph, ted) {
		r.srlgs = srlgsByEdge(n.Graph, ted)
	}
	return r
}

// HasSameSRLGs reports whether other Repairs of the same Network know the same SRLGs.
func (r *Repairs) HasSameSRLGs(other *Repairs) bool {
	return slices.EqualFunc(r.srlgs, other.srlgs, slices.Equal)
}

// Backup returns the repair path to a destination for when all these next hops fail. It protects against
// as many kinds of failure as leave a path that fits the MSD. There is none if no single failure can take
// all the next hops, since they then back each other up.
func (r *Repairs) Backup(to Destination, hops []route.NextHop) Backup {
	return r.bestBackup(&to, hops, r.protect)
}

// AdjacencyBackup returns the repair path of one of our Adj-SIDs. It ends at the neighbor, for whom the
// next label is meant (RFC 9855 section 7.2).
func (r *Repairs) AdjacencyBackup(hop route.NextHop, neighbor te.RouterID) Backup {
	to := Destination{Egresses: []route.Egress{{Router: neighbor}}, Tunnel: true}
	return r.bestBackup(&to, []route.NextHop{hop}, (r.protect|sr.ProtectLink)&^sr.ProtectNode)
}

func (r *Repairs) bestBackup(to *Destination, hops []route.NextHop, protect sr.Protection) Backup {
	if r.network.Irregular || len(hops) == 0 {
		return Backup{}
	}
	for _, f := range r.failuresOf(hops) {
		if !f.isWanted(protect) {
			continue
		}
		if f.detours == nil {
			f.detours = r.network.detoursAround(f)
		}
		if detour, found := f.detours.detourTo(to); found {
			return Backup{Detour: detour, Protects: f.protects}
		}
	}
	return Backup{}
}

// isWanted reports whether the operator asks for a failure's protection. That of a node or an SRLG
// includes the link.
func (f *failure) isWanted(protect sr.Protection) bool {
	if f.protects == sr.ProtectLink {
		return protect&sr.ProtectLink != 0
	}
	return f.protects&^(protect|sr.ProtectLink) == 0
}

func (r *Repairs) failuresOf(hops []route.NextHop) []*failure {
	key := make([]byte, 0, 32)
	for _, hop := range hops {
		key = binary.NativeEndian.AppendUint32(key, uint32(hop.Link))
		key = binary.NativeEndian.AppendUint32(key, uint32(hop.Gateway))
	}
	failures, known := r.failures[string(key)]
	if !known {
		failures = r.listFailures(hops)
		r.failures[string(key)] = failures
	}
	return failures
}

// nextHopParts is what some next hops depend on.
type nextHopParts struct {
	links    []route.EdgeID // all that leave by their interfaces
	lans     []route.VertexID
	lastLegs []route.EdgeID // into the routers, from us or from a LAN
	routers  []route.VertexID
}

// partsOf returns false if a next hop is no neighbor in the graph.
func (n *Network) partsOf(hops []route.NextHop) (nextHopParts, bool) {
	var parts nextHopParts
	for _, hop := range hops {
		neighbor, known := n.neighborAt(hop)
		if !known {
			return nextHopParts{}, false
		}
		parts.routers = appendNew(parts.routers, neighbor.Router)
		for _, other := range n.Neighbors { // a point-to-multipoint interface has several edges
			if other.Hop.Link == hop.Link {
				parts.links = appendNew(parts.links, other.Edge)
			}
		}

		farEnd := n.Edges[neighbor.Edge].To
		if farEnd == neighbor.Router {
			parts.lastLegs = append(parts.lastLegs, neighbor.Edge)
			continue
		}
		parts.lans = appendNew(parts.lans, farEnd)
		for _, id := range n.edgesTo(neighbor.Router) {
			if n.Edges[id].From == farEnd {
				parts.lastLegs = append(parts.lastLegs, id)
			}
		}
	}
	return parts, true
}

// listFailures returns the failures that take all of some next hops, the one to avoid first at the front.
func (r *Repairs) listFailures(hops []route.NextHop) []*failure {
	parts, known := r.network.partsOf(hops)
	if !known {
		return nil
	}

	var failures []*failure
	add := func(possible bool, protects sr.Protection, edges []route.EdgeID, vertices []route.VertexID) {
		if !possible {
			return
		}
		f := &failure{protects: protects, edges: edges, vertices: vertices}
		if r.protect&^protects&sr.ProtectNode != 0 {
			f.doubtful = parts.routers
		}
		failures = append(failures, f)
	}
	const link, node, srlg = sr.ProtectLink, sr.ProtectNode, sr.ProtectSRLG
	oneRouter := len(parts.routers) == 1
	oneInterface := !slices.ContainsFunc(hops, func(hop route.NextHop) bool { return hop.Link != hops[0].Link })
	atRisk := r.edgesAtRiskWith(parts.links)
	lansAndRouter := slices.Concat(parts.lans, parts.routers)

	add(oneRouter && atRisk != nil, link|node|srlg, atRisk, lansAndRouter)
	add(oneRouter, link|node, parts.links, lansAndRouter)
	add(atRisk != nil, link|srlg, atRisk, parts.lans)
	// When a link to a LAN fails, so may the LAN (RFC 5286 3.3). If all paths cross it, hope that it has not.
	add(oneInterface, link, parts.links, parts.lans)
	add(oneInterface && len(parts.lans) > 0, link, parts.links, nil)

	// If all paths leave by the same interface, another neighbor there can stand in when BFD loses this one.
	isMultiAccess := oneRouter && oneInterface && (len(parts.lans) > 0 || len(parts.links) > 1)
	add(isMultiAccess, node, nil, parts.routers)
	add(isMultiAccess, link, parts.lastLegs, nil)
	return failures
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// edgesAtRiskWith returns the edges of the SRLGs that all of some edges are in, or nil if there is no such SRLG.
func (r *Repairs) edgesAtRiskWith(links []route.EdgeID) []route.EdgeID {
	if r.srlgs == nil {
		return nil
	}
	shared := slices.Clone(r.srlgs[links[0]])
	for _, link := range links[1:] {
		isMissing := func(srlg te.RiskGroup) bool { return !slices.Contains(r.srlgs[link], srlg) }
		shared = slices.DeleteFunc(shared, isMissing)
	}

	var edges []route.EdgeID
	isShared := func(srlg te.RiskGroup) bool { return slices.Contains(shared, srlg) }
	for id, srlgs := range r.srlgs {
		if slices.ContainsFunc(srlgs, isShared) {
			edges = append(edges, route.EdgeID(id))
		}
	}
	if len(edges) > maxSRLGEdges {
		return nil
	}
	return edges
}

// detoursAround returns the detours along the post-convergence paths of a failure.
func (n *Network) detoursAround(f *failure) *detours {
	failed := make([]bool, len(n.Edges))
	for _, v := range f.vertices {
		for _, id := range n.edgesTo(v) {
			failed[id] = true
		}
	}
	links := slices.DeleteFunc(slices.Clone(f.edges), func(id route.EdgeID) bool { return failed[id] })
	for _, id := range links {
		failed[id] = true
	}

	after := n.without(failed)
	after.hazards = n.metric.hazards(f.vertices, nil)
	for _, id := range links {
		if h, tempting := n.linkHazard(&n.Edges[id], after.distance); tempting {
			after.hazards = append(after.hazards, h)
		}
	}
	after.doubtful = f.doubtful
	return n.newDetours(after)
}

// linkHazard returns the hazard of a failed link, given the post-convergence distances from the root.
//
// It is enough to catch a path at its last failed link. From there on it gets to each vertex no later than the
// post-convergence path does, or it would not be a shortest one. That confines both searches to a small part
// of the area, and most links of an SRLG need none.
func (n *Network) linkHazard(link *route.Edge, after []wire.Metric) (h hazard, tempting bool) {
	before := n.metric.from(route.Root).To
	earliest := costOf(before[link.From]) + cost(link.Cost)
	latest := costOf(after[link.To])
	if earliest > latest {
		return hazard{}, false
	}

	reversed := n.metric.reversedGraph()
	toStart := reversed.DistancesWhere(link.From, func(id route.EdgeID, distance wire.Metric) bool {
		return costOf(before[reversed.Edges[id].To])+cost(distance)+cost(link.Cost) <= latest
	})
	fromEnd := n.DistancesWhere(link.To, func(id route.EdgeID, distance wire.Metric) bool {
		return earliest+cost(distance) <= costOf(after[n.Edges[id].To])
	})
	return hazard{toStart: toStart.To, cost: link.Cost, fromEnd: fromEnd.To}, true
}
