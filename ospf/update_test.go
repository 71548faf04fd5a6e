package ospf_test

import (
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// RFC 2328 13 (1) and (2).
func TestInvalidLSAIsDiscardedAlone(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	corrupt := external(1, 1, 0)
	corrupt[len(corrupt)-1] ^= 1
	unknownType := wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: 42, Router: 99}}, nil)
	good := external(2, 1, 0)
	p.sendUpdate(corrupt, unknownType, good)

	equal(t, "checksum drops", f.dropped(ospf.DropLSAChecksum), 1)
	equal(t, "type drops", f.dropped(ospf.DropLSAType), 1)
	equal(t, "corrupt LSA installed", f.has(corrupt.Key()), false)
	equal(t, "acknowledged", only(t, "acknowledgments", f.acked(1)).LSAKey, good.Key())
}

// RFC 2328 13 (3).
func TestStubAreaTakesNoExternals(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.config.Areas = []ospf.Area{{ID: 1, Type: ospf.StubArea}}
	f.config.Interfaces[0].Area = 1
	f.reconfigure()
	p := f.peer(1, 9)
	p.header.Area = 1
	p.hello.Options = 0
	f.synchronise(p)

	p.sendUpdate(external(1, 1, 0))
	equal(t, "drops", f.dropped(ospf.DropLSAType), 1)
	equal(t, "acknowledgments", len(f.acked(1)), 0)
}

// RFC 2328 13 (4).
func TestUnknownMaxAgeLSAIsOnlyAcknowledged(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	lsa := external(1, 1, wire.MaxAge)
	sentAt := f.now
	p.sendUpdate(lsa)

	equal(t, "time of the direct acknowledgment", only(t, "acknowledgments", f.acked(1)).at, sentAt)
	equal(t, "installed", f.has(lsa.Key()), false)
	equal(t, "floods", len(f.flooded(2, lsa.Key())), 0)
}

// RFC 2328 13 (5) and 13.3.
func TestNewerLSAIsInstalledFloodedAndAcknowledged(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	lsa := external(1, 1, 7)
	sentAt := f.now
	p.sendUpdate(lsa)

	equal(t, "installed", f.stored(lsa.Key()).LSAHeader, lsa.Header())
	equal(t, "age with InfTransDelay", only(t, "floods", f.flooded(2, lsa.Key())).Age, 8)
	equal(t, "floods back to the sender", len(f.flooded(1, lsa.Key())), 0)
	equal(t, "the acknowledgment is delayed", only(t, "acknowledgments", f.acked(1)).at.After(sentAt), true)
}

// RFC 2328 13 (5a).
func TestMinLSArrival(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	key := externalKey(99, 1)
	p.sendUpdate(external(1, 1, 0), external(1, 2, 0))
	equal(t, "installed", f.stored(key).Sequence, 1)
	equal(t, "acknowledged", only(t, "acknowledgments", f.acked(1)).Sequence, 1)

	f.run(f.config.Tuning.MinLSArrival)
	p.sendUpdate(external(1, 2, 0))
	equal(t, "installed", f.stored(key).Sequence, 2)
}

// RFC 2328 13 (5c).
func TestNewerInstanceReplacesOlderOnRetransmissionList(t *testing.T) {
	f, source, other := twoNeighbors(t)
	source.sendUpdate(external(1, 1, 0))
	f.run(settle)
	source.sendUpdate(external(1, 2, 0))
	f.sent = nil

	// An acknowledgment of the old instance does not count (13.7).
	other.sendAck(external(1, 1, 0).Header())
	f.run(retransmitInterval)
	equal(t, "retransmitted", only(t, "retransmissions", f.flooded(2, externalKey(99, 1))).Sequence, 2)
}

// RFC 2328 13 (5f) and 13.4.
func TestSelfOriginatedLSA(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	wanted := f.originate(1, 20)
	leftover := externalKey(us, 2)
	f.run(settle)
	for _, key := range []wire.LSAKey{wanted, leftover} {
		p.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key, Sequence: 77}, externalBody(1)))
	}

	equal(t, "sequence of the wanted LSA", f.stored(wanted).Sequence, 78)
	equal(t, "its metric", must(wire.ParseExternalLSA(f.stored(wanted).Body)).Metric, 20)
	equal(t, "age of the leftover", only(t, "floods", f.flooded(1, leftover)).Age, wire.MaxAge)
}

// RFC 2328 13 (6).
func TestOlderLSAThanDescribedRestartsExchange(t *testing.T) {
	f := start(t, ospf.PointToPoint, ospf.PointToPoint)
	source := f.peer(2, 8)
	f.synchronise(source)
	source.sendUpdate(external(1, 1, 0))

	p := f.peer(1, 9)
	p.exchange(external(1, 2, 0))
	p.sendUpdate(external(1, 1, 0), external(2, 1, 0))
	p.wantState(ospf.NeighborExStart)
	equal(t, "the rest of the packet was processed", f.has(externalKey(99, 2)), false)
}

// RFC 2328 13 (7).
func TestDuplicateLSA(t *testing.T) {
	f, source, other := twoNeighbors(t)
	lsa := external(1, 1, 0)
	source.sendUpdate(lsa)
	equal(t, "retransmission list", other.status().Unacknowledged, 1)

	other.sendUpdate(lsa)
	equal(t, "retransmission list after an implied acknowledgment", other.status().Unacknowledged, 0)
	equal(t, "acknowledgments of that", len(f.acked(2)), 0)

	other.sendUpdate(lsa)
	equal(t, "acknowledgments of another duplicate", len(f.acked(2)), 1)
}

// RFC 2328 13 (8).
func TestOlderLSAIsAnsweredWithDatabaseCopy(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	p.sendUpdate(external(1, 2, 0))
	f.sent = nil

	p.sendUpdate(external(1, 1, 0))
	p.sendUpdate(external(1, 1, 0))
	f.run(2 * retransmitInterval)
	equal(t, "sent back", only(t, "answers", f.flooded(1, externalKey(99, 1))).Sequence, 2)
	equal(t, "acknowledgments", len(f.acked(1)), 0)
}

// RFC 2328 13.3 (3) to (5), and table 19 in 13.5.
func TestFloodingAndAcknowledgingOnLAN(t *testing.T) {
	const none = 0
	for _, test := range []struct {
		name            string
		dr, bdr, sender wire.RouterID
		flood, ack      int // how many go to AllSPFRouters
		ackToDRs        int
	}{
		{name: "the DR floods back, which is its acknowledgment", dr: us, bdr: none, sender: 7, flood: 1},
		{name: "the BDR leaves a DROther's LSA to the DR", dr: 9, bdr: us, sender: 7},
		{name: "the BDR acknowledges the DR", dr: 9, bdr: us, sender: 9, ack: 1},
		{name: "a DROther acknowledges to AllDRouters", dr: 9, bdr: 8, sender: 9, ackToDRs: 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := start(t, ospf.Broadcast)
			peers := make(map[wire.RouterID]*peer)
			for _, id := range []wire.RouterID{9, 8, 7} {
				router := lanRouter{id: id, dr: test.dr, bdr: test.bdr}
				if id == test.dr || id == test.bdr {
					router.priority = 1
				}
				peers[id] = f.join(router)
			}
			f.run(deadInterval)
			f.synchronise(peers[9], peers[8])
			if test.sender == 7 {
				f.synchronise(peers[7])
			}

			lsa := external(1, 1, 0)
			peers[test.sender].sendUpdate(lsa)
			floods, acks := f.flooded(1, lsa.Key()), f.acked(1)
			equal(t, "floods", len(floods), test.flood)
			equal(t, "acknowledgments", len(acks), test.ack+test.ackToDRs)
			for _, sent := range append(floods, acks...) {
				equal(t, "sent to AllDRouters", sent.to == wire.AllDRouters, test.ackToDRs > 0)
				equal(t, "multicast", sent.to.IsMulticast(), true)
			}

			// In each role, the LSA is retransmitted by unicast to a neighbor that does not
			// acknowledge (13.6).
			peers[9].ackAll()
			peers[7].ackAll()
			f.run(retransmitInterval)
			equal(t, "destination", only(t, "retransmissions", f.flooded(1, lsa.Key())).to, peers[8].address)
		})
	}
}

// RFC 2328 13.5.
func TestDelayedAcknowledgmentsSharePacket(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	for n := range 3 {
		p.deliver(wire.TypeUpdate, updateOf(external(n, 1, 0)))
		f.run(time.Millisecond)
	}
	f.run(moment)
	equal(t, "headers", len(must(wire.ParseAck(f.takeOne(1, wire.TypeAck).Body))), 3)
}

// RFC 4222 section 2 (3), with its example values.
func TestRetransmissionBacksOffUntilAcknowledged(t *testing.T) {
	f, source, other := twoNeighbors(t)
	lsa := external(1, 1, 0)
	source.sendUpdate(lsa)
	f.run(2 * time.Minute)

	sent := f.flooded(2, lsa.Key())
	intervals := []float64{5, 10, 20, 40, 40}
	equal(t, "transmissions", len(sent), len(intervals)+1)
	for at, want := range intervals {
		equal(t, "interval in seconds", sent[at+1].at.Sub(sent[at].at).Seconds(), want)
	}

	other.sendAck(lsa.Header())
	f.run(2 * time.Minute)
	equal(t, "transmissions after the acknowledgment", len(f.flooded(2, lsa.Key())), 0)
}

func TestBlockedLinkSendsOnlyTheLatestInstance(t *testing.T) {
	f, source, _ := twoNeighbors(t)
	f.blocked = true
	source.sendUpdate(external(1, 1, 0))
	f.run(settle)
	source.sendUpdate(external(1, 2, 0))

	f.blocked = false
	f.run(moment)
	equal(t, "sequence", only(t, "floods", f.flooded(2, externalKey(99, 1))).Sequence, 2)
}

// RFC 5250 3.1.
func TestOpaqueLSAFloodingScope(t *testing.T) {
	f := start(t, ospf.PointToPoint, ospf.PointToPoint, ospf.PointToPoint)
	source := f.peer(1, 7)
	capable := f.peer(2, 8)
	incapable := f.peer(3, 9)
	incapable.options = wire.OptionExternal
	f.synchronise(source, capable, incapable)

	for kind, want := range map[wire.LSAType]int{wire.LSAOpaqueLink: 0, wire.LSAOpaqueArea: 1, wire.LSAOpaqueAS: 1} {
		key := wire.LSAKey{Type: kind, ID: wire.OpaqueID(200, 1), Router: 7}
		source.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key}, nil))
		equal(t, "installed", f.has(key), true)
		equal(t, "floods to a neighbor with the O-bit", len(f.flooded(2, key)), want)
		equal(t, "floods to a neighbor without it", len(f.flooded(3, key)), 0)
	}
}

// RFC 2328 13.5.
func TestDelayedAcknowledgmentGoesToEachNBMANeighbor(t *testing.T) {
	f := start(t, ospf.NBMA)
	dr := f.join(lanRouter{id: 9, priority: 1, dr: 9, bdr: 8})
	bdr := f.join(lanRouter{id: 8, priority: 1, dr: 9, bdr: 8})
	f.synchronise(dr, bdr)
	dr.sendUpdate(external(1, 1, 0))

	acks := f.acked(1)
	equal(t, "acknowledgments", len(acks), 2)
	equal(t, "first destination", acks[0].to, dr.address)
	equal(t, "second destination", acks[1].to, bdr.address)
}
