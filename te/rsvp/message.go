package rsvp

import (
	"fmt"
	"time"

	"ospfte/te"
)

// messageType is the Msg Type field of the common header.
type messageType uint8

const (
	typePath     messageType = 1
	typeResv     messageType = 2
	typePathErr  messageType = 3
	typeResvErr  messageType = 4
	typePathTear messageType = 5
	typeResvTear messageType = 6
	typeAck      messageType = 13 // RFC 2961 4.4
	typeHello    messageType = 20 // RFC 3209 5.1
)

var messageTypeNames = map[messageType]string{
	typePath:     "Path",
	typeResv:     "Resv",
	typePathErr:  "PathErr",
	typeResvErr:  "ResvErr",
	typePathTear: "PathTear",
	typeResvTear: "ResvTear",
	typeAck:      "Ack",
	typeHello:    "Hello",
}

// message is a decoded RSVP message. It has fields for the objects of every message type, and those
// of an absent object are zero.
type message struct {
	msgType messageType

	// Reliable delivery (RFC 2961).
	id   messageID   // MESSAGE_ID; zero unless the sender wants an acknowledgment
	acks []messageID // MESSAGE_ID_ACK

	session          Session       // SESSION
	hop              te.Addr       // RSVP_HOP: the interface that sent the message
	logicalInterface uint32        // RSVP_HOP: the logical interface handle (LIH)
	refresh          time.Duration // TIME_VALUES: the sender's refresh period
	descriptors      []descriptor  // one, except in a Resv or a ResvTear

	// Spec is spread over SESSION_ATTRIBUTE, SENDER_TSPEC or FLOWSPEC, CLASSTYPE and our own object.
	Spec

	// Path.
	setupPriority   te.Priority
	holdingPriority te.Priority
	explicitRoute   []te.Hop
	senderLacksMPLS bool // the previous hop cannot push a label

	// PathErr.
	failure          Failure
	pathStateRemoved bool // the sender has deleted its path state

	// Hello.
	instance uint32 // Src_Instance, which changes when the sender restarts

	// Objects that we do not know (RFC 2205 3.10).
	rejectedObject   objectType // one for which the message must be rejected
	forwardedObjects []byte     // those to forward unchanged
}

// descriptor is the part of a message that is about one LSP: the sender descriptor of a Path, or one
// FILTER_SPEC of a Resv with the objects that follow it.
type descriptor struct {
	Sender
	label       Label
	recordRoute []Recorded
}

// messageID names a message that is sent reliably (RFC 2961 4.2).
type messageID struct {
	epoch  uint32 // 24 bits, chosen anew when the sender starts
	number uint32 // the Message_Identifier
}

func (id messageID) isZero() bool { return id == messageID{} }

// Summary is an encoded message that prints as one line. It is decoded only when it is printed, so
// it costs nothing in a log line that is turned off.
type Summary []byte

func (s Summary) String() string {
	m, cause := decode(s)
	if cause != notDropped {
		return string(cause)
	}

	name := messageTypeNames[m.msgType]
	if len(m.descriptors) == 0 {
		return name
	}
	return fmt.Sprintf("%s of tunnel %d from %v to %v, LSP %d, %v",
		name, m.session.Tunnel, m.session.Head, m.session.Tail, m.descriptors[0].ID, m.Claim.Bandwidth)
}
