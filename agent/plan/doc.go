// Package plan decides what a router forwards and advertises. From the changes of an ospf.Router
// it computes routes, TEDs and QoS tables. From those it derives the desired state of the kernel
// and the LSAs to originate.
//
// A [Planner] does no I/O and reads no clock, so the agent and the simulator run the same code.
// It is not safe for concurrent use, but its [View]s are.
//
// # The order of work
//
// Rerouting must not wait for traffic engineering. After a topology change the work is therefore
// spread over two calls of [Planner.Advance], and the caller updates the kernel between them:
//
//  1. SPF runs, the IGP routes are returned, and our own TE LSAs are updated.
//  2. The TEDs are rebuilt, the QoS tables are precomputed, and the class routes are returned.
//
// A change of bandwidth runs no SPF and needs only the second step. schedule.go has the timing.
//
// With segment routing, further calls then compute the TI-LFA backups (backups.go).
//
// # Segment routing
//
// sr.go keeps the SIDs, and exits.go gives each exit its labelled next hops. microloops.go decides when
// those are a temporary path, with history.go and handover.go. labels.go and adjacencies.go derive the label routes.
//
// A QoS class is routed hop by hop (hopbyhop.go), or else by segment lists (steering.go). class_table.go chooses
// between them, class_microloops.go decides when a list stands in, and class_backups.go adds the backups.
//
// # Policy
//
// import.go decides which routes are installed. redistribute.go and summary.go decide which routes
// from outside OSPF are advertised. routewatch.go tells them when the route to a prefix has changed.
//
// # Terms
//
//   - An exit (route.Exit) is the routing table entry that prefixes with the same candidate routes
//     share. It becomes one kernel.Group for the IGP routes, and one for each QoS class.
//   - An attachment (ospf.Attachment) is a link of our own Router-LSA, with its interface.
//   - "The Router" is the ospf.Router that owns the link-state database and floods our LSAs.
package plan
