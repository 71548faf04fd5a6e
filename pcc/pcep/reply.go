package pcep

import (
	"fmt"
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

// Hop is a subobject of an explicit route (RFC 3209 4.3.3).
type Hop struct {
	Address te.Addr // zero for a kind of hop that names no IPv4 node, such as an AS
	Loose   bool
}

// Reply answers one Request.
type Reply struct {
	ID        RequestID
	Found     bool
	NoPath    NoPath // unless Found
	Route     []Hop
	Objective te.Objective // the one applied, if the PCE says
	Bandwidth te.Bandwidth
	Metrics   []Metric
}

const (
	hopLoose      = 0x80
	hopIPv4       = 1
	hopIPv4Len    = 8
	hopUnnumbered = 4 // RFC 3477
)

// Message builds the PCRep.
func (r Reply) Message() Message {
	objects := []Object{newObject(ClassRP, true, flag[uint32](r.Objective != 0, rpSupplyObjective), uint32(r.ID))}
	if r.Found {
		ero := newObject(ClassERO, false)
		for _, hop := range r.Route {
			ero.Body = be.AppendUint32(append(ero.Body, hopIPv4|flag[byte](hop.Loose, hopLoose), hopIPv4Len), uint32(hop.Address))
			ero.Body = append(ero.Body, 32, 0)
		}
		objects = append(objects, ero)
	} else if noPath := newObject(ClassNoPath, false, 0); r.NoPath == 0 {
		objects = append(objects, noPath)
	} else {
		objects = append(objects, noPath.withTLV(tlvNoPathVector, be.AppendUint32(nil, uint32(r.NoPath))))
	}
	if r.Objective != 0 {
		objects = append(objects, objectiveObject(r.Objective, false))
	}
	if r.Bandwidth > 0 {
		objects = append(objects, newObject(ClassBandwidth, false, uint32(r.Bandwidth.Wire())))
	}
	for _, metric := range r.Metrics {
		objects = append(objects, metric.object())
	}
	return Message{MessageReply, objects}
}

// ParseReplies decodes a PCRep. Of several paths for one request it takes the first.
func ParseReplies(message Message) ([]Reply, error) {
	_, lists, err := splitAtRP(message)
	if err != nil {
		return nil, err
	}
	if len(lists) == 0 {
		return nil, fmt.Errorf("%w: PCRep without an RP object", ErrMalformed)
	}
	replies := make([]Reply, len(lists))
	for i, list := range lists {
		if replies[i], err = parseReply(list); err != nil {
			return nil, err
		}
	}
	return replies, nil
}

func parseReply(list []Object) (Reply, error) {
	reply := Reply{ID: RequestID(list[0].word(1))}
	refused := false
	for _, object := range list[1:] {
		if object.Type != 1 {
			continue
		}
		switch object.Class {
		case ClassNoPath:
			vectors, err := object.tlvs(4, tlvNoPathVector)
			if err != nil {
				return Reply{}, err
			}
			if refused = true; len(vectors) > 0 && len(vectors[0]) == 4 {
				reply.NoPath = NoPath(be.Uint32(vectors[0]))
			}
		case ClassERO:
			if reply.Found || refused {
				return reply, nil
			}
			route, err := parseRoute(object.Body)
			if err != nil {
				return Reply{}, err
			}
			reply.Found, reply.Route = true, route
		case ClassObjective:
			reply.Objective = te.Objective(object.word(0) >> 16)
		case ClassBandwidth:
			reply.Bandwidth = te.WireRate(object.word(0)).Bandwidth()
		case ClassMetric:
			reply.Metrics = append(reply.Metrics, parseMetric(object))
		default:
		}
	}
	return reply, nil
}

func parseRoute(body []byte) ([]Hop, error) {
	var route []Hop
	for len(body) > 0 {
		if len(body) < 2 || body[1] < 2 || int(body[1]) > len(body) {
			return nil, fmt.Errorf("%w: a hop overruns the explicit route", ErrMalformed)
		}
		hop, length := Hop{Loose: body[0]&hopLoose != 0}, int(body[1])
		switch kind := body[0] &^ hopLoose; {
		case kind == hopIPv4 && length == hopIPv4Len:
			hop.Address = te.Addr(be.Uint32(body[2:]))
		case kind == hopUnnumbered && length == 12:
			hop.Address = te.Addr(be.Uint32(body[4:]))
		}
		route, body = append(route, hop), body[length:]
	}
	return route, nil
}
