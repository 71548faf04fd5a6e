package plan_test

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

const tedHoldDown = 50 * time.Millisecond

func TestConvergesAndThenHasNothingToDo(t *testing.T) {
	f := newConverged(t)
	f.wantIdle()
	f.wantRoute(loopback(4), 0, "10.0.1.2 10.0.2.3")
	if teds := f.planner.View().TEDs(); len(teds) != 1 || len(teds[0].Links) != 8 {
		t.Errorf("the TEDs are %+v, want one with 8 links", teds)
	}
	if attachments := f.planner.View().Areas[0].Attachments; len(attachments) != 2 {
		t.Errorf("our links are %+v, want 2", attachments)
	}

	view := f.planner.View()
	if output := f.advance(); output.Concerns() || !output.Forwarding.Empty() || f.planner.View() != view {
		t.Errorf("an idle Planner gave %+v, or a new View", output)
	}
}

func TestRoutesComeBeforeTheTEDAndTheTable(t *testing.T) {
	f := newConverged(t)
	before := f.planner.View()
	f.links[3].down = true
	f.links[4].bandwidth = 300 * te.Mbit
	f.flood()

	f.advance()
	f.wantRoute(loopback(4), 0, "10.0.2.3")
	if f.planner.View() != before || f.planner.Settled() {
		t.Fatal("the call that ran SPF also built the TED")
	}
	f.wantDeadline(0)

	f.advance()
	if f.available(2, 3) != 0 || f.tableHas(4, 400*te.Mbit) || !f.tableHas(4, 300*te.Mbit) {
		t.Error("the next call did not update the TED and the QoS table")
	}
	if len(before.Areas[0].TED.Links) != 8 {
		t.Error("a View changed after it was published")
	}
	f.wantIdle()
}

func TestBackToBackSPFRunsDoNotStarveTheTED(t *testing.T) {
	f := newConverged(t)
	f.links[3].down = true
	f.flood()
	f.advance()
	f.links[4].cost = 20
	f.flood()
	f.advance()
	if f.available(2, 3) != 0 {
		t.Error("the TED was deferred twice")
	}
	f.wantIdle()
}

func TestTEDWaitsForAPendingSPF(t *testing.T) {
	const delay = 200 * time.Millisecond
	f := newDiamond(t)
	f.config.Routing.Backoff = route.Backoff{InitialDelay: delay, ShortDelay: delay, LongDelay: delay}
	f.reconfigure()
	f.converge()
	before := f.planner.View()

	// It waits both after a changed LSA and after an SPF run.
	for _, cost := range []wire.Metric{20, 30} {
		f.links[3].cost = cost
		f.flood()
		f.advance()
		if f.planner.View() != before {
			t.Fatalf("at cost %d the TED was built ahead of SPF", cost)
		}
		f.wantDeadline(delay)
		f.now = f.now.Add(delay)
		f.advance()
	}
	if f.planner.View() == before {
		t.Error("the second SPF run did not build the TED")
	}
}

func TestBandwidthChangesAreHeldDownAndRunNoSPF(t *testing.T) {
	f := newConverged(t)
	spfRuns := f.planner.Calculator().SPFRuns()
	builds := f.planner.TEDBuilds()

	f.links[3].bandwidth = 800 * te.Mbit
	f.flood()
	f.advance()
	if got := f.available(2, 3); got != 800*te.Mbit {
		t.Fatalf("the first change left %v in the TED", got)
	}

	f.links[3].bandwidth = 600 * te.Mbit
	f.flood()
	f.wantDeadline(tedHoldDown)
	f.run(tedHoldDown - time.Millisecond)
	if got := f.available(2, 3); got != 800*te.Mbit || f.planner.Settled() {
		t.Fatalf("during the hold-down the TED has %v, and Settled is %v", got, f.planner.Settled())
	}
	f.run(time.Millisecond)
	if got := f.available(2, 3); got != 600*te.Mbit {
		t.Errorf("after the hold-down the TED has %v", got)
	}
	if f.planner.Calculator().SPFRuns() != spfRuns || f.planner.TEDBuilds() != builds {
		t.Error("a change of bandwidth ran SPF or rebuilt the TED")
	}
}

func TestSPFOverridesTheHoldDown(t *testing.T) {
	f := newConverged(t)
	builds := f.planner.TEDBuilds()
	f.links[3].bandwidth = 800 * te.Mbit
	f.flood()
	f.advance()

	f.links[4].down = true
	f.flood()
	f.run(0)
	if f.available(3, 4) != 0 || f.planner.TEDBuilds() != builds+1 {
		t.Errorf("the TED has %v on the lost link after %d builds", f.available(3, 4), f.planner.TEDBuilds()-builds)
	}
}

func TestTableFollowsItsPeriod(t *testing.T) {
	f := newConverged(t)
	f.config.Table.Period = 10 * time.Second
	f.reconfigure()
	f.run(time.Second)

	f.links[3].bandwidth = 100 * te.Mbit
	f.links[4].bandwidth = 100 * te.Mbit
	f.converge()
	if f.available(2, 3) != 100*te.Mbit || !f.tableHas(4, te.Gbit) || !f.planner.Settled() {
		t.Fatal("within the period, the TED should be new and the table old")
	}
	f.wantDeadline(8 * time.Second)
	f.run(8 * time.Second)
	if f.tableHas(4, te.Gbit) {
		t.Error("the table is still old after the period")
	}

	f.config.Table.MaxHops = 1
	f.reconfigure()
	f.run(0)
	if f.tableHas(4, te.Mbit) || !f.tableHas(2, te.Mbit) {
		t.Error("a new configuration waited for the period")
	}
}

func TestReservationsAreAdvertisedAfterTheTriggersHoldDown(t *testing.T) {
	f := newConverged(t)
	f.config.TE.Trigger = te.Trigger{Threshold: 0.1, HoldDown: 5 * time.Second}
	f.reconfigure()
	f.run(time.Minute)

	f.planner.Reserve(1, [te.Priorities]te.Bandwidth{50 * te.Mbit})
	f.wantIdle()

	f.planner.Reserve(1, [te.Priorities]te.Bandwidth{400 * te.Mbit})
	if output := f.advance(); len(output.Originations) != 1 || output.LinkQoS == nil {
		t.Fatalf("a change beyond the threshold gave %+v", output)
	}
	f.planner.Reserve(1, [te.Priorities]te.Bandwidth{800 * te.Mbit})
	f.run(time.Second)
	if got := f.available(self, 1); got != 600*te.Mbit {
		t.Fatalf("during the hold-down %v is advertised", got)
	}
	f.wantDeadline(4 * time.Second)
	f.run(4 * time.Second)
	if got := f.available(self, 1); got != 200*te.Mbit {
		t.Errorf("after the hold-down %v is advertised", got)
	}
}

func TestChangedAreasReoriginateEveryTELSA(t *testing.T) {
	f := newConverged(t)
	f.reconfigure()
	if output := f.advance(); len(output.Originations) != 0 {
		t.Errorf("the same configuration originated %+v", output.Originations)
	}
	f.config.Routing.Areas = []route.Area{{}, {Area: ospf.Area{ID: 1}}}
	f.reconfigure()
	if output := f.advance(); len(output.Originations) != 3 {
		t.Errorf("got %+v, want the Router Address and two links", output.Originations)
	}
}

func TestNotSettledDuringAGracefulRestart(t *testing.T) {
	f := newConverged(t)
	for _, restarting := range []bool{true, false} {
		f.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: f.attachments, Restarting: restarting}}, f.now)
		f.run(time.Second)
		if f.planner.Settled() == restarting {
			t.Errorf("Restarting and Settled are both %v", restarting)
		}
	}
}

func TestMalformedTELSAIsReportedOnce(t *testing.T) {
	f := newConverged(t)
	key := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(te.OpaqueTE, 99), Router: routerID(2)}
	truncatedLinkTLV := []byte{0, 2, 0, 100}
	f.install(key.Type, key.ID, 2, truncatedLinkTLV)
	output := f.advance()
	if !slices.Equal(output.Malformed, []wire.LSAKey{key}) || len(output.MalformedReasons) != 1 {
		t.Errorf("got %v for the reasons %v, want %v", output.Malformed, output.MalformedReasons, key)
	}
	if got := f.advance().Malformed; got != nil {
		t.Errorf("got %v again", got)
	}
}
