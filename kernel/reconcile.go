package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// resync reads our state from the kernel and repairs every difference.
func (f *FIB) resync() {
	if f.holding {
		return
	}
	f.inDoubt, f.current.Failed = false, 0
	f.current.Resyncs++
	d := &f.desired
	d.forgetInstalled()

	f.readLinks()
	f.fail(f.objects.read(f.socket, &d.hops))
	leftovers := f.readRoutes()
	f.adoptObjects()
	for _, t := range d.tables {
		t.backlog = nil
		for id := range routeID(len(d.routes)) {
			if t.installed[id] != d.wanted(t, id) {
				t.dirty = append(t.dirty, id)
			}
		}
	}
	f.fail(f.readRules())
	f.reconcile(never)
	f.reconcileMarks()
	f.fail(f.remove(leftovers))
	if !f.inDoubt {
		f.previousOptions = nil
	}
}

// readRoutes learns which routes of ours are installed, and returns those that
// former options left.
//
// Replacing a route hits the first with its prefix and metric, whoever owns it.
// So where ours is not the only one, it is deleted, to be added again if the
// place is then free.
func (f *FIB) readRoutes() (leftovers []routeMessage) {
	protocol := ProtocolOSPF
	if f.rivals {
		protocol = 0
	}
	type place struct {
		table  *table
		prefix prefix
	}
	d, crowded := &f.desired, make(map[place]int) // with how many routes of ours beyond the first
	f.rivals = false
	// A partial dump may hide routes, but those that it shows are real.
	f.loseTrack(f.socket.dumpRoutes(protocol, func(route *routeMessage) {
		class, inPlace := f.options.classOf(route)
		ours := route.protocol == ProtocolOSPF
		if !inPlace {
			if ours && slices.ContainsFunc(f.previousOptions, func(o Options) bool { _, was := o.classOf(route); return was }) {
				leftovers = append(leftovers, *route)
			}
			return
		}
		if at := (place{d.table(class), route.prefix}); !ours {
			crowded[at] += 0
			f.rivals = true
		} else if id := d.found(route.prefix); at.table.installed[id] != noHops {
			crowded[at]++
		} else {
			d.record(at.table, id, f.hopsOf(route))
		}
	}))
	var evicted []routeMessage
	for at, extras := range crowded {
		if id, known := d.ids[at.prefix]; known && at.table.installed[id] != noHops {
			evicted = append(evicted, slices.Repeat([]routeMessage{f.routeAt(at.table, id)}, 1+extras)...)
			d.record(at.table, id, noHops)
		}
	}
	f.fail(f.remove(evicted))
	return leftovers
}

// routeAt returns what names a route of ours.
func (f *FIB) routeAt(t *table, id routeID) routeMessage {
	return routeMessage{prefix: f.desired.routes[id].prefix, table: f.options.tableOf(t.class), protocol: ProtocolOSPF, metric: f.options.Metric}
}

func (f *FIB) hopsOf(route *routeMessage) hopsID {
	switch {
	case route.kind == unix.RTN_BLACKHOLE:
		return discardHops
	case route.kind != unix.RTN_UNICAST || route.source != f.options.Source:
		return alteredHops
	case route.object.inOurRange():
		return hopsID(route.object)
	case route.object != 0 || len(route.hops) == 0:
		return alteredHops
	}
	return f.desired.hops.intern(route.hops...)
}

// reconcile programs the routes that are marked dirty, then the nexthop groups,
// which those that go elsewhere have left by then, and then the rules.
// A backlog of new routes comes last, and gives way when it is interrupted.
func (f *FIB) reconcile(interrupted func() bool) {
	if f.holding {
		for _, t := range f.desired.tables {
			t.dirty = nil // the release looks at everything
		}
		f.desired.freeIDs()
		return
	}
	requests := batch{socket: f.socket, done: f.changed}
	for done := false; !done; {
		redirected := f.aim()
		done = true
		for _, t := range f.desired.tables {
			f.program(t, t.takeUrgent(), &requests)
		}
		for _, id := range redirected {
			if !f.redirect(id) {
				done = false
				break
			}
		}
	}
	f.current.Routes = 0
	for _, t := range f.desired.tables {
		for len(t.backlog) > 0 {
			f.program(t, t.takeBacklog(), &requests)
			if interrupted() {
				break
			}
		}
		f.current.Routes += t.count()
	}
	f.desired.freeIDs()
	f.sweepObjects()
	f.rulesErr = f.syncRules()
	f.fail(f.rulesErr)
}

func (f *FIB) reconcileMarks() {
	if !f.holding {
		f.marksErr = f.options.syncMarks(classMarkTable())
		f.fail(f.marksErr)
	}
}

func never() bool { return false }

// program brings some routes in line, each once. Their order is the one that suits the kernel's trie.
func (f *FIB) program(t *table, routes []routeID, requests *batch) {
	d := &f.desired
	slices.SortFunc(routes, func(a, b routeID) int {
		return cmp.Or(d.routes[a].prefix.compare(d.routes[b].prefix), cmp.Compare(a, b))
	})
	for _, id := range slices.Compact(routes) {
		have, want, route := t.installed[id], d.wanted(t, id), f.routeAt(t, id)
		kind, flags := uint16(unix.RTM_NEWROUTE), uint16(unix.NLM_F_CREATE|unix.NLM_F_REPLACE)
		if have == noHops { // if a route is there all the same, it is somebody else's
			flags = unix.NLM_F_CREATE | unix.NLM_F_EXCL
		}
		switch want {
		case have, strandedHops:
			continue
		case noHops:
			kind, flags = unix.RTM_DELROUTE, 0
		case discardHops:
			route.kind = unix.RTN_BLACKHOLE
		default:
			route.kind, route.source, route.hops, route.object = unix.RTN_UNICAST, f.options.Source, d.hops.list(want), want.object()
		}
		if err := requests.add(kind, flags, &route, change{table: t, route: id, hops: want}); err != nil {
			f.loseTrack(err)
			return
		}
	}
	f.loseTrack(requests.flush())
}

// loseTrack is fail for an error after which we do not know all our routes.
func (f *FIB) loseTrack(err error) {
	f.objects.unsure = f.objects.unsure || err != nil
	f.fail(err)
}

// changed takes the kernel's answer to one change.
func (f *FIB) changed(c change, err error) {
	if err == nil || c.hops == noHops && errors.Is(err, unix.ESRCH) {
		f.desired.record(c.table, c.route, c.hops)
		return
	}
	f.objects.noteFailure(c.table.installed[c.route], c.hops, err)
	if f.current.Failed++; f.inDoubt {
		return
	}
	if errors.Is(err, unix.EEXIST) {
		err = fmt.Errorf("another program has a route with our metric %d", f.options.Metric)
	}
	f.fail(fmt.Errorf("route %v in table %d: %w", f.desired.routes[c.route].prefix.std(), f.options.tableOf(c.table.class), err))
}

// remove deletes routes of ours without keeping account.
func (f *FIB) remove(routes []routeMessage) error {
	requests := batch{socket: f.socket, done: func(_ change, err error) {
		if !errors.Is(err, unix.ESRCH) {
			f.fail(err)
		}
	}}
	for _, route := range routes {
		match := routeMessage{prefix: route.prefix, table: route.table, protocol: route.protocol, metric: route.metric}
		if err := requests.add(unix.RTM_DELROUTE, 0, &match, change{}); err != nil {
			return err
		}
	}
	return requests.flush()
}
