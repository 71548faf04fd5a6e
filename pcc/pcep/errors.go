package pcep

import (
	"fmt"
	"slices"
	"time"
)

// ErrorCode is the content of a PCEP-ERROR object (RFC 5440 7.15).
type ErrorCode struct{ Type, Value uint8 }

// The errors that this implementation sends.
var (
	ErrInvalidOpen          = ErrorCode{1, 1}
	ErrNoOpen               = ErrorCode{1, 2}
	ErrNegotiable           = ErrorCode{1, 4}
	ErrStillUnacceptable    = ErrorCode{1, 5}
	ErrBadProposal          = ErrorCode{1, 6}
	ErrNoKeepalive          = ErrorCode{1, 7}
	ErrCapability           = ErrorCode{2, 0}
	ErrUnknownClass         = ErrorCode{3, 1}
	ErrUnknownType          = ErrorCode{3, 2}
	ErrUnknownParameter     = ErrorCode{3, 4}
	ErrUnsupportedClass     = ErrorCode{4, 1}
	ErrUnsupportedType      = ErrorCode{4, 2}
	ErrUnsupportedParameter = ErrorCode{4, 4}
	ErrObjectiveForbidden   = ErrorCode{5, 3}
	ErrSupplyForbidden      = ErrorCode{5, 4}
	ErrMissingRP            = ErrorCode{6, 1}
	ErrMissingRRO           = ErrorCode{6, 2}
	ErrMissingEndPoints     = ErrorCode{6, 3}
	ErrMissingRequest       = ErrorCode{7, 0}
	ErrUnknownRequest       = ErrorCode{8, 0}
	ErrSecondSession        = ErrorCode{9, 0}
	ErrPFlagClear           = ErrorCode{10, 1}
	ErrUnsupportedSetupType = ErrorCode{21, 1}
	ErrLateStartTLS         = ErrorCode{25, 1}
	ErrNotStartTLS          = ErrorCode{25, 2}
	ErrNoTLS                = ErrorCode{25, 4}
	ErrNoStartTLS           = ErrorCode{25, 5}
)

var errorWords = map[ErrorCode]string{
	ErrInvalidOpen:          "invalid Open, or another message in its place",
	ErrNoOpen:               "no Open in time",
	{1, 3}:                  "unacceptable session parameters",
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
	{5, 1}:                  "policy forbids asking for computed metrics",
	{5, 2}:                  "policy forbids loose paths",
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
	{25, 3}:                 "TLS has failed, and is required",
	ErrNoTLS:                "TLS is not set up, but a session without it is possible",
	ErrNoStartTLS:           "no StartTLS in time",
}

func (c ErrorCode) Error() string {
	text := fmt.Sprintf("PCEP error %d/%d", c.Type, c.Value)
	if words, known := errorWords[c]; known {
		return text + ": " + words
	}
	return text
}

// Complaint is one error of a PCErr message, with the requests that it is about.
type Complaint struct {
	Requests []RequestID
	Code     ErrorCode
	Missing  []RequestID // with ErrMissingRequest
}

// Messages builds the PCErrs.
func (c Complaint) Messages() []Message {
	object := newObject(ClassError, false, uint32(c.Code.Type)<<8|uint32(c.Code.Value))
	for _, id := range c.Missing[:min(len(c.Missing), 4096)] {
		object = object.withTLV(tlvMissingRequest, be.AppendUint32(nil, uint32(id)))
	}
	messages := aboutRequests(MessageError, c.Requests, object)
	if c.Code == ErrUnsupportedSetupType {
		// FRR's pathd, which gets this one, stops reading after a PCErr that begins with an RP object.
		messages[0].Objects = slices.Insert(messages[0].Objects, 0, object)
	}
	return messages
}

// ParseComplaints decodes a PCErr (RFC 5440 6.7).
func ParseComplaints(message Message) (complaints []Complaint, err error) {
	err = eachAboutRequests(message, ClassError, func(object Object, requests []RequestID) {
		complaints = append(complaints, Complaint{Requests: requests, Code: ErrorCode{object.Body[2], object.Body[3]}})
	})
	if err == nil && len(complaints) == 0 {
		err = fmt.Errorf("%w: PCErr names no error", ErrMalformed)
	}
	return complaints, err
}

// Tally counts unknown messages or requests, of which five in a minute end a session (RFC 5440 6.9, 7.4.2).
type Tally []time.Time

// TooMany counts one more.
func (t *Tally) TooMany(now time.Time) bool {
	*t = append(slices.DeleteFunc(*t, func(at time.Time) bool { return now.Sub(at) >= time.Minute }), now)
	return len(*t) >= 5
}

// CloseReason is the content of a Close message (RFC 5440 7.17).
type CloseReason uint8

// The reasons for closing a session.
const (
	CloseNoReason CloseReason = iota + 1
	CloseDeadTimer
	CloseMalformed
	CloseUnknownRequests
	CloseUnknownMessages
)

func (r CloseReason) Error() string {
	if r < CloseNoReason || r > CloseUnknownMessages {
		return fmt.Sprintf("reason %d", uint8(r))
	}
	return [...]string{
		"no reason given", "dead timer expired", "malformed message", "too many unknown requests", "too many unknown messages",
	}[r-1]
}
