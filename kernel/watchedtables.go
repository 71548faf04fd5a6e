package kernel

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// While there are QoS classes or unlabelled tunnels in transit, the FIB follows some routes of other owners:
//
//   - in the plain table, those that beat ours, since a class route must then give way too, and the
//     static ones, which may lead back into the network;
//   - in the tables that earlier policy rules select, those that may lead back into the network.

// maxWatchedTables bounds the tables of other owners' rules that are followed. Each costs two sockets.
const maxWatchedTables = 64

// routeThrow makes the kernel give up a table, and go on to the next rule.
const routeThrow RouteType = unix.RTN_THROW

// isStatic reports whether routes of a protocol are an operator's. Those of a routing daemon are
// taken to agree with the neighbors'.
func (p Protocol) isStatic() bool {
	const zebraStatic = 196 // RTPROT_ZSTATIC of FRR
	return p == ProtocolBoot || p == ProtocolStatic || p == zebraStatic
}

// tableQuery says which routes of one table are followed.
type tableQuery struct {
	table Table
	own   Protocol
	// below, if not zero, selects the routes with a lower metric, static ones and those of type throw.
	// Otherwise those with a next hop are selected.
	below Metric
}

func (q tableQuery) selector() RouteSelector {
	wanted := func(route DetailedRoute) bool {
		if q.below != 0 {
			return route.Metric < q.below || route.Type == routeThrow || route.Protocol.isStatic()
		}
		return route.Type == RouteUnicast
	}
	return RouteSelector{
		Own:            q.own,
		Tables:         []Table{q.table},
		Wanted:         wanted,
		IgnoresNextHop: q.below != 0,
		LinkDown:       true,
		allTypes:       true,
	}
}

// tableQueries returns what must be followed.
func (s *steering) tableQueries(o *Options) []tableQuery {
	var queries []tableQuery
	if len(o.Classes) > 0 {
		queries = append(queries, o.plainTableQuery())
	} else if !s.hasTransitTunnel() {
		return nil
	}
	for _, rule := range o.surveyRules(s.foreign).earlier {
		query := tableQuery{table: rule.table, own: o.protocol()}
		if o.looksInOtherTable(rule) && !slices.Contains(queries, query) && len(queries) <= maxWatchedTables {
			queries = append(queries, query)
		}
	}
	return queries
}

// looksInOtherTable reports whether a rule looks in a table that may lead elsewhere than the plain one.
func (o *Options) looksInOtherTable(rule policyRule) bool {
	return rule.action == actionLookup && !rule.looksUpVRF && rule.table != o.Table && rule.table != unix.RT_TABLE_LOCAL
}

func (o *Options) plainTableQuery() tableQuery {
	highest := min(slices.Max(o.metrics()), math.MaxUint32-1)
	return tableQuery{table: o.Table, own: o.protocol(), below: highest + 1}
}

// tableReport is news of one table.
type tableReport struct {
	watch    *tableWatch
	routes   []DetailedRoute
	complete bool  // the routes are all that the table has
	err      error // the watch has ended
}

// tableWatch is the copy of one table.
type tableWatch struct {
	query   tableQuery
	stop    context.CancelFunc
	routes  map[prefix]foreignChoice       // nil until the first report
	hops    map[foreignHop]int             // how many of the routes have each next hop
	throws  map[prefix]bool                // the routes of type throw
	statics map[foreignHop]map[prefix]bool // the static routes, by next hop
}

// foreignChoice is the best route of other owners to a prefix.
type foreignChoice struct {
	metric Metric
	hop    foreignHop // the first that works; zero for a connected route, and one that discards
}

// apply updates the copy.
func (w *tableWatch) apply(routes []DetailedRoute) {
	if w.routes == nil {
		w.routes = make(map[prefix]foreignChoice)
		w.hops = make(map[foreignHop]int)
		w.throws = make(map[prefix]bool)
		w.statics = make(map[foreignHop]map[prefix]bool)
	}
	for _, route := range routes {
		w.remove(compactPrefix(route.Prefix))
		if !route.Withdrawn {
			w.add(route)
		}
	}
}

func (w *tableWatch) add(route DetailedRoute) {
	p := compactPrefix(route.Prefix)
	var hop foreignHop
	if route.Protocol != ProtocolKernel {
		hop = foreignHopOf(NextHop{Link: route.Link, Gateway: route.Gateway})
	}
	w.routes[p] = foreignChoice{metric: route.Metric, hop: hop}
	w.hops[hop]++

	switch {
	case route.Type == routeThrow:
		w.throws[p] = true
	case route.Protocol.isStatic():
		if w.statics[hop] == nil {
			w.statics[hop] = make(map[prefix]bool)
		}
		w.statics[hop][p] = true
	}
}

func (w *tableWatch) remove(p prefix) {
	old, exists := w.routes[p]
	if !exists {
		return
	}
	delete(w.routes, p)
	delete(w.throws, p)
	delete(w.statics[old.hop], p)
	w.hops[old.hop]--
	if w.hops[old.hop] == 0 {
		delete(w.hops, old.hop)
		delete(w.statics, old.hop)
	}
}

// watchedTables runs a goroutine for each table that is followed. The zero value follows none.
type watchedTables struct {
	watches map[Table]*tableWatch
	reports chan tableReport
	running sync.WaitGroup
}

// follow starts and stops watches, so that there is one for each query. They end with ctx at the latest.
func (t *watchedTables) follow(ctx context.Context, queries []tableQuery) {
	if t.watches == nil {
		t.watches = make(map[Table]*tableWatch)
		t.reports = make(chan tableReport)
	}
	for table, watch := range t.watches {
		if !slices.Contains(queries, watch.query) {
			watch.stop()
			delete(t.watches, table)
		}
	}
	for _, query := range queries {
		if t.watches[query.table] == nil {
			t.watches[query.table] = t.start(ctx, query)
		}
	}
}

func (t *watchedTables) start(ctx context.Context, query tableQuery) *tableWatch {
	ctx, stop := context.WithCancel(ctx)
	watch := &tableWatch{query: query, stop: stop}
	send := func(report tableReport) {
		select {
		case t.reports <- report:
		case <-ctx.Done():
		}
	}
	t.running.Go(func() {
		first := true
		err := WatchDetailedRoutes(ctx, query.selector(), func(routes []DetailedRoute) {
			send(tableReport{watch: watch, routes: routes, complete: first})
			first = false
		})
		if err != nil {
			send(tableReport{watch: watch, err: err})
		}
	})
	return watch
}

// apply takes in a report, and returns false if it is from a watch that has been stopped. A watch
// that has failed is started again by the next follow.
func (t *watchedTables) apply(report tableReport) bool {
	table := report.watch.query.table
	if t.watches[table] != report.watch {
		return false
	}
	if report.err != nil {
		report.watch.stop()
		delete(t.watches, table)
		return true
	}
	report.watch.apply(report.routes)
	return true
}

// throwsIn returns the prefixes that have a route of type throw in a followed table, in order.
func (t *watchedTables) throwsIn(table Table) []prefix {
	watch := t.watches[table]
	if watch == nil {
		return nil
	}
	return slices.SortedFunc(maps.Keys(watch.throws), prefix.compare)
}

type staticRoute struct {
	prefix prefix
	hop    foreignHop
}

// staticsByNeighbor returns the static routes of a followed table that lead to an OSPF neighbor, in order.
func (t *watchedTables) staticsByNeighbor(table Table, neighbors *neighborSet) []staticRoute {
	watch := t.watches[table]
	if watch == nil {
		return nil
	}
	var routes []staticRoute
	for hop, prefixes := range watch.statics {
		if !neighbors.hasHop(hop) {
			continue
		}
		for p := range prefixes {
			routes = append(routes, staticRoute{prefix: p, hop: hop})
		}
	}
	slices.SortFunc(routes, func(a, b staticRoute) int { return a.prefix.compare(b.prefix) })
	return routes
}

// leadsToNeighbor reports whether a followed table has a route by way of an OSPF neighbor.
func (t *watchedTables) leadsToNeighbor(table Table, neighbors *neighborSet) bool {
	watch := t.watches[table]
	if watch == nil || watch.query.below != 0 {
		return false
	}
	for hop := range watch.hops {
		if neighbors.hasHop(hop) {
			return true
		}
	}
	return false
}
