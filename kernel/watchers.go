package kernel

import (
	"context"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// watchers listen to netlink notifications, and tell a FIB when something else may have changed
// its state in the kernel.
type watchers struct {
	routingChanged  notifier // a link, address, route, rule or nexthop object
	firewallChanged notifier // anything in nftables
	linkDowns       chan<- LinkIndex
	inbox           *newsInbox

	routing *netlinkSocket
	slot    VRFSlot
	fibPort uint32 // the port of the socket on which the FIB makes its own changes
}

// startWatchers starts goroutines that listen until ctx ends.
func (f *FIB) startWatchers(ctx context.Context, tasks *errgroup.Group) (*watchers, error) {
	// When a link goes down or loses its address, the kernel deletes its routes and sends no
	// notification for them. So link and address events are watched too.
	routing, err := openNetlink(unix.NETLINK_ROUTE, externalChangeFilter(f.socket.port, &f.options),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_NETCONF,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		return nil, err
	}
	w := &watchers{
		routingChanged:  newNotifier(),
		firewallChanged: newNotifier(),
		linkDowns:       f.linkDowns,
		inbox:           &f.inbox,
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
	if link, up := message.linkState(); link != 0 && !up {
		select {
		case w.linkDowns <- link:
		default: // see linkDownQueueLen
		}
	}
	if w.inbox.add(message, w.slot) {
		w.routingChanged.notify()
	}
}

func (w *watchers) handleFirewall(netlinkMessage) {
	w.firewallChanged.notify()
}

// setFilter changes the tables and metrics of the routes that are watched.
func (w *watchers) setFilter(options *Options) error {
	raw, err := w.routing.file.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, func(fd int) error {
		return attachFilter(fd, externalChangeFilter(w.fibPort, options))
	})
}
