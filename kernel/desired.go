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

// hopsID names a list of next hops, so that a route is compared and stored as one word.
type hopsID uint32

const (
	noHops hopsID = iota
	discardHops
	alteredHops // a route of ours that we would not have made so
	firstHopsID
)

type hopsIndex struct {
	ids   map[string]hopsID
	lists [][]NextHop
	key   []byte // scratch
}

func (x *hopsIndex) intern(hops []NextHop) hopsID {
	if len(hops) == 0 {
		return noHops
	}
	x.key = x.key[:0]
	for _, hop := range hops {
		x.key = hop.appendGateway(append(native.AppendUint32(x.key, uint32(hop.Link)), hop.flags()))
		if len(hops) > 1 {
			x.key = append(x.key, hop.extraWeight())
		}
	}
	id, known := x.ids[string(x.key)]
	if !known {
		if x.ids == nil {
			x.ids = make(map[string]hopsID)
		}
		id = firstHopsID + hopsID(len(x.lists))
		x.ids[string(x.key)], x.lists = id, append(x.lists, slices.Clone(hops))
	}
	return id
}

func (x *hopsIndex) list(id hopsID) []NextHop {
	if id < firstHopsID {
		return nil
	}
	return x.lists[id-firstHopsID]
}

// table is one routing table: what we want in it, and what we believe is.
type table struct {
	class     Class
	groups    map[GroupID]hopsID
	installed map[prefix]hopsID
	lengths   [33]int // how many installed prefixes have each length
	dirty     []prefix
}

func (t *table) record(p prefix, hops hopsID) {
	if _, was := t.installed[p]; was {
		t.lengths[p.bits]--
	}
	if hops == noHops {
		delete(t.installed, p)
		return
	}
	t.installed[p] = hops
	t.lengths[p.bits]++
}

type membership struct {
	group GroupID
	index uint32 // in the group's members
}

// desired is the forwarding state that we want.
type desired struct {
	routes  map[prefix]membership
	members map[GroupID][]prefix
	tables  []*table
	hops    hopsIndex
}

func newDesired() desired {
	d := desired{routes: make(map[prefix]membership), members: make(map[GroupID][]prefix)}
	d.table(Plain).groups[Discard] = discardHops
	return d
}

func (d *desired) table(class Class) *table {
	for _, t := range d.tables {
		if t.class == class {
			return t
		}
	}
	t := &table{class: class, groups: make(map[GroupID]hopsID), installed: make(map[prefix]hopsID)}
	d.tables = append(d.tables, t)
	return t
}

func (d *desired) wanted(t *table, p prefix) hopsID { return t.groups[d.routes[p].group] }

func (d *desired) apply(update Update) {
	for _, group := range update.Groups {
		t, hops := d.table(group.Class), d.hops.intern(group.NextHops)
		if t.groups[group.ID] == hops {
			continue
		}
		if t.groups[group.ID] = hops; hops == noHops {
			delete(t.groups, group.ID)
		}
		t.dirty = append(t.dirty, d.members[group.ID]...)
	}
	for _, route := range update.Routes {
		d.move(compact(route.Prefix), route.Group)
	}
	for _, id := range update.Gone {
		for _, t := range d.tables {
			delete(t.groups, id)
		}
	}
}

func (d *desired) move(p prefix, to GroupID) {
	from := d.routes[p]
	if from.group == to {
		return
	}
	if members := d.members[from.group]; len(members) == 1 {
		delete(d.members, from.group)
	} else if from.group != NoGroup {
		last := members[len(members)-1]
		members[from.index], d.routes[last] = last, from
		d.members[from.group] = members[:len(members)-1]
	}
	if to == NoGroup {
		delete(d.routes, p)
	} else {
		d.routes[p] = membership{to, uint32(len(d.members[to]))}
		d.members[to] = append(d.members[to], p)
	}
	for _, t := range d.tables {
		t.dirty = append(t.dirty, p)
	}
}

// forgetInstalled starts over on what the kernel holds, and drops the lists of
// next hops that nothing uses.
func (d *desired) forgetInstalled() {
	old := d.hops
	d.hops = hopsIndex{}
	for _, t := range d.tables {
		for id, hops := range t.groups {
			if hops >= firstHopsID {
				t.groups[id] = d.hops.intern(old.list(hops))
			}
		}
		clear(t.installed)
		t.lengths = [33]int{}
	}
}
