package te

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const drAddress Addr = 0x0a640002

// onLAN returns the LSAs of a router with a TE link to the LAN whose DR has drAddress.
func onLAN(router RouterID, address Addr) []ospf.Change {
	link := wire.RouterLink{Type: wire.LinkTransit, ID: drAddress, Data: address, Metric: 1}
	return []ospf.Change{routerLSA(router, link), teLSA(router, 1, link, Gbit)}
}

func networkLSA(dr RouterID, length int, others ...RouterID) ospf.Change {
	body := wire.NetworkLSA{Mask: inet.PrefixFrom(0, length).Mask(), Routers: append(others, dr)}
	return change(wire.LSANetwork, drAddress, dr, body.Append(nil))
}

func TestHiddenNetworkHasLinksButNoStub(t *testing.T) {
	routers := append(onLAN(1, drAddress+1), onLAN(2, drAddress)...)
	ted := build(append(routers, networkLSA(2, hostPrefixLen, 1))...)
	if len(ted.Links) != 4 || len(ted.Stubs) != 0 {
		t.Errorf("got %d links and the stubs %v, want 4 and none", len(ted.Links), ted.Stubs)
	}
}

func TestDeadDRDoesNotHideTheLiveNetwork(t *testing.T) {
	const live, dead RouterID = 2, 9
	var database Database
	database.Apply(slices.Concat(onLAN(1, drAddress+1), onLAN(live, drAddress), onLAN(dead, drAddress)), ignore)
	database.Apply([]ospf.Change{networkLSA(live, 24, 1), networkLSA(dead, 24, 1)}, ignore)
	ted := database.Build(func(_ wire.AreaID, id RouterID) bool { return id != dead })[0]
	if node, _ := ted.Router(live); len(ted.EdgesFrom(node)) != 1 || len(ted.Links) != 4 {
		t.Errorf("got the links %+v, want both ways between the network and its two routers", ted.Links)
	}
}
