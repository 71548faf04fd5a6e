package bfdmonitor

import (
	"slices"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
)

type fakeFIB struct{ failed []kernel.Neighbor }

func (f *fakeFIB) SetFailedNeighbors(failed []kernel.Neighbor) { f.failed = failed }

func TestFailedNeighborIsAvoidedUntilItIsBackOrItsTimeIsUp(t *testing.T) {
	peer := Peer{Link: 1, Address: 11}
	avoided := []kernel.Neighbor{{Link: 1, Gateway: peer.Address.Std()}}
	for name, c := range map[string]struct {
		neighbor ospf.NeighborStatus
		after    time.Duration
		want     []kernel.Neighbor
	}{
		"heard one way":           {ospf.NeighborStatus{Link: 1, Address: 11, State: ospf.NeighborInit}, 0, avoided},
		"still loading":           {ospf.NeighborStatus{Link: 1, Address: 11, State: ospf.NeighborLoading}, 0, avoided},
		"on a parallel link":      {ospf.NeighborStatus{Link: 2, Address: 11, State: ospf.NeighborFull}, 0, avoided},
		"another on its LAN":      {ospf.NeighborStatus{Link: 1, Address: 12, State: ospf.NeighborFull}, 0, avoided},
		"adjacent":                {ospf.NeighborStatus{Link: 1, Address: 11, State: ospf.NeighborFull}, 0, nil},
		"no adjacency is wanted":  {ospf.NeighborStatus{Link: 1, Address: 11, State: ospf.NeighborTwoWay}, 0, nil},
		"stuck, as by a bad MTU":  {ospf.NeighborStatus{Link: 1, Address: 11, State: ospf.NeighborExStart}, maxAvoidance, nil},
		"gone, or no longer OSPF": {ospf.NeighborStatus{}, maxAvoidance, nil},
	} {
		fib := &fakeFIB{}
		a := newAvoidance(fib)
		failedAt := time.Now()
		a.add(peer, failedAt)
		a.review([]ospf.NeighborStatus{c.neighbor}, failedAt.Add(c.after))
		if !slices.Equal(fib.failed, c.want) {
			t.Errorf("%s: the FIB avoids %v", name, fib.failed)
		}
	}
}

func TestEarliestAvoidanceWakesTheMonitor(t *testing.T) {
	fib := &fakeFIB{}
	a := newAvoidance(fib)
	a.add(Peer{Link: 1}, time.Now())
	a.add(Peer{Link: 2}, time.Now().Add(-maxAvoidance))
	a.review(nil, <-a.expiry())
	if len(fib.failed) != 1 || fib.failed[0].Link != 1 {
		t.Errorf("the FIB avoids %v", fib.failed)
	}
}
