// Package segments turns paths into segment lists. It works on one area of an sr.Domain, as seen from
// this router, the root. Nothing here does I/O or reads a clock.
//
//	network.go, tedlinks.go  an area with its shortest paths, and its links in the TED
//	destination.go           where a route leads, and the label for its last stretch
//	plain.go, gap.go         the labels of an IGP route, and how far they can travel
//	repair.go                TI-LFA (RFC 9855): a backup along the post-convergence path
//	transition.go            temporary lists that avoid microloops
//	changes.go, srlg.go      how topologies differ, and which links fail together
//	detour.go, release.go    the search that repairs and temporary lists share
//	stale.go                 whether an earlier list is still right
//	steering.go, search.go   lists that keep a class on links with its bandwidth
//	tunnelends.go            the ABRs and ASBRs at which they may end
//	measured.go              when they stay, although their own load has used that bandwidth
//	pin.go                   the list for one given path
//	branches.go, nearby.go   which links the ECMP branches of a segment take
//
// # Detours
//
// A repair and a temporary list solve the same problem. Packets are to follow the shortest paths of
// one topology, while other routers may forward by another. The links and routers in which the two
// differ are the hazards. A node segment is safe if none of its shortest paths meets a hazard, since
// all routers then agree on it. Anything else takes an adjacency segment.
//
// In the terms of RFC 9855, the vertices to which a segment from a neighbor is safe are its P-space,
// and those from which the destination is safe are the Q-space.
package segments
