package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A policy rule cannot name a next hop, only a table. So each exit of unlabelled packets has a
// table of its own, which holds one default route of metric 0.

// maxTunnelTables is the number of tables that tunnels may use.
const maxTunnelTables = 1 << 16

// tunnelTables returns the tunnels' tables, from first up to but not including end. They follow
// the table of the last QoS class.
func (o *Options) tunnelTables() (first, end Table) {
	first = o.tableOf(maxClass) + 1
	return first, first + maxTunnelTables
}

// isReserved reports whether a table is one of the kernel's own: compat, default, main or local.
func (t Table) isReserved() bool {
	return t >= unix.RT_TABLE_COMPAT && t <= unix.RT_TABLE_LOCAL
}

// exitKey is equal for next hops that make the same IP route.
type exitKey string

func exitKeyOf(hops []NextHop) exitKey {
	if len(hops) == 1 {
		only := hops[0]
		only.Weight = 0 // the kernel does not keep it
		hops = []NextHop{only}
	}
	var buffer [64]byte
	return exitKey(appendMultipath(buffer[:0], hops))
}

// tunnelExit is the next hops of one or more tunnels, and their table.
type tunnelExit struct {
	key   exitKey
	hops  []NextHop
	table Table // zero if it has none
	// tried says that this sync has dealt with the exit, and err how that went.
	tried bool
	err   error
}

func (e *tunnelExit) ruleFor(c *CrossConnect) tunnelRule {
	return tunnelRule{match: c.Match, incoming: c.Incoming, table: e.table, outgoing: e.hops[0].Link}
}

// exitRoute is our route in a table.
type exitRoute struct {
	key      exitKey
	protocol Protocol
}

// exitTables gives each exit a table, and keeps the route in it.
type exitTables struct {
	socket *netlinkSocket
	exits  map[exitKey]*tunnelExit // those that are wanted

	// What is known of the kernel.
	swept     bool // all tables have been searched for routes of ours
	installed map[Table]exitRoute
	unread    map[Table]bool
	// foreign are the tables in which another program has had a route. They are not read again, since
	// one can have a million.
	foreign map[Table]bool
}

func newExitTables(socket *netlinkSocket) exitTables {
	return exitTables{
		socket:    socket,
		installed: make(map[Table]exitRoute),
		unread:    make(map[Table]bool),
		foreign:   make(map[Table]bool),
	}
}

func (t *exitTables) invalidateAll() {
	for table := range t.installed {
		t.unread[table] = true
	}
	for _, exit := range t.exits {
		t.invalidateExit(exit)
	}
}

// invalidateLinks makes read look at the tables that lead to any of the links.
func (t *exitTables) invalidateLinks(links map[LinkIndex]bool) {
	if len(links) == 0 {
		return
	}
	for _, exit := range t.exits {
		if slices.ContainsFunc(exit.hops, func(hop NextHop) bool { return links[hop.Link] }) {
			t.invalidateExit(exit)
		}
	}
}

func (t *exitTables) invalidateExit(exit *tunnelExit) {
	if exit.table != 0 {
		t.unread[exit.table] = true
	}
}

// read learns what is in the tables that are unread. Only the first call, and the first after a
// change of options, walks the kernel's other tables.
func (t *exitTables) read(owners tunnelOwners) error {
	protocols := owners.protocols()
	if !t.swept {
		for _, protocol := range protocols {
			if err := t.findTablesOf(protocol, owners); err != nil {
				return err
			}
		}
		t.swept = true
	}

	for table := range t.unread {
		if _, hasOurs := t.installed[table]; hasOurs || !t.foreign[table] {
			if err := t.readTable(table, protocols); err != nil {
				return err
			}
		}
		delete(t.unread, table)
	}
	return nil
}

// findTablesOf marks as unread the tables that an earlier run or former options have filled.
func (t *exitTables) findTablesOf(protocol Protocol, owners tunnelOwners) error {
	note := func(route *routeMessage) {
		if route.isExitRoute() && owners.haveTable(route.table) {
			t.unread[route.table] = true
			delete(t.foreign, route.table)
		}
	}
	_, err := retryDump(func() (any, error) { return nil, t.socket.dumpRoutes(protocol, note) })
	return err
}

func (r *routeMessage) isExitRoute() bool {
	return r.prefix.bits == 0 && r.metric == 0
}

// readTable learns of our route in a table, which has one of the protocols, and of others' routes.
func (t *exitTables) readTable(table Table, protocols []Protocol) error {
	var route routeMessage
	learn := func(payload []byte) {
		if !route.parse(payload) || route.table != table {
			return
		}
		if route.isExitRoute() && slices.Contains(protocols, route.protocol) {
			t.installed[table] = exitRoute{key: exitKeyOf(route.hops), protocol: route.protocol}
		} else {
			t.foreign[table] = true
		}
	}

	delete(t.installed, table)
	selector := serialize(routeDumpHeader(anyProtocol), nl.NewRtAttr(unix.RTA_TABLE, nl.Uint32Attr(uint32(table))))
	_, err := retryDump(func() (any, error) { return nil, t.socket.dump(unix.RTM_GETROUTE, selector, learn) })
	if err != nil && !errors.Is(err, unix.ENOENT) { // the kernel creates a table with its first route
		return fmt.Errorf("listing table %d: %w", table, err)
	}
	return nil
}

// want replaces the wanted exits. It returns that of each cross-connect, or nil for one of labelled
// packets. An exit keeps its table while that is usable.
func (t *exitTables) want(crossConnects []CrossConnect, usable func(Table) bool) []*tunnelExit {
	previous := t.exits
	t.exits = make(map[exitKey]*tunnelExit, len(previous))
	exits := make([]*tunnelExit, len(crossConnects))
	for i := range crossConnects {
		if crossConnects[i].Label != 0 {
			continue
		}
		hops := crossConnects[i].NextHops
		key := exitKeyOf(hops)
		if t.exits[key] == nil {
			exit := &tunnelExit{key: key, hops: hops}
			if old := previous[key]; old != nil && usable(old.table) && !t.foreign[old.table] {
				exit.table = old.table
			}
			t.exits[key] = exit
		}
		exits[i] = t.exits[key]
	}
	return exits
}

// assign gives a table to each exit that has none: one that has its route already, or else the first
// that is free. A table that a rule still selects is not free, or that rule's packets would take the exit.
func (t *exitTables) assign(exits []*tunnelExit, options *Options, usable func(Table) bool, selected map[Table]bool) {
	assigned := t.assignedTables()
	leftOver := make(map[exitKey]Table)
	for table, route := range t.installed {
		if !assigned[table] && usable(table) && !t.foreign[table] {
			leftOver[route.key] = table
		}
	}

	next, end := options.tunnelTables()
	for _, exit := range exits {
		if exit == nil || exit.table != 0 {
			continue
		}
		exit.table = leftOver[exit.key]
		for ; exit.table == 0 && exit.err == nil && next < end; next++ {
			if assigned[next] || selected[next] || !usable(next) || !t.seemsEmpty(next) {
				continue
			}
			exit.err = t.readTable(next, []Protocol{options.protocol()})
			if exit.err == nil && t.seemsEmpty(next) {
				exit.table = next
			}
		}
	}
}

func (t *exitTables) seemsEmpty(table Table) bool {
	_, hasOurs := t.installed[table]
	return !hasOurs && !t.foreign[table]
}

func (t *exitTables) assignedTables() map[Table]bool {
	tables := make(map[Table]bool, len(t.exits))
	for _, exit := range t.exits {
		tables[exit.table] = true
	}
	return tables
}

// install makes an exit's table lead to those of its next hops whose links are up.
func (t *exitTables) install(exit *tunnelExit, links tunnelLinks, protocol Protocol) error {
	switch {
	case exit.tried || exit.err != nil:
	case exit.table == 0:
		exit.err = errors.New("no table is left for a tunnel")
	default:
		if err := t.writeRoute(exit.table, links.enabledHops(exit.hops), protocol); err != nil {
			t.invalidateExit(exit)
			gateway := exit.hops[0].Gateway
			exit.err = fmt.Errorf("adding a tunnel's route by %v to table %d: %w", gateway, exit.table, err)
		}
	}
	exit.tried = true
	return exit.err
}

func (t *exitTables) writeRoute(table Table, hops []NextHop, protocol Protocol) error {
	if len(hops) == 0 {
		return unix.ENETDOWN
	}
	wanted := exitRoute{key: exitKeyOf(hops), protocol: protocol}
	installed, exists := t.installed[table]
	if installed == wanted {
		return nil
	}
	route := routeMessage{table: table, protocol: protocol, kind: unix.RTN_UNICAST, hops: hops}
	if err := t.socket.request(unix.RTM_NEWROUTE, addOrReplace(exists), route.append(nil)); err != nil {
		return err
	}
	t.installed[table] = wanted
	return nil
}

// addOrReplace returns the flags of a request that replaces only what is known to be ours.
func addOrReplace(ours bool) uint16 {
	if ours {
		return unix.NLM_F_CREATE | unix.NLM_F_REPLACE
	}
	return unix.NLM_F_CREATE | unix.NLM_F_EXCL
}

// deleteUnused deletes our route from each table that no exit has.
func (t *exitTables) deleteUnused() error {
	var firstErr error
	assigned := t.assignedTables()
	for table, installed := range t.installed {
		if assigned[table] {
			continue
		}
		err := t.deleteRoute(table, installed.protocol)
		if err == nil {
			delete(t.installed, table)
		} else if firstErr == nil {
			firstErr = fmt.Errorf("deleting a tunnel's route from table %d: %w", table, err)
		}
	}
	return firstErr
}

func (t *exitTables) deleteRoute(table Table, protocol Protocol) error {
	route := routeMessage{table: table, protocol: protocol}
	return ignoreGone(t.socket.request(unix.RTM_DELROUTE, 0, route.append(nil)))
}

// watched returns the routes whose notifications matter, given the label ranges.
func (t *exitTables) watched(options *Options, labels []LabelRange) watchedRoutes {
	first, _ := options.tunnelTables()
	routes := watchedRoutes{labels: labels, firstTable: first, endTable: first}
	for _, exit := range t.exits {
		routes.endTable = max(routes.endTable, exit.table+1)
	}
	routes.foreignTables = slices.Sorted(maps.Keys(t.foreign))
	return routes
}
