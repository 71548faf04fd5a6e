package kernel

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// watchers listen to netlink notifications, and tell a FIB when something else may have changed
// its state in the kernel.
type watchers struct {
	routingChanged  notifier // a link, address, route, rule or nexthop object
	firewallChanged notifier // anything in nftables
	linkDowns       chan<- LinkIndex
	// conflictSeen says that another owner has added a route with one of our metrics.
	conflictSeen atomic.Bool

	routing *netlinkSocket
	slot    VRFSlot
	fibPort uint32 // the port of the socket on which the FIB makes its own changes
}

// startWatchers starts goroutines that listen until ctx ends.
func (f *FIB) startWatchers(ctx context.Context, tasks *errgroup.Group) (*watchers, error) {
	// When a link goes down or loses its address, the kernel deletes its routes and sends no
	// notification for them. So link and address events are watched too.
	routing, err := openNetlink(unix.NETLINK_ROUTE, externalChangeFilter(f.socket.port, f.options.metrics()...),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_NETCONF,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		return nil, err
	}
	w := &watchers{
		routingChanged:  newNotifier(),
		firewallChanged: newNotifier(),
		linkDowns:       f.linkDowns,
		routing:         routing,
		slot:            f.options.VRF.Slot,
		fibPort:         f.socket.port,
	}
	tasks.Go(func() error { return routing.listen(ctx, w.handleRouting) })

	// This fails on a kernel without nftables. That matters only if there are QoS classes, and
	// then installing their marks reports it.
	if firewall, err := openNetlink(unix.NETLINK_NETFILTER, nil, unix.NFNLGRP_NFTABLES); err == nil {
		tasks.Go(func() error { return firewall.listen(ctx, w.handleFirewall) })
	}
	return w, nil
}

// handleRouting handles a notification that has passed externalChangeFilter.
func (w *watchers) handleRouting(message netlinkMessage) {
	link, up := message.linkState()
	switch {
	case link != 0 && !up:
		select {
		case w.linkDowns <- link:
		default: // see linkDownQueueLen
		}
	case message.kind == unix.RTM_NEWROUTE:
		w.conflictSeen.Store(true)
	case message.concernsNexthops() && !w.slot.hasObjectID(message.objectID()):
		return
	}
	w.routingChanged.notify()
}

func (w *watchers) handleFirewall(netlinkMessage) {
	w.firewallChanged.notify()
}

// takeConflict reports whether another owner has added a route with a metric of ours since the last call.
func (w *watchers) takeConflict() bool {
	return w.conflictSeen.Swap(false)
}

// setMetrics changes the metrics of the routes that are watched.
func (w *watchers) setMetrics(metrics []Metric) error {
	raw, err := w.routing.file.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, func(fd int) error {
		return attachFilter(fd, externalChangeFilter(w.fibPort, metrics...))
	})
}
