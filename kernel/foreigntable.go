package kernel

import (
	"cmp"
	"slices"

	"golang.org/x/sys/unix"
)

// foreignTable is a copy of the routes that a selector wants or may come to want. It does no I/O.
type foreignTable struct {
	selector RouteSelector

	routes  map[prefix][]foreignEntry // in the order of preference
	paths   foreignPaths
	links   map[LinkIndex]foreignLink
	objects foreignObjects

	// What takeChanges has yet to report: these prefixes, and the routes of the paths that are marked.
	changed      map[prefix]struct{}
	pathsChanged bool

	// suspects are paths whose routes may have gone with an address.
	suspects []*foreignPath
	// needsResync says that the notifications do not tell what the kernel has, so it must be asked.
	needsResync bool
	// overlap is set while the notifications are applied that arrived during a dump.
	overlap *dumpOverlap

	route routeMessage // reused for each notification
}

// foreignEntry is one of the routes to a prefix.
type foreignEntry struct {
	routeRank
	path *foreignPath
	// alone says that the kernel is known to have no other route of this prefix and rank.
	alone bool
}

// routeRank orders the routes to a prefix. The kernel keeps those of one rank in a list, which
// "ip route append" and "ip route prepend" extend, and uses the first that works.
type routeRank struct {
	table  Table
	metric Metric
}

func newForeignTable(selector RouteSelector) *foreignTable {
	return &foreignTable{
		selector: selector,
		routes:   make(map[prefix][]foreignEntry),
		paths:    newForeignPaths(),
		links:    make(map[LinkIndex]foreignLink),
		objects:  make(foreignObjects),
		changed:  make(map[prefix]struct{}),
	}
}

// compareRanks puts the preferred table first, then the others by number, and in each the lowest metric.
func (t *foreignTable) compareRanks(a, b routeRank) int {
	order := func(table Table) Table {
		if table == t.selector.Preferred {
			return 0
		}
		return table
	}
	return cmp.Or(cmp.Compare(order(a.table), order(b.table)), cmp.Compare(a.metric, b.metric))
}

func (t *foreignTable) handleNotification(message netlinkMessage) {
	if t.needsResync {
		return // the dump will show the outcome
	}
	switch message.kind {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		t.handleRoute(message)
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		t.handleLink(message)
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		t.handleAddress(message)
	case unix.RTM_NEWNETCONF:
		t.handleNetconf(message.payload)
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		t.handleObject(message)
	}
}

// listChange is what happens to the list of the routes of one prefix and rank.
type listChange uint8

const (
	routeCreated listChange = iota // the list was empty
	routePrepended
	routeAppended
	routeReplaced // the first of the list
	routeDeleted
	routeUnchanged // only a flag has changed, such as "offload"
)

// listChangeOf reads a notification's flags, which tell what the kernel did and not what it was asked.
func listChangeOf(message netlinkMessage) listChange {
	switch {
	case message.kind == unix.RTM_DELROUTE:
		return routeDeleted
	case message.flags&unix.NLM_F_REPLACE != 0:
		return routeReplaced
	case message.flags&unix.NLM_F_EXCL != 0:
		return routeCreated
	case message.flags&unix.NLM_F_APPEND != 0:
		return routeAppended
	case message.flags&unix.NLM_F_CREATE != 0:
		return routePrepended
	default:
		return routeUnchanged
	}
}

func (t *foreignTable) handleRoute(message netlinkMessage) {
	route := &t.route
	change := listChangeOf(message)
	if change == routeUnchanged || !route.parse(message.payload) {
		return
	}
	held := t.holds(route, message.payload)
	if t.overlap != nil && t.overlap.isAmbiguous(route.prefix, change, held, t.routes[route.prefix]) {
		t.needsResync = true
		return
	}
	if !held && t.routes[route.prefix] == nil {
		return
	}

	entry := foreignEntry{routeRank: routeRank{table: route.table, metric: route.metric}}
	if held {
		entry.path = t.pathOf(route, message.payload)
	}
	t.applyChange(route.prefix, entry, change)
	t.changed[route.prefix] = struct{}{}
}

// holds reports whether a route belongs in the copy: it is another owner's, it forwards or discards
// packets, and the caller wants it or may come to.
func (t *foreignTable) holds(route *routeMessage, payload []byte) bool {
	s := &t.selector
	inTable := s.Tables == nil || slices.Contains(s.Tables, route.table)
	inScope := !s.Connected || payload[routeScopeOffset] == unix.RT_SCOPE_LINK
	if !inTable || !inScope || route.protocol == s.Own {
		return false
	}
	forwardsOrDiscards := []RouteType{RouteUnicast, RouteBlackhole, RouteUnreachable, RouteProhibit}
	if !s.allTypes && !slices.Contains(forwardsOrDiscards, RouteType(route.kind)) {
		return false
	}

	path := foreignPath{protocol: route.protocol, kind: RouteType(route.kind), realm: route.realm}
	switch nextHopVaries := route.object != 0 || len(route.hops) > 1; {
	case nextHopVaries && !s.IgnoresNextHop:
		return true
	case !nextHopVaries && len(route.hops) == 1:
		path.forwarding.hop = foreignHopOf(route.hops[0])
	}
	return s.Wanted(path.routeTo(route.prefix, routeRank{table: route.table, metric: route.metric}))
}

// applyChange changes the routes to a prefix. The entry has no path if its route is not held.
func (t *foreignTable) applyChange(p prefix, entry foreignEntry, change listChange) {
	if entry.path != nil {
		// For the time of this call. The path may be new, or about to lose its last route.
		entry.path.routes++
		defer t.paths.release(entry.path)
	}
	entries := slices.DeleteFunc(t.routes[p], foreignEntry.isGone)
	start := 0
	for start < len(entries) && t.compareRanks(entries[start].routeRank, entry.routeRank) < 0 {
		start++
	}
	end := start
	for end < len(entries) && entries[end].routeRank == entry.routeRank {
		end++
	}

	list := t.changeList(slices.Clone(entries[start:end]), entry, change)
	for _, kept := range list {
		kept.path.routes++
	}
	for _, old := range entries[start:end] {
		t.paths.release(old.path)
	}
	t.setRoutes(p, slices.Replace(entries, start, end, list...))
}

// changeList returns the held routes of one prefix and rank as they are after a change.
func (t *foreignTable) changeList(list []foreignEntry, entry foreignEntry, change listChange) []foreignEntry {
	isSame := func(old foreignEntry) bool { return old.path == entry.path }
	wasAlone := len(list) == 1 && list[0].alone
	switch {
	case change == routeDeleted:
		return slices.DeleteFunc(list, isSame)
	case change == routeCreated:
		list = nil
	case slices.ContainsFunc(list, isSame):
		// The kernel announces each route of a nexthop object as replaced when the object is.
		return list
	case change == routeReplaced && len(list) > 0:
		if !wasAlone || len(t.suspects) > 0 {
			// The first of the kernel's list need not be ours. Or this is such an announcement, for a
			// route that is not held.
			t.needsResync = true
			return list
		}
		list = nil
	}

	for i := range list {
		list[i].alone = false
	}
	entry.alone = change == routeCreated || (change == routeReplaced && wasAlone)
	switch {
	case entry.path == nil:
		return list
	case change == routeAppended:
		return append(list, entry)
	default:
		return slices.Insert(list, 0, entry)
	}
}

func (t *foreignTable) setRoutes(p prefix, entries []foreignEntry) {
	if len(entries) == 0 {
		delete(t.routes, p)
	} else {
		t.routes[p] = entries
	}
}

func (e foreignEntry) isGone() bool {
	return e.path.gone
}

func (t *foreignTable) hasChanges() bool {
	return len(t.changed) > 0 || t.pathsChanged
}

// takeChanges returns the best route to each prefix that may have changed since the last call.
func (t *foreignTable) takeChanges() []DetailedRoute {
	t.sweepPaths()
	changes := make([]DetailedRoute, 0, len(t.changed))
	for p := range t.changed {
		changes = append(changes, t.best(p))
	}
	t.changed = make(map[prefix]struct{})
	return changes
}

// sweepPaths finds the routes of the paths that have changed, and removes those that are gone.
func (t *foreignTable) sweepPaths() {
	if !t.pathsChanged {
		return
	}
	for p, entries := range t.routes {
		if slices.ContainsFunc(entries, func(e foreignEntry) bool { return e.path.changed }) {
			t.changed[p] = struct{}{}
			t.setRoutes(p, slices.DeleteFunc(entries, foreignEntry.isGone))
		}
	}
	for _, path := range t.paths.byKey {
		path.changed = false
	}
	t.pathsChanged = false
}

// best returns the best wanted route to a prefix, or a withdrawal if there is none.
func (t *foreignTable) best(p prefix) DetailedRoute {
	var blocked Table // its best route is in use without carrier
	for _, entry := range t.routes[p] {
		if entry.isGone() || entry.path.forwarding.state == pathIgnored || entry.table == blocked {
			continue
		}
		route := entry.path.routeTo(p, entry.routeRank)
		switch {
		case !t.selector.Wanted(route):
		case route.LinkDown && !t.selector.LinkDown:
			blocked = entry.table
		default:
			return route
		}
	}
	return DetailedRoute{ForeignRoute: ForeignRoute{Prefix: p.std(), Withdrawn: true}}
}
