package route

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const (
	self wire.RouterID = 5

	normalArea wire.AreaID = 1
	nssa       wire.AreaID = 2

	abr  = wire.RouterBorder
	asbr = wire.RouterBoundary
)

// target is the prefix whose route most tests look at.
var target = inet.PrefixFrom(0xc0000200, 24)

// star is a Calculator at the centre of point-to-point links. The link to router N is interface N.
type star struct {
	*testing.T
	*Calculator
	now   time.Time
	local ospf.Local
	lsas  map[areaLSAKey]wire.LSA
}

func newStar(t *testing.T, config Config) *star {
	config.ID = self
	config.Areas = append(config.Areas, Area{Area: ospf.Area{ID: nssa, Type: ospf.NSSA}})
	now := time.Unix(1e9, 0)
	return &star{T: t, Calculator: New(config, now), now: now, lsas: make(map[areaLSAKey]wire.LSA)}
}

// subnetOf returns the subnet of our link to a router, in which we are host 1 and it is host 2.
func subnetOf(id wire.RouterID) inet.Prefix { return inet.PrefixFrom(0x0a000000|inet.Addr(id)<<8, 24) }

// loopbackOf returns an address that a router advertises at cost zero.
func loopbackOf(id wire.RouterID) inet.Addr { return 0x0aff0000 | inet.Addr(id) }

// install replaces an LSA in the database. A nil body flushes it.
func (s *star) install(area wire.AreaID, header wire.LSAHeader, body []byte) {
	key := areaLSAKey{area: area, key: header.LSAKey}
	change := ospf.Change{Area: area, Old: s.lsas[key]}
	if body != nil {
		change.New = wire.NewLSA(header, body)
	}
	s.lsas[key] = change.New
	s.Apply(ospf.Changes{LSAs: []ospf.Change{change}}, s.now)
}

func lsaHeader(lsaType wire.LSAType, id inet.Addr, router wire.RouterID) wire.LSAHeader {
	return wire.LSAHeader{LSAKey: wire.LSAKey{Type: lsaType, ID: id, Router: router}}
}

// router installs a Router-LSA with the given links and the router's loopback.
func (s *star) router(area wire.AreaID, id wire.RouterID, flags wire.RouterFlags, links ...wire.RouterLink) {
	links = append(links, wire.StubLink(inet.Host(loopbackOf(id)), 0))
	body := wire.RouterLSA{Flags: flags, Links: links}
	s.install(area, lsaHeader(wire.LSARouter, inet.Addr(id), id), body.Append(nil))
}

func linkTo(id wire.RouterID, cost wire.Metric) wire.RouterLink {
	return wire.RouterLink{Type: wire.LinkPointToPoint, ID: inet.Addr(id), Metric: cost}
}

// neighbor connects us to a new router, which has the given links besides the one back to us.
func (s *star) neighbor(
	area wire.AreaID, id wire.RouterID, cost wire.Metric, flags wire.RouterFlags, links ...wire.RouterLink,
) {
	subnet := subnetOf(id)
	s.local.Attachments = append(s.local.Attachments, ospf.Attachment{
		RouterLink: linkTo(id, cost),
		Area:       area,
		Link:       ospf.LinkID(id),
		Subnet:     subnet,
		Local:      subnet.Addr() + 1,
		Remote:     subnet.Addr() + 2,
	})
	if area != s.local.Attachments[0].Area {
		s.local.Border = true
	}
	local := s.local
	s.Apply(ospf.Changes{Local: &local}, s.now)
	s.router(area, id, flags, append(links, linkTo(self, cost))...)
}

func (s *star) summary(area wire.AreaID, from wire.RouterID, metric wire.Metric) {
	body := wire.SummaryLSA{Mask: target.Mask(), Metric: metric}
	s.install(area, lsaHeader(wire.LSASummary, target.Addr(), from), body.Append(nil))
}

func (s *star) external(prefix inet.Prefix, from wire.RouterID, body wire.ExternalLSA) {
	body.Mask = prefix.Mask()
	s.install(0, lsaHeader(wire.LSAExternal, prefix.Addr(), from), body.Append(nil))
}

func (s *star) type7(prefix inet.Prefix, from wire.RouterID, options wire.Options, body wire.ExternalLSA) {
	header := lsaHeader(wire.LSANSSA, prefix.Addr(), from)
	header.Options = options
	body.Mask = prefix.Mask()
	s.install(nssa, header, body.Append(nil))
}

func (s *star) advance() Update {
	s.now = s.now.Add(time.Second)
	return s.Advance(s.now)
}

// wantRoute advances, and checks the route to the target's first address.
func (s *star) wantRoute(want string) {
	s.Helper()
	s.advance()
	route, _ := s.Lookup(target.Addr())

	var got strings.Builder
	fmt.Fprint(&got, route.Kind)
	if route.Kind == External2 {
		fmt.Fprintf(&got, " metric %d", route.Type2Cost)
	}
	if route.Kind != Unreachable {
		fmt.Fprintf(&got, " cost %d via", route.Cost)
	}
	for _, hop := range route.NextHops {
		fmt.Fprintf(&got, " %d", hop.Link)
	}
	if route.Alternate != (NextHop{}) {
		fmt.Fprintf(&got, " backup %d", route.Alternate.Link)
	}

	if got.String() != want {
		s.Errorf("got %q, want %q", got.String(), want)
	}
}

func TestIntraAreaRoutesNeedTwoWayLinksAndShareEqualCost(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, 0, linkTo(9, 5))
	s.neighbor(wire.Backbone, 2, 5, 0, linkTo(9, 10))
	stub := wire.StubLink(target, 1)

	s.router(wire.Backbone, 9, 0, stub)
	s.wantRoute("unreachable")

	s.router(wire.Backbone, 9, 0, stub, linkTo(1, 1))
	s.wantRoute("intra-area cost 16 via 1")

	s.router(wire.Backbone, 9, 0, stub, linkTo(1, 1), linkTo(2, 1))
	s.wantRoute("intra-area cost 16 via 1 2")
}

func TestAlternateMustBeLoopFree(t *testing.T) {
	s := newStar(t, Config{Alternates: true})
	s.neighbor(wire.Backbone, 1, 10, 0, linkTo(2, 20), wire.StubLink(target, 1))

	// At cost 20, router 2 has an equally short path to router 1 through us.
	s.neighbor(wire.Backbone, 2, 10, 0, linkTo(1, 20))
	s.wantRoute("intra-area cost 11 via 1")

	s.router(wire.Backbone, 2, 0, linkTo(self, 10), linkTo(1, 19))
	s.wantRoute("intra-area cost 11 via 1 backup 2")
}

func TestPathTypeCountsBeforeCost(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 1, asbr)
	s.external(target, 1, wire.ExternalLSA{Type2: true, Metric: 1})
	s.wantRoute("external-2 metric 1 cost 1 via 1")

	s.neighbor(wire.Backbone, 2, 10, asbr)
	s.external(target, 2, wire.ExternalLSA{Metric: 10})
	s.wantRoute("external-1 cost 20 via 2")

	s.neighbor(wire.Backbone, 3, 100, abr)
	s.summary(wire.Backbone, 3, 100)
	s.wantRoute("inter-area cost 200 via 3")

	s.neighbor(wire.Backbone, 4, 1000, 0, wire.StubLink(target, 1000))
	s.wantRoute("intra-area cost 2000 via 4")
}

func TestABRUsesOnlyBackboneSummaries(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(normalArea, 1, 10, abr)
	s.summary(normalArea, 1, 1)
	s.wantRoute("inter-area cost 11 via 1")

	s.neighbor(wire.Backbone, 2, 10, abr)
	s.wantRoute("unreachable")

	s.summary(wire.Backbone, 2, 50)
	s.wantRoute("inter-area cost 60 via 2")

	s.summary(wire.Backbone, 2, wire.Infinity)
	s.wantRoute("unreachable")
}

func TestGateIsSetOnlyForASoleABR(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(normalArea, 1, 10, abr)
	s.neighbor(normalArea, 2, 10, abr)

	s.summary(normalArea, 1, 1)
	s.advance()
	if route, _ := s.Lookup(target.Addr()); route.Gate != 1 {
		t.Errorf("with one ABR, the exit ABR is %v", route.Gate)
	}

	s.summary(normalArea, 2, 99)
	s.advance()
	if route, _ := s.Lookup(target.Addr()); route.Gate != 0 {
		t.Errorf("with two ABRs, the exit ABR is %v", route.Gate)
	}
}

func TestType2MetricCountsBeforeCostToTheASBR(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 100, asbr)
	s.neighbor(wire.Backbone, 2, 1, asbr)
	s.external(target, 1, wire.ExternalLSA{Type2: true, Metric: 20})

	s.external(target, 2, wire.ExternalLSA{Type2: true, Metric: 21})
	s.wantRoute("external-2 metric 20 cost 100 via 1")

	s.external(target, 2, wire.ExternalLSA{Type2: true, Metric: 20})
	s.wantRoute("external-2 metric 20 cost 1 via 2")
}

func TestNonBackboneASBRIsPreferredUnlessRFC1583(t *testing.T) {
	for rfc1583, want := range map[bool]string{false: "external-1 cost 101 via 2", true: "external-1 cost 2 via 1"} {
		s := newStar(t, Config{RFC1583: rfc1583})
		s.neighbor(wire.Backbone, 1, 1, asbr)
		s.neighbor(normalArea, 2, 100, asbr)
		s.external(target, 1, wire.ExternalLSA{Metric: 1})
		s.external(target, 2, wire.ExternalLSA{Metric: 1})
		s.wantRoute(want)
	}
}

func TestForwardingAddressMustBeReachableThroughTheRightArea(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, asbr)
	s.neighbor(wire.Backbone, 2, 20, 0)
	s.neighbor(nssa, 3, 30, asbr)

	s.external(target, 1, wire.ExternalLSA{Metric: 1, Forwarding: loopbackOf(2)})
	s.wantRoute("external-1 cost 21 via 2")

	s.external(target, 1, wire.ExternalLSA{Metric: 1, Forwarding: loopbackOf(3)})
	s.wantRoute("unreachable")

	s.type7(target, 3, 0, wire.ExternalLSA{Metric: 1, Forwarding: loopbackOf(2)})
	s.wantRoute("unreachable")

	s.type7(target, 3, 0, wire.ExternalLSA{Metric: 1, Forwarding: loopbackOf(3)})
	s.wantRoute("external-1 cost 31 via 3")
}

func TestABRIgnoresAnNSSADefaultWithoutThePBit(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(nssa, 1, 10, asbr)
	s.type7(defaultPrefix, 1, 0, wire.ExternalLSA{Metric: 1})
	s.wantRoute("external-1 cost 11 via 1")

	s.neighbor(wire.Backbone, 2, 10, 0)
	s.wantRoute("unreachable")

	s.type7(defaultPrefix, 1, wire.OptionPropagate, wire.ExternalLSA{Metric: 1})
	s.wantRoute("external-1 cost 11 via 1")
}

// translation returns the body of the AS-external-LSA that an update originates for the target.
func translation(update Update) (wire.ExternalLSA, bool) {
	for _, origination := range update.Originations {
		if origination.Type == wire.LSAExternal && origination.ID == target.Addr() {
			body, err := wire.ParseExternalLSA(origination.Body)
			return body, err == nil
		}
	}
	return wire.ExternalLSA{}, false
}

func TestNSSALSAWithThePBitWinsATieAndIsTranslated(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, 0)
	s.neighbor(nssa, 2, 10, asbr)
	s.neighbor(nssa, 3, 10, asbr)
	advertise := func(from wire.RouterID, options wire.Options) wire.ExternalLSA {
		body := wire.ExternalLSA{Mask: target.Mask(), Metric: 7, Forwarding: loopbackOf(from), Tag: 42}
		s.type7(target, from, options, body)
		return body
	}

	advertise(3, 0)
	if got, translated := translation(s.advance()); translated {
		t.Errorf("an LSA without the P-bit is translated: %+v", got)
	}

	want := advertise(2, wire.OptionPropagate)
	if got, _ := translation(s.advance()); got != want {
		t.Errorf("the P-bit must win: got %+v, want %+v", got, want)
	}

	want = advertise(3, wire.OptionPropagate)
	if got, _ := translation(s.advance()); got != want {
		t.Errorf("the higher router ID must win: got %+v, want %+v", got, want)
	}
	s.wantRoute("external-1 cost 17 via 2 3")
}

func TestExternalsShareAnExitAndRunNoSPF(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, asbr)
	s.external(target, 1, wire.ExternalLSA{Metric: 1})
	s.advance()

	other := inet.PrefixFrom(0xc6336400, 24)
	s.external(other, 1, wire.ExternalLSA{Metric: 99})
	update := s.advance()

	if update.RanSPF || len(update.Exits) != 0 {
		t.Errorf("a second prefix from the same ASBR gives %+v", update)
	}
	want := Binding{Prefix: other, Exit: s.ExitOf(target)}
	if len(update.Bindings) != 1 || update.Bindings[0] != want {
		t.Errorf("got the bindings %v, want %v", update.Bindings, want)
	}
	if route, _ := s.Lookup(other.Addr()); route.Cost != 109 {
		t.Errorf("got cost %d, want 109", route.Cost)
	}
}
