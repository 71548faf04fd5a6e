package ospf_test

import (
	"strings"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

func startAdaptive(t *testing.T) *fixture {
	f := start(t, ospf.PointToPoint)
	f.config.Interfaces[0].AdaptNetwork = true
	f.reconfigure()
	return f
}

func (p *peer) claimDR() {
	p.hello.DR = p.address
	p.hello.BDR = address(p.link, us)
	p.sendHello()
}

func (f *fixture) ownLinks() []wire.RouterLink {
	f.run(settle)
	return must(wire.ParseRouterLSA(f.stored(routerKey(us)).Body)).Links
}

func (p *peer) wantProblem(text string) {
	p.f.t.Helper()
	if got := p.status().Problem; !strings.Contains(got, text) {
		p.f.t.Fatalf("the problem is %q, want %q", got, text)
	}
}

func TestNetworkTypeMismatchIsExplained(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	f.synchronise(p)
	p.claimDR()
	p.wantProblem("network type mismatch: ours point-to-point, theirs broadcast")

	f = start(t, ospf.Broadcast)
	p = f.peer(1, 9)
	p.sendHello()
	p.sendDescription(initialFlags, 100)
	p.sendHello()
	p.wantProblem("network type mismatch: ours broadcast, theirs point-to-point")
}

func TestDescriptionRightAfterAnElectionIsNoMismatch(t *testing.T) {
	p := start(t, ospf.Broadcast).peer(1, 9)
	p.sendHello()
	p.sendDescription(initialFlags, 100)
	equal(t, "problem before its next Hello", p.status().Problem, "")
	p.claimDR()
	equal(t, "problem after it", p.status().Problem, "")
}

func TestInterfaceFollowsItsNeighborsType(t *testing.T) {
	f := startAdaptive(t)
	p := f.peer(1, 9)
	f.synchronise(p)
	equal(t, "at first", f.ownLinks()[0].Type, wire.LinkPointToPoint)

	p.claimDR()
	equal(t, "beside a DR", f.ownLinks()[0].Type, wire.LinkTransit)
	f.reconfigure()
	p.wantSteady()

	// The far end is replaced by one that runs point-to-point.
	p.hello.DR, p.hello.BDR = 0, 0
	p.hello.Neighbors = nil
	p.sendHello()
	p.hello.Neighbors = []wire.RouterID{us}
	f.synchronise(p)
	p.sendHello()
	equal(t, "without a DR", f.ownLinks()[0].Type, wire.LinkPointToPoint)
	p.wantSteady()
}

func TestSecondRouterMakesTheLinkBroadcast(t *testing.T) {
	f := startAdaptive(t)
	first, second := f.peer(1, 8), f.peer(1, 9)
	f.synchronise(first)
	second.hello.Neighbors = nil
	second.sendHello()
	equal(t, "network", f.firstInterface().Network, ospf.Broadcast)
	first.wantState(ospf.NeighborFull)
	second.wantState(ospf.NeighborInit)
	equal(t, "link", f.ownLinks()[0].Type, wire.LinkTransit)
}

func TestAdaptedInterfaceTakesAnUnnumberedSuccessor(t *testing.T) {
	f := startAdaptive(t)
	old := f.peer(1, 8)
	old.claimDR()
	old.silent = true
	f.run(deadInterval)

	successor := f.peer(1, 9)
	successor.address = address(7, 9)
	successor.hello.Mask = 0
	f.synchronise(successor)
}
