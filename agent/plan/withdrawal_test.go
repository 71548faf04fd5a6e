package plan_test

import (
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

const opaqueRouterInfo wire.OpaqueType = 4

var ourRouterInfo = wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(opaqueRouterInfo, 0), Router: routerID(self)}

func (f *fixture) wantRouterInfo(want string) {
	f.Helper()
	got := "none"
	if lsa := f.database[ourRouterInfo]; lsa != nil {
		got, _ = sr.Describe(opaqueRouterInfo, lsa.Body())
	}
	if got != want {
		f.Errorf("our Router Information LSA is %q, want %q", got, want)
	}
}

func TestGlobalBlockIsWithdrawnAfterAReload(t *testing.T) {
	f := newSRDiamond(t)
	f.config.SR = sr.Settings{}
	f.reconfigure()
	f.advance()
	f.wantRouterInfo("router information, SRGB withdrawn")
	f.run(20 * time.Second)
	f.wantRouterInfo("router information, SRGB withdrawn")
	f.run(20 * time.Second)
	f.wantRouterInfo("none")
	f.wantIdle()
}

func TestGlobalBlockIsWithdrawnAfterAGracefulRestart(t *testing.T) {
	f := newSRDiamond(t)
	f.config.SR = sr.Settings{}
	f.config.TE.RSVP = true // so that there is an LSA to replace the last run's
	f.planner = plan.New(f.config, f.now)
	f.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: f.attachments, Restarting: true}}, f.now)
	if output := f.advance(); len(output.Originations) > 0 {
		t.Errorf("before the last run's LSAs are known, got %+v", output.Originations)
	}

	f.planner.Apply(ospf.Changes{LSAs: []ospf.Change{{New: f.database[ourRouterInfo]}}}, f.now)
	f.run(time.Minute)
	f.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: f.attachments}}, f.now)
	f.run(20 * time.Second)
	f.wantRouterInfo("router information, SRGB withdrawn")
	f.run(20 * time.Second)
	f.wantRouterInfo("router information")
}
