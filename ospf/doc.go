// Package ospf implements OSPFv2 (RFC 2328): it finds neighbors, forms adjacencies and floods the
// link-state database, with the congestion control of RFC 4222.
//
// A Router does no I/O and reads no clock. One goroutine gives it packets, configuration and the
// time, then calls [Router.Advance], which sends what is due through the [Host] and returns when to
// call again.
//
// A Router computes no routes either, since a Hello must not wait for that. [Router.TakeChanges]
// hands what it has learned to a route.Calculator, which may run in another goroutine and answers
// with LSAs for [Router.Originate].
//
// # Files
//
// Section numbers, here and in all comments, refer to RFC 2328 unless they name another. Start with
// Advance in router.go and Receive in receive.go.
//
// The router and its caller:
//
//	router.go, host.go        the Router, its timer loop, and what it needs from the caller
//	config.go, configure.go   the configuration, and applying a change to it
//	changes.go                the change log for the route calculation
//	status.go, totals.go      state for show commands
//	refusal.go                why a neighbor does not come up
//
// Packets and adjacencies:
//
//	send.go, receive.go       8.1, 8.2    sending and receiving any packet
//	order.go                  RFC 4222    undoing the harm of packets that overtake others
//	auth.go, replay.go        D           keys, and cryptographic sequence numbers
//	area.go, interface.go     6, 9        areas, and the interface state machine
//	election.go               9.4         the DR election
//	hello.go, hellotimer.go   9.5, 10.5   Hellos, and when they are sent
//	pointtopoint.go                       choosing the one neighbor of a link with several addresses
//	networktype.go                        noticing a neighbor's other network type, and adapting to it
//	neighbor.go               10.1-10.4   the neighbor state machine
//	description.go            10.6        receiving Database Descriptions
//	exchange.go               10.8        sending them
//	request.go                10.7, 10.9  Link State Requests
//	firstspf.go                           holding back what would crash an FRR that has just started
//	throttle.go               RFC 4222    limiting the adjacencies that form at once
//	backup.go                             answering our own requests from a saved database
//
// The database and flooding:
//
//	update.go                 13          receiving Link State Updates
//	database.go               13.2        installing and discarding LSAs
//	scope.go, flood.go        13.3        which neighbors get an LSA
//	transmit.go, slotqueue.go 13.6        sending and retransmitting it
//	ack.go, earlyack.go       13.5, 13.7  acknowledgments
//	minlsarrival.go           13 (5a)     instances that come too soon
//	strayflush.go             13 (4)      flushes of LSAs that we do not have
//	ageing.go, flush.go       14          refreshing, flushing and removing LSAs
//	overflow.go               RFC 1765    database limits
//
// Our own LSAs:
//
//	originate.go, pending.go  12.4        origination, and the LSAs that must wait for it
//	sequence.go               12.1.6      the sequence numbers of those that have been removed
//	routerlsa.go              12.4.1-2    our Router-LSAs and Network-LSAs
//	recalculate.go                        making other routers run SPF after an opaque LSA has changed
//	selforiginated.go         13.4        receiving our own LSAs
//	duplicate.go                          detecting another router with our ID
//
// Graceful restart (RFC 3623):
//
//	restart.go, grace.go      2, 5        our own restart, and our Grace-LSAs
//	restartexit.go            2.2         when it stops waiting for adjacencies
//	helper.go                 3           helping a neighbor
//
// Package internal/lsdb stores the LSAs. Each has a slot, a small number that stays the same from
// one instance to the next, and lists and queues hold slots. Package internal/pace has the
// retransmission list and the flooding gap.
//
// # Deviations from the RFCs
//
// These are deliberate. docs/standards.md lists those of the whole program.
//
// To converge faster:
//
//   - A Hello is also sent at once when a neighbor or the DR changes, and when the interface goes
//     down (9.5).
//   - An initial Database Description that arrives in state 2-Way is kept, and ours is repeated at
//     once if the slave seems to have missed it (10.6).
//   - By default MinLSInterval is 1.2 s and MinLSArrival 100 ms (appendix B). An LSA that a
//     neighbor's MinLSArrival has probably discarded is retransmitted after 1.1 s (13.6).
//   - A graceful restart does not wait for a neighbor that has died (RFC 3623 2.2).
//
// To limit the load:
//
//   - A neighbor in state Exchange is flooded only Router-LSAs, Network-LSAs and link-local LSAs,
//     and an instance that it describes counts as acknowledged (10.6, 13.3).
//   - A network without loss retransmits nothing. An LSA that crosses our unsent copy is acknowledged
//     (13.5), an acknowledgment that precedes its LSA counts (13.7), and an instance that comes within
//     MinLSArrival waits (13 (5a)).
//   - While another router has our ID, its LSAs are replaced after up to 20 s (13.4).
//   - An LSA is refreshed at an age between 1200 s and 1800 s, so refreshes spread out (12.4).
//   - An LSA counts towards U(t) only after Tuning.AckAllowance (RFC 4222 section 2 (4)).
//   - Cryptographic sequence numbers are checked in the order of arrival, not of processing, so that
//     Hellos can have priority (D.5.3).
//
// To tolerate faults and other implementations:
//
//   - A packet that ends an adjacency waits 5 ms, and for the updates that arrived before it.
//   - An LSA that is originated again soon after its flush goes on from its last sequence number (12.1.6).
//   - An instance that comes just after its own flush is discarded (13 (4)).
//   - When an exchange is repeated, the slave's first packet describes nothing (10.8).
//   - NBMA has no state Attempt, and ineligible neighbors get Hellos too (9.5.1).
//   - A point-to-point link has one neighbor at a time, at one address (8.2, 10.5).
//   - A request for an Extended Prefix LSA is not answered in the first second of an exchange (10.7).
//   - A slave restarts the exchange after at least 30 s of silence (10.8).
//   - An LSA with a correct checksum and a malformed body is acknowledged and dropped (13 (1)).
//   - Each interface has a second Grace-LSA, which FRR needs on parallel links (RFC 3623 2.1).
package ospf
