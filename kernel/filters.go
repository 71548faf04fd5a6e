package kernel

import (
	"encoding/binary"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// This file has the socket filters for netlink notifications. The kernel runs them, so the routes
// that do not concern us never wake us, even if a BGP daemon installs a million.
//
// A jump gives the number of instructions to skip. The comments number the instructions.

// externalChangeFilter drops the notifications that the socket with fibPort has caused, and those
// of routes in other tables or with other metrics than the options allow.
func externalChangeFilter(fibPort uint32, options *Options) []bpf.Instruction {
	byKind := []bpf.Instruction{
		// 0-2: reject our own changes.
		bpf.LoadAbsolute{Off: headerPortOffset, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(fibPort), SkipFalse: 1},
		filterReject,

		// 3-5: reject the news of hash buckets, which come by the thousand when a link fails.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWNEXTHOPBUCKET), SkipFalse: 1},
		filterReject,

		// 6-8: accept what else is not about a route.
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		filterAccept,
	}

	var tables []Table
	for class := range maxClass + 1 {
		tables = append(tables, options.tableOf(class))
	}
	return slices.Concat(
		byKind,
		requireRouteAttribute(unix.RTA_PRIORITY, options.metrics()),
		requireRouteAttribute(unix.RTA_TABLE, tables),
		[]bpf.Instruction{filterAccept},
	)
}

// requireRouteAttribute returns instructions that reject a route, unless it has an attribute with
// one of some values. Those must be at most 255, the length of the longest jump.
func requireRouteAttribute[Value ~uint32](attribute uint32, values []Value) []bpf.Instruction {
	filter := append(findRouteAttribute(attribute), bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4})
	for i, value := range values {
		pastReject := uint8(len(values) - i)
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(uint32(value)), SkipTrue: pastReject})
	}
	return append(filter, filterReject)
}

// findRouteAttribute sets X to the offset of an attribute, and rejects a route that has none.
func findRouteAttribute(kind uint32) []bpf.Instruction {
	return []bpf.Instruction{
		// The extension searches from offset A for an attribute of type X, and sets A to its offset or to zero.
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofRtMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: kind},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipFalse: 1},
		filterReject,
		bpf.TAX{},
	}
}

// asLoaded16 returns what a filter loads from a netlink field that has the given value. A filter
// loads in network byte order, but netlink fields are in the host's.
func asLoaded16(value uint16) uint32 {
	return uint32(binary.BigEndian.Uint16(native.AppendUint16(nil, value)))
}

// asLoaded32 is asLoaded16 for a 32-bit field.
func asLoaded32(value uint32) uint32 {
	return binary.BigEndian.Uint32(native.AppendUint32(nil, value))
}
