package rsvp

import (
	"encoding/binary"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/te"
)

var be = binary.BigEndian

const (
	headerLen = 8
	sendTTL   = 1
	maxName   = 255
)

func appendObject(b []byte, k kind, body []byte) []byte {
	padding := -len(body) & 3
	b = be.AppendUint16(be.AppendUint16(b, uint16(4+len(body)+padding)), uint16(k))
	return append(append(b, body...), make([]byte, padding)...)
}

func appendWords(b []byte, k kind, words ...uint32) []byte {
	b = be.AppendUint16(be.AppendUint16(b, uint16(4+4*len(words))), uint16(k))
	for _, word := range words {
		b = be.AppendUint32(b, word)
	}
	return b
}

func bit(set bool, value uint32) uint32 {
	if set {
		return value
	}
	return 0
}

// appendBucket is a token bucket of RFC 2210, whose rate is the bandwidth.
func appendBucket(b []byte, k kind, bandwidth te.Bandwidth) []byte {
	const general, controlledLoad, bucketOf1500, infinity = 1, 5, 0x44bb8000, 0x7f800000
	service := uint32(general)
	if k == kindFlowspec {
		service = controlledLoad
	}
	return appendWords(b, k, 7, service<<24|6, 127<<24|5, uint32(bandwidth.Wire()), bucketOf1500, infinity, 20, 1500)
}

func appendAddressHop(b []byte, hop te.Hop) []byte {
	loose := byte(bit(hop.Loose, 0x80))
	if hop.Number != 0 {
		return be.AppendUint32(be.AppendUint32(append(b, subobjectNumbered|loose, 12, 0, 0), uint32(hop.Address)), uint32(hop.Number))
	}
	return append(be.AppendUint32(append(b, subobjectIPv4|loose, 8), uint32(hop.Address)), 32, 0)
}

func appendRecord(b []byte, record []Recorded) []byte {
	var body []byte
	for _, hop := range record {
		if body = appendAddressHop(body, te.Hop{Address: hop.Address}); hop.Label != 0 {
			body = be.AppendUint32(append(body, subobjectLabel, 8, 1, 1), uint32(hop.Label))
		}
	}
	if body == nil {
		return b
	}
	return appendObject(b, kindRecord, body)
}

// encode leaves the checksum to seal.
func (m *message) encode() []byte {
	b := append(make([]byte, 0, 256), 1<<4, byte(m.kind), 0, 0, sendTTL, 0, 0, 0)
	for _, ack := range m.acks {
		b = appendWords(b, kindAck, ack.epoch, ack.number)
	}
	if m.id != (messageID{}) {
		b = appendWords(b, kindMessageID, ackWanted|m.id.epoch, m.id.number)
	}
	switch m.kind {
	case typeAck:
		return b
	case typeHello:
		return appendWords(b, kindHello, m.instance, 0)
	default:
	}
	if b = appendWords(b, kindSession, uint32(m.session.Tail), uint32(m.session.Tunnel), uint32(m.session.Head)); m.kind == typePathErr {
		b = m.appendFailure(b)
	} else {
		b = appendWords(b, kindHop, uint32(m.hop), m.handle)
	}
	if m.kind == typePath || m.kind == typeResv {
		b = appendWords(b, kindTime, uint32(m.refresh.Milliseconds()))
	}
	switch m.kind {
	case typeResv, typeResvTear:
		return m.appendFilters(b)
	case typePath:
		b = m.appendRequest(b)
	default:
	}
	b = appendWords(b, kindSender, uint32(m.flows[0].Address), uint32(m.flows[0].ID))
	return appendRecord(appendBucket(b, kindTspec, m.Claim.Bandwidth), m.flows[0].record)
}

func (m *message) appendFailure(b []byte) []byte {
	f := m.failure
	words := []uint32{uint32(f.Node), bit(m.removed, pathStateRemoved)<<24 | uint32(f.Code.Code)<<16 | uint32(f.Value)}
	switch {
	case f.Link.Number != 0:
		return appendWords(b, kindLinkError, append(words, 3<<16|12, uint32(f.Link.Address), uint32(f.Link.Number))...)
	case f.Link.Address != 0:
		return appendWords(b, kindLinkError, append(words, 1<<16|8, uint32(f.Link.Address))...)
	}
	return appendWords(b, kindError, words...)
}

func (m *message) appendFilters(b []byte) []byte {
	const sharedExplicit = 0x12
	b = appendBucket(appendWords(b, kindStyle, sharedExplicit), kindFlowspec, m.Claim.Bandwidth)
	for _, f := range m.flows {
		if b = appendWords(b, kindFilter, uint32(f.Address), uint32(f.ID)); m.kind == typeResv {
			b = appendRecord(appendWords(b, kindLabel, uint32(f.label)), f.record)
		}
	}
	return b
}

func (m *message) appendRequest(b []byte) []byte {
	const ipv4, recordLabelsAndShare, endToEndRerouting = 0x0800, 0x06, 1 << 31
	var route []byte
	for _, hop := range m.explicit {
		route = appendAddressHop(route, hop)
	}
	b = appendWords(appendObject(b, kindExplicit, route), kindLabelRequest, ipv4)
	name := m.Name[:min(len(m.Name), maxName)]
	b = appendObject(b, kindSessionName, append([]byte{byte(m.setup), byte(m.holding), recordLabelsAndShare, byte(len(name))}, name...))
	if b = appendWords(b, kindAttributes, 1<<16|8, endToEndRerouting); m.Claim.Class != 0 {
		b = appendWords(b, kindClassType, uint32(m.Claim.Class))
	}
	if s := m.Selector.Value; m.Selector.Known {
		flags := bit(m.unlabelled, 1<<9) | bit(s.DSCP.Known, 1<<8) | uint32(s.DSCP.Value)
		b = appendWords(b, kindSelector, selectorEnterprise, uint32(s.Source.Addr()), uint32(s.Destination.Addr()),
			uint32(s.Source.Bits())<<24|uint32(s.Destination.Bits())<<16|flags)
	}
	return append(b, m.foreign...)
}

func checksum(b []byte) uint16 {
	var sum uint32
	for pair := range slices.Chunk(b, 2) {
		sum += uint32(be.Uint16(pair)) // every object has whole words
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}

func prefixOf(address, bits uint32) te.Prefix {
	return inet.PrefixFrom(te.Addr(address), int(min(bits, 32)))
}
