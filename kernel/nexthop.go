package kernel

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// objectID numbers one of the kernel's nexthop objects.
type objectID uint32

// Ours have protocol ospf and are in this range, far from those that the kernel
// and FRR hand out.
const (
	firstObject objectID = 1_880_000_000
	objectIDs   objectID = 1_000_000
)

func (id objectID) inRange() bool { return id >= firstObject && id < firstObject+objectIDs }

// What x/sys lacks of linux/nexthop.h and linux/rtnetlink.h.
const (
	nhaResilient          = 12
	nhaResilientBuckets   = 1
	nhaResilientIdleTimer = 2
	groupTypeResilient    = 1
	rtaNexthopID          = 30
)

// Our groups are resilient ones (Linux 5.13), which deal buckets out by weight.
// Beside next hops of weight 256, one of weight 1 gets none of these few. It
// carries nothing until the kernel drops the others, as it does on loss of carrier.
const (
	groupBuckets  = 128
	primaryWeight = 255 // the kernel adds one
	// maxGroupHops keeps equal next hops within an eighth of each other's share.
	maxGroupHops = groupBuckets / 8
)

type groupEntry struct {
	id          objectID
	extraWeight byte
}

// objectMessage is a nexthop object: one next hop, or a group of such objects.
type objectMessage struct {
	id       objectID
	protocol Protocol
	hop      NextHop
	entries  []groupEntry
	// pliable says that a group has our number of buckets, and moves them at once.
	pliable bool
}

func (o *objectMessage) parse(payload []byte) bool {
	if len(payload) < unix.SizeofNhmsg {
		return false
	}
	*o = objectMessage{protocol: Protocol(payload[2]), hop: NextHop{OnLink: native.Uint32(payload[4:])&unix.RTNH_F_ONLINK != 0}}
	for kind, value := range attributes(payload[unix.SizeofNhmsg:]) {
		switch {
		case kind == unix.NHA_GROUP:
			for ; len(value) >= unix.SizeofNexthopGrp; value = value[unix.SizeofNexthopGrp:] {
				o.entries = append(o.entries, groupEntry{objectID(native.Uint32(value)), value[4]})
			}
		case kind == nhaResilient:
			o.pliable = isPliable(value)
		case len(value) != 4:
		case kind == unix.NHA_ID:
			o.id = objectID(native.Uint32(value))
		case kind == unix.NHA_OIF:
			o.hop.Link = LinkIndex(native.Uint32(value))
		case kind == unix.NHA_GATEWAY:
			o.hop.Gateway = netip.AddrFrom4([4]byte(value))
		}
	}
	return true
}

func isPliable(resilience []byte) bool {
	var rightSize, prompt bool
	for kind, value := range attributes(resilience) {
		rightSize = rightSize || kind == nhaResilientBuckets && len(value) == 2 && native.Uint16(value) == groupBuckets
		prompt = prompt || kind == nhaResilientIdleTimer && len(value) == 4 && native.Uint32(value) == 0
	}
	return rightSize && prompt
}

// append encodes the payload of RTM_NEWNEXTHOP or, with only an ID, of RTM_DELNEXTHOP.
func (o *objectMessage) append(b []byte) []byte {
	family := byte(unix.AF_UNSPEC)
	if o.hop.Link != 0 {
		family = unix.AF_INET
	}
	b = native.AppendUint32(append(b, family, 0, byte(o.protocol), 0), uint32(o.hop.flags()))
	b = appendNumber(b, unix.NHA_ID, uint32(o.id))
	if o.hop.Link != 0 {
		return appendAttribute(appendNumber(b, unix.NHA_OIF, uint32(o.hop.Link)), unix.NHA_GATEWAY, o.hop.Gateway.As4())
	}
	if len(o.entries) == 0 {
		return b
	}
	b = appendAttributeHeader(b, unix.NHA_GROUP, unix.SizeofNexthopGrp*len(o.entries))
	for _, entry := range o.entries {
		b = append(native.AppendUint32(b, uint32(entry.id)), entry.extraWeight, 0, 0, 0)
	}
	b = appendShort(b, unix.NHA_GROUP_TYPE, groupTypeResilient)
	resilience := appendNumber(appendShort(nil, nhaResilientBuckets, groupBuckets), nhaResilientIdleTimer, 0)
	return append(appendAttributeHeader(b, nhaResilient|unix.NLA_F_NESTED, len(resilience)), resilience...)
}

// ofObjects reports whether a notification is of nexthop objects, or of their buckets.
func ofObjects(message netlinkMessage) bool {
	return message.kind == unix.RTM_NEWNEXTHOP || message.kind == unix.RTM_DELNEXTHOP || message.kind == unix.RTM_NEWNEXTHOPBUCKET
}

// isOurObject reports whether a notification is of a nexthop object in our range.
func isOurObject(message netlinkMessage) bool {
	var object objectMessage
	return ofObjects(message) && message.kind != unix.RTM_NEWNEXTHOPBUCKET && object.parse(message.payload) && object.id.inRange()
}

func (s *netlinkSocket) changeObject(kind, flags uint16, object objectMessage) error {
	return s.request(object.append(s.appendHeader(nil, kind, flags|unix.NLM_F_ACK)))
}

// dumpObjects lists our nexthop objects. A kernel that lacks the feature has none.
func (s *netlinkSocket) dumpObjects() (objects []objectMessage, err error) {
	for range dumpAttempts {
		objects = nil
		err = s.dump(unix.RTM_GETNEXTHOP, make([]byte, unix.SizeofNhmsg), func(payload []byte) {
			if object := (objectMessage{}); object.parse(payload) && object.id.inRange() && object.protocol == ProtocolOSPF {
				objects = append(objects, object)
			}
		})
		if !errors.Is(err, errDumpInterrupted) {
			break
		}
	}
	if errors.Is(err, unix.EOPNOTSUPP) {
		return nil, nil
	}
	return objects, err
}
