package ospf_test

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// RFC 2328 10.6 and 10.8.
func TestExchangeAsMaster(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	const externals = 100 // more than one packet describes
	for n := range externals {
		f.originate(n, 1)
	}
	slave := f.peer(1, 2)
	slave.sendHello()

	initial := slave.description()
	equal(t, "flags", initial.Flags, initialFlags)
	equal(t, "headers", len(initial.Headers), 0)
	equal(t, "MTU", initial.MTU, 1500)

	slave.sendDescription(0, initial.Sequence)
	first := slave.description()
	equal(t, "flags", first.Flags, wire.FlagMaster|wire.FlagMore)
	equal(t, "sequence", first.Sequence, initial.Sequence+1)

	// The master discards duplicates, and retransmits by its timer.
	slave.sendDescription(0, initial.Sequence)
	equal(t, "answers to a duplicate", len(f.take(1, wire.TypeDescription)), 0)
	f.run(retransmitInterval)
	equal(t, "retransmitted sequence", slave.description().Sequence, first.Sequence)

	slave.sendDescription(0, first.Sequence)
	last := slave.description()
	equal(t, "flags", last.Flags, wire.FlagMaster)
	equal(t, "LSAs described", len(first.Headers)+len(last.Headers), externals+1)
	slave.wantState(ospf.NeighborExchange)

	slave.sendDescription(0, last.Sequence)
	slave.wantState(ospf.NeighborFull)
}

// RFC 2328 10.6 and 10.8.
func TestExchangeAsSlave(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	master := f.peer(1, 9)
	master.sendHello()
	equal(t, "flags", master.description().Flags, initialFlags)

	master.sendDescription(initialFlags, 100)
	reply := master.description()
	equal(t, "flags", reply.Flags, 0)
	equal(t, "sequence", reply.Sequence, 100)
	equal(t, "described", only(t, "headers", reply.Headers).LSAKey, routerKey(us))

	// The slave sends only in response, and answers a duplicate with its last packet.
	f.run(2 * retransmitInterval)
	equal(t, "retransmissions", len(f.take(1, wire.TypeDescription)), 0)
	master.sendDescription(initialFlags, 100)
	equal(t, "repeated sequence", master.description().Sequence, 100)

	master.sendDescription(wire.FlagMaster, 101)
	equal(t, "sequence", master.description().Sequence, 101)
	master.wantState(ospf.NeighborFull)

	master.sendDescription(wire.FlagMaster, 101)
	equal(t, "sequence repeated in Full", master.description().Sequence, 101)
	master.wantState(ospf.NeighborFull)
}

// RFC 2328 10.6.
func TestSeqNumberMismatch(t *testing.T) {
	unknownType := wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: 42}}, nil)
	for name, misbehave := range map[string]func(*peer){
		"skipped number":  func(p *peer) { p.sendDescription(wire.FlagMaster, 102) },
		"I-bit":           func(p *peer) { p.sendDescription(wire.FlagMaster|wire.FlagInit, 101) },
		"MS-bit":          func(p *peer) { p.sendDescription(0, 101) },
		"unknown LS type": func(p *peer) { p.sendDescription(wire.FlagMaster, 101, unknownType) },
		"options": func(p *peer) {
			p.options = wire.OptionExternal
			p.sendDescription(wire.FlagMaster, 101)
		},
		"after the end": func(p *peer) {
			p.sendDescription(wire.FlagMaster, 101)
			p.sendDescription(wire.FlagMaster, 102)
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := start(t, ospf.PointToPoint).peer(1, 9)
			p.sendHello()
			p.sendDescription(initialFlags, 100)
			p.wantState(ospf.NeighborExchange)
			misbehave(p)
			p.wantState(ospf.NeighborExStart)
		})
	}
}

// RFC 2328 10.6.
func TestDescriptionWithLargerMTUIsRejected(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.config.Interfaces[0].MTU = 1400
	f.reconfigure()
	p := f.peer(1, 9)
	p.exchange()
	p.wantState(ospf.NeighborExStart)
	equal(t, "problem", p.status().Problem, "MTU mismatch: ours 1400, theirs 1500")

	f.config.Interfaces[0].IgnoreMTU = true
	f.reconfigure()
	p.exchange()
	p.wantState(ospf.NeighborFull)
}

// RFC 2328 10.6 and 10.9.
func TestOnlyNewerLSAsAreRequested(t *testing.T) {
	f := start(t, ospf.PointToPoint, ospf.PointToPoint)
	source := f.peer(2, 8)
	f.synchronise(source)
	source.sendUpdate(external(1, 5, 0), external(2, 5, 0), external(3, 5, 0))

	older, same := external(1, 4, 0), external(2, 5, 0)
	newer, missing := external(3, 6, 0), external(4, 1, 0)
	p := f.peer(1, 9)
	p.exchange(older, same, newer, missing)
	request := func() wire.Request { return must(wire.ParseRequest(f.takeOne(1, wire.TypeRequest).Body)) }
	equal(t, "requested LSAs", len(request()), 2)

	// The request is retransmitted without the LSAs that have arrived.
	p.sendUpdate(newer)
	f.run(retransmitInterval)
	equal(t, "requested again", only(t, "requested LSAs", request()), missing.Key())
	p.sendUpdate(missing)
	p.wantState(ospf.NeighborFull)
}

// RFC 2328 10.7.
func TestRequestIsAnsweredOnce(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	p.send(wire.TypeRequest, wire.Request{routerKey(us)}.Append(nil))
	f.run(2 * retransmitInterval)
	equal(t, "answers", len(f.flooded(1, routerKey(us))), 1)

	// BadLSReq.
	p.send(wire.TypeRequest, wire.Request{routerKey(99)}.Append(nil))
	p.wantState(ospf.NeighborExStart)
}

// RFC 4222 section 2 (5).
func TestAdjacenciesAreThrottled(t *testing.T) {
	f := start(t, ospf.PointToPoint, ospf.PointToPoint)
	f.config.Tuning.MaxForming = 1
	f.reconfigure()
	first := f.peer(1, 8)
	second := f.peer(2, 9)

	first.exchange(external(1, 1, 0))
	second.sendHello()
	second.sendDescription(initialFlags, 100)
	second.wantState(ospf.NeighborExStart)

	first.sendUpdate(external(1, 1, 0))
	second.wantState(ospf.NeighborExchange)
}
