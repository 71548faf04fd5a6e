package ospf_test

import (
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// RFC 2328 8.2 and 10.5.
func TestMismatchedHelloIsDropped(t *testing.T) {
	for _, test := range []struct {
		name  string
		alter func(*peer)
		cause ospf.DropCause
	}{
		{"mask", func(p *peer) { p.hello.Mask = 0xffff0000 }, ospf.DropMask},
		{"HelloInterval", func(p *peer) { p.hello.HelloInterval++ }, ospf.DropTimers},
		{"RouterDeadInterval", func(p *peer) { p.hello.DeadInterval++ }, ospf.DropTimers},
		{"E-bit", func(p *peer) { p.hello.Options = 0 }, ospf.DropAreaType},
		{"N-bit", func(p *peer) { p.hello.Options = wire.OptionNSSA }, ospf.DropAreaType},
		{"area", func(p *peer) { p.header.Area = 1 }, ospf.DropArea},
		{"subnet", func(p *peer) { p.address = address(7, 9) }, ospf.DropSubnet},
		{"our router ID", func(p *peer) { p.header.Router = us }, ospf.DropRouterID},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := start(t, ospf.Broadcast)
			p := f.peer(1, 9)
			test.alter(p)
			p.sendHello()

			p.wantState(ospf.NeighborDown)
			equal(t, "drops", f.dropped(test.cause), 1)
			equal(t, "the status gives a reason", p.status().Problem != "", true)
		})
	}
}

// RFC 2328 10.5.
func TestMaskIsIgnoredOnPointToPoint(t *testing.T) {
	p := start(t, ospf.PointToPoint).peer(1, 9)
	p.hello.Mask = 0
	p.sendHello()
	p.wantState(ospf.NeighborExStart)
}

// RFC 2328 9.5.
func TestHellosAreSentWithinHelloInterval(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.run(10 * helloInterval)

	hellos := f.take(1, wire.TypeHello)
	if len(hellos) < 10 {
		t.Fatalf("%d Hellos in 10 intervals", len(hellos))
	}
	for at, hello := range hellos[1:] {
		equal(t, "destination", hello.to, wire.AllSPFRouters)
		if gap := hello.at.Sub(hellos[at].at); gap > helloInterval || gap < helloInterval*3/4 {
			t.Errorf("%v between Hellos", gap)
		}
	}
}

// RFC 2328 10.3.
func TestNeighborStateMachine(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.sent = nil
	p := f.peer(1, 9)

	// HelloReceived.
	p.hello.Neighbors = nil
	p.sendHello()
	p.wantState(ospf.NeighborInit)
	reply := must(wire.ParseHello(f.takeOne(1, wire.TypeHello).Body))
	equal(t, "listed neighbor", only(t, "listed neighbors", reply.Neighbors), 9)

	// 2-WayReceived, NegotiationDone and ExchangeDone.
	p.hello.Neighbors = []wire.RouterID{us}
	p.sendHello()
	p.wantState(ospf.NeighborExStart)
	p.sendDescription(initialFlags, 100)
	p.wantState(ospf.NeighborExchange)
	p.sendDescription(wire.FlagMaster, 101, external(1, 1, 0))
	p.wantState(ospf.NeighborLoading)

	// LoadingDone.
	p.sendUpdate(external(1, 1, 0))
	p.wantState(ospf.NeighborFull)

	// 1-WayReceived, which clears the lists.
	f.run(settle)
	equal(t, "retransmission list", p.status().Unacknowledged, 1)
	p.hello.Neighbors = nil
	p.sendHello()
	p.wantState(ospf.NeighborInit)
	equal(t, "retransmission list", p.status().Unacknowledged, 0)

	// InactivityTimer.
	p.silent = true
	f.run(deadInterval - time.Second)
	p.wantState(ospf.NeighborInit)
	f.run(time.Second)
	p.wantState(ospf.NeighborDown)
}

// RFC 2328 8.2 and 13.
func TestUpdateNeedsAnAdjacency(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	lsa := external(1, 1, 0)

	p.sendUpdate(lsa)
	equal(t, "drops before a Hello", f.dropped(ospf.DropUnknownNeighbor), 1)
	p.sendHello()
	p.sendUpdate(lsa)
	equal(t, "drops in ExStart", f.dropped(ospf.DropNeighborState), 1)
	equal(t, "installed", f.has(lsa.Key()), false)
}

func TestLateHostSendsHellosEarlier(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.router.NoteLateness(time.Second)
	f.sent = nil
	f.run(2 * helloInterval)

	// The interval of 7.5 s to 9 s is shortened by three times the lateness.
	hellos := f.take(1, wire.TypeHello)
	if gap := hellos[1].at.Sub(hellos[0].at); gap < 4500*time.Millisecond || gap > 6*time.Second {
		t.Errorf("%v between Hellos", gap)
	}
}

// RFC 2328 9.5.1.
func TestSilentNBMANeighborIsPolled(t *testing.T) {
	f := start(t, ospf.NBMA)
	f.config.Interfaces[0].Neighbors = []inet.Addr{address(1, 9)}
	f.config.Interfaces[0].PollInterval = 2 * time.Minute
	f.reconfigure()
	equal(t, "destination", f.takeOne(1, wire.TypeHello).to, address(1, 9))

	f.run(deadInterval + helloInterval)
	f.sent = nil
	f.run(2 * time.Minute)
	equal(t, "Hellos in one PollInterval", len(f.take(1, wire.TypeHello)), 1)
}

func TestConflictingNeighborIsRefused(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.peer(1, 8).sendHello()
	f.peer(1, 9).sendHello()
	equal(t, "drops of a second point-to-point neighbor", f.dropped(ospf.DropNeighborLimit), 1)

	f = start(t, ospf.Broadcast)
	f.peer(1, 8).sendHello()
	duplicate := f.peer(1, 9)
	duplicate.header.Router = 8
	duplicate.sendHello()
	equal(t, "drops of a duplicate router ID", f.dropped(ospf.DropRouterID), 1)
}
