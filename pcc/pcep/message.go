package pcep

import (
	"encoding/binary"
	"errors"
	"fmt"
)

var be = binary.BigEndian

// Port is PCEP's TCP port.
const Port = 4189

// ErrMalformed means that bytes do not have the layout that they claim.
var ErrMalformed = errors.New("malformed PCEP message")

const (
	version   = 1
	headerLen = 4
	// MaxMessageLen is what the length field can say.
	MaxMessageLen = 0xffff
)

// MessageType tells the kinds of message apart.
type MessageType uint8

// The message types of RFC 5440 6.1.
const (
	MessageOpen MessageType = iota + 1
	MessageKeepalive
	MessageRequest
	MessageReply
	MessageNotification
	MessageError
	MessageClose

	MessageStartTLS MessageType = 13 // RFC 8253
)

// Class is an object's Object-Class.
type Class uint8

// The object classes of RFC 5440 section 7, RFC 5521 and RFC 5541.
const (
	ClassOpen          Class = 1
	ClassRP            Class = 2
	ClassNoPath        Class = 3
	ClassEndPoints     Class = 4
	ClassBandwidth     Class = 5
	ClassMetric        Class = 6
	ClassERO           Class = 7
	ClassRRO           Class = 8
	ClassLSPA          Class = 9
	ClassIRO           Class = 10
	ClassSVEC          Class = 11
	ClassNotification  Class = 12
	ClassError         Class = 13
	ClassClose         Class = 15
	ClassXRO           Class = 17
	ClassObjective     Class = 21
	lastClassOfRFC5440       = ClassClose
)

// ObjectType is an object's Object-Type, within its class.
type ObjectType uint8

// Object is an object whose body has not been looked into (RFC 5440 7.2).
type Object struct {
	Class    Class
	Type     ObjectType
	Required bool // P: the PCE must take it into account
	Ignored  bool // I: the PCE did not
	Body     []byte
}

// Message is a message as a list of objects.
type Message struct {
	Type    MessageType
	Objects []Object
}

// ParseMessage decodes the first message in a stream and returns its length,
// which is 0 if the stream does not hold all of it yet. The result points into
// the stream.
func ParseMessage(stream []byte) (Message, int, error) {
	if len(stream) < headerLen {
		return Message{}, 0, nil
	}
	length := int(be.Uint16(stream[2:]))
	if stream[0]>>5 != version || length < headerLen {
		return Message{}, 0, fmt.Errorf("%w: version %d, length %d", ErrMalformed, stream[0]>>5, length)
	}
	if length > len(stream) {
		return Message{}, 0, nil
	}
	objects, err := ParseObjects(stream[headerLen:length])
	return Message{MessageType(stream[1]), objects}, length, err
}

// ParseObjects decodes a run of objects.
func ParseObjects(b []byte) ([]Object, error) {
	var objects []Object
	for len(b) > 0 {
		if len(b) < headerLen {
			return nil, fmt.Errorf("%w: %d bytes after the last object", ErrMalformed, len(b))
		}
		length := int(be.Uint16(b[2:]))
		if length < headerLen || length%4 != 0 || length > len(b) {
			return nil, fmt.Errorf("%w: object of class %d has length %d", ErrMalformed, b[0], length)
		}
		objects = append(objects, Object{Class(b[0]), ObjectType(b[1] >> 4), b[1]&2 != 0, b[1]&1 != 0, b[headerLen:length]})
		b = b[length:]
	}
	return objects, nil
}

// Len returns the size of the encoded message, which must not exceed MaxMessageLen.
func (m Message) Len() int {
	length := headerLen
	for _, object := range m.Objects {
		length += headerLen + len(object.Body)
	}
	return length
}

// Append encodes m onto b.
func (m Message) Append(b []byte) []byte {
	b = be.AppendUint16(append(b, version<<5, byte(m.Type)), uint16(m.Len()))
	for _, object := range m.Objects {
		flags := byte(object.Type)<<4 | flag[byte](object.Required, 2) | flag[byte](object.Ignored, 1)
		b = be.AppendUint16(append(b, byte(object.Class), flags), uint16(headerLen+len(object.Body)))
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

func flag[W byte | uint32](set bool, bit W) W {
	if set {
		return bit
	}
	return 0
}

// newObject builds an object of type 1 from 32-bit words.
func newObject(class Class, required bool, words ...uint32) Object {
	object := Object{Class: class, Type: 1, Required: required}
	for _, word := range words {
		object.Body = be.AppendUint32(object.Body, word)
	}
	return object
}

// need checks that the object's body has at least so many bytes.
func (o Object) need(length int) error {
	if len(o.Body) < length {
		return fmt.Errorf("%w: object of class %d has %d bytes, needs %d", ErrMalformed, o.Class, len(o.Body), length)
	}
	return nil
}

// is reports whether the object has a class, and the one type of it that most classes have.
func (o Object) is(class Class) bool { return o.Class == class && o.Type == 1 }

func (o Object) word(index int) uint32 { return be.Uint32(o.Body[4*index:]) }

type tlvType uint16

const (
	tlvNoPathVector     tlvType = 1
	tlvOverloadDuration tlvType = 2
	tlvMissingRequest   tlvType = 3
	tlvObjectiveList    tlvType = 4  // RFC 5541 2.1
	tlvPathSetupType    tlvType = 28 // RFC 8408 section 4
	tlvSetupTypes       tlvType = 34 // RFC 8408 section 3
)

// tlvs returns the values of the TLVs of one type behind the fixed part of the body.
func (o Object) tlvs(fixedLen int, wanted tlvType) ([][]byte, error) {
	if err := o.need(fixedLen); err != nil {
		return nil, err
	}
	var values [][]byte
	for rest := o.Body[fixedLen:]; len(rest) >= 4; {
		end := 4 + int(be.Uint16(rest[2:]))
		if end > len(rest) {
			return nil, fmt.Errorf("%w: a TLV overruns its object of class %d", ErrMalformed, o.Class)
		}
		if tlvType(be.Uint16(rest)) == wanted {
			values = append(values, rest[4:end])
		}
		rest = rest[min(end+-end&3, len(rest)):]
	}
	return values, nil
}

func (o Object) withTLV(kind tlvType, value []byte) Object {
	o.Body = be.AppendUint16(be.AppendUint16(o.Body, uint16(kind)), uint16(len(value)))
	o.Body = append(append(o.Body, value...), make([]byte, -len(value)&3)...)
	return o
}
