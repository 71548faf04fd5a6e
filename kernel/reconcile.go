package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// reconcile sends the kernel the difference between the desired state and what is known to be
// installed. It leaves the rest of a backlog for the next call when interrupted reports true.
func (f *FIB) reconcile(interrupted func() bool) {
	if f.state == fibHeld {
		// The resynchronisation that ends the hold compares every route.
		for _, t := range f.desired.tables {
			t.dirty = nil
		}
		f.desired.changes.defined = nil
		f.desired.releaseIDs()
		return
	}

	f.programChanges(interrupted)
	f.recordError(f.syncRules())
}

// programChanges is the part of reconcile that concerns routes and nexthop objects.
func (f *FIB) programChanges(interrupted func() bool) {
	// This cannot wait for a resynchronisation: replacing one of our routes could overwrite another owner's.
	f.vacateSlots(f.inbox.takeRoutes())

	f.desired.refreshNeighbors()
	requests := routeBatch{socket: f.socket, onResult: f.recordRouteResult}
	f.programUrgent(&requests)
	for _, t := range f.desired.tables {
		f.programBacklog(t, &requests, interrupted)
	}

	f.desired.releaseIDs()
	f.deleteUnusedObjects()
}

// neverInterrupted makes reconcile install the whole backlog.
func neverInterrupted() bool {
	return false
}

// programUrgent programs the dirty routes, and then gives nexthop groups their new next hops.
// In that order, a route that leaves a group never follows the group to the wrong next hops.
//
// If a group cannot be replaced, its routes need another target, and the steps are repeated. That
// ends, because each failure either gives up a group or finds another link to be down.
func (f *FIB) programUrgent(requests *routeBatch) {
	for {
		groupsToReplace := f.updateTargets()
		for _, t := range f.desired.tables {
			f.programRoutes(t, t.takeUrgent(), requests)
		}
		allReplaced := f.replaceGroups(groupsToReplace)
		if allReplaced {
			return
		}
	}
}

// programBacklog installs a table's backlog in steps. It takes at least one step, so that constant
// updates cannot starve the backlog.
func (f *FIB) programBacklog(t *table, requests *routeBatch, interrupted func() bool) {
	for len(t.backlog) > 0 {
		f.programRoutes(t, t.takeBacklog(), requests)
		if interrupted() {
			return
		}
	}
}

// programRoutes adds, replaces or deletes each of the given routes that is not installed as wanted.
// It reorders the slice.
func (f *FIB) programRoutes(t *table, routes []routeID, requests *routeBatch) {
	// The kernel updates its trie fastest in prefix order. Sorting also brings duplicates together.
	d := &f.desired
	slices.SortFunc(routes, func(a, b routeID) int {
		return cmp.Or(d.routes[a].prefix.compare(d.routes[b].prefix), cmp.Compare(a, b))
	})

	// Tunnels do not wait behind a large table.
	for step := range slices.Chunk(slices.Compact(routes), backlogStep) {
		err := f.programStep(t, step, requests)
		f.recordUnknownRoutes(err)
		f.deleteSuperseded()
		f.announceLosses()
		if err != nil {
			return
		}
		f.serveTunnels()
	}
}

// programStep returns an error only if the outcome of some requests is unknown.
func (f *FIB) programStep(t *table, routes []routeID, requests *routeBatch) error {
	for _, id := range routes {
		if err := f.programRoute(t, id, requests); err != nil {
			return err
		}
	}
	return requests.flush()
}

// programRoute adds the request that a route needs, if any, to a batch.
func (f *FIB) programRoute(t *table, id routeID, requests *routeBatch) error {
	d := &f.desired
	installed := t.installed[id]
	wanted := d.wanted(t, id)
	metric := f.wantedMetric(t, id)
	if wanted == noHops {
		metric = f.installedMetric(t, id)
	} else if metric != f.installedMetric(t, id) {
		installed = noHops // with that metric, the route is new to the kernel
	}
	if wanted == installed || wanted == linkDownHops || f.isPaused(t, id, wanted) {
		return nil
	}

	route := f.routeTo(t, id, wanted, metric)
	kind, flags := routeRequest(installed, wanted)
	return requests.add(kind, flags, &route, routeChange{table: t, route: id, hops: wanted, metric: metric})
}

// routeTo returns the message that makes a route point at some next hops or, given noHops, deletes it.
func (f *FIB) routeTo(t *table, id routeID, hops hopsID, metric Metric) routeMessage {
	route := f.routeKey(t, id, metric)
	switch hops {
	case noHops:
		// The key alone says which route to delete.
	case discardHops:
		route.kind = unix.RTN_BLACKHOLE
	default:
		route.kind = unix.RTN_UNICAST
		route.source = f.options.Source
		route.hops = f.desired.hops.list(hops)
		route.object = hops.object()
	}
	return route
}

// routeRequest returns the type and flags of the netlink request that changes a route.
func routeRequest(installed, wanted hopsID) (kind, flags uint16) {
	switch {
	case wanted == noHops:
		return unix.RTM_DELROUTE, 0
	case installed == noHops:
		// If the kernel has such a route all the same, it is another owner's and must stay.
		return unix.RTM_NEWROUTE, unix.NLM_F_CREATE | unix.NLM_F_EXCL
	}
	return unix.RTM_NEWROUTE, unix.NLM_F_CREATE | unix.NLM_F_REPLACE
}

// routeKey returns a message with only the fields that identify a route of ours.
func (f *FIB) routeKey(t *table, id routeID, metric Metric) routeMessage {
	return routeMessage{
		prefix:   f.desired.routes[id].prefix,
		table:    f.options.tableOf(t.class),
		protocol: f.options.protocol(),
		metric:   metric,
	}
}

// recordRouteResult handles the kernel's answer to one route request.
func (f *FIB) recordRouteResult(change routeChange, err error) {
	t, id := change.table, change.route

	// The route with the old metric goes once the prefix has one with the new metric. That may be
	// another owner's, to which ours gives way as it would have if it had been new.
	changesMetric := t.installed[id] != noHops && change.metric != f.installedMetric(t, id)
	if changesMetric && (err == nil || errors.Is(err, unix.EEXIST)) {
		f.supersede(t, id)
	}
	wasGone := change.hops == noHops && isNoSuchRoute(err)
	if wasGone {
		f.suspectLoss(t, id)
	}
	if err == nil || wasGone {
		f.recordInstalled(t, id, change.hops, change.metric)
		return
	}

	f.objects.recordRouteFailure(t.installed[id], change.hops, err)
	f.status.Failed++
	if f.state == fibNeedsResync {
		return // recordError would drop the error, so thousands of them need not be formatted
	}
	if errors.Is(err, unix.EEXIST) {
		err = fmt.Errorf("another program has a route with our metric %d", change.metric)
	}
	key := f.routeKey(t, id, change.metric)
	f.recordError(fmt.Errorf("route %v in table %d: %w", key.prefix.std(), key.table, err))
}

// isNoSuchRoute reports whether err says that a route to be deleted does not exist.
func isNoSuchRoute(err error) bool {
	return errors.Is(err, unix.ESRCH)
}
