package tunnel_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/ospf/inet"
	"ospfte/te"
)

const lingerTime = 500 * time.Millisecond

func TestSettingTheSameTunnelChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("a", te.Mbit))
	f.set(newTunnel("a", te.Mbit))
	f.wantCounters(1, 0)
}

func TestChangeIsMakeBeforeBreak(t *testing.T) {
	f := newFixture(t)
	a := newTunnel("a", 100*te.Mbit)
	f.set(a)
	since := f.now
	f.run(time.Minute)

	a.Route = f.route(medium)
	f.Set(a, f.now)
	f.Advance(f.now)
	f.wantUp("a", short, "qos-table")
	lsps := f.wantLSPs(2)
	if lsps[0].Session != lsps[1].Session || lsps[0].ID == lsps[1].ID {
		t.Errorf("the LSPs should differ in their LSP ID alone: %+v", lsps)
	}

	f.run(0)
	if status := f.wantUp("a", medium, "operator"); !status.Since.Equal(since) {
		t.Errorf("it is up since %v, want %v", status.Since, since)
	}
	f.wantLSPs(2)
	f.wantNext(lingerTime)
	f.run(lingerTime)
	if f.wantLSPs(1)[0].Key != lsps[1].Key {
		t.Error("the new LSP was torn down")
	}
	f.wantChanges("a up", "a up")
}

func TestChangeTearsDownAPendingLSP(t *testing.T) {
	f := newFixture(t)
	f.silent[tail] = true
	f.set(newTunnel("a", te.Mbit))
	f.set(newTunnel("a", 2*te.Mbit))
	if got := f.wantLSPs(1)[0].Claim.Bandwidth; got != 2*te.Mbit {
		t.Errorf("the LSP asks for %v", got)
	}
}

func TestResizeTriesThePathInUseFirst(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("a", 600*te.Mbit))
	f.advertise(short, 0)
	f.set(newTunnel("a", 800*te.Mbit))
	if got := f.wantUp("a", short, "qos-table").Reserved; got != 800*te.Mbit {
		t.Errorf("%v is reserved", got)
	}

	f.narrow(850*te.Mbit, short)
	f.set(newTunnel("a", 900*te.Mbit))
	f.wantUp("a", medium, "local")
	f.wantCounters(4, 1)
}

func TestFailedChangeKeepsTheOldLSPAndIsRetried(t *testing.T) {
	f := newFixture(t)
	f.narrow(500*te.Mbit, short, medium, long)
	f.set(newTunnel("a", 100*te.Mbit))
	f.set(newTunnel("a", 800*te.Mbit))
	if status := f.wantUp("a", short, "qos-table"); status.Reserved != 100*te.Mbit || status.Signalling {
		t.Fatalf("after the failed change: %+v", status)
	}

	f.narrow(te.Gbit, short)
	f.run(time.Second)
	if got := f.status("a").Reserved; got != 800*te.Mbit {
		t.Errorf("after the retry %v is reserved", got)
	}
}

func TestFailedChangeOfTrafficOrDestinationDropsTheOldLSP(t *testing.T) {
	for name, change := range map[string]func(*tunnel.Tunnel){
		"selector":    func(a *tunnel.Tunnel) { a.Selector.Source = inet.Host(1) },
		"destination": func(a *tunnel.Tunnel) { a.Request.Destination = routerID(long[0]) },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.set(newTunnel("a", te.Mbit))
			impossible := newTunnel("a", 2*te.Gbit)
			change(&impossible)
			f.set(impossible)
			f.wantDown("a", "no path")
			f.wantLSPs(0)
		})
	}
}

func TestDeleteTearsDownEveryLSP(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("b", te.Mbit))
	f.set(newTunnel("a", te.Mbit))
	if names := f.Names(); !slices.Equal(names, []string{"a", "b"}) {
		t.Errorf("the names are %v", names)
	}
	f.set(newTunnel("a", 2*te.Mbit))
	f.Set(newTunnel("a", 3*te.Mbit), f.now)
	f.Advance(f.now)
	f.wantLSPs(4) // a has a replaced, an active and a pending one

	f.Delete("a", f.now)
	f.Delete("unknown", f.now)
	f.run(lingerTime)
	if _, exists := f.Status("a"); exists || f.wantLSPs(1)[0].Name != "b" || len(f.routers[tail].LSPs()) != 1 {
		t.Errorf("the tail has %+v", f.routers[tail].LSPs())
	}
	f.wantIdle()
}

func TestBackupsAreDisjoint(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("a", te.Mbit))
	if got := f.status("a").Backups; !reflect.DeepEqual(got, [][]te.Hop{f.route(medium), f.route(long)}) {
		t.Errorf("the backups are %v", got)
	}
	f.wantLSPs(1)

	f.lastLink(short).riskGroups = []te.RiskGroup{7}
	f.lastLink(medium).riskGroups = []te.RiskGroup{7}
	f.floodTED()
	f.set(newTunnel("b", te.Mbit))
	if got := f.status("b").Backups; !reflect.DeepEqual(got, [][]te.Hop{f.route(long)}) {
		t.Errorf("with a shared risk, the backups are %v", got)
	}
}

func TestFailureMovesToTheFirstBackupThatWorks(t *testing.T) {
	for name, c := range map[string]struct {
		prepare            func(*fixture)
		want               []int
		setups, crankbacks uint64
	}{
		"first":           {func(*fixture) {}, medium, 2, 0},
		"full in the TED": {func(f *fixture) { f.advertise(medium, 0) }, long, 2, 0},
		"refused":         {func(f *fixture) { f.narrow(te.Mbit, medium) }, long, 3, 1},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.set(newTunnel("a", 100*te.Mbit))
			c.prepare(f)
			f.cut(short)
			f.wantUp("a", c.want, "backup")
			f.wantCounters(c.setups, c.crankbacks)
			f.wantChanges("a up", "a down", "a up")
		})
	}
}

func TestFailureWithoutBackupsComputesAPath(t *testing.T) {
	f := newFixture(t, withoutBackups)
	f.set(newTunnel("a", te.Mbit))
	f.cut(short)
	f.wantUp("a", medium, "local")
}

func TestClassTypesWithMoreBackupsAreSignalledFirst(t *testing.T) {
	f := newFixture(t)
	premium := newTunnel("c", te.Mbit)
	premium.Class = key
	for _, wanted := range []tunnel.Tunnel{newTunnel("b", te.Mbit), premium, newTunnel("a", te.Mbit)} {
		f.Set(wanted, f.now)
	}
	f.run(0)
	f.wantChanges("c up", "a up", "b up")
}

func TestAlternateIsReoptimisedWithBackOff(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.advertise(short, 0)
	f.set(newTunnel("a", te.Mbit))
	for _, seconds := range []int{4, 8, 16, 32, 60} {
		wait := time.Duration(seconds) * time.Second
		f.wantNext(wait)
		f.run(wait)
	}
	f.wantCounters(1, 0)

	f.advertise(short, te.Gbit)
	f.run(time.Minute - time.Second)
	f.wantUp("a", medium, "qos-table")
	f.run(2 * time.Second)
	f.wantUp("a", short, "local")
	f.wantNext(time.Minute - time.Second)
}

func TestTopologyChangeReoptimises(t *testing.T) {
	f := newFixture(t)
	f.set(newTunnel("a", te.Mbit))
	f.cut(short)
	f.floodTED()
	f.run(time.Minute)
	f.wantUp("a", medium, "backup")

	f.lastLink(short).down = false
	f.configureRSVP()
	f.floodTED()
	f.run(0)
	f.wantUp("a", short, "local")
}

func TestRefusedReoptimisationMakesOneAttempt(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.narrow(te.Mbit, short, medium)
	f.set(newTunnel("a", 100*te.Mbit))
	f.wantCounters(3, 2)
	f.run(4 * time.Second)
	f.wantUp("a", long, "local")
	f.wantCounters(4, 3)
}

func TestReoptimisationNeedsAClearGain(t *testing.T) {
	for _, objective := range []te.Objective{te.MinimumLoad, te.MaximumBandwidth} {
		t.Run(objective.String(), func(t *testing.T) {
			f := newFixture(t, reoptimiseEachMinute)
			f.advertise(short, 500*te.Mbit)
			f.advertise(medium, 400*te.Mbit)
			f.advertise(long, 0)
			a := newTunnel("a", te.Mbit)
			a.Request.Objective = objective
			f.set(a)

			f.advertise(medium, 540*te.Mbit)
			f.run(time.Minute)
			f.wantUp("a", short, "local")

			f.advertise(medium, 650*te.Mbit)
			f.run(time.Minute)
			f.wantUp("a", medium, "local")
		})
	}
}

func TestMinimumCostIgnoresTheHopCount(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	a := newTunnel("a", te.Mbit)
	a.Request.Objective = te.MinimumCost
	f.set(a)
	f.wantUp("a", short, "local")

	f.lastLink(short).extraCost = 11
	f.floodTED()
	f.run(time.Minute)
	f.wantUp("a", medium, "local")
}
