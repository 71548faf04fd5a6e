// Package kernel is the agent's interface to Linux. It imports no other package of the project.
//
// Sockets belong to the network namespace of the thread that opens them.
//
// # Routes
//
// A [FIB] installs the IGP routes, and a routing table for each QoS class. It keeps the desired
// state and what it has installed, and sends the kernel the difference. After an error, or when
// something else may have changed its routes, it resynchronises: it reads the kernel's state and
// repairs it. It touches only what [Options] describes as its own.
//
//	update.go, desired.go   what the caller asks for, and how the FIB stores it
//	fib.go, fibstate.go     the event loop, its states and its timer
//	reconcile.go, batch.go  sending the difference
//	resync.go, watchers.go  reading the kernel, and noticing when that is needed
//	sharing.go, objects.go  deciding on nexthop groups, and installing them
//	regroup.go              putting that decision off while little has changed
//	metrics.go              routes that have a metric of their own
//	repair.go               local repair when a link goes down
//	classrules.go, marks.go steering each QoS class to its table
//
// A route group ([Group]) is the caller's set of prefixes that have the same next hops. A nexthop
// group is an object in the kernel, which several route groups may share. "Plain" packets, routes
// and tables are those of no QoS class.
//
// # Tunnels
//
// [Tunnels] installs cross-connects ([Crossing]) in the same way, but without a goroutine of its
// own: the caller passes the whole desired state to each Sync.
//
//	tunnels.go                       the steps of a Sync, and the state of the cache
//	tunnelrules.go, tunneltables.go  unlabelled packets: a policy rule and a table
//	mpls.go                          labelled packets: an MPLS route
//	shaper.go, htb.go                enforcing reservations with an HTB qdisc
//
// # Reading the system's state
//
// [WatchLinks] reports links and their addresses, and [WatchRoutes] other owners' routes, for
// redistribution. [ReadTraffic] and [LinkSpeed] measure links. [Claim], [CheckPrivileges] and
// [Instance] are for the agent's start.
//
// # Sockets
//
// OSPF uses [PolledSocket] with a [Poller], RSVP uses [RawSocket], BFD uses [SingleHopSocket], and
// PCEP uses [ListenTCP] and [DialTCP].
//
// # Netlink
//
// Use the libraries github.com/vishvananda/netlink and github.com/google/nftables where they can do
// the job. They cannot batch requests, filter notifications or handle nexthop objects. For that
// there is netlinkSocket (netlink.go), with encoders for routes (route.go), nexthop objects
// (nexthop.go) and policy rules (rules.go).
//
// # Tests
//
// The tests program a real kernel, in a network namespace of their own. With -short, only those
// that need no privileges run.
package kernel
