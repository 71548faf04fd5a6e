package kernel

import (
	"cmp"
	"net/netip"
)

// Options say where in the kernel our state goes. A FIB touches only:
//
//   - routes of its protocol with this metric, in these tables;
//   - routes of its protocol with one of the other metrics, in the table of the plain routes;
//   - rules of protocol ospf that select these tables, and those that exempt packets from them;
//   - nexthop objects of protocol ospf with a million IDs, from 1,880,000,000 in the default VRF;
//   - the nftables tables "ospfte" and "ospfte-meters", to which a VRF adds its name.
//
// Once it has been given a [TunnelSet], it also touches its default routes in the 65,536 tables after
// the classes', its label routes in that set's ranges, and the root qdiscs that have its handle.
type Options struct {
	// VRF keeps a FIB apart from those of other VRFs. Table must then be the VRF's, and ClassTables
	// must differ from theirs. It cannot change while the FIB runs.
	VRF VRF
	// Protocol is that of our routes. Zero stands for ProtocolOSPF. With any other, no nexthop objects
	// are used, since other routing daemons misread them.
	Protocol Protocol

	Table  Table // of the plain routes
	Metric Metric
	// OtherMetrics are the metrics besides Metric that plain routes may have: a few dozen at most.
	OtherMetrics []Metric

	Source netip.Addr // the preferred source address of our routes, if any
	// ShareFrom is the number of routes with the same next hops from which they share a nexthop
	// group. One request then moves them all. With zero, no nexthop objects are used.
	ShareFrom int

	Classes      []Class      // the QoS classes to steer to their tables
	ClassTables  Table        // the table of a class is this number plus its DSCP
	RulePriority RulePriority // of our rules, unless other owners' rules demand another
	MarkMask     Mark         // the bits of the mark that we use before Linux 6.12: six in a row
	Metered      []LinkIndex  // the links on which ReadTraffic counts the classes' bytes
}

// protocol returns the protocol of our routes.
func (o *Options) protocol() Protocol {
	return cmp.Or(o.Protocol, ProtocolOSPF)
}

// usesGroups reports whether routes may share nexthop groups. A protocol other than ospf is chosen
// so that another daemon resolves its routes over ours, and no group is safe then:
//
//   - zebra 8.4 ignores a route on a resilient group, or on any group with an ID of 250,000,000 or more;
//   - it takes a group with a lower ID for its own: it undoes a replacement, and a deletion too;
//   - BIRD 2.0 takes a group's backup for one more next hop, and a group without one loses all its
//     routes with the carrier.
//
// Our nexthop objects thus always have protocol ospf.
func (o *Options) usesGroups() bool {
	return o.ShareFrom > 0 && o.protocol() == ProtocolOSPF
}

// tableOf returns the routing table of a class.
func (o *Options) tableOf(class Class) Table {
	if class == Plain {
		return o.Table
	}
	return o.ClassTables + Table(class)
}

// classOf returns the class in whose table a route is. It reports false unless the route is in one
// of our tables, with a metric that our routes may have there. It ignores the route's protocol.
func (o *Options) classOf(route *routeMessage) (Class, bool) {
	switch {
	case route.table == o.Table && o.isOtherMetric(route.metric):
		return Plain, true
	case route.metric != o.Metric:
		return 0, false
	case route.table == o.Table:
		return Plain, true
	case o.isClassTable(route.table):
		return Class(route.table - o.ClassTables), true
	}
	return 0, false
}
