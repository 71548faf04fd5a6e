package kernel

import (
	"cmp"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Realm is a number by which "ip route add ... realm N" tags a route.
type Realm uint16

// ForeignRoute is a route in the main table that another program or the operator has installed.
type ForeignRoute struct {
	Prefix    netip.Prefix
	Protocol  Protocol
	Gateway   netip.Addr // of the first next hop, if that has one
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
	Link   LinkIndex // of the first next hop; zero if there is none
}

// foreignEntry is one of the routes to a prefix.
type foreignEntry struct {
	table    Table
	metric   Metric
	link     LinkIndex
	gateway  [4]byte // zero if there is none
	realm    Realm
	protocol Protocol
	kind     RouteType
}

func foreignEntryOf(route *routeMessage) foreignEntry {
	entry := foreignEntry{
		table:    route.table,
		metric:   route.metric,
		realm:    route.realm,
		protocol: route.protocol,
		kind:     RouteType(route.kind),
	}
	if len(route.hops) == 0 {
		return entry
	}
	entry.link = route.hops[0].Link
	if gateway := route.hops[0].Gateway; gateway.IsValid() {
		entry.gateway = gateway.As4()
	}
	return entry
}

func (e foreignEntry) routeTo(p prefix) DetailedRoute {
	route := DetailedRoute{
		ForeignRoute: ForeignRoute{Prefix: p.std(), Protocol: e.protocol},
		Table:        e.table,
		Metric:       e.metric,
		Type:         e.kind,
		Realm:        e.realm,
		Link:         e.link,
	}
	if gateway := netip.AddrFrom4(e.gateway); !gateway.IsUnspecified() {
		route.Gateway = gateway
	}
	return route
}

// compare puts the preferred table first, then the other tables by number, and in each the lowest metric.
func (s RouteSelector) compare(e, other foreignEntry) int {
	rank := func(table Table) Table {
		if table == s.Preferred {
			return 0
		}
		return table
	}
	return cmp.Or(cmp.Compare(rank(e.table), rank(other.table)), cmp.Compare(e.metric, other.metric))
}
