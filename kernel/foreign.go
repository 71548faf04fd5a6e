package kernel

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// foreignRoutes has the routes to each prefix, the best first.
type foreignRoutes map[prefix][]foreignEntry

// foreignTable is a copy of the wanted routes. One goroutine applies
// notifications to it, and another takes the changes.
type foreignTable struct {
	selector RouteSelector

	mutex   sync.Mutex
	routes  foreignRoutes
	objects foreignObjects
	changed map[prefix]struct{} // since the last takeChanges
	// needsResync says that routes may have changed without a notification, so the table must be
	// read from the kernel.
	needsResync bool
}

// WatchRoutes reports other owners' routes, for redistribution, until ctx ends. It first calls
// changed with the best wanted route to each prefix, even if there is none at all. After that it
// calls it with each batch of changes.
func WatchRoutes(ctx context.Context, wanted func(netip.Prefix, Protocol) bool, changed func([]ForeignRoute)) error {
	selector := RouteSelector{
		Tables: []Table{MainTable},
		Wanted: func(route DetailedRoute) bool { return wanted(route.Prefix, route.Protocol) },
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
	Wanted    func(DetailedRoute) bool
}

func (s RouteSelector) selects(route DetailedRoute) bool {
	inTable := s.Tables == nil || slices.Contains(s.Tables, route.Table)
	return inTable && route.Protocol != s.Own && s.Wanted(route)
}

// WatchDetailedRoutes is WatchRoutes for any tables. The best of the wanted routes to a prefix is the
// one with the lowest metric in the preferred table or, if that has none, in the lowest-numbered table.
func WatchDetailedRoutes(ctx context.Context, selector RouteSelector, changed func([]DetailedRoute)) error {
	selector.Own = cmp.Or(selector.Own, ProtocolOSPF)
	selector.Preferred = cmp.Or(selector.Preferred, MainTable)
	if selector.Tables != nil {
		selector.Tables = slices.Clone(selector.Tables)
		slices.Sort(selector.Tables)
		selector.Tables = slices.Compact(selector.Tables)
	}
	dumps, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer dumps.close()
	notifications, err := openNetlink(unix.NETLINK_ROUTE, foreignRouteFilter(selector.Own, selector.Tables),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		return err
	}

	table := &foreignTable{selector: selector, changed: make(map[prefix]struct{}), needsResync: true}
	pending := newNotifier()
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error {
		return notifications.listen(ctx, func(message netlinkMessage) {
			mayHaveChanged := table.handleNotification(message)
			if mayHaveChanged {
				pending.notify()
			}
		})
	})
	tasks.Go(func() error { return table.reportChanges(ctx, dumps, pending, changed) })
	return tasks.Wait()
}

// reportChanges passes the table's changes to report, at once and then after each wake-up from
// pending, until ctx ends.
func (t *foreignTable) reportChanges(
	ctx context.Context, dumps *netlinkSocket, pending notifier, report func([]DetailedRoute),
) error {
	reported := false
	for ctx.Err() == nil {
		began := time.Now()
		changes, err := t.takeChanges(dumps)
		switch {
		case errors.Is(err, errDumpInterrupted):
			pending.notify() // try again
		case err != nil:
			return err
		case !reported || len(changes) > 0:
			report(changes)
			reported = true
		}

		// The kernel announces that a link is down before it has deleted the link's routes, so
		// there is a pause. A pause as long as the work also limits that to half of the time.
		pause := max(settleTime, time.Since(began))
		select {
		case <-pending:
			time.Sleep(pause)
		case <-ctx.Done():
		}
	}
	return nil
}

// handleNotification applies a notification, and reports whether takeChanges should be called.
func (t *foreignTable) handleNotification(message netlinkMessage) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	switch message.kind {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		return t.handleRouteNotification(message)
	case unix.RTM_NEWNEXTHOP:
		return t.handleObjectNotification(message)
	case unix.RTM_NEWNEXTHOPBUCKET:
		return false
	}
	if message.concernsOurObject() {
		return false
	}

	// A link or an address has changed, a nexthop object was deleted, or notifications were lost.
	// In each case routes may be gone without a notification of their own.
	t.needsResync = true
	return true
}

// handleRouteNotification is handleNotification for a route. The mutex must be held.
func (t *foreignTable) handleRouteNotification(message netlinkMessage) bool {
	if t.needsResync {
		return true // the dump will show the route
	}
	var route routeMessage
	if !route.parse(message.payload) {
		return false
	}
	relevant := t.applyRoute(t.routes, &route, message.kind, message.flags)
	if relevant {
		t.changed[route.prefix] = struct{}{}
	}
	return relevant
}

// handleObjectNotification is handleNotification for a new or replaced nexthop object. The mutex must be held.
func (t *foreignTable) handleObjectNotification(message netlinkMessage) bool {
	var object objectMessage
	if !object.parse(message.payload) {
		return false
	}
	if movesRoutes := t.objects.update(&object); movesRoutes {
		t.needsResync = true
	}
	return t.needsResync
}

// applyRoute applies an RTM_NEWROUTE or RTM_DELROUTE with its netlink flags to routes. It reports
// whether the prefix had or has a wanted route.
func (t *foreignTable) applyRoute(routes foreignRoutes, route *routeMessage, kind, flags uint16) bool {
	t.objects.complete(route)
	entry := foreignEntryOf(route)

	// The kernel sends no RTM_DELROUTE for a route that another of the same table and metric replaces.
	replaces := flags&unix.NLM_F_REPLACE != 0
	entries, hadRoutes := routes[route.prefix]
	entries = slices.DeleteFunc(entries, func(old foreignEntry) bool {
		return old == entry || (replaces && t.selector.compare(old, entry) == 0)
	})
	if kind == unix.RTM_NEWROUTE && t.accepts(route, entry) {
		entries = append(entries, entry)
		slices.SortStableFunc(entries, t.selector.compare)
	}

	if len(entries) == 0 {
		delete(routes, route.prefix)
		return hadRoutes
	}
	routes[route.prefix] = entries
	return true
}

// accepts reports whether a route belongs in the table: it is another owner's, it forwards or
// discards packets, and the caller wants it.
func (t *foreignTable) accepts(route *routeMessage, entry foreignEntry) bool {
	if route.dead {
		return false
	}
	switch entry.kind {
	case RouteUnicast, RouteBlackhole, RouteUnreachable, RouteProhibit:
		return t.selector.selects(entry.routeTo(route.prefix))
	}
	return false
}

// takeChanges returns the best route to each prefix that has changed since the last call.
func (t *foreignTable) takeChanges(dumps *netlinkSocket) ([]DetailedRoute, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.needsResync {
		if err := t.resync(dumps); err != nil {
			return nil, err
		}
	}

	changes := make([]DetailedRoute, 0, len(t.changed))
	for p := range t.changed {
		changes = append(changes, t.routes.best(p))
	}
	t.changed = make(map[prefix]struct{})
	return changes, nil
}

// resync reads the table from the kernel, and records the prefixes that differ as changed.
//
// The mutex must be held, so notifications wait meanwhile. Applying one that the dump has already
// shown does no harm.
func (t *foreignTable) resync(dumps *netlinkSocket) error {
	t.objects = foreignObjects{}
	err := dumps.dumpAllObjects(func(object *objectMessage) { t.objects.update(object) })
	if err != nil {
		return err
	}

	current := make(foreignRoutes)
	err = dumps.dumpTables(t.selector.Tables, func(route *routeMessage, _ []byte) {
		t.applyRoute(current, route, unix.RTM_NEWROUTE, 0)
	})
	if err != nil {
		return err
	}

	for p, entries := range current {
		if !slices.Equal(t.routes[p], entries) {
			t.changed[p] = struct{}{}
		}
	}
	for p := range t.routes {
		if _, exists := current[p]; !exists {
			t.changed[p] = struct{}{}
		}
	}
	t.routes = current
	t.needsResync = false
	return nil
}

// best returns the best route to a prefix, or a withdrawal if there is none.
func (r foreignRoutes) best(p prefix) DetailedRoute {
	entries := r[p]
	if len(entries) == 0 {
		return DetailedRoute{ForeignRoute: ForeignRoute{Prefix: p.std(), Withdrawn: true}}
	}
	return entries[0].routeTo(p)
}
