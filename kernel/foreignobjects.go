package kernel

import (
	"slices"

	"golang.org/x/sys/unix"
)

// foreignObjects is a copy of the nexthop objects. With net.ipv4.nexthop_compat_mode = 0, the kernel
// reports only the object of a route that uses one, and not its next hops. In either mode it deletes in
// silence the objects of a link without carrier, a group with its last member, and an object's routes.
type foreignObjects map[objectID]foreignObject

// foreignObject is a single next hop or a group. One that discards packets is the zero value.
type foreignObject struct {
	hop     foreignHop
	members []objectID
}

func (o foreignObjects) set(message *objectMessage) {
	object := foreignObject{hop: foreignHopOf(message.hop)}
	for _, member := range message.members {
		object.members = append(object.members, member.id)
	}
	o[message.id] = object
}

func (o foreignObjects) firstHop(id objectID) foreignHop {
	object := o[id]
	if len(object.members) > 0 { // a member is never a group itself
		object = o[object.members[0]]
	}
	return object.hop
}

func (o foreignObjects) hasAnyOn(link LinkIndex) bool {
	for _, object := range o {
		if object.hop.link == link {
			return true
		}
	}
	return false
}

// groupsOf returns the groups that an object is a member of.
func (o foreignObjects) groupsOf(member objectID) []objectID {
	var groups []objectID
	for id, object := range o {
		if slices.Contains(object.members, member) {
			groups = append(groups, id)
		}
	}
	return groups
}

func (t *foreignTable) handleObject(message netlinkMessage) {
	var object objectMessage
	if !object.parse(message.payload) {
		return
	}
	if message.kind == unix.RTM_DELNEXTHOP {
		t.deleteObject(object.id)
		return
	}

	_, existed := t.objects[object.id]
	discarded := t.objects.firstHop(object.id).link == 0
	t.objects.set(&object)
	if !existed {
		return
	}
	if discards := t.objects.firstHop(object.id).link == 0; discards != discarded {
		t.needsResync = true // the type of its routes has changed, also of those that are not held
	}
	t.refreshPathsOf(object.id)
	if !object.isGroup() {
		for _, group := range t.objects.groupsOf(object.id) {
			t.refreshPathsOf(group)
		}
	}
}

func (t *foreignTable) refreshPathsOf(id objectID) {
	for path := range t.paths.users[dependency{object: id}] {
		t.refreshPath(path)
	}
}

// deleteObject removes an object with all that depends on it.
func (t *foreignTable) deleteObject(id objectID) {
	t.noteSilentLoss()
	wasGroup := len(t.objects[id].members) > 0
	delete(t.objects, id)
	for path := range t.paths.users[dependency{object: id}] {
		t.dropPath(path)
	}
	if wasGroup {
		return
	}

	for _, groupID := range t.objects.groupsOf(id) {
		group := t.objects[groupID]
		if len(group.members) == 1 {
			t.deleteObject(groupID)
			continue
		}
		group.members = slices.DeleteFunc(group.members, func(member objectID) bool { return member == id })
		t.objects[groupID] = group
		t.refreshPathsOf(groupID)
	}
}

// deleteObjectsOn removes the objects of a link that has no carrier.
func (t *foreignTable) deleteObjectsOn(link LinkIndex) {
	for id, object := range t.objects {
		// An object that discards packets is on the loopback, although the kernel does not say so.
		discards := object.hop.link == 0 && len(object.members) == 0
		if object.hop.link != link && (!discards || link != loopbackLink) {
			continue
		}
		if t.overlap != nil {
			t.needsResync = true // the object may have come to this link later
		}
		t.deleteObject(id)
	}
}
