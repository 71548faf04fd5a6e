package kernel

import (
	"iter"
	"math"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Table is the number of a routing table.
type Table uint32

// MainTable is the table that the kernel uses unless a policy rule selects another.
const MainTable Table = unix.RT_TABLE_MAIN

// Protocol identifies the owner of a route, as in /etc/iproute2/rt_protos.
type Protocol uint8

// The protocols that the agent tells apart.
const (
	ProtocolKernel Protocol = unix.RTPROT_KERNEL
	ProtocolBoot   Protocol = unix.RTPROT_BOOT
	ProtocolStatic Protocol = unix.RTPROT_STATIC
	ProtocolOSPF   Protocol = unix.RTPROT_OSPF
)

// anyProtocol selects the routes of all owners in a dump.
const anyProtocol Protocol = unix.RTPROT_UNSPEC

// Metric ranks the kernel's routes to one prefix. The lowest is preferred.
type Metric uint32

// NextHop is an outgoing link and a router on it.
type NextHop struct {
	Link    LinkIndex
	Gateway netip.Addr // the zero Addr if the destination is directly connected
	OnLink  bool       // the gateway is on the link, although in none of the link's subnets
	Weight  Weight     // matters only in a multipath route
	Labels  LabelStack // pushed onto each packet
}

// Weight is a next hop's share of the flows. Zero counts as one.
type Weight uint8

// wireWeight returns the weight as netlink carries it, which is one less.
func (h NextHop) wireWeight() byte {
	return byte(max(h.Weight, 1) - 1)
}

// flags returns the RTNH_F_* flags to install the next hop with.
func (h NextHop) flags() uint8 {
	if h.OnLink {
		return unix.RTNH_F_ONLINK
	}
	return 0
}

// appendAttributes appends the gateway and the label stack, if the next hop has them.
func (h NextHop) appendAttributes(b []byte) []byte {
	if h.Gateway.IsValid() {
		b = appendAddressAttribute(b, unix.RTA_GATEWAY, h.Gateway.As4())
	}
	return h.Labels.appendEncapsulation(b, unix.RTA_ENCAP_TYPE, unix.RTA_ENCAP)
}

// routeMessage is the payload of RTM_NEWROUTE or RTM_DELROUTE for an IPv4 route.
type routeMessage struct {
	prefix   prefix
	table    Table
	protocol Protocol
	kind     uint8 // RTN_*
	scope    uint8 // RT_SCOPE_*; only encoded
	metric   Metric
	source   netip.Addr // the preferred source address, if any
	hops     []NextHop
	// object is the nexthop object that the route uses in place of hops, or zero. When the kernel
	// reports such a route, it may list the object's next hops as well.
	object objectID
	realm  Realm // of the first next hop; only parsed
}

// The offsets of the fields of struct rtmsg, which begins a route message.
const (
	routeFamilyOffset   = 0
	routeLengthOffset   = 1
	routeTOSOffset      = 3
	routeTableOffset    = 4
	routeProtocolOffset = 5
	routeScopeOffset    = 6
	routeKindOffset     = 7
	routeFlagsOffset    = 8
)

// The offsets of the fields of struct rtnexthop, one next hop of RTA_MULTIPATH. It begins with its
// length.
const (
	hopFlagsOffset  = 2
	hopWeightOffset = 3
	hopLinkOffset   = 4
)

// parse decodes a payload into r, reusing the memory of r.hops. It reports false for what is not an
// ordinary IPv4 route: another family, a route for one TOS, or an entry of the route cache.
func (r *routeMessage) parse(payload []byte) bool {
	if len(payload) < unix.SizeofRtMsg {
		return false
	}
	flags := native.Uint32(payload[routeFlagsOffset:])
	isIPv4 := payload[routeFamilyOffset] == unix.AF_INET && payload[routeLengthOffset] <= ipv4Bits
	if !isIPv4 || payload[routeTOSOffset] != 0 || flags&unix.RTM_F_CLONED != 0 {
		return false
	}
	*r = routeMessage{
		prefix:   prefix{bits: uint32(payload[routeLengthOffset])},
		table:    Table(payload[routeTableOffset]),
		protocol: Protocol(payload[routeProtocolOffset]),
		kind:     payload[routeKindOffset],
		hops:     r.hops[:0],
	}

	// A route with one next hop has that hop's flags in its header, and the rest in attributes.
	onlyHop := NextHop{OnLink: flags&unix.RTNH_F_ONLINK != 0}
	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		if kind == unix.RTA_MULTIPATH {
			r.parseMultipath(value)
			continue
		}
		if kind == unix.RTA_ENCAP {
			onlyHop.Labels = parseEncapsulation(value)
			continue
		}
		if len(value) != 4 {
			continue // each attribute below is an address or a 32-bit number
		}
		switch kind {
		case unix.RTA_DST:
			r.prefix.addr = [4]byte(value)
		case unix.RTA_TABLE:
			r.table = Table(native.Uint32(value))
		case unix.RTA_PRIORITY:
			r.metric = Metric(native.Uint32(value))
		case unix.RTA_FLOW:
			r.realm = Realm(native.Uint32(value)) // the upper half is the source realm
		case unix.RTA_PREFSRC:
			r.source = netip.AddrFrom4([4]byte(value))
		case rtaNexthopID:
			r.object = objectID(native.Uint32(value))
		case unix.RTA_GATEWAY:
			onlyHop.Gateway = netip.AddrFrom4([4]byte(value))
		case unix.RTA_OIF:
			onlyHop.Link = LinkIndex(native.Uint32(value))
		}
	}
	if onlyHop.Link != 0 {
		r.hops = append(r.hops, onlyHop)
	}
	return true
}

// multipathHops yields each struct rtnexthop of RTA_MULTIPATH with its attributes, and its position.
// It stops at the first that is malformed.
func multipathHops(b []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for i := 0; len(b) >= unix.SizeofRtNexthop; i++ {
			length := int(native.Uint16(b))
			if length < unix.SizeofRtNexthop || length > len(b) {
				return
			}
			if !yield(i, b[:length]) {
				return
			}
			b = skipPadded(b, length)
		}
	}
}

// parseMultipath decodes the value of RTA_MULTIPATH into r.hops.
func (r *routeMessage) parseMultipath(multipath []byte) {
	for _, b := range multipathHops(multipath) {
		// The kernel's weights go up to 256, and a Weight only to 255.
		wireWeight := min(b[hopWeightOffset], math.MaxUint8-1)
		hop := NextHop{
			Link:   LinkIndex(native.Uint32(b[hopLinkOffset:])),
			OnLink: b[hopFlagsOffset]&unix.RTNH_F_ONLINK != 0,
			Weight: Weight(wireWeight + 1),
		}
		for kind, value := range attributes(b[unix.SizeofRtNexthop:]) {
			if kind == unix.RTA_GATEWAY && len(value) == 4 {
				hop.Gateway = netip.AddrFrom4([4]byte(value))
			}
			if kind == unix.RTA_ENCAP {
				hop.Labels = parseEncapsulation(value)
			}
			if kind == unix.RTA_FLOW && len(value) == 4 && len(r.hops) == 0 {
				r.realm = Realm(native.Uint32(value))
			}
		}
		r.hops = append(r.hops, hop)
	}
}

// append encodes r. With kind RTN_UNSPEC the result is the payload of an RTM_DELROUTE, which
// matches a route of any kind and scope that has r's prefix, table, protocol and metric.
func (r *routeMessage) append(b []byte) []byte {
	scope := r.scope
	if r.kind == unix.RTN_UNSPEC {
		scope = unix.RT_SCOPE_NOWHERE
	}
	var flags uint8
	if len(r.hops) == 1 {
		flags = r.hops[0].flags()
	}

	// This is struct rtmsg. Its table field has only eight bits, so RTA_TABLE gives the table.
	const sourceLength, tos = 0, 0
	b = append(b, unix.AF_INET, byte(r.prefix.bits), sourceLength, tos,
		unix.RT_TABLE_UNSPEC, byte(r.protocol), scope, r.kind)
	b = native.AppendUint32(b, uint32(flags))

	b = appendAddressAttribute(b, unix.RTA_DST, r.prefix.addr)
	b = appendUint32Attribute(b, unix.RTA_TABLE, uint32(r.table))
	b = appendUint32Attribute(b, unix.RTA_PRIORITY, uint32(r.metric))
	if r.source.IsValid() {
		b = appendAddressAttribute(b, unix.RTA_PREFSRC, r.source.As4())
	}
	switch {
	case r.object != 0:
		b = appendUint32Attribute(b, rtaNexthopID, uint32(r.object))
	case len(r.hops) == 1:
		b = appendUint32Attribute(b, unix.RTA_OIF, uint32(r.hops[0].Link))
		b = r.hops[0].appendAttributes(b)
	case len(r.hops) > 1:
		b = appendMultipath(b, r.hops)
	}
	return b
}

// appendMultipath appends RTA_MULTIPATH, with a struct rtnexthop and its attributes for each hop.
func appendMultipath(b []byte, hops []NextHop) []byte {
	start := len(b)
	b = appendAttributeHeader(b, unix.RTA_MULTIPATH, 0)
	for _, hop := range hops {
		hopStart := len(b)
		b = append(b, 0, 0, hop.flags(), hop.wireWeight()) // endNested fills in the first two bytes
		b = native.AppendUint32(b, uint32(hop.Link))
		b = hop.appendAttributes(b)
		endNested(b, hopStart)
	}
	endNested(b, start)
	return b
}

// routeDumpHeader returns the header of a selector for the IPv4 routes of a protocol.
func routeDumpHeader(protocol Protocol) *nl.RtMsg {
	return &nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET, Protocol: uint8(protocol)}}
}

// dumpRoutes passes the IPv4 routes of a protocol, in all tables, to visit. The route is valid only
// during that call, so a full BGP table costs no memory.
func (s *netlinkSocket) dumpRoutes(protocol Protocol, visit func(*routeMessage)) error {
	var route routeMessage
	return s.dump(unix.RTM_GETROUTE, serialize(routeDumpHeader(protocol)), func(payload []byte) {
		if !route.parse(payload) {
			return
		}
		if protocol == anyProtocol || route.protocol == protocol {
			visit(&route)
		}
	})
}
