package sim

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

func TestAdjacencyNeedsNoPeriodicHello(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.Segment.Each(func(p *Port) { p.HelloInterval, p.DeadInterval = 10*time.Second, 40*time.Second })
	s.StartAll()
	s.Run(100 * time.Millisecond)
	s.wantState(a, ospf.NeighborFull)
	if a.neighbor().Master || !b.neighbor().Master {
		t.Error("the higher router ID must be master")
	}
}

func TestParallelLinksAllReachFull(t *testing.T) {
	s := newScript(t)
	a, b := s.AddRouter(), s.AddRouter()
	for range 34 {
		s.Connect(ospf.PointToPoint, a, b)
	}
	s.settle()
	s.wantRoute(a, b.Loopback(), b.Ports[1:]...)
	if links := a.Planner.View().Areas[0].TED.Links; len(links) != 68 {
		t.Errorf("the TED has %d links, want 68", len(links))
	}
}

func TestElection(t *testing.T) {
	s := newScript(t)
	lan := s.Connect(ospf.Broadcast, s.AddRouter(), s.AddRouter(), s.AddRouter(), s.AddRouter(), s.AddRouter())
	for i, priority := range []uint8{5, 1, 1, 0, 200} {
		lan.Ports[i].Priority = priority
	}
	want := func(states ...ospf.InterfaceState) {
		t.Helper()
		s.Run(15 * time.Second)
		for i, port := range lan.Ports {
			if port.Router.Running() && port.status().State != states[i] {
				t.Errorf("router %d is %v, want %v", i, port.status().State, states[i])
			}
		}
	}
	const down, other, backup, dr = ospf.InterfaceDown, ospf.InterfaceDROther, ospf.InterfaceBackup, ospf.InterfaceDR
	for _, r := range s.Routers[:4] {
		r.Start()
	}
	want(dr, other, backup, other, down) // priority first, then router ID
	s.Routers[4].Start()
	want(dr, other, backup, other, other) // a latecomer deposes nobody
	for _, n := range lan.Ports[1].neighbors() {
		if (n.State == ospf.NeighborFull) != (n.Role != other) {
			t.Errorf("a DROther is %v with a %v", n.State, n.Role)
		}
	}
	s.Routers[0].Crash()
	want(down, other, dr, other, backup)
	s.wantRoute(s.Routers[1], s.Routers[3].Loopback(), lan.Ports[3])
}

func TestWaitTimerFollowsDeadInterval(t *testing.T) {
	s := newScript(t)
	port := s.Connect(ospf.Broadcast, s.AddRouter()).Ports[0]
	port.DeadInterval = 40 * time.Second
	s.StartAll()
	s.Run(5 * time.Second)
	if state := port.status().State; state != ospf.InterfaceWaiting {
		t.Fatalf("state %v, want Waiting", state)
	}
	port.Segment.Each(func(p *Port) { p.DeadInterval = 6 * time.Second })
	s.Run(1100 * time.Millisecond)
	if state := port.status().State; state != ospf.InterfaceDR {
		t.Errorf("state %v, want DR", state)
	}
}

func TestRefusedNeighborIsExplained(t *testing.T) {
	t.Parallel()
	for cause, c := range map[ospf.DropCause]struct {
		spoil func(*Port)
		want  string
	}{
		ospf.DropArea:     {func(p *Port) { p.Area = 7 }, "area mismatch: ours 0.0.0.1, theirs 0.0.0.7"},
		ospf.DropTimers:   {func(p *Port) { p.DeadInterval = 9 * time.Second }, "ours hello 1s dead 4s, theirs hello 1s dead 9s"},
		ospf.DropMask:     {func(p *Port) { p.Subnet = inet.PrefixFrom(p.Address, 25) }, "ours 255.255.255.0, theirs 255.255.255.128"},
		ospf.DropSubnet:   {func(p *Port) { p.Address += 1 << 16 }, "ours 10.0.1.0/24, their address 10.1.1.2"},
		ospf.DropMTU:      {func(p *Port) { p.MTU = 9000 }, "MTU mismatch: ours 1500, theirs 9000"},
		ospf.DropRouterID: {func(p *Port) { p.Router.ID-- }, "duplicate router ID: ours is 172.16.0.1, and so is that of 10.0.1.2"},
		ospf.DropAreaType: {
			func(p *Port) { p.Router.Areas = []route.Area{{Area: ospf.Area{ID: 1, Type: ospf.StubArea}}} }, "ours normal, theirs stub",
		},
		ospf.DropAuthentication: {
			func(p *Port) { p.Keys = []ospf.Key{{Key: wire.Key{Algorithm: wire.SimplePassword, Secret: "x"}}} }, "ours none, theirs simple",
		},
	} {
		t.Run(string(cause), func(t *testing.T) {
			s := newScript(t)
			a, b := s.pair(ospf.Broadcast)
			a.Segment.InArea(1)
			c.spoil(b)
			s.settle()
			if got := a.neighbor(); got.State == ospf.NeighborFull || !strings.Contains(got.Problem, c.want) {
				t.Errorf("neighbor %+v, want the problem %q", got, c.want)
			}
			if a.status().Counters.Dropped[cause] == 0 {
				t.Errorf("drops: %v", a.status().Counters.Dropped)
			}
			warnings := slices.DeleteFunc(a.Router.Events, func(e ospf.Event) bool { return e.Kind != ospf.NeighborRefused })
			if len(warnings) != 1 {
				t.Errorf("want one warning, got %v", warnings)
			}
		})
	}
}

func TestMTUMismatchShowsOnBothSidesAndHeals(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	b.MTU = 9000
	s.settle()
	if problem := b.neighbor().Problem; problem != "MTU mismatch: ours 9000, theirs 1500" {
		t.Errorf("the side with the larger MTU says %q", problem)
	}
	a.Segment.Each(func(p *Port) { p.MTU = 9000 })
	s.Run(5 * time.Second)
	s.wantState(a, ospf.NeighborFull)
	if problem := a.neighbor().Problem + b.neighbor().Problem; problem != "" {
		t.Errorf("still says %q", problem)
	}
}

func TestPacketsFollowTheMTU(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	a.Segment.Each(func(p *Port) { p.MTU = 600 })
	largest := 0
	s.Tap = func(_ *Port, d *ospf.Datagram) bool {
		largest = max(largest, len(d.Payload)+20)
		return true
	}
	a.Router.addExternals(0, 500)
	s.Run(5 * time.Second)
	s.wantRoute(b.Router, externalPrefix(499), a)
	if largest > 600 || largest < 560 || a.Router.flaps() > 0 {
		t.Errorf("largest packet %d, %d flaps", largest, a.Router.flaps())
	}
}

func TestOneWayNeighborIsExplained(t *testing.T) {
	s := newScript(t)
	a, _ := s.pair(ospf.PointToPoint)
	s.dropPackets(func(from *Port, _ *ospf.Datagram) bool { return from == a })
	s.settle()
	if got := a.neighbor(); got.State != ospf.NeighborInit || !strings.Contains(got.Problem, "does not list us") {
		t.Errorf("neighbor %+v", got)
	}
}

func TestPointToPointHelloMayHaveMaskZero(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	s.alterPackets(func(from *Port, d *ospf.Datagram) {
		if packet, _ := wire.Parse(d.Payload); from == b && packet.Type == wire.TypeHello {
			hello, _ := wire.ParseHello(packet.Body)
			hello.Mask = 0
			d.Payload = wire.Encode(packet.Header, hello.Append(nil), wire.Seal{})
		}
	})
	s.settle()
	s.wantState(a, ospf.NeighborFull)
}

func TestTrailingLLSBlockIsAccepted(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string][]ospf.Key{
		"plain": nil, "signed": {{Key: wire.Key{ID: 1, Algorithm: wire.KeyedMD5, Secret: "secret"}}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t)
			a, _ := s.pair(ospf.PointToPoint)
			a.Segment.Each(func(p *Port) { p.Keys = keys })
			s.alterPackets(func(_ *Port, d *ospf.Datagram) {
				d.Payload = append(d.Payload, 0xff, 0xf6, 0, 3, 0, 1, 0, 4, 0, 0, 0, 1)
			})
			s.settle()
			s.wantState(a, ospf.NeighborFull)
		})
	}
}

func TestMalformedPacketsAreCountedByCause(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	sound := wire.Encode(wire.Header{Type: wire.TypeAck, Router: b.Router.ID}, nil, wire.Seal{})
	with := func(at int, value byte) []byte {
		packet := slices.Clone(sound)
		packet[at] = value
		return packet
	}
	external := newLSA(wire.LSAExternal, 1<<24, 9, wire.InitialSequence, wire.ExternalLSA{}.Append(nil))
	damaged := slices.Clone(external)
	damaged[25]++
	before := a.Router.instances()
	for _, c := range []struct {
		cause ospf.DropCause
		send  func()
	}{
		{ospf.DropMalformed, func() { forgeRaw(b, sound[:10]) }},
		{ospf.DropMalformed, func() { forgeRaw(b, with(1, 9)) }},
		{ospf.DropMalformed, func() { forgeRaw(b, with(3, 200)) }},
		{ospf.DropMalformed, func() { forge(b, wire.TypeUpdate, []byte{0, 0, 0, 5}) }},
		{ospf.DropMalformed, func() { forge(b, wire.TypeHello, []byte{1, 2, 3, 4}) }},
		{ospf.DropVersion, func() { forgeRaw(b, with(0, 3)) }},
		{ospf.DropChecksum, func() { forgeRaw(b, with(12, sound[12]+1)) }},
		{ospf.DropUnknownNeighbor, func() { forgeRaw(b, wire.Encode(wire.Header{Type: wire.TypeAck, Router: 77}, nil, wire.Seal{})) }},
		{ospf.DropDestination, func() { a.Deliver(ospf.Datagram{Source: b.Address, Destination: 99, Payload: sound}) }},
		{ospf.DropLSAChecksum, func() { forgeLSAs(b, damaged) }},
		{ospf.DropLSAType, func() { forgeLSAs(b, newLSA(8, 1, 9, wire.InitialSequence, nil)) }},
		{ospf.DropLSAType, func() { forgeLSAs(b, newLSA(wire.LSANSSA, 1, 9, wire.InitialSequence, external.Body())) }},
		{ospf.DropLSAMalformed, func() { forgeLSAs(b, newLSA(wire.LSARouter, 9, 9, wire.InitialSequence, []byte{0, 0, 0, 3})) }},
	} {
		count := a.status().Counters.Dropped[c.cause]
		if c.send(); a.status().Counters.Dropped[c.cause] != count+1 {
			t.Errorf("no more %q among %v", c.cause, a.status().Counters.Dropped)
		}
	}
	s.Run(5 * time.Second)
	if !slices.Equal(before, a.Router.instances()) || a.Router.flaps() > 0 {
		t.Error("bad packets have changed something")
	}
}

func TestSlaveDoesNotWaitForEver(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	// A stray copy of the master's first packet restarts the slave. Its offer
	// is lost, and a second copy draws it into an exchange of its own.
	s.dropPackets(func(_ *Port, d *ospf.Datagram) bool { return kindOf(d) == wire.TypeDescription })
	stray := wire.Description{MTU: 1500, Options: wire.OptionExternal, Flags: wire.FlagInit | wire.FlagMore | wire.FlagMaster, Sequence: 5}
	forge(b, wire.TypeDescription, stray.Append(nil))
	forge(b, wire.TypeDescription, stray.Append(nil))
	s.Tap = nil
	s.wantState(a, ospf.NeighborExchange)
	s.Run(35 * time.Second)
	s.wantState(a, ospf.NeighborFull)
}

func TestStopWithdrawsEverything(t *testing.T) {
	s := newScript(t)
	a, b := s.adjacentPair()
	a.Router.addExternals(0, 10)
	s.Run(5 * time.Second)
	a.Router.Core.Stop(s.Now())
	a.Router.Wake()
	s.Run(100 * time.Millisecond)
	if !a.Router.Core.Quiet() {
		t.Fatal("the flushes are not acknowledged")
	}
	a.Router.Core.Configure(ospf.Config{Tuning: a.Router.Tuning}, s.Now())
	a.Router.Crash()
	s.Run(10 * time.Millisecond)
	s.wantState(b, ospf.NeighborInit)
	s.Run(3 * time.Second)
	if left := slices.DeleteFunc(b.Router.instances(), func(i instance) bool { return i.Router != a.Router.ID }); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

// FuzzReceive throws a neighbor's packets, with sound checksums, at a whole router.
func FuzzReceive(f *testing.F) {
	body := wire.RouterLSA{Links: []wire.RouterLink{wire.StubLink(externalPrefix(1), 1)}}.Append(nil)
	f.Add(uint8(wire.TypeUpdate), uint8(wire.LSARouter), uint32(0), body)
	f.Add(uint8(wire.TypeUpdate), uint8(wire.LSAOpaqueArea), uint32(1<<24), []byte{0, 2, 0, 8, 0, 1, 0, 1, 1, 0, 0, 0})
	f.Add(uint8(wire.TypeHello), uint8(0), uint32(0), wire.Hello{HelloInterval: 1, DeadInterval: 4}.Append(nil))
	f.Add(uint8(wire.TypeDescription), uint8(0), uint32(0), wire.Description{Flags: 7}.Append(nil))
	f.Fuzz(func(t *testing.T, kind, lsaType uint8, id uint32, body []byte) {
		s := script{t, New(1)}
		a, b := s.pair(ospf.PointToPoint)
		a.Router.Classes = classes
		s.StartAll()
		s.Run(2 * time.Second)
		body = body[:min(len(body), 60000)]
		if id == 0 {
			id = uint32(b.Router.ID)
		}
		if lsaType != 0 {
			forgeLSAs(b, newLSA(wire.LSAType(lsaType), inet.Addr(id), b.Router.ID, 5, body))
		} else {
			forge(b, wire.PacketType(kind), body)
		}
		s.Run(45 * time.Second)
		s.wantState(a, ospf.NeighborFull)
	})
}
