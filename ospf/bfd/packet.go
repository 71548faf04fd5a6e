// Package bfd is Bidirectional Forwarding Detection (RFC 5880) in asynchronous
// mode, without echo or authentication. It tells OSPF within milliseconds that
// a neighbor is gone. A Session does no I/O and reads no clock.
package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// Port is the UDP destination port of single-hop control packets (RFC 5881 section 4).
const Port = 3784

// State is a session state.
type State uint8

// The states of RFC 5880 4.1.
const (
	AdminDown State = iota
	Down
	Init
	Up
)

var stateNames = [...]string{AdminDown: "admin-down", Down: "down", Init: "init", Up: "up"}

func (s State) String() string { return stateNames[s&stateMask] }

// Diagnostic is the reason for a session's last change of state (RFC 5880 4.1).
type Diagnostic uint8

// The diagnostics that we send.
const (
	NoDiagnostic   Diagnostic = 0
	DetectionTimer Diagnostic = 1 // Control Detection Time Expired
	NeighborDown   Diagnostic = 3 // Neighbor Signaled Session Down
	Administrative Diagnostic = 7 // Administratively Down
)

func (d Diagnostic) String() string {
	switch d {
	case DetectionTimer:
		return "no BFD packet in time"
	case NeighborDown:
		return "the neighbor says that BFD is down"
	default:
		return fmt.Sprintf("diagnostic %d", uint8(d))
	}
}

// Discriminator identifies a session at one of its ends.
type Discriminator uint32

// Packet is a control packet (RFC 5880 4.1).
type Packet struct {
	Diagnostic          Diagnostic
	State               State
	Poll, Final, Demand bool
	Independent         bool          // the C bit: the sender's BFD outlives its control plane
	Multiplier          uint8         // Detect Mult
	Mine, Yours         Discriminator // My Discriminator and Your Discriminator, as the sender sees them
	DesiredTx           time.Duration // Desired Min TX Interval
	RequiredRx          time.Duration // Required Min RX Interval; zero asks for no periodic packets
}

const (
	version   = 1
	packetLen = 24 // without an authentication section
)

// The first byte holds the version and the diagnostic.
const (
	versionShift   = 5
	diagnosticMask = 0x1f
)

// The second byte holds the state and the flags.
const (
	stateShift = 6
	stateMask  = 0x03 // after the shift

	flagPoll        = 0x20
	flagFinal       = 0x10
	flagIndependent = 0x08
	flagAuth        = 0x04
	flagDemand      = 0x02
	flagMultipoint  = 0x01
)

// ErrInvalid is returned for a packet that must be discarded (RFC 5880 6.8.6).
var ErrInvalid = errors.New("invalid BFD packet")

// Parse decodes a packet, and makes the checks of RFC 5880 6.8.6 that need no session.
func Parse(b []byte) (Packet, error) {
	if len(b) < packetLen || b[0]>>versionShift != version {
		return Packet{}, ErrInvalid
	}
	if length := int(b[3]); length < packetLen || length > len(b) {
		return Packet{}, ErrInvalid
	}
	// The Multipoint bit must be clear. So must the Authentication Present bit, since no session of
	// ours uses authentication.
	flags := b[1]
	if flags&(flagMultipoint|flagAuth) != 0 {
		return Packet{}, ErrInvalid
	}

	p := Packet{
		Diagnostic:  Diagnostic(b[0] & diagnosticMask),
		State:       State(flags >> stateShift),
		Poll:        flags&flagPoll != 0,
		Final:       flags&flagFinal != 0,
		Demand:      flags&flagDemand != 0,
		Independent: flags&flagIndependent != 0,
		Multiplier:  b[2],
		Mine:        Discriminator(binary.BigEndian.Uint32(b[4:])),
		Yours:       Discriminator(binary.BigEndian.Uint32(b[8:])),
		DesiredTx:   parseInterval(b[12:]),
		RequiredRx:  parseInterval(b[16:]),
	}
	if p.Multiplier == 0 || p.Mine == 0 {
		return Packet{}, ErrInvalid
	}
	// A sender in Init or Up has heard from us, and so must know our discriminator.
	if p.Yours == 0 && (p.State == Init || p.State == Up) {
		return Packet{}, ErrInvalid
	}
	return p, nil
}

// Append encodes p onto b.
func (p Packet) Append(b []byte) []byte {
	flags := byte(p.State) << stateShift
	if p.Poll {
		flags |= flagPoll
	}
	if p.Final {
		flags |= flagFinal
	}
	if p.Independent {
		flags |= flagIndependent
	}
	if p.Demand {
		flags |= flagDemand
	}

	b = append(b, version<<versionShift|byte(p.Diagnostic), flags, p.Multiplier, packetLen)
	b = binary.BigEndian.AppendUint32(b, uint32(p.Mine))
	b = binary.BigEndian.AppendUint32(b, uint32(p.Yours))
	b = appendInterval(b, p.DesiredTx)
	b = appendInterval(b, p.RequiredRx)
	return appendInterval(b, 0) // Required Min Echo RX Interval: we do not loop back Echo packets
}

// parseInterval decodes an interval, which is in microseconds on the wire.
func parseInterval(b []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint32(b)) * time.Microsecond
}

func appendInterval(b []byte, interval time.Duration) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(interval.Microseconds()))
}
