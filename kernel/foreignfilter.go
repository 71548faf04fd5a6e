package kernel

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// foreignRouteFilter drops the notifications of routes of protocol ospf.
func foreignRouteFilter() []bpf.Instruction {
	return []bpf.Instruction{
		// 0-2: accept what is not about a route.
		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipFalse: 2},

		// 3-4: reject a route of protocol ospf.
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeProtocolOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(ProtocolOSPF), SkipTrue: 1},

		filterAccept, // 5
		filterReject, // 6
	}
}
