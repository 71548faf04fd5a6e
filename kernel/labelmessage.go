package kernel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// This file encodes and decodes MPLS routes; see net/mpls/af_mpls.c.

// labelBits is the prefix length of every MPLS route.
const labelBits = 20

// viaLen is the size of a struct rtvia with an IPv4 address.
const viaLen = 2 + 4

// maxLabelHops returns how many of some next hops fit in one route, for which the kernel allocates at most
// 4096 bytes. Each takes as much room as the one with the most labels. See mpls_rt_alloc.
func maxLabelHops(hops []NextHop) int {
	const (
		routeMemory = 4096 - 24 // less struct mpls_route
		hopMemory   = 16 + 8    // struct mpls_nh and its gateway
		alignment   = 8
	)
	longest := 0
	for i := range hops {
		longest = max(longest, len(hops[i].Labels.entries))
	}
	stackMemory := (longest + alignment - 1) / alignment * alignment
	return routeMemory / (hopMemory + stackMemory)
}

// labelMessage is the payload of RTM_NEWROUTE or RTM_DELROUTE for an MPLS route. Its next hops have
// no weights and no flags.
type labelMessage struct {
	label    Label
	protocol Protocol
	hops     []NextHop
}

func (m *labelMessage) contents() labelRoute {
	var buffer [64]byte
	return labelRoute{protocol: m.protocol, hops: string(appendLabelHops(buffer[:0], m.hops))}
}

// equals is contents() == route, without an allocation.
func (m *labelMessage) equals(route labelRoute) bool {
	var buffer [256]byte
	return m.protocol == route.protocol && string(appendLabelHops(buffer[:0], m.hops)) == route.hops
}

func (m *labelMessage) append(b []byte) []byte {
	// This is struct rtmsg. The kernel refuses any other table, scope or type, even to delete.
	const sourceLength, tos, flags = 0, 0, 0
	b = append(b, unix.AF_MPLS, labelBits, sourceLength, tos,
		unix.RT_TABLE_MAIN, byte(m.protocol), unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST)
	b = native.AppendUint32(b, flags)
	b = appendStackAttribute(b, unix.RTA_DST, NewLabelStack(m.label))
	return appendLabelHops(b, m.hops)
}

func appendLabelHops(b []byte, hops []NextHop) []byte {
	switch len(hops) {
	case 0:
		return b
	case 1:
		b = appendUint32Attribute(b, unix.RTA_OIF, uint32(hops[0].Link))
		return appendLabelHop(b, hops[0])
	}

	start := len(b)
	b = appendAttributeHeader(b, unix.RTA_MULTIPATH, 0)
	for _, hop := range hops {
		hopStart := len(b)
		b = native.AppendUint32(b, 0) // the length, flags and weight of struct rtnexthop
		b = native.AppendUint32(b, uint32(hop.Link))
		b = appendLabelHop(b, hop)
		endNested(b, hopStart)
	}
	endNested(b, start)
	return b
}

// appendLabelHop appends the gateway and the outgoing labels, if the next hop has them.
func appendLabelHop(b []byte, hop NextHop) []byte {
	if hop.Gateway.IsValid() {
		gateway := hop.Gateway.As4()
		b = appendAttributeHeader(b, unix.RTA_VIA, viaLen)
		b = native.AppendUint16(b, unix.AF_INET)
		b = append(b, gateway[:]...)
		b = append(b, 0, 0) // padding
	}
	if hop.Labels.isEmpty() {
		return b
	}
	return appendStackAttribute(b, unix.RTA_NEWDST, hop.Labels)
}

func appendStackAttribute(b []byte, kind uint16, stack LabelStack) []byte {
	return append(appendAttributeHeader(b, kind, len(stack.entries)), stack.entries...)
}

// parse decodes a payload into m. It reports false unless that is an MPLS route.
func (m *labelMessage) parse(payload []byte) bool {
	if len(payload) < unix.SizeofRtMsg || payload[routeFamilyOffset] != unix.AF_MPLS {
		return false
	}
	*m = labelMessage{protocol: Protocol(payload[routeProtocolOffset])}
	rest := payload[unix.SizeofRtMsg:]
	for kind, value := range attributes(rest) {
		switch {
		case kind == unix.RTA_DST && len(value) == stackEntryLen:
			m.label = Label(binary.BigEndian.Uint32(value) >> labelShift)
		case kind == unix.RTA_OIF && len(value) == 4:
			m.hops = append(m.hops, parseLabelHop(LinkIndex(native.Uint32(value)), rest))
		case kind == unix.RTA_MULTIPATH:
			m.parseMultipath(value)
		}
	}
	return true
}

func (m *labelMessage) parseMultipath(b []byte) {
	for _, hop := range multipathHops(b) {
		link := LinkIndex(native.Uint32(hop[hopLinkOffset:]))
		m.hops = append(m.hops, parseLabelHop(link, hop[unix.SizeofRtNexthop:]))
	}
}

func parseLabelHop(link LinkIndex, hopAttributes []byte) NextHop {
	hop := NextHop{Link: link}
	for kind, value := range attributes(hopAttributes) {
		switch {
		case kind == unix.RTA_VIA && len(value) == viaLen:
			hop.Gateway = netip.AddrFrom4([4]byte(value[2:]))
		case kind == unix.RTA_NEWDST:
			hop.Labels = LabelStack{entries: string(value)}
		}
	}
	return hop
}

// dumpLabelRoutes passes every owner's MPLS routes to visit.
func (s *netlinkSocket) dumpLabelRoutes(visit func(*labelMessage)) error {
	if !kernelHasMPLS() {
		return nil // it would answer with the routes of all other families
	}
	selector := make([]byte, unix.SizeofRtMsg)
	selector[routeFamilyOffset] = unix.AF_MPLS
	return s.dump(unix.RTM_GETROUTE, selector, func(payload []byte) {
		var route labelMessage
		if route.parse(payload) {
			visit(&route)
		}
	})
}
