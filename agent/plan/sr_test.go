package plan_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// srSettingsOf gives router r the index r, in a block from 1000r.
func (f *fixture) srSettingsOf(router int) sr.Settings {
	settings := sr.DefaultSettings()
	settings.Global = sr.Range{First: sr.Label(1000*router) + f.blockShift, Size: 100}
	settings.SIDs = []sr.OwnSID{{Prefix: loopback(router), Index: sr.Index(router)}}
	settings.Links = make(map[ospf.LinkID]sr.LinkSettings)
	for id := range f.settingsOf(router).Links {
		settings.Links[id] = sr.LinkSettings{Name: fmt.Sprint("eth", id), AdjacencySID: 15000 + sr.Label(10*id)}
	}
	return settings
}

// newSRDiamond is a converged diamond of SR routers, whose path through router 3 costs more.
func newSRDiamond(t *testing.T) *fixture {
	f := newDiamond(t)
	f.links[4].cost = 40
	f.othersRunSR = true
	f.config.SR = f.srSettingsOf(self)
	f.reconfigure()
	f.converge()
	f.run(time.Minute)
	return f
}

func spellHops(hops []kernel.NextHop, backup kernel.NextHop) string {
	var words []string
	for _, hop := range hops {
		words = append(words, fmt.Sprint(hop.Gateway, hop.Labels.Labels()))
	}
	if backup.Gateway.IsValid() {
		words = append(words, fmt.Sprint("or ", backup.Gateway, backup.Labels.Labels()))
	}
	return strings.Join(words, " ")
}

func (f *fixture) wantLabelled(prefix inet.Prefix, want string) {
	f.Helper()
	group := f.group(prefix, 0)
	if got := spellHops(group.NextHops, group.Standby); got != want {
		f.Errorf("%v goes via %q, want %q", prefix, got, want)
	}
}

// wantLabelRoute takes "none" for no route, and "" for one that pops the label and looks again.
func (f *fixture) wantLabelRoute(label kernel.Label, want string) {
	f.Helper()
	got := "none"
	for _, c := range f.labels.CrossConnects {
		if c.Label == label {
			got = spellHops(c.NextHops, c.Standby)
		}
	}
	if got != want {
		f.Errorf("label %d goes via %q, want %q", label, got, want)
	}
}

func (f *fixture) protectedAdjacencySID(link ospf.LinkID) kernel.Label {
	for _, r := range f.planner.LabelRoutes() {
		if r.Adjacency != nil && r.Adjacency.Protected && r.Adjacency.Hop.Link == link {
			return kernel.Label(r.Label)
		}
	}
	return 0
}

func TestRoutesAndLabelRoutesShareTheirPaths(t *testing.T) {
	f := newSRDiamond(t)
	f.wantIdle()
	f.wantLabelled(loopback(4), "10.0.1.2 [2004] or 10.0.2.3 [15040]")
	f.wantLabelRoute(1004, "10.0.1.2 [2004] or 10.0.2.3 [15040]")
	f.wantLabelled(loopback(2), "10.0.1.2 [] or 10.0.2.3 [15040 4002]")
	f.wantLabelRoute(1002, "10.0.1.2 [] or 10.0.2.3 [15040 15030]") // router 2 may have died
	f.wantLabelRoute(1001, "")
	f.wantLabelRoute(15010, "10.0.1.2 []")
}

func TestBackupsComeAfterThePrimaryRoutes(t *testing.T) {
	f := newSRDiamond(t)
	f.config.SR.MicroloopDelay = 0
	f.reconfigure()
	f.run(time.Minute)

	f.links[3].cost = 100
	f.flood()
	f.advance()
	f.wantLabelled(loopback(3), "10.0.2.3 [] or 10.0.1.2 [2004 15040]") // that of the old topology
	f.wantLabelled(loopback(4), "10.0.2.3 [3004]")
	if f.planner.Settled() {
		t.Error("the Planner has settled without its backups")
	}
	f.run(time.Second)
	f.wantLabelled(loopback(4), "10.0.2.3 [3004] or 10.0.1.2 [15030]")
}

func TestARemoteFailureGivesATemporaryList(t *testing.T) {
	f := newSRDiamond(t)
	f.links[3].down = true
	f.converge()
	f.wantLabelled(loopback(4), "10.0.2.3 [15040]")
	f.wantLabelRoute(1004, "10.0.2.3 [15040]")
	f.wantLabelled(loopback(2), "10.0.1.2 []")

	f.run(time.Second)
	f.wantLabelled(loopback(4), "10.0.2.3 [3004]")
	f.wantIdle()
}

func TestTheLocalDelayKeepsTheBackupUntilSomethingElseChanges(t *testing.T) {
	f := newDiamond(t)
	f.links[4].cost = 15
	f.links[5] = &link{ends: [2]int{1, 4}, cost: 22}
	f.links[6] = &link{ends: [2]int{2, 3}, cost: 1}
	f.links[3].cost = 11
	f.links[1].cost = 9
	f.config.LocalDelay = 5 * time.Second
	f.reconfigure()
	f.converge()
	f.run(time.Minute)
	f.wantLabelled(loopback(4), "10.0.1.2 [] or 10.0.5.4 []") // the alternate protects the node

	f.links[1].down = true
	f.converge()
	f.wantLabelled(loopback(4), "10.0.5.4 []")

	f.links[5].cost = 23
	f.converge()
	f.wantLabelled(loopback(4), "10.0.2.3 [] or 10.0.5.4 []")
}

func TestAProtectedAdjacencySIDOutlivesItsLinkForAWhile(t *testing.T) {
	f := newSRDiamond(t)
	protected := f.protectedAdjacencySID(1)
	f.wantLabelRoute(protected, "10.0.1.2 [] or 10.0.2.3 [15040 4002]")

	f.links[1].down = true
	f.converge()
	f.wantLabelRoute(protected, "10.0.2.3 [15040 4002]")
	f.wantLabelRoute(15010, "none")
	f.run(time.Minute)
	f.wantLabelRoute(protected, "none")
}

func TestNoLabelIsLeftInADryRunOrWithSROff(t *testing.T) {
	for _, settings := range []func(*sr.Settings){
		func(s *sr.Settings) { s.DryRun = true },
		func(s *sr.Settings) { *s = sr.Settings{} },
	} {
		f := newSRDiamond(t)
		settings(&f.config.SR)
		f.reconfigure()
		f.run(time.Minute)
		f.wantLabelled(loopback(4), "10.0.1.2 []")
		f.wantLabelRoute(1004, "none")
		f.wantIdle()
	}
}

func TestALongerDelayDoesNotLeaveATemporaryListForEver(t *testing.T) {
	f := newSRDiamond(t)
	f.links[3].down = true
	f.converge()
	f.config.SR.MicroloopDelay = 10 * time.Second
	f.reconfigure()
	f.run(time.Minute)
	if f.planner.Forwarding(f.planner.Calculator().ExitOf(loopback(4))).Temporary {
		t.Error("the route is still temporary")
	}
}

// A router that moves its block gives the old labels another meaning, or none.
func TestHeldBackupsEndWhenTheirLabelsChange(t *testing.T) {
	f := newSRDiamond(t)
	protected := f.protectedAdjacencySID(1)
	f.links[1].down = true
	f.converge()
	f.wantLabelled(loopback(2), "10.0.2.3 [15040 4002]")

	f.blockShift = 500
	f.flood()
	f.run(100 * time.Millisecond)
	f.wantLabelled(loopback(2), "10.0.2.3 [15040 4502]")
	f.wantLabelRoute(protected, "none")
}

// Its label is swapped, so a label route has room for one more than an IP route.
func TestAFullMSDDoesNotCostALabelRouteItsLabel(t *testing.T) {
	f := newSRDiamond(t)
	f.config.SR.MSD = 1
	f.config.SR.Protect = sr.ProtectLink
	f.reconfigure()
	f.run(time.Minute)
	f.wantLabelled(loopback(2), "10.0.1.2 [] or 10.0.2.3 [15040]")
	f.wantLabelRoute(1002, "10.0.1.2 [] or 10.0.2.3 [15040 4002]")
}

func TestAPrefixThatMovesToAnUnreachableASBRLosesItsPath(t *testing.T) {
	f := newSRDiamond(t)
	prefix := inet.PrefixFrom(192<<24|2<<8, 24)
	f.floodExternal(2, prefix)
	f.floodExternal(9, prefix)
	f.run(time.Minute)

	f.install(wire.LSAExternal, prefix.Addr(), 2, nil)
	f.run(time.Minute)
	if paths := f.planner.Forwarding(f.planner.Calculator().ExitOf(prefix)).Paths; len(paths) > 0 {
		t.Errorf("it is forwarded by %v", paths)
	}
}

func TestNoLabelIsSentOverALinkThatCarriesOnlyIP(t *testing.T) {
	f := newSRDiamond(t)
	f.classes[self] = []te.Class{video}
	f.config.IPOnlyLinks = map[ospf.LinkID]bool{1: true}
	f.reconfigure()
	f.run(time.Minute)
	f.wantLabelled(loopback(4), "10.0.1.2 [] or 10.0.2.3 [15040]")
	f.wantLabelled(loopback(3), "10.0.2.3 []")
	f.wantLabelRoute(1004, "10.0.1.2 [] or 10.0.2.3 [15040]")
	f.wantRoute(loopback(4), video.DSCP, "10.0.2.3*1")
	if backup := f.group(loopback(4), video.DSCP).Standby; backup.Gateway.IsValid() {
		t.Errorf("the class has the backup %v", backup)
	}

	f.links[4].cost = 15
	f.config.IPOnlyLinks = map[ospf.LinkID]bool{2: true}
	f.reconfigure()
	f.converge()
	f.wantLabelled(loopback(4), "10.0.1.2 [2004] or 10.0.2.3 []") // the loop-free alternate
}
