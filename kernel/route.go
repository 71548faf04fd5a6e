package kernel

import (
	"cmp"
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Table is the number of a routing table.
type Table uint32

// MainTable is where the kernel looks unless a rule says otherwise.
const MainTable Table = unix.RT_TABLE_MAIN

// Protocol says who made a route, as in /etc/iproute2/rt_protos.
type Protocol uint8

// The protocols that matter to us.
const (
	ProtocolKernel Protocol = unix.RTPROT_KERNEL
	ProtocolBoot   Protocol = unix.RTPROT_BOOT
	ProtocolStatic Protocol = unix.RTPROT_STATIC
	ProtocolOSPF   Protocol = unix.RTPROT_OSPF
)

// Metric ranks the routes to one prefix. The lowest wins.
type Metric uint32

// NextHop is a link and a router on it.
type NextHop struct {
	Link    LinkIndex
	Gateway netip.Addr // the zero Addr if the destination is on the link
	OnLink  bool       // the gateway is in no subnet of the link
	Weight  Weight     // among several
}

// Weight is a next hop's share of the flows. Zero counts as one.
type Weight uint8

func (h NextHop) extraWeight() byte { return byte(max(h.Weight, 1) - 1) }

// prefix is a netip.Prefix in one word, which makes a fast key.
type prefix struct {
	addr [4]byte
	bits uint32
}

func compact(p netip.Prefix) prefix { return prefix{p.Addr().As4(), uint32(p.Bits())} }

func (p prefix) std() netip.Prefix { return netip.PrefixFrom(netip.AddrFrom4(p.addr), int(p.bits)) }

func (p prefix) rank() uint64 { return uint64(binary.BigEndian.Uint32(p.addr[:]))<<32 | uint64(p.bits) }

func (p prefix) compare(other prefix) int { return cmp.Compare(p.rank(), other.rank()) }

// routeMessage is a route as netlink tells of it.
type routeMessage struct {
	prefix   prefix
	table    Table
	protocol Protocol
	kind     uint8 // RTN_*
	metric   Metric
	source   netip.Addr
	hops     []NextHop
	object   objectID // in place of hops, although the kernel may tell of both
	dead     bool     // it is there, but no next hop has a carrier
}

const hopIsDead = unix.RTNH_F_DEAD | unix.RTNH_F_LINKDOWN

// parse decodes an IPv4 route into r, in the memory of r.hops.
func (r *routeMessage) parse(payload []byte) bool {
	if len(payload) < unix.SizeofRtMsg || payload[0] != unix.AF_INET || payload[1] > 32 || payload[3] != 0 ||
		native.Uint32(payload[8:])&unix.RTM_F_CLONED != 0 {
		return false
	}
	*r = routeMessage{
		prefix: prefix{bits: uint32(payload[1])}, table: Table(payload[4]), protocol: Protocol(payload[5]), kind: payload[7], hops: r.hops[:0],
	}
	r.dead = native.Uint32(payload[8:])&hopIsDead != 0
	single := NextHop{OnLink: native.Uint32(payload[8:])&unix.RTNH_F_ONLINK != 0}
	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		switch {
		case kind == unix.RTA_MULTIPATH:
			r.parseMultipath(value)
		case len(value) != 4:
		case kind == unix.RTA_DST:
			r.prefix.addr = [4]byte(value)
		case kind == unix.RTA_TABLE:
			r.table = Table(native.Uint32(value))
		case kind == unix.RTA_PRIORITY:
			r.metric = Metric(native.Uint32(value))
		case kind == unix.RTA_PREFSRC:
			r.source = netip.AddrFrom4([4]byte(value))
		case kind == unix.RTA_GATEWAY:
			single.Gateway = netip.AddrFrom4([4]byte(value))
		case kind == rtaNexthopID:
			r.object = objectID(native.Uint32(value))
		case kind == unix.RTA_OIF:
			single.Link = LinkIndex(native.Uint32(value))
		}
	}
	if single.Link != 0 {
		r.hops = append(r.hops, single)
	}
	return true
}

func (r *routeMessage) parseMultipath(b []byte) {
	for r.dead = true; len(b) >= unix.SizeofRtNexthop; {
		r.dead = r.dead && b[2]&hopIsDead != 0
		length := int(native.Uint16(b))
		if length < unix.SizeofRtNexthop || length > len(b) {
			return
		}
		hop := NextHop{Link: LinkIndex(native.Uint32(b[4:])), OnLink: b[2]&unix.RTNH_F_ONLINK != 0, Weight: Weight(min(b[3], 254) + 1)}
		for kind, value := range attributes(b[unix.SizeofRtNexthop:length]) {
			if kind == unix.RTA_GATEWAY && len(value) == 4 {
				hop.Gateway = netip.AddrFrom4([4]byte(value))
			}
		}
		r.hops, b = append(r.hops, hop), b[min(align(length), len(b)):]
	}
}

// append encodes the payload of RTM_NEWROUTE or, with kind RTN_UNSPEC, of an
// RTM_DELROUTE that matches this protocol and metric only.
func (r *routeMessage) append(b []byte) []byte {
	scope, flags := uint8(unix.RT_SCOPE_UNIVERSE), uint8(0)
	if r.kind == unix.RTN_UNSPEC {
		scope = unix.RT_SCOPE_NOWHERE
	}
	if len(r.hops) == 1 {
		flags = r.hops[0].flags()
	}
	b = append(b, unix.AF_INET, byte(r.prefix.bits), 0, 0, unix.RT_TABLE_UNSPEC, byte(r.protocol), scope, r.kind)
	b = native.AppendUint32(b, uint32(flags))
	b = appendAttribute(b, unix.RTA_DST, r.prefix.addr)
	b = appendNumber(b, unix.RTA_TABLE, uint32(r.table))
	b = appendNumber(b, unix.RTA_PRIORITY, uint32(r.metric))
	if r.source.IsValid() {
		b = appendAttribute(b, unix.RTA_PREFSRC, r.source.As4())
	}
	if r.object != 0 {
		return appendNumber(b, rtaNexthopID, uint32(r.object))
	}
	switch len(r.hops) {
	case 0:
	case 1:
		b = r.hops[0].appendGateway(appendNumber(b, unix.RTA_OIF, uint32(r.hops[0].Link)))
	default:
		start := len(b)
		b = native.AppendUint16(native.AppendUint16(b, 0), unix.RTA_MULTIPATH)
		for _, hop := range r.hops {
			hopStart := len(b)
			b = hop.appendGateway(native.AppendUint32(append(b, 0, 0, hop.flags(), hop.extraWeight()), uint32(hop.Link)))
			native.PutUint16(b[hopStart:], uint16(len(b)-hopStart))
		}
		native.PutUint16(b[start:], uint16(len(b)-start))
	}
	return b
}

func (h NextHop) flags() uint8 {
	if h.OnLink {
		return unix.RTNH_F_ONLINK
	}
	return 0
}

func (h NextHop) appendGateway(b []byte) []byte {
	if !h.Gateway.IsValid() {
		return b
	}
	return appendAttribute(b, unix.RTA_GATEWAY, h.Gateway.As4())
}

// dumpRoutes streams the IPv4 routes of a protocol, or of all if that is 0.
// It keeps none, so a full BGP table costs no memory.
func (s *netlinkSocket) dumpRoutes(protocol Protocol, visit func(*routeMessage)) error {
	var route routeMessage
	return s.dump(unix.RTM_GETROUTE, []byte{unix.AF_INET, 0, 0, 0, 0, byte(protocol), 0, 0, 0, 0, 0, 0}, func(payload []byte) {
		if route.parse(payload) && (protocol == 0 || route.protocol == protocol) {
			visit(&route)
		}
	})
}
