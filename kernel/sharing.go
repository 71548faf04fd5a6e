package kernel

import (
	"cmp"
	"maps"
	"slices"
)

// Routes that go the same way share a nexthop group, if they are many. When
// their ways change, the group follows the most of them, and only the rest
// are rewritten. Few routes are better off with next hops of their own: by
// default, the kernel walks all its tables whenever any group is replaced.

// maxNexthopGroups bounds the time spent in those walks.
const maxNexthopGroups = 64

// party is the routes that use one nexthop group, or none, and are to go one way.
type party struct {
	object objectID
	way    way
}

// aim decides where the routes of each group are to point, and marks those that
// must be rewritten for it. It returns the nexthop groups to redirect.
func (f *FIB) aim() (redirected []objectID) {
	d := &f.desired
	plan := f.seat(f.parties())
	for ; plan.lacking != (way{}); plan = f.seat(f.parties()) {
		f.addGroup(plan.lacking)
	}
	for t, g := range d.groups {
		target := cmp.Or(hopsID(plan.seats[g.party]), g.party.way.hops)
		if target != g.target && target != strandedHops {
			t.dirty = append(t.dirty, d.members[g.id]...)
		}
		g.target = target
		if target == noHops {
			delete(t.groups, g.id)
		}
	}
	return plan.redirected
}

// parties puts each group in one, and counts the routes of those that could share a nexthop group.
func (f *FIB) parties() map[party]int {
	d, sizes := &f.desired, make(map[party]int)
	for _, g := range d.groups {
		g.party = party{g.target.object(), d.passable(g.asked)}
		sizes[g.party] += len(d.members[g.id])
	}
	maps.DeleteFunc(sizes, func(p party, _ int) bool { return f.options.ShareFrom == 0 || f.objects.barred || !d.shareable(p.way) })
	return sizes
}

func (d *desired) shareable(w way) bool {
	hops := d.hops.list(w.hops)
	return len(hops) > 0 && len(hops) <= maxGroupHops && !slices.ContainsFunc(hops, func(hop NextHop) bool { return !hop.Gateway.IsValid() })
}

// seating is which party is to use which nexthop group.
type seating struct {
	seats      map[party]objectID
	redirected []objectID
	lacking    way // if set, it deserves a new group, and the seating is to be done again
}

// seat lets the largest party of each nexthop group keep it. The others join a
// group that leads their way already, or go without.
func (f *FIB) seat(sizes map[party]int) seating {
	o, plan := &f.objects, seating{seats: make(map[party]objectID)}
	for _, group := range o.groups {
		group.wanted = way{}
	}
	var (
		standing []party
		demand   = make(map[way]int)
		open     = make(map[way]objectID)
		full     = len(o.groups) >= maxNexthopGroups
	)
	for _, p := range slices.SortedFunc(maps.Keys(sizes), func(a, b party) int { return cmp.Compare(sizes[b], sizes[a]) }) {
		group := o.groups[p.object]
		vacant := o.usable(p.object) && group.wanted == way{}
		dwindled := 2*sizes[p] < f.options.ShareFrom
		if crowdedOut := full && open[p.way] != 0; !vacant || dwindled || crowdedOut {
			standing, demand[p.way] = append(standing, p), demand[p.way]+sizes[p]
			continue
		}
		plan.seats[p], group.wanted = p.object, p.way
		if group.installed == p.way {
			open[p.way] = cmp.Or(open[p.way], p.object)
		} else {
			// The kernel switches first and then tells of each route, so the largest goes last.
			plan.redirected = slices.Insert(plan.redirected, 0, p.object)
		}
	}
	for id, group := range o.groups {
		if w := group.installed; o.usable(id) && group.wanted == (way{}) && open[w] == 0 && 2*demand[w] >= max(f.options.ShareFrom, 1) {
			group.wanted, open[w] = w, id
		}
	}
	for _, p := range standing {
		if open[p.way] == 0 && demand[p.way] >= f.options.ShareFrom && !o.refused[p.way] && !full {
			plan.lacking = p.way
			break
		}
		plan.seats[p] = open[p.way]
	}
	return plan
}

// adoptObjects has each group keep to the nexthop group that its routes are
// found with, so that a restart or a resynchronisation rewrites none of them.
func (f *FIB) adoptObjects() {
	d := &f.desired
	for t, g := range d.groups {
		if f.objects.usable(g.target.object()) {
			continue
		}
		if members := d.members[g.id]; len(members) > 0 && f.objects.usable(t.installed[members[0]].object()) {
			g.target = t.installed[members[0]]
		} else if g.target.object() != 0 {
			g.target = alteredHops
		}
	}
}
