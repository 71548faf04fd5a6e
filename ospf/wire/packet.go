package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"ospfte/ospf/inet"
)

var be = binary.BigEndian

// The ways in which a packet or an LSA can be unreadable.
var (
	ErrLength   = errors.New("length does not fit the contents")
	ErrVersion  = errors.New("not OSPF version 2")
	ErrType     = errors.New("unknown type")
	ErrChecksum = errors.New("wrong checksum")
	ErrValue    = errors.New("field out of range")
)

// The multicast groups of RFC 2328 A.1.
const (
	AllSPFRouters inet.Addr = 0xe0000005
	AllDRouters   inet.Addr = 0xe0000006
)

// HeaderLen is the size of the header that starts every packet.
const HeaderLen = 24

const version = 2

// RouterID names a router. It looks like an address but need not be one.
type RouterID uint32

func (id RouterID) String() string { return inet.Addr(id).String() }

// AreaID names an area.
type AreaID uint32

// Backbone is area 0.0.0.0.
const Backbone AreaID = 0

func (id AreaID) String() string { return inet.Addr(id).String() }

// Options is the capability field of Hellos, Database Descriptions and LSAs.
type Options uint8

// The option bits that this implementation reads or sets.
const (
	OptionQoS       Options = 0x01 // Q: links carry the metrics of RFC 2676
	OptionExternal  Options = 0x02 // E: AS-external-LSAs are flooded here
	OptionNSSA      Options = 0x08 // N, in Hellos (RFC 3101)
	OptionPropagate Options = 0x08 // P, in NSSA-LSAs (RFC 3101)
	OptionLLS       Options = 0x10 // L: a signalling block trails the packet (RFC 5613)
	OptionOpaque    Options = 0x40 // O (RFC 5250)
)

// PacketType tells the five kinds of packet apart.
type PacketType uint8

// The packet types of RFC 2328 A.3.1.
const (
	TypeHello PacketType = iota + 1
	TypeDescription
	TypeRequest
	TypeUpdate
	TypeAck
)

func (t PacketType) String() string {
	if t < TypeHello || t > TypeAck {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return [...]string{"hello", "description", "request", "update", "ack"}[t-1]
}

// Header is what a sender says about a packet, authentication aside.
type Header struct {
	Type   PacketType
	Router RouterID
	Area   AreaID
}

// Packet is a received packet whose framing is sound.
type Packet struct {
	Header
	Auth AuthType
	Body []byte

	covered []byte // header and body: what checksums and digests cover
	trailer []byte // the digest, an LLS block, or both
}

// Parse reads the framing of an IP payload. It leaves the checksum to
// Packet.Verify, since the kind of authentication decides whether there is one.
func Parse(payload []byte) (Packet, error) {
	if len(payload) < HeaderLen {
		return Packet{}, ErrLength
	}
	if payload[0] != version {
		return Packet{}, ErrVersion
	}
	kind := PacketType(payload[1])
	if kind < TypeHello || kind > TypeAck {
		return Packet{}, ErrType
	}
	length := int(be.Uint16(payload[2:]))
	if length < HeaderLen || length > len(payload) {
		return Packet{}, ErrLength
	}
	return Packet{
		Header:  Header{kind, RouterID(be.Uint32(payload[4:])), AreaID(be.Uint32(payload[8:]))},
		Auth:    AuthType(be.Uint16(payload[14:])),
		Body:    payload[HeaderLen:length],
		covered: payload[:length],
		trailer: payload[length:],
	}, nil
}

// Encode builds a whole packet around body, checksummed or signed as seal says.
func Encode(header Header, body []byte, seal Seal) []byte {
	packet := make([]byte, HeaderLen, HeaderLen+len(body)+seal.Key.Overhead())
	packet[0], packet[1] = version, byte(header.Type)
	be.PutUint16(packet[2:], uint16(HeaderLen+len(body)))
	be.PutUint32(packet[4:], uint32(header.Router))
	be.PutUint32(packet[8:], uint32(header.Area))
	return seal.apply(append(packet, body...))
}

func addrAt(b []byte) inet.Addr { return inet.Addr(be.Uint32(b)) }

func appendRouterIDs(b []byte, ids []RouterID) []byte {
	for _, id := range ids {
		b = be.AppendUint32(b, uint32(id))
	}
	return b
}

// parseList decodes a run of fixed-size records that fills b exactly.
func parseList[T any](b []byte, size int, parse func([]byte) T) ([]T, error) {
	if len(b)%size != 0 {
		return nil, ErrLength
	}
	if len(b) == 0 {
		return nil, nil
	}
	list := make([]T, 0, len(b)/size)
	for ; len(b) > 0; b = b[size:] {
		list = append(list, parse(b))
	}
	return list, nil
}

func parseRouterIDs(b []byte) ([]RouterID, error) {
	return parseList(b, 4, func(b []byte) RouterID { return RouterID(be.Uint32(b)) })
}
