package ospf_test

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// hostPeer returns router id on link 1, with a /32 outside our subnet.
func (f *fixture) hostPeer(id wire.RouterID) *peer {
	p := f.peer(1, id)
	p.address = address(7, id)
	p.hello.Mask = 0xffffffff
	return p
}

func TestNeighborIsFollowedBackToAnEarlierAddress(t *testing.T) {
	for name, restarts := range map[string]bool{"its first Hello is empty": true, "it lists us at once": false} {
		t.Run(name, func(t *testing.T) {
			f := start(t, ospf.PointToPoint)
			p := f.peer(1, 9)
			f.synchronise(p)
			p.address = address(1, 99)
			p.sendHello()

			p.address = address(1, 9)
			if restarts {
				p.hello.Neighbors = nil
				p.sendHello()
				p.hello.Neighbors = []wire.RouterID{us}
			} else {
				f.run(2 * helloInterval)
			}
			p.sendHello()
			p.wantState(ospf.NeighborFull)
		})
	}
}

func TestRenumberedNeighborIsNoDuplicate(t *testing.T) {
	for _, network := range []ospf.NetworkType{ospf.Broadcast, ospf.PointToMultipoint} {
		f := start(t, network)
		p := f.peer(1, 9)
		f.run(deadInterval) // we become DR
		f.synchronise(p)

		p.address = address(1, 99)
		p.sendHello()
		f.run(3 * helloInterval)
		equal(t, "neighbor", only(t, "neighbors", f.router.Neighbors(f.now)).Address, p.address)
		p.wantState(ospf.NeighborExStart)
	}
}

func TestMultipointSubnetTakesNeighborsWithAHostAddress(t *testing.T) {
	f := start(t, ospf.PointToMultipoint)
	f.synchronise(f.hostPeer(8), f.peer(1, 9))

	stranger := f.deafInterface(7)
	stranger.sendHello()
	stranger.wantProblem("subnet mismatch")
}

func TestMultipointNeighborWithTwoAddressesIsOneNeighbor(t *testing.T) {
	for name, hostHearsUs := range map[string]bool{"its /32 hears us": true, "its subnet hears us": false} {
		t.Run(name, func(t *testing.T) {
			f := start(t, ospf.PointToMultipoint)
			hearing, deaf := f.peer(1, 9), f.hostPeer(9)
			if hostHearsUs {
				hearing, deaf = deaf, hearing
			}
			deaf.hello.Neighbors = nil
			deaf.sendHello()
			f.synchronise(hearing)
			hearing.wantSteady()
		})
	}
}

// The neighbor cannot tell two interfaces apart that have the same address.
func TestAllHellosFromOneAddressListTheNeighbor(t *testing.T) {
	for _, network := range []ospf.NetworkType{ospf.PointToPoint, ospf.PointToMultipoint} {
		f := start(t, network)
		withPeer := f.config.Interfaces[0]
		withPeer.Subnet = inet.Host(address(1, 9))
		f.config.Interfaces = append(f.config.Interfaces, withPeer)
		f.reconfigure()
		f.synchronise(f.peer(1, 9))

		f.run(deadInterval)
		hellos := f.take(1, wire.TypeHello)
		equal(t, "Hellos were sent", len(hellos) > 0, true)
		for _, hello := range hellos {
			equal(t, "it is listed", slices.Contains(must(wire.ParseHello(hello.Body)).Neighbors, 9), true)
		}
	}
}

// A triggered Hello may be held back, so that a Database Description is the first sign that we are heard.
func TestRenumberedNeighborsFirstDescriptionIsAnswered(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	f.synchronise(p)

	p.address = address(1, 99)
	p.hello.Neighbors = nil
	p.sendHello()
	p.sendDescription(initialFlags, 200)
	equal(t, "the exchange has begun", p.status().State >= ospf.NeighborExStart, true)
}

// twoAdjacencies returns the interfaces of a neighbor with which we share only our second subnet. The
// other one becomes adjacent too if it is heard first.
func twoAdjacencies(f *fixture) (unshared, shared *peer) {
	unshared, shared = f.peer(1, 9), f.peer(1, 9)
	unshared.address = address(7, 9)
	shared.address = address(2, 9)
	return unshared, shared
}

func TestRestartingNeighborKeepsItsAdjacencyOutsideOurSubnets(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.addSecondSubnet()
	unshared, shared := twoAdjacencies(f)
	f.synchronise(unshared, shared)

	key := wire.LSAKey{Type: wire.LSAOpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, 0), Router: 9}
	grace := wire.GraceLSA{Period: 120, Reason: wire.RestartSoftware, Address: unshared.address}
	unshared.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key, Sequence: 1}, grace.Append(nil)))
	equal(t, "helped at first", unshared.status().Grace > 0, true)
	unshared.hello.Neighbors = nil
	unshared.sendHello()
	equal(t, "helped after its first Hello", unshared.status().Grace > 0, true)
}

func TestRestartRestoresAnAdjacencyOutsideOurSubnets(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.addSecondSubnet()
	f.router = ospf.New(ospf.Config{ID: us, Tuning: f.config.Tuning}, f, 1, f.now)
	f.router.BeginRestart(3*deadInterval, wire.RestartSoftware, f.now)
	f.reconfigure()

	unshared, shared := twoAdjacencies(f)
	shared.sendHello()
	unshared.sendHello()
	unshared.wantState(ospf.NeighborExStart)
}
