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
	sizes := make(map[party]int)
	for _, g := range d.groups {
		if g.party = (party{g.target.object(), d.passable(g.asked)}); f.options.ShareFrom > 0 {
			sizes[g.party] += len(d.members[g.id])
		}
	}
	maps.DeleteFunc(sizes, func(p party, _ int) bool { return !d.shareable(p.way) })
	seats, redirected := f.seat(sizes)
	for t, g := range d.groups {
		target := cmp.Or(hopsID(seats[g.party]), g.party.way.hops)
		if target != g.target && target != strandedHops {
			t.dirty = append(t.dirty, d.members[g.id]...)
		}
		if g.target = target; target == noHops {
			delete(t.groups, g.id)
		}
	}
	return redirected
}

func (d *desired) shareable(w way) bool {
	hops := d.hops.list(w.hops)
	return len(hops) > 0 && len(hops) <= maxGroupHops && !slices.ContainsFunc(hops, func(hop NextHop) bool { return !hop.Gateway.IsValid() })
}

// seat finds nexthop groups for the parties that deserve one.
func (f *FIB) seat(sizes map[party]int) (seats map[party]objectID, redirected []objectID) {
	o := &f.objects
	for _, group := range o.groups {
		group.wanted = way{}
	}
	seats = make(map[party]objectID)
	var (
		standing []party
		demand   = make(map[way]int)
		// Routes join only a group that leads their way already.
		open = make(map[way]objectID)
	)
	for _, p := range slices.SortedFunc(maps.Keys(sizes), func(a, b party) int { return cmp.Compare(sizes[b], sizes[a]) }) {
		group := o.groups[p.object]
		// A group outlasts a small loss of routes, and twins merge only when room is short.
		if !o.usable(p.object) || group.wanted != (way{}) || 2*sizes[p] < f.options.ShareFrom ||
			open[p.way] != 0 && len(o.groups) >= maxNexthopGroups {
			standing, demand[p.way] = append(standing, p), demand[p.way]+sizes[p]
			continue
		}
		if seats[p], group.wanted = p.object, p.way; group.installed == p.way {
			open[p.way] = cmp.Or(open[p.way], p.object)
		} else {
			redirected = append(redirected, p.object)
		}
	}
	for _, p := range standing {
		if !o.refused && open[p.way] == 0 && demand[p.way] >= f.options.ShareFrom && len(o.groups) < maxNexthopGroups {
			open[p.way] = f.addGroup(p.way)
		}
		if !o.refused {
			seats[p] = open[p.way]
		}
	}
	// The kernel switches first and then tells of each route, so the largest goes last.
	slices.Reverse(redirected)
	return seats, redirected
}

// adoptObjects has each group keep to the nexthop group that its routes are
// found with, so that a restart or a resynchronisation rewrites none of them.
func (f *FIB) adoptObjects() {
	d := &f.desired
	for t, g := range d.groups {
		if f.objects.usable(g.target.object()) && !f.objects.refused {
			continue
		}
		if members := d.members[g.id]; len(members) > 0 && f.objects.usable(t.installed[members[0]].object()) {
			g.target = t.installed[members[0]]
		} else if g.target.object() != 0 {
			g.target = alteredHops
		}
	}
}
