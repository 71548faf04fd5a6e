package pcep

import "fmt"

// ErrorCode is the content of a PCEP-ERROR object (RFC 5440 7.15).
type ErrorCode struct{ Type, Value uint8 }

// The errors that this implementation sends.
var (
	ErrInvalidOpen          = ErrorCode{1, 1}
	ErrNoOpen               = ErrorCode{1, 2}
	ErrNegotiable           = ErrorCode{1, 4}
	ErrBadProposal          = ErrorCode{1, 6}
	ErrNoKeepalive          = ErrorCode{1, 7}
	ErrCapability           = ErrorCode{2, 0}
	ErrUnknownClass         = ErrorCode{3, 1}
	ErrUnknownType          = ErrorCode{3, 2}
	ErrUnsupportedClass     = ErrorCode{4, 1}
	ErrUnsupportedType      = ErrorCode{4, 2}
	ErrUnsupportedParameter = ErrorCode{4, 4}
	ErrMissingRP            = ErrorCode{6, 1}
	ErrMissingEndPoints     = ErrorCode{6, 3}
	ErrUnknownRequest       = ErrorCode{8, 0}
	ErrSecondSession        = ErrorCode{9, 0}
	ErrPFlagClear           = ErrorCode{10, 1}
	ErrUnsupportedSetupType = ErrorCode{21, 1}
)

var errorWords = map[ErrorCode]string{
	ErrInvalidOpen:          "invalid Open, or another message in its place",
	ErrNoOpen:               "no Open in time",
	{1, 3}:                  "unacceptable session parameters",
	ErrNegotiable:           "unacceptable but negotiable session parameters",
	{1, 5}:                  "second Open still unacceptable",
	ErrBadProposal:          "unacceptable proposal for session parameters",
	ErrNoKeepalive:          "no Keepalive in time",
	ErrCapability:           "capability not supported",
	ErrUnknownClass:         "unknown object class",
	ErrUnknownType:          "unknown object type",
	{3, 4}:                  "unknown parameter, such as the objective function",
	ErrUnsupportedClass:     "unsupported object class",
	ErrUnsupportedType:      "unsupported object type",
	ErrUnsupportedParameter: "unsupported parameter, such as the objective function",
	{5, 1}:                  "policy forbids asking for computed metrics",
	{5, 2}:                  "policy forbids loose paths",
	{5, 3}:                  "policy forbids this objective function",
	{5, 4}:                  "policy forbids asking which objective function was used",
	ErrMissingRP:            "RP object missing",
	{6, 2}:                  "RRO missing in a reoptimisation",
	ErrMissingEndPoints:     "END-POINTS object missing",
	{7, 0}:                  "a synchronised request is missing",
	ErrUnknownRequest:       "unknown request",
	ErrSecondSession:        "a session with this peer exists already",
	ErrPFlagClear:           "the P flag is clear on an object that needs it",
	ErrUnsupportedSetupType: "unsupported path setup type",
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
}

// Message builds the PCErr.
func (c Complaint) Message() Message {
	message := Message{Type: MessageError}
	for _, id := range c.Requests {
		message.Objects = append(message.Objects, newObject(ClassRP, false, 0, uint32(id))) // 7.4.1: P is clear
	}
	message.Objects = append(message.Objects, newObject(ClassError, false, uint32(c.Code.Type)<<8|uint32(c.Code.Value)))
	return message
}

// ParseComplaints decodes a PCErr (RFC 5440 6.7).
func ParseComplaints(message Message) ([]Complaint, error) {
	var (
		complaints []Complaint
		requests   []RequestID
		previous   Class
	)
	for _, object := range message.Objects {
		switch object.Class {
		case ClassRP:
			if err := object.need(8); err != nil {
				return nil, err
			}
			if previous != ClassRP {
				requests = nil
			}
			requests = append(requests, RequestID(object.word(1)))
		case ClassError:
			if err := object.need(4); err != nil {
				return nil, err
			}
			complaints = append(complaints, Complaint{requests, ErrorCode{object.Body[2], object.Body[3]}})
		default:
		}
		previous = object.Class
	}
	if len(complaints) == 0 {
		return nil, fmt.Errorf("%w: PCErr names no error", ErrMalformed)
	}
	return complaints, nil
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
