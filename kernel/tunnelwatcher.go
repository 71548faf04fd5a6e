package kernel

import (
	"context"
	"reflect"
	"sync"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// tunnelWatcher collects the notifications of what others change under the tunnels.
type tunnelWatcher struct {
	socket  *netlinkSocket
	fibPort uint32 // of the socket on which the FIB makes its own changes
	routes  watchedRoutes
	stop    func()
	wake    notifier
	// caughtUp says that all notifications before the last request of catchUp are in changes.
	caughtUp notifier

	mutex   sync.Mutex
	changes *tunnelChanges // nil if there are none
	failed  bool           // it no longer listens
}

// startTunnelWatcher notifies wake of each change. It watches no route before setRoutes.
func startTunnelWatcher(fibPort uint32, wake notifier) (*tunnelWatcher, error) {
	socket, err := openNetlink(unix.NETLINK_ROUTE, watchedRoutes{}.filter(fibPort),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE,
		unix.RTNLGRP_TC, unix.RTNLGRP_MPLS_ROUTE, unix.RTNLGRP_MPLS_NETCONF)
	if err != nil {
		return nil, err
	}

	ctx, cancel := context.WithCancel(context.Background())
	var listening sync.WaitGroup
	w := &tunnelWatcher{socket: socket, fibPort: fibPort, wake: wake, caughtUp: newNotifier()}
	w.stop = func() {
		cancel()
		listening.Wait()
	}
	listening.Go(func() {
		if socket.listen(ctx, w.handle) != nil {
			w.handleFailure()
		}
	})
	return w, nil
}

func (w *tunnelWatcher) handle(message netlinkMessage) {
	if message.kind == unix.NLMSG_ERROR {
		w.caughtUp.notify()
		return
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.changes == nil {
		w.changes = &tunnelChanges{
			links:  make(map[LinkIndex]bool),
			lost:   make(map[LinkIndex]bool),
			queues: make(map[LinkIndex]bool),
			tables: make(map[Table]bool),
		}
	}
	w.changes.note(message)
	w.wake.notify()
	if message.kind == unix.NLMSG_OVERRUN {
		w.caughtUp.notify() // the answer may have been lost too
	}
}

// catchUpPatience bounds the wait for a watcher that has failed.
const catchUpPatience = time.Second

// catchUp waits until the watcher has had the notifications of all that the kernel has done so far. It
// sends a request that does nothing, whose answer queues behind those.
func (w *tunnelWatcher) catchUp() {
	select {
	case <-w.caughtUp: // of an overrun
	default:
	}
	if _, err := w.socket.file.Write(w.socket.newRequest(unix.NLMSG_NOOP, unix.NLM_F_ACK, nil)); err != nil {
		return
	}
	select {
	case <-w.caughtUp:
	case <-time.After(catchUpPatience):
	}
}

func (w *tunnelWatcher) handleFailure() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.failed = true
	w.wake.notify()
}

// take returns the changes since the last call, if any, and whether the watcher must be replaced.
func (w *tunnelWatcher) take() (changes *tunnelChanges, failed bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	changes = w.changes
	w.changes = nil
	return changes, w.failed
}

// note adds what a notification is about.
func (c *tunnelChanges) note(message netlinkMessage) {
	// struct ifinfomsg, ifaddrmsg and tcmsg all have the link's index here.
	const linkOffset = 4
	var link LinkIndex
	if len(message.payload) >= linkOffset+4 {
		link = LinkIndex(native.Uint32(message.payload[linkOffset:]))
	}

	switch message.kind {
	case unix.NLMSG_OVERRUN:
		c.everything = true
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		c.links[link] = true
		if index, up := message.linkState(); index != 0 && !up {
			c.lost[index] = true
		}
		c.deleted = c.deleted || message.kind == unix.RTM_DELLINK
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		c.links[link] = true
	case unix.RTM_NEWRULE, unix.RTM_DELRULE:
		c.rules = true
	case unix.RTM_NEWNETCONF:
		c.labels = true
	case unix.RTM_NEWQDISC, unix.RTM_DELQDISC, unix.RTM_NEWTCLASS, unix.RTM_DELTCLASS,
		unix.RTM_NEWTFILTER, unix.RTM_DELTFILTER, unix.RTM_DELCHAIN:
		c.queues[link] = true
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		var route routeMessage
		if route.parse(message.payload) {
			c.tables[route.table] = true
		} else {
			c.labels = true
		}
	}
}

// setRoutes changes the routes that are watched.
func (w *tunnelWatcher) setRoutes(routes watchedRoutes) error {
	if reflect.DeepEqual(routes, w.routes) {
		return nil
	}
	raw, err := w.socket.file.SyscallConn()
	if err != nil {
		return err
	}
	err = withDescriptor(raw, func(fd int) error { return attachFilter(fd, routes.filter(w.fibPort)) })
	if err == nil {
		w.routes = routes
	}
	return err
}

// watchedRoutes selects the notifications of routes that concern the tunnels.
type watchedRoutes struct {
	labels               []LabelRange
	firstTable, endTable Table
	foreignTables        []Table // are not watched
}

// maxUnwatchedTables keeps the filter within the memory that a socket may use. Any further tables of
// other programs among the tunnels' wake the watcher in vain.
const maxUnwatchedTables = 200

// filter returns a socket filter that drops the notifications that the socket with fibPort has caused,
// and those of routes that are not watched. A jump gives the number of instructions to skip.
func (r watchedRoutes) filter(fibPort uint32) []bpf.Instruction {
	filter := []bpf.Instruction{
		bpf.LoadAbsolute{Off: headerPortOffset, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded32(fibPort), SkipFalse: 1},
		filterReject,

		bpf.LoadAbsolute{Off: headerKindOffset, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		filterAccept,
	}
	tables := r.tableFilter()
	filter = append(filter,
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeFamilyOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.AF_MPLS, SkipFalse: 1},
		bpf.Jump{Skip: uint32(len(tables))},
	)
	filter = append(filter, tables...)
	return append(filter, r.labelFilter()...)
}

func (r watchedRoutes) tableFilter() []bpf.Instruction {
	filter := append(findRouteAttribute(unix.RTA_TABLE), loadNativeValue()...)
	for _, table := range r.foreignTables[:min(len(r.foreignTables), maxUnwatchedTables)] {
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(table), SkipFalse: 1}, filterReject)
	}
	filter = append(filter, acceptRange(uint32(r.firstTable), uint32(r.endTable))...)
	return append(filter, filterReject)
}

func (r watchedRoutes) labelFilter() []bpf.Instruction {
	filter := append(findRouteAttribute(unix.RTA_DST),
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
		bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: labelShift},
	)
	for _, labels := range r.labels {
		filter = append(filter, acceptRange(uint32(labels.First), uint32(labels.End))...)
	}
	return append(filter, filterReject)
}

// loadNativeValue sets A to the 32-bit value of the attribute at X. It goes byte by byte, because a
// filter loads a word in network byte order, in which the host's numbers cannot be compared for size.
func loadNativeValue() []bpf.Instruction {
	var load, join []bpf.Instruction
	// Each byte of this number is its own shift, so in host order it lists the shifts.
	for i, shift := range native.AppendUint32(nil, 24<<24|16<<16|8<<8) {
		load = append(load,
			bpf.LoadIndirect{Off: unix.SizeofRtAttr + uint32(i), Size: 1},
			bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: uint32(shift)},
			bpf.StoreScratch{Src: bpf.RegA, N: i},
		)
		join = append(join, bpf.LoadScratch{Dst: bpf.RegX, N: i}, bpf.ALUOpX{Op: bpf.ALUOpOr})
	}
	return append(load, join...)
}

// acceptRange accepts the message if A is from first up to but not including end.
func acceptRange(first, end uint32) []bpf.Instruction {
	return []bpf.Instruction{
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: first, SkipFalse: 2},
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: end, SkipTrue: 1},
		filterAccept,
	}
}
