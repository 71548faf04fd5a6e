package kernel

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// This file encodes and decodes the kernel's nexthop objects; see ip-nexthop(8). The netlink
// library does not know them.

// objectID identifies a nexthop object.
type objectID uint32

// Our objects have protocol ospf. Each VRFSlot has objectIDCount IDs, one range after the other from
// firstObjectID. That is far from the IDs that the kernel and FRR allocate.
const (
	firstObjectID objectID = 1_880_000_000
	objectIDCount objectID = 1_000_000
)

// firstObjectID returns the beginning of a slot's range.
func (s VRFSlot) firstObjectID() objectID {
	return firstObjectID + objectID(s)*objectIDCount
}

// hasObjectID reports whether an ID is in a slot's range.
func (s VRFSlot) hasObjectID(id objectID) bool {
	return id >= s.firstObjectID() && id < s.firstObjectID()+objectIDCount
}

// inOurRange reports whether an ID is in the range of any slot.
func (id objectID) inOurRange() bool {
	return id >= firstObjectID && id < MaxVRFSlot.firstObjectID()+objectIDCount
}

// The constants of linux/nexthop.h and linux/rtnetlink.h that x/sys/unix lacks.
const (
	nhaResilient          = 12 // NHA_RES_GROUP
	nhaResilientBuckets   = 1  // NHA_RES_GROUP_BUCKETS
	nhaResilientIdleTimer = 2  // NHA_RES_GROUP_IDLE_TIMER
	groupTypeResilient    = 1  // NEXTHOP_GRP_TYPE_RES
	rtaNexthopID          = 30 // RTA_NH_ID
)

// The offsets of the fields of struct nhmsg, which begins a nexthop message.
const (
	objectProtocolOffset = 2
	objectFlagsOffset    = 4
)

// memberWeightOffset is the offset of the weight in struct nexthop_grp, which begins with the ID.
const memberWeightOffset = 4

// Our groups are resilient groups (Linux 5.13), which divide a fixed number of hash buckets among
// their members by weight. That lets a backup next hop be a member: with weight 1 beside primaries
// of weight 256, it gets no bucket. It carries traffic only when the kernel has removed the
// primaries, as it does when their link loses carrier.
const (
	groupBuckets      = 128
	primaryWireWeight = 255 // weight 256
	backupWireWeight  = 0   // weight 1
	// maxGroupHops gives each of equal next hops at least 8 buckets, so that their shares differ by
	// at most an eighth.
	maxGroupHops = groupBuckets / 8
)

// groupMember is a member of a nexthop group. It refers to an object with a single next hop.
type groupMember struct {
	id         objectID
	wireWeight byte // the weight less one
}

// objectMessage is the payload of RTM_NEWNEXTHOP or RTM_DELNEXTHOP. An object is either a single
// next hop or a group.
type objectMessage struct {
	id       objectID
	protocol Protocol
	hop      NextHop       // of a single next hop
	members  []groupMember // of a group
	// replaceable is set by parse if a group has the parameters that append encodes. The kernel
	// cannot change a group's type or its number of buckets.
	replaceable bool
}

func (o *objectMessage) isGroup() bool {
	return len(o.members) > 0
}

// parse decodes a payload into o. It reports false if the payload is too short.
func (o *objectMessage) parse(payload []byte) bool {
	if len(payload) < unix.SizeofNhmsg {
		return false
	}
	flags := native.Uint32(payload[objectFlagsOffset:])
	*o = objectMessage{
		protocol: Protocol(payload[objectProtocolOffset]),
		hop:      NextHop{OnLink: flags&unix.RTNH_F_ONLINK != 0},
	}
	for kind, value := range attributes(payload[unix.SizeofNhmsg:]) {
		switch {
		case kind == unix.NHA_GROUP:
			o.parseMembers(value)
		case kind == nhaResilient:
			o.replaceable = hasOurResilience(value)
		case kind == unix.NHA_ENCAP:
			o.hop.Labels = parseEncapsulation(value)
		case kind == unix.NHA_ID && len(value) == 4:
			o.id = objectID(native.Uint32(value))
		case kind == unix.NHA_OIF && len(value) == 4:
			o.hop.Link = LinkIndex(native.Uint32(value))
		case kind == unix.NHA_GATEWAY && len(value) == 4:
			o.hop.Gateway = netip.AddrFrom4([4]byte(value))
		}
	}
	return true
}

// parseMembers decodes the value of NHA_GROUP, an array of struct nexthop_grp.
func (o *objectMessage) parseMembers(b []byte) {
	for len(b) >= unix.SizeofNexthopGrp {
		member := groupMember{id: objectID(native.Uint32(b)), wireWeight: b[memberWeightOffset]}
		o.members = append(o.members, member)
		b = b[unix.SizeofNexthopGrp:]
	}
}

// hasOurResilience reports whether the value of NHA_RES_GROUP has our number of buckets and an idle
// timer of zero. With a longer timer, a bucket that carries traffic would keep its old next hop
// when the group is replaced.
func hasOurResilience(b []byte) bool {
	var ourBuckets, noIdleTimer bool
	for kind, value := range attributes(b) {
		switch {
		case kind == nhaResilientBuckets && len(value) == 2:
			ourBuckets = native.Uint16(value) == groupBuckets
		case kind == nhaResilientIdleTimer && len(value) == 4:
			noIdleTimer = native.Uint32(value) == 0
		}
	}
	return ourBuckets && noIdleTimer
}

// append encodes o. If o has only an ID, the result is the payload of RTM_DELNEXTHOP.
func (o *objectMessage) append(b []byte) []byte {
	isSingle := o.hop.Link != 0
	family := byte(unix.AF_UNSPEC)
	if isSingle {
		family = unix.AF_INET
	}

	// This is struct nhmsg.
	const scope, reserved = 0, 0
	b = append(b, family, scope, byte(o.protocol), reserved)
	b = native.AppendUint32(b, uint32(o.hop.flags()))

	b = appendUint32Attribute(b, unix.NHA_ID, uint32(o.id))
	switch {
	case isSingle:
		b = appendUint32Attribute(b, unix.NHA_OIF, uint32(o.hop.Link))
		b = appendAddressAttribute(b, unix.NHA_GATEWAY, o.hop.Gateway.As4())
		b = o.hop.Labels.appendEncapsulation(b, unix.NHA_ENCAP_TYPE, unix.NHA_ENCAP)
	case o.isGroup():
		b = appendResilientGroup(b, o.members)
	}
	return b
}

// appendResilientGroup appends the attributes of a group: its members, type and parameters.
func appendResilientGroup(b []byte, members []groupMember) []byte {
	b = appendAttributeHeader(b, unix.NHA_GROUP, unix.SizeofNexthopGrp*len(members))
	for _, member := range members {
		b = native.AppendUint32(b, uint32(member.id))
		b = append(b, member.wireWeight, 0, 0, 0) // the rest of struct nexthop_grp is unused
	}
	b = appendUint16Attribute(b, unix.NHA_GROUP_TYPE, groupTypeResilient)

	start := len(b)
	b = appendAttributeHeader(b, nhaResilient|unix.NLA_F_NESTED, 0)
	b = appendUint16Attribute(b, nhaResilientBuckets, groupBuckets)
	b = appendUint32Attribute(b, nhaResilientIdleTimer, 0)
	endNested(b, start)
	return b
}

// objectID returns the nexthop object that a notification is about, or zero.
func (m netlinkMessage) objectID() objectID {
	if m.kind != unix.RTM_NEWNEXTHOP && m.kind != unix.RTM_DELNEXTHOP {
		return 0
	}
	var object objectMessage
	if !object.parse(m.payload) {
		return 0
	}
	return object.id
}

// changeObject sends RTM_NEWNEXTHOP or RTM_DELNEXTHOP, and waits for the outcome.
func (s *netlinkSocket) changeObject(kind, flags uint16, object objectMessage) error {
	var buffer [256]byte // enough for the largest group, so that encoding it allocates nothing
	return s.request(kind, flags, object.append(buffer[:0]))
}

// deleteObject removes a nexthop object. One that is already gone is no error.
func (s *netlinkSocket) deleteObject(id objectID) error {
	err := s.changeObject(unix.RTM_DELNEXTHOP, 0, objectMessage{id: id})
	if errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}

// dumpObjects returns the nexthop objects of the FIB that has a slot.
func (s *netlinkSocket) dumpObjects(slot VRFSlot) ([]objectMessage, error) {
	var objects []objectMessage
	err := s.dumpAllObjects(func(object *objectMessage) {
		if slot.hasObjectID(object.id) && object.protocol == ProtocolOSPF {
			objects = append(objects, *object)
		}
	})
	return objects, err
}

// dumpAllObjects passes every owner's nexthop objects to visit. A kernel without that feature has none.
func (s *netlinkSocket) dumpAllObjects(visit func(*objectMessage)) error {
	selectAll := make([]byte, unix.SizeofNhmsg)
	err := s.dump(unix.RTM_GETNEXTHOP, selectAll, func(payload []byte) {
		var object objectMessage
		if object.parse(payload) {
			visit(&object)
		}
	})
	if errors.Is(err, unix.EOPNOTSUPP) {
		return nil
	}
	return err
}
