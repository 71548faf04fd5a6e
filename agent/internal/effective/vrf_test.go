package effective

import (
	"net/netip"
	"testing"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
)

func TestAnAgentSeesOnlyItsVRF(t *testing.T) {
	address := func(text string) []kernel.Address {
		prefix := netip.MustParsePrefix(text)
		return []kernel.Address{{Local: prefix.Addr(), Subnet: prefix.Masked()}}
	}
	links := []kernel.Link{
		{Index: 1, Name: "lo", Up: true, Loopback: true, Addresses: address("10.255.0.2/32")},
		{Index: 2, Name: "red", Up: true, VRF: "red", VRFTable: 10, Addresses: address("10.255.0.1/24")},
		{Index: 3, Name: "eth0", Up: true, Addresses: address("192.0.2.1/24")},
		{Index: 4, Name: "eth1", Up: true, VRF: "red", Addresses: address("192.0.2.1/24")},
	}
	for vrf, want := range map[string][]string{
		"": {
			"10.255.0.2", "lo 10.255.0.2/32", "eth0 192.0.2.0/24",
			"red is in VRF red, and this agent in VRF default",
		},
		"red": {
			"10.255.0.1", "red 10.255.0.1/32", "eth1 192.0.2.0/24",
			`the loopback of a VRF is its own device; write name = "red"`,
		},
	} {
		own, others := SplitByVRF(links, vrf)
		id := RouterID(own)
		out := From(Inputs{
			Config: config.ForInterfacesIn(vrf, []string{"lo", "red", "eth*"}), ID: id, Links: own, OtherLinks: others,
			Speed: func(string) kernel.Megabits { return 1000 },
		})
		got := []string{id.String()}
		for _, i := range out.Router.Interfaces {
			got = append(got, i.Name+" "+i.Subnet.String())
		}
		for _, idle := range out.Idle {
			got = append(got, idle.Why)
		}
		wantEqual(t, "VRF "+vrf, got, want)
	}
}
