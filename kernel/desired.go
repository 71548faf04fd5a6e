package kernel

import (
	"net/netip"
	"slices"
)

// Class picks a routing table by the DSCP that is steered to it. Plain is the
// table of all other packets.
type Class uint8

// The bounds of Class.
const (
	Plain    Class = 0
	maxClass Class = 63
)

// GroupID names a set of prefixes that share their next hops.
type GroupID uint32

// The groups that need no definition.
const (
	NoGroup GroupID = 0         // withdraws a prefix
	Discard GroupID = 1<<32 - 1 // drops its packets
)

// Group gives a group its next hops in one class. With none, the group's
// prefixes have no route in that class.
type Group struct {
	ID       GroupID
	Class    Class
	NextHops []NextHop
	// Standby takes over from next hops of equal weight on one link, when that is lost.
	// It must be on another link, and must not send packets back. The zero NextHop is none.
	Standby NextHop
}

func (g *Group) hasStandby() bool {
	return g.Standby.Gateway.IsValid() && len(g.NextHops) > 0 && g.Standby.Link != g.NextHops[0].Link &&
		!slices.ContainsFunc(g.NextHops, func(hop NextHop) bool { return hop.Link != g.NextHops[0].Link || hop.Weight > 1 })
}

// Route puts a prefix in a group.
type Route struct {
	Prefix netip.Prefix
	Group  GroupID
}

// Update changes the desired forwarding state. Its fields apply in order, and
// the kernel sees only their net effect.
type Update struct {
	Options *Options // nil keeps them as they are
	Groups  []Group
	Routes  []Route
	Gone    []GroupID // groups that no prefix is in any more
	// Release ends a hold: the desired state is now complete.
	Release bool
}

// Empty reports whether u changes nothing.
func (u Update) Empty() bool {
	return !u.Release && u.Options == nil && len(u.Groups)+len(u.Routes)+len(u.Gone) == 0
}

// group is a Group in one table.
type group struct {
	id     GroupID
	asked  way
	party  party  // as of the last aim
	target hopsID // what its routes are to point at
}

// routeID is the place of a prefix, so that it is looked up once for all tables.
type routeID uint32

// table is one routing table: what we want in it, and what we believe is.
type table struct {
	class          Class
	groups         map[GroupID]*group
	installed      []hopsID // by routeID
	routesByLength [33]int  // how many installed prefixes have each length
	dirty          []routeID
	backlog        []routeID // new routes, of which there were many
}

// backlogStep is how many new routes a change of the others may have to wait for.
const backlogStep = 4096

// takeUrgent returns the dirty routes, less the new ones if those are many.
func (t *table) takeUrgent() []routeID {
	dirty := t.dirty
	t.dirty = nil
	if len(dirty) <= backlogStep {
		return dirty
	}
	return slices.DeleteFunc(dirty, func(id routeID) bool {
		isNew := t.installed[id] == noHops
		if isNew {
			t.backlog = append(t.backlog, id)
		}
		return isNew
	})
}

func (t *table) takeBacklog() []routeID {
	step := t.backlog[:min(len(t.backlog), backlogStep)]
	if t.backlog = t.backlog[len(step):]; len(t.backlog) == 0 {
		t.backlog = nil
	}
	return step
}

func (t *table) count() (routes int) {
	for _, count := range t.routesByLength {
		routes += count
	}
	return routes
}

type membership struct {
	prefix prefix
	group  GroupID
	index  uint32 // in the group's members
}

// desired is the forwarding state that we want.
type desired struct {
	ids     map[prefix]routeID
	routes  []membership // by routeID
	members map[GroupID][]routeID
	// unwanted routes keep their IDs while they are installed. The IDs are then free.
	unwanted, free []routeID

	tables []*table
	hops   hopsIndex
	down   map[LinkIndex]bool // lost links, which groups still ask for
}

func newDesired() desired {
	d := desired{ids: make(map[prefix]routeID), members: make(map[GroupID][]routeID), down: make(map[LinkIndex]bool)}
	d.table(Plain).groups[Discard] = &group{id: Discard, asked: way{hops: discardHops}, target: discardHops}
	return d
}

func (d *desired) table(class Class) *table {
	for _, t := range d.tables {
		if t.class == class {
			return t
		}
	}
	t := &table{class: class, groups: make(map[GroupID]*group), installed: make([]hopsID, len(d.routes))}
	d.tables = append(d.tables, t)
	return t
}

// groups yields the groups of all tables.
func (d *desired) groups(yield func(*table, *group) bool) {
	for _, t := range d.tables {
		for _, g := range t.groups {
			if !yield(t, g) {
				return
			}
		}
	}
}

func (t *table) targetOf(id GroupID) hopsID {
	if g := t.groups[id]; g != nil {
		return g.target
	}
	return noHops
}

func (d *desired) wanted(t *table, id routeID) hopsID { return t.targetOf(d.routes[id].group) }

// admit gives a new prefix an ID, in no group.
func (d *desired) admit(p prefix) (id routeID) {
	if last := len(d.free) - 1; last >= 0 {
		id, d.free = d.free[last], d.free[:last]
	} else {
		id, d.routes = routeID(len(d.routes)), append(d.routes, membership{})
		for _, t := range d.tables {
			t.installed = append(t.installed, noHops)
		}
	}
	d.ids[p], d.routes[id] = id, membership{prefix: p}
	return id
}

// found returns the ID of a route that the kernel has.
func (d *desired) found(p prefix) routeID {
	id, known := d.ids[p]
	if !known {
		id = d.admit(p)
		d.unwanted = append(d.unwanted, id)
	}
	return id
}

func (d *desired) record(t *table, id routeID, hops hopsID) {
	length := d.routes[id].prefix.bits
	if t.installed[id] != noHops {
		t.routesByLength[length]--
	}
	if t.installed[id] = hops; hops != noHops {
		t.routesByLength[length]++
	}
}

// freeIDs forgets the prefixes that are neither wanted nor installed.
func (d *desired) freeIDs() {
	slices.Sort(d.unwanted)
	d.unwanted = slices.DeleteFunc(slices.Compact(d.unwanted), func(id routeID) bool {
		if d.routes[id].group != NoGroup {
			return true
		}
		if slices.ContainsFunc(d.tables, func(t *table) bool { return t.installed[id] != noHops }) {
			return false
		}
		delete(d.ids, d.routes[id].prefix)
		d.free = append(d.free, id)
		return true
	})
}

func (d *desired) define(definition Group) {
	t, asked := d.table(definition.Class), way{hops: d.hops.intern(definition.NextHops...)}
	if definition.hasStandby() {
		asked.standby = d.hops.intern(definition.Standby)
	}
	if g := t.groups[definition.ID]; g != nil {
		g.asked = asked
	} else if asked.hops != noHops {
		t.groups[definition.ID] = &group{id: definition.ID, asked: asked}
	}
}

func (d *desired) apply(update Update) {
	for _, definition := range update.Groups {
		d.define(definition)
	}
	for _, route := range update.Routes {
		d.move(compactPrefix(route.Prefix), route.Group)
	}
	for _, id := range update.Gone {
		for _, t := range d.tables {
			delete(t.groups, id)
		}
	}
}

func (d *desired) move(p prefix, to GroupID) {
	id, known := d.ids[p]
	if !known && to != NoGroup {
		id = d.admit(p)
	} else if !known || d.routes[id].group == to {
		return
	}
	from := d.routes[id]
	if members := d.members[from.group]; len(members) == 1 {
		delete(d.members, from.group)
	} else if from.group != NoGroup {
		last := members[len(members)-1]
		members[from.index], d.routes[last].index = last, from.index
		d.members[from.group] = members[:len(members)-1]
	}
	if d.routes[id].group = to; to != NoGroup {
		members := d.members[to]
		d.routes[id].index, d.members[to] = uint32(len(members)), append(members, id)
	} else {
		d.unwanted = append(d.unwanted, id)
	}
	for _, t := range d.tables {
		t.dirty = append(t.dirty, id)
	}
}

// forgetInstalled starts over on what the kernel holds, and drops the lists of
// next hops that nothing uses.
func (d *desired) forgetInstalled() {
	old := d.hops
	d.hops = hopsIndex{}
	for _, g := range d.groups {
		d.hops.inherit(&old, &g.asked.hops)
		d.hops.inherit(&old, &g.asked.standby)
		d.hops.inherit(&old, &g.target)
	}
	for _, t := range d.tables {
		clear(t.installed)
		t.routesByLength = [33]int{}
	}
}
