package pcep

import (
	"cmp"
	"fmt"
	"slices"

	"ospfte/te"
)

// RequestID pairs a reply with its request. Zero is invalid.
type RequestID uint32

// The flags of the RP object (RFC 5440 7.4.1, RFC 5541 3.3).
const (
	rpReoptimise      = 1 << 3
	rpBidirectional   = 1 << 4
	rpSupplyObjective = 1 << 7
)

// xroFailed says that the path is to replace one that has failed (RFC 5521 2.1.1).
const xroFailed = 1

// existingBandwidth is the BANDWIDTH object of a reoptimisation.
const existingBandwidth ObjectType = 2

// Request asks for one path.
type Request struct {
	ID                  RequestID
	Source, Destination te.Addr
	Bandwidth           te.Bandwidth
	Goal
	SupplyObjective bool // the reply should say which objective was applied
	Attributes      te.Optional[Attributes]
	Include         []te.Hop
	Exclude         []Exclusion

	// To reoptimise: the route in use, whose bandwidth the new one may have again.
	Current          []te.Hop
	CurrentBandwidth te.Bandwidth

	// Fault is set in a decoded request that must be refused.
	Fault ErrorCode
}

// Attributes is an LSPA object (RFC 5440 7.11).
type Attributes struct {
	ExcludeAny, IncludeAny, IncludeAll te.Groups
	Setup, Holding                     te.Priority
}

func (r Request) String() string {
	return fmt.Sprintf("%v to %v, bandwidth %v, objective %v", r.Source, r.Destination, r.Bandwidth, r.Objective)
}

// objects are in the order of RFC 5541 3.2 and RFC 5521 2.1.2.
func (r *Request) objects() []Object {
	objects := []Object{
		newObject(ClassRP, true, flag[uint32](r.SupplyObjective, rpSupplyObjective)|flag[uint32](r.Current != nil, rpReoptimise), uint32(r.ID)),
		newObject(ClassEndPoints, true, uint32(r.Source), uint32(r.Destination)),
	}
	if a := r.Attributes.Value; r.Attributes.Known {
		priorities := uint32(a.Setup)<<24 | uint32(a.Holding)<<16
		objects = append(objects, newObject(ClassLSPA, true, uint32(a.ExcludeAny), uint32(a.IncludeAny), uint32(a.IncludeAll), priorities))
	}
	if r.Bandwidth > 0 {
		objects = append(objects, newObject(ClassBandwidth, true, uint32(r.Bandwidth.Wire())))
	}
	if objects = r.appendObjective(r.appendMetrics(objects)); r.Current != nil {
		existing := newObject(ClassBandwidth, true, uint32(r.CurrentBandwidth.Wire()))
		existing.Type = existingBandwidth
		objects = append(objects, routeObject(ClassRRO, true, r.Current), existing)
	}
	if len(r.Include) > 0 {
		objects = append(objects, routeObject(ClassIRO, true, r.Include))
	}
	if len(r.Exclude) > 0 {
		objects = append(objects, exclusionObject(r.Exclude))
	}
	return objects
}

// parseRequest reads on after a fault, so that the log can say what was asked.
func parseRequest(list []Object) (Request, error) {
	rp := list[0]
	setupTypes, err := rp.tlvs(8, tlvPathSetupType)
	r := Request{ID: RequestID(rp.word(1)), SupplyObjective: rp.word(0)&rpSupplyObjective != 0, Fault: faultOfRP(rp, setupTypes)}
	hasEndPoints, hasExisting, replaces := false, false, rp.word(0)&rpReoptimise != 0
	for _, object := range list[1:] {
		if err != nil {
			return r, err
		}
		hasEndPoints = hasEndPoints || object.Class == ClassEndPoints
		hasExisting = hasExisting || object.Class == ClassBandwidth && object.Type == existingBandwidth
		replaces = replaces || object.is(ClassXRO) && object.word(0)&xroFailed != 0
		err = r.take(object)
	}
	switch {
	case !hasEndPoints:
		r.blame(ErrMissingEndPoints)
	case !replaces:
		r.Current, r.CurrentBandwidth = nil, 0
	case !hasExisting: // 7.7: then it is the same as the new one
		r.CurrentBandwidth = r.Bandwidth
	}
	if r.CurrentBandwidth > 0 && r.Current == nil {
		r.blame(ErrMissingRRO)
	}
	return r, err
}

func (r *Request) blame(fault ErrorCode) { r.Fault = cmp.Or(r.Fault, fault) }

func (r *Request) take(object Object) (err error) {
	switch {
	case r.Goal.take(object):
		if object.Class == ClassObjective && r.Objective == 0 && object.Required {
			r.blame(ErrUnknownParameter)
		}
	case object.Class == ClassEndPoints && object.Type != 1:
		object.Required = true
		r.blame(unhandled(object))
	case object.is(ClassEndPoints):
		if r.Source, r.Destination = te.Addr(object.word(0)), te.Addr(object.word(1)); !object.Required {
			r.blame(ErrPFlagClear)
		}
	case object.is(ClassBandwidth):
		const infinity, minusZero = 0x7f800000, 0x80000000 // between them is NaN, and beyond them what is negative
		if r.Bandwidth = te.WireRate(object.word(0)).Bandwidth(); object.word(0) >= infinity && object.word(0) != minusZero {
			r.blame(ErrUnsupportedParameter)
		}
	case object.Class == ClassBandwidth && object.Type == existingBandwidth && len(object.Body) >= 4:
		r.CurrentBandwidth = te.WireRate(object.word(0)).Bandwidth()
	case object.is(ClassLSPA):
		r.Attributes = te.Some(Attributes{
			te.Groups(object.word(0)), te.Groups(object.word(1)), te.Groups(object.word(2)),
			min(te.Priority(object.Body[12]), te.LowestPriority), min(te.Priority(object.Body[13]), te.LowestPriority),
		})
	case object.is(ClassRRO):
		r.Current, err = parseRoute(object.Body)
	case object.is(ClassIRO):
		if r.Include, err = parseRoute(object.Body); slices.ContainsFunc(r.Include, func(hop te.Hop) bool { return hop.Address == 0 }) {
			if r.Include = nil; object.Required {
				r.blame(ErrUnsupportedParameter)
			}
		}
	case object.is(ClassXRO):
		if r.Exclude == nil { // RFC 5521 2.1.2: the first counts
			r.Exclude, err = parseExclusions(object)
		}
	default:
		r.blame(unhandled(object))
	}
	return err
}

func faultOfRP(rp Object, setupTypes [][]byte) ErrorCode {
	switch {
	case rp.Type != 1:
		return ErrUnknownType
	case !rp.Required:
		return ErrPFlagClear
	case rp.word(1) == 0:
		return ErrUnknownRequest
	case len(setupTypes) > 0 && len(setupTypes[0]) == 4 && setupTypes[0][3] != 0: // anything but RSVP-TE
		return ErrUnsupportedSetupType
	case rp.word(0)&rpBidirectional != 0:
		return ErrUnsupportedParameter
	}
	return ErrorCode{}
}

// unhandled applies the P flag to an object that we cannot honour (RFC 5440 7.2).
func unhandled(object Object) ErrorCode {
	const ipv6EndPoints = 2
	_, classKnown := fixedLens[object.Class]
	switch classKnown = classKnown || object.Class >= ClassOpen && object.Class <= lastClassOfRFC5440; {
	case !object.Required:
		return ErrorCode{}
	case !classKnown:
		return ErrUnknownClass
	case object.Type == 1:
		return ErrUnsupportedClass
	case object.Class == ClassEndPoints && object.Type == ipv6EndPoints:
		return ErrUnsupportedType
	}
	return ErrUnknownType
}
