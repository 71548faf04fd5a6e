package ospf

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// sendKey picks the youngest key that may be used now. If all have expired
// the last one lives on: D.3 prefers that to dropping authentication.
func (i *iface) sendKey() wire.Key {
	if len(i.Keys) == 0 {
		return wire.Key{}
	}
	now := i.router.wall
	rank := func(k Key) (int, time.Time) {
		switch {
		case !k.Send.begun(now):
			return 0, time.Time{}
		case k.Send.ended(now):
			return 1, k.Send.Until
		}
		return 2, k.Send.From
	}
	chosen := i.Keys[0]
	for _, key := range i.Keys[1:] {
		bestClass, bestTime := rank(chosen)
		if class, at := rank(key); class > bestClass || class == bestClass && !at.Before(bestTime) {
			chosen = key
		}
	}
	return chosen.Key
}

func (i *iface) seal() wire.Seal {
	r := i.router
	seal := wire.Seal{Key: i.sendKey(), Source: i.Address}
	if seal.Key.Extended { // RFC 7474 section 2: a boot count, then a packet counter
		r.packetsSigned++
		seal.Sequence = r.config.CryptoEpoch<<32 + r.packetsSigned
	} else {
		seal.Sequence = r.config.CryptoEpoch + wire.CryptoSequence(r.now.Sub(0)/time.Second)
	}
	return seal
}

// authenticate checks a packet's checksum, password or digest (D.5).
func (i *iface) authenticate(packet wire.Packet, source inet.Addr) *drop {
	key, now := i.sendKey(), i.router.wall
	accepted := func(k Key) bool { return k.Accept.begun(now) && !k.Accept.ended(now) }
	named := func(k wire.Key) bool {
		return k.AuthType() == packet.Auth && (!packet.Auth.Cryptographic() || k.ID == packet.KeyID())
	}
	switch at := slices.IndexFunc(i.Keys, func(k Key) bool { return named(k.Key) && accepted(k) }); {
	case at >= 0:
		key = i.Keys[at].Key
	case named(key) && !slices.ContainsFunc(i.Keys, accepted): // there is no key, or the last one lives on
	case packet.Auth != key.AuthType():
		return refuse(DropAuthentication, "authentication mismatch: ours %s, theirs %s", key.AuthType(), packet.Auth)
	default:
		return &drop{DropAuthentication, fmt.Sprintf(
			"authentication key mismatch: ours has ID %d, theirs %d, which we do not accept now", key.ID, packet.KeyID())}
	}
	switch err := packet.Verify(key, source); {
	case errors.Is(err, wire.ErrAuth):
		return refuse(DropAuthentication, "authentication failed: the secret or the algorithm differs")
	case err != nil:
		return unreadable(err)
	}
	return nil
}

func (r *Router) arrival(datagram Datagram) time.Time {
	if datagram.Arrived.IsZero() {
		return r.wall
	}
	return datagram.Arrived
}

// replayGuard checks a neighbor's cryptographic sequence numbers.
//
// D.5.3 wants them never to decrease, but we take Hellos and acknowledgments
// out of turn. So a packet is judged against those that arrived before it, not
// those that we handled before it, and priority cannot upset the check.
type replayGuard struct {
	auth   wire.AuthType
	byType [wire.TypeAck + 1]wire.CryptoSequence
	marks  []sequenceMark // the latest increases, oldest first
}

type sequenceMark struct {
	arrived  time.Time
	sequence wire.CryptoSequence
}

const maxSequenceMarks = 16

func (g *replayGuard) admit(packet wire.Packet, arrived time.Time) bool {
	if !packet.Auth.Cryptographic() {
		return true
	}
	if packet.Auth != g.auth {
		*g = replayGuard{auth: packet.Auth}
	}
	sequence, last := packet.Sequence(), &g.byType[packet.Type]
	if packet.Auth == wire.AuthExtended { // RFC 7474 section 2: strictly increasing per type
		if sequence <= *last {
			return false
		}
		*last = sequence
		return true
	}
	if sequence < *last || slices.ContainsFunc(g.marks, func(m sequenceMark) bool {
		return m.sequence > sequence && !m.arrived.After(arrived)
	}) {
		return false
	}
	*last = sequence
	if len(g.marks) == 0 || sequence > g.marks[len(g.marks)-1].sequence {
		if len(g.marks) == maxSequenceMarks {
			g.marks = slices.Delete(g.marks, 0, 1)
		}
		g.marks = append(g.marks, sequenceMark{arrived, sequence})
	}
	return true
}
