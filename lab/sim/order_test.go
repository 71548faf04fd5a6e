package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// busyPair is a router that reads its packets by priority, and an adjacent one that is DR if there
// is any.
func busyPair(s script, kind ospf.NetworkType) (us, them *Port) {
	us, them = s.pair(kind)
	us.Router.CPU = &CPU{PerPacket: 100 * time.Microsecond, PerLSA: time.Millisecond, QueueLen: 10_000, Priority: true}
	s.settle()
	s.wantState(us, ospf.NeighborFull)
	return us, them
}

// forgeBacklog keeps the other end of a link busy for a time, with LSAs that change no route.
func forgeBacklog(from *Port, duration time.Duration) {
	const lsasPerPacket = 20
	lsa := newLSA(wire.LSAOpaqueArea, wire.OpaqueID(200, 1), from.Router.ID+100, 1, nil)
	for range duration / (lsasPerPacket * time.Millisecond) {
		forgeLSAs(from, slices.Repeat([]wire.LSA{lsa}, lsasPerPacket)...)
	}
}

// forgeHello sends a Hello that claims no role.
func forgeHello(from *Port, neighbors ...wire.RouterID) {
	forge(from, wire.TypeHello, wire.Hello{
		Mask:          from.Subnet.Mask(),
		HelloInterval: wire.Seconds(from.HelloInterval.Seconds()),
		DeadInterval:  wire.Seconds(from.DeadInterval.Seconds()),
		Options:       wire.OptionExternal,
		Priority:      from.Priority,
		Neighbors:     neighbors,
	}.Append(nil))
}

func forgeDescription(from *Port, flags wire.DescriptionFlags, sequence uint32, headers ...wire.LSAHeader) {
	forge(from, wire.TypeDescription, wire.Description{
		MTU:      1500,
		Options:  wire.OptionExternal | wire.OptionOpaque,
		Flags:    flags,
		Sequence: sequence,
		Headers:  headers,
	}.Append(nil))
}

func forgeInitialDescription(from *Port) {
	forgeDescription(from, wire.FlagInit|wire.FlagMore|wire.FlagMaster, 100)
}

func forgeGraceLSA(from *Port) {
	body := wire.GraceLSA{Period: 60, Address: from.Address}.Append(nil)
	forgeLSAs(from, newLSA(wire.LSAOpaqueLink, wire.OpaqueID(wire.OpaqueGrace, 0), from.Router.ID, 1, body))
}

func distantExternal(sequence wire.Sequence, age wire.Age) wire.LSA {
	key := wire.LSAKey{Type: wire.LSAExternal, ID: 20 << 24, Router: 9}
	header := wire.LSAHeader{LSAKey: key, Sequence: sequence, Age: age}
	return wire.NewLSA(header, wire.ExternalLSA{Mask: 0xff000000}.Append(nil))
}

func TestGraceLSAIsNotOvertaken(t *testing.T) {
	t.Parallel()
	for name, restart := range map[string]func(s script, us, them *Port){
		"by a Hello without us": func(_ script, _, them *Port) {
			forgeGraceLSA(them)
			forgeHello(them)
		},
		"by a Hello with us, and a description": func(_ script, us, them *Port) {
			forgeGraceLSA(them)
			forgeHello(them, us.Router.ID)
			forgeInitialDescription(them)
		},
		"on its way to us": func(s script, _, them *Port) {
			forgeHello(them)
			s.Run(2 * time.Millisecond)
			forgeGraceLSA(them)
		},
	} {
		for _, kind := range []ospf.NetworkType{ospf.PointToPoint, ospf.Broadcast} {
			for _, backlog := range []time.Duration{0, 2 * time.Second} {
				t.Run(fmt.Sprint(name, " ", kind, " ", backlog), func(t *testing.T) {
					s := newScript(t)
					us, them := busyPair(s, kind)
					role := us.status().State
					them.Router.Kill()
					forgeBacklog(them, backlog)
					restart(s, us, them)
					s.Run(10 * time.Second)
					if n := us.neighbor(); n.Grace == 0 || n.State == ospf.NeighborFull || us.status().State != role {
						t.Errorf("we are %v, with neighbor %+v", us.status().State, n)
					}
				})
			}
		}
	}
}

func TestLastHelloDoesNotOvertakeFlushes(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.PointToPoint)
	forgeLSAs(them, distantExternal(1, 0))
	s.Run(time.Second)
	them.Router.Kill()
	forgeBacklog(them, time.Second)
	forgeLSAs(them, distantExternal(1, wire.MaxAge))
	forgeHello(them)
	s.Run(3 * time.Second)
	s.wantState(us, ospf.NeighborInit)
	for _, lsa := range us.Router.lsas(wire.LSAExternal) {
		if lsa.Age < wire.MaxAge {
			t.Errorf("%v is not flushed", lsa.LSAKey)
		}
	}
}

func TestOrdinaryHelloWaitsForNoBacklog(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.Broadcast)
	forgeBacklog(them, 20*time.Second)
	for range 100 {
		s.Run(100 * time.Millisecond)
		if n := us.neighbor(); n.State != ospf.NeighborFull || n.DeadIn < us.DeadInterval-us.HelloInterval {
			t.Fatalf("neighbor %+v", n)
		}
	}
}

func TestHeldHelloWaitsOnlyForWhatArrivedBeforeIt(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.PointToPoint)
	them.Router.Kill()
	forgeBacklog(them, 500*time.Millisecond)
	forgeHello(them)
	s.Run(100 * time.Millisecond)
	forgeBacklog(them, 20*time.Second)
	s.Run(500 * time.Millisecond)
	s.wantState(us, ospf.NeighborInit)
}

func TestDescriptionThatOvertakesAnOlderInstanceRestartsNoExchange(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.PointToPoint)
	forgeLSAs(them, distantExternal(1, 0))
	them.Router.Kill()
	forgeInitialDescription(them)
	s.Run(200 * time.Millisecond)
	forgeInitialDescription(them)
	s.Run(200 * time.Millisecond)
	s.wantState(us, ospf.NeighborExchange)

	forgeLSAs(them, distantExternal(1, 0))
	forgeDescription(them, wire.FlagMaster, 101, distantExternal(2, 0).Header())
	s.Run(200 * time.Millisecond)
	s.wantState(us, ospf.NeighborLoading)
	forgeLSAs(them, distantExternal(2, 0))
	s.Run(200 * time.Millisecond)
	s.wantState(us, ospf.NeighborFull)
}

func TestAcknowledgedFlushOutlastsTheInstanceThatItsAcknowledgmentOvertook(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.PointToPoint)
	origination := ospf.Origination{Type: wire.LSAExternal, ID: inet.Addr(20 << 24)}
	origination.Body = distantExternal(1, 0).Body()
	us.Router.Core.Originate(origination, s.Now())
	us.Router.Wake()
	s.Run(2 * time.Second)

	forgeBacklog(them, 3*time.Second)
	forgeLSAs(them, us.Router.lsas(wire.LSAExternal)[0].Raw)
	origination.Body = nil
	us.Router.Core.Originate(origination, s.Now())
	s.Run(10 * time.Second)
	if us.Router.said(ospf.OwnLSAReturned, "") || len(us.Router.lsas(wire.LSAExternal)) > 0 {
		t.Errorf("the LSA has come back: %v", us.Router.Events)
	}
}

func TestBusyRouterHelpsAfterACrash(t *testing.T) {
	s := newScript(t)
	us, them := busyPair(s, ospf.PointToPoint)
	them.Router.Kill()
	forgeBacklog(them, time.Second)
	them.Router.Resume(wire.RestartUnknown)
	s.Run(8 * time.Second)
	if !them.Router.said(ospf.RestartEnding, "all adjacencies are back") || !us.Router.said(ospf.HelpEnded, "it has finished") {
		t.Errorf("the helper says %v", us.Router.Events)
	}
}
