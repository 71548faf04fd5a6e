package kernel

import (
	"context"
	"encoding/binary"
	"sync/atomic"

	"golang.org/x/net/bpf"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// lostLinks can await their repair. Any more wait for the routing protocol.
const lostLinks = 256

// watchers tell a FIB when its state may have changed behind its back.
type watchers struct {
	routing, firewall notifier
	lost              chan<- LinkIndex
	routes            *netlinkSocket
	ownPort           uint32
	// rivalSeen says that another owner has added a route with our metric.
	rivalSeen atomic.Bool
}

func (f *FIB) startWatching(ctx context.Context, group *errgroup.Group) (*watchers, error) {
	w := &watchers{routing: newNotifier(), firewall: newNotifier(), lost: f.lost, ownPort: f.socket.port}
	// The kernel drops routes without a word when a link goes down or loses
	// its address, so every such event is a reason to look.
	var err error
	w.routes, err = openNetlink(unix.NETLINK_ROUTE, meddlingFilter(w.ownPort, f.options.Metric),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		return nil, err
	}
	group.Go(func() error { return w.routes.listen(ctx, w.notice) })
	// Without nftables this fails, and so will any attempt to mark.
	if firewall, err := openNetlink(unix.NETLINK_NETFILTER, nil, unix.NFNLGRP_NFTABLES); err == nil {
		group.Go(func() error { return firewall.listen(ctx, func(netlinkMessage) { w.firewall.notify() }) })
	}
	return w, nil
}

func (w *watchers) notice(message netlinkMessage) {
	var route routeMessage
	switch link, up := linkOf(message); {
	case link != 0 && !up:
		select {
		case w.lost <- link:
		default:
		}
	case message.kind == unix.RTM_NEWROUTE && route.parse(message.payload) && route.protocol != ProtocolOSPF:
		w.rivalSeen.Store(true)
	case message.concernsNexthops() && !message.concernsOurObject():
		return
	}
	w.routing.notify()
}

// follow adapts the watch to new options.
func (w *watchers) follow(options *Options) error {
	raw, err := w.routes.file.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, func(fd int) error { return attachFilter(fd, meddlingFilter(w.ownPort, options.Metric)) })
}

// meddlingFilter has the kernel drop the notifications that cannot concern us:
// those we caused, and those of routes with other metrics. A BGP daemon's
// million routes then never wake us.
func meddlingFilter(ownPort uint32, metric Metric) []bpf.Instruction {
	const kindAt, portAt, attributesAt = 4, 12, unix.SizeofNlMsghdr + unix.SizeofRtMsg
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: portAt, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(ownPort), SkipTrue: 11},
		bpf.LoadAbsolute{Off: kindAt, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipFalse: 7},
		bpf.LoadConstant{Dst: bpf.RegA, Val: attributesAt},
		bpf.LoadConstant{Dst: bpf.RegX, Val: unix.RTA_PRIORITY},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 4},
		bpf.TAX{},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(uint32(metric)), SkipFalse: 1},
		filterAccept,
		filterReject,
	}
}

// A filter loads in network byte order, and netlink is in the host's.
func asLoaded16(value uint16) uint32 {
	return uint32(binary.BigEndian.Uint16(native.AppendUint16(nil, value)))
}
func asLoaded32(value uint32) uint32 { return binary.BigEndian.Uint32(native.AppendUint32(nil, value)) }
