package pcep

import "slices"

// RequestID is the Request-ID-number, which pairs a reply with its request. Zero is invalid.
type RequestID uint32

// rpLen is the size of the fixed part of an RP object: a word of flags, then the request ID.
const rpLen = 2 * wordLen

// The flags of the RP object (RFC 5440 7.4.1, RFC 5541 3.3).
const (
	rpReoptimise      = 1 << 3
	rpBidirectional   = 1 << 4
	rpSupplyObjective = 1 << 7
)

const (
	// maxRPsPerMessage keeps a PCErr or a PCNtf below MaxMessageLen.
	maxRPsPerMessage = 2048
	// maxObjectsPerRPList is how many errors or notifications are decoded for one list of requests.
	maxObjectsPerRPList = 16
)

func rpFlags(rp Object) uint32 { return rp.word(0) }

func rpRequestID(rp Object) RequestID { return RequestID(rp.word(1)) }

// messagesWithRPList builds PCErr or PCNtf messages. Each has a list of RP objects that name
// requests, and then the object that applies to them. With no requests there is one message.
func messagesWithRPList(kind MessageType, requests []RequestID, object Object) []Message {
	var messages []Message
	for {
		count := min(len(requests), maxRPsPerMessage)
		message := Message{Type: kind}
		for _, id := range requests[:count] {
			// In these messages the RP object's P flag is clear (RFC 5440 7.4.1).
			message.Objects = append(message.Objects, newObject(ClassRP, optional, 0, uint32(id)))
		}
		message.Objects = append(message.Objects, object)
		messages = append(messages, message)

		requests = requests[count:]
		if len(requests) == 0 {
			return messages
		}
	}
}

// visitWithRPList decodes a PCErr or a PCNtf. It calls visit for each object of the given class,
// with the request IDs in the list of RP objects that precedes it.
func visitWithRPList(message Message, class Class, visit func(Object, []RequestID)) error {
	var requests []RequestID
	var previous Class
	seen := make(map[uint32]bool) // the first word of each object visited for this list

	for _, object := range message.Objects {
		switch object.Class {
		case ClassRP:
			if err := object.checkLen(rpLen); err != nil {
				return err
			}
			if previous != ClassRP { // a new list begins
				requests = nil
				clear(seen)
			}
			requests = append(requests, rpRequestID(object))

		case class:
			if err := object.checkLen(wordLen); err != nil {
				return err
			}
			// The caller goes through the whole list for each object, so repeated objects are
			// skipped and the number of different ones is limited.
			code := object.word(0)
			if !seen[code] && len(seen) < maxObjectsPerRPList {
				seen[code] = true
				visit(object, slices.Clip(requests))
			}

		default: // other objects are ignored
		}
		previous = object.Class
	}
	return nil
}
