package pcep

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// be is the network byte order.
var be = binary.BigEndian

// Port is PCEP's TCP port.
const Port = 4189

// ErrMalformed means that a message cannot be decoded, for example because a length is wrong.
var ErrMalformed = errors.New("malformed PCEP message")

const (
	version = 1
	// versionShift places the version in the top three bits of a byte, both in the common header
	// and in the OPEN object.
	versionShift = 5
	// headerLen is the size of the common header, and also of an object's header.
	headerLen = 4

	// MaxMessageLen is the largest value of the Message-Length field.
	MaxMessageLen = 0xffff
)

// MessageType is the Message-Type field of the common header.
type MessageType uint8

// The message types of RFC 5440 6.1.
const (
	MessageOpen MessageType = iota + 1
	MessageKeepalive
	MessageRequest      // PCReq
	MessageReply        // PCRep
	MessageNotification // PCNtf
	MessageError        // PCErr
	MessageClose

	MessageStartTLS MessageType = 13 // RFC 8253
)

// Message is a PCEP message whose objects have been separated but not decoded.
type Message struct {
	Type    MessageType
	Objects []Object
}

// ParseMessage decodes the first message in a stream and returns its length. The length is 0
// if the stream does not hold all of the message yet. The result points into the stream.
func ParseMessage(stream []byte) (Message, int, error) {
	if len(stream) < headerLen {
		return Message{}, 0, nil
	}

	peerVersion := stream[0] >> versionShift
	length := lengthField(stream)
	if peerVersion != version || length < headerLen {
		return Message{}, 0, fmt.Errorf("%w: version %d, length %d", ErrMalformed, peerVersion, length)
	}
	if length > len(stream) {
		return Message{}, 0, nil
	}

	objects, err := ParseObjects(stream[headerLen:length])
	return Message{Type: MessageType(stream[1]), Objects: objects}, length, err
}

// lengthField reads the length from the header of a message, an object or a TLV. All three have
// it in their third and fourth bytes.
func lengthField(header []byte) int {
	return int(be.Uint16(header[2:]))
}

// Len returns the size of the encoded message, which must not exceed MaxMessageLen.
func (m Message) Len() int {
	length := headerLen
	for _, object := range m.Objects {
		length += headerLen + len(object.Body)
	}
	return length
}

// Append appends the encoded message to b.
func (m Message) Append(b []byte) []byte {
	b = append(b, version<<versionShift, byte(m.Type))
	b = be.AppendUint16(b, uint16(m.Len()))

	for _, object := range m.Objects {
		typeAndFlags := byte(object.Type) << objectTypeShift
		typeAndFlags |= bitIf[byte](object.Required, objectFlagP)
		typeAndFlags |= bitIf[byte](object.Ignored, objectFlagI)

		b = append(b, byte(object.Class), typeAndFlags)
		b = be.AppendUint16(b, uint16(headerLen+len(object.Body)))
		b = append(b, object.Body...)
	}
	return b
}

// find returns the first object of a class.
func (m Message) find(class Class) (Object, bool) {
	for _, object := range m.Objects {
		if object.Class == class {
			return object, true
		}
	}
	return Object{}, false
}

// bitIf returns bit if the condition holds, and otherwise 0.
func bitIf[Flags byte | uint32](condition bool, bit Flags) Flags {
	if condition {
		return bit
	}
	return 0
}
