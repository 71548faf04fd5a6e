package rsvp

import (
	"cmp"
	"fmt"
	"time"

	"ospfte/te"
)

// DropCause says why a message was dropped.
type DropCause string

// The causes.
const (
	DropMalformed DropCause = "malformed"
	DropChecksum  DropCause = "checksum"
	DropIntegrity DropCause = "integrity"
	DropReplay    DropCause = "replay"
	DropStranger  DropCause = "not-a-neighbor"
)

// The limits of one message.
const (
	maxHops    = 128
	maxFlows   = 16
	maxForeign = 1024
)

// leastWords is how long the bodies of the objects that we read must be.
var leastWords = map[kind]int{
	kindSession: 3, kindHop: 2, kindTime: 1, kindError: 2, kindLinkError: 2, kindFlowspec: 4, kindFilter: 2, kindSender: 2, kindTspec: 4,
	kindLabel: 1, kindHello: 2, kindHelloAck: 2, kindMessageID: 2, kindAck: 2, kindClassType: 1, kindSessionName: 1, kindAffinities: 4,
	kindExplicit: 0, kindRecord: 0, kindStyle: 0, kindLabelRequest: 0, kindAdspec: 0, kindIntegrity: 0, kindAttributes: 0,
}

func decode(data []byte) (message, DropCause) {
	if len(data) < headerLen || len(data)%4 != 0 || data[0]>>4 != 1 || int(be.Uint16(data[6:])) != len(data) {
		return message{}, DropMalformed
	} else if be.Uint16(data[2:]) != 0 && checksum(data) != 0 {
		return message{}, DropChecksum
	}
	m := message{kind: messageType(data[1]), setup: te.LowestPriority}
	for rest := data[headerLen:]; len(rest) > 0; {
		length, k := int(be.Uint16(rest)), kind(be.Uint16(rest[2:]))
		if length < 4+4*leastWords[k] || length%4 != 0 || length > len(rest) || !m.take(k, rest[:length]) {
			return m, DropMalformed
		}
		rest = rest[length:]
	}
	switch m.kind {
	case typeAck, typeHello, typeResvErr:
	case typePath, typeResv, typePathErr, typePathTear, typeResvTear:
		if m.session.Tail == 0 || len(m.flows) == 0 || len(m.flows) > maxFlows || m.kind <= typeResv && m.refresh == 0 {
			return m, DropMalformed
		}
	default:
		return m, DropMalformed
	}
	return m, ""
}

// Summary puts a message in words, but only when it is asked to.
type Summary []byte

func (s Summary) String() string {
	m, cause := decode(s)
	name := map[messageType]string{
		typePath: "Path", typeResv: "Resv", typePathErr: "PathErr", typeResvErr: "ResvErr", typePathTear: "PathTear", typeResvTear: "ResvTear",
		typeAck: "Ack", typeHello: "Hello",
	}[m.kind]
	if cause != "" || len(m.flows) == 0 {
		return cmp.Or(string(cause), name)
	}
	return fmt.Sprintf("%s of tunnel %d from %v to %v, LSP %d, %v", name, m.session.Tunnel, m.session.Head, m.session.Tail, m.flows[0].ID, m.Claim.Bandwidth)
}

// take reports whether an object is sound.
func (m *message) take(k kind, object []byte) bool {
	body := object[4:]
	word := func(i int) uint32 { return be.Uint32(body[4*i:]) }
	switch k {
	case kindSession:
		m.session = Session{te.Addr(word(0)), te.Addr(word(2)), uint16(word(1))}
	case kindHop:
		m.hop, m.handle = te.Addr(word(0)), word(1)
	case kindTime:
		m.refresh = time.Duration(word(0)) * time.Millisecond
	case kindError, kindLinkError:
		m.takeFailure(body)
	case kindTspec, kindFlowspec:
		m.Claim.Bandwidth = te.WireRate(word(3)).Bandwidth()
	case kindSender, kindFilter:
		m.flows = append(m.flows, flow{Sender: Sender{te.Addr(word(0)), uint16(word(1))}})
	case kindHello, kindHelloAck:
		m.instance = word(0)
	case kindMessageID:
		m.id = messageID{bit(word(0)&ackWanted != 0, word(0)%ackWanted), bit(word(0)&ackWanted != 0, word(1))}
	case kindAck:
		m.acks = append(m.acks, messageID{word(0) % ackWanted, word(1)})
	case kindClassType:
		m.Claim.Class = te.ClassType(word(0) & 7)
	case kindAffinities:
		return m.take(kindSessionName, object[12:])
	case kindSessionName:
		m.setup, m.holding, m.Name = te.Priority(body[0]&7), te.Priority(body[1]&7), string(body[4:min(4+int(body[3]), len(body))])
	case kindLabel, kindExplicit, kindRecord:
		return m.takeRoute(k, body)
	default:
		return m.takeOther(k, object)
	}
	return true
}

func (m *message) takeFailure(body []byte) {
	m.failure, m.removed = Failure{Code: Code{body[5], be.Uint16(body[6:])}, Node: te.Addr(be.Uint32(body))}, body[4]&pathStateRemoved != 0
	switch tlv := body[8:]; {
	case len(tlv) >= 8 && be.Uint32(tlv) == 1<<16|8:
		m.failure.Link.Address = te.Addr(be.Uint32(tlv[4:]))
	case len(tlv) >= 12 && be.Uint32(tlv) == 3<<16|12:
		m.failure.Link = te.Hop{Address: te.Addr(be.Uint32(tlv[4:])), Number: te.LinkNumber(be.Uint32(tlv[8:]))}
	}
}

// takeOther follows RFC 2205 3.10 for objects that we do not know.
func (m *message) takeOther(k kind, object []byte) bool {
	switch _, known := leastWords[k]; {
	case k == kindSelector && len(object) == 20 && be.Uint32(object[4:]) == selectorEnterprise:
		last := be.Uint32(object[16:])
		m.unlabelled, m.Selector = last&(1<<9) != 0, te.Some(Selector{
			prefixOf(be.Uint32(object[8:]), last>>24), prefixOf(be.Uint32(object[12:]), last>>16&0xff),
			te.Optional[te.DSCP]{Value: te.DSCP(bit(last&(1<<8) != 0, last&63)), Known: last&(1<<8) != 0},
		})
	case known || k>>8 == 0:
	case k>>14 == 3:
		m.foreign = append(m.foreign, object...)
	case k>>15 == 0:
		m.unknown = k
	}
	return len(m.foreign) <= maxForeign
}

func (m *message) takeRoute(k kind, body []byte) bool {
	if k != kindExplicit && len(m.flows) == 0 {
		return false
	} else if k == kindLabel {
		m.flows[len(m.flows)-1].label = Label(be.Uint32(body))
		return be.Uint32(body) < 1<<20
	}
	var record []Recorded
	for ; len(body) > 0; body = body[body[1]:] {
		if body[1] < 4 || body[1]%4 != 0 || int(body[1]) > len(body) {
			return false
		}
		hop := te.Hop{Loose: body[0]&0x80 != 0}
		switch subobject := body[0] &^ 0x80; {
		case subobject == subobjectIPv4 && body[1] == 8:
			hop.Address = te.Addr(be.Uint32(body[2:]))
		case subobject == subobjectNumbered && body[1] == 12:
			hop.Address, hop.Number = te.Addr(be.Uint32(body[4:])), te.LinkNumber(be.Uint32(body[8:]))
		case subobject == subobjectLabel && body[1] == 8 && len(record) > 0:
			record[len(record)-1].Label = Label(be.Uint32(body[4:]))
			continue
		}
		if k == kindExplicit {
			m.explicit = append(m.explicit, hop)
		} else {
			record = append(record, Recorded{Address: hop.Address})
		}
	}
	if k == kindRecord {
		m.flows[len(m.flows)-1].record = record
	}
	return len(m.explicit) <= maxHops && len(record) <= maxHops
}
