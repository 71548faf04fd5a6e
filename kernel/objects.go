package kernel

import (
	"errors"
	"maps"

	"golang.org/x/sys/unix"
)

// objects are the nexthop objects that we have in the kernel.
type objects struct {
	singles map[objectID]NextHop // of which the groups are made
	groups  map[objectID]*nexthopGroup
	last    objectID // IDs are not used again soon, as a route may be remembered with one

	// Until the next resynchronisation:
	refused map[way]bool // the kernel would make no group of these
	suspect objectID     // it would take no route to this group
	unsure  bool         // routes that we do not know of may use any group

	// barred says that the kernel has our groups but takes no routes to them, as
	// with some switch drivers. We try again when the options change.
	barred bool
}

type nexthopGroup struct {
	installed way
	wanted    way  // none if no route is to use it
	broken    bool // it cannot be replaced, so it has to go
	clungTo   bool // a route has failed to leave it
}

func newObjects() objects {
	return objects{singles: make(map[objectID]NextHop), groups: make(map[objectID]*nexthopGroup), refused: make(map[way]bool)}
}

// read learns which objects are installed. If it fails, we keep what we believed.
func (o *objects) read(socket *netlinkSocket, hops *hopsIndex) error {
	clear(o.refused)
	found, err := retryDump(socket.dumpObjects)
	o.unsure = err != nil
	if err != nil {
		for _, group := range o.groups {
			group.installed = way{hops: alteredHops}
		}
		return err
	}
	o.singles, o.groups = make(map[objectID]NextHop), make(map[objectID]*nexthopGroup)
	for _, object := range found {
		o.last = max(o.last, object.id-firstObjectID)
		if len(object.members) == 0 {
			o.singles[object.id] = object.hop
		}
	}
	for _, object := range found {
		if len(object.members) > 0 {
			o.groups[object.id] = &nexthopGroup{installed: o.wayOf(object.members, hops), broken: !object.replaceable}
		}
	}
	// Had the kernel dropped the suspect with its link, that would explain it.
	o.barred, o.suspect = o.barred || o.usable(o.suspect), 0
	return nil
}

// noteFailure learns from a route that could not be changed.
func (o *objects) noteFailure(from, to hopsID, err error) {
	if group := o.groups[from.object()]; group != nil {
		group.clungTo = true
	}
	if to.object() != 0 && (errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EOPNOTSUPP)) {
		o.suspect = to.object()
	}
}

func (o *objects) wayOf(entries []groupMember, hops *hopsIndex) way {
	members := make([]NextHop, len(entries))
	for i, entry := range entries {
		members[i] = o.singles[entry.id]
		members[i].Weight = Weight(entry.wireWeight) + 1 // a primary's wraps to none
	}
	if last := len(entries) - 1; entries[0].wireWeight == primaryWireWeight && entries[last].wireWeight == 0 {
		return way{hops.intern(members[:last]...), hops.intern(members[last])}
	}
	return way{hops: hops.intern(members...)}
}

// usable reports whether id is a group that routes may go on using.
func (o *objects) usable(id objectID) bool { return o.groups[id] != nil && !o.groups[id].broken }

// create makes an object under the next ID that is free.
func (o *objects) create(socket *netlinkSocket, object objectMessage) (objectID, error) {
	err := error(unix.EEXIST)
	for range objectIDCount {
		o.last = (o.last + 1) % objectIDCount
		object.id, object.protocol = firstObjectID+o.last, ProtocolOSPF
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
	for _, hop := range f.desired.hops.members(w) {
		id, err := f.objects.single(f.socket, hop)
		if err != nil {
			return group, err
		}
		group.members = append(group.members, groupMember{id, hop.wireWeight()})
	}
	if w.standby != noHops {
		for i := range group.members {
			group.members[i].wireWeight = primaryWireWeight
		}
		group.members[len(group.members)-1].wireWeight = 0
	}
	return group, nil
}

// addGroup makes a nexthop group that nothing wants yet, unless the kernel will not have it.
func (f *FIB) addGroup(w way) {
	group, err := f.groupFor(w)
	if err == nil {
		group.id, err = f.objects.create(f.socket, group)
	}
	if err == nil {
		f.objects.groups[group.id] = &nexthopGroup{installed: w}
	} else if !f.readLinks() {
		f.log.Debug().Err(err).Msg("the kernel refuses a nexthop group; its routes get next hops of their own")
		f.objects.refused[w] = true
	}
}

// redirect gives a group its wanted way, which moves all its routes at once.
// If that fails, either a link is found to be lost or the group is given up.
func (f *FIB) redirect(id objectID) bool {
	group := f.objects.groups[id]
	message, err := f.groupFor(group.wanted)
	if err == nil {
		message.id = id
		err = f.socket.changeObject(unix.RTM_NEWNEXTHOP, unix.NLM_F_REPLACE, message)
	}
	if err != nil {
		group.broken = !f.readLinks()
		return false
	}
	group.installed = group.wanted
	return true
}

// sweepObjects deletes the objects that nothing needs. Routes go with their
// group, so one that may still have some stays.
func (f *FIB) sweepObjects() {
	o := &f.objects
	if o.unsure {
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
	maps.DeleteFunc(o.groups, func(id objectID, group *nexthopGroup) bool {
		return group.wanted == way{} && !group.clungTo && deleted(id)
	})
	needed := make(map[NextHop]bool)
	for _, group := range o.groups {
		for _, hop := range f.desired.hops.members(group.installed) {
			hop.Weight = 0
			needed[hop] = true
		}
	}
	maps.DeleteFunc(o.singles, func(id objectID, hop NextHop) bool { return !needed[hop] && deleted(id) })
}
