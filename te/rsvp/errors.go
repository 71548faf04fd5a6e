package rsvp

import (
	"fmt"

	"ospfte/te"
)

// Code is the error code and the error value of an ERROR_SPEC object.
type Code struct {
	Code  uint8
	Value uint16
}

// The error codes.
const (
	codeAdmissionControl   = 1  // RFC 2205
	codePolicyControl      = 2  // RFC 2205
	codeUnknownObjectClass = 13 // RFC 2205; the value is the object's Class-Num and C-Type
	codeSystemError        = 23 // RFC 2205
	codeRoutingProblem     = 24 // RFC 3209 4.5
	codeNotify             = 25 // RFC 3209 4.5; nothing has failed
	codeDiffservTE         = 28 // RFC 4124
)

// The errors that we send, each with the standard name of its value.
var (
	ErrNoBandwidth = Code{Code: codeAdmissionControl, Value: 2} // requested bandwidth unavailable
	ErrPreempted   = Code{Code: codePolicyControl, Value: 5}    // flow was preempted
	ErrTooManyLSPs = Code{Code: codeSystemError, Value: 0}      // the value is ours to choose
	ErrBadHop      = Code{Code: codeRoutingProblem, Value: 2}   // bad strict node
	ErrNoRoute     = Code{Code: codeRoutingProblem, Value: 5}   // no route available toward destination
	ErrLoop        = Code{Code: codeRoutingProblem, Value: 7}   // RRO indicated routing loops
	ErrNoLabel     = Code{Code: codeRoutingProblem, Value: 9}   // MPLS label allocation failure
	ErrClassType   = Code{Code: codeDiffservTE, Value: 2}       // unsupported class type
)

// noError is the Code of success.
var noError Code

func (c Code) Error() string {
	switch c {
	case ErrNoBandwidth:
		return "bandwidth is not available"
	case ErrPreempted:
		return "preempted"
	case ErrTooManyLSPs:
		return "too many tunnels"
	case ErrBadHop:
		return "the next hop is no neighbor on a TE link"
	case ErrNoRoute:
		return "the way on is lost"
	case ErrLoop:
		return "the route loops"
	case ErrNoLabel:
		return "it cannot forward the tunnel"
	case ErrClassType:
		return te.ErrClassType.Error()
	default:
		return fmt.Sprintf("RSVP error %d/%d", c.Code, c.Value)
	}
}

// Failure is an ERROR_SPEC: what failed, and where. The head end uses it for crankback (RFC 4920).
type Failure struct {
	Code
	Node te.Addr // the router that detected it
	Link te.Hop  // that router's end of the link at fault; zero if no link is
	// Reason may say more than the code. It is not signalled, so only Node itself knows it.
	Reason string
}

func (f Failure) Error() string {
	what := f.Code.Error()
	if f.Reason != "" {
		what += ": " + f.Reason
	}
	if f.Link.Address == 0 {
		return fmt.Sprintf("at %v: %v", f.Node, what)
	}
	return fmt.Sprintf("at %v, on the link from %v: %v", f.Node, f.Link.Address, what)
}
