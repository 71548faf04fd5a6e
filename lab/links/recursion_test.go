package links

import (
	"testing"

	"ospfte/lab/netlab"
)

// detour is a tunnel between two loopbacks that is the only wide way to its own far end. Its outer
// packets must take the narrow way, both at its near end and at the agent in the middle.
//
//	us ---- middle --narrow-- frr
//	 '=========tunnel=========='
type detour struct {
	*netlab.Lab
	us, middle *netlab.Agent
	them       *netlab.Node
	near       *netlab.Port // our end of the tunnel
	fromMiddle *netlab.Port
}

func newDetour(t *testing.T, createTunnel func(local, remote *netlab.Node)) *detour {
	d := &detour{Lab: newLab(t)}
	us, middle := d.Node("us"), d.Node("middle")
	d.them = d.Node("frr")
	d.fromMiddle, _ = d.Link(us, middle)
	d.Link(middle, d.them)
	createTunnel(us, d.them)
	createTunnel(d.them, us)
	d.near = enable(us, "10.9.0.1/24")
	enable(d.them, "10.9.0.2/24")

	startFRR(d.them, frrSection("eth0")+frrPointToPoint+frrSection(linkName)+" ip ospf cost 1000\n")
	common := videoClass + netlab.PassiveLoopback + section("eth0") + pointToPoint
	d.middle = middle.Agent(common + section("eth1") + pointToPoint + narrow)
	d.us = us.Agent(common + section(linkName) + wide)
	awaitCarried(d.Lab, d.near, d.them.ID, video)
	return d
}

func greBetweenLoopbacks(tos string) func(local, remote *netlab.Node) {
	return func(local, remote *netlab.Node) {
		ip(local, "link add %s type gre local %v remote %v ttl 64 tos %s", linkName, local.ID, remote.ID, tos)
	}
}

func TestClassTakesGREToItsOwnFarEnd(t *testing.T) {
	d := newDetour(t, greBetweenLoopbacks("0"))
	d.middle.AwaitPath(d.them.ID, video, d.fromMiddle)
	wantNoFlap(d.Lab, d.us)
}

// The middle router would send the outer packets back to us, so we must not offer it the class.
func TestGREThatInheritsTheDSCPWithdrawsTheClass(t *testing.T) {
	d := newDetour(t, greBetweenLoopbacks("inherit"))
	d.us.AwaitLog("the outer packets of " + linkName)
	d.middle.AwaitPath(d.them.ID, video)
	awaitCarried(d.Lab, d.near, d.them.ID, video)
	wantNoFlap(d.Lab, d.us)
}

// The middle router would send the handshakes back to us, since they carry AF41.
func TestWireGuardWithdrawsTheClassOfItsHandshakes(t *testing.T) {
	d := newDetour(t, func(local, remote *netlab.Node) {
		addWireGuard(local, peerSection(remote, remote.ID, everything))
	})
	d.us.AwaitLog("the handshakes of " + linkName)
	d.middle.AwaitPath(d.them.ID, video)

	resetWireGuard(d.us.Node)
	if !d.near.Ping(netlab.Addr("10.9.0.2")) {
		t.Error("the first handshake has failed")
	}
	wantNoFlap(d.Lab, d.us)
}
