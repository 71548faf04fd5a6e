package pcep

import (
	"fmt"
	"slices"
	"strings"

	"ospfte/te"
)

// NoPath is a PCE's "no", with the flags of its NO-PATH-VECTOR (RFC 5440 7.5).
type NoPath uint32

// The reasons that a PCE can give. With none, no path meets the constraints.
const (
	PCEUnavailable NoPath = 1 << iota
	UnknownDestination
	UnknownSource
)

func (n NoPath) Error() string {
	var reasons []string
	for bit, words := range []string{"the PCE is unavailable", "the destination is unknown", "the source is unknown"} {
		if n&(1<<bit) != 0 {
			reasons = append(reasons, words)
		}
	}
	if len(reasons) == 0 {
		return "no path meets the constraints"
	}
	return strings.Join(reasons, ", and ")
}

// Reply answers one Request.
type Reply struct {
	ID        RequestID
	Found     bool
	NoPath    NoPath // unless Found
	Route     []te.Hop
	Bandwidth te.Bandwidth
	Goal
}

// Answers is the content of a PCRep. A set has the objective applied to it, and its metrics.
type Answers struct {
	Sets    []Set
	Replies []Reply
}

// Messages builds as many PCReps as it takes.
func (a Answers) Messages() []Message {
	ofSet := slices.ContainsFunc(a.Sets, func(set Set) bool { return set.Objective != 0 })
	return pack(MessageReply, a.Sets, len(a.Replies), func(i int) []Object { return a.Replies[i].objects(ofSet) })
}

func (r *Reply) objects(objectiveOfSet bool) []Object {
	objects := []Object{newObject(ClassRP, true, flag[uint32](r.Objective != 0 || objectiveOfSet, rpSupplyObjective), uint32(r.ID))}
	if r.Found {
		objects = append(objects, routeObject(ClassERO, false, r.Route))
	} else if noPath := newObject(ClassNoPath, false, 0); r.NoPath == 0 {
		objects = append(objects, noPath)
	} else {
		objects = append(objects, noPath.withTLV(tlvNoPathVector, be.AppendUint32(nil, uint32(r.NoPath))))
	}
	if objects = r.appendObjective(objects); r.Bandwidth > 0 {
		objects = append(objects, newObject(ClassBandwidth, false, uint32(r.Bandwidth.Wire())))
	}
	return r.appendMetrics(objects)
}

// ParseAnswers decodes a PCRep. Of several paths for one request it takes the first.
func ParseAnswers(message Message) (Answers, error) {
	sets, lists, _, err := unpack(message)
	if err == nil && len(lists) == 0 {
		err = fmt.Errorf("%w: PCRep without an RP object", ErrMalformed)
	}
	answers := Answers{sets, make([]Reply, len(lists))}
	for i := 0; i < len(lists) && err == nil; i++ {
		answers.Replies[i], err = parseReply(lists[i])
	}
	return answers, err
}

func parseReply(list []Object) (reply Reply, err error) {
	reply.ID = RequestID(list[0].word(1))
	refused := false
	for _, object := range list[1:] {
		switch {
		case err != nil, object.is(ClassERO) && (reply.Found || refused):
			return reply, err
		case reply.take(object):
		case object.is(ClassNoPath):
			var vectors [][]byte
			if vectors, err = object.tlvs(4, tlvNoPathVector); len(vectors) > 0 && len(vectors[0]) == 4 {
				reply.NoPath = NoPath(be.Uint32(vectors[0]))
			}
			refused = true
		case object.is(ClassERO):
			reply.Found = true
			reply.Route, err = parseRoute(object.Body)
		case object.is(ClassBandwidth):
			reply.Bandwidth = te.WireRate(object.word(0)).Bandwidth()
		}
	}
	return reply, err
}
