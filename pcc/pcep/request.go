package pcep

import (
	"errors"
	"math"

	"ospfte/te"
)

// RequestID pairs a reply with its request. Zero is invalid.
type RequestID uint32

// MetricType says what a Metric measures (RFC 5440 7.8).
type MetricType uint8

// The metrics of a single path.
const (
	MetricIGP MetricType = iota + 1
	MetricTE
	MetricHops
)

// Metric is a METRIC object. In a request it is a bound or the metric to
// optimise, and in a reply it is a result.
type Metric struct {
	Type     MetricType
	Bound    bool // B
	Computed bool // C: the reply should state the path's value
	Required bool // P
	Value    float32
}

func (m Metric) object() Object {
	return newObject(ClassMetric, m.Required,
		flag[uint32](m.Computed, 2<<8)|flag[uint32](m.Bound, 1<<8)|uint32(m.Type), math.Float32bits(m.Value))
}

func parseMetric(object Object) Metric {
	return Metric{
		Type: MetricType(object.Body[3]), Bound: object.Body[2]&1 != 0, Computed: object.Body[2]&2 != 0,
		Required: object.Required, Value: math.Float32frombits(object.word(1)),
	}
}

// The flags of the RP object (RFC 5440 7.4.1, RFC 5541 3.3).
const (
	rpBidirectional   = 1 << 4
	rpSupplyObjective = 1 << 7
)

// Request asks for one path.
type Request struct {
	ID                  RequestID
	Source, Destination te.Addr
	Bandwidth           te.Bandwidth
	Metrics             []Metric
	Objective           te.Objective
	ObjectiveRequired   bool // otherwise the PCE may apply another
	SupplyObjective     bool // the reply should say which was applied
}

// Message builds the PCReq, with the objects in the order of RFC 5541 3.2.
func (r Request) Message() Message {
	objects := []Object{
		newObject(ClassRP, true, flag[uint32](r.SupplyObjective, rpSupplyObjective), uint32(r.ID)),
		newObject(ClassEndPoints, true, uint32(r.Source), uint32(r.Destination)),
	}
	if r.Bandwidth > 0 {
		objects = append(objects, newObject(ClassBandwidth, true, uint32(r.Bandwidth.Wire())))
	}
	for _, metric := range r.Metrics {
		objects = append(objects, metric.object())
	}
	if r.Objective != 0 {
		objects = append(objects, objectiveObject(r.Objective, r.ObjectiveRequired))
	}
	return Message{MessageRequest, objects}
}

func objectiveObject(objective te.Objective, required bool) Object {
	return newObject(ClassObjective, required, uint32(objective)<<16)
}

// fixedLens are the least that the bodies of these classes hold.
var fixedLens = map[Class]int{ClassRP: 8, ClassNoPath: 4, ClassEndPoints: 8, ClassBandwidth: 4, ClassMetric: 8, ClassObjective: 4}

// splitAtRP checks lengths and cuts a message into the objects before the
// first RP and a list for each RP.
func splitAtRP(message Message) (preamble []Object, lists [][]Object, err error) {
	for _, object := range message.Objects {
		if object.Type == 1 || object.Class == ClassRP {
			if err := object.need(fixedLens[object.Class]); err != nil {
				return nil, nil, err
			}
		}
		switch {
		case object.Class == ClassRP:
			lists = append(lists, []Object{object})
		case len(lists) == 0:
			preamble = append(preamble, object)
		default:
			lists[len(lists)-1] = append(lists[len(lists)-1], object)
		}
	}
	return preamble, lists, nil
}

// ParseRequests decodes a PCReq into the requests to answer and the complaints
// to send about the others. An error means that the message is malformed.
func ParseRequests(message Message) ([]Request, []Complaint, error) {
	preamble, lists, err := splitAtRP(message)
	if err != nil {
		return nil, nil, err
	}
	if len(lists) == 0 {
		return nil, []Complaint{{Code: ErrMissingRP}}, nil
	}
	var (
		requests   []Request
		complaints []Complaint
	)
	for _, list := range lists {
		request, err := parseRequest(list)
		for _, object := range preamble { // these concern every request
			if err == nil {
				err = unhandled(object)
			}
		}
		var code ErrorCode
		switch {
		case err == nil:
			requests = append(requests, request)
		case errors.As(err, &code):
			complaints = append(complaints, Complaint{[]RequestID{request.ID}, code})
		default:
			return nil, nil, err
		}
	}
	return requests, complaints, nil
}

func parseRequest(list []Object) (Request, error) {
	rp := list[0]
	request := Request{ID: RequestID(rp.word(1)), SupplyObjective: rp.word(0)&rpSupplyObjective != 0}
	if err := checkRP(rp); err != nil {
		return request, err
	}
	hasEndPoints := false
	for _, object := range list[1:] {
		switch known := object.Type == 1; {
		case object.Class == ClassEndPoints && !known:
			return request, ErrUnsupportedType
		case object.Class == ClassEndPoints && !object.Required:
			return request, ErrPFlagClear
		case object.Class == ClassEndPoints:
			request.Source, request.Destination, hasEndPoints = te.Addr(object.word(0)), te.Addr(object.word(1)), true
		case object.Class == ClassBandwidth && known:
			request.Bandwidth = te.WireRate(object.word(0)).Bandwidth()
		case object.Class == ClassMetric && known:
			request.Metrics = append(request.Metrics, parseMetric(object))
		case object.Class == ClassObjective && known:
			request.Objective, request.ObjectiveRequired = te.Objective(object.word(0)>>16), object.Required
		default:
			if err := unhandled(object); err != nil {
				return request, err
			}
		}
	}
	if !hasEndPoints {
		return request, ErrMissingEndPoints
	}
	return request, nil
}

func checkRP(rp Object) error {
	setupTypes, err := rp.tlvs(8, tlvPathSetupType)
	switch {
	case err != nil:
		return err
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
	return nil
}

// unhandled applies the P flag to an object that we cannot honour (RFC 5440 7.2).
func unhandled(object Object) error {
	_, classHandled := fixedLens[object.Class]
	switch {
	case !object.Required:
		return nil
	case classHandled:
		return ErrUnsupportedType
	case object.Class >= ClassOpen && object.Class <= lastClassOfRFC5440:
		return ErrUnsupportedClass
	}
	return ErrUnknownClass
}
