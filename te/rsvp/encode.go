package rsvp

import "ospfte/te"

// encode returns a message in its wire format. Integrity.seal fills in the length and the checksum.
func (m *message) encode() []byte {
	const (
		typicalLen = 256
		sendTTL    = 1 // every message goes to a neighbor
	)
	b := make([]byte, 0, typicalLen)
	b = append(b, version<<4, byte(m.msgType), 0, 0, sendTTL, 0, 0, 0)

	// The objects for reliable delivery come before all others (RFC 2961 4.1).
	for _, ack := range m.acks {
		b = appendWords(b, objectMessageIDAck, ack.epoch, ack.number)
	}
	if !m.id.isZero() {
		b = appendWords(b, objectMessageID, flagAckDesired|m.id.epoch, m.id.number)
	}

	switch m.msgType {
	case typeAck:
		// It has no other objects.
	case typeHello:
		b = appendWords(b, objectHelloRequest, m.instance, 0) // Dst_Instance is not used
	case typePath: // RFC 3209 3.1
		b = m.appendSession(b)
		b = m.appendHop(b)
		b = m.appendTimeValues(b)
		b = m.appendLSPRequest(b)
		b = m.appendSenderDescriptor(b)
	case typeResv: // RFC 3209 3.2
		b = m.appendSession(b)
		b = m.appendHop(b)
		b = m.appendTimeValues(b)
		b = m.appendFlowDescriptors(b)
	case typePathErr:
		b = m.appendSession(b)
		b = m.appendErrorSpec(b)
		b = m.appendSenderDescriptor(b)
	case typePathTear:
		b = m.appendSession(b)
		b = m.appendHop(b)
		b = m.appendSenderDescriptor(b)
	case typeResvTear:
		b = m.appendSession(b)
		b = m.appendHop(b)
		b = m.appendFlowDescriptors(b)
	case typeResvErr:
		// It is never sent, because admission control is done on the Path message.
	}
	return b
}

func (m *message) appendSession(b []byte) []byte {
	return appendWords(b, objectSession, uint32(m.session.Tail), uint32(m.session.Tunnel), uint32(m.session.Head))
}

func (m *message) appendHop(b []byte) []byte {
	return appendWords(b, objectHop, uint32(m.hop), m.logicalInterface)
}

func (m *message) appendTimeValues(b []byte) []byte {
	return appendWords(b, objectTimeValues, uint32(m.refresh.Milliseconds()))
}

// appendLSPRequest appends the objects of a Path that say what LSP to set up.
func (m *message) appendLSPRequest(b []byte) []byte {
	const (
		etherTypeIPv4 = 0x0800 // the L3PID: what the LSP carries

		attributeFlagsTLVHeader = 1<<16 | 8 // the type and the length
		flagEndToEndRerouting   = 1 << 31   // asks for crankback to the head end (RFC 4920)
	)

	var route []byte
	for _, hop := range m.explicitRoute {
		route = appendHopSubobject(route, hop)
	}
	b = appendObject(b, objectExplicitRoute, route)
	b = appendWords(b, objectLabelRequest, etherTypeIPv4)
	b = m.appendSessionAttribute(b)
	b = appendWords(b, objectLSPAttributes, attributeFlagsTLVHeader, flagEndToEndRerouting)
	if m.Claim.Class != 0 { // class type 0 is signalled by leaving the object out
		b = appendWords(b, objectClassType, uint32(m.Claim.Class))
	}
	if m.Selector.Known {
		b = m.appendSelector(b)
	}
	return append(b, m.forwardedObjects...)
}

// appendSessionAttribute appends the form without resource affinities (RFC 3209 4.7.1).
func (m *message) appendSessionAttribute(b []byte) []byte {
	const (
		flagLabelRecording = 0x02
		flagSEStyle        = 0x04
		maxNameLen         = 255
	)
	name := m.Name[:min(len(m.Name), maxNameLen)]
	body := []byte{byte(m.setupPriority), byte(m.holdingPriority), flagLabelRecording | flagSEStyle, byte(len(name))}
	body = append(body, name...)
	return appendObject(b, objectSessionAttribute, body)
}

func (m *message) appendSelector(b []byte) []byte {
	selector := m.Selector.Value
	fields := uint32(selector.Source.Bits()) << selectorSourceShift
	fields |= uint32(selector.Destination.Bits()) << selectorDestinationShift
	fields |= uint32(selector.DSCP.Value)
	if selector.DSCP.Known {
		fields |= selectorFlagHasDSCP
	}
	if m.senderLacksMPLS {
		fields |= selectorFlagNoMPLS
	}
	return appendWords(b, objectSelector,
		selectorEnterprise, uint32(selector.Source.Addr()), uint32(selector.Destination.Addr()), fields)
}

// appendErrorSpec appends an ERROR_SPEC, in the IF_ID form if the failure names a link.
func (m *message) appendErrorSpec(b []byte) []byte {
	var flags uint32
	if m.pathStateRemoved {
		flags = flagPathStateRemoved
	}
	node := uint32(m.failure.Node)
	flagsAndCode := flags<<24 | uint32(m.failure.Code.Code)<<16 | uint32(m.failure.Value)

	switch link := m.failure.Link; {
	case link.Number != 0:
		return appendWords(b, objectInterfaceErrorSpec,
			node, flagsAndCode, ifIndexTLVHeader, uint32(link.Address), uint32(link.Number))
	case link.Address != 0:
		return appendWords(b, objectInterfaceErrorSpec, node, flagsAndCode, ipv4TLVHeader, uint32(link.Address))
	default:
		return appendWords(b, objectErrorSpec, node, flagsAndCode)
	}
}

func (m *message) appendSenderDescriptor(b []byte) []byte {
	sender := &m.descriptors[0]
	b = appendWords(b, objectSenderTemplate, uint32(sender.Address), uint32(sender.ID))
	b = appendTokenBucket(b, objectSenderTspec, serviceGeneral, m.Claim.Bandwidth)
	return appendRecordRoute(b, sender.recordRoute)
}

// appendFlowDescriptors appends the shared explicit style: one FLOWSPEC, and a FILTER_SPEC for each of
// the LSPs that share it.
func (m *message) appendFlowDescriptors(b []byte) []byte {
	const styleSharedExplicit = 0x12
	b = appendWords(b, objectStyle, styleSharedExplicit)
	b = appendTokenBucket(b, objectFlowspec, serviceControlledLoad, m.Claim.Bandwidth)
	for _, filter := range m.descriptors {
		b = appendWords(b, objectFilterSpec, uint32(filter.Address), uint32(filter.ID))
		if m.msgType == typeResv {
			b = appendWords(b, objectLabel, uint32(filter.label))
			b = appendRecordRoute(b, filter.recordRoute)
		}
	}
	return b
}

// service is a service number of Integrated Services (RFC 2210).
type service uint8

const (
	serviceGeneral        service = 1
	serviceControlledLoad service = 5
)

// appendTokenBucket appends a SENDER_TSPEC or a FLOWSPEC (RFC 2210). Only the rate matters to a tunnel.
func appendTokenBucket(b []byte, objType objectType, service service, rate te.Bandwidth) []byte {
	const (
		parameterTokenBucket = 127

		bucketSize     = 0x44bb8000 // 1500, as a 32-bit float
		peakRate       = 0x7f800000 // infinity, as a 32-bit float
		minPolicedUnit = 20
		maxPacketSize  = 1500
	)
	// Each of the three headers ends with the number of words that follow it.
	return appendWords(b, objType,
		7,
		uint32(service)<<24|6,
		parameterTokenBucket<<24|5,
		uint32(rate.Wire()), bucketSize, peakRate, minPolicedUnit, maxPacketSize)
}

// appendRecordRoute appends a RECORD_ROUTE, unless the route is empty.
func appendRecordRoute(b []byte, route []Recorded) []byte {
	const (
		flagGlobalLabel = 1 // the label is valid on every interface
		labelCType      = 1
	)
	if len(route) == 0 {
		return b
	}

	var body []byte
	for _, hop := range route {
		body = appendHopSubobject(body, te.Hop{Address: hop.Address})
		if hop.Label != 0 {
			body = append(body, subobjectLabel, subobjectLabelLen, flagGlobalLabel, labelCType)
			body = be.AppendUint32(body, uint32(hop.Label))
		}
	}
	return appendObject(b, objectRecordRoute, body)
}

// appendHopSubobject appends the IPv4 or the unnumbered interface subobject of a hop.
func appendHopSubobject(b []byte, hop te.Hop) []byte {
	const hostPrefixLen = 32

	var loose byte
	if hop.Loose {
		loose = flagLoose
	}

	if hop.Number != 0 {
		b = append(b, loose|subobjectUnnumbered, subobjectUnnumberedLen, 0, 0)
		b = be.AppendUint32(b, uint32(hop.Address))
		return be.AppendUint32(b, uint32(hop.Number))
	}
	b = append(b, loose|subobjectIPv4, subobjectIPv4Len)
	b = be.AppendUint32(b, uint32(hop.Address))
	return append(b, hostPrefixLen, 0)
}

// appendObject appends an object, and pads its body to whole words.
func appendObject(b []byte, objType objectType, body []byte) []byte {
	padding := (wordLen - len(body)%wordLen) % wordLen
	b = appendObjectHeader(b, objType, len(body)+padding)
	b = append(b, body...)
	return append(b, make([]byte, padding)...)
}

// appendWords appends an object whose body is some words.
func appendWords(b []byte, objType objectType, words ...uint32) []byte {
	b = appendObjectHeader(b, objType, len(words)*wordLen)
	for _, word := range words {
		b = be.AppendUint32(b, word)
	}
	return b
}

func appendObjectHeader(b []byte, objType objectType, bodyLen int) []byte {
	b = be.AppendUint16(b, uint16(objectHeaderLen+bodyLen))
	return be.AppendUint16(b, uint16(objType))
}
