package kernel

import (
	"encoding/binary"
	"math/bits"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file encodes and decodes u32 filters; see tc-u32(8).
//
// The kernel has only 2,047 root tables for a qdisc, and each filter priority takes one. So we use
// just two priorities, for IP and for MPLS. The root table of each has links to hash tables, which
// hold the tunnels' filters. A packet that matches nothing in one goes on to the next link.

const u32Kind = "u32"

// The handle of a u32 filter has three parts.
type (
	u32Table  uint16 // zero stands for the root table of the priority
	u32Bucket uint8
	u32Node   uint16 // orders a bucket's filters; zero stands for the table itself
)

const (
	firstKernelTable u32Table = 0x800 // the kernel numbers the root tables from here
	maxU32Node       u32Node  = 0xfff
	u32Buckets                = 256
)

// u32Position says where a filter or a hash table is.
type u32Position struct {
	labelled bool // it is at the priority for MPLS
	table    u32Table
	bucket   u32Bucket
	node     u32Node
}

func (p u32Position) handle() tcHandle {
	return tcHandle(p.table)<<20 | tcHandle(p.bucket)<<12 | tcHandle(p.node)
}

// info returns the priority and the EtherType, as in struct tcmsg.
func (p u32Position) info() uint32 {
	const ipPriority, mplsPriority = 1, 2
	if p.labelled {
		return mplsPriority<<16 | asLoaded16(unix.ETH_P_MPLS_UC)
	}
	return ipPriority<<16 | asLoaded16(unix.ETH_P_IP)
}

// u32Key compares one 32-bit word of the network header.
type u32Key struct {
	offset      uint16
	mask, value uint32
}

// hashKey is the eight bits of the network header that choose a bucket. With no mask, there is only one.
type hashKey struct {
	offset uint16
	mask   uint32
}

// bucketOf returns the bucket of all packets that match the keys. It reports false if they have several.
func (h hashKey) bucketOf(keys []u32Key) (u32Bucket, bool) {
	for _, key := range keys {
		if h.mask != 0 && key.offset == h.offset && key.mask&h.mask == h.mask {
			return u32Bucket(key.value >> bits.TrailingZeros32(h.mask)), true
		}
	}
	return 0, h.mask == 0
}

// u32Entry is a filter that selects a class, a filter that links to a hash table, or a hash table.
type u32Entry struct {
	selector string // a struct tc_u32_sel with its keys
	class    tcHandle
	link     tcHandle
	divisor  uint32 // of a hash table: its number of buckets
}

// classFilter sends the packets that match all keys to a class.
func classFilter(class tcHandle, keys ...u32Key) u32Entry {
	return u32Entry{selector: encodeSelector(nl.TC_U32_TERMINAL, hashKey{}, keys), class: class}
}

// linkFilter has all packets looked up in a hash table.
func linkFilter(table u32Table, hash hashKey) u32Entry {
	return u32Entry{selector: encodeSelector(0, hash, nil), link: u32Position{table: table}.handle()}
}

func encodeSelector(flags uint8, hash hashKey, keys []u32Key) string {
	b := []byte{flags, 0, byte(len(keys)), 0}
	b = append(b, make([]byte, 6)...) // the fields for a variable offset
	b = native.AppendUint16(b, hash.offset)
	b = binary.BigEndian.AppendUint32(b, hash.mask)
	for _, key := range keys {
		b = binary.BigEndian.AppendUint32(b, key.mask)
		b = binary.BigEndian.AppendUint32(b, key.value&key.mask)
		b = native.AppendUint32(b, uint32(key.offset))
		b = native.AppendUint32(b, 0)
	}
	return string(b)
}

// options returns the options with which the entry is added at a position.
func (e u32Entry) options(at u32Position) []byte {
	if e.divisor != 0 {
		return appendUint32Attribute(nil, nl.TCA_U32_DIVISOR, e.divisor)
	}
	b := appendBytesAttribute(nil, nl.TCA_U32_SEL, []byte(e.selector))
	if at.table != 0 {
		at.node = 0
		b = appendUint32Attribute(b, nl.TCA_U32_HASH, uint32(at.handle()))
	}
	if e.link != 0 {
		return appendUint32Attribute(b, nl.TCA_U32_LINK, uint32(e.link))
	}
	return appendUint32Attribute(b, nl.TCA_U32_CLASSID, uint32(e.class))
}

// parseU32 decodes a filter of a dump. It reports false unless that has our kind and priorities.
// A priority itself and its root table come as the zero position of that priority.
func parseU32(message tcMessage) (u32Position, u32Entry, bool) {
	at := u32Position{
		labelled: message.info == u32Position{labelled: true}.info(),
		table:    u32Table(message.handle >> 20),
		bucket:   u32Bucket(message.handle >> 12),
		node:     u32Node(message.handle) & maxU32Node,
	}
	if at.table >= firstKernelTable {
		at.table = 0
	}

	var entry u32Entry
	for kind, value := range attributes(message.options) {
		switch {
		case kind == nl.TCA_U32_SEL:
			entry.selector = string(value)
		case kind == nl.TCA_U32_CLASSID && len(value) == 4:
			entry.class = tcHandle(native.Uint32(value))
		case kind == nl.TCA_U32_LINK && len(value) == 4:
			entry.link = tcHandle(native.Uint32(value))
		case kind == nl.TCA_U32_DIVISOR && len(value) == 4:
			entry.divisor = native.Uint32(value)
		}
	}
	return at, entry, message.kind == u32Kind && message.info == at.info()
}
