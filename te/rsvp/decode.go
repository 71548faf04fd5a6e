package rsvp

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/te"
)

// DropCause says why a message was dropped.
type DropCause string

// The causes.
const (
	DropMalformed DropCause = "malformed"
	DropChecksum  DropCause = "checksum"
	DropIntegrity DropCause = "integrity"      // it failed authentication
	DropReplay    DropCause = "replay"         // its sequence number was not higher than the last
	DropStranger  DropCause = "not-a-neighbor" // its sender is no OSPF neighbor on that link

	notDropped DropCause = ""
)

// The limits of one message, which bound the state that a neighbor can make us keep.
const (
	maxRouteHops      = 128
	maxDescriptors    = 16
	maxForwardedBytes = 1024
)

// minBodyWords has every standard object that we know, with the number of words that its body must
// have. The decoders of the objects rely on that having been checked.
var minBodyWords = map[objectType]int{
	objectSession:                    3,
	objectHop:                        2,
	objectTimeValues:                 1,
	objectErrorSpec:                  2,
	objectInterfaceErrorSpec:         2,
	objectFlowspec:                   4,
	objectSenderTspec:                4,
	objectFilterSpec:                 2,
	objectSenderTemplate:             2,
	objectLabel:                      1,
	objectExplicitRoute:              0,
	objectRecordRoute:                0,
	objectHelloRequest:               2,
	objectHelloAck:                   2,
	objectMessageID:                  2,
	objectMessageIDAck:               2,
	objectClassType:                  1,
	objectSessionAttribute:           1,
	objectSessionAttributeAffinities: 4,

	// These are accepted, but not decoded into a message.
	objectStyle:         0,
	objectLabelRequest:  0,
	objectAdspec:        0,
	objectIntegrity:     0,
	objectLSPAttributes: 0,
}

// decode checks and decodes a message. It does not authenticate it.
func decode(data []byte) (message, DropCause) {
	if !hasValidHeader(data) {
		return message{}, DropMalformed
	}
	hasChecksum := be.Uint16(data[checksumOffset:]) != 0 // zero means that none was sent
	if hasChecksum && checksum(data) != 0 {
		return message{}, DropChecksum
	}

	m := message{msgType: messageType(data[typeOffset]), setupPriority: te.LowestPriority}
	for rest := data[headerLen:]; len(rest) > 0; {
		length := int(be.Uint16(rest))
		objType := objectType(be.Uint16(rest[2:]))
		minLength := objectHeaderLen + wordLen*minBodyWords[objType]
		if length < minLength || length%wordLen != 0 || length > len(rest) {
			return m, DropMalformed
		}

		wellFormed := m.decodeObject(objType, rest[:length])
		if !wellFormed {
			return m, DropMalformed
		}
		rest = rest[length:]
	}

	if !m.isComplete() {
		return m, DropMalformed
	}
	return m, notDropped
}

func hasValidHeader(data []byte) bool {
	if len(data) < headerLen || len(data)%wordLen != 0 {
		return false
	}
	return data[0]>>4 == version && int(be.Uint16(data[lengthOffset:])) == len(data)
}

// isComplete reports whether a message is of a known type, and has the objects that we need of it.
func (m *message) isComplete() bool {
	namesLSPs := m.session.Tail != 0 && len(m.descriptors) > 0 && len(m.descriptors) <= maxDescriptors
	switch m.msgType {
	case typePath, typeResv:
		return namesLSPs && m.refresh != 0
	case typePathErr, typePathTear, typeResvTear:
		return namesLSPs
	case typeAck, typeHello, typeResvErr:
		return true
	default:
		return false
	}
}

// word returns the word at an index of an object's body.
func word(body []byte, index int) uint32 { return be.Uint32(body[index*wordLen:]) }

// decodeObject stores one object, which is given with its header. It returns false if the object is
// malformed.
func (m *message) decodeObject(objType objectType, object []byte) bool {
	const (
		tokenRateWord = 3           // of a FLOWSPEC or a SENDER_TSPEC; see appendTokenBucket
		affinitiesLen = 3 * wordLen // Exclude-any, Include-any and Include-all
		classTypeMask = 7
	)

	body := object[objectHeaderLen:]
	switch objType {
	case objectSession:
		m.session = Session{Tail: te.Addr(word(body, 0)), Tunnel: uint16(word(body, 1)), Head: te.Addr(word(body, 2))}
	case objectHop:
		m.hop = te.Addr(word(body, 0))
		m.logicalInterface = word(body, 1)
	case objectTimeValues:
		m.refresh = time.Duration(word(body, 0)) * time.Millisecond
	case objectErrorSpec, objectInterfaceErrorSpec:
		m.decodeErrorSpec(body)
	case objectSenderTspec, objectFlowspec:
		m.Claim.Bandwidth = te.WireRate(word(body, tokenRateWord)).Bandwidth()
	case objectSenderTemplate, objectFilterSpec:
		sender := Sender{Address: te.Addr(word(body, 0)), ID: uint16(word(body, 1))}
		m.descriptors = append(m.descriptors, descriptor{Sender: sender})
	case objectHelloRequest, objectHelloAck:
		m.instance = word(body, 0)
	case objectMessageID:
		m.id = messageID{}
		if word(body, 0)&flagAckDesired != 0 {
			m.id = decodeMessageID(body)
		}
	case objectMessageIDAck:
		m.acks = append(m.acks, decodeMessageID(body))
	case objectClassType:
		m.Claim.Class = te.ClassType(word(body, 0) & classTypeMask)
	case objectSessionAttribute:
		m.decodeSessionAttribute(body)
	case objectSessionAttributeAffinities:
		m.decodeSessionAttribute(body[affinitiesLen:]) // the explicit route leaves no link to choose
	case objectLabel:
		return m.decodeLabel(body)
	case objectExplicitRoute:
		return m.decodeExplicitRoute(body)
	case objectRecordRoute:
		return m.decodeRecordRoute(body)
	default:
		return m.decodeOtherObject(objType, object)
	}
	return true
}

func decodeMessageID(body []byte) messageID {
	return messageID{epoch: word(body, 0) & maxEpoch, number: word(body, 1)}
}

// decodeErrorSpec reads the error node, a byte of flags, the code and the value. In the IF_ID form,
// TLVs follow, and the first names the link.
func (m *message) decodeErrorSpec(body []byte) {
	m.pathStateRemoved = body[4]&flagPathStateRemoved != 0
	m.failure = Failure{
		Node: te.Addr(word(body, 0)),
		Code: Code{Code: body[5], Value: be.Uint16(body[6:])},
	}

	switch tlv := body[2*wordLen:]; {
	case len(tlv) >= ipv4TLVLen && word(tlv, 0) == ipv4TLVHeader:
		m.failure.Link = te.Hop{Address: te.Addr(word(tlv, 1))}
	case len(tlv) >= ifIndexTLVLen && word(tlv, 0) == ifIndexTLVHeader:
		m.failure.Link = te.Hop{Address: te.Addr(word(tlv, 1)), Number: te.LinkNumber(word(tlv, 2))}
	}
}

// decodeSessionAttribute reads a byte each of setup priority, holding priority, flags and name length,
// and then the name (RFC 3209 4.7.1).
func (m *message) decodeSessionAttribute(body []byte) {
	const priorityMask = 7
	m.setupPriority = te.Priority(body[0] & priorityMask)
	m.holdingPriority = te.Priority(body[1] & priorityMask)

	paddedName := body[wordLen:]
	nameLen := min(int(body[3]), len(paddedName))
	m.Name = string(paddedName[:nameLen])
}

// decodeLabel stores a LABEL in the descriptor that it follows.
func (m *message) decodeLabel(body []byte) bool {
	if len(m.descriptors) == 0 {
		return false
	}
	label := Label(word(body, 0))
	m.descriptors[len(m.descriptors)-1].label = label
	return label <= maxLabel
}

func (m *message) decodeExplicitRoute(body []byte) bool {
	for len(body) > 0 {
		subobject, rest, wellFormed := cutSubobject(body)
		if !wellFormed {
			return false
		}
		m.explicitRoute = append(m.explicitRoute, decodeHop(subobject))
		body = rest
	}
	return len(m.explicitRoute) <= maxRouteHops
}

// decodeRecordRoute stores a RECORD_ROUTE in the descriptor that it follows.
func (m *message) decodeRecordRoute(body []byte) bool {
	if len(m.descriptors) == 0 {
		return false
	}

	var route []Recorded
	for len(body) > 0 {
		subobject, rest, wellFormed := cutSubobject(body)
		if !wellFormed {
			return false
		}
		if isSubobject(subobject, subobjectLabel, subobjectLabelLen) && len(route) > 0 {
			route[len(route)-1].Label = Label(word(subobject, 1)) // a label follows its hop's address
		} else {
			route = append(route, Recorded{Address: decodeHop(subobject).Address})
		}
		body = rest
	}

	m.descriptors[len(m.descriptors)-1].recordRoute = route
	return len(route) <= maxRouteHops
}

// cutSubobject splits the first subobject off the body of a route object.
func cutSubobject(body []byte) (subobject, rest []byte, wellFormed bool) {
	length := int(body[1])
	if length < wordLen || length%wordLen != 0 || length > len(body) {
		return nil, nil, false
	}
	return body[:length], body[length:], true
}

func isSubobject(subobject []byte, subobjectType byte, length int) bool {
	return subobject[0]&^flagLoose == subobjectType && len(subobject) == length
}

// decodeHop returns the hop that a subobject names. An unknown subobject gives one without an address.
func decodeHop(subobject []byte) te.Hop {
	hop := te.Hop{Loose: subobject[0]&flagLoose != 0}
	switch {
	case isSubobject(subobject, subobjectIPv4, subobjectIPv4Len):
		hop.Address = te.Addr(be.Uint32(subobject[2:])) // directly after the type and the length
	case isSubobject(subobject, subobjectUnnumbered, subobjectUnnumberedLen):
		hop.Address = te.Addr(word(subobject, 1))
		hop.Number = te.LinkNumber(word(subobject, 2))
	}
	return hop
}

// decodeOtherObject handles our private object, and those whose contents we do not read. It returns
// false if the message has too much to forward.
func (m *message) decodeOtherObject(objType objectType, object []byte) bool {
	const nullClass = 0

	// Another enterprise can use the same class, and its object is then an unknown one.
	body := object[objectHeaderLen:]
	if objType == objectSelector && len(body) == selectorLen && word(body, 0) == selectorEnterprise {
		m.decodeSelector(body)
		return true
	}
	if _, known := minBodyWords[objType]; known || objType.class() == nullClass {
		return true
	}

	// The two high bits of the Class-Num say what to do with an unknown object (RFC 2205 3.10).
	switch objType.class() >> 6 {
	case 0b00, 0b01:
		m.rejectedObject = objType
	case 0b10:
		// It is ignored.
	case 0b11:
		m.forwardedObjects = append(m.forwardedObjects, object...)
	}
	return len(m.forwardedObjects) <= maxForwardedBytes
}

func (m *message) decodeSelector(body []byte) {
	fields := word(body, 3)
	selector := Selector{
		Source:      prefixOf(word(body, 1), uint8(fields>>selectorSourceShift)),
		Destination: prefixOf(word(body, 2), uint8(fields>>selectorDestinationShift)),
	}
	if fields&selectorFlagHasDSCP != 0 {
		selector.DSCP = te.Some(te.DSCP(fields & selectorDSCPMask))
	}
	m.Selector = te.Some(selector)
	m.senderLacksMPLS = fields&selectorFlagNoMPLS != 0
}

// prefixOf takes a length that is too great as that of a host route.
func prefixOf(address uint32, length uint8) te.Prefix {
	return inet.PrefixFrom(te.Addr(address), int(min(length, 32)))
}
