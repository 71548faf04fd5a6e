package kernel

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file describes a shaper's qdisc, classes and filters to the netlink library.

// Our qdisc is recognised by its handle, which tc shows as "5bf:".
const (
	qdiscMajor  = 0x05bf
	qdiscHandle = qdiscMajor << 16
)

// classID is the minor number of an HTB class. It is also the priority of the class's filter, so
// the class with the lowest ID is tried first.
type classID uint16

const (
	rootClass        classID = 1
	controlClass     classID = 2 // routing protocols
	defaultClass     classID = 3 // packets that no filter selects
	firstTunnelClass classID = 4
)

func (id classID) handle() uint32 {
	return netlink.MakeHandle(qdiscMajor, uint16(id))
}

// classifier selects a tunnel's packets as they leave: by their label or, if that is zero, by their
// IP header.
type classifier struct {
	label Label
	match Match
}

func classifierOf(c Crossing) classifier {
	if c.Exit.Label != 0 {
		return classifier{label: c.Exit.Label}
	}
	return classifier{match: c.Match}
}

// firstClassID returns where the search for a free class ID begins. Each rank of match has a block
// of IDs, so that the filters of more specific matches are tried first. Labels never overlap, and
// share the IDs after the last block.
func (c classifier) firstClassID() classID {
	const idsPerRank = 256
	if c.label != 0 {
		return firstTunnelClass + idsPerRank*matchRanks
	}
	return firstTunnelClass + idsPerRank*classID(c.match.rank())
}

func (s *shaper) qdisc() *netlink.Htb {
	qdisc := netlink.NewHtb(netlink.QdiscAttrs{
		LinkIndex: int(s.link),
		Handle:    qdiscHandle,
		Parent:    netlink.HANDLE_ROOT,
	})
	qdisc.Defcls = uint32(defaultClass)
	return qdisc
}

// class describes a class that is guaranteed a rate, and may borrow up to the link's.
func (s *shaper) class(id classID, rate uint64) *netlink.HtbClass {
	const (
		minRate = 8000 // HTB refuses a rate of zero
		// quantum is one full Ethernet frame. It is the same for all classes, so they share spare
		// bandwidth equally.
		quantum = 1514
	)
	attrs := netlink.ClassAttrs{LinkIndex: int(s.link), Handle: id.handle(), Parent: rootClass.handle()}
	if id == rootClass {
		attrs.Parent = qdiscHandle
	}
	return netlink.NewHtbClass(attrs, netlink.HtbClassAttrs{
		Rate:    max(rate, minRate),
		Ceil:    s.rate,
		Buffer:  burstBytes(rate),
		Cbuffer: burstBytes(s.rate),
		Quantum: quantum,
	})
}

// burstBytes returns the size of the token bucket for a rate in bit/s: 10 ms of traffic, and room
// for one more frame.
func burstBytes(rate uint64) uint32 {
	const (
		burstsPerSecond = 100
		maxBurst        = 16 << 20
		frameRoom       = 1600
	)
	bytesPerSecond := rate / 8
	return uint32(min(bytesPerSecond/burstsPerSecond, maxBurst)) + frameRoom
}

// A key of the u32 filter compares one 32-bit word of the network header; see tc-u32(8).
const (
	// tosShift moves a TOS byte to its place in the first word of the IPv4 header.
	tosShift = 16
	// labelMask covers the label in an MPLS label stack entry (RFC 3032, section 2.1).
	labelMask = 0xfffff << nl.MPLS_LS_LABEL_SHIFT
)

// controlFilter selects the packets of routing protocols: DSCP CS6 and above.
func (s *shaper) controlFilter() *netlink.U32 {
	key := netlink.TcU32Key{Mask: tosNetworkControl << tosShift, Val: tosNetworkControl << tosShift}
	return s.filter(controlClass, unix.ETH_P_IP, key)
}

// tunnelFilter selects a tunnel's packets for its class.
func (s *shaper) tunnelFilter(id classID, traffic classifier) *netlink.U32 {
	if traffic.label != 0 {
		key := netlink.TcU32Key{Mask: labelMask, Val: uint32(traffic.label) << nl.MPLS_LS_LABEL_SHIFT}
		return s.filter(id, unix.ETH_P_MPLS_UC, key)
	}
	return s.filter(id, unix.ETH_P_IP, traffic.match.keys()...)
}

// filter sends the packets of an EtherType that match all keys to a class.
func (s *shaper) filter(id classID, etherType uint16, keys ...netlink.TcU32Key) *netlink.U32 {
	return &netlink.U32{
		FilterAttrs: netlink.FilterAttrs{
			LinkIndex: int(s.link),
			Parent:    qdiscHandle,
			Priority:  uint16(id),
			Protocol:  etherType,
		},
		ClassId: id.handle(),
		// The library takes the number of keys from the slice's capacity.
		Sel: &netlink.TcU32Sel{Flags: netlink.TC_U32_TERMINAL, Keys: slices.Clip(keys)},
	}
}

// keys returns the u32 keys of a match. The zero Match has none.
func (m Match) keys() []netlink.TcU32Key {
	if m == (Match{}) {
		return nil
	}
	keys := []netlink.TcU32Key{
		prefixKey(ipSourceOffset, m.Source),
		prefixKey(ipDestinationOffset, m.Destination),
	}
	if m.DSCP != Plain {
		keys = append(keys, netlink.TcU32Key{Mask: dscpMask << tosShift, Val: uint32(m.DSCP.tos()) << tosShift})
	}
	return keys
}

// prefixKey matches if the address at an offset of the IPv4 header is in a prefix.
func prefixKey(offset int32, p netip.Prefix) netlink.TcU32Key {
	network := ipNetOf(p)
	return netlink.TcU32Key{
		Off:  offset,
		Mask: binary.BigEndian.Uint32(network.Mask),
		Val:  binary.BigEndian.Uint32(network.IP),
	}
}
