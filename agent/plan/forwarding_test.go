package plan_test

import (
	"maps"
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
)

var external = inet.PrefixFrom(192<<24|2<<8, 24)

func TestExternalsOfOneASBRShareAGroupAndRunNoSPF(t *testing.T) {
	f := newConverged(t)
	spfRuns := f.planner.Calculator().SPFRuns()
	other := inet.PrefixFrom(198<<24|51<<16|100<<8, 24)
	f.floodExternal(4, external)
	f.floodExternal(4, other)
	f.advance()
	f.wantRoute(external, 0, "10.0.1.2 10.0.2.3")
	if f.routes[external] != f.routes[other] || f.planner.Calculator().SPFRuns() != spfRuns {
		t.Error("the externals are in two groups, or SPF ran")
	}

	f.links[3].down = true
	f.flood()
	if routes := f.advance().Forwarding.Routes; len(routes) != 0 {
		t.Errorf("rerouting rewrote %v, and not only their groups", routes)
	}
	f.wantRoute(external, 0, "10.0.2.3")
}

func TestBackupNextHop(t *testing.T) {
	f := newConverged(t)
	f.config.MaxPaths = 1
	f.reconfigure()
	f.converge()
	f.wantRoute(loopback(4), 0, "10.0.1.2")
	if backup := f.group(loopback(4), 0).Standby; backup.Link != 2 {
		t.Errorf("got %+v, want the equal-cost next hop that MaxPaths leaves out", backup)
	}

	f.links[4].cost = 15
	f.converge()
	if backup := f.group(loopback(4), 0).Standby; backup.Link != 2 {
		t.Errorf("got %+v, want the loop-free alternate", backup)
	}

	f.links[4].cost = 100
	f.converge()
	if backup := f.group(loopback(4), 0).Standby; backup != (kernel.NextHop{}) {
		t.Errorf("got %+v, which would send the packets back", backup)
	}
}

func TestWithheldRoutes(t *testing.T) {
	denyExternal := route.Filter{{Deny: true, Prefix: external, MinBits: 24, MaxBits: 24}, {MaxBits: 32}}
	for reason, withhold := range map[plan.Withheld]func(f *fixture, on bool){
		plan.Connected: func(f *fixture, on bool) {
			f.config.Connected = nil
			if on {
				f.config.Connected = []inet.Prefix{external}
			}
			f.reconfigure()
		},
		plan.Filtered: func(f *fixture, on bool) {
			f.config.Import = nil
			if on {
				f.config.Import = denyExternal
			}
			f.reconfigure()
		},
		plan.Redistributed: func(f *fixture, on bool) {
			var ours *route.External
			if on {
				ours = &route.External{Metric: 20, Type2: true}
			}
			f.planner.Redistribute(external, ours)
		},
	} {
		t.Run(string(reason), func(t *testing.T) {
			f := newConverged(t)
			f.floodExternal(2, external)
			f.converge()

			withhold(f, true)
			f.converge()
			want := map[inet.Prefix]plan.Withheld{external: reason}
			if got := f.planner.Withholdings(); !maps.Equal(got, want) || f.routes[external] != kernel.NoGroup {
				t.Errorf("%v are withheld, and the route is in group %d", got, f.routes[external])
			}

			withhold(f, false)
			f.converge()
			f.wantRoute(external, 0, "10.0.1.2")
		})
	}
}

func TestAddressRangeGetsADiscardRoute(t *testing.T) {
	f := newConverged(t)
	loopbacks := inet.PrefixFrom(10<<24|255<<16, 16)
	inArea1 := f.attachments[0]
	inArea1.Area = 1
	f.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: append(f.attachments, inArea1), Border: true}}, f.now)
	f.config.Routing.Areas = []route.Area{{Ranges: []route.Range{{Prefix: loopbacks}}}, {Area: ospf.Area{ID: 1}}}
	f.reconfigure()
	f.run(time.Second)
	if got := f.routes[loopbacks]; got != kernel.Discard {
		t.Errorf("the range is in group %d", got)
	}

	f.config.Routing.Areas = []route.Area{{}, {Area: ospf.Area{ID: 1}}}
	f.reconfigure()
	f.run(time.Second)
	if got := f.routes[loopbacks]; got != kernel.NoGroup {
		t.Errorf("the deleted range is in group %d", got)
	}
}

// newVideoDiamond is a converged diamond in which every router runs the video class.
func newVideoDiamond(t testing.TB) *fixture {
	f := newDiamond(t)
	for router := 1; router <= routers; router++ {
		f.classes[router] = []te.Class{video}
	}
	f.reconfigure()
	f.converge()
	return f
}

func TestClassRoutesFollowBandwidth(t *testing.T) {
	f := newVideoDiamond(t)
	f.floodExternal(4, external)
	f.converge()
	f.wantRoute(loopback(4), video.DSCP, "10.0.1.2*1 10.0.2.3*1")

	f.links[3].bandwidth = 100 * te.Mbit
	f.converge()
	f.wantRoute(loopback(4), video.DSCP, "10.0.2.3*1")
	f.wantRoute(external, video.DSCP, "10.0.2.3*1")

	f.links[4].bandwidth = 100 * te.Mbit
	f.converge()
	f.wantRoute(loopback(4), video.DSCP, "")
	f.wantRoute(loopback(4), 0, "10.0.1.2 10.0.2.3")
}

func TestClassNextHopsAreWeightedByOurOwnLinks(t *testing.T) {
	f := newVideoDiamond(t)
	for bandwidth, want := range map[te.Bandwidth]string{
		1010 * te.Mbit: "10.0.1.2*1 10.0.2.3*1",
		2 * te.Gbit:    "10.0.1.2*2 10.0.2.3*1",
		2500 * te.Mbit: "10.0.1.2*5 10.0.2.3*2",
		100 * te.Gbit:  "10.0.1.2*20 10.0.2.3*1",
	} {
		f.links[1].bandwidth = bandwidth
		f.reconfigure()
		f.converge()
		f.wantRoute(loopback(4), video.DSCP, want)
	}
}

func TestClassRoutesAvoidRoutersWithoutTheClass(t *testing.T) {
	f := newVideoDiamond(t)
	f.classes[2] = []te.Class{{DSCP: video.DSCP, Bandwidth: te.Mbit}}
	f.converge()
	f.wantRoute(loopback(4), video.DSCP, "10.0.2.3*1")
}

func TestClassRouteLeavesALostLinkBeforeTheTEDDoes(t *testing.T) {
	f := newVideoDiamond(t)
	before := f.planner.View()
	f.links[1].down = true
	f.flood()
	f.advance()
	if f.planner.View() != before {
		t.Fatal("the TED was built already")
	}
	f.wantRoute(loopback(4), video.DSCP, "10.0.2.3*1")
}

func TestRemovedClassIsWithdrawnAtOnce(t *testing.T) {
	f := newVideoDiamond(t)
	f.classes[self] = nil
	f.reconfigure()
	f.advance()
	f.wantRoute(loopback(4), video.DSCP, "")
	f.wantRoute(loopback(4), 0, "10.0.1.2 10.0.2.3")
}

// BenchmarkReroute measures the work from a lost or restored link to the last update of the kernel.
func BenchmarkReroute(b *testing.B) {
	f := newVideoDiamond(b)
	b.ReportAllocs()
	for b.Loop() {
		f.links[3].down = !f.links[3].down
		f.converge()
	}
}
