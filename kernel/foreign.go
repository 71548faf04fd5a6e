package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// A watcher keeps a copy of other owners' routes. It dumps them once, and then follows notifications:
//
//   - foreigntable.go has the routes, and applies their own notifications;
//   - foreignpath.go has their next hops, each set once for all routes that share it;
//   - foreignlinks.go and foreignobjects.go work out what the kernel does to routes in silence, when a
//     link, an address or a nexthop object changes;
//   - foreigndump.go dumps them again, whenever the notifications leave a doubt.

// WatchRoutes reports other owners' routes, for redistribution, until ctx ends. It first calls
// changed with the best wanted route to each prefix, even if there is none at all. After that it
// calls it with each batch of changes.
func WatchRoutes(ctx context.Context, wanted func(netip.Prefix, Protocol) bool, changed func([]ForeignRoute)) error {
	selector := RouteSelector{
		Tables:         []Table{MainTable},
		Wanted:         func(route DetailedRoute) bool { return wanted(route.Prefix, route.Protocol) },
		IgnoresNextHop: true,
	}
	return WatchDetailedRoutes(ctx, selector, func(detailed []DetailedRoute) {
		routes := make([]ForeignRoute, len(detailed))
		for i := range detailed {
			routes[i] = detailed[i].ForeignRoute
		}
		changed(routes)
	})
}

// RouteSelector chooses among other owners' routes.
type RouteSelector struct {
	Own    Protocol // that of our own routes, which are left out. Zero stands for ProtocolOSPF
	Tables []Table  // nil for all
	// Preferred is the table whose routes are better than those of any other. Zero stands for MainTable.
	Preferred Table
	// Connected leaves out all routes but those of scope link, which lead straight to their destination.
	Connected bool
	// LinkDown has a route reported that the kernel uses without carrier. Otherwise it counts as
	// withdrawn, with the routes of its table that it hides.
	LinkDown bool
	// allTypes includes routes that neither forward nor discard, such as throw, local and broadcast.
	allTypes bool

	// Wanted must always give the same answer for a route, with or without carrier.
	Wanted func(DetailedRoute) bool
	// IgnoresNextHop promises that Wanted looks at neither Gateway nor Link. Otherwise each route with
	// several next hops or a nexthop object takes memory, since it may come to be wanted.
	IgnoresNextHop bool
}

// withDefaults fills in the zero values, and lists each table once.
func (s RouteSelector) withDefaults() RouteSelector {
	s.Own = cmp.Or(s.Own, ProtocolOSPF)
	s.Preferred = cmp.Or(s.Preferred, MainTable)
	s.Tables = slices.Clone(s.Tables)
	slices.Sort(s.Tables)
	s.Tables = slices.Compact(s.Tables)
	return s
}

// WatchDetailedRoutes is WatchRoutes for any tables. The best of the wanted routes to a prefix is the
// one with the lowest metric in the preferred table or, if that has none, in the lowest-numbered table.
func WatchDetailedRoutes(ctx context.Context, selector RouteSelector, changed func([]DetailedRoute)) error {
	watcher, err := openRouteWatcher(selector)
	if err != nil {
		return err
	}
	return watcher.run(ctx, changed)
}

// routeWatcher has one goroutine that keeps the copy up to date, and one that reports its changes.
// So a slow reader of the reports causes no overflow.
type routeWatcher struct {
	notifications *netlinkSocket
	requests      *netlinkSocket
	pending       notifier  // the table may have changes to report
	nextDump      time.Time // the earliest

	mutex sync.Mutex
	table *foreignTable
}

func openRouteWatcher(selector RouteSelector) (*routeWatcher, error) {
	selector = selector.withDefaults()
	requests, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return nil, err
	}
	notifications, err := openNetlink(unix.NETLINK_ROUTE, foreignRouteFilter(selector), unix.RTNLGRP_LINK,
		unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		requests.close()
		return nil, err
	}
	table := newForeignTable(selector)
	table.needsResync = true
	return &routeWatcher{notifications: notifications, requests: requests, pending: newNotifier(), table: table}, nil
}

func (w *routeWatcher) close() {
	w.notifications.close()
	w.requests.close()
}

// run watches until ctx ends, and then closes the sockets.
func (w *routeWatcher) run(ctx context.Context, report func([]DetailedRoute)) error {
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error {
		w.reportChanges(ctx, report)
		w.close() // ends a read that is waiting
		return nil
	})
	tasks.Go(func() error {
		err := w.follow(ctx)
		select {
		case <-ctx.Done():
			return nil // the error is that of a closed socket
		default:
			return fmt.Errorf("watching other programs' routes: %w", err)
		}
	})
	return tasks.Wait()
}

// follow keeps the table up to date until there is an error.
func (w *routeWatcher) follow(ctx context.Context) error {
	for {
		var err error
		switch {
		case w.table.needsResync:
			sleepUntil(ctx, w.nextDump)
			err = w.resync()
		case len(w.table.suspects) > 0:
			err = w.checkSuspects()
		default:
			err = w.applyNext()
		}
		if err != nil && !errors.Is(err, errDumpInterrupted) {
			return err
		}
	}
}

// applyNext waits for a notification, and applies it.
func (w *routeWatcher) applyNext() error {
	datagram, err := w.notifications.receive(true)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.apply(datagram, err)
}

// apply takes in the result of a receive. The mutex must be held.
func (w *routeWatcher) apply(datagram []byte, err error) error {
	if errors.Is(err, unix.ENOBUFS) {
		w.table.needsResync = true
		return nil
	}
	for message := range netlinkMessages(datagram) {
		w.table.handleNotification(message)
	}
	if w.table.hasChanges() {
		w.pending.notify()
	}
	return err
}

// drain applies the notifications that are waiting. The mutex must be held.
func (w *routeWatcher) drain() error {
	for {
		datagram, err := w.notifications.receive(false)
		if errors.Is(err, unix.EAGAIN) {
			return nil
		}
		if err := w.apply(datagram, err); err != nil {
			return err
		}
	}
}

// catchUp applies the notifications of all that the kernel has begun to do. The mutex must be held.
func (w *routeWatcher) catchUp() error {
	if err := w.requests.awaitKernel(); err != nil {
		return err
	}
	return w.drain()
}

// checkSuspects asks for a dump, unless the kernel has announced the end of all suspect routes.
func (w *routeWatcher) checkSuspects() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	err := w.catchUp()
	if slices.ContainsFunc(w.table.suspects, (*foreignPath).isInUse) {
		w.table.needsResync = true
	}
	w.table.suspects = nil
	return err
}

// resync replaces the table with a dump, and the notifications that arrive meanwhile.
func (w *routeWatcher) resync() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()

	// A pause as long as the work limits that to half of the time.
	began := time.Now()
	defer func() { w.nextDump = time.Now().Add(max(settleTime, time.Since(began))) }()

	// The table ignores what is drained here. After an overflow, nothing new arrives until then.
	if err := w.drain(); err != nil {
		return err
	}
	if err := w.requests.awaitKernel(); err != nil {
		return err
	}
	fresh, err := dumpForeignTable(w.requests, w.table.selector)
	if err != nil {
		return err
	}
	fresh.succeed(w.table)
	w.table = fresh

	err = w.catchUp()
	fresh.endOverlap()
	w.pending.notify()
	return err
}

// reportChanges passes the table's changes to report until ctx ends. The first call follows the first
// dump, even if that is empty.
func (w *routeWatcher) reportChanges(ctx context.Context, report func([]DetailedRoute)) {
	for first := true; ; first = false {
		select {
		case <-w.pending:
		case <-ctx.Done():
			return
		}

		began := time.Now()
		w.mutex.Lock()
		changes := w.table.takeChanges()
		w.mutex.Unlock()
		if first || len(changes) > 0 {
			report(changes)
		}
		// The pause gathers a burst into few reports.
		sleepUntil(ctx, time.Now().Add(max(settleTime, time.Since(began))))
	}
}

func sleepUntil(ctx context.Context, end time.Time) {
	select {
	case <-time.After(time.Until(end)):
	case <-ctx.Done():
	}
}
