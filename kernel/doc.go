// Package kernel is the agent's interface to Linux. It imports no other package of the project.
//
// Sockets belong to the network namespace of the thread that opens them.
//
// # Routes
//
// A [FIB] installs the IGP routes, and a routing table for each QoS class. It keeps the desired
// state and what it has installed, and sends the kernel the difference. After an error, or when
// something else may have changed its state, it resynchronises: it reads what is in doubt and
// repairs it. It touches only what [Options] describes as its own.
//
//	update.go, desired.go    what the caller asks for, and how the FIB stores it
//	fib.go, fibstate.go      the event loop, its states and its timer
//	reconcile.go, batch.go   sending the difference
//	watchers.go, news.go     noticing what others have changed
//	recheck.go, resync.go    repairing that; reading all routes, where that is not enough
//	sharing.go, objects.go   deciding on nexthop groups, and installing them
//	regroup.go               putting that decision off while little has changed
//	metrics.go               routes that have a metric of their own
//	placement.go             what earlier options or an earlier run have left elsewhere
//	silentloss.go            telling a BGP daemon of routes that the kernel has deleted in silence
//	repair.go                local repair when a link goes down
//	failedneighbors.go       the same when BFD loses a neighbor
//
// A route group ([Group]) is the caller's set of prefixes that have the same next hops. A nexthop
// group is an object in the kernel, which several route groups may share. "Plain" packets, routes
// and tables are those of no QoS class.
//
// # Steering
//
// Policy rules send the packets of classes and tunnels to their tables, without changing the
// meaning of other owners' rules, marks and routes.
//
//	steering.go, steeringplan.go    what is known of the rules, and which we should have
//	sites.go, ruleorder.go          where ours stand among the others, and keeping their order
//	classrules.go, tunnelrules.go   the rules of each kind
//	exemptions.go                   the router's own packets that are never steered
//	marks.go                        selecting by DSCP on kernels whose rules cannot
//	overrides.go, watchedtables.go  other owners' routes that a class route gives way to
//	obstacles.go, hostfacts.go      what keeps the router from steering a class
//
// # Tunnels
//
// A FIB also installs the cross-connects ([CrossConnect]) that each [TunnelClient] gives it. They
// are served between the steps of a backlog of routes, and while the FIB is held. [Tunnels] does the
// same without a goroutine, for a program that has no FIB.
//
//	tunnelset.go, fibtunnels.go      what a client asks for, and when the FIB serves it
//	heldtunnels.go                   their rules during a graceful restart
//	tunnelsync.go, tunnelwatcher.go  sending the difference, and noticing what others have changed
//	tunneltables.go                  unlabelled packets: a table for each next hop
//	labelroutes.go, labelstack.go    labelled packets
//	labelrepair.go                   their local repair
//	shapers.go, shaper.go            enforcing reservations with an HTB qdisc
//
// # Reading the system's state
//
// [WatchLinks] reports links and their addresses, and [WatchDetailedRoutes] other owners' routes.
// [ReadTraffic] and [LinkSpeed] measure links. [CheckPrivileges], [CheckVersion] and [Instance] are
// for the agent's start. [ClaimVRF] and [LeaseSlot] keep the agents of one network namespace apart.
//
// # Sockets
//
// OSPF uses [PolledSocket] with a [Poller], RSVP uses [RawSocket], BFD uses [SingleHopSocket], and
// PCEP uses [ListenTCP] and [DialTCP]. The methods of [VRF] open sockets in a VRF.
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
