package kernel

// Assigning the nexthop groups (sharing.go) looks at every route group, and there may be one for
// each prefix. If that followed every update, routes that come one by one would take time in
// proportion to the square of their number. So while few route groups have changed, only those get
// a new target, and the nexthop groups stay as they are.

// groupsPerChange is about how many route groups can be assigned in the time that it takes to write
// one route. An assignment is put off until the changes since the last have cost as much.
const groupsPerChange = 64

// groupChanges records what has happened to the route groups since nexthop groups were assigned.
type groupChanges struct {
	count   int        // of the changed route groups and routes
	defined []groupKey // the groups whose target has yet to follow a new definition
	urgent  bool       // the links, the neighbors or the kernel's nexthop groups may have changed
}

// groupKey identifies a route group in one table.
type groupKey struct {
	table *table
	id    GroupID
}

// updateTargets decides what the routes of each route group should point at, and marks them as
// dirty if that has changed. It returns the nexthop groups whose next hops must be replaced.
func (f *FIB) updateTargets() []objectID {
	d := &f.desired
	if d.assignmentIsDue() {
		toReplace := f.assignNexthopGroups()
		d.changes = groupChanges{}
		return toReplace
	}

	for _, key := range d.changes.defined {
		if group := key.table.groups[key.id]; group != nil {
			needed := d.usableHops(group.requested)
			d.setTarget(key.table, group, f.objects.existingTarget(group.target.object(), needed))
		}
	}
	d.changes.defined = nil
	return nil
}

func (d *desired) assignmentIsDue() bool {
	groups := 0
	for _, t := range d.tables {
		groups += len(t.groups)
	}
	return d.changes.urgent || d.changes.count*groupsPerChange >= groups
}

// existingTarget returns a nexthop group in use that has the needed next hops, by preference the
// current one. Without one, it returns the next hops themselves.
func (o *nexthopObjects) existingTarget(current objectID, needed nextHopSet) hopsID {
	target := needed.primary
	for id, group := range o.groups {
		if needed.isEmpty() || group.wanted != needed {
			continue
		}
		if id == current {
			return hopsID(id)
		}
		target = hopsID(id)
	}
	return target
}

// setTarget changes what the routes of a group should point at.
func (d *desired) setTarget(t *table, group *routeGroup, target hopsID) {
	if target != group.target && target != linkDownHops {
		t.dirty = append(t.dirty, d.members[group.id]...)
	}
	group.target = target
	if target == noHops {
		delete(t.groups, group.id)
	}
}
