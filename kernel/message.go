package kernel

import (
	"encoding/binary"
	"iter"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file has the framing of netlink messages and attributes; see netlink(7) and rtnetlink(7).
// The netlink library allocates for each attribute, which is too slow for whole routing tables.
// So routes and nexthop objects are encoded and decoded in place by the functions here. All other
// messages use the library's types.

// native is the byte order of netlink. Only addresses and labels are in network byte order.
var native = binary.NativeEndian

// The offsets of the fields of struct nlmsghdr. It begins with the length.
const (
	headerKindOffset     = 4
	headerFlagsOffset    = 6
	headerSequenceOffset = 8
	headerPortOffset     = 12
)

// netlinkMessage is a received message. Its payload points into the socket's buffer.
type netlinkMessage struct {
	kind     uint16 // RTM_* or NLMSG_*
	flags    uint16 // NLM_F_*
	sequence uint32
	payload  []byte
}

// errno returns the error in an NLMSG_ERROR or NLMSG_DONE message, or nil if it reports success.
func (m netlinkMessage) errno() error {
	if len(m.payload) < 4 {
		return nil
	}
	negated := int32(native.Uint32(m.payload))
	if negated == 0 {
		return nil
	}
	return syscall.Errno(-negated)
}

// skipPadded returns what follows the first length bytes of b and their padding. Netlink pads
// messages and attributes to a multiple of four bytes.
func skipPadded(b []byte, length int) []byte {
	padded := (length + 3) &^ 3
	return b[min(padded, len(b)):]
}

// netlinkMessages yields the messages of a datagram. It stops at the first that is malformed.
func netlinkMessages(b []byte) iter.Seq[netlinkMessage] {
	return func(yield func(netlinkMessage) bool) {
		for len(b) >= unix.SizeofNlMsghdr {
			length := int(native.Uint32(b))
			if length < unix.SizeofNlMsghdr || length > len(b) {
				return
			}
			message := netlinkMessage{
				kind:     native.Uint16(b[headerKindOffset:]),
				flags:    native.Uint16(b[headerFlagsOffset:]),
				sequence: native.Uint32(b[headerSequenceOffset:]),
				payload:  b[unix.SizeofNlMsghdr:length],
			}
			if !yield(message) {
				return
			}
			b = skipPadded(b, length)
		}
	}
}

// attributes yields the type and value of each attribute. It stops at the first that is malformed.
func attributes(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= unix.SizeofRtAttr {
			length := int(native.Uint16(b))
			if length < unix.SizeofRtAttr || length > len(b) {
				return
			}
			kind := native.Uint16(b[2:]) &^ unix.NLA_F_NESTED
			if !yield(kind, b[unix.SizeofRtAttr:length]) {
				return
			}
			b = skipPadded(b, length)
		}
	}
}

// endMessage fills in the length of the message that begins at start and ends with b.
func endMessage(b []byte, start int) {
	native.PutUint32(b[start:], uint32(len(b)-start))
}

// endNested fills in the length of the attribute or struct rtnexthop that begins at start and ends
// with b.
func endNested(b []byte, start int) {
	native.PutUint16(b[start:], uint16(len(b)-start))
}

func appendAttributeHeader(b []byte, kind uint16, valueLen int) []byte {
	b = native.AppendUint16(b, uint16(unix.SizeofRtAttr+valueLen))
	return native.AppendUint16(b, kind)
}

func appendAddressAttribute(b []byte, kind uint16, address [4]byte) []byte {
	return append(appendAttributeHeader(b, kind, 4), address[:]...)
}

func appendUint32Attribute(b []byte, kind uint16, value uint32) []byte {
	return native.AppendUint32(appendAttributeHeader(b, kind, 4), value)
}

func appendUint16Attribute(b []byte, kind, value uint16) []byte {
	b = appendAttributeHeader(b, kind, 2)
	b = native.AppendUint16(b, value)
	return append(b, 0, 0) // padding
}

// serialize joins a header and attributes of the netlink library into the payload of a request.
func serialize(parts ...nl.NetlinkRequestData) []byte {
	var payload []byte
	for _, part := range parts {
		payload = append(payload, part.Serialize()...)
	}
	return payload
}
