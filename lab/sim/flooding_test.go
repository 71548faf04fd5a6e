package sim

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

func TestLSAsAreRefreshedAndThoseOfTheDeadExpire(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	dead := s.AddRouter()
	s.Connect(ospf.PointToPoint, b.Router, dead)
	for _, segment := range s.Segments {
		segment.Each(func(p *Port) { p.HelloInterval, p.DeadInterval = 10*time.Second, 40*time.Second })
	}
	s.settle()
	dead.Crash()
	s.Run(time.Minute)
	first, runs := a.Router.routerLSAOf(b.Router.ID), a.Router.Planner.Calculator().SPFRuns()
	for range 56 {
		if s.Run(time.Minute); a.Router.routerLSAOf(b.Router.ID).Age > wire.RefreshAge+1 {
			t.Fatal("an LSA is older than LSRefreshTime")
		}
	}
	if last := a.Router.routerLSAOf(b.Router.ID); last.Sequence <= first.Sequence || a.Router.Planner.Calculator().SPFRuns() != runs {
		t.Errorf("want refreshes and no SPF: sequence %v to %v", first.Sequence, last.Sequence)
	}
	if a.Router.routerLSAOf(dead.ID).Router != dead.ID {
		t.Error("an LSA went before MaxAge")
	}
	s.Run(4 * time.Minute)
	if slices.ContainsFunc(a.Router.instances(), func(i instance) bool { return i.Router == dead.ID }) {
		t.Error("an LSA has outlived MaxAge")
	}
}

func TestRefreshesAreSpread(t *testing.T) {
	s := newScript(t)
	a, _ := s.adjacentPair()
	a.Router.addExternals(0, 3000)
	s.Run(time.Minute)
	perSecond, total := make(map[int64]int), 0
	s.Tap = func(_ *Port, d *ospf.Datagram) bool {
		perSecond[s.Now().Unix()] += len(lsasIn(d))
		total += len(lsasIn(d))
		return true
	}
	s.Run(30 * time.Minute)
	for _, count := range perSecond {
		if count > 30 {
			t.Fatalf("%d refreshes in one second", count)
		}
	}
	if total < 3000 {
		t.Errorf("only %d refreshes", total)
	}
}

func TestSequenceNumberWraps(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	id := a.Router.ID
	forgeLSAs(b, newLSA(wire.LSARouter, inet.Addr(id), id, wire.MaxSequence-1, wire.RouterLSA{}.Append(nil)))
	s.Run(5 * time.Second)
	if got := b.Router.routerLSAOf(id).Sequence; got != wire.MaxSequence {
		t.Fatalf("sequence %v, want the highest", got)
	}
	stub := a.Router.AddStub(mustPrefix("192.0.2.0/24"))
	a.Router.Reconfigure()
	s.Run(10 * time.Second)
	if got := b.Router.routerLSAOf(id).Sequence; got != wire.InitialSequence {
		t.Errorf("sequence %v, want the first", got)
	}
	s.wantRoute(b.Router, stub.Subnet, a)
}

func TestRestartOvertakesOrFlushesOldLSAs(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.Broadcast)
	s.Connect(ospf.PointToPoint, b.Router, s.AddRouter())
	a.Priority = 9
	a.Router.addExternals(0, 2)
	s.settle()
	old := b.Router.routerLSAOf(a.Router.ID)
	if lsas := b.Router.lsas(wire.LSANetwork); len(lsas) != 1 || lsas[0].Router != a.Router.ID {
		t.Fatalf("Network-LSAs: %v", lsas)
	}

	a.Router.Crash()
	a.Priority = 0
	a.Router.Redistribute(externalPrefix(1), nil)
	s.settle()
	far := s.Routers[2]
	if lsas := far.lsas(wire.LSANetwork); len(lsas) != 1 || lsas[0].Router != b.Router.ID {
		t.Errorf("no longer DR, yet the Network-LSAs are %v", lsas)
	}
	if lsas := far.lsas(wire.LSAExternal); len(lsas) != 1 || lsas[0].ID != externalPrefix(0).Addr() {
		t.Errorf("externals: %v", lsas)
	}
	if got := far.routerLSAOf(a.Router.ID); got.Sequence <= old.Sequence {
		t.Errorf("sequence %v does not overtake %v", got.Sequence, old.Sequence)
	}
}

func TestNetworkLSAOfAnEarlierRouterIDIsFlushed(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.Broadcast)
	b.Priority = 0
	s.settle()
	a.Router.Crash()
	a.Router.ID = 1 // below the old one, whose LSA would otherwise win
	s.settle()
	if lsas := b.Router.lsas(wire.LSANetwork); len(lsas) != 1 || lsas[0].Router != 1 {
		t.Errorf("Network-LSAs: %v", lsas)
	}
	s.wantRoute(b.Router, a.Router.Loopback(), a)
}

func TestSPFUsesTheLiveOfTwoNetworkLSAs(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.Broadcast)
	s.Connect(ospf.PointToPoint, a.Router, s.AddRouter())
	s.settle()
	// A neighbor that acknowledges nothing keeps the flushed LSA in the database.
	s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
		return from.Router == s.Routers[2] && kindOf(d) != wire.TypeHello
	})
	stale := wire.LSAHeader{LSAKey: wire.LSAKey{Type: wire.LSANetwork, ID: b.Address, Router: 1<<32 - 1}, Sequence: 9}
	body := wire.NetworkLSA{Mask: b.Subnet.Mask(), Routers: []wire.RouterID{stale.Router}}.Append(nil)
	forgeLSAs(b, wire.NewLSA(stale, body))
	s.Run(time.Second)
	stale.Age = wire.MaxAge
	forgeLSAs(b, wire.NewLSA(stale, body))
	s.Run(3 * time.Second)
	if lsas := a.Router.lsas(wire.LSANetwork); len(lsas) != 2 {
		t.Fatalf("want both Network-LSAs, have %v", lsas)
	}
	s.wantRoute(a.Router, b.Router.Loopback(), b)
}

func TestQuickWithdrawalEndsOnTheFinalState(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	a.Router.addExternals(5, 6)
	s.Run(5 * time.Second)
	var instances []time.Time
	lostFlushes := 0
	s.Tap = func(from *Port, d *ospf.Datagram) bool {
		for _, lsa := range lsasIn(d) {
			if from == a && lsa.Key().Type == wire.LSAExternal {
				if instances = append(instances, s.Now()); lsa.Header().Age == wire.MaxAge && lostFlushes < 2 {
					lostFlushes++
					return false
				}
			}
		}
		return true
	}
	for metric := range wire.Metric(9) {
		a.Router.Redistribute(externalPrefix(0), &route.External{Metric: metric})
		s.Run(50 * time.Millisecond)
		s.wantRoute(b.Router, externalPrefix(0), a)
		a.Router.Redistribute(externalPrefix(0), nil)
		s.Run(50 * time.Millisecond)
	}
	s.Run(20 * time.Second)
	s.wantRoute(b.Router, externalPrefix(0))
	if lostFlushes != 2 {
		t.Errorf("the tap dropped %d flushes", lostFlushes)
	}
	if len(instances) != 4 || instances[1].Sub(instances[0]) < a.Router.Tuning.MinLSInterval {
		t.Errorf("want the LSA, then after MinLSInterval its flush three times; sent at %v", instances)
	}
	if len(a.Router.lsas(wire.LSAExternal)) != 1 || len(b.Router.lsas(wire.LSAExternal)) != 1 {
		t.Error("the flushed LSA is still in a database")
	}
}

func TestLSATooSoonIsDroppedAndOlderOneIsCorrected(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	instance := func(sequence wire.Sequence) wire.LSA {
		return newLSA(wire.LSAExternal, 1<<24, 9, sequence, wire.ExternalLSA{Mask: 0xff000000}.Append(nil))
	}
	forgeLSAs(b, instance(2), instance(3))
	if got := a.Router.lsas(wire.LSAExternal)[0].Sequence; got != 2 || a.status().Counters.Dropped[ospf.DropLSATooSoon] != 1 {
		t.Errorf("sequence %v, drops %v", got, a.status().Counters.Dropped)
	}
	s.Run(time.Second)
	forgeLSAs(b, instance(1))
	s.Run(time.Second)
	if lsas := b.Router.lsas(wire.LSAExternal); len(lsas) != 1 || lsas[0].Sequence != 2 {
		t.Errorf("the sender of an old instance has %v", lsas)
	}
}

func TestOpaqueLSAsKeepToTheirScope(t *testing.T) {
	s := newScript(t)
	origin, onLink := s.pair(ospf.PointToPoint)
	inArea, otherArea, stubArea, oldRouter := s.AddRouter(), s.AddRouter(), s.AddRouter(), s.AddRouter()
	s.Connect(ospf.PointToPoint, onLink.Router, inArea)
	s.Connect(ospf.PointToPoint, inArea, otherArea).InArea(1)
	s.Connect(ospf.PointToPoint, inArea, stubArea).InArea(2)
	s.Connect(ospf.PointToPoint, origin.Router, oldRouter).Ports[1].Bandwidth = 0
	inArea.Areas = []route.Area{{Area: ospf.Area{ID: 2, Type: ospf.StubArea}}}
	stubArea.Areas = inArea.Areas
	s.alterPackets(func(from *Port, d *ospf.Datagram) { // one router does not know of opaque LSAs
		if packet, _ := wire.Parse(d.Payload); from.Router == oldRouter && packet.Type == wire.TypeDescription {
			description, _ := wire.ParseDescription(packet.Body)
			description.Options &^= wire.OptionOpaque
			d.Payload = wire.Encode(packet.Header, description.Append(nil), wire.Seal{})
		}
	})
	origin.Router.Start()
	id, kinds := wire.OpaqueID(200, 1), []wire.LSAType{wire.LSAOpaqueLink, wire.LSAOpaqueArea, wire.LSAOpaqueAS}
	for _, kind := range kinds {
		origin.Router.Core.Originate(ospf.Origination{Type: kind, ID: id, Link: origin.Link, Body: []byte{1, 2, 3, 4}}, s.Now())
	}
	s.settle()
	for r, want := range map[*Router][]wire.LSAType{onLink.Router: kinds, inArea: kinds[1:], otherArea: kinds[2:], stubArea: nil, oldRouter: nil} {
		got := slices.DeleteFunc(slices.Clone(kinds), func(kind wire.LSAType) bool {
			return !slices.ContainsFunc(r.lsas(kind), func(l ospf.StoredLSA) bool { return l.ID == id })
		})
		if !slices.Equal(got, want) {
			t.Errorf("%v has %v, want %v", r.ID, got, want)
		}
	}
	onLink.Down = true
	if onLink.Router.Reconfigure(); len(onLink.Router.lsas(wire.LSAOpaqueLink)) > 0 {
		t.Error("a link-local LSA has outlived its link")
	}
}

func TestChangedExternalRunsNoSPF(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	a.Router.addExternals(0, 1)
	s.Run(5 * time.Second)
	runs := b.Router.Planner.Calculator().SPFRuns()
	a.Router.addExternals(1, 100)
	s.Run(10 * time.Millisecond)
	s.wantRoute(b.Router, externalPrefix(99), a)
	if got := b.Router.Planner.Calculator().SPFRuns(); got != runs {
		t.Errorf("SPF ran %d times", got-runs)
	}
}

func TestStartingRouterDoesNotFloodOneNeighborWhatTheOtherGaveIt(t *testing.T) {
	const externals = 3000
	s := newScript(t)
	us, a, b := s.AddRouter(), s.AddRouter(), s.AddRouter()
	s.link(a, b, 0, 10)
	s.link(us, a, 0, 10)
	s.link(us, b, 0, 10)
	a.addExternals(0, externals)
	a.Start()
	b.Start()
	s.Run(20 * time.Second)
	sent, slowed := 0, 0
	s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
		if packet, _ := wire.Parse(d.Payload); from.Router == us && packet.Type == wire.TypeUpdate {
			sent += wire.Update(packet.Body).Count()
		} else if from == b.Ports[2] && packet.Type == wire.TypeDescription {
			slowed++
			return slowed == 5 // so b falls behind by a retransmission interval
		}
		return false
	})
	s.settle()
	if got := us.Core.Totals().Externals; got != externals || sent > externals/10 || !us.Core.Quiet() {
		t.Errorf("we have %d externals, and have sent %d LSAs", got, sent)
	}
}
