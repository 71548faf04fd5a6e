package pcep

import (
	"fmt"
	"slices"
	"time"
)

// CloseReason is the Reason field of a CLOSE object (RFC 5440 7.17).
type CloseReason uint8

// The reasons for closing a session.
const (
	CloseNoReason CloseReason = iota + 1
	CloseDeadTimer
	CloseMalformed
	CloseUnknownRequests
	CloseUnknownMessages
)

// Error gives the reason in words.
func (r CloseReason) Error() string {
	switch r {
	case CloseNoReason:
		return "no reason given"
	case CloseDeadTimer:
		return "dead timer expired"
	case CloseMalformed:
		return "malformed message"
	case CloseUnknownRequests:
		return "too many unknown requests"
	case CloseUnknownMessages:
		return "too many unknown messages"
	default:
		return fmt.Sprintf("reason %d", uint8(r))
	}
}

// closeMessage builds a Close message (RFC 5440 6.8).
func closeMessage(reason CloseReason) Message {
	return Message{Type: MessageClose, Objects: []Object{newObject(ClassClose, optional, uint32(reason))}}
}

// parseClose returns the reason in a Close message, or CloseNoReason if it cannot be decoded.
func parseClose(message Message) CloseReason {
	object, found := message.find(ClassClose)
	if !found || len(object.Body) < wordLen {
		return CloseNoReason
	}
	return CloseReason(object.Body[3])
}

// maxUnknownPerMinute is both MAX-UNKNOWN-MESSAGES and MAX-UNKNOWN-REQUESTS (RFC 5440 6.9, 7.4.2).
const maxUnknownPerMinute = 5

// Tally is a rate counter for unknown messages or unknown requests. It holds the arrival times
// of those in the last minute.
type Tally []time.Time

// TooMany counts one more, and reports whether there have been five within a minute. The session
// must then be closed.
func (t *Tally) TooMany(now time.Time) bool {
	isExpired := func(arrival time.Time) bool { return now.Sub(arrival) >= time.Minute }
	*t = slices.DeleteFunc(*t, isExpired)
	*t = append(*t, now)
	return len(*t) >= maxUnknownPerMinute
}
