package ospf_test

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func (f *fixture) ownStubs() (stubs []inet.Prefix) {
	for _, link := range f.ownLinks() {
		if stub, isStub := link.Stub(); isStub {
			stubs = append(stubs, stub)
		}
	}
	return stubs
}

// RFC 6860 section 2.
func TestPrefixSuppression(t *testing.T) {
	f := start(t, ospf.Broadcast, ospf.PointToPoint, ospf.PointToMultipoint, ospf.NBMA, ospf.Broadcast)
	f.run(deadInterval) // we become DR
	f.synchronise(f.peer(1, 7), f.peer(2, 8), f.peer(3, 9))
	for at := range f.config.Interfaces {
		f.config.Interfaces[at].PrefixSuppression = true
	}
	f.config.Interfaces[4].Passive = true
	f.reconfigure()

	equal(t, "stub", only(t, "stubs", f.ownStubs()), f.config.Interfaces[4].Subnet)
	equal(t, "links", len(f.ownLinks()), 4)
	network := f.stored(wire.LSAKey{Type: wire.LSANetwork, ID: address(1, us), Router: us})
	equal(t, "mask", must(wire.ParseNetworkLSA(network.Body)).Mask, 0xffffffff)
}

// RFC 6860 4.2.
func TestVirtualLinksEndpointIsNotHidden(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.config.Interfaces[0].Area = 1
	f.config.Interfaces[0].PrefixSuppression = true
	virtual := ospf.Interface{Network: ospf.Virtual, Virtual: ospf.VirtualLink{Transit: 1, Peer: 9}}
	f.config.Interfaces = append(f.config.Interfaces, virtual)
	f.reconfigure()
	equal(t, "only its host route", slices.Equal(f.ownStubs(), []inet.Prefix{inet.Host(address(1, us))}), true)
}
