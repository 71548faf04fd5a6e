package pcep

import "cmp"

// Diversity is the flags of an SVEC object (RFC 5440 7.13.2).
type Diversity uint32

// What the paths of a Set must not share.
const (
	LinkDiverse Diversity = 1 << iota
	NodeDiverse
	RiskDiverse // shared risk link groups (SRLGs)
)

// Set is a set of synchronised requests, which are computed together: an SVEC object with the
// OF and METRIC objects that follow it (RFC 5541 3.2).
type Set struct {
	Requests  []RequestID
	Diversity Diversity
	Goal
	// Fault is set by the decoder if the set's requests must be refused with this error.
	Fault ErrorCode
}

// Batch is the content of a PCReq message. The requests of a set may come in later messages.
type Batch struct {
	Sets     []Set
	Requests []Request
}

// Messages encodes the batch as one or more PCReq messages.
func (b Batch) Messages() []Message {
	objectsOf := func(i int) []Object { return b.Requests[i].objects() }
	return packMessages(MessageRequest, b.Sets, len(b.Requests), objectsOf)
}

// ParseBatch decodes a PCReq (RFC 5440 6.4). The error is ErrMissingRP, or wraps ErrMalformed.
// An error that affects only some requests is in their Fault fields.
func ParseBatch(message Message) (Batch, error) {
	parts, err := splitMessage(message)
	batch := Batch{Sets: parts.sets, Requests: make([]Request, len(parts.rpGroups))}
	if err != nil {
		return batch, err
	}
	if len(parts.rpGroups) == 0 {
		return batch, ErrMissingRP
	}

	for i, objects := range parts.rpGroups {
		batch.Requests[i], err = parseRequest(objects)
		batch.Requests[i].setFault(parts.fault)
		if err != nil {
			return batch, err
		}
	}
	return batch, nil
}

// packMessages builds PCReq or PCRep messages from sets and count requests or replies, whose
// objects come from objectsOf. The sets go at the start of the first message. A new message begins
// when the next request or reply does not fit, since none may be split.
func packMessages(kind MessageType, sets []Set, count int, objectsOf func(int) []Object) []Message {
	current := Message{Type: kind}
	for _, set := range sets {
		current.Objects = append(current.Objects, set.svecObject(kind == MessageRequest))
		current.Objects = set.appendObjective(current.Objects)
		current.Objects = set.appendMetrics(current.Objects)
	}

	var messages []Message
	length := current.Len()
	for i := range count {
		next := Message{Type: kind, Objects: objectsOf(i)}
		length += next.Len() - headerLen
		if length > MaxMessageLen && i > 0 {
			messages = append(messages, current)
			current = next
			length = next.Len()
		} else {
			current.Objects = append(current.Objects, next.Objects...)
		}
	}
	return append(messages, current)
}

// svecObject encodes the set's flags and request IDs (RFC 5440 7.13.2).
func (s *Set) svecObject(required bool) Object {
	object := newObject(ClassSVEC, required, uint32(s.Diversity))
	for _, id := range s.Requests {
		object.Body = be.AppendUint32(object.Body, uint32(id))
	}
	return object
}

// parseSVEC decodes an SVEC object, and ignores flags that it does not know.
func parseSVEC(object Object) Set {
	const knownFlags = LinkDiverse | NodeDiverse | RiskDiverse

	set := Set{Diversity: Diversity(object.word(0)) & knownFlags}
	for i := 1; i < len(object.Body)/wordLen; i++ {
		set.Requests = append(set.Requests, RequestID(object.word(i)))
	}
	return set
}

// messageParts is a PCReq or a PCRep, divided into its sets and its requests or replies.
type messageParts struct {
	sets     []Set
	rpGroups [][]Object // each is an RP object and the objects up to the next one
	fault    ErrorCode  // for a mandatory object that precedes every SVEC and RP object
}

// splitMessage assigns each object to the SVEC or RP object that precedes it. All sets come before
// the first RP object (RFC 5541 3.2).
func splitMessage(message Message) (messageParts, error) {
	var parts messageParts
	if err := checkFixedLens(message); err != nil {
		return parts, err
	}

	for _, object := range message.Objects {
		switch {
		case object.Class == ClassRP:
			parts.rpGroups = append(parts.rpGroups, []Object{object})
		case len(parts.rpGroups) > 0:
			last := len(parts.rpGroups) - 1
			parts.rpGroups[last] = append(parts.rpGroups[last], object)
		case object.is(ClassSVEC):
			parts.sets = append(parts.sets, parseSVEC(object))
		case len(parts.sets) > 0:
			parts.sets[len(parts.sets)-1].decodeObject(object)
		default:
			parts.fault = cmp.Or(parts.fault, errorForUnsupported(object))
		}
	}
	return parts, nil
}

// decodeObject adds an object that follows the set's SVEC object.
func (s *Set) decodeObject(object Object) {
	switch {
	case object.is(ClassObjective):
		s.decodeObjective(object)
	case object.is(ClassMetric):
		s.decodeMetric(object)
	default:
		s.Fault = cmp.Or(s.Fault, errorForUnsupported(object))
	}
}
