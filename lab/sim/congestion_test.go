package sim

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// rfcExample has the example values of RFC 4222 appendix B.
func rfcExample() ospf.Tuning {
	t := ospf.DefaultTuning()
	t.BackoffFactor, t.MaxRetransmit = 2, 40*time.Second
	t.HighWater, t.LowWater, t.GapFactor, t.GapPeriod = 20, 10, 2, time.Second
	t.MinGap, t.MaxGap, t.AckAllowance = 20*time.Millisecond, time.Second, 0
	return t
}

// watchExternals drops the acknowledgments of one port while *deaf, and records
// when the other sends externals.
func (s script) watchExternals(sender, receiver *Port, deaf *bool) *[]time.Time {
	var sent []time.Time
	s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
		for _, lsa := range lsasIn(d) {
			if from == sender && lsa.Key().Type == wire.LSAExternal {
				sent = append(sent, s.Now())
			}
		}
		return *deaf && from == receiver && kindOf(d) == wire.TypeAck
	})
	return &sent
}

func gaps(times []time.Time) []time.Duration {
	var between []time.Duration
	for i := 1; i < len(times); i++ {
		between = append(between, times[i].Sub(times[i-1]).Round(time.Millisecond))
	}
	return between
}

func TestRetransmissionBacksOff(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.RetransmitInterval = 5 * time.Second
	a.Router.addExternals(9, 10)
	s.settle()
	deaf := true
	sent := s.watchExternals(a, b, &deaf)
	a.Router.addExternals(0, 1)
	s.Run(130 * time.Second)
	want := []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second, 40 * time.Second, 40 * time.Second}
	if got := gaps(*sent); !slices.Equal(got, want) {
		t.Errorf("intervals %v, want %v", got, want)
	}
	if n := a.neighbor(); n.RetransmitInterval != 40*time.Second || n.Retransmissions != 5 || n.Unacknowledged != 1 {
		t.Errorf("status %+v", n)
	}
	deaf = false
	if s.Run(2 * time.Minute); len(*sent) != 7 || a.neighbor().Unacknowledged != 0 {
		t.Errorf("sent %d times, want one more and then no more", len(*sent))
	}
}

func TestGapFollowsTheRFCExample(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.Router.Tuning = rfcExample()
	s.settle()
	deaf := true
	sent := s.watchExternals(a, b, &deaf)
	a.Router.addExternals(0, 400)
	var seen []time.Duration
	watch := func(seconds int) {
		for range seconds * 10 {
			s.Run(100 * time.Millisecond)
			seen = append(seen, a.neighbor().Gap/time.Millisecond)
		}
	}
	watch(12)
	if got, want := slices.Compact(seen), []time.Duration{20, 40, 80, 160, 320, 640, 1000}; !slices.Equal(got, want) {
		t.Errorf("the gap grew by %d ms, want %d", got, want)
	}
	if between := gaps(*sent); slices.Min(between) != 20*time.Millisecond || between[len(between)-1] != time.Second {
		t.Errorf("LSAs were sent %v apart", between)
	}
	deaf, seen = false, nil
	watch(600)
	if got, want := slices.Compact(seen), []time.Duration{1000, 500, 250, 125, 62, 31, 20}; !slices.Equal(got, want) {
		t.Errorf("the gap shrank by %d ms, want %d", got, want)
	}
	s.wantRoute(b.Router, externalPrefix(399), a)
}

func TestDefaultGapSparesSlowAcknowledgersButNotDeafOnes(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.RetransmitInterval = 5 * time.Second
	s.settle()
	delay := time.Second
	s.dropPackets(func(from *Port, d *ospf.Datagram) bool {
		if from == b && kindOf(d) == wire.TypeAck {
			s.After(delay, func() { a.Deliver(*d) })
			return true
		}
		return false
	})
	for round := range 10 {
		a.Router.addExternals(round*1000, (round+1)*1000)
		s.Run(400 * time.Millisecond)
		s.wantRoute(b.Router, externalPrefix(round*1000+999), a)
		if n := a.neighbor(); round > 3 && (n.Gap != a.Router.Tuning.MinGap || n.Unacknowledged < 1000) {
			t.Fatalf("status %+v", n)
		}
	}
	delay = time.Hour
	a.Router.addExternals(10000, 11000)
	if s.Run(4900 * time.Millisecond); a.neighbor().Gap < 10*time.Millisecond || a.neighbor().GapWidened < 12 {
		t.Errorf("status %+v", a.neighbor())
	}
}

func TestBlockedLinkHoldsUpNoOther(t *testing.T) {
	s := newScript(t)
	blocked, behind := s.pair(ospf.PointToPoint)
	free := s.Connect(ospf.Broadcast, blocked.Router, s.AddRouter())
	s.settle()
	blocked.Blocked = true
	blocked.Router.addExternals(0, 2000)
	s.Run(30 * time.Second)
	s.wantRoute(free.Ports[1].Router, externalPrefix(1999), free.Ports[0])
	s.wantRoute(behind.Router, externalPrefix(1999))
	s.wantState(behind, ospf.NeighborFull)

	var order []wire.LSAType
	s.Tap = func(_ *Port, d *ospf.Datagram) bool {
		for _, lsa := range lsasIn(d) {
			order = append(order, lsa.Key().Type)
		}
		return true
	}
	blocked.Blocked = false
	blocked.Router.Wake()
	s.Run(time.Second)
	s.wantRoute(behind.Router, externalPrefix(1999), blocked)
	if order[0] != wire.LSARouter || len(order) != 2001 {
		t.Errorf("want the Router-LSA ahead of each external once; got %d LSAs, first a %v", len(order), order[0])
	}
}

func TestOneBurstOfLossDoesNotKeepTheGapWide(t *testing.T) {
	s := newScript(t)
	a, b := s.pair(ospf.PointToPoint)
	a.RetransmitInterval = 5 * time.Second
	s.settle()
	s.dropPackets(func(_ *Port, d *ospf.Datagram) bool { return kindOf(d) == wire.TypeUpdate })
	a.Router.addExternals(0, 10_000)
	s.Run(time.Second)
	s.Tap = nil
	s.Run(8 * time.Second)
	if got := len(b.Router.lsas(wire.LSAExternal)); got != 10_000 {
		t.Errorf("%d have arrived; status %+v", got, a.neighbor())
	}
}
