package rsvp

import (
	"slices"
	"testing"
	"time"

	"ospfte/te"
)

// chain is the routers 1, 2 and 3 in a row, which await Confirm.
type chain struct {
	routers [4]*Router
	now     time.Time
}

func newChain() *chain {
	c := &chain{now: start}
	for n := te.Addr(1); n <= 3; n++ {
		c.routers[n] = router(n, Integrity{})
		config := c.routers[n].config
		config.AwaitsConfirm = true
		c.routers[n].Configure(config, start)
	}
	return c
}

func (c *chain) open(id uint16) {
	key := someKey
	key.ID = id
	spec := Spec{Claim: te.Claim{Class: 2, Bandwidth: te.Mbit}, Selector: te.Some(Selector{})}
	c.routers[1].Open(key, spec, []te.Hop{{Address: 2}, {Address: 3}}, c.now)
}

// run delivers messages for some seconds, and returns those that router 2 sends to router 1.
func (c *chain) run(seconds int) (upstream []message) {
	const stepsPerSecond = 10
	for range seconds * stepsPerSecond {
		c.now = c.now.Add(time.Second / stepsPerSecond)
		for n, r := range c.routers[1:] {
			from := te.Addr(n + 1)
			r.Advance(c.now)
			for _, datagram := range r.TakeDatagrams() {
				c.routers[datagram.To.Address].Receive(3-datagram.To.Link, from, datagram.Payload, c.now)
				if m, _ := decode(datagram.Payload); from == 2 && datagram.To.Address == 1 {
					upstream = append(upstream, m)
				}
			}
		}
	}
	return upstream
}

func (c *chain) confirm(n te.Addr) {
	c.routers[n].Confirm(c.routers[n].Forwarding(), c.now)
}

// reservedIDs returns the LSP IDs that any Resv lists.
func reservedIDs(messages []message) []uint16 {
	var ids []uint16
	for _, m := range messages {
		for _, listed := range m.descriptors {
			if m.msgType == typeResv {
				ids = append(ids, listed.ID)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func TestResvWaitsForConfirmWhileOthersAreRefreshed(t *testing.T) {
	c := newChain()
	c.open(1)
	if ids := reservedIDs(c.run(1)); len(ids) > 0 {
		t.Fatalf("a Resv for %v has left before the cross-connect was installed", ids)
	}
	before := c.routers[2].Forwarding()
	c.confirm(2)
	c.run(1)
	if events := c.routers[1].TakeEvents(); len(events) > 0 {
		t.Fatalf("the head end reports %+v before its own cross-connect was installed", events)
	}
	c.confirm(1)
	if events := c.routers[1].TakeEvents(); len(events) != 1 || events[0].Failure != nil {
		t.Fatalf("the head end reports %+v", events)
	}

	c.open(2)
	c.run(1)
	c.routers[2].Confirm(before, c.now)
	if ids := reservedIDs(c.run(60)); !slices.Equal(ids, []uint16{1}) {
		t.Errorf("the refreshes list %v, want only the confirmed LSP", ids)
	}
	c.confirm(2)
	if ids := reservedIDs(c.run(1)); !slices.Equal(ids, []uint16{1, 2}) {
		t.Errorf("the Resv lists %v, want both", ids)
	}
}

func TestConfirmCoversOlderLSPsOfTheSamePackets(t *testing.T) {
	c := newChain()
	c.open(1)
	c.open(2)
	c.run(1)
	c.confirm(2)
	c.run(1)
	if entries := c.routers[1].Forwarding(); len(entries) != 1 {
		t.Fatalf("the head end forwards by %+v", entries)
	}
	c.confirm(1)
	if events := c.routers[1].TakeEvents(); len(events) != 2 {
		t.Errorf("the head end reports %+v", events)
	}
}

func TestConfirmIgnoresACrossConnectThatHasChanged(t *testing.T) {
	c := newChain()
	c.open(1)
	c.run(1)
	stale := c.routers[2].Forwarding()
	stale[0].InLabel++
	c.routers[2].Confirm(stale, c.now)
	if ids := reservedIDs(c.run(1)); len(ids) > 0 {
		t.Errorf("a Resv for %v has left", ids)
	}
}
