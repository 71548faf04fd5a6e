package kernel

import (
	"encoding/binary"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// This file has the socket filters for netlink notifications. The kernel runs them, so the routes
// that do not concern us never wake us, even if a BGP daemon installs a million.
//
// A jump gives the number of instructions to skip. The comments number the instructions.

// externalChangeFilter drops the notifications that the socket with fibPort has caused, and those
// of routes whose metric is none of the given ones.
func externalChangeFilter(fibPort uint32, metrics ...Metric) []bpf.Instruction {
	const attributesOffset = unix.SizeofNlMsghdr + unix.SizeofRtMsg
	filter := []bpf.Instruction{
		// 0-2: reject our own changes.
		bpf.LoadAbsolute{Off: headerPortOffset, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(fibPort), SkipFalse: 1},
		filterReject,

		// 3-6: accept what is not about a route.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		filterAccept,

		// 7-11: find the metric, and reject a route that has none. The extension searches from
		// offset A for an attribute of type X, and sets A to its offset or to zero.
		bpf.LoadConstant{Dst: bpf.RegA, Val: attributesOffset},
		bpf.LoadConstant{Dst: bpf.RegX, Val: unix.RTA_PRIORITY},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipFalse: 1},
		filterReject,

		// 12-13: load the metric.
		bpf.TAX{},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
	}

	// Accept a route with one of the metrics, and reject any other.
	for _, metric := range metrics {
		isMetric := bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(uint32(metric)), SkipFalse: 1}
		filter = append(filter, isMetric, filterAccept)
	}
	return append(filter, filterReject)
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
