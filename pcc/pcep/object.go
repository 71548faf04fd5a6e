package pcep

import "fmt"

// Class is an object's Object-Class.
type Class uint8

// The object classes of RFC 5440 section 7, RFC 5521 and RFC 5541.
const (
	ClassOpen         Class = 1
	ClassRP           Class = 2 // request parameters
	ClassNoPath       Class = 3
	ClassEndPoints    Class = 4
	ClassBandwidth    Class = 5
	ClassMetric       Class = 6
	ClassERO          Class = 7  // explicit route
	ClassRRO          Class = 8  // reported route
	ClassLSPA         Class = 9  // LSP attributes
	ClassIRO          Class = 10 // include route
	ClassSVEC         Class = 11 // synchronisation vector
	ClassNotification Class = 12
	ClassError        Class = 13
	ClassClose        Class = 15
	ClassXRO          Class = 17 // exclude route
	ClassObjective    Class = 21 // OF

	lastClassOfRFC5440 = ClassClose
)

// ObjectType is an object's Object-Type, within its class.
type ObjectType uint8

const (
	// typeBasic is the only type of most classes. It is IPv4 in END-POINTS, and the requested
	// bandwidth in BANDWIDTH.
	typeBasic ObjectType = 1

	typeIPv6EndPoints     ObjectType = 2
	typeExistingBandwidth ObjectType = 2 // of the LSP that is being reoptimised (RFC 5440 7.7)
)

// The second byte of an object's header (RFC 5440 7.2).
const (
	objectTypeShift = 4
	objectFlagP     = 1 << 1
	objectFlagI     = 1 << 0
)

// The values of the P flag, as arguments to newObject.
const (
	mandatory = true
	optional  = false
)

// wordLen is the size of a 32-bit word. Objects and TLVs are padded to whole words.
const wordLen = 4

// Object is an object whose body has not been decoded (RFC 5440 7.2).
type Object struct {
	Class    Class
	Type     ObjectType
	Required bool // the P flag: the PCE must take the object into account
	Ignored  bool // the I flag: the PCE did not take it into account
	Body     []byte
}

// ParseObjects splits the body of a message into its objects. The result points into b.
func ParseObjects(b []byte) ([]Object, error) {
	var objects []Object
	for len(b) > 0 {
		if len(b) < headerLen {
			return nil, fmt.Errorf("%w: %d bytes after the last object", ErrMalformed, len(b))
		}
		length := lengthField(b)
		if length < headerLen || length%wordLen != 0 || length > len(b) {
			return nil, fmt.Errorf("%w: object of class %d has length %d", ErrMalformed, b[0], length)
		}

		objects = append(objects, Object{
			Class:    Class(b[0]),
			Type:     ObjectType(b[1] >> objectTypeShift),
			Required: b[1]&objectFlagP != 0,
			Ignored:  b[1]&objectFlagI != 0,
			Body:     b[headerLen:length],
		})
		b = b[length:]
	}
	return objects, nil
}

// newObject builds an object of the basic type, whose body is the given 32-bit words.
func newObject(class Class, required bool, words ...uint32) Object {
	object := Object{Class: class, Type: typeBasic, Required: required}
	for _, word := range words {
		object.Body = be.AppendUint32(object.Body, word)
	}
	return object
}

// is reports whether the object has the given class and the basic type.
func (o Object) is(class Class) bool {
	return o.Class == class && o.Type == typeBasic
}

// word returns a 32-bit word of the body, counting from 0. The caller has checked the length.
func (o Object) word(index int) uint32 {
	return be.Uint32(o.Body[wordLen*index:])
}

// checkLen returns an error if the body is shorter than minLen bytes.
func (o Object) checkLen(minLen int) error {
	if len(o.Body) < minLen {
		return fmt.Errorf("%w: object of class %d has %d bytes, needs %d", ErrMalformed, o.Class, len(o.Body), minLen)
	}
	return nil
}

// fixedLens has the size of the fixed part of the body, for the classes that are decoded from
// a PCReq or a PCRep.
var fixedLens = map[Class]int{
	ClassRP:           rpLen,
	ClassNoPath:       wordLen,
	ClassEndPoints:    2 * wordLen,
	ClassBandwidth:    wordLen,
	ClassMetric:       2 * wordLen,
	ClassLSPA:         4 * wordLen,
	ClassSVEC:         wordLen,
	ClassNotification: wordLen,
	ClassXRO:          wordLen,
	ClassObjective:    wordLen,
}

// checkFixedLens makes sure that the decoders can read the fixed part of each object.
func checkFixedLens(message Message) error {
	for _, object := range message.Objects {
		// An RP object is read whatever its type, because a PCErr must quote its request ID.
		if object.Type != typeBasic && object.Class != ClassRP {
			continue
		}
		if err := object.checkLen(fixedLens[object.Class]); err != nil {
			return err
		}
	}
	return nil
}

// errorForUnsupported returns the error for an object that this implementation cannot take into
// account. There is none if the P flag is clear: the object is then ignored (RFC 5440 7.2).
func errorForUnsupported(object Object) ErrorCode {
	_, isDecoded := fixedLens[object.Class]
	inRFC5440 := object.Class >= ClassOpen && object.Class <= lastClassOfRFC5440

	switch {
	case !object.Required:
		return ErrorCode{}
	case !isDecoded && !inRFC5440:
		return ErrUnknownClass
	case object.Type == typeBasic:
		return ErrUnsupportedClass
	case object.Class == ClassEndPoints && object.Type == typeIPv6EndPoints:
		return ErrUnsupportedType
	default:
		return ErrUnknownType
	}
}

// tlvType is the type of a TLV, which follows the fixed part of an object (RFC 5440 7.1).
type tlvType uint16

const (
	tlvNoPathVector        tlvType = 1
	tlvOverloadDuration    tlvType = 2
	tlvMissingRequest      tlvType = 3  // REQ-MISSING
	tlvObjectiveList       tlvType = 4  // OF-List (RFC 5541 2.1)
	tlvPathSetupType       tlvType = 28 // RFC 8408 section 4
	tlvSetupTypeCapability tlvType = 34 // RFC 8408 section 3
)

const tlvHeaderLen = 4

// tlvs returns the values of the TLVs of one type. The TLVs begin fixedLen bytes into the body.
func (o Object) tlvs(fixedLen int, wanted tlvType) ([][]byte, error) {
	if err := o.checkLen(fixedLen); err != nil {
		return nil, err
	}

	var values [][]byte
	rest := o.Body[fixedLen:]
	for len(rest) >= tlvHeaderLen {
		end := tlvHeaderLen + lengthField(rest)
		if end > len(rest) {
			return nil, fmt.Errorf("%w: a TLV overruns its object of class %d", ErrMalformed, o.Class)
		}
		if tlvType(be.Uint16(rest)) == wanted {
			values = append(values, rest[tlvHeaderLen:end])
		}

		next := min(end+paddingAfter(end), len(rest))
		rest = rest[next:]
	}
	return values, nil
}

// firstWordValue decodes the first of some TLV values as a 32-bit number. It returns false if
// there is none, or if the first has another size.
func firstWordValue(values [][]byte) (uint32, bool) {
	if len(values) == 0 || len(values[0]) != wordLen {
		return 0, false
	}
	return be.Uint32(values[0]), true
}

// withTLV returns the object with a TLV appended to its body.
func (o Object) withTLV(kind tlvType, value []byte) Object {
	o.Body = be.AppendUint16(o.Body, uint16(kind))
	o.Body = be.AppendUint16(o.Body, uint16(len(value)))
	o.Body = append(o.Body, value...)
	o.Body = append(o.Body, make([]byte, paddingAfter(len(value)))...)
	return o
}

// paddingAfter returns how many bytes round a length up to whole words.
func paddingAfter(length int) int {
	return (wordLen - length%wordLen) % wordLen
}
