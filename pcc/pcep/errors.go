package pcep

import (
	"fmt"
	"slices"
)

// ErrorCode is the Error-Type and Error-value of a PCEP-ERROR object (RFC 5440 7.15).
// The zero value means no error.
type ErrorCode struct{ Type, Value uint8 }

// The errors that this implementation sends.
var (
	// Session establishment failures.

	ErrInvalidOpen       = ErrorCode{Type: 1, Value: 1}
	ErrNoOpen            = ErrorCode{Type: 1, Value: 2}
	ErrNegotiable        = ErrorCode{Type: 1, Value: 4}
	ErrStillUnacceptable = ErrorCode{Type: 1, Value: 5}
	ErrBadProposal       = ErrorCode{Type: 1, Value: 6}
	ErrNoKeepalive       = ErrorCode{Type: 1, Value: 7}

	// A message, an object or a parameter is unknown or not supported.

	ErrCapability           = ErrorCode{Type: 2, Value: 0}
	ErrUnknownClass         = ErrorCode{Type: 3, Value: 1}
	ErrUnknownType          = ErrorCode{Type: 3, Value: 2}
	ErrUnknownParameter     = ErrorCode{Type: 3, Value: 4}
	ErrUnsupportedClass     = ErrorCode{Type: 4, Value: 1}
	ErrUnsupportedType      = ErrorCode{Type: 4, Value: 2}
	ErrUnsupportedParameter = ErrorCode{Type: 4, Value: 4}

	// Policy violations (RFC 5541).

	ErrObjectiveForbidden = ErrorCode{Type: 5, Value: 3}
	ErrSupplyForbidden    = ErrorCode{Type: 5, Value: 4}

	// A mandatory object or a synchronised request is missing.

	ErrMissingRP        = ErrorCode{Type: 6, Value: 1}
	ErrMissingRRO       = ErrorCode{Type: 6, Value: 2}
	ErrMissingEndPoints = ErrorCode{Type: 6, Value: 3}
	ErrMissingRequest   = ErrorCode{Type: 7, Value: 0}

	// Other errors.

	ErrUnknownRequest       = ErrorCode{Type: 8, Value: 0}
	ErrSecondSession        = ErrorCode{Type: 9, Value: 0}
	ErrPFlagClear           = ErrorCode{Type: 10, Value: 1}
	ErrUnsupportedSetupType = ErrorCode{Type: 21, Value: 1}

	// StartTLS failures (RFC 8253).

	ErrLateStartTLS = ErrorCode{Type: 25, Value: 1}
	ErrNotStartTLS  = ErrorCode{Type: 25, Value: 2}
	ErrNoTLS        = ErrorCode{Type: 25, Value: 4}
	ErrNoStartTLS   = ErrorCode{Type: 25, Value: 5}
)

// errorTexts describes the errors above, and some that only a peer sends.
var errorTexts = map[ErrorCode]string{
	ErrInvalidOpen:          "invalid Open, or another message in its place",
	ErrNoOpen:               "no Open in time",
	{Type: 1, Value: 3}:     "unacceptable session parameters",
	ErrNegotiable:           "unacceptable but negotiable session parameters",
	ErrStillUnacceptable:    "second Open still unacceptable",
	ErrBadProposal:          "unacceptable proposal for session parameters",
	ErrNoKeepalive:          "no Keepalive in time",
	ErrCapability:           "capability not supported",
	ErrUnknownClass:         "unknown object class",
	ErrUnknownType:          "unknown object type",
	ErrUnknownParameter:     "unknown parameter, such as the objective function",
	ErrUnsupportedClass:     "unsupported object class",
	ErrUnsupportedType:      "unsupported object type",
	ErrUnsupportedParameter: "unsupported parameter, such as the objective function",
	{Type: 5, Value: 1}:     "policy forbids asking for computed metrics",
	{Type: 5, Value: 2}:     "policy forbids loose paths",
	ErrObjectiveForbidden:   "policy forbids this objective function",
	ErrSupplyForbidden:      "policy forbids asking which objective function was used",
	ErrMissingRP:            "RP object missing",
	ErrMissingRRO:           "RRO missing in a reoptimisation",
	ErrMissingEndPoints:     "END-POINTS object missing",
	ErrMissingRequest:       "a synchronised request is missing",
	ErrUnknownRequest:       "unknown request",
	ErrSecondSession:        "a session with this peer exists already",
	ErrPFlagClear:           "the P flag is clear on an object that needs it",
	ErrUnsupportedSetupType: "unsupported path setup type",
	ErrLateStartTLS:         "StartTLS after another message",
	ErrNotStartTLS:          "another message in place of StartTLS",
	{Type: 25, Value: 3}:    "TLS has failed, and is required",
	ErrNoTLS:                "TLS is not set up, but a session without it is possible",
	ErrNoStartTLS:           "no StartTLS in time",
}

// Error gives the code's numbers and, if it is known, its meaning.
func (c ErrorCode) Error() string {
	numbers := fmt.Sprintf("PCEP error %d/%d", c.Type, c.Value)
	if text, known := errorTexts[c]; known {
		return numbers + ": " + text
	}
	return numbers
}

// maxMissingTLVs limits the REQ-MISSING TLVs, to keep a PCErr below MaxMessageLen.
const maxMissingTLVs = 4096

// Complaint is one error of a PCErr message, with the requests that it applies to.
type Complaint struct {
	Requests []RequestID
	Code     ErrorCode
	Missing  []RequestID // with ErrMissingRequest, the synchronised requests that did not arrive
}

// Messages encodes the error as one or more PCErr messages.
func (c Complaint) Messages() []Message {
	object := errorObject(c.Code)
	for _, id := range c.Missing[:min(len(c.Missing), maxMissingTLVs)] {
		object = object.withTLV(tlvMissingRequest, be.AppendUint32(nil, uint32(id)))
	}

	messages := messagesWithRPList(MessageError, c.Requests, object)
	if c.Code == ErrUnsupportedSetupType {
		// FRR's pathd gets this error, and stops reading after a PCErr that begins with an
		// RP object. So the error is also put first.
		messages[0].Objects = slices.Insert(messages[0].Objects, 0, object)
	}
	return messages
}

// errorObject builds a PCEP-ERROR object. The type and the value are the last two bytes of its word.
func errorObject(code ErrorCode) Object {
	return newObject(ClassError, optional, uint32(code.Type)<<8|uint32(code.Value))
}

// sessionPCErr builds a PCErr that applies to the session, and not to any request.
func sessionPCErr(code ErrorCode) Message {
	return Message{Type: MessageError, Objects: []Object{errorObject(code)}}
}

// ParseComplaints decodes a PCErr (RFC 5440 6.7). Unless it fails, it returns at least one error.
func ParseComplaints(message Message) (complaints []Complaint, err error) {
	err = visitWithRPList(message, ClassError, func(object Object, requests []RequestID) {
		code := ErrorCode{Type: object.Body[2], Value: object.Body[3]}
		complaints = append(complaints, Complaint{Requests: requests, Code: code})
	})
	if err == nil && len(complaints) == 0 {
		return nil, fmt.Errorf("%w: PCErr names no error", ErrMalformed)
	}
	return complaints, err
}
