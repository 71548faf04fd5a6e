package pipeline

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// passiveOnly needs no socket, and so no privileges.
func passiveOnly() *effective.Config {
	file := config.ForInterfaces([]string{"eth0"})
	file.Interfaces[0].Passive = true
	address := kernel.Address{Local: netip.MustParseAddr("10.0.0.1"), Subnet: netip.MustParsePrefix("10.0.0.0/24")}
	return effective.From(effective.Inputs{
		Config: file,
		ID:     0x0a000001,
		Links:  []kernel.Link{{Name: "eth0", Index: 2, Up: true, Addresses: []kernel.Address{address}}},
		Speed:  func(string) kernel.Megabits { return 1000 },
	})
}

func TestOurOwnLSAsMakeTheRoundTrip(t *testing.T) {
	logs := logging.NewSink(io.Discard, config.Log{}, false)
	defer logs.Close()
	p, err := New(passiveOnly(), nil, logs, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	group := tasks.NewGroup(t.Context())
	defer func() { _ = group.Stop() }()
	group.Go(p.Speaker.Run)
	// The FIB does not run, so nothing may wait for it.
	group.Interrupt()
	noWaiting := group.Running()

	if incomplete := p.Configure(noWaiting, passiveOnly()); incomplete {
		t.Fatal("a passive interface has needed a socket")
	}
	// The Router-LSA goes to the planner, whose Router Information LSA comes back in the TED.
	for len(p.TEDs()) == 0 || !p.TEDs()[0].Nodes[0].RSVP {
		select {
		case <-p.Speaker.Changed():
			p.TakeChanges()
		case <-time.After(time.Millisecond):
		}
		p.Advance(noWaiting)
	}
	prefixes := slices.Collect(p.Planner.Calculator().Prefixes())
	if fmt.Sprint(prefixes) != "[10.0.0.0/24]" || p.SPFRuns() == 0 || p.LocalRouterID() != 0x0a000001 {
		t.Errorf("routes to %v after %d runs of SPF; local ID %v", prefixes, p.SPFRuns(), p.LocalRouterID())
	}

	p.Withdraw()
	_ = p.Speaker.Do(func(router *ospf.Router, now time.Time) {
		for lsa := range router.Database(now) {
			if lsa.Age < wire.MaxAge {
				t.Errorf("%v is not flushed", lsa.LSAKey)
			}
		}
	})
}
