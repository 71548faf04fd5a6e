package tunnel_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/te"
	"ospfte/te/rsvp"
)

func TestSetupTakesTheFewestHopsThatHaveTheBandwidth(t *testing.T) {
	f := newFixture(t)
	f.advertise(short, 300*te.Mbit)
	f.Set(newTunnel("a", 100*te.Mbit), f.now)
	f.wantNext(10 * time.Second)
	if status := f.status("a"); status.Up || !status.Signalling {
		t.Fatalf("before the Resv: %+v", status)
	}

	f.run(0)
	status := f.wantUp("a", short, "qos-table")
	if status.Signalling || status.InUse.Alternate || status.Reserved != 100*te.Mbit || len(status.Record) != 2 {
		t.Errorf("after the Resv: %+v", status)
	}

	f.set(newTunnel("b", 400*te.Mbit))
	if !f.wantUp("b", medium, "qos-table").InUse.Alternate {
		t.Error("a path that is longer than in an idle network is not an alternate")
	}
	f.wantIdle()

	f.set(newTunnel("c", 2*te.Gbit))
	f.wantDown("c", "no path")
	f.wantChanges("a up", "b up")
	f.wantCounters(2, 0)
}

func TestSetupWaitsForAView(t *testing.T) {
	f := newFixture(t)
	f.Head = tunnel.New(f.routers[head])
	f.Configure(f.config)
	f.set(newTunnel("a", te.Mbit))
	f.wantDown("a", "")
	f.floodTED()
	f.run(time.Second)
	f.wantUp("a", short, "qos-table")
}

func TestSetupAvoidsRoutersThatAreNotRSVPCapable(t *testing.T) {
	f := newFixture(t)
	f.notRSVP[short[0]] = true
	f.floodTED()
	f.set(newTunnel("a", te.Mbit))
	if f.wantUp("a", medium, "local").InUse.Alternate {
		t.Error("the best RSVP-capable path is not the primary")
	}
	f.wantCounters(1, 0)
}

func TestTailIsTheRouterThatOwnsTheDestination(t *testing.T) {
	f := newFixture(t)
	a := newTunnel("a", te.Mbit)
	a.Request.Destination = f.lastLink(long).address(tail)
	f.set(a)
	if got := f.wantUp("a", short, "qos-table").InUse.Tail; got != routerID(tail) {
		t.Errorf("the tail is %v", got)
	}
}

func TestCrankbackExcludesEachLinkThatRefuses(t *testing.T) {
	f := newFixture(t)
	f.narrow(te.Mbit, short, medium)
	f.set(newTunnel("a", 100*te.Mbit))
	status := f.wantUp("a", long, "local")
	f.wantCounters(3, 2)
	f.wantChanges("a up")
	f.wantLSPs(1)

	for i, path := range [][]int{short, medium} {
		refuser := path[len(path)-2]
		want := rsvp.Failure{
			Code: rsvp.ErrNoBandwidth,
			Node: routerID(refuser),
			Link: te.Hop{Address: f.lastLink(path).address(refuser)},
		}
		if got := status.Failures[i]; !errors.Is(got.Err, want) || !slices.Equal(got.Route, f.route(path)) {
			t.Errorf("failure %d is %+v, want %v", i, got, want)
		}
	}
}

func TestCrankbackExcludesARouterThatNamesNoLink(t *testing.T) {
	f := newFixture(t, withoutBackups)
	f.connect(short[0], tail)
	f.configureRSVP()
	f.floodTED()
	f.set(newTunnel("a", te.Mbit))
	f.routers[short[0]].Stop(f.now)
	f.run(0)
	f.wantUp("a", medium, "local")
}

func TestCrankbackEndsAfterSixteenAttempts(t *testing.T) {
	f := newFixture(t)
	for range 20 {
		f.connect(short[0], tail)
	}
	for _, l := range f.links {
		if l.ends[1] == tail {
			l.capacity = te.Mbit
		}
	}
	f.configureRSVP()
	f.floodTED()
	f.set(newTunnel("a", 100*te.Mbit))
	f.wantCounters(16, 16)
	if failures := f.wantDown("a", "").Failures; len(failures) != 8 {
		t.Errorf("%d failures are kept", len(failures))
	}
}

func TestRetriesBackOff(t *testing.T) {
	f := newFixture(t)
	f.narrow(te.Mbit, short, medium, long)
	f.set(newTunnel("a", 100*te.Mbit))
	for i, seconds := range []int{1, 2, 4, 8, 16, 30, 30} {
		wait := time.Duration(seconds) * time.Second
		f.wantDown("a", "no path")
		f.wantCounters(3*uint64(i+1), 3*uint64(i+1))
		f.wantNext(wait)
		f.run(wait)
	}

	f.narrow(te.Gbit, short)
	f.run(30 * time.Second)
	if status := f.wantUp("a", short, "qos-table"); !status.Since.Equal(f.now) {
		t.Errorf("it is up since %v, want %v", status.Since, f.now)
	}
}

func TestNewViewRetriesAtMostOnceASecond(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("a", 2*te.Gbit))
	f.run(15 * time.Second)
	f.wantNext(16 * time.Second)

	f.floodTED()
	f.wantNext(time.Second)
	f.run(time.Second)
	f.wantNext(30 * time.Second)

	// Only a change of the topology resets the back-off.
	f.run(5 * time.Second)
	f.lastLink(long).down = true
	f.floodTED()
	f.wantNext(time.Second)
	if failures := f.wantDown("a", "no path").Failures; len(failures) != 1 || !failures[0].At.Equal(f.now) {
		t.Errorf("a repeated failure should replace the last: %+v", failures)
	}
}

func TestTunnelComesBackAsSoonAsItsLinkDoes(t *testing.T) {
	f := newFixture(t)
	setLinks := func(down bool) {
		f.lastLink(short).down = down
		f.lastLink(medium).down = down
		f.lastLink(long).down = down
		f.floodTED()
	}
	setLinks(true)
	f.set(newTunnel("a", te.Mbit))
	f.run(1200 * time.Millisecond) // just after a retry
	f.wantLSPs(0)

	setLinks(false)
	f.run(100 * time.Millisecond)
	f.wantUp("a", short, "qos-table")
}

func TestSetupTimesOut(t *testing.T) {
	f := newFixture(t)
	f.silent[tail] = true
	f.set(newTunnel("a", te.Mbit))
	f.run(10*time.Second - time.Millisecond)
	f.wantLSPs(1)
	f.run(time.Millisecond)
	f.wantDown("a", "no answer")
	f.wantLSPs(0)
	f.wantCounters(1, 0)

	f.silent[tail] = false
	f.run(time.Second)
	f.wantUp("a", short, "qos-table")
}

func TestBestEffortTakesNoAlternate(t *testing.T) {
	f := newFixture(t)
	a := newTunnel("a", 5*te.Mbit)
	a.Class = bestEffort
	f.advertise(short, te.Mbit)
	f.set(a)
	f.wantDown("a", "best effort takes no other")
	f.wantCounters(0, 0)

	f.narrow(te.Mbit, short)
	f.advertise(short, te.Gbit)
	f.run(time.Second)
	f.wantDown("a", rsvp.ErrNoBandwidth.Error())
	f.wantCounters(1, 1)
}

func TestEventDependentRoutingRemembersTheAlternate(t *testing.T) {
	f := newFixture(t, eventDependent)
	f.advertise(long, 0)
	f.narrow(te.Mbit, short, medium)
	f.set(newTunnel("a", 100*te.Mbit))
	f.wantUp("a", long, "local")
	f.wantCounters(3, 2)

	f.set(newTunnel("b", 100*te.Mbit))
	f.wantUp("b", long, "memory")
	f.wantCounters(5, 3)
}

func TestExplicitRoute(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.advertise(long, 0)
	a := newTunnel("a", 100*te.Mbit)
	a.Route = f.route(long)
	f.set(a)
	f.run(5 * time.Minute)
	if backups := f.wantUp("a", long, "operator").Backups; backups != nil {
		t.Errorf("it has the backups %v", backups)
	}
	f.wantCounters(1, 0)

	// It takes no other path. The route is signalled again only by the retry, whose back-off starts afresh.
	f.cut(long)
	f.wantDown("a", "too narrow or excluded")
	f.run(time.Second)
	f.wantDown("a", rsvp.ErrBadHop.Error())
	f.wantCounters(2, 1)
}

func TestExplicitRouteIsCheckedOnlyIfTheTEDHasIt(t *testing.T) {
	f := newFixture(t)
	a := newTunnel("a", 2*te.Gbit)
	a.Route = f.route(long)
	f.set(a)
	f.wantDown("a", "the path to")
	f.wantCounters(0, 0)

	f.lastLink(long).down = true
	f.floodTED()
	f.lastLink(long).down = false
	a.Request.Bandwidth = te.Mbit
	f.set(a)
	f.wantUp("a", long, "operator")
}

// The head end can learn of a link before the router at its start does.
func TestSetupIsRetriedWhenATransitRouterDoesNotKnowItsNeighborYet(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.advertise(long, 0)
	f.narrow(100*te.Mbit, short)
	f.cut(medium)
	f.set(newTunnel("a", 500*te.Mbit))
	f.wantCounters(2, 2)

	f.lastLink(medium).down = false
	f.configureRSVP()
	f.run(time.Second)
	f.wantUp("a", medium, "local")
	f.wantCounters(4, 3)

	// The TED still offers the short path, so each reoptimisation tries it: after 4, 12, 28 and 60 s.
	f.run(time.Minute)
	f.wantUp("a", medium, "local")
	f.wantCounters(8, 7)
}

func TestReoptimisationIsSoonRepeatedWhenATransitRouterLagsBehind(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.cut(short)
	f.floodTED()
	f.set(newTunnel("a", te.Mbit))
	f.wantUp("a", medium, "qos-table")

	f.lastLink(short).down = false
	f.floodTED()
	f.run(time.Second)
	f.wantCounters(2, 1)

	f.configureRSVP()
	f.run(4 * time.Second)
	f.wantUp("a", short, "local")
}
