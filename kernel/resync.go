package kernel

import "golang.org/x/sys/unix"

// resync repairs the differences between the kernel and the desired state. It reads no more of the
// kernel than the news and the errors since the last call make necessary.
func (f *FIB) resync() {
	news := f.inbox.take()
	if f.state == fibHeld {
		return // the end of the hold reads everything
	}
	hasFailed := f.state == fibNeedsResync
	f.state = fibActive
	f.status.Failed = 0
	f.status.Resyncs++
	f.endPauseIfDue()

	switch {
	case news.incomplete || f.routesUnknown:
		f.resyncRoutes()
	case news.links || hasFailed:
		f.recheck(&news)
	default:
		if news.rules {
			f.rereadRules()
		}
		f.vacateSlots(news.routes)
		f.programChanges(f.eventsPending)
	}

	rulesErr := f.syncRules()
	f.recordError(rulesErr)
	f.syncMeters()
	if rulesErr == nil && !f.routesUnknown && !f.rulesUnknown {
		f.previousSwept = true
	}
}

// resyncAll is a resynchronisation that reads everything.
func (f *FIB) resyncAll() {
	f.routesUnknown = true
	f.resync()
}

// resyncRoutes reads all our state from the kernel, and repairs the routes and nexthop objects.
func (f *FIB) resyncRoutes() {
	f.routesUnknown = false

	// Read.
	f.desired.forgetInstalled()
	f.losses.paused = nil // their hopsIDs are no longer valid
	f.refreshDownLinks()
	f.recordError(f.objects.read(f.socket, f.options.VRF.Slot, &f.desired.hops))
	staleRoutes := f.readRoutes()
	f.desired.hops.needed = len(f.desired.hops.lists)
	f.markDifferences()
	f.rereadRules()

	// Repair. The stale routes go last, when their replacements carry the traffic.
	f.programChanges(neverInterrupted)
	f.deleteReplaced(staleRoutes)
}

// markDifferences marks as dirty every route that is not installed as it is wanted. It must follow
// each reading of the nexthop objects.
func (f *FIB) markDifferences() {
	f.adoptNexthopGroups()
	f.desired.markDifferences()
	f.markWrongMetrics()
}

func (f *FIB) rereadRules() {
	err := f.readRules()
	f.rulesUnknown = err != nil
	f.recordError(err)
}

// routeSlot is a prefix in one of our tables, at one of our metrics.
type routeSlot struct {
	table  *table
	prefix prefix
	metric Metric
}

// conflicts are the slots that hold another owner's route, or several of ours. The value is the
// number of our routes there beyond the first.
type conflicts map[routeSlot]int

// readRoutes learns which routes of ours are installed. It returns the stale ones: those that
// previous options have left in other tables, at another metric or with another protocol, and all but
// one of a prefix that is installed with several of our metrics.
func (f *FIB) readRoutes() []routeMessage {
	f.routeDumps.Add(1)

	// Other owners' routes matter only where we may replace one of ours.
	protocol := anyProtocol
	if len(f.desired.ids) == 0 && !f.mayHaveFormerProtocol() {
		protocol = f.options.protocol()
	}

	var staleRoutes []routeMessage
	found := make(conflicts)
	err := f.socket.dumpRoutes(protocol, func(route *routeMessage) {
		class, inOurSlot := f.options.classOf(route)
		if inOurSlot {
			f.learnRoute(f.desired.table(class), route, found)
		}
		isCurrent := inOurSlot && route.protocol == f.options.protocol()
		if !isCurrent && f.leftByPreviousOptions(route) {
			staleRoutes = append(staleRoutes, *route)
		}
	})
	// A dump that failed may have missed routes, but those that it showed are real.
	f.recordUnknownRoutes(err)

	staleRoutes = append(staleRoutes, f.superseded...)
	f.superseded = nil

	f.withdrawFromConflicts(found)
	return staleRoutes
}

// learnRoute records a route that has a metric of ours and is in table t: as installed, as
// superseded or as a conflict.
func (f *FIB) learnRoute(t *table, route *routeMessage, found conflicts) {
	slot := routeSlot{table: t, prefix: route.prefix, metric: route.metric}
	if route.protocol != f.options.protocol() && !f.leftByPreviousOptions(route) {
		if _, listed := found[slot]; !listed {
			found[slot] = 0
		}
		return
	}

	id := f.desired.idOfInstalled(route.prefix)
	switch {
	case t.installed[id] == noHops:
		f.recordInstalled(t, id, f.installedHops(route), route.metric)
	case route.metric == f.installedMetric(t, id):
		found[slot]++
	case route.metric == f.wantedMetric(t, id):
		f.supersede(t, id)
		f.recordInstalled(t, id, f.installedHops(route), route.metric)
	default:
		f.superseded = append(f.superseded, f.routeKey(t, id, route.metric))
	}
}

// installedHops returns where a route of ours that was read from the kernel leads.
func (f *FIB) installedHops(route *routeMessage) hopsID {
	switch {
	case route.protocol != f.options.protocol():
		return mismatchedHops
	case route.kind == unix.RTN_BLACKHOLE:
		return discardHops
	case route.kind != unix.RTN_UNICAST || route.source != f.options.Source:
		return mismatchedHops
	case f.options.VRF.Slot.hasObjectID(route.object):
		return hopsID(route.object)
	case route.object != 0 || len(route.hops) == 0:
		return mismatchedHops
	}
	return f.desired.hops.intern(route.hops...)
}

// leftByPreviousOptions reports whether a route would be ours under any of the previous options.
func (f *FIB) leftByPreviousOptions(route *routeMessage) bool {
	for i := range f.previousOptions {
		previous := &f.previousOptions[i]
		if _, inOurSlot := previous.classOf(route); inOurSlot && route.protocol == previous.protocol() {
			return true
		}
	}
	return false
}

// withdrawFromConflicts deletes all our routes from the slots that have a conflict.
//
// NLM_F_REPLACE overwrites the first route with the same prefix and metric, whoever owns it. So our
// route must be alone in its slot. Once deleted it is added again with NLM_F_EXCL, which succeeds
// only if the slot is empty.
func (f *FIB) withdrawFromConflicts(found conflicts) {
	var routes []routeMessage
	for slot, duplicates := range found {
		id, known := f.desired.ids[slot.prefix]
		if !known {
			continue // only the other owner's route is there
		}
		key := f.routeKey(slot.table, id, slot.metric)
		for range duplicates {
			routes = append(routes, key)
		}
		// Otherwise our first route in the slot, if there is one, is superseded and goes anyway.
		if slot.table.installed[id] != noHops && f.installedMetric(slot.table, id) == slot.metric {
			routes = append(routes, key)
			f.desired.setInstalled(slot.table, id, noHops)
		}
	}
	f.recordUnknownRoutes(f.deleteRoutes(routes))
}

// deleteRoutes deletes routes of ours, and leaves the record of installed routes as it is. It
// records the kernel's refusals, and returns an error only if the outcome is unknown.
func (f *FIB) deleteRoutes(routes []routeMessage) error {
	requests := routeBatch{
		socket: f.socket,
		onResult: func(_ routeChange, err error) {
			if !isNoSuchRoute(err) {
				f.recordUnknownRoutes(err)
			}
		},
	}
	for _, route := range routes {
		key := routeMessage{prefix: route.prefix, table: route.table, protocol: route.protocol, metric: route.metric}
		if err := requests.add(unix.RTM_DELROUTE, 0, &key, routeChange{}); err != nil {
			return err
		}
	}
	return requests.flush()
}
