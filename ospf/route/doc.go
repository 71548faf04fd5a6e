// Package route calculates the routing table from the link-state database (RFC 2328 section 16).
// From the table it derives the LSAs that an area border router (ABR) or an AS boundary router
// (ASBR) must originate.
//
// The entry point is [Calculator]. It does no I/O and reads no clock. [Calculator.Apply] gives it
// changed LSAs, and [Calculator.Advance] returns the routes and LSAs that change as a result.
//
// # Prefixes hang off exits
//
// A prefix has no next hops of its own. Each LSA that advertises it contributes a candidate route,
// such as "external type 2 from ASBR 1.1.1.1". All prefixes with the same candidate routes share
// one [Exit], and the best path is selected once for the Exit:
//
//	prefix              Exit              candidate routes           SPF tree
//	192.0.2.0/24    --+
//	198.51.100.0/24 --+-> 7: best path <- E2 from ASBR 1.1.1.1 <---- cost and next hops to 1.1.1.1
//	203.0.113.0/24  --+                <- E2 from ASBR 2.2.2.2 <---- cost and next hops to 2.2.2.2
//
// A topology change therefore costs work for each Exit, however many prefixes use it. A changed
// summary or external LSA binds one prefix to another Exit, and runs no SPF. An intra-area prefix
// always has an Exit to itself.
//
// # The steps of the calculation
//
//  1. Summary and external LSAs become candidate routes at once (candidate.go), and the table binds
//     each prefix to an Exit (table.go). Default routes are filtered first (default_select.go).
//  2. Router- and Network-LSAs wait for the SPF back-off (backoff.go). They then update their area's
//     topology and the intra-area candidate routes (topology.go).
//  3. Each changed area gets a new graph (graph.go) and shortest-path tree (spf.go). Virtual links
//     (virtual.go) and loop-free alternates (alternate.go) follow from the trees. network.go tells a
//     live DR's Network-LSA from a dead one's.
//  4. Each affected Exit is resolved to its best path: intra-area or inter-area (resolve.go), or else
//     external (external.go).
//  5. Our own LSAs are updated (originate.go): summary-LSAs (summary.go), default routes
//     (default_originate.go), translated NSSA routes (nssa.go and translate.go) and redistributed
//     routes (redistribute.go). forwarding.go checks their forwarding addresses, and own_lsas.go
//     assigns their Link State IDs.
//
// For segment routing, a Calculator also gives the graph of each area (snapshot.go and distances.go),
// and the routers at which each path leaves it (egress.go).
//
// # Terms that have another meaning elsewhere
//
//   - An Exit is the routing table entry that prefixes share. It is not a router, and is unrelated to
//     kernel.Exit, the next hop of a tunnel. The exit ABR or ASBR of a path is [Path.Gate].
//   - An alternate is a loop-free backup next hop (RFC 5286), not a tunnel's alternate route.
//   - Protection is the link or node protection that an alternate gives, not protected bandwidth.
//   - A LinkID is an ospf.LinkID, the index of a local interface. It is neither the Link ID field of a
//     Router-LSA nor te.LinkID, an index into the TED.
//
// An attachment (ospf.Attachment) is a link of our own Router-LSA, with its interface and
// addresses. "The Router" is the ospf.Router that owns the database and floods our LSAs.
package route
