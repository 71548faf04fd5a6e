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
