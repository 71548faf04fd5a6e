package route

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func (s *star) addStub(iface ospf.LinkID, prefix inet.Prefix, address inet.Addr) {
	s.attach(ospf.Attachment{RouterLink: wire.StubLink(prefix, 0), Area: nssa, Link: iface, Subnet: prefix, Local: address})
}

func TestForwardingAddressLeadsToUsAlone(t *testing.T) {
	s := newStar(t, Config{})
	service, onLink := inet.Host(0x01010101), subnetOf(1).Addr()+1
	s.neighbor(nssa, 1, 10, 0)
	s.addStub(1, subnetOf(1), onLink)
	s.addStub(50, service, service.Addr())
	s.addStub(51, inet.PrefixFrom(0x02020200, 24), 0x02020201)
	s.Redistribute(target, External{})
	s.wantForwardingAddress(wire.LSANSSA, nssa, service.Addr())

	// The neighbor may share the subnet of our link with it, but nothing else.
	links := []wire.RouterLink{linkTo(self, 10), wire.StubLink(subnetOf(1), 10)}
	for _, step := range []struct {
		shared inet.Prefix
		want   inet.Addr
	}{{service, 0x02020201}, {inet.PrefixFrom(0x02020200, 24), onLink}} {
		links = append(links, wire.StubLink(step.shared, 0))
		s.router(nssa, 1, 0, links...)
		s.wantForwardingAddress(wire.LSANSSA, nssa, step.want)
	}

	s.neighbor(nssa, 2, 10, 0, wire.StubLink(inet.Host(onLink), 0))
	s.wantForwardingAddress(wire.LSANSSA, nssa, 0)
	if s.originator.lsas(wire.LSANSSA, nssa).originated[target].propagate {
		t.Error("the P-bit is set without a forwarding address")
	}
}

func TestForwardingAddressAvoidsOneThatAnotherAreaHas(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(nssa, 1, 10, abr)
	service := inet.Host(0x01010101)
	s.addStub(50, service, service.Addr())
	s.addStub(51, inet.Host(loopbackOf(self)), loopbackOf(self))
	s.Redistribute(target, External{})
	s.install(nssa, lsaHeader(wire.LSASummary, service.Addr(), 1), wire.SummaryLSA{Mask: service.Mask()}.Append(nil))
	s.wantForwardingAddress(wire.LSANSSA, nssa, loopbackOf(self))
}

func TestGatewayIsTheForwardingAddressOnlyIfAllRoutesLeadToIt(t *testing.T) {
	gateway := lan.Addr() + 9
	for name, c := range map[string]struct {
		area      Area
		elsewhere inet.Prefix
		want      inet.Addr
	}{
		"a shorter prefix":   {elsewhere: inet.PrefixFrom(gateway, 16), want: gateway},
		"the same subnet":    {elsewhere: lan},
		"the same address":   {elsewhere: inet.Host(gateway)},
		"our filter":         {area: Area{Export: Filter{{Prefix: target, MaxBits: 32}}}, elsewhere: target},
		"a range that hides": {area: Area{Ranges: []Range{{Prefix: lan, Hidden: true}}}, elsewhere: target},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStar(t, Config{Areas: []Area{c.area, {Area: ospf.Area{ID: normalArea}}}})
			s.joinLAN(wire.Backbone)
			s.neighbor(normalArea, 3, 10, 0)
			s.router(wire.Backbone, 2, 0, onLAN(2))
			s.networkLSA(wire.Backbone, 2, lan.Mask(), self)
			s.Redistribute(target, External{Gateway: gateway})
			s.advance()

			s.neighbor(wire.Backbone, 4, 10, 0, wire.StubLink(c.elsewhere, 1))
			s.wantForwardingAddress(wire.LSAExternal, 0, c.want)
		})
	}
}
