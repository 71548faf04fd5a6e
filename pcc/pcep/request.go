package pcep

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"ospfte/te"
)

// setupTypeRSVP is the path setup type of RSVP-TE (RFC 8408), the only one that is supported.
const setupTypeRSVP = 0

// Request is a path computation request: an RP object and the objects that follow it in a PCReq.
type Request struct {
	ID                  RequestID
	Source, Destination te.Addr
	Bandwidth           te.Bandwidth
	Goal
	SupplyObjective bool // the reply should say which objective was applied (RFC 5541 3.3)
	Attributes      te.Optional[Attributes]
	Include         []te.Hop    // the IRO: waypoints, in order
	Exclude         []Exclusion // the XRO

	// For a reoptimisation: the route (RRO) and the bandwidth of the existing LSP. The new path
	// may reuse that bandwidth.
	Current          []te.Hop
	CurrentBandwidth te.Bandwidth

	// Fault is set by the decoder if the request must be refused with this error.
	Fault ErrorCode
}

// Attributes is an LSPA object (RFC 5440 7.11): the LSP's affinities and priorities.
type Attributes struct {
	ExcludeAny, IncludeAny, IncludeAll te.Groups
	Setup, Holding                     te.Priority
}

// String summarises the request for the log.
func (r Request) String() string {
	return fmt.Sprintf("%v to %v, bandwidth %v, objective %v", r.Source, r.Destination, r.Bandwidth, r.Objective)
}

// objects encodes the request, in the order of RFC 5541 3.2 and RFC 5521 2.1.2.
func (r *Request) objects() []Object {
	isReoptimisation := r.Current != nil
	flags := bitIf[uint32](r.SupplyObjective, rpSupplyObjective) | bitIf[uint32](isReoptimisation, rpReoptimise)
	objects := []Object{
		newObject(ClassRP, mandatory, flags, uint32(r.ID)),
		newObject(ClassEndPoints, mandatory, uint32(r.Source), uint32(r.Destination)),
	}

	if r.Attributes.Known {
		objects = append(objects, lspaObject(r.Attributes.Value))
	}
	if r.Bandwidth > 0 {
		objects = append(objects, bandwidthObject(r.Bandwidth, mandatory))
	}
	objects = r.appendMetrics(objects)
	objects = r.appendObjective(objects)

	if isReoptimisation {
		existing := bandwidthObject(r.CurrentBandwidth, mandatory)
		existing.Type = typeExistingBandwidth
		objects = append(objects, routeObject(ClassRRO, mandatory, r.Current), existing)
	}
	if len(r.Include) > 0 {
		objects = append(objects, routeObject(ClassIRO, mandatory, r.Include))
	}
	if len(r.Exclude) > 0 {
		objects = append(objects, xroObject(r.Exclude))
	}
	return objects
}

// parseRequest decodes an RP object and the objects that follow it. It goes on after a Fault, so
// that the log can show what was requested. It stops only at a malformed object.
func parseRequest(objects []Object) (Request, error) {
	rp := objects[0]
	setupTypes, err := rp.tlvs(rpLen, tlvPathSetupType)
	r := Request{
		ID:              rpRequestID(rp),
		SupplyObjective: rpFlags(rp)&rpSupplyObjective != 0,
		Fault:           checkRP(rp, setupTypes),
	}
	if err != nil {
		return r, err
	}

	var hasEndPoints, hasExistingBandwidth bool
	replacesLSP := rpFlags(rp)&rpReoptimise != 0
	for _, object := range objects[1:] {
		if err := r.decodeObject(object); err != nil {
			return r, err
		}
		switch {
		case object.Class == ClassEndPoints:
			hasEndPoints = true
		case isExistingBandwidth(object):
			hasExistingBandwidth = true
		case object.is(ClassXRO) && object.word(0)&xroFlagFail != 0:
			replacesLSP = true
		}
	}

	switch {
	case !hasEndPoints:
		r.setFault(ErrMissingEndPoints)
	case !replacesLSP:
		r.Current = nil
		r.CurrentBandwidth = 0
	case !hasExistingBandwidth:
		// The object may be left out if the bandwidth does not change (RFC 5440 7.7).
		r.CurrentBandwidth = r.Bandwidth
	}
	if r.CurrentBandwidth > 0 && r.Current == nil {
		r.setFault(ErrMissingRRO)
	}
	return r, nil
}

// checkRP returns the error for a request's RP object, or zero if the object is acceptable.
// setupTypes are the values of its PATH-SETUP-TYPE TLVs.
func checkRP(rp Object, setupTypes [][]byte) ErrorCode {
	// The setup type is the low byte of the TLV. Without the TLV it is 0, which is RSVP-TE.
	setupType, _ := firstWordValue(setupTypes)

	switch {
	case rp.Type != typeBasic:
		return ErrUnknownType
	case !rp.Required:
		return ErrPFlagClear
	case rpRequestID(rp) == 0:
		return ErrUnknownRequest
	case setupType&0xff != setupTypeRSVP:
		return ErrUnsupportedSetupType
	case rpFlags(rp)&rpBidirectional != 0:
		return ErrUnsupportedParameter
	default:
		return ErrorCode{}
	}
}

// setFault records why the request must be refused. The first reason is kept.
func (r *Request) setFault(code ErrorCode) {
	r.Fault = cmp.Or(r.Fault, code)
}

// decodeObject adds one object to the request. It returns an error if the object is malformed,
// and sets Fault if the object is well formed but cannot be honoured.
func (r *Request) decodeObject(object Object) error {
	var err error
	switch {
	case object.is(ClassObjective):
		r.decodeObjective(object)
		if r.Objective == 0 && object.Required { // 0 is not the code of any objective
			r.setFault(ErrUnknownParameter)
		}
	case object.is(ClassMetric):
		r.decodeMetric(object)
	case object.Class == ClassEndPoints:
		r.decodeEndPoints(object)
	case object.is(ClassBandwidth):
		r.Bandwidth = parseBandwidth(object)
		if !isValidBandwidth(object) {
			r.setFault(ErrUnsupportedParameter)
		}
	case isExistingBandwidth(object) && len(object.Body) >= wordLen:
		r.CurrentBandwidth = parseBandwidth(object)
	case object.is(ClassLSPA):
		r.Attributes = te.Some(parseLSPA(object))
	case object.is(ClassRRO):
		r.Current, err = parseRoute(object.Body)
	case object.is(ClassIRO):
		err = r.decodeIRO(object)
	case object.is(ClassXRO):
		if r.Exclude == nil { // only the first XRO counts (RFC 5521 2.1.2)
			r.Exclude, err = parseXRO(object)
		}
	default:
		r.setFault(errorForUnsupported(object))
	}
	return err
}

// decodeEndPoints sets the source and the destination (RFC 5440 7.6). Only IPv4 is supported.
func (r *Request) decodeEndPoints(object Object) {
	if object.Type != typeBasic {
		// No path can be computed without end points, whatever the P flag says.
		object.Required = true
		r.setFault(errorForUnsupported(object))
		return
	}

	r.Source = te.Addr(object.word(0))
	r.Destination = te.Addr(object.word(1))
	if !object.Required {
		r.setFault(ErrPFlagClear)
	}
}

// decodeIRO sets the waypoints (RFC 5440 7.12). If one of them is not an IPv4 node, such as an AS,
// the whole object is unsupported.
func (r *Request) decodeIRO(object Object) error {
	waypoints, err := parseRoute(object.Body)
	r.Include = waypoints

	isUnsupported := func(hop te.Hop) bool { return hop.Address == 0 }
	if slices.ContainsFunc(waypoints, isUnsupported) {
		r.Include = nil
		if object.Required {
			r.setFault(ErrUnsupportedParameter)
		}
	}
	return err
}

func bandwidthObject(bandwidth te.Bandwidth, required bool) Object {
	return newObject(ClassBandwidth, required, uint32(bandwidth.Wire()))
}

func parseBandwidth(object Object) te.Bandwidth {
	return te.WireRate(object.word(0)).Bandwidth()
}

// isValidBandwidth reports whether a BANDWIDTH object holds a finite number that is not negative.
func isValidBandwidth(object Object) bool {
	value := math.Float32frombits(object.word(0))
	return value >= 0 && value <= math.MaxFloat32 // false for NaN
}

func isExistingBandwidth(object Object) bool {
	return object.Class == ClassBandwidth && object.Type == typeExistingBandwidth
}

func lspaObject(a Attributes) Object {
	priorities := uint32(a.Setup)<<24 | uint32(a.Holding)<<16
	return newObject(ClassLSPA, mandatory, uint32(a.ExcludeAny), uint32(a.IncludeAny), uint32(a.IncludeAll), priorities)
}

// parseLSPA decodes an LSPA object. A priority that is out of range becomes the lowest.
func parseLSPA(object Object) Attributes {
	priorities := object.Body[3*wordLen:]
	return Attributes{
		ExcludeAny: te.Groups(object.word(0)),
		IncludeAny: te.Groups(object.word(1)),
		IncludeAll: te.Groups(object.word(2)),
		Setup:      min(te.Priority(priorities[0]), te.LowestPriority),
		Holding:    min(te.Priority(priorities[1]), te.LowestPriority),
	}
}
