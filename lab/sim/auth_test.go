package sim

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

func keyed(s script, keys ...ospf.Key) (a, b *Port) {
	a, b = s.pair(ospf.Broadcast)
	a.Segment.Each(func(p *Port) { p.Keys = keys })
	return a, b
}

var (
	md5Key      = wire.Key{ID: 1, Algorithm: wire.KeyedMD5, Secret: "secret"}
	extendedKey = wire.Key{ID: 70000, Algorithm: wire.HMACSHA256, Extended: true, Secret: "secret"}
)

func (s script) record(sender *Port) *[]ospf.Datagram {
	var sent []ospf.Datagram
	fired := s.mustHappen("the tap recorded no packet")
	s.Tap = func(from *Port, d *ospf.Datagram) bool {
		if from == sender {
			fired()
			sent = append(sent, *d)
		}
		return true
	}
	return &sent
}

func TestExtendedSequenceStopsEveryReplay(t *testing.T) {
	s := newScript(t)
	a, b := keyed(s, ospf.Key{Key: extendedKey})
	sent := s.record(b)
	s.settle()
	// After a restart its numbers are higher still, so it is heard at once.
	b.Router.Crash()
	b.Router.Start()
	s.Run(2500 * time.Millisecond)
	s.wantState(a, ospf.NeighborFull)

	flaps, count := a.Router.flaps(), uint64(0)
	for _, d := range *sent { // the very latest too, which plain RFC 2328 would take
		d.Destination = wire.AllSPFRouters
		a.Deliver(d)
		d.Source++ // RFC 7474 section 5: nor does it pass as another router's
		a.Deliver(d)
		count++
	}
	if dropped := a.status().Counters.Dropped; dropped[ospf.DropReplay] != count || dropped[ospf.DropAuthentication] != count {
		t.Errorf("%d replays, but the drops are %v", count, dropped)
	}
	if s.Run(10 * time.Second); a.Router.flaps() != flaps || a.status().Heard != 1 || a.neighbor().State != ospf.NeighborFull {
		t.Errorf("neighbors: %+v", a.neighbors())
	}
}

func TestRepeatedSequenceNumberIsAccepted(t *testing.T) {
	s := newScript(t)
	a, b := keyed(s, ospf.Key{Key: md5Key})
	s.alterPackets(func(from *Port, d *ospf.Datagram) {
		if packet, _ := wire.Parse(d.Payload); from == b {
			d.Payload = wire.Encode(packet.Header, packet.Body, wire.Seal{Key: md5Key, Sequence: 42})
		}
	})
	s.settle()
	s.wantState(a, ospf.NeighborFull)
}

func TestPriorityDoesNotUpsetTheSequenceCheck(t *testing.T) {
	t.Parallel()
	for name, key := range map[string]wire.Key{"RFC 2328": md5Key, "RFC 7474": extendedKey} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t)
			a, b := keyed(s, ospf.Key{Key: key})
			s.settle()
			// Updates wait in the receiver's queue while later Hellos are served.
			s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
				if from != b || ospf.PriorityOf(kindOf(d)) == ospf.High {
					return false
				}
				d.Arrived = s.Now()
				s.After(30*time.Second, func() { a.Deliver(*d) })
				return true
			})
			b.Router.addExternals(0, 100)
			s.Run(33 * time.Second)
			s.wantRoute(a.Router, externalPrefix(99), b)
			if replays := a.status().Counters.Dropped[ospf.DropReplay]; replays > 0 {
				t.Errorf("%d taken for replays", replays)
			}
		})
	}
}

func TestKeysRollOverByTheClock(t *testing.T) {
	s := newScript(t)
	at := func(seconds int) time.Time { return s.Now().Add(time.Duration(seconds) * time.Second) }
	old := ospf.Key{Key: md5Key, Send: ospf.Lifetime{Until: at(30)}, Accept: ospf.Lifetime{Until: at(40)}}
	last := ospf.Key{Key: extendedKey, Send: ospf.Lifetime{From: at(30), Until: at(60)}, Accept: ospf.Lifetime{From: at(20), Until: at(70)}}
	a, b := keyed(s, old, last)
	b.Keys = slices.Clone(b.Keys)
	b.Keys[0].Send.Until, b.Keys[1].Send.From = at(35), at(35) // its clock is slow
	sent := s.record(b)
	s.settle()
	if s.Run(30 * time.Second); a.status().SendKey != last.ID {
		t.Errorf("still sending with key %d", a.status().SendKey)
	}
	a.Deliver((*sent)[0])
	if dropped := a.status().Counters.Dropped; dropped[ospf.DropAuthentication] != 1 {
		t.Errorf("the expired key: drops %v", dropped)
	}
	s.Run(time.Minute) // the last key outlives its time
	if s.wantState(a, ospf.NeighborFull); a.Router.flaps()+b.Router.flaps() > 0 || a.status().Auth != wire.AuthExtended {
		t.Error("the adjacency has flapped, or lost its authentication")
	}
}
