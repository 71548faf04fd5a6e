package kernel

import (
	"errors"
	"maps"
	"slices"

	"golang.org/x/sys/unix"
)

// objects are the nexthop objects that we have in the kernel.
type objects struct {
	singles map[objectID]NextHop // of which the groups are made
	groups  map[objectID]*nexthopGroup
	last    objectID // IDs are not used again soon, as a route may be remembered with one
	// refused says that the kernel would not take one, or a route to one. No
	// further routes are given to any until something has changed out there.
	refused bool
}

type nexthopGroup struct {
	installed way
	wanted    way  // none if no route is to use it
	broken    bool // it cannot be replaced, so it has to go
}

// read learns which objects are installed. If it fails, we keep what we believed.
func (o *objects) read(socket *netlinkSocket, hops *hopsIndex) error {
	found, err := socket.dumpObjects()
	if err != nil {
		for _, group := range o.groups {
			group.installed = way{hops: alteredHops}
		}
		return err
	}
	o.singles, o.groups = make(map[objectID]NextHop), make(map[objectID]*nexthopGroup)
	for _, object := range found {
		if o.last = max(o.last, object.id-firstObject); len(object.entries) == 0 {
			o.singles[object.id] = object.hop
		}
	}
	for _, object := range found {
		if len(object.entries) > 0 {
			o.groups[object.id] = &nexthopGroup{installed: o.wayOf(object.entries, hops), broken: !object.pliable}
		}
	}
	return nil
}

func (o *objects) wayOf(entries []groupEntry, hops *hopsIndex) way {
	members := make([]NextHop, len(entries))
	for i, entry := range entries {
		members[i] = o.singles[entry.id]
		members[i].Weight = Weight(entry.extraWeight) + 1
	}
	if len(entries) == 2 && entries[0].extraWeight == primaryWeight && entries[1].extraWeight == 0 {
		return way{hops.intern(members[0]), hops.intern(members[1])}
	}
	return way{hops: hops.intern(members...)}
}

// usable reports whether id is a group that routes may go on using.
func (o *objects) usable(id objectID) bool { return o.groups[id] != nil && !o.groups[id].broken }

// forgetLink follows the kernel, which drops the next hops of a lost link.
func (o *objects) forgetLink(link LinkIndex) {
	maps.DeleteFunc(o.singles, func(_ objectID, hop NextHop) bool { return hop.Link == link })
}

// create makes an object under the next ID that is free.
func (o *objects) create(socket *netlinkSocket, object objectMessage) (objectID, error) {
	err := error(unix.EEXIST)
	for range objectIDs {
		o.last = (o.last + 1) % objectIDs
		object.id, object.protocol = firstObject+o.last, ProtocolOSPF
		if err = socket.changeObject(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_EXCL, object); !errors.Is(err, unix.EEXIST) {
			break
		}
	}
	return object.id, err
}

// single finds or makes the object of one next hop.
func (o *objects) single(socket *netlinkSocket, hop NextHop) (objectID, error) {
	hop.Weight = 0
	for id, known := range o.singles {
		if known == hop {
			return id, nil
		}
	}
	id, err := o.create(socket, objectMessage{hop: hop})
	if err == nil {
		o.singles[id] = hop
	}
	return id, err
}

// groupFor describes the group that takes a way, and makes its members.
func (f *FIB) groupFor(w way) (objectMessage, error) {
	group := objectMessage{protocol: ProtocolOSPF}
	for _, hop := range slices.Concat(f.desired.hops.list(w.hops), f.desired.hops.list(w.standby)) {
		id, err := f.objects.single(f.socket, hop)
		if err != nil {
			return group, err
		}
		group.entries = append(group.entries, groupEntry{id, hop.extraWeight()})
	}
	if w.standby != noHops {
		group.entries[0].extraWeight, group.entries[1].extraWeight = primaryWeight, 0
	}
	return group, nil
}

// addGroup returns zero if the kernel will not have the group.
func (f *FIB) addGroup(w way) objectID {
	group, err := f.groupFor(w)
	if err == nil {
		group.id, err = f.objects.create(f.socket, group)
	}
	if err != nil {
		f.refuseObjects(err)
		return 0
	}
	f.objects.groups[group.id] = &nexthopGroup{installed: w, wanted: w}
	return group.id
}

func (f *FIB) refuseObjects(err error) {
	if !f.objects.refused {
		f.log.Debug().Err(err).Msg("the kernel refuses nexthop groups; routes get next hops of their own")
	}
	f.objects.refused = true
}

// redirect gives a group its wanted way, which moves all its routes at once.
func (f *FIB) redirect(id objectID) bool {
	group := f.objects.groups[id]
	message, err := f.groupFor(group.wanted)
	if message.id = id; err == nil {
		err = f.socket.changeObject(unix.RTM_NEWNEXTHOP, unix.NLM_F_REPLACE, message)
	}
	group.installed, group.broken = group.wanted, err != nil
	return err == nil
}

// sweepObjects deletes the objects that nothing needs. Routes go with their
// group, so while some may have failed to leave one, it stays if there is room.
func (f *FIB) sweepObjects() {
	o := &f.objects
	if f.inDoubt && len(o.groups) < maxNexthopGroups {
		return
	}
	deleted := func(id objectID) bool {
		err := f.socket.changeObject(unix.RTM_DELNEXTHOP, 0, objectMessage{id: id})
		if errors.Is(err, unix.ENOENT) {
			return true
		}
		f.fail(err)
		return err == nil
	}
	maps.DeleteFunc(o.groups, func(id objectID, group *nexthopGroup) bool { return group.wanted == way{} && deleted(id) })
	needed := make(map[NextHop]bool)
	for _, group := range o.groups {
		for _, hop := range slices.Concat(f.desired.hops.list(group.installed.hops), f.desired.hops.list(group.installed.standby)) {
			hop.Weight = 0
			needed[hop] = true
		}
	}
	maps.DeleteFunc(o.singles, func(id objectID, hop NextHop) bool { return !needed[hop] && deleted(id) })
}
