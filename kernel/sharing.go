package kernel

import (
	"cmp"
	"maps"
	"slices"
)

// This file decides which routes use which nexthop group.
//
// Routes with the same next hops share a nexthop group if there are at least Options.ShareFrom of
// them. One request then moves them all. If the routes of a nexthop group need different next hops
// after a change, the group follows the largest part, and only the other routes are rewritten.
//
// Smaller sets of routes carry their next hops themselves, because groups have a cost: with the
// default net.ipv4.nexthop_compat_mode=1, the kernel walks all its routing tables each time any
// group is replaced.

// maxNexthopGroups bounds the time that the kernel spends in those walks.
const maxNexthopGroups = 64

// groupUsers identifies the routes that use the same nexthop group, or none, and that need the same
// next hops. They may belong to several route groups and tables, and are assigned together.
type groupUsers struct {
	current objectID // the nexthop group that they use, or zero
	needed  nextHopSet
}

// assignNexthopGroups sets the target of every route group. It creates the nexthop groups that are
// missing, and returns those whose next hops must be replaced.
func (f *FIB) assignNexthopGroups() []objectID {
	// Creating a group can reveal that a link is down, so the users are counted again each time.
	assigned := f.objects.assign(f.countUsers(), f.options.ShareFrom)
	for !assigned.missing.isEmpty() {
		f.createGroup(assigned.missing)
		assigned = f.objects.assign(f.countUsers(), f.options.ShareFrom)
	}

	d := &f.desired
	for t, group := range d.allGroups {
		target := group.users.needed.primary
		if id := assigned.groups[group.users]; id != 0 {
			target = hopsID(id)
		}
		d.setTarget(t, group, target)
	}
	return assigned.toReplace
}

// countUsers sets the users of each route group. It returns the number of routes of all users that
// could share a nexthop group.
func (f *FIB) countUsers() map[groupUsers]int {
	d := &f.desired
	routeCounts := make(map[groupUsers]int)
	for _, group := range d.allGroups {
		group.users = groupUsers{current: group.target.object(), needed: d.usableHops(group.requested)}
		routeCounts[group.users] += len(d.members[group.id])
	}

	if !f.options.usesGroups() || f.objects.support == groupsUnsupported {
		return nil
	}
	maps.DeleteFunc(routeCounts, func(users groupUsers, _ int) bool { return !d.canShare(users.needed) })
	return routeCounts
}

// canShare reports whether a next-hop set can be a nexthop group of ours.
func (d *desired) canShare(set nextHopSet) bool {
	hops := d.hops.list(set.primary)
	if len(hops) == 0 || len(hops) > maxGroupHops {
		return false
	}
	lacksGateway := func(hop NextHop) bool { return !hop.Gateway.IsValid() }
	return !slices.ContainsFunc(hops, lacksGateway)
}

// assignment says which routes should use which nexthop group.
type assignment struct {
	// groups has the nexthop group for each set of users. Without one, routes carry their own hops.
	groups map[groupUsers]objectID
	// toReplace are the groups whose next hops must change, in the order in which to do that.
	toReplace []objectID
	// missing is a next-hop set that needs a new group. If it is not empty, the assignment is
	// incomplete, and must be made again after an attempt to create the group.
	missing nextHopSet
}

// assigner has the working state of nexthopObjects.assign.
type assigner struct {
	objects   *nexthopObjects
	shareFrom int
	// demand counts the routes that do not keep their group, by the next hops that they need.
	demand map[nextHopSet]int
	// joinable has the groups that other routes may join: those whose next hops do not change.
	// Routes are programmed before groups are replaced, so any other would misroute them briefly.
	joinable map[nextHopSet]objectID
}

// assign distributes the existing nexthop groups among users with the given numbers of routes. It
// sets the wanted next hops of each group, and does no I/O.
func (o *nexthopObjects) assign(routeCounts map[groupUsers]int, shareFrom int) assignment {
	for _, group := range o.groups {
		group.wanted = nextHopSet{}
	}
	a := assigner{
		objects:   o,
		shareFrom: shareFrom,
		demand:    make(map[nextHopSet]int),
		joinable:  make(map[nextHopSet]objectID),
	}
	result := assignment{groups: make(map[groupUsers]objectID)}

	// Step 1: the largest set of users of each group keeps it.
	var unassigned []groupUsers
	for _, counted := range largestFirst(routeCounts) {
		if a.mayKeepGroup(counted.users, counted.routes) {
			a.keepGroup(counted.users, &result)
		} else {
			unassigned = append(unassigned, counted.users)
			a.demand[counted.users.needed] += counted.routes
		}
	}

	// Step 2: a group that nobody keeps is used again if its next hops are in demand.
	a.reuseIdleGroups()

	// Step 3: the other users join a group that has their next hops, get a new one, or go without.
	for _, users := range unassigned {
		if a.needsNewGroup(users.needed) {
			result.missing = users.needed
			break
		}
		result.groups[users] = a.joinable[users.needed]
	}
	return result
}

type countedUsers struct {
	users  groupUsers
	routes int
}

func largestFirst(routeCounts map[groupUsers]int) []countedUsers {
	all := make([]countedUsers, 0, len(routeCounts))
	for users, routes := range routeCounts {
		all = append(all, countedUsers{users: users, routes: routes})
	}
	slices.SortFunc(all, func(x, y countedUsers) int { return cmp.Compare(y.routes, x.routes) })
	return all
}

// mayKeepGroup reports whether users with so many routes can keep the group that they use.
func (a *assigner) mayKeepGroup(users groupUsers, routes int) bool {
	if !a.objects.isIdle(users.current) || !a.worthKeeping(routes) {
		return false
	}
	// Two groups may come to have the same next hops. Merging them means rewriting routes, so that
	// is done only when no more groups can be created.
	mustMerge := a.objects.atLimit() && a.joinable[users.needed] != 0
	return !mustMerge
}

// worthKeeping reports whether so many routes justify a group that exists. The threshold is half
// that for a new group, so that a count near ShareFrom does not create and delete groups in turn.
func (a *assigner) worthKeeping(routes int) bool {
	return 2*routes >= max(a.shareFrom, 1)
}

// keepGroup assigns users the group that they use, and gives that the next hops which they need.
func (a *assigner) keepGroup(users groupUsers, result *assignment) {
	group := a.objects.groups[users.current]
	group.wanted = users.needed
	result.groups[users] = users.current

	if group.installed != group.wanted {
		// The kernel switches a group at once, but returns only after it has sent a notification
		// for each route. The largest group is replaced last, so that no other waits for that.
		result.toReplace = slices.Insert(result.toReplace, 0, users.current)
	} else if a.joinable[users.needed] == 0 {
		a.joinable[users.needed] = users.current
	}
}

// reuseIdleGroups makes an idle group joinable if enough unassigned routes need its next hops.
// A group that has just been created gets its users in this way.
func (a *assigner) reuseIdleGroups() {
	for id, group := range a.objects.groups {
		set := group.installed
		if a.objects.isIdle(id) && a.joinable[set] == 0 && a.worthKeeping(a.demand[set]) {
			group.wanted = set
			a.joinable[set] = id
		}
	}
}

// needsNewGroup reports whether a group should be created for a next-hop set.
func (a *assigner) needsNewGroup(set nextHopSet) bool {
	wanted := a.joinable[set] == 0 && a.demand[set] >= a.shareFrom
	// Each attempt has all routes counted again, so a kernel that keeps refusing is not asked on.
	keepsRefusing := len(a.objects.refused) >= maxNexthopGroups
	return wanted && !a.objects.refused[set] && !keepsRefusing && !a.objects.atLimit()
}

// adoptNexthopGroups is called after the kernel has been read. A route group that has no usable
// nexthop group takes the one that its first route is installed with. So a restart or a
// resynchronisation does not rewrite routes that are correct.
func (f *FIB) adoptNexthopGroups() {
	d := &f.desired
	for t, group := range d.allGroups {
		if f.objects.isUsable(group.target.object()) {
			continue
		}
		installed := noHops
		if members := d.members[group.id]; len(members) > 0 {
			installed = t.installed[members[0]]
		}

		if f.objects.isUsable(installed.object()) {
			group.target = installed
		} else if group.target.object() != 0 {
			group.target = mismatchedHops // its nexthop group is gone, so updateTargets must choose again
		}
	}
}
