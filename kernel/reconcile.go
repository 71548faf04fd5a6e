package kernel

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// resync reads our state from the kernel and repairs every difference.
func (f *FIB) resync() {
	f.inDoubt, f.current.Failed = false, 0
	f.current.Resyncs++
	d := &f.desired
	d.forgetInstalled()

	var leftovers []routeMessage
	err := f.socket.dumpRoutes(ProtocolOSPF, func(route *routeMessage) {
		if class, ours := f.options.classOf(route); ours {
			if t := d.table(class); t.installed[route.prefix] == noHops { // of twins, the kernel uses the first
				t.record(route.prefix, f.hopsOf(route))
			}
		} else if slices.ContainsFunc(f.former, func(o Options) bool { _, was := o.classOf(route); return was }) {
			leftovers = append(leftovers, *route)
		}
	})
	// A partial dump may hide routes, but those that it shows are real.
	f.fail(err)

	for _, t := range d.tables {
		for p := range t.installed {
			if d.wanted(t, p) == noHops {
				t.dirty = append(t.dirty, p)
			}
		}
		for p, member := range d.routes {
			if hops := t.groups[member.group]; hops != noHops && hops != t.installed[p] {
				t.dirty = append(t.dirty, p)
			}
		}
	}
	f.fail(f.readRules())
	f.reconcile()
	f.fail(f.syncMarks())
	f.fail(f.remove(leftovers))
	if !f.inDoubt {
		f.former = nil
	}
}

func (f *FIB) hopsOf(route *routeMessage) hopsID {
	switch {
	case route.kind == unix.RTN_BLACKHOLE:
		return discardHops
	case route.kind != unix.RTN_UNICAST || route.source != f.options.Source || len(route.hops) == 0:
		return alteredHops
	}
	return f.desired.hops.intern(route.hops)
}

// reconcile programs the routes that are marked dirty, then the rules.
func (f *FIB) reconcile() {
	requests := batch{socket: f.socket, done: f.changed}
	f.current.Routes = 0
	for _, t := range f.desired.tables {
		f.fail(f.program(t, &requests))
		f.current.Routes += len(t.installed)
	}
	f.fail(f.syncRules())
}

func (f *FIB) program(t *table, requests *batch) error {
	dirty := t.dirty
	t.dirty = nil
	slices.SortFunc(dirty, prefix.compare)
	for _, p := range slices.Compact(dirty) {
		have, want := t.installed[p], f.desired.wanted(t, p)
		route := routeMessage{prefix: p, table: f.options.tableOf(t.class), protocol: ProtocolOSPF, metric: f.options.Metric}
		kind, flags := uint16(unix.RTM_NEWROUTE), uint16(unix.NLM_F_CREATE|unix.NLM_F_REPLACE)
		if have == noHops { // if a route is there all the same, it is somebody else's
			flags = unix.NLM_F_CREATE | unix.NLM_F_EXCL
		}
		switch want {
		case have:
			continue
		case noHops:
			kind, flags = unix.RTM_DELROUTE, 0
		case discardHops:
			route.kind = unix.RTN_BLACKHOLE
		default:
			route.kind, route.source, route.hops = unix.RTN_UNICAST, f.options.Source, f.desired.hops.list(want)
		}
		if err := requests.add(kind, flags, &route, change{table: t, prefix: p, hops: want}); err != nil {
			return err
		}
	}
	return requests.flush()
}

// changed takes the kernel's answer to one change.
func (f *FIB) changed(c change, err error) {
	if err == nil || c.hops == noHops && errors.Is(err, unix.ESRCH) {
		c.table.record(c.prefix, c.hops)
		return
	}
	if f.current.Failed++; f.inDoubt {
		return
	}
	if errors.Is(err, unix.EEXIST) {
		err = fmt.Errorf("another program has a route with our metric %d", f.options.Metric)
	}
	f.fail(fmt.Errorf("route %v in table %d: %w", c.prefix.std(), f.options.tableOf(c.table.class), err))
}

// remove deletes routes of ours that lie outside the tables we keep.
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
