package ospf_test

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// deafInterface returns an interface of router id on link 1, in a subnet that we lack. It does not hear us.
func (f *fixture) deafInterface(id wire.RouterID) *peer {
	p := f.peer(1, id)
	p.address = address(7, id)
	p.hello.Neighbors = nil
	return p
}

// addSecondSubnet gives link 1 a further interface, in subnet number 2.
func (f *fixture) addSecondSubnet() {
	added := f.config.Interfaces[0]
	added.Address = address(2, us)
	added.Subnet = inet.PrefixFrom(address(2, 0), 24)
	f.config.Interfaces = append(f.config.Interfaces, added)
	f.reconfigure()
}

// wantSteady checks that the peer is the only neighbor, and stays Full without a problem.
func (p *peer) wantSteady() {
	p.f.t.Helper()
	p.f.run(2 * deadInterval)
	p.wantState(ospf.NeighborFull)
	status := only(p.f.t, "neighbors", p.f.router.Neighbors(p.f.now))
	equal(p.f.t, "problem", status.Problem, "")
	equal(p.f.t, "steady", status.InState >= 2*deadInterval, true)
}

func TestNeighborsOtherSubnetIsIgnored(t *testing.T) {
	for name, heardFirst := range map[string]bool{"heard first": true, "heard later": false} {
		t.Run(name, func(t *testing.T) {
			f := start(t, ospf.PointToPoint)
			shared, other := f.peer(1, 9), f.deafInterface(9)
			if heardFirst {
				other.sendHello()
			}
			f.synchronise(shared)
			other.sendHello()
			shared.wantSteady()
		})
	}
}

func TestUnsharedSubnetsFormNoSecondNeighbor(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.addSecondSubnet()
	f.deafInterface(9).sendHello()
	shared := f.peer(1, 9)
	shared.address = address(2, 9)
	f.synchronise(shared)
	shared.wantSteady()
}

func TestRouterInOurSubnetDisplacesAStranger(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.deafInterface(8).sendHello()
	f.synchronise(f.peer(1, 9))
}

func TestRenumberedNeighborIsFollowedAtOnce(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	f.synchronise(p)

	p.address = address(1, 99)
	p.hello.Neighbors = nil
	p.sendHello()
	f.takeOne(1, wire.TypeHello)
	p.hello.Neighbors = []wire.RouterID{us}
	p.sendHello()
	p.wantState(ospf.NeighborFull)
}

func TestTwoInterfacesThatHearUsDoNotTakeTurns(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	first, second := f.peer(1, 9), f.peer(1, 9)
	second.address = address(1, 99)
	f.synchronise(first)
	for range 3 {
		second.sendHello()
		first.sendHello()
		second.wantState(ospf.NeighborFull)
	}
}

func TestSecondSubnetIsQuietBesideAnUnnumberedNeighbor(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.addSecondSubnet()
	p := f.peer(1, 9)
	p.address = address(7, 9)
	p.hello.Mask = 0
	f.synchronise(p)

	f.run(deadInterval)
	hellos := f.take(1, wire.TypeHello)
	equal(t, "Hellos were sent", len(hellos) > 0, true)
	for _, hello := range hellos {
		equal(t, "neighbors listed", len(must(wire.ParseHello(hello.Body)).Neighbors), 1)
	}
}
