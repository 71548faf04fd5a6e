package route

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// newTranslator is an ABR that always translates. Router 1 is in the backbone, and router 2 an ASBR in the NSSA.
func newTranslator(t *testing.T, area Area, others ...Area) *star {
	area.Area = ospf.Area{ID: nssa, Type: ospf.NSSA, AlwaysTranslates: true}
	s := newStar(t, Config{Areas: append(others, area)})
	s.neighbor(wire.Backbone, 1, 10, 0)
	s.neighbor(nssa, 2, 10, asbr)
	return s
}

func type2Via(id wire.RouterID, metric wire.Metric) wire.ExternalLSA {
	return wire.ExternalLSA{Type2: true, Metric: metric, Forwarding: loopbackOf(id)}
}

// wantExternal advances, and checks our AS-external-LSA for the target. The zero value means none.
func (s *star) wantExternal(want advertisement) {
	s.Helper()
	s.advance()
	if got := s.originator.lsas(wire.LSAExternal, 0).originated[target].advertisement; got != want {
		s.Errorf("got %+v, want %+v", got, want)
	}
}

func TestRangeTakesInAnotherNSSAsRouteToItsPrefix(t *testing.T) {
	const otherNSSA wire.AreaID = 3
	for range 20 { // for the order of maps
		s := newTranslator(t, Area{ExternalRanges: []Range{{Prefix: target}}}, Area{Area: ospf.Area{ID: otherNSSA, Type: ospf.NSSA}})
		s.type7(inet.PrefixFrom(target.Last(), 25), 2, wire.OptionPropagate, type2Via(2, 5))

		s.neighbor(otherNSSA, 3, 10, asbr)
		header, body := lsaHeader(wire.LSANSSA, target.Addr(), 3), type2Via(3, 8)
		header.Options = wire.OptionPropagate
		body.Mask = target.Mask()
		s.install(otherNSSA, header, body.Append(nil))

		s.wantExternal(advertisement{type2: true, metric: 9})
		if slices.Contains(s.Discards(), target) {
			t.Fatal("a discard route replaces the other NSSA's route")
		}
	}
}

func TestTranslatorLeavesAnEquivalentLSAToTheHigherID(t *testing.T) {
	ours := advertisement{type2: true, metric: 7, forwarding: loopbackOf(2)}
	for other, want := range map[wire.RouterID]advertisement{self - 1: ours, self + 1: {}} {
		s := newTranslator(t, Area{})
		s.router(wire.Backbone, 1, 0, linkTo(self, 10), linkTo(other, 1))
		s.router(wire.Backbone, other, abr|asbr, linkTo(1, 1))
		s.neighbor(nssa, other, 10, abr|asbr)
		s.type7(target, 2, wire.OptionPropagate, type2Via(2, 7))

		s.external(target, other, type2Via(2, 8))
		s.wantExternal(ours)
		s.external(target, other, type2Via(2, 7))
		s.wantExternal(want)
		s.router(wire.Backbone, 1, 0, linkTo(self, 10))
		s.wantExternal(ours)
	}
}

func TestBetterTranslationSupplantsOurOwnRoute(t *testing.T) {
	s := newTranslator(t, Area{})
	s.Redistribute(target, External{Type2: true, Metric: 20})
	own := advertisement{type2: true, metric: 20}

	s.type7(target, 2, wire.OptionPropagate, type2Via(2, 20))
	s.wantExternal(own)
	s.type7(target, 2, wire.OptionPropagate, type2Via(2, 19))
	s.wantExternal(advertisement{type2: true, metric: 19, forwarding: loopbackOf(2)})
	s.type7(target, 2, 0, type2Via(2, 19))
	s.wantExternal(own)

	// A type 1 route counts with our cost to it.
	s.type7(target, 2, wire.OptionPropagate, wire.ExternalLSA{Metric: 15, Forwarding: loopbackOf(2)})
	s.wantExternal(advertisement{metric: 15, forwarding: loopbackOf(2)})
	s.Redistribute(target, External{Metric: 20})
	s.wantExternal(advertisement{metric: 20})
}

func TestTranslationDropsAForwardingAddressThatWeHide(t *testing.T) {
	loopbacks := inet.PrefixFrom(loopbackOf(0), 16)
	denied := Filter{{Deny: true, Prefix: loopbacks, MaxBits: 32}, {MaxBits: 32}}
	for name, c := range map[string]struct {
		nssa, backbone Area
		want           inet.Addr
	}{
		"range":         {nssa: Area{Ranges: []Range{{Prefix: loopbacks}}}, want: loopbackOf(2)},
		"hidden range":  {nssa: Area{Ranges: []Range{{Prefix: loopbacks, Hidden: true}}}},
		"export filter": {nssa: Area{Export: denied}},
		"import filter": {backbone: Area{Import: denied}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newTranslator(t, c.nssa, c.backbone)
			s.type7(target, 2, wire.OptionPropagate, type2Via(2, 7))
			s.wantForwardingAddress(wire.LSAExternal, 0, c.want)
		})
	}
}

func TestAnycastForwardingAddressOfAnotherRouterLeadsToItsASBR(t *testing.T) {
	s := newTranslator(t, Area{})
	s.type7(target, 2, wire.OptionPropagate, type2Via(2, 7))
	sameAddress := wire.StubLink(inet.Host(loopbackOf(2)), 0)

	s.neighbor(nssa, 3, 1, 0, sameAddress)
	s.wantRoute("external-2 metric 7 cost 10 via 2")

	s.neighbor(wire.Backbone, 4, 1, 0, sameAddress)
	s.wantRoute("external-2 metric 7 cost 10 via 2")
	s.wantForwardingAddress(wire.LSAExternal, 0, 0)
}
