package kernel

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// ForeignRoute is a route of the main table that somebody else made.
type ForeignRoute struct {
	Prefix    netip.Prefix
	Protocol  Protocol
	Gateway   netip.Addr // the first, if it has any
	Withdrawn bool       // no wanted route to Prefix is left
}

type foreignEntry struct {
	metric   Metric
	protocol Protocol
	gateway  [4]byte
}

// foreignTable mirrors the wanted routes, and no others.
type foreignTable struct {
	wanted func(netip.Prefix, Protocol) bool

	mutex   sync.Mutex
	routes  map[prefix][]foreignEntry // lowest metric first
	touched map[prefix]struct{}
	doubt   bool
}

// WatchRoutes reports the best wanted route to each prefix and then each
// change, in batches, until ctx ends. The first call comes even if it is empty.
func WatchRoutes(ctx context.Context, wanted func(netip.Prefix, Protocol) bool, changed func([]ForeignRoute)) error {
	dumper, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer dumper.close()
	notifications, err := openNetlink(unix.NETLINK_ROUTE, notOursFilter(),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_NEXTHOP)
	if err != nil {
		return err
	}
	table, bell := &foreignTable{wanted: wanted, touched: make(map[prefix]struct{}), doubt: true}, newNotifier()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return notifications.listen(ctx, func(message netlinkMessage) {
			if table.notice(message) {
				bell.notify()
			}
		})
	})
	group.Go(func() error {
		for first := true; ctx.Err() == nil; {
			began := time.Now()
			switch changes, err := table.takeChanges(dumper); {
			case errors.Is(err, errDumpInterrupted):
				bell.notify()
			case err != nil:
				return err
			case first || len(changes) > 0:
				changed(changes)
				first = false
			}
			pause := max(settleTime, time.Since(began))
			select {
			case <-bell:
				// The kernel tells of a link's fall before it removes the routes.
				time.Sleep(pause)
			case <-ctx.Done():
			}
		}
		return nil
	})
	return group.Wait()
}

// notOursFilter drops notifications of routes of protocol ospf.
func notOursFilter() []bpf.Instruction {
	const kindAt, protocolAt = 4, unix.SizeofNlMsghdr + 5
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: kindAt, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: asLoaded16(unix.RTM_DELROUTE), SkipFalse: 2},
		bpf.LoadAbsolute{Off: protocolAt, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(ProtocolOSPF), SkipTrue: 1},
		filterAccept,
		filterReject,
	}
}

// notice reports whether a notification calls for takeChanges.
func (t *foreignTable) notice(message netlinkMessage) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	var route routeMessage
	switch {
	case message.kind == unix.RTM_NEWNEXTHOP || message.kind == unix.RTM_NEWNEXTHOPBUCKET || message.concernsOurObject():
		return false
	case message.kind != unix.RTM_NEWROUTE && message.kind != unix.RTM_DELROUTE:
		t.doubt = true
	case !t.doubt && route.parse(message.payload) && route.table == MainTable:
		if !t.update(t.routes, &route, message) {
			return false
		}
		t.touched[route.prefix] = struct{}{}
	}
	return true
}

// update applies a route message, and reports whether it mattered.
func (t *foreignTable) update(routes map[prefix][]foreignEntry, route *routeMessage, message netlinkMessage) bool {
	entry := foreignEntry{metric: route.metric, protocol: route.protocol}
	if len(route.hops) > 0 && route.hops[0].Gateway.IsValid() {
		entry.gateway = route.hops[0].Gateway.As4()
	}
	entries, had := routes[route.prefix]
	entries = slices.DeleteFunc(entries, func(old foreignEntry) bool {
		return old == entry || old.metric == entry.metric && message.flags&unix.NLM_F_REPLACE != 0
	})
	forwardsOrDrops := slices.Contains([]uint8{unix.RTN_UNICAST, unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT}, route.kind)
	if message.kind == unix.RTM_NEWROUTE && forwardsOrDrops && !route.dead && route.protocol != ProtocolOSPF &&
		t.wanted(route.prefix.std(), route.protocol) {
		entries = append(entries, entry)
		slices.SortStableFunc(entries, func(a, b foreignEntry) int { return cmp.Compare(a.metric, b.metric) })
	}
	if len(entries) == 0 {
		delete(routes, route.prefix)
		return had
	}
	routes[route.prefix] = entries
	return true
}

// takeChanges reads the table afresh if in doubt. Notifications wait meanwhile,
// and applying one that the dump has already shown does no harm.
func (t *foreignTable) takeChanges(dumper *netlinkSocket) ([]ForeignRoute, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.doubt {
		fresh := make(map[prefix][]foreignEntry)
		if err := dumper.dumpRoutes(0, func(route *routeMessage) {
			if route.table == MainTable {
				t.update(fresh, route, netlinkMessage{kind: unix.RTM_NEWROUTE})
			}
		}); err != nil {
			return nil, err
		}
		for _, routes := range []map[prefix][]foreignEntry{t.routes, fresh} {
			for p := range routes {
				if !slices.Equal(t.routes[p], fresh[p]) {
					t.touched[p] = struct{}{}
				}
			}
		}
		t.routes, t.doubt = fresh, false
	}
	changes := make([]ForeignRoute, 0, len(t.touched))
	for p := range t.touched {
		route := ForeignRoute{Prefix: p.std(), Withdrawn: len(t.routes[p]) == 0}
		if !route.Withdrawn {
			best := t.routes[p][0]
			if route.Protocol = best.protocol; best.gateway != [4]byte{} {
				route.Gateway = netip.AddrFrom4(best.gateway)
			}
		}
		changes = append(changes, route)
	}
	t.touched = make(map[prefix]struct{})
	return changes, nil
}
