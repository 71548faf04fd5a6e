package kernel

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// maxFilteredTables keeps a filter within the memory that the kernel allows a socket for it.
const maxFilteredTables = 256

// foreignRouteFilter drops the notifications that cannot concern a selector.
// See filters.go for how to read it.
func foreignRouteFilter(selector RouteSelector) []bpf.Instruction {
	filter := []bpf.Instruction{
		// 0-3: accept what is not about a route.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		filterAccept,

		// 4-6: reject a route of ours.
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeProtocolOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(selector.Own), SkipFalse: 1},
		filterReject,
	}
	if selector.Connected {
		filter = append(filter, connectedRouteFilter()...)
	}
	tables := selector.Tables
	if tables == nil || len(tables) > maxFilteredTables {
		return append(filter, filterAccept)
	}

	// Load RTA_TABLE, which every IPv4 route has. The header's field has only eight bits.
	filter = append(filter,
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofRtMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: unix.RTA_TABLE},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.TAX{},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
	)
	for _, table := range tables {
		isTable := bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(uint32(table)), SkipFalse: 1}
		filter = append(filter, isTable, filterAccept)
	}
	return append(filter, filterReject)
}

// connectedRouteFilter is the part of a filter that drops a route of another scope than link, unless
// it takes the place of a route or joins one. That one may be a connected route.
func connectedRouteFilter() []bpf.Instruction {
	return []bpf.Instruction{
		// 0-1: go on with a route of scope link.
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeScopeOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.RT_SCOPE_LINK, SkipTrue: 5},

		// 2-6: reject a deletion, and a route that is the first of its prefix and metric.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 2},
		bpf.LoadAbsolute{Off: headerFlagsOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: asLoaded16(unix.NLM_F_EXCL), SkipFalse: 1},
		filterReject,
	}
}
