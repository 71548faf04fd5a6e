package kernel

import "net/netip"

// Options say where in the kernel our state goes. A FIB touches only:
//
//   - routes of protocol ospf with this metric, in these tables;
//   - routes of protocol ospf with one of the other metrics, in the table of the plain routes;
//   - rules of protocol ospf in this range of priorities;
//   - nexthop objects of protocol ospf with the million IDs from 1,880,000,000;
//   - the nftables table "ospfte".
type Options struct {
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
	RulePriority RulePriority // the first of RulePriorities
	MarkMask     Mark         // the bits of the mark that we may use: at least six in a row
	Metered      []LinkIndex  // the links on which ReadTraffic counts the classes' bytes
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
	case route.table > o.ClassTables && route.table <= o.tableOf(maxClass):
		return Class(route.table - o.ClassTables), true
	}
	return 0, false
}
