package bench

import (
	"fmt"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

func (f *fabric) srSettings(router int) sr.Settings {
	settings := sr.DefaultSettings()
	settings.SIDs = []sr.OwnSID{{Prefix: inet.Host(inet.Addr(fabricID(router))), Index: sr.Index(router)}}
	settings.Links = make(map[ospf.LinkID]sr.LinkSettings)
	for link := range f.settings[router].Links {
		settings.Links[link] = sr.LinkSettings{Name: fmt.Sprint("eth", link)}
	}
	return settings
}

// shareRisks puts every link in one of 200 SRLGs, and so gives each about ten links.
func (f *fabric) shareRisks() {
	const groups = 200
	for _, settings := range f.settings {
		for id, link := range settings.Links {
			link.RiskGroups = []te.RiskGroup{te.RiskGroup(id % groups)}
			settings.Links[id] = link
		}
	}
}

// newSRRig has all routers run segment routing.
func newSRRig(f *fabric, change func(*sr.Settings)) *plannerRig {
	for router := 1; router < fabricRouters; router++ {
		settings := f.srSettings(router)
		f.settings[router].RouterInfoTLVs = settings.RouterInfo()
	}
	config := f.config()
	config.SR = f.srSettings(0)
	change(&config.SR)

	r := newPlannerRig(f, config)
	for router := 1; router < fabricRouters; router++ {
		settings := f.srSettings(router)
		routes := route.New(route.Config{ID: fabricID(router), Areas: []route.Area{{}}}, r.now)
		r.install(router, new(sr.Advertiser).Update(&settings, f.attachments[router], nil, routes)...)
	}
	return r
}

// BenchmarkTILFA has 1,000 routers and 8 neighbors. The time of TI-LFA is that of the Advances after the
// primary routes, less what they take with protection off.
func BenchmarkTILFA(b *testing.B) {
	eachFabric(b, func(b *testing.B, f *fabric) {
		b.Helper()
		b.Run("no-microloop-delay", func(b *testing.B) {
			newSRRig(f, func(s *sr.Settings) { s.MicroloopDelay = 0 }).measure(b).report(b)
		})
		b.Run("default", func(b *testing.B) { measureTILFA(b, f) })
		f.shareRisks()
		b.Run("SRLGs", func(b *testing.B) { measureTILFA(b, f) })
	})
}

func measureTILFA(b *testing.B, f *fabric) {
	b.Helper()
	const limit = 20 * time.Millisecond
	unprotected := newSRRig(f, func(s *sr.Settings) { s.Protect = 0 }).measure(b)
	rig := newSRRig(f, func(*sr.Settings) {})
	protected := rig.measure(b)

	for _, group := range rig.groups {
		if len(group.NextHops) == 1 && group.Standby.Link == 0 {
			b.Fatalf("a route via %v has no backup", group.NextHops[0].Gateway)
		}
	}
	took := protected.later - unprotected.later
	protected.report(b)
	b.ReportMetric(1000*unprotected.primary.Seconds(), "unprotected-primary-ms")
	b.ReportMetric(1000*took.Seconds(), "TI-LFA-ms")
	if took >= limit {
		b.Errorf("TI-LFA takes %v, and the limit is %v", took, limit)
	}
}
