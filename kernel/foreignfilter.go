package kernel

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// maxFilteredTables keeps a filter within the memory that the kernel allows a socket for it.
const maxFilteredTables = 256

// foreignRouteFilter drops the notifications of routes of our own protocol and, unless tables is
// nil, of the routes in any other table. See filters.go for how to read it.
func foreignRouteFilter(own Protocol, tables []Table) []bpf.Instruction {
	filter := []bpf.Instruction{
		// 0-3: accept what is not about a route.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		filterAccept,

		// 4-6: reject a route of ours.
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeProtocolOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(own), SkipFalse: 1},
		filterReject,
	}
	if tables == nil || len(tables) > maxFilteredTables {
		return append(filter, filterAccept)
	}

	// 7-11: load RTA_TABLE, which every IPv4 route has. The header's field has only eight bits.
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
