package route

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// lan is a broadcast network on which we are host 1, and the DR is host 2.
var (
	lan       = inet.PrefixFrom(0x0a640000, 24)
	drAddress = lan.Addr() + 2
)

const lanInterface ospf.LinkID = 100

func onLAN(host inet.Addr) wire.RouterLink {
	return wire.RouterLink{Type: wire.LinkTransit, ID: drAddress, Data: lan.Addr() + host, Metric: 10}
}

func (s *star) attach(attachment ospf.Attachment) {
	s.local.Attachments = append(s.local.Attachments, attachment)
	local := s.local
	s.Apply(ospf.Changes{Local: &local}, s.now)
}

func (s *star) joinLAN(area wire.AreaID) {
	s.attach(ospf.Attachment{RouterLink: onLAN(1), Area: area, Link: lanInterface, Subnet: lan, Local: lan.Addr() + 1})
}

func (s *star) networkLSA(area wire.AreaID, dr wire.RouterID, mask inet.Addr, others ...wire.RouterID) {
	body := wire.NetworkLSA{Mask: mask, Routers: append(others, dr)}
	s.install(area, lsaHeader(wire.LSANetwork, drAddress, dr), body.Append(nil))
}

// wantForwardingAddress advances, and checks our LSA of a type for the target.
func (s *star) wantForwardingAddress(lsaType wire.LSAType, area wire.AreaID, want inet.Addr) {
	s.Helper()
	s.advance()
	lsa, exists := s.originator.lsas(lsaType, area).originated[target]
	if !exists || lsa.forwarding != want {
		s.Errorf("got %+v (originated: %v), want forwarding address %v", lsa, exists, want)
	}
}

func TestHiddenNetworkCarriesTrafficButHasNoRoute(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, 0, onLAN(1))
	s.router(wire.Backbone, 2, 0, onLAN(2), wire.StubLink(target, 1))
	s.networkLSA(wire.Backbone, 2, inet.Host(0).Mask(), 1)
	s.wantRoute("intra-area cost 21 via 1")
	if route, found := s.Lookup(drAddress); found {
		t.Errorf("the DR's address has the route %+v", route)
	}
}

func TestGatewayOnAHiddenNetworkIsNoForwardingAddress(t *testing.T) {
	s := newStar(t, Config{})
	s.joinLAN(wire.Backbone)
	s.router(wire.Backbone, 2, 0, onLAN(2))
	s.networkLSA(wire.Backbone, 2, lan.Mask(), self)
	gateway := lan.Addr() + 9
	s.Redistribute(target, External{Gateway: gateway})
	s.wantForwardingAddress(wire.LSAExternal, 0, gateway)

	s.networkLSA(wire.Backbone, 2, inet.Host(0).Mask(), self)
	s.wantForwardingAddress(wire.LSAExternal, 0, 0)
}

func TestOurAddressOnAHiddenLinkIsNoForwardingAddress(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(nssa, 1, 10, 0) // without a stub link, and with the lower address
	s.joinLAN(nssa)
	s.router(nssa, 2, 0, onLAN(2))
	s.networkLSA(nssa, 2, lan.Mask(), self)
	s.Redistribute(target, External{})
	s.wantForwardingAddress(wire.LSANSSA, nssa, lan.Addr()+1)
}

func TestTranslationWithoutTheForwardingAddress(t *testing.T) {
	area := Area{Area: ospf.Area{ID: nssa, Type: ospf.NSSA}, SuppressForwardingAddress: true}
	s := newStar(t, Config{Areas: []Area{area}})
	s.neighbor(wire.Backbone, 1, 10, 0)
	s.neighbor(nssa, 2, 10, asbr)
	for type2, metric := range map[bool]wire.Metric{true: 7, false: 17} {
		s.type7(target, 2, wire.OptionPropagate, wire.ExternalLSA{Type2: type2, Metric: 7, Forwarding: loopbackOf(2), Tag: 42})
		want := wire.ExternalLSA{Mask: target.Mask(), Type2: type2, Metric: metric, Tag: 42}
		if got, _ := translation(s.advance()); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
