package kernel

// table is the routing table of one class: what should be in it, and what we believe is in it.
type table struct {
	class  Class
	groups map[GroupID]*routeGroup // those that have next hops in this class

	installed      []hopsID           // by routeID
	routesByLength [prefixLengths]int // the number of installed routes of each prefix length

	installedMetrics routeMetrics // empty but in the plain table

	// dirty are the routes that may differ from what is installed. A route may be listed twice.
	dirty []routeID
	// backlog are new routes that were put off because there were many. See takeUrgent.
	backlog []routeID
}

// routeGroup is the state of a Group in one table.
type routeGroup struct {
	id        GroupID
	requested nextHopSet // as the last Update gave it

	// These are set by FIB.updateTargets.
	users groupUsers // those among which its routes are counted
	// target is what its routes should point at: the requested next hops that have not failed, or a
	// nexthop group that has them.
	target hopsID
}

// targetOf returns what the routes of a group should point at in this table.
func (t *table) targetOf(id GroupID) hopsID {
	if group := t.groups[id]; group != nil {
		return group.target
	}
	return noHops
}

// installedRoutes returns the number of routes that are installed.
func (t *table) installedRoutes() int {
	total := 0
	for _, routes := range t.routesByLength {
		total += routes
	}
	return total
}

// installedRoutes returns the number of routes that are installed, in all tables.
func (d *desired) installedRoutes() int {
	total := 0
	for _, t := range d.tables {
		total += t.installedRoutes()
	}
	return total
}

// backlogStep is the most new routes that are installed before other work gets a turn.
const backlogStep = 4096

// takeUrgent empties the dirty list and returns it. If the list is long, the routes that are not
// installed yet go to the backlog instead. Loading a large table then does not delay the changes
// to routes that carry traffic.
func (t *table) takeUrgent() []routeID {
	dirty := t.dirty
	t.dirty = nil
	if len(dirty) <= backlogStep {
		return dirty
	}

	urgent := dirty[:0]
	for _, id := range dirty {
		if t.installed[id] == noHops {
			t.backlog = append(t.backlog, id)
		} else {
			urgent = append(urgent, id)
		}
	}
	return urgent
}

// takeBacklog removes up to backlogStep routes from the backlog, and returns them.
func (t *table) takeBacklog() []routeID {
	count := min(len(t.backlog), backlogStep)
	step := t.backlog[:count]
	t.backlog = t.backlog[count:]
	if len(t.backlog) == 0 {
		t.backlog = nil // frees the array
	}
	return step
}
