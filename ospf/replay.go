package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/wire"
)

// replayGuard checks a neighbor's cryptographic sequence numbers.
//
// D.5.3 requires that they never decrease. But Hellos and acknowledgments are processed ahead of
// packets that arrived earlier. So a packet is compared with those that arrived before it, not with
// those that were processed before it. Packets of one type are always processed in order.
type replayGuard struct {
	auth       wire.AuthType
	lastByType [wire.TypeAck + 1]wire.CryptoSequence
	increases  []sequenceIncrease // the most recent ones, oldest first
}

// sequenceIncrease records the arrival of a sequence number that was higher than all before it.
type sequenceIncrease struct {
	arrived  time.Time
	sequence wire.CryptoSequence
}

const maxSequenceIncreases = 16

// accept reports whether a packet is not a replay and, if so, records its sequence number.
func (g *replayGuard) accept(packet wire.Packet, arrived time.Time) bool {
	if !packet.Auth.Cryptographic() {
		return true
	}
	if packet.Auth != g.auth {
		*g = replayGuard{auth: packet.Auth} // the numbers of different AuTypes are unrelated
	}
	sequence := packet.Sequence()
	last := g.lastByType[packet.Type]

	if packet.Auth == wire.AuthExtended {
		// RFC 7474 section 2: the numbers increase strictly within each packet type.
		if sequence <= last {
			return false
		}
	} else {
		if sequence < last || g.higherArrivedBy(sequence, arrived) {
			return false
		}
		g.recordIncrease(sequence, arrived)
	}
	g.lastByType[packet.Type] = sequence
	return true
}

// higherArrivedBy reports whether a higher sequence number had arrived by the given time.
func (g *replayGuard) higherArrivedBy(sequence wire.CryptoSequence, when time.Time) bool {
	return slices.ContainsFunc(g.increases, func(increase sequenceIncrease) bool {
		return increase.sequence > sequence && !increase.arrived.After(when)
	})
}

// recordIncrease records a sequence number if it is the highest so far.
func (g *replayGuard) recordIncrease(sequence wire.CryptoSequence, arrived time.Time) {
	count := len(g.increases)
	if count > 0 && sequence <= g.increases[count-1].sequence {
		return
	}
	if count == maxSequenceIncreases {
		g.increases = slices.Delete(g.increases, 0, 1)
	}
	g.increases = append(g.increases, sequenceIncrease{arrived: arrived, sequence: sequence})
}

// arrivalTime returns when a packet came off the wire.
func (r *Router) arrivalTime(datagram Datagram) time.Time {
	if datagram.Arrived.IsZero() {
		return r.wall
	}
	return datagram.Arrived
}
