package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

func (r *Router) said(kind ospf.EventKind, detail string) bool {
	return slices.ContainsFunc(r.Events, func(e ospf.Event) bool { return e.Kind == kind && (detail == "" || e.Detail == detail) })
}

// line has us between a LAN of two other routers and a router in another area.
func line(s script, priority uint8) (us, far, near *Router) {
	us, far, near = s.AddRouter(), s.routerIn(1), s.AddRouter()
	lan := s.Connect(ospf.Broadcast, us, near, s.AddRouter()).Ports
	lan[0].Priority, lan[1].Priority, lan[2].Priority = priority, 6, 4
	s.link(us, far, 1, 10)
	us.addExternals(0, 50)
	for _, r := range s.Routers {
		r.Classes = classes
	}
	s.settle()
	return us, far, near
}

// runUndisturbed fails if, at any moment, a router's table is not what it was.
func (s script) runUndisturbed(duration time.Duration) {
	s.Helper()
	tables := func() (all []string) {
		for _, r := range s.Routers {
			for _, prefix := range r.FIB.Prefixes() {
				all = append(all, fmt.Sprint(r.ID, prefix, r.FIB.Route(prefix, 0), r.FIB.Route(prefix, classes[0].DSCP)))
			}
		}
		return slices.Sorted(slices.Values(all))
	}
	for before, end := tables(), s.Now().Add(duration); s.Now().Before(end); s.Run(20 * time.Millisecond) {
		if !slices.Equal(tables(), before) {
			s.Fatalf("routes have changed, %v before the end", end.Sub(s.Now()))
		}
	}
}

func TestGracefulRestartDisturbsNoRoute(t *testing.T) {
	t.Parallel()
	for role, priority := range map[ospf.InterfaceState]uint8{ospf.InterfaceDR: 9, ospf.InterfaceBackup: 5, ospf.InterfaceDROther: 1} {
		for _, planned := range []bool{false, true} {
			t.Run(fmt.Sprint(role, " planned=", planned), func(t *testing.T) {
				s := newScript(t)
				us, far, near := line(s, priority)
				external, away, reason := near.lsas(wire.LSAExternal)[0], 2*time.Second, wire.RestartUnknown
				if planned {
					us.Core.AnnounceRestart(GracePeriod, s.Now())
					us.Wake()
					s.Run(100 * time.Millisecond)
					away, reason = GracePeriod-10*time.Second, wire.RestartSoftware // far beyond the dead interval
				}
				us.Kill()
				s.runUndisturbed(away)
				us.Resume(reason)
				s.runUndisturbed(8 * time.Second)
				if !us.said(ospf.RestartEnding, "all adjacencies are back") || us.Core.Totals().Restarting || us.Ports[1].status().State != role {
					t.Errorf("now %v, after %v", us.Ports[1].status().State, us.Events)
				}
				if !far.said(ospf.HelpEnded, "it has finished") || !near.said(ospf.HelpEnded, "it has finished") {
					t.Errorf("the helpers say %v and %v", far.Events, near.Events)
				}
				if got := near.lsas(wire.LSAExternal)[0]; got.Sequence != external.Sequence {
					t.Error("an unchanged external was originated again")
				}
			})
		}
	}
}

func TestRestartTakesUpWhatChangedMeanwhile(t *testing.T) {
	s := newScript(t)
	us, _, near := line(s, 1)
	us.Kill()
	us.Redistribute(externalPrefix(7), nil)
	us.Redistribute(externalPrefix(8), &route.External{Metric: 99})
	us.Resume(wire.RestartUnknown)
	s.Run(5 * time.Second)
	s.wantRoute(near, externalPrefix(7))
	if found, _ := near.Planner.Calculator().Lookup(externalPrefix(8).Addr()); found.Cost != 109 {
		t.Errorf("got %+v", found)
	}
	// What was taken over is refreshed in its time.
	s.Run(time.Hour)
	s.wantRoute(near, externalPrefix(9), us.Ports[1])
}

func TestHelpEnds(t *testing.T) {
	t.Parallel()
	for why, c := range map[string]struct {
		policy ospf.HelperPolicy
		kept   time.Duration
	}{
		"the topology has changed": {ospf.HelpWhileStable, 10 * time.Second},
		"its grace period is over": {ospf.HelpRegardless, GracePeriod - time.Second},
		"helping is turned off":    {ospf.NeverHelp, 2 * time.Second},
	} {
		t.Run(why, func(t *testing.T) {
			s := newScript(t)
			us, helper := s.pair(ospf.PointToPoint)
			helper.Router.Helper = c.policy
			s.settle()
			us.Router.Core.AnnounceRestart(GracePeriod, s.Now())
			us.Router.Wake()
			s.Run(time.Millisecond)
			us.Router.Kill()
			s.After(10*time.Second+time.Millisecond, func() { helper.Router.addExternals(0, 1) })
			s.Run(c.kept - 2*time.Millisecond)
			s.wantRoute(helper.Router, us.Router.Loopback(), us)
			s.Run(3 * time.Second)
			s.wantRoute(helper.Router, us.Router.Loopback())
			if !helper.Router.said(ospf.HelpEnded, why) && !helper.Router.said(ospf.HelpRefused, why) {
				t.Errorf("it says %v", helper.Router.Events)
			}
		})
	}
}

func TestRestartDoesNotWaitForTheDead(t *testing.T) {
	s := newScript(t)
	us, far, _ := line(s, 1)
	us.Kill()
	far.Crash()
	us.Resume(wire.RestartUnknown)
	s.Run(8 * time.Second)
	if s.wantRoute(us, far.Loopback()); us.Core.Totals().Restarting {
		t.Errorf("still restarting: %v", us.Events)
	}
}

func TestBackupSavesRequestsAndIsNeverTrusted(t *testing.T) {
	s := newScript(t)
	us, them := s.adjacentPair()
	them.Router.addExternals(0, 2000)
	s.Run(5 * time.Second)
	var backup ospf.Backup
	for lsa := range us.Router.Core.Database(s.Now()) {
		if err := backup.Add(lsa.Area, lsa.Raw); err != nil {
			t.Fatal(err)
		}
	}
	// One in the backup is newer than the network's, one has changed since, and one is gone.
	if err := backup.Add(0, newLSA(wire.LSAExternal, externalPrefix(0).Addr(), them.Router.ID, 5, wire.ExternalLSA{}.Append(nil))); err != nil {
		t.Fatal(err)
	}
	us.Router.Crash()
	them.Router.Redistribute(externalPrefix(1), &route.External{Metric: 1})
	them.Router.Redistribute(externalPrefix(2), nil)
	s.Run(10 * time.Minute)

	externals := 0
	s.Tap = func(_ *Port, d *ospf.Datagram) bool {
		externals += len(slices.DeleteFunc(lsasIn(d), func(l wire.LSA) bool { return l.Key().Type != wire.LSAExternal }))
		return true
	}
	us.Router.Start()
	us.Router.Core.UseBackup(&backup, s.Now())
	s.Run(10 * time.Second)
	if !slices.Equal(us.Router.instances(), them.Router.instances()) || externals != 2 || us.Router.Core.Totals().Restored < 1997 {
		t.Errorf("%d externals were sent, and %d restored; or the databases differ", externals, us.Router.Core.Totals().Restored)
	}
	if age := us.Router.lsas(wire.LSAExternal)[100].Age; age < 600 {
		t.Errorf("a restored LSA has age %d", age)
	}
}

func TestRestartEndsAtOnceIfANeighborHasGivenUsUp(t *testing.T) {
	s := newScript(t)
	us, other, dead := s.AddRouter(), s.AddRouter(), s.AddRouter()
	for _, ends := range [][]*Router{{us, other}, {us, dead}, {other, dead}} {
		s.Connect(ospf.PointToPoint, ends...)
	}
	other.addExternals(0, 3000) // or the exchange is over, and its new Router-LSA out, before we ask for the old
	s.settle()
	us.Kill()
	dead.Crash()
	s.Run(30 * time.Second)
	us.Resume(wire.RestartUnknown)
	if s.Run(2 * time.Second); !us.said(ospf.RestartEnding, fmt.Sprintf("%v has given us up", other.ID)) {
		t.Errorf("events: %+v", us.Events)
	}
}
