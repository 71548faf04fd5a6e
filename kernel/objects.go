package kernel

import (
	"errors"

	"golang.org/x/sys/unix"
)

// nexthopObjects is the record of our nexthop objects in the kernel.
type nexthopObjects struct {
	singles map[objectID]NextHop // the objects with one next hop, which are the groups' members
	groups  map[objectID]*nexthopGroup
	// lastOffset is the last ID that was allocated, less the first of our slot. IDs are allocated in
	// turn and not reused soon, because a route may still be recorded with the ID of a deleted group.
	lastOffset objectID

	support groupSupport
	suspect objectID // in groupsSuspect, the group to which the kernel refused a route

	// These two last until the objects are read again.
	refused      map[nextHopSet]bool // the sets for which the kernel would not create a group
	usersUnknown bool                // routes that we do not know of may use any of the groups
}

// groupSupport says whether routes can use nexthop groups. With some switch drivers, the kernel
// creates a group but refuses every route to it. It gives the same error if it has just deleted the
// group with its link, so the next resynchronisation has to tell the two cases apart.
//
//	from               event                                        to
//	groupsSupported    a route to a group is refused as invalid     groupsSuspect
//	groupsSuspect      a resynchronisation finds that group gone    groupsSupported
//	groupsSuspect      a resynchronisation finds that group intact  groupsUnsupported
//	groupsUnsupported  the options change                           groupsSupported
//
// A kernel that cannot create groups at all stays in groupsSupported; see nexthopObjects.refused.
type groupSupport uint8

const (
	groupsSupported   groupSupport = iota
	groupsSuspect                  // groups are still used
	groupsUnsupported              // all routes carry their own next hops
)

// nexthopGroup is one of our nexthop groups in the kernel.
type nexthopGroup struct {
	installed nextHopSet
	wanted    nextHopSet // empty if no route should use the group
	// replaceable is false if the group's next hops cannot be changed. Its routes are then moved
	// off it, and it is deleted.
	replaceable bool
	// stillReferenced says that a route could not be moved off the group. Deleting the group would
	// delete that route, so it stays until the next resynchronisation.
	stillReferenced bool
}

func newNexthopObjects() nexthopObjects {
	return nexthopObjects{
		singles: make(map[objectID]NextHop),
		groups:  make(map[objectID]*nexthopGroup),
		refused: make(map[nextHopSet]bool),
	}
}

// isUsable reports whether id is a group that routes may use.
func (o *nexthopObjects) isUsable(id objectID) bool {
	group := o.groups[id]
	return group != nil && group.replaceable
}

// isIdle reports whether id is a usable group that has not been assigned to any routes.
func (o *nexthopObjects) isIdle(id objectID) bool {
	group := o.groups[id]
	return group != nil && group.replaceable && group.wanted.isEmpty()
}

// atLimit reports whether no more groups may be created.
func (o *nexthopObjects) atLimit() bool {
	return len(o.groups) >= maxNexthopGroups
}

// read learns which objects are installed. If that fails, the known groups are taken to exist
// still, but with next hops that must be replaced.
func (o *nexthopObjects) read(socket *netlinkSocket, slot VRFSlot, hops *hopsIndex) error {
	clear(o.refused)
	found, err := retryDump(func() ([]objectMessage, error) { return socket.dumpObjects(slot) })
	o.usersUnknown = err != nil
	if err != nil {
		for _, group := range o.groups {
			group.installed = nextHopSet{primary: mismatchedHops}
		}
		return err
	}

	// The singles come first, because the groups refer to them.
	o.singles = make(map[objectID]NextHop)
	for _, object := range found {
		o.lastOffset = max(o.lastOffset, object.id-slot.firstObjectID())
		if !object.isGroup() {
			o.singles[object.id] = object.hop
		}
	}
	o.groups = make(map[objectID]*nexthopGroup)
	for _, object := range found {
		if object.isGroup() {
			o.groups[object.id] = &nexthopGroup{
				installed:   o.nextHopSetOf(object.members, hops),
				replaceable: object.replaceable,
			}
		}
	}

	o.resolveSuspect()
	return nil
}

// nextHopSetOf returns the next hops of a group's members. It is the inverse of groupMessage.
func (o *nexthopObjects) nextHopSetOf(members []groupMember, hops *hopsIndex) nextHopSet {
	all := make([]NextHop, len(members))
	for i, member := range members {
		all[i] = o.singles[member.id]
		// For primaryWireWeight this overflows to 0, as in a primary next hop that has no weight.
		all[i].Weight = Weight(member.wireWeight) + 1
	}

	last := len(members) - 1
	hasBackup := members[0].wireWeight == primaryWireWeight && members[last].wireWeight == backupWireWeight
	if hasBackup {
		return nextHopSet{primary: hops.intern(all[:last]...), backup: hops.intern(all[last])}
	}
	return nextHopSet{primary: hops.intern(all...)}
}

// recordRouteFailure is called when the kernel has refused to change what a route points at.
func (o *nexthopObjects) recordRouteFailure(from, to hopsID, err error) {
	if group := o.groups[from.object()]; group != nil {
		group.stillReferenced = true
	}

	refusedAsInvalid := errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EOPNOTSUPP)
	if to.object() != 0 && refusedAsInvalid && o.support != groupsUnsupported {
		o.support = groupsSuspect
		o.suspect = to.object()
	}
}

// resolveSuspect leaves the state groupsSuspect, once the groups have been read from the kernel.
func (o *nexthopObjects) resolveSuspect() {
	if o.support != groupsSuspect {
		return
	}
	if o.isUsable(o.suspect) {
		o.support = groupsUnsupported
	} else {
		o.support = groupsSupported
	}
}

// retryIfUnsupported lets routes try nexthop groups again.
func (o *nexthopObjects) retryIfUnsupported() {
	if o.support == groupsUnsupported {
		o.support = groupsSupported
	}
}

// createObject installs an object under the next ID that is free, and returns that ID.
func (f *FIB) createObject(object objectMessage) (objectID, error) {
	o := &f.objects
	object.protocol = ProtocolOSPF
	for range objectIDCount {
		o.lastOffset = (o.lastOffset + 1) % objectIDCount
		object.id = f.options.VRF.Slot.firstObjectID() + o.lastOffset
		err := f.socket.changeObject(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_EXCL, object)
		if !errors.Is(err, unix.EEXIST) {
			return object.id, err
		}
	}
	return 0, unix.EEXIST
}

// ensureSingle returns the object of one next hop, and creates it if there is none.
func (f *FIB) ensureSingle(hop NextHop) (objectID, error) {
	hop.Weight = 0 // the weight belongs to the group
	for id, existing := range f.objects.singles {
		if existing == hop {
			return id, nil
		}
	}
	id, err := f.createObject(objectMessage{hop: hop})
	if err != nil {
		return 0, err
	}
	f.objects.singles[id] = hop
	return id, nil
}

// groupMessage describes a group with a next-hop set. It creates the members that do not exist.
func (f *FIB) groupMessage(set nextHopSet) (objectMessage, error) {
	var members []groupMember
	for _, hop := range f.desired.hops.allHops(set) {
		id, err := f.ensureSingle(hop)
		if err != nil {
			return objectMessage{}, err
		}
		members = append(members, groupMember{id: id, wireWeight: hop.wireWeight()})
	}

	if set.backup != noHops {
		last := len(members) - 1
		for i := range last {
			members[i].wireWeight = primaryWireWeight
		}
		members[last].wireWeight = backupWireWeight
	}
	return objectMessage{protocol: ProtocolOSPF, members: members}, nil
}

// createGroup creates a nexthop group, which is idle until it is assigned. If that fails, either a
// link turns out to be down, or the set is recorded as refused.
func (f *FIB) createGroup(set nextHopSet) {
	id, err := f.installNewGroup(set)
	if err == nil {
		f.objects.groups[id] = &nexthopGroup{installed: set, replaceable: true}
		return
	}

	linkWentDown := f.refreshDownLinks()
	if !linkWentDown {
		f.log.Debug().Err(err).Msg("the kernel refuses a nexthop group; its routes get next hops of their own")
		f.objects.refused[set] = true
	}
}

func (f *FIB) installNewGroup(set nextHopSet) (objectID, error) {
	message, err := f.groupMessage(set)
	if err != nil {
		return 0, err
	}
	return f.createObject(message)
}

// replaceGroups gives each group its wanted next hops, which moves all its routes at once. It stops
// at the first failure and reports false. Then either a link has turned out to be down, or that
// group is no longer replaceable.
func (f *FIB) replaceGroups(ids []objectID) bool {
	for _, id := range ids {
		group := f.objects.groups[id]
		if err := f.replaceGroup(id, group.wanted); err != nil {
			linkWentDown := f.refreshDownLinks()
			if !linkWentDown {
				group.replaceable = false
			}
			return false
		}
		group.installed = group.wanted
	}
	return true
}

func (f *FIB) replaceGroup(id objectID, set nextHopSet) error {
	message, err := f.groupMessage(set)
	if err != nil {
		return err
	}
	message.id = id
	return f.socket.changeObject(unix.RTM_NEWNEXTHOP, unix.NLM_F_REPLACE, message)
}

// deleteUnusedObjects deletes the groups that no route uses, and then the singles that no group
// uses. The kernel deletes a group's routes with it, so a group that may still have some stays.
func (f *FIB) deleteUnusedObjects() {
	if f.objects.usersUnknown {
		return
	}
	f.deleteUnusedGroups()
	f.deleteUnusedSingles()
}

func (f *FIB) deleteUnusedGroups() {
	for id, group := range f.objects.groups {
		if !group.wanted.isEmpty() || group.stillReferenced {
			continue
		}
		if err := f.socket.deleteObject(id); err != nil {
			f.recordError(err)
			continue
		}
		delete(f.objects.groups, id)
	}
}

func (f *FIB) deleteUnusedSingles() {
	used := make(map[NextHop]bool)
	for _, group := range f.objects.groups {
		for _, hop := range f.desired.hops.allHops(group.installed) {
			hop.Weight = 0 // as in ensureSingle
			used[hop] = true
		}
	}
	for id, hop := range f.objects.singles {
		if used[hop] {
			continue
		}
		if err := f.socket.deleteObject(id); err != nil {
			f.recordError(err)
			continue
		}
		delete(f.objects.singles, id)
	}
}
