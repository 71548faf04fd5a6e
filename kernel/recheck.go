package kernel

// This file brings the record of installed routes up to date from kernelNews, without reading routes.
//
// News can be older than our own last change to a route, so it never proves that the route is gone.
// The FIB therefore uses requests that are right in either case. It deletes the route before it
// records it as missing. Or it replaces the route, which the kernel ignores if nothing differs.

// recheck repairs what the news can have changed, and tries again what the kernel has refused.
func (f *FIB) recheck(news *kernelNews) {
	f.refreshDownLinks()
	f.recordError(f.objects.read(f.socket, f.options.VRF.Slot, &f.desired.hops))
	f.vacateSlots(news.routes)
	f.forgetRoutesOfLostGroups()
	flushed := f.markFlushedRoutes(news)
	f.announceLosses()
	f.markDifferences()
	f.rereadRules()

	f.programChanges(neverInterrupted)
	f.forgetUnrestored(flushed)
}

// vacateSlots deletes our routes from the slots in which others have added or deleted one, and marks
// them as dirty. Each is then added again if its slot is empty; see withdrawFromConflicts.
func (f *FIB) vacateSlots(news routeNews) {
	var routes []routeMessage
	for identity, additions := range news {
		route := identity.message()
		class, inOurSlot := f.options.classOf(&route)
		if !inOurSlot {
			continue
		}
		// Each addition may have left a second route of our protocol. Even another owner's can, if a
		// replacement that we had on its way has hit that and not our own.
		route.protocol = f.options.protocol()
		for range additions {
			routes = append(routes, route)
		}

		id, known := f.desired.ids[route.prefix]
		if !known {
			continue
		}
		t := f.desired.table(class)
		if t.installed[id] != noHops && f.installedMetric(t, id) == route.metric {
			routes = append(routes, f.routeKey(t, id, route.metric))
			f.desired.setInstalled(t, id, noHops)
		}
		t.dirty = append(t.dirty, id)
	}
	f.recordUnknownRoutes(f.deleteRoutes(routes))
}

// forgetRoutesOfLostGroups is called after the nexthop objects have been read. The kernel deletes a
// group's routes with it.
func (f *FIB) forgetRoutesOfLostGroups() {
	for _, t := range f.desired.tables {
		for id, hops := range t.installed {
			if object := hops.object(); object != 0 && f.objects.groups[object] == nil {
				f.desired.setInstalled(t, routeID(id), noHops)
			}
		}
	}
}

// tableRoute is a route in one of our tables.
type tableRoute struct {
	table *table
	id    routeID
}

// markFlushedRoutes has the routes replaced that the kernel may have deleted without a notification.
// It returns those that are of no use unless that succeeds. The others have a next hop left.
func (f *FIB) markFlushedRoutes(news *kernelNews) []tableRoute {
	sourceLost := news.lostAddresses[f.options.Source]
	if !sourceLost && len(news.flushedLinks) == 0 {
		return nil
	}

	var useless []tableRoute
	for _, t := range f.desired.tables {
		for index, installed := range t.installed {
			if installed == noHops || installed == discardHops {
				continue
			}
			// A route on a nexthop group has no list. It lasts as long as the group.
			hops := f.desired.hops.list(installed)
			flushedHops := news.countFlushed(hops)
			if flushedHops == 0 && !sourceLost {
				continue
			}
			id := routeID(index)
			if flushedHops == len(hops) {
				f.suspectLoss(t, id)
			}
			f.recordInstalled(t, id, mismatchedHops, f.installedMetric(t, id))
			if sourceLost || flushedHops == len(hops) {
				useless = append(useless, tableRoute{table: t, id: id})
			}
		}
	}
	return useless
}

// countFlushed returns how many of some next hops are on links whose routes may have been deleted.
func (n *kernelNews) countFlushed(hops []NextHop) int {
	count := 0
	for _, hop := range hops {
		if n.flushedLinks[hop.Link] {
			count++
		}
	}
	return count
}

// forgetUnrestored deletes those of the flushed routes that could not be replaced, so that they no
// longer count as installed.
func (f *FIB) forgetUnrestored(flushed []tableRoute) {
	var routes []routeMessage
	for _, route := range flushed {
		t, id := route.table, route.id
		if t.installed[id] == mismatchedHops {
			routes = append(routes, f.routeKey(t, id, f.installedMetric(t, id)))
			f.desired.setInstalled(t, id, noHops)
		}
	}
	f.recordUnknownRoutes(f.deleteRoutes(routes))
}
