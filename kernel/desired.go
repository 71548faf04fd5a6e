package kernel

import "slices"

// routeID is a small number that stands for a prefix. The prefix is looked up once, and the ID then
// indexes a slice in each table.
type routeID uint32

// membership says which route group a prefix is in.
type membership struct {
	prefix prefix
	group  GroupID
	index  uint32 // the prefix's position among the group's members
}

// desired is the forwarding state that the caller has asked for. Each of its tables also records
// what is installed. It does no I/O.
type desired struct {
	ids     map[prefix]routeID
	routes  []membership // by routeID
	members map[GroupID][]routeID
	metrics routeMetrics // as the Updates gave them

	// unwanted are the routes that were put in NoGroup. Such a route keeps its ID until it is
	// installed in no table. releaseIDs then moves the ID to free.
	unwanted []routeID
	free     []routeID

	tables    []*table
	changes   groupChanges
	hops      hopsIndex
	downLinks map[LinkIndex]bool // links that are down, and that some group still has a next hop on
	// failedNeighbors are those that the routes avoid. The FIB may have been given newer ones.
	failedNeighbors failedNeighbors

	neighbors neighborSet
	overrides overrides
}

func newDesired() desired {
	d := desired{
		ids:       make(map[prefix]routeID),
		members:   make(map[GroupID][]routeID),
		downLinks: make(map[LinkIndex]bool),
	}
	d.table(Plain).groups[Discard] = &routeGroup{
		id:        Discard,
		requested: nextHopSet{primary: discardHops},
		target:    discardHops,
	}
	return d
}

// table returns the table of a class, and creates it on first use.
func (d *desired) table(class Class) *table {
	for _, t := range d.tables {
		if t.class == class {
			return t
		}
	}
	t := &table{
		class:     class,
		groups:    make(map[GroupID]*routeGroup),
		installed: make([]hopsID, len(d.routes)),
	}
	d.tables = append(d.tables, t)
	return t
}

// allGroups yields the route groups of all tables, each with its table.
func (d *desired) allGroups(yield func(*table, *routeGroup) bool) {
	for _, t := range d.tables {
		for _, group := range t.groups {
			if !yield(t, group) {
				return
			}
		}
	}
}

// wanted returns what a route should point at in a table.
func (d *desired) wanted(t *table, id routeID) hopsID {
	target := t.targetOf(d.routes[id].group)
	if t.class != Plain && target != noHops && d.isOverridden(id) {
		return noHops
	}
	return target
}

// apply stores the groups and routes of an update. It marks as dirty the routes that change their
// group or metric. FIB.updateTargets later marks those whose group changes its next hops.
func (d *desired) apply(update Update) {
	d.changes.count += len(update.Groups) + len(update.Routes) + len(update.Gone)
	for _, group := range update.Groups {
		d.defineGroup(group)
	}
	for _, route := range update.Routes {
		d.moveRoute(compactPrefix(route.Prefix), route.Group, route.Metric)
	}
	for _, id := range update.Gone {
		for _, t := range d.tables {
			delete(t.groups, id)
		}
	}
}

// defineGroup stores the next hops of a group in one class.
func (d *desired) defineGroup(definition Group) {
	t := d.table(definition.Class)
	requested := nextHopSet{primary: d.hops.intern(definition.NextHops...)}
	if definition.hasUsableBackup() {
		requested.backup = d.hops.intern(definition.Standby)
	}

	if group := t.groups[definition.ID]; group != nil {
		group.requested = requested
	} else if requested.primary != noHops {
		t.groups[definition.ID] = &routeGroup{id: definition.ID, requested: requested}
	}

	d.changes.count += len(d.members[definition.ID])
	d.changes.defined = append(d.changes.defined, groupKey{table: t, id: definition.ID})
}

// moveRoute puts a prefix in a group with a metric, or withdraws it if the group is NoGroup.
func (d *desired) moveRoute(p prefix, to GroupID, metric Metric) {
	id, known := d.ids[p]
	if !known {
		if to == NoGroup {
			return
		}
		id = d.allocateID(p)
	}
	if to == NoGroup {
		metric = 0
	}
	d.setMetric(id, metric)

	route := &d.routes[id]
	if route.group == to {
		return
	}

	if route.group != NoGroup {
		d.removeMember(route.group, route.index)
	}
	route.group = to
	if to == NoGroup {
		d.unwanted = append(d.unwanted, id)
	} else {
		members := d.members[to]
		route.index = uint32(len(members))
		d.members[to] = append(members, id)
	}

	for _, t := range d.tables {
		t.dirty = append(t.dirty, id)
	}
}

// setMetric stores the metric that a route should have in the plain table.
func (d *desired) setMetric(id routeID, metric Metric) {
	if d.metrics[id] == metric {
		return
	}
	d.metrics.set(id, metric)
	for _, t := range d.tables { // the metric also decides whether a class route is overridden
		t.dirty = append(t.dirty, id)
	}
}

// removeMember removes a member of a group in constant time, by moving the last one to its place.
func (d *desired) removeMember(group GroupID, index uint32) {
	members := d.members[group]
	if len(members) == 1 {
		delete(d.members, group)
		return
	}
	last := members[len(members)-1]
	members[index] = last
	d.routes[last].index = index
	d.members[group] = members[:len(members)-1]
}

// allocateID gives a new prefix an ID. The prefix is in NoGroup, and installed in no table.
func (d *desired) allocateID(p prefix) routeID {
	var id routeID
	if last := len(d.free) - 1; last >= 0 {
		id = d.free[last]
		d.free = d.free[:last]
	} else {
		id = routeID(len(d.routes))
		d.routes = append(d.routes, membership{})
		for _, t := range d.tables {
			t.installed = append(t.installed, noHops)
		}
	}
	d.ids[p] = id
	d.routes[id] = membership{prefix: p}
	return id
}

// idOfInstalled returns the ID of a prefix that was found in the kernel. A prefix that is not known
// is added as unwanted, so that its route gets deleted.
func (d *desired) idOfInstalled(p prefix) routeID {
	id, known := d.ids[p]
	if !known {
		id = d.allocateID(p)
		d.unwanted = append(d.unwanted, id)
	}
	return id
}

// releaseIDs forgets the prefixes that are neither wanted nor installed.
func (d *desired) releaseIDs() {
	// A route that was withdrawn twice is listed twice, and must be freed only once.
	slices.Sort(d.unwanted)
	candidates := slices.Compact(d.unwanted)

	d.unwanted = d.unwanted[:0]
	for _, id := range candidates {
		switch {
		case d.routes[id].group != NoGroup:
			// It is wanted again.
		case d.isInstalled(id):
			d.unwanted = append(d.unwanted, id)
		default:
			delete(d.ids, d.routes[id].prefix)
			d.free = append(d.free, id)
		}
	}
}

// isInstalled reports whether a route is installed in any table.
func (d *desired) isInstalled(id routeID) bool {
	for _, t := range d.tables {
		if t.installed[id] != noHops {
			return true
		}
	}
	return false
}

// setInstalled records what a route with Options.Metric points at in the kernel; noHops if the
// route is not there.
func (d *desired) setInstalled(t *table, id routeID, hops hopsID) {
	length := d.routes[id].prefix.bits
	if t.installed[id] != noHops {
		t.routesByLength[length]--
	}
	t.installed[id] = hops
	delete(t.installedMetrics, id)
	if hops != noHops {
		t.routesByLength[length]++
	}
}

// forgetInstalled records that no route is installed, before the kernel is read. It also rebuilds
// the index of next hops, which otherwise only grows. Every hopsID of a list that is stored outside
// the route groups is invalid afterwards.
func (d *desired) forgetInstalled() {
	d.changes.urgent = true
	old := d.hops
	d.hops = hopsIndex{}
	d.neighbors.lists = neverRefreshed
	for _, group := range d.allGroups {
		group.requested.primary = d.hops.copyFrom(&old, group.requested.primary)
		group.requested.backup = d.hops.copyFrom(&old, group.requested.backup)
		group.target = d.hops.copyFrom(&old, group.target)
	}
	for _, t := range d.tables {
		clear(t.installed)
		t.installedMetrics = nil
		clear(t.routesByLength[:])
	}
}

// markDifferences marks as dirty every route that is not installed as it is wanted. That includes
// the routes of the backlog, which is dropped.
func (d *desired) markDifferences() {
	for _, t := range d.tables {
		t.backlog = nil
		for id := range routeID(len(d.routes)) {
			if t.installed[id] != d.wanted(t, id) {
				t.dirty = append(t.dirty, id)
			}
		}
	}
}
