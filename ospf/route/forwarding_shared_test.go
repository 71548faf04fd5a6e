package route

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// A router has a LAN as a stub network while it waits for the DR election, or if it is passive there.
func TestOurOnlyAddressServesAlthoughAnotherRouterHasItsLANAsAStub(t *testing.T) {
	s := newStar(t, Config{})
	s.joinLAN(nssa)
	s.router(nssa, 2, abr, onLAN(2), linkTo(3, 10))
	s.networkLSA(nssa, 2, lan.Mask(), self)
	s.router(nssa, 3, 0, linkTo(2, 10), wire.StubLink(lan, 10))
	s.Redistribute(target, External{})
	s.wantForwardingAddress(wire.LSANSSA, nssa, lan.Addr()+1)

	other := inet.PrefixFrom(0xf0000000, 24)
	s.addStub(50, other, other.Addr()+1)
	s.wantForwardingAddress(wire.LSANSSA, nssa, other.Addr()+1)
}

// With option 1 of RFC 2328 12.4.1.1, each neighbor advertises a host route to our end of its link.
func TestAddressOnSeveralLinksServesAlthoughTheNeighborsAdvertiseIt(t *testing.T) {
	s := newStar(t, Config{})
	ours := inet.Host(loopbackOf(self))
	for id := wire.RouterID(1); id <= 2; id++ {
		s.neighbor(nssa, id, 10, 0, wire.StubLink(ours, 10))
		s.local.Attachments[id-1].Local = ours.Addr()
	}
	s.addStub(50, ours, ours.Addr())
	s.Redistribute(target, External{})
	s.wantForwardingAddress(wire.LSANSSA, nssa, ours.Addr())

	s.router(nssa, 2, 0, linkTo(self, 10), wire.StubLink(ours, 0)) // its own loopback
	s.wantForwardingAddress(wire.LSANSSA, nssa, 0)
}

func TestTranslationKeepsAForwardingAddressThatAThirdAreaLearnsFromUs(t *testing.T) {
	s := newTranslator(t, Area{}, Area{Area: ospf.Area{ID: normalArea}})
	s.type7(target, 2, wire.OptionPropagate, type2Via(2, 7))
	s.neighbor(wire.Backbone, 3, 10, abr)
	s.neighbor(normalArea, 3, 10, abr)
	summary := wire.SummaryLSA{Mask: inet.Host(0).Mask(), Metric: 20}.Append(nil)

	s.install(normalArea, lsaHeader(wire.LSASummary, loopbackOf(2), 3), summary)
	s.wantForwardingAddress(wire.LSAExternal, 0, loopbackOf(2))
	s.install(wire.Backbone, lsaHeader(wire.LSASummary, loopbackOf(2), 3), summary)
	s.wantForwardingAddress(wire.LSAExternal, 0, 0)
}

func TestASBRsLoopbackMeansTheASBRAmongACrowdOfOthers(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(nssa, 2, 50, asbr)
	for i := range 2 * maxListed {
		s.neighbor(nssa, wire.RouterID(100+i), 10, 0, wire.StubLink(inet.Host(loopbackOf(2)), 0))
	}
	s.type7(target, 2, wire.OptionPropagate, type2Via(2, 7))
	s.wantRoute("external-2 metric 7 cost 50 via 2")
}

func TestNSSAsOwnDefaultCountsAmongACrowdOfOthers(t *testing.T) {
	s := newTranslator(t, Area{})
	s.type7(defaultPrefix, 2, 0, type2Via(2, 50))
	for i := range 2 * maxListed {
		id := wire.RouterID(100 + i)
		s.neighbor(nssa, id, 10, abr|asbr)
		s.type7(defaultPrefix, id, 0, wire.ExternalLSA{Type2: true, Metric: 1})
	}
	s.advance()
	if got := s.originator.defaultInto(nssa); got.advertised() {
		t.Errorf("our default route is %+v", got)
	}
}

func TestABRThatIsNoASBRTakesNoPartInTheTranslatorElection(t *testing.T) {
	for flags, want := range map[wire.RouterFlags]bool{abr: true, abr | asbr: false} {
		s := newStar(t, Config{})
		s.neighbor(wire.Backbone, self+1, 10, flags)
		s.neighbor(nssa, self+1, 10, flags)
		s.advance()
		if s.Translates(nssa) != want {
			t.Errorf("beside an ABR with flags %v, we translate: %v", flags, !want)
		}
	}
}
