package plan_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// largeArea is 1,000 SR routers on 2,000 random links, of which a tenth are narrow. Only we run the class.
type largeArea struct {
	*fixture
}

func newLargeArea(b *testing.B) *largeArea {
	const size = 1000
	a := &largeArea{fixture: newDiamond(b)}
	random := rand.New(rand.NewPCG(1, 0))
	for id := 1; id <= 2*size; id++ {
		ends := random.Perm(size)
		if id < size {
			ends = []int{id, random.IntN(id)}
		}
		l := &link{ends: [2]int{ends[0] + 1, ends[1] + 1}, cost: wire.Metric(1 + random.IntN(10)), bandwidth: te.Gbit}
		if random.IntN(10) == 0 {
			l.bandwidth = 100 * te.Mbit
		}
		a.links[ospf.LinkID(id)] = l
	}

	a.config.SR = a.srSettings(self)
	a.classes[self] = []te.Class{video}
	a.reconfigure()
	a.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: a.attachmentsAt(self)}}, a.now)
	for router := 1; router <= size; router++ {
		a.floodRouter(router)
	}
	a.run(time.Minute)
	return a
}

func (a *largeArea) srSettings(router int) sr.Settings {
	settings := a.srSettingsOf(router)
	settings.Global = sr.DefaultSettings().Global
	for id, link := range settings.Links {
		settings.Links[id] = sr.LinkSettings{Name: link.Name}
	}
	return settings
}

// attachmentsAt renumbers the fixture's links, whose subnets have no room for so many routers.
func (a *largeArea) attachmentsAt(router int) []ospf.Attachment {
	attachments := a.attachmentsOf(router)
	for i := 1; i < len(attachments); i++ {
		attachment := &attachments[i]
		attachment.Local = attachment.Subnet.Addr() + 1
		attachment.Remote = attachment.Subnet.Addr() + 2
		if a.links[attachment.Link].ends[0] != router {
			attachment.Local, attachment.Remote = attachment.Remote, attachment.Local
		}
		attachment.Data = attachment.Local
	}
	return attachments
}

func (a *largeArea) floodRouter(router int) {
	attachments := a.attachmentsAt(router)
	lsa := wire.RouterLSA{Flags: wire.RouterBoundary | wire.RouterBorder}
	for _, attachment := range attachments {
		lsa.Links = append(lsa.Links, attachment.RouterLink)
	}
	a.install(wire.LSARouter, inet.Addr(routerID(router)), router, lsa.Append(nil))
	if router == self {
		return
	}

	srSettings := a.srSettings(router)
	teSettings := a.settingsOf(router)
	teSettings.RouterInfoTLVs = srSettings.RouterInfo()
	noRoutes := route.New(route.Config{ID: routerID(router)}, a.now)
	originations := new(te.Advertiser).Update(teSettings, attachments, a.now)
	originations = append(originations, new(sr.Advertiser).Update(&srSettings, attachments, nil, noRoutes)...)
	for _, o := range originations {
		a.install(o.Type, o.ID, router, o.Body)
	}
}

// BenchmarkClassLists measures all that the Planner does when a bandwidth changes: the TED, the QoS table,
// and a class's lists and backups to 1,000 routers.
func BenchmarkClassLists(b *testing.B) {
	a := newLargeArea(b)
	if len(a.group(loopback(1000), video.DSCP).NextHops) == 0 {
		b.Fatal("the class has no route")
	}
	changing := a.links[10]
	b.ReportAllocs()
	for b.Loop() {
		b.StopTimer()
		changing.bandwidth = 1100*te.Mbit - changing.bandwidth
		a.floodRouter(changing.ends[0])
		b.StartTimer()
		a.run(time.Second)
	}
}

// BenchmarkFlood measures the Advances while 20,000 prefixes arrive, 100 at a time.
func BenchmarkFlood(b *testing.B) {
	bodies := map[wire.LSAType][]byte{
		wire.LSAExternal: (&wire.ExternalLSA{Mask: inet.Host(0).Mask(), Type2: true, Metric: 20}).Append(nil),
		wire.LSASummary:  (&wire.SummaryLSA{Mask: inet.Host(0).Mask(), Metric: 20}).Append(nil),
	}
	for name, kind := range map[string]wire.LSAType{"externals": wire.LSAExternal, "summaries": wire.LSASummary} {
		for _, withSR := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/SR=%v", name, withSR), func(b *testing.B) {
				a := newLargeArea(b)
				a.config.SR.Enabled = withSR
				a.reconfigure()
				a.run(time.Minute)
				for b.Loop() {
					a.floodPrefixes(kind, bodies[kind])
					a.floodPrefixes(kind, nil)
				}
			})
		}
	}
}

// floodPrefixes has two routers advertise each prefix, or withdraw it if the body is nil.
func (a *largeArea) floodPrefixes(kind wire.LSAType, body []byte) {
	const prefixes, batch = 20_000, 100
	for _, router := range []int{500, 600} {
		for i := range inet.Addr(prefixes) {
			a.install(kind, 100<<24+i, router, body)
			if i%batch == batch-1 {
				a.run(time.Millisecond)
			}
		}
	}
}
