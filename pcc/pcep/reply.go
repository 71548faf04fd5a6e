package pcep

import (
	"fmt"
	"slices"
	"strings"

	"ospfte/te"
)

// NoPath is why a PCE found no path: the flags of the NO-PATH-VECTOR TLV (RFC 5440 7.5).
type NoPath uint32

// The reasons that a PCE can give. If it gives none, no path meets the constraints.
const (
	PCEUnavailable NoPath = 1 << iota
	UnknownDestination
	UnknownSource
)

// Error lists the reasons in words.
func (n NoPath) Error() string {
	var reasons []string
	if n&PCEUnavailable != 0 {
		reasons = append(reasons, "the PCE is unavailable")
	}
	if n&UnknownDestination != 0 {
		reasons = append(reasons, "the destination is unknown")
	}
	if n&UnknownSource != 0 {
		reasons = append(reasons, "the source is unknown")
	}

	if len(reasons) == 0 {
		return "no path meets the constraints"
	}
	return strings.Join(reasons, ", and ")
}

// Reply is the response to one Request: an RP object and the objects that follow it in a PCRep.
type Reply struct {
	ID        RequestID
	Found     bool
	NoPath    NoPath   // the reason, if Found is false
	Route     []te.Hop // the ERO, if Found is true
	Bandwidth te.Bandwidth
	Goal
}

// Answers is the content of a PCRep message. Each set has the objective that was applied to it,
// and its computed metrics.
type Answers struct {
	Sets    []Set
	Replies []Reply
}

// Messages encodes the replies as one or more PCRep messages.
func (a Answers) Messages() []Message {
	setHasObjective := slices.ContainsFunc(a.Sets, func(set Set) bool { return set.Objective != 0 })
	objectsOf := func(i int) []Object { return a.Replies[i].objects(setHasObjective) }
	return packMessages(MessageReply, a.Sets, len(a.Replies), objectsOf)
}

// objects encodes the reply, in the order of RFC 5541 3.2.
func (r *Reply) objects(setHasObjective bool) []Object {
	// The RP object announces an OF object, whether that is the reply's own or its set's.
	flags := bitIf[uint32](r.Objective != 0 || setHasObjective, rpSupplyObjective)
	objects := []Object{newObject(ClassRP, mandatory, flags, uint32(r.ID))}

	if r.Found {
		objects = append(objects, routeObject(ClassERO, optional, r.Route))
	} else {
		objects = append(objects, noPathObject(r.NoPath))
	}

	objects = r.appendObjective(objects)
	if r.Bandwidth > 0 {
		objects = append(objects, bandwidthObject(r.Bandwidth, optional))
	}
	return r.appendMetrics(objects)
}

// noPathObject builds a NO-PATH object, with a NO-PATH-VECTOR TLV if there is a reason.
func noPathObject(reason NoPath) Object {
	object := newObject(ClassNoPath, optional, 0)
	if reason == 0 {
		return object
	}
	return object.withTLV(tlvNoPathVector, be.AppendUint32(nil, uint32(reason)))
}

// ParseAnswers decodes a PCRep (RFC 5440 6.5). If a reply has several paths, it keeps the first.
// With an error it still returns the replies as far as they were decoded.
func ParseAnswers(message Message) (Answers, error) {
	parts, err := splitMessage(message)
	answers := Answers{Sets: parts.sets, Replies: make([]Reply, len(parts.rpGroups))}
	if err != nil {
		return answers, err
	}
	if len(parts.rpGroups) == 0 {
		return answers, fmt.Errorf("%w: PCRep without an RP object", ErrMalformed)
	}

	for i, objects := range parts.rpGroups {
		answers.Replies[i], err = parseReply(objects)
		if err != nil {
			return answers, err
		}
	}
	return answers, nil
}

// parseReply decodes an RP object and the objects that follow it. It ignores unknown objects.
func parseReply(objects []Object) (Reply, error) {
	reply := Reply{ID: rpRequestID(objects[0])}
	hasNoPath := false

	for _, object := range objects[1:] {
		var err error
		switch {
		case object.is(ClassERO) && (reply.Found || hasNoPath):
			// The outcome is known. This ERO begins another path, and what follows describes that.
			return reply, nil
		case object.is(ClassERO):
			reply.Found = true
			reply.Route, err = parseRoute(object.Body)
		case object.is(ClassNoPath):
			hasNoPath = true
			err = reply.decodeNoPath(object)
		case object.is(ClassObjective):
			reply.decodeObjective(object)
		case object.is(ClassMetric):
			reply.decodeMetric(object)
		case object.is(ClassBandwidth):
			reply.Bandwidth = parseBandwidth(object)
		}
		if err != nil {
			return reply, err
		}
	}
	return reply, nil
}

// decodeNoPath sets the reason from a NO-PATH object, if the object gives one.
func (r *Reply) decodeNoPath(object Object) error {
	vectors, err := object.tlvs(wordLen, tlvNoPathVector)
	if flags, found := firstWordValue(vectors); found {
		r.NoPath = NoPath(flags)
	}
	return err
}
