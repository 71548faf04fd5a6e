package kernel

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A policy rule cannot name a next hop, only a table. So each Exit of unlabelled packets has a
// table of its own, which holds one default route.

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

// ensureTable returns the table of an exit. If there is none yet, it installs the exit's default
// route in the first table that is free.
func (t *Tunnels) ensureTable(exit Exit) (Table, error) {
	if table, exists := t.tables[exit]; exists {
		return table, nil
	}

	// A table that a stale rule still selects is not free: that rule's packets would take the exit.
	used := t.steering.tunnelTablesInUse(&t.options)
	used[t.options.Table] = true
	for _, table := range t.tables {
		used[table] = true
	}

	first, end := t.options.tunnelTables()
	for table := first; table < end; table++ {
		if used[table] || table.isReserved() {
			continue
		}
		err := t.handle.RouteAdd(exit.defaultRoute(table))
		if errors.Is(err, unix.EEXIST) {
			continue // another program uses this table
		}
		if err != nil {
			return 0, fmt.Errorf("adding a tunnel's route by %v to table %d: %w", exit.Gateway, table, err)
		}
		t.tables[exit] = table
		return table, nil
	}
	return 0, errors.New("no table is left for a tunnel")
}

// defaultRoute returns the route that sends all packets of a table to the exit.
func (e Exit) defaultRoute(table Table) *netlink.Route {
	route := &netlink.Route{
		Table:     int(table),
		Dst:       ipNetOf(defaultPrefix),
		LinkIndex: int(e.Link),
		Gw:        e.Gateway.AsSlice(),
		Flags:     unix.RTNH_F_ONLINK, // on an unnumbered link, the gateway is in no connected subnet
		Protocol:  unix.RTPROT_OSPF,
	}
	if e.Label != 0 {
		route.Encap = &netlink.MPLSEncap{Labels: []int{int(e.Label)}}
	}
	return route
}

// deleteUnusedTables deletes the default route of each exit that is not wanted.
func (t *Tunnels) deleteUnusedTables(wanted map[Exit]bool) error {
	var errs []error
	for exit, table := range t.tables {
		if wanted[exit] {
			continue
		}
		route := &netlink.Route{Table: int(table), Dst: ipNetOf(defaultPrefix), Protocol: unix.RTPROT_OSPF}
		err := t.handle.RouteDel(route)
		errs = append(errs, ignoreGone(err))
		delete(t.tables, exit)
	}
	return errors.Join(errs...)
}

// readTables learns which table leads to which exit. The rules must have been read.
//
// A dump of all tables could hold a million routes, so it reads one table at a time. It goes past
// the last table that a rule selects, and stops at the first one after that without a route of
// ours. It so finds a table that an earlier run filled just before it could add the rule.
func (t *Tunnels) readTables() error {
	t.tables = make(map[Exit]Table)
	unread := t.steering.tunnelTablesInUse(&t.options)
	first, end := t.options.tunnelTables()
	for table := first; table < end; table++ {
		exits, err := retryDump(func() ([]Exit, error) { return t.dumpExits(table) })
		if err != nil {
			return err
		}
		if len(exits) == 0 && len(unread) == 0 {
			break
		}
		for _, exit := range exits {
			t.tables[exit] = table
		}
		delete(unread, table)
	}
	return nil
}

// dumpExits returns the exits of our routes in one table.
//
// The netlink library would fetch every table. The kernel applies a selector only on a socket with
// strict checking, and there it refuses the library's request for rules.
func (t *Tunnels) dumpExits(table Table) ([]Exit, error) {
	var (
		exits []Exit
		route routeMessage
	)
	selector := serialize(routeDumpHeader(anyProtocol), nl.NewRtAttr(unix.RTA_TABLE, nl.Uint32Attr(uint32(table))))
	err := t.socket.dump(unix.RTM_GETROUTE, selector, func(payload []byte) {
		if !route.parse(payload) {
			return
		}
		ours := route.table == table && route.protocol == ProtocolOSPF && route.metric == 0
		if ours && len(route.hops) == 1 {
			hop := route.hops[0]
			exit := Exit{Link: hop.Link, Gateway: hop.Gateway}
			if labels := hop.Labels.Labels(); len(labels) > 0 {
				exit.Label = labels[0]
			}
			exits = append(exits, exit)
		}
	})
	if errors.Is(err, unix.ENOENT) {
		return nil, nil // the kernel creates a table with its first route
	}
	return exits, err
}
