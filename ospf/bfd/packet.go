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

// Port is where single-hop control packets go (RFC 5881 section 4).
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

func (s State) String() string { return [...]string{"admin-down", "down", "init", "up"}[s&3] }

// Diagnostic says why a session last left Up.
type Diagnostic uint8

// The diagnostics that we send.
const (
	NoDiagnostic   Diagnostic = 0
	DetectionTimer Diagnostic = 1
	NeighborDown   Diagnostic = 3
	Administrative Diagnostic = 7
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

// Discriminator names a session at one of its ends.
type Discriminator uint32

// Packet is a control packet (RFC 5880 4.1).
type Packet struct {
	Diagnostic          Diagnostic
	State               State
	Poll, Final, Demand bool
	Multiplier          uint8
	Mine, Yours         Discriminator
	DesiredTx           time.Duration
	RequiredRx          time.Duration
}

const (
	version   = 1
	packetLen = 24

	flagPoll       = 0x20
	flagFinal      = 0x10
	flagAuth       = 0x04
	flagDemand     = 0x02
	flagMultipoint = 0x01
)

// ErrInvalid is the verdict on a packet that RFC 5880 6.8.6 says to discard.
var ErrInvalid = errors.New("invalid BFD packet")

// Parse decodes a packet.
func Parse(b []byte) (Packet, error) {
	if len(b) < packetLen || b[0]>>5 != version || b[3] < packetLen || int(b[3]) > len(b) || b[1]&(flagAuth|flagMultipoint) != 0 {
		return Packet{}, ErrInvalid
	}
	be := binary.BigEndian
	p := Packet{
		Diagnostic: Diagnostic(b[0] & 0x1f), State: State(b[1] >> 6), Multiplier: b[2],
		Poll: b[1]&flagPoll != 0, Final: b[1]&flagFinal != 0, Demand: b[1]&flagDemand != 0,
		Mine: Discriminator(be.Uint32(b[4:])), Yours: Discriminator(be.Uint32(b[8:])),
		DesiredTx:  time.Duration(be.Uint32(b[12:])) * time.Microsecond,
		RequiredRx: time.Duration(be.Uint32(b[16:])) * time.Microsecond,
	}
	if p.Multiplier == 0 || p.Mine == 0 || p.Yours == 0 && p.State > Down {
		return Packet{}, ErrInvalid
	}
	return p, nil
}

// Append encodes p onto b.
func (p Packet) Append(b []byte) []byte {
	flags := byte(p.State) << 6
	if p.Poll {
		flags |= flagPoll
	}
	if p.Final {
		flags |= flagFinal
	}
	if p.Demand {
		flags |= flagDemand
	}
	b = append(b, version<<5|byte(p.Diagnostic), flags, p.Multiplier, packetLen)
	for _, word := range [...]uint32{
		uint32(p.Mine), uint32(p.Yours), uint32(p.DesiredTx.Microseconds()), uint32(p.RequiredRx.Microseconds()), 0,
	} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}
