package kernel

// foreignObjects is a copy of other owners' nexthop objects. With net.ipv4.nexthop_compat_mode = 0,
// the kernel reports only the object of a route that uses one, and not its next hops.
type foreignObjects struct {
	byID map[objectID]foreignObject
	// consulted says that some route's next hop was taken from here.
	consulted bool
}

// foreignObject is a single next hop, or the first member of a group.
type foreignObject struct {
	hop         NextHop
	firstMember objectID
}

// update records an object. It reports whether that may change the next hop of a route that was
// completed earlier.
func (o *foreignObjects) update(message *objectMessage) bool {
	if message.id.inOurRange() {
		return false
	}
	object := foreignObject{hop: message.hop}
	if message.isGroup() {
		object.firstMember = message.members[0].id
	}
	if o.byID == nil {
		o.byID = make(map[objectID]foreignObject)
	}
	old, existed := o.byID[message.id]
	o.byID[message.id] = object
	return existed && old != object && o.consulted
}

// complete gives a route that names only an object its first next hop.
func (o *foreignObjects) complete(route *routeMessage) {
	if route.object == 0 || len(route.hops) > 0 {
		return
	}
	o.consulted = true
	object := o.byID[route.object]
	if object.firstMember != 0 { // a member is never a group itself
		object = o.byID[object.firstMember]
	}
	if object.hop.Link != 0 {
		route.hops = append(route.hops, object.hop)
	}
}
