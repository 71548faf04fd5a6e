package kernel

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// Realm is a number by which "ip route add ... realm N" tags a route.
type Realm uint16

// ForeignRoute is a route in the main table that another program or the operator has installed.
type ForeignRoute struct {
	Prefix    netip.Prefix
	Protocol  Protocol
	Gateway   netip.Addr // of the first next hop that works, if that has one
	Withdrawn bool       // no wanted route to Prefix is left
}

// RouteType says what a route does with a packet.
type RouteType uint8

// The types of route that are reported.
const (
	RouteUnicast     RouteType = unix.RTN_UNICAST
	RouteBlackhole   RouteType = unix.RTN_BLACKHOLE
	RouteUnreachable RouteType = unix.RTN_UNREACHABLE
	RouteProhibit    RouteType = unix.RTN_PROHIBIT
)

// DetailedRoute is a ForeignRoute in any table, with all that a policy can choose it by.
type DetailedRoute struct {
	ForeignRoute
	Table  Table
	Metric Metric
	Type   RouteType
	Realm  Realm
	Link   LinkIndex // of the first next hop that works; zero if there is none
	// LinkDown says that no next hop has carrier, and the kernel uses the route all the same, because
	// ignore_routes_with_linkdown is off. See RouteSelector.LinkDown.
	LinkDown bool
}
