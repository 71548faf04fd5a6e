package bfdmonitor

import (
	"maps"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/ospf"
	"ospfte/ospf/bfd"
)

func TestSessionsAreForTwoWayNeighborsOnInterfacesWithBFD(t *testing.T) {
	timers := Timers{{Link: 1, Address: 10}: {}}
	got := sessionsFor([]ospf.NeighborStatus{
		{Link: 1, Local: 10, Address: 11, State: ospf.NeighborTwoWay},
		{Link: 1, Local: 10, Address: 12, State: ospf.NeighborInit},
		{Link: 1, Local: 10, Address: 13, State: ospf.NeighborFull, Virtual: true},
		{Link: 1, Local: 20, Address: 21, State: ospf.NeighborFull},
	}, timers)
	if want := (map[Peer]sessionConfig{{Link: 1, Address: 11}: {Local: 10}}); !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestFailureTakesDownOnlyItsNeighborAndNotWhileItRestarts(t *testing.T) {
	failed := failure{Peer: Peer{Link: 1, Address: 11}}
	for _, c := range []struct {
		neighbor ospf.NeighborStatus
		want     bool
	}{
		{ospf.NeighborStatus{Link: 1, Address: 11}, true},
		{ospf.NeighborStatus{Link: 2, Address: 11}, false},
		{ospf.NeighborStatus{Link: 1, Address: 11, Grace: time.Minute}, false},
	} {
		if failed.takesDown(c.neighbor) != c.want {
			t.Errorf("%+v", c)
		}
	}
}

func TestUnwantedSessionGoesAdminDownAndReturnsAsANewOne(t *testing.T) {
	m := New(zerolog.Nop())
	peer := Peer{Link: 1, Address: 11}
	wanted := map[Peer]sessionConfig{peer: {}}
	m.configure(wanted, time.Now())
	m.configure(nil, time.Now())
	m.publishStates()
	if state := m.States()[peer]; state != bfd.AdminDown {
		t.Errorf("unwanted, it is %v", state)
	}
	m.configure(wanted, time.Now())
	m.publishStates()
	if state := m.States()[peer]; state != bfd.Down {
		t.Errorf("wanted again, it is %v", state)
	}
}

// RFC 5882 4.3.1 and 4.3.2.
func TestCBitDecidesWhetherAFailureEndsTheHelp(t *testing.T) {
	helped := ospf.NeighborStatus{Link: 1, Local: 10, Address: 11, State: ospf.NeighborInit, Grace: time.Minute}
	if len(sessionsFor([]ospf.NeighborStatus{helped}, Timers{{Link: 1, Address: 10}: {}})) != 1 {
		t.Error("a neighbor that we help has lost its session")
	}
	for _, independent := range []bool{false, true} {
		if got := (failure{Peer: PeerOf(helped), Independent: independent}).takesDown(helped); got != independent {
			t.Errorf("with C bit %v, taken down is %v", independent, got)
		}
	}
}

// RFC 5882 4.3.2.2.
func TestRestartingRouterBeginsNoSessionBeforeItsGraceLSAIsRead(t *testing.T) {
	neighbors := []ospf.NeighborStatus{
		{Address: 11, State: ospf.NeighborTwoWay},
		{Address: 12, State: ospf.NeighborExchange},
		{Address: 13, State: ospf.NeighborLoading},
		{Address: 14, State: ospf.NeighborExStart},
	}
	got := withoutUninformed(neighbors, map[Peer]sessionConfig{{Address: 14}: {}})
	if len(got) != 2 || got[0].Address != 13 || got[1].Address != 14 {
		t.Errorf("got %+v", got)
	}
}
