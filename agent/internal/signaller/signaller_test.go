package signaller

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// These tests open no socket and do not touch the kernel. lab/interop and lab/mpls do both.

func TestFollowNeverBlocksAndWakesOnlyForAChange(t *testing.T) {
	setup := &Setup{}
	s := New(setup, nil, nil, zerolog.Nop())
	view := &plan.View{}
	s.Follow(setup, &plan.View{})
	s.Follow(setup, view)
	if len(s.wake) != 1 || s.view.Load() != view {
		t.Fatal("the goroutine would miss the last View")
	}
	<-s.wake
	s.Follow(setup, view)
	if len(s.wake) != 0 {
		t.Error("the same inputs woke the goroutine")
	}
}

func TestOpenPathRequestsAreLimited(t *testing.T) {
	unreachable := func(_ context.Context, request tunnel.Question) tunnel.Answer {
		return tunnel.Answer{Ticket: request.Ticket, Err: errors.New("no PCE")}
	}
	s := newState(New(&Setup{}, nil, unreachable, zerolog.Nop()))
	now := time.Now()
	s.Head.SetView(&plan.View{}, now)
	for i := range maxOpenRequests + 3 {
		s.Head.Set(tunnel.Tunnel{Name: fmt.Sprint(i), PCE: true}, now)
	}
	s.Head.Advance(now)

	s.startPathRequests(t.Context())
	s.workers.Wait()
	if len(s.replies) != maxOpenRequests || len(s.queuedRequests) != 3 {
		t.Errorf("%d requests were made, and %d are queued", len(s.replies), len(s.queuedRequests))
	}
}

func TestCrossConnectOfAPenultimateHop(t *testing.T) {
	source := inet.PrefixFrom(192<<24|2<<8, 24)
	destination := inet.PrefixFrom(198<<24|51<<16|100<<8, 24)
	entry := rsvp.Entry{
		Spec: rsvp.Spec{
			Claim:    te.Claim{Bandwidth: te.Mbit},
			Selector: te.Some(rsvp.Selector{Source: source, Destination: destination, DSCP: te.Some[te.DSCP](46)}),
		},
		From:     rsvp.Peer{Link: 2},
		To:       rsvp.Peer{Link: 3, Address: 10<<24 | 1},
		InLabel:  100,
		OutLabel: rsvp.NoLabel,
	}
	want := kernel.CrossConnect{
		Label:    100,
		Incoming: "eth0",
		Match:    kernel.Match{Source: source.Std(), Destination: destination.Std(), DSCP: 46},
		NextHops: []kernel.NextHop{{Link: 3, Gateway: netip.MustParseAddr("10.0.0.1"), OnLink: true}},
		Rate:     1_000_000,
	}
	got := crossConnectOf(&entry, map[ospf.LinkID]Port{2: {Name: "eth0"}, 3: {Name: "eth1"}})
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
