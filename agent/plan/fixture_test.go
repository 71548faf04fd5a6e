package plan_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// Routers are numbered from 1. The Planner under test runs on the first.
const (
	self    = 1
	routers = 4
)

var video = te.Class{DSCP: 34, Bandwidth: 500 * te.Mbit}

func routerID(router int) wire.RouterID { return wire.RouterID(10<<24 | 255<<16 | router) }
func loopback(router int) inet.Prefix   { return inet.Host(inet.Addr(routerID(router))) }

// link is a point-to-point link. Link n has the subnet 10.0.n.0/24, and router r the address 10.0.n.r.
type link struct {
	ends      [2]int
	cost      wire.Metric
	bandwidth te.Bandwidth
	down      bool
}

type groupKey struct {
	id    kernel.GroupID
	class kernel.Class
}

// fixture stands in for the ospf.Router, the kernel and the clock around one Planner.
type fixture struct {
	testing.TB
	now     time.Time
	config  plan.Config
	planner *plan.Planner

	links       map[ospf.LinkID]*link
	classes     map[int][]te.Class // what the other routers advertise
	othersRunSR bool
	blockShift  sr.Label // is added to the first label of each global block

	database      map[wire.LSAKey]wire.LSA
	attachments   []ospf.Attachment
	advertisers   [routers + 1]te.Advertiser
	srAdvertisers [routers + 1]sr.Advertiser

	groups map[groupKey]kernel.Group
	routes map[inet.Prefix]kernel.GroupID
	labels *kernel.TunnelSet
}

// newDiamond joins router 1 to router 4 through router 2 (links 1 and 3) and through router 3
// (links 2 and 4). The Planner has no LSA yet.
func newDiamond(t testing.TB) *fixture {
	f := &fixture{
		TB:       t,
		now:      time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
		links:    make(map[ospf.LinkID]*link),
		classes:  make(map[int][]te.Class),
		database: make(map[wire.LSAKey]wire.LSA),
		groups:   make(map[groupKey]kernel.Group),
		routes:   make(map[inet.Prefix]kernel.GroupID),
	}
	for i, ends := range [][2]int{{1, 2}, {1, 3}, {2, 4}, {3, 4}} {
		f.links[ospf.LinkID(i+1)] = &link{ends: ends, cost: 10, bandwidth: te.Gbit}
	}
	f.config = plan.Config{
		Routing: route.Config{ID: routerID(self), Areas: []route.Area{{}}, Alternates: true},
		TE:      f.settingsOf(self),
	}
	f.planner = plan.New(f.config, f.now)
	return f
}

// newConverged is a diamond in which nothing is due and no hold-down runs.
func newConverged(t *testing.T) *fixture {
	f := newDiamond(t)
	f.converge()
	return f
}

func (f *fixture) settingsOf(router int) te.Settings {
	settings := te.Settings{
		RouterAddress: inet.Addr(routerID(router)),
		Classes:       f.classes[router],
		Links:         make(map[ospf.LinkID]te.LinkSettings),
	}
	for id, l := range f.links {
		if slices.Contains(l.ends[:], router) {
			settings.Links[id] = te.LinkSettings{Maximum: l.bandwidth, Reservable: l.bandwidth}
		}
	}
	return settings
}

func (f *fixture) attachmentsOf(router int) []ospf.Attachment {
	attachments := []ospf.Attachment{{RouterLink: wire.StubLink(loopback(router), 0), Link: 100}}
	for id := ospf.LinkID(1); f.links[id] != nil; id++ {
		l := f.links[id]
		if l.down || !slices.Contains(l.ends[:], router) {
			continue
		}
		neighbor := l.ends[0] + l.ends[1] - router
		subnet := inet.PrefixFrom(10<<24|inet.Addr(id)<<8, 24)
		local := subnet.Addr() + inet.Addr(router)
		attachments = append(attachments, ospf.Attachment{
			RouterLink: wire.RouterLink{
				Type:   wire.LinkPointToPoint,
				ID:     inet.Addr(routerID(neighbor)),
				Data:   local,
				Metric: l.cost,
			},
			Link:   id,
			Local:  local,
			Remote: subnet.Addr() + inet.Addr(neighbor),
			Subnet: subnet,
		})
	}
	return attachments
}

// install gives the Planner an LSA if it differs from the last instance. A nil body flushes it.
func (f *fixture) install(kind wire.LSAType, id inet.Addr, router int, body []byte) {
	key := wire.LSAKey{Type: kind, ID: id, Router: routerID(router)}
	change := ospf.Change{Old: f.database[key]}
	if change.Old != nil && bytes.Equal(change.Old.Body(), body) {
		return
	}
	if body != nil {
		change.New = wire.NewLSA(wire.LSAHeader{LSAKey: key, Sequence: wire.InitialSequence}, body)
	}
	f.database[key] = change.New
	f.planner.Apply(ospf.Changes{LSAs: []ospf.Change{change}}, f.now)
}

// flood gives the Planner the LSAs that describe the links as they are set.
func (f *fixture) flood() {
	for router := 1; router <= routers; router++ {
		attachments := f.attachmentsOf(router)
		lsa := wire.RouterLSA{Flags: wire.RouterBoundary}
		for _, attachment := range attachments {
			lsa.Links = append(lsa.Links, attachment.RouterLink)
		}
		f.install(wire.LSARouter, inet.Addr(routerID(router)), router, lsa.Append(nil))

		if router != self {
			f.floodOpaque(router, attachments)
		} else if !slices.Equal(attachments, f.attachments) {
			f.attachments = attachments
			f.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: attachments}}, f.now)
		}
	}
}

// floodOpaque gives the Planner another router's TE and SR LSAs.
func (f *fixture) floodOpaque(router int, attachments []ospf.Attachment) {
	var srSettings sr.Settings
	if f.othersRunSR {
		srSettings = f.srSettingsOf(router)
	}
	teSettings := f.settingsOf(router)
	teSettings.RouterInfoTLVs = srSettings.RouterInfo()

	originations := f.advertisers[router].Update(teSettings, attachments, f.now)
	noRoutes := route.New(route.Config{ID: routerID(router)}, f.now)
	originations = append(originations, f.srAdvertisers[router].Update(&srSettings, attachments, nil, noRoutes)...)
	for _, o := range originations {
		f.install(o.Type, o.ID, router, o.Body)
	}
}

func (f *fixture) floodExternal(router int, prefix inet.Prefix) {
	lsa := wire.ExternalLSA{Mask: prefix.Mask(), Type2: true, Metric: 20}
	f.install(wire.LSAExternal, prefix.Addr(), router, lsa.Append(nil))
}

// reconfigure applies f.config, with the links and classes as they are set.
func (f *fixture) reconfigure() {
	trigger := f.config.TE.Trigger
	f.config.TE = f.settingsOf(self)
	f.config.TE.Trigger = trigger
	f.config.Classes = f.classes[self]
	f.planner.Configure(f.config, f.now)
}

// advance calls Advance once, and carries out its output.
func (f *fixture) advance() plan.Output {
	output := f.planner.Advance(f.now)
	for _, group := range output.Forwarding.Groups {
		f.groups[groupKey{group.ID, group.Class}] = group
	}
	for _, r := range output.Forwarding.Routes {
		f.routes[inet.PrefixFrom(inet.AddrFrom(r.Prefix.Addr()), r.Prefix.Bits())] = r.Group
	}
	if output.Labels != nil {
		f.labels = output.Labels
	}
	for _, o := range output.Originations {
		f.install(o.Type, o.ID, self, o.Body)
	}
	return output
}

// run lets time pass, and calls Advance at each Deadline.
func (f *fixture) run(duration time.Duration) {
	f.Helper()
	end := f.now.Add(duration)
	for range 1000 {
		f.advance()
		deadline := f.planner.Deadline(f.now)
		if deadline.IsZero() || deadline.After(end) {
			f.now = end
			return
		}
		f.now = deadline
	}
	f.Fatal("the Planner never becomes idle")
}

func (f *fixture) converge() {
	f.Helper()
	f.flood()
	f.run(time.Second)
}

func (f *fixture) group(prefix inet.Prefix, dscp te.DSCP) kernel.Group {
	return f.groups[groupKey{f.routes[prefix], kernel.Class(dscp)}]
}

// wantRoute takes the gateways, each with its weight in a class: "10.0.1.2*2 10.0.2.3*1".
func (f *fixture) wantRoute(prefix inet.Prefix, dscp te.DSCP, want string) {
	f.Helper()
	var hops []string
	for _, hop := range f.group(prefix, dscp).NextHops {
		if dscp == 0 {
			hops = append(hops, hop.Gateway.String())
		} else {
			hops = append(hops, fmt.Sprintf("%v*%d", hop.Gateway, hop.Weight))
		}
	}
	if got := strings.Join(hops, " "); got != want {
		f.Errorf("%v with DSCP %d goes via %q, want %q", prefix, dscp, got, want)
	}
}

// wantDeadline takes the time from now.
func (f *fixture) wantDeadline(want time.Duration) {
	f.Helper()
	if got := f.planner.Deadline(f.now); !got.Equal(f.now.Add(want)) {
		f.Fatalf("the deadline is %v, want %v from %v", got, want, f.now)
	}
}

func (f *fixture) wantIdle() {
	f.Helper()
	if deadline := f.planner.Deadline(f.now); !deadline.IsZero() || !f.planner.Settled() {
		f.Fatalf("the deadline is %v and Settled is %v, want nothing due", deadline, f.planner.Settled())
	}
}

func (f *fixture) ted() *te.TED { return f.planner.View().Areas[0].TED }

// available returns what the TED says that a router has left on a link, or 0 if it lacks the link.
func (f *fixture) available(router int, id ospf.LinkID) te.Bandwidth {
	for _, l := range f.ted().Links {
		if l.Local == 10<<24|inet.Addr(id)<<8|inet.Addr(router) {
			return l.Available()
		}
	}
	return 0
}

// tableHas reports whether the QoS table has a path of that bandwidth to a router.
func (f *fixture) tableHas(router int, bandwidth te.Bandwidth) bool {
	area := f.planner.View().Precomputed[0]
	node, _ := area.TED.Router(routerID(router))
	_, found := area.Table.Lookup(node, bandwidth)
	return found
}
