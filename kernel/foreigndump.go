package kernel

import (
	"errors"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// dumpOverlap judges the notifications that arrived during a dump, which may or may not have shown
// their outcome. Applying them in order leads to the kernel's state either way, as long as a prefix has
// one route of each rank. Where it may have had more, another dump is needed.
type dumpOverlap struct {
	// seams are the addresses at which the dump paused. The kernel goes on by counting the routes of
	// that address, so it skips one if another was deleted meanwhile.
	seams map[[4]byte]bool
	// replaced are the prefixes of which a held route was taken for the one that was replaced.
	replaced map[prefix]bool
	// silentLoss says that routes may have gone without a notification.
	silentLoss bool
}

// isAmbiguous reports whether a change leaves a doubt, given the entries that its prefix has before.
func (o *dumpOverlap) isAmbiguous(p prefix, change listChange, held bool, entries []foreignEntry) bool {
	if change == routeDeleted && (o.seams[p.addr] || o.replaced[p]) {
		return true
	}
	if !held && len(entries) == 0 {
		return false
	}
	if change == routeReplaced && len(entries) > 0 {
		o.replaced[p] = true
	}
	isShared := func(entry foreignEntry) bool { return !entry.alone }
	return change == routeAppended || change == routePrepended || slices.ContainsFunc(entries, isShared)
}

// leavesDoubt reports whether the replacement of one of several routes may have gone unnoticed.
func (o *dumpOverlap) leavesDoubt() bool {
	return o.silentLoss && len(o.replaced) > 0
}

// noteSilentLoss is called for each event with which the kernel may delete routes in silence.
func (t *foreignTable) noteSilentLoss() {
	if t.overlap != nil {
		t.overlap.silentLoss = true
	}
}

// endOverlap follows the last of the notifications that arrived during the dump.
func (t *foreignTable) endOverlap() {
	if t.overlap.leavesDoubt() {
		t.needsResync = true
	}
	t.overlap = nil
}

// dumpForeignTable reads a selector's routes, and all that they depend on.
func dumpForeignTable(socket *netlinkSocket, selector RouteSelector) (*foreignTable, error) {
	t := newForeignTable(selector)
	if err := t.dumpLinks(socket); err != nil {
		return nil, err
	}
	if err := socket.dumpAllObjects(t.objects.set); err != nil {
		return nil, err
	}
	t.needsResync = false // the links' settings have asked for this very dump
	t.overlap = &dumpOverlap{seams: make(map[[4]byte]bool), replaced: make(map[prefix]bool)}
	return t, t.dumpRoutes(socket)
}

func (t *foreignTable) dumpLinks(socket *netlinkSocket) error {
	err := socket.dump(unix.RTM_GETLINK, serialize(nl.NewIfInfomsg(unix.AF_UNSPEC)), func(payload []byte) {
		t.handleLink(netlinkMessage{kind: unix.RTM_NEWLINK, payload: payload})
	})
	if err != nil {
		return err
	}
	err = socket.dump(unix.RTM_GETADDR, serialize(nl.NewIfAddrmsg(unix.AF_INET)), func(payload []byte) {
		t.handleAddress(netlinkMessage{kind: unix.RTM_NEWADDR, payload: payload})
	})
	if err != nil {
		return err
	}
	return socket.dump(unix.RTM_GETNETCONF, []byte{unix.AF_INET, 0, 0, 0}, t.handleNetconf)
}

func (t *foreignTable) dumpRoutes(socket *netlinkSocket) error {
	// The routes of one prefix and rank come in a row.
	var (
		lastPrefix prefix
		lastRank   routeRank
		lastReply  = socket.replies
	)
	return socket.dumpTables(t.selector.Tables, func(route *routeMessage, payload []byte) {
		if socket.replies != lastReply {
			t.overlap.seams[lastPrefix.addr] = true
		}
		entry := foreignEntry{routeRank: routeRank{table: route.table, metric: route.metric}}
		change := routeCreated
		if route.prefix == lastPrefix && entry.routeRank == lastRank {
			change = routeAppended
		}
		lastPrefix = route.prefix
		lastRank = entry.routeRank
		lastReply = socket.replies

		if t.holds(route, payload) {
			entry.path = t.pathOf(route, payload)
		}
		if entry.path != nil || change == routeAppended {
			t.applyChange(route.prefix, entry, change)
		}
	})
}

// succeed marks as changed what the table before had yet to report, and all that differs from it.
func (t *foreignTable) succeed(old *foreignTable) {
	old.sweepPaths()
	t.changed = old.changed
	isSame := func(a, b foreignEntry) bool {
		return a.routeRank == b.routeRank && a.path.key == b.path.key && a.path.forwarding == b.path.forwarding
	}
	for p, entries := range t.routes {
		if !slices.EqualFunc(old.routes[p], entries, isSame) {
			t.changed[p] = struct{}{}
		}
	}
	for p := range old.routes {
		if t.routes[p] == nil {
			t.changed[p] = struct{}{}
		}
	}
}

// dumpTables passes the payload of each IPv4 route in some tables to visit. Nil stands for all tables.
func (s *netlinkSocket) dumpTables(tables []Table, visit func(route *routeMessage, payload []byte)) error {
	if tables == nil {
		return s.dumpTable(unix.RT_TABLE_UNSPEC, visit)
	}
	for _, table := range tables {
		if err := s.dumpTable(table, visit); err != nil {
			return err
		}
	}
	return nil
}

// dumpTable is dumpTables for one table or, given RT_TABLE_UNSPEC, for all.
func (s *netlinkSocket) dumpTable(table Table, visit func(route *routeMessage, payload []byte)) error {
	selector := appendUint32Attribute(serialize(routeDumpHeader(anyProtocol)), unix.RTA_TABLE, uint32(table))
	var route routeMessage
	err := s.dump(unix.RTM_GETROUTE, selector, func(payload []byte) {
		// Before Linux 4.20 the kernel ignores the selector.
		if route.parse(payload) && (table == unix.RT_TABLE_UNSPEC || route.table == table) {
			visit(&route, payload)
		}
	})
	if errors.Is(err, unix.ENOENT) {
		return nil // a table exists only from its first route on
	}
	return err
}
