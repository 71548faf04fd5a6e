package ospf_test

import (
	"fmt"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// lanRouter is a neighbor on link 1, with the DR and BDR that its Hellos name.
type lanRouter struct {
	id       wire.RouterID
	priority uint8
	dr, bdr  wire.RouterID
}

func lanAddress(id wire.RouterID) inet.Addr {
	if id == 0 {
		return 0
	}
	return address(1, id)
}

func (f *fixture) join(router lanRouter) *peer {
	p := f.peer(1, router.id)
	p.hello.Priority = router.priority
	p.hello.DR = lanAddress(router.dr)
	p.hello.BDR = lanAddress(router.bdr)
	p.sendHello()
	return p
}

// RFC 2328 9.3 and 9.4. Our ID is 5, and our priority 1.
func TestElection(t *testing.T) {
	for _, test := range []struct {
		name       string
		others     []lanRouter
		backupSeen bool
		state      ospf.InterfaceState
		dr, bdr    wire.RouterID
	}{
		{name: "alone", state: ospf.InterfaceDR, dr: us},
		{
			name:   "the router ID breaks a tie",
			others: []lanRouter{{id: 3, priority: 1}, {id: 4, priority: 1}},
			state:  ospf.InterfaceDR, dr: us, bdr: 4,
		},
		{
			name:   "priority counts before the router ID",
			others: []lanRouter{{id: 2, priority: 9, dr: 2, bdr: 3}, {id: 3, priority: 2}},
			state:  ospf.InterfaceDROther, dr: 2, bdr: 3,
		},
		{
			name:   "priority 0 is ineligible",
			others: []lanRouter{{id: 9}},
			state:  ospf.InterfaceDR, dr: us,
		},
		{
			name:       "a DR is not preempted",
			others:     []lanRouter{{id: 2, priority: 1, dr: 2}},
			backupSeen: true,
			state:      ospf.InterfaceBackup, dr: 2, bdr: us,
		},
		{
			name:       "a BDR is not preempted",
			others:     []lanRouter{{id: 2, priority: 1, dr: 2, bdr: 3}, {id: 3, priority: 1, dr: 2, bdr: 3}},
			backupSeen: true,
			state:      ospf.InterfaceDROther, dr: 2, bdr: 3,
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := start(t, ospf.Broadcast)
			for _, other := range test.others {
				f.join(other)
			}
			if !test.backupSeen {
				f.run(deadInterval - time.Second)
				equal(t, "state before the wait timer fires", f.firstInterface().State, ospf.InterfaceWaiting)
				f.run(time.Second)
			}

			status := f.firstInterface()
			equal(t, "state", status.State, test.state)
			equal(t, "DR", status.DR, lanAddress(test.dr))
			equal(t, "BDR", status.BDR, lanAddress(test.bdr))
		})
	}
}

// RFC 2328 9.4 (4) and 10.4.
func TestBackupTakesOverFromDeadDR(t *testing.T) {
	f := start(t, ospf.Broadcast)
	dr := f.join(lanRouter{id: 9, priority: 1, dr: 9})
	other := f.join(lanRouter{id: 3, priority: 1, dr: 9, bdr: us})
	other.wantState(ospf.NeighborExStart)

	dr.silent = true
	f.run(deadInterval)
	equal(t, "state", f.firstInterface().State, ospf.InterfaceDR)
	equal(t, "BDR", f.firstInterface().BDR, other.address)
}

// RFC 2328 10.4.
func TestDROthersStayInTwoWay(t *testing.T) {
	f := start(t, ospf.Broadcast)
	dr := f.join(lanRouter{id: 9, priority: 1, dr: 9, bdr: 8})
	bdr := f.join(lanRouter{id: 8, priority: 1, dr: 9, bdr: 8})
	other := f.join(lanRouter{id: 7, priority: 1, dr: 9, bdr: 8})

	dr.wantState(ospf.NeighborExStart)
	bdr.wantState(ospf.NeighborExStart)
	other.wantState(ospf.NeighborTwoWay)
}

// RFC 2328 12.4.1.2 and 12.4.2.
func TestDRListsFullNeighborsInNetworkLSA(t *testing.T) {
	f := start(t, ospf.Broadcast)
	full := f.join(lanRouter{id: 8})
	f.join(lanRouter{id: 9})
	f.run(deadInterval)
	key := wire.LSAKey{Type: wire.LSANetwork, ID: lanAddress(us), Router: us}
	linkType := func() wire.LinkType {
		return only(t, "links", must(wire.ParseRouterLSA(f.stored(routerKey(us)).Body)).Links).Type
	}
	equal(t, "Network-LSA without an adjacency", f.has(key), false)
	equal(t, "link type", linkType(), wire.LinkStub)

	f.synchronise(full)
	network := must(wire.ParseNetworkLSA(f.stored(key).Body))
	equal(t, "attached routers", fmt.Sprint(network.Routers), "[0.0.0.5 0.0.0.8]")
	equal(t, "link type", linkType(), wire.LinkTransit)
}
