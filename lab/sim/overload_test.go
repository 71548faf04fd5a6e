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

func TestAnyPacketKeepsANeighborAliveOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind             ospf.NetworkType
		anyPacket, alive bool
	}{{ospf.PointToPoint, true, true}, {ospf.PointToPoint, false, false}, {ospf.Broadcast, true, false}} { // multicast on a LAN does not count
		s := script{t, New(1)}
		a, b := s.pair(c.kind)
		a.Router.Tuning.AnyPacketIsAlive = c.anyPacket
		s.settle()
		s.dropPackets(func(from *Port, d *ospf.Datagram) bool { return from == b && kindOf(d) == wire.TypeHello })
		for i := range 10 {
			b.Router.addExternals(i, i+1)
			s.Run(time.Second)
		}
		if alive := a.Router.flaps() == 0; alive != c.alive {
			t.Errorf("%+v: alive is %v", c, alive)
		}
	}
}

// star has a hub with a large database and a limit, and spokes that are not running yet.
func star(s script, spokes, limit int) (hub *Router) {
	hub = s.AddRouter()
	hub.Tuning.MaxForming = limit
	hub.addExternals(0, 8000)
	for range spokes {
		s.Connect(ospf.PointToPoint, hub, s.AddRouter())
	}
	hub.Start()
	s.Run(5 * time.Second)
	return hub
}

func TestAdjacenciesFormInTurn(t *testing.T) {
	s := newScript(t)
	hub := star(s, 8, 2)
	most, waited := 0, false
	s.Tap = func(*Port, *ospf.Datagram) bool {
		most = max(most, hub.Core.Totals().Forming)
		return true
	}
	arrivals := []int{5, 2, 8, 1, 7, 3, 6, 4}
	for _, i := range arrivals {
		s.Routers[i].Start()
		s.Run(25 * time.Millisecond)
		waited = waited || hub.Ports[i].neighbor().Turn > 2
	}
	s.Run(5 * time.Second)
	var served []int
	for _, event := range hub.Events {
		if event.To == "Exchange" {
			served = append(served, slices.IndexFunc(s.Routers, func(r *Router) bool { return r.ID == event.Neighbor }))
		}
	}
	if totals := hub.Core.Totals(); most != 2 || !waited || !slices.Equal(served, arrivals) || totals.Deferrals != 6 || totals.Waiting+totals.Forming > 0 {
		t.Errorf("%d at once, in the order %v; totals %+v", most, served, totals)
	}
}

func TestThrottlingRoutersDoNotDeadlock(t *testing.T) {
	t.Parallel()
	for seed := range uint64(10) {
		s := script{t, New(seed)}
		s.Faults.Jitter = 5 * time.Millisecond
		for i := range 7 {
			r := s.AddRouter()
			r.Tuning.MaxForming, r.Tuning.FormingTimeout = 1, time.Hour // no time-out to the rescue
			for _, other := range s.Routers[:i] {
				s.Connect(ospf.PointToPoint, r, other)
			}
		}
		s.StartAll()
		s.Run(time.Minute)
		if err := newOracle(s.Network).checkDatabases(); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
		if s.Injected.Delayed == 0 {
			t.Errorf("seed %d: no packet was delayed", seed)
		}
	}
}

func TestStuckNeighborLosesItsTurn(t *testing.T) {
	s := newScript(t)
	hub := star(s, 3, 1)
	stuck, mismatched := s.Routers[1], s.Routers[2]
	mismatched.Ports[1].MTU = 9000
	stuck.addExternals(9000, 9001)
	s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
		return from.Router == stuck && kindOf(d) == wire.TypeUpdate
	})
	for _, r := range s.Routers[1:] {
		r.Start()
		s.Run(time.Second)
	}
	s.wantState(hub.Ports[1], ospf.NeighborLoading)
	if got := hub.Ports[3].neighbor(); got.Turn != 1 || got.Problem == "" {
		t.Errorf("the last says %+v", got)
	}
	s.Run(hub.Tuning.FormingTimeout)
	if s.wantState(hub.Ports[3], ospf.NeighborFull); hub.Core.Totals().Evictions != 1 {
		t.Errorf("totals %+v", hub.Core.Totals())
	}
}

func TestFlushesAreGradualAndCanBeCalledOff(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.Router.Tuning.FlushRate = 1000
	a.Router.addExternals(0, 5000)
	s.settle()
	for i := range 5000 {
		a.Router.Redistribute(externalPrefix(i), nil)
	}
	s.Run(2 * time.Second)
	if left := len(b.Router.FIB.Prefixes()); left < 2900 || left > 3100 {
		t.Errorf("%d routes are left after two seconds", left)
	}
	a.Router.addExternals(4998, 4999)
	a.Router.Redistribute(externalPrefix(4999), &route.External{Metric: 7})
	s.Run(10 * time.Second)
	lsas := b.Router.lsas(wire.LSAExternal)
	if len(lsas) != 2 || lsas[0].Sequence != wire.InitialSequence || lsas[1].Sequence != wire.InitialSequence+1 {
		t.Errorf("left: %v", lsas)
	}
}

func TestDatabaseOverflow(t *testing.T) {
	s := newScript(t)
	us, them := s.pair(ospf.PointToPoint)
	us.Router.Tuning.MaxExternals, us.Router.Tuning.OverflowInterval = 100, time.Minute
	us.Router.addExternals(0, 10)
	us.Router.Redistribute(inet.Prefix{}, &route.External{})
	s.settle()

	them.Router.addExternals(1000, 1500)
	s.Run(30 * time.Second)
	us.Router.addExternals(10, 11)
	us.Router.Redistribute(externalPrefix(0), nil)
	late := them.Router.AddStub(mustPrefix("192.0.2.0/24"))
	them.Router.Reconfigure()
	s.Run(2 * time.Minute)
	if totals := us.Router.Core.Totals(); totals.Externals != 100 || !totals.Overflowing || totals.Overflows != 1 || us.Router.flaps() > 0 {
		t.Errorf("totals %+v", totals)
	}
	if unacknowledged := them.neighbor().Unacknowledged; unacknowledged != 400 || us.status().Counters.Dropped[ospf.DropLSALimit] < 400 {
		t.Errorf("%d are unacknowledged", unacknowledged)
	}
	s.wantRoute(them.Router, externalPrefix(1))
	s.wantRoute(them.Router, externalPrefix(10))
	s.wantRoute(them.Router, inet.Prefix{}, us)
	s.wantRoute(us.Router, late.Subnet, them)

	for i := 1050; i < 1500; i++ {
		them.Router.Redistribute(externalPrefix(i), nil)
	}
	s.Run(3 * time.Minute)
	if err := newOracle(s.Network).checkDatabases(); err != nil || us.Router.Core.Totals().Overflowing || us.Router.Core.Totals().Externals != 60 {
		t.Errorf("totals %+v; %v", us.Router.Core.Totals(), err)
	}
	s.wantRoute(them.Router, externalPrefix(10), us)
	s.wantRoute(them.Router, externalPrefix(0))
}

func TestDatabaseKeepsToItsSize(t *testing.T) {
	s := newScript(t)
	us, them := s.pair(ospf.PointToPoint)
	us.Router.Tuning.MaxBytes, us.Router.Tuning.MaxLSAs = 100_000, 1000
	s.settle()
	for size, count := range []int{2000, 0, 500} { // many small ones, which then grow
		for i := range count {
			forgeLSAs(them, newLSA(wire.LSAOpaqueAS, inet.Addr(i), 9, wire.Sequence(size), make([]byte, size*500)))
		}
		if s.Run(time.Second); us.Router.Core.Totals().LSAs != 1000 || us.Router.Core.Totals().Bytes > 100_000 {
			t.Errorf("totals %+v", us.Router.Core.Totals())
		}
	}
	s.wantState(us, ospf.NeighborFull)
}

func TestOverflowDoesNotBringAWithdrawnRouteBack(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.Router.Tuning.MaxExternals = 20
	s.settle()
	a.Router.addExternals(0, 1)
	s.Run(100 * time.Millisecond)
	a.Router.Redistribute(externalPrefix(0), nil)
	a.Router.addExternals(1, 31)
	s.Run(5 * time.Second)
	for i := 1; i < 31; i++ {
		a.Router.Redistribute(externalPrefix(i), nil)
	}
	if s.Run(10 * time.Minute); len(b.Router.lsas(wire.LSAExternal)) > 0 || a.Router.Core.Totals().Overflows == 0 {
		t.Errorf("left: %+v", b.Router.lsas(wire.LSAExternal))
	}
}
