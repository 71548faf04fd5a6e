package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"ospfte/ospf/inet"
)

// be is the byte order of every field.
var be = binary.BigEndian

// The errors for a malformed packet or LSA.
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

// The offsets of the fields in the packet header (RFC 2328 A.3.1).
const (
	versionAt      = 0
	packetTypeAt   = 1
	packetLengthAt = 2
	routerIDAt     = 4
	areaIDAt       = 8
	checksumAt     = 12
	authTypeAt     = 14
	authFieldAt    = 16
)

const (
	version     = 2
	routerIDLen = 4
)

// RouterID identifies a router. It looks like an address but need not be one.
type RouterID uint32

func (id RouterID) String() string { return inet.Addr(id).String() }

// AreaID identifies an area.
type AreaID uint32

// Backbone is area 0.0.0.0.
const Backbone AreaID = 0

func (id AreaID) String() string { return inet.Addr(id).String() }

// Options is the capability field of Hellos, Database Descriptions and LSAs (RFC 2328 A.2).
type Options uint8

// The option bits that this implementation reads or sets.
const (
	OptionQoS       Options = 0x01 // Q: links carry the metrics of RFC 2676
	OptionExternal  Options = 0x02 // E: AS-external-LSAs are flooded here
	OptionNSSA      Options = 0x08 // N, in Hellos: the area is an NSSA (RFC 3101)
	OptionPropagate Options = 0x08 // P, in NSSA-LSAs: an ABR should translate the LSA (RFC 3101)
	OptionLLS       Options = 0x10 // L: a link-local signalling block follows the packet (RFC 5613)
	OptionOpaque    Options = 0x40 // O: the router accepts opaque LSAs (RFC 5250)
)

// PacketType is the Type field of the packet header.
type PacketType uint8

// The packet types of RFC 2328 A.3.1.
const (
	TypeHello PacketType = iota + 1
	TypeDescription
	TypeRequest
	TypeUpdate
	TypeAck
)

var packetTypeNames = [...]string{
	TypeHello:       "hello",
	TypeDescription: "description",
	TypeRequest:     "request",
	TypeUpdate:      "update",
	TypeAck:         "ack",
}

func (t PacketType) known() bool { return t >= TypeHello && t <= TypeAck }

func (t PacketType) String() string {
	if !t.known() {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return packetTypeNames[t]
}

// Header holds the fields of the packet header that the sender chooses. Encode fills in the others.
type Header struct {
	Type   PacketType
	Router RouterID
	Area   AreaID
}

// Packet is a received packet whose version, type and length are valid. Verify authenticates it.
type Packet struct {
	Header
	Auth AuthType
	Body []byte

	covered []byte // header and body: what checksums and digests cover
	trailer []byte // the digest, an LLS block, or both
}

// Parse decodes the OSPF header of an IP payload. It leaves the checksum to Packet.Verify, because
// a packet with cryptographic authentication has none.
func Parse(payload []byte) (Packet, error) {
	if len(payload) < HeaderLen {
		return Packet{}, ErrLength
	}
	if payload[versionAt] != version {
		return Packet{}, ErrVersion
	}
	packetType := PacketType(payload[packetTypeAt])
	if !packetType.known() {
		return Packet{}, ErrType
	}
	length := int(be.Uint16(payload[packetLengthAt:]))
	if length < HeaderLen || length > len(payload) {
		return Packet{}, ErrLength
	}

	return Packet{
		Header: Header{
			Type:   packetType,
			Router: RouterID(be.Uint32(payload[routerIDAt:])),
			Area:   AreaID(be.Uint32(payload[areaIDAt:])),
		},
		Auth:    AuthType(be.Uint16(payload[authTypeAt:])),
		Body:    payload[HeaderLen:length],
		covered: payload[:length],
		trailer: payload[length:],
	}, nil
}

// Encode builds a whole packet around body, with the checksum or authentication that seal specifies.
func Encode(header Header, body []byte, seal Seal) []byte {
	length := HeaderLen + len(body) // the length field does not count a digest
	packet := make([]byte, HeaderLen, length+seal.Key.Overhead())
	packet[versionAt] = version
	packet[packetTypeAt] = byte(header.Type)
	be.PutUint16(packet[packetLengthAt:], uint16(length))
	be.PutUint32(packet[routerIDAt:], uint32(header.Router))
	be.PutUint32(packet[areaIDAt:], uint32(header.Area))

	packet = append(packet, body...)
	return seal.authenticate(packet)
}

// addrAt decodes the address at the start of b.
func addrAt(b []byte) inet.Addr { return inet.Addr(be.Uint32(b)) }

func appendRouterIDs(b []byte, ids []RouterID) []byte {
	for _, id := range ids {
		b = be.AppendUint32(b, uint32(id))
	}
	return b
}

// parseList decodes a list of fixed-size records, which must fill b exactly.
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
	return parseList(b, routerIDLen, func(b []byte) RouterID { return RouterID(be.Uint32(b)) })
}
