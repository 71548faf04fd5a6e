package kernel

import (
	"errors"

	"golang.org/x/sys/unix"
)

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
