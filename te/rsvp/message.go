// Package rsvp signals tunnels with RSVP-TE (RFC 2205, 3209). Its Router does
// no I/O and reads no clock, so the agent and the simulator run the same one.
package rsvp

import (
	"fmt"
	"time"

	"ospfte/te"
)

// Protocol is RSVP's IP protocol number.
const Protocol = 46

type messageType uint8

const (
	typePath     messageType = 1
	typeResv     messageType = 2
	typePathErr  messageType = 3
	typeResvErr  messageType = 4
	typePathTear messageType = 5
	typeResvTear messageType = 6
	typeAck      messageType = 13 // RFC 2961
	typeHello    messageType = 20
)

// kind is an object's Class-Num and C-Type.
type kind uint16

const (
	kindSession      kind = 1<<8 | 7
	kindHop          kind = 3<<8 | 1
	kindIntegrity    kind = 4<<8 | 1
	kindTime         kind = 5<<8 | 1
	kindError        kind = 6<<8 | 1
	kindLinkError    kind = 6<<8 | 3 // RFC 3473 8.2
	kindStyle        kind = 8<<8 | 1
	kindFlowspec     kind = 9<<8 | 2
	kindFilter       kind = 10<<8 | 7
	kindSender       kind = 11<<8 | 7
	kindTspec        kind = 12<<8 | 2
	kindAdspec       kind = 13<<8 | 2
	kindLabel        kind = 16<<8 | 1
	kindLabelRequest kind = 19<<8 | 1
	kindExplicit     kind = 20<<8 | 1
	kindRecord       kind = 21<<8 | 1
	kindHello        kind = 22<<8 | 1
	kindHelloAck     kind = 22<<8 | 2
	kindMessageID    kind = 23<<8 | 1
	kindAck          kind = 24<<8 | 1
	kindClassType    kind = 66<<8 | 1
	kindAttributes   kind = 197<<8 | 1 // RFC 5420
	kindSessionName  kind = 207<<8 | 7
	kindAffinities   kind = 207<<8 | 1
	kindSelector     kind = 252<<8 | 1 // private (RFC 3936), and passed on by those who do not know it
)

const (
	// selectorEnterprise is the number that RFC 5612 sets aside for examples.
	selectorEnterprise = 32473
	pathStateRemoved   = 4
	ackWanted          = 1 << 24
	subobjectIPv4      = 1
	subobjectLabel     = 3
	subobjectNumbered  = 4
)

// Session names a tunnel.
type Session struct {
	Tail, Head te.Addr
	Tunnel     uint16
}

// Sender names one LSP of a tunnel.
type Sender struct {
	Address te.Addr
	ID      uint16
}

// Key names an LSP everywhere.
type Key struct {
	Session
	Sender
}

// Label is an MPLS label.
type Label uint32

// NoLabel is the implicit null, which asks for plain IP packets.
const NoLabel Label = 3

// Selector is the traffic of a tunnel. A router without MPLS forwards by it.
type Selector struct {
	Source, Destination te.Prefix
	DSCP                te.Optional[te.DSCP]
}

// Recorded is a hop of a recorded route.
type Recorded struct {
	Address te.Addr
	Label   Label
}

// Spec is what a head end asks for. It never changes for one LSP.
type Spec struct {
	Name     string
	Claim    te.Claim
	Selector te.Optional[Selector]
}

// Code is an error code with its value.
type Code struct {
	Code  uint8
	Value uint16
}

// The errors that we send.
var (
	ErrNoBandwidth  = Code{1, 2}
	ErrPreempted    = Code{2, 5}
	ErrTooManyLSPs  = Code{23, 0}
	ErrBadHop       = Code{24, 2}
	ErrNoRoute      = Code{24, 5}
	ErrLoop         = Code{24, 7}
	ErrNoLabel      = Code{24, 9}
	ErrClassType    = Code{28, 2}
	errUnknownClass = Code{Code: 13}
)

func (c Code) Error() string {
	if words, known := map[Code]string{
		ErrNoBandwidth: "bandwidth is not available", ErrPreempted: "preempted", ErrTooManyLSPs: "too many tunnels",
		ErrBadHop: "the next hop is no neighbor on a TE link", ErrNoRoute: "the way on is lost", ErrLoop: "the route loops",
		ErrNoLabel: "it cannot forward the tunnel", ErrClassType: te.ErrClassType.Error(),
	}[c]; known {
		return words
	}
	return fmt.Sprintf("RSVP error %d/%d", c.Code, c.Value)
}

// Failure says what went wrong and where, for crankback (RFC 4920).
type Failure struct {
	Code
	Node te.Addr
	Link te.Hop // the node's end of the link at fault, if one is
}

func (f Failure) Error() string {
	if f.Link.Address == 0 {
		return fmt.Sprintf("at %v: %v", f.Node, f.Code)
	}
	return fmt.Sprintf("at %v, on the link from %v: %v", f.Node, f.Link.Address, f.Code)
}

// flow is a sender descriptor, or a filter with what goes with it.
type flow struct {
	Sender
	label  Label
	record []Recorded
}

// messageID is an epoch and a number (RFC 2961 4.2).
type messageID struct{ epoch, number uint32 }

// message has the objects of any type of message.
type message struct {
	kind    messageType
	id      messageID // to be acknowledged, unless it is zero
	acks    []messageID
	session Session
	hop     te.Addr
	handle  uint32
	refresh time.Duration
	Spec
	setup, holding te.Priority
	unlabelled     bool // the sender of a Path cannot push a label
	explicit       []te.Hop
	flows          []flow
	failure        Failure
	removed        bool   // the sender of a PathErr has no state left
	instance       uint32 // of a Hello
	unknown        kind   // an object that must not be ignored
	foreign        []byte // objects to pass on as they are
}
