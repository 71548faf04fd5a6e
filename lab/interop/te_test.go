package interop

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// frrWithTE gives every port a bandwidth in bytes/s, of which 80% is reservable and 40% unreserved.
func frrWithTE(node *netlab.Node, bytesPerSecond int, networks ...string) *netlab.FRR {
	zebra, ospfd := "", ""
	for i, port := range node.Ports {
		zebra += fmt.Sprintf("interface %s\n link-params\n  enable\n  admin-grp 0x9\n  max-rsv-bw %d\n", port.Name, bytesPerSecond*8/10)
		for priority := range 8 {
			zebra += fmt.Sprintf("  unrsv-bw %d %d\n", priority, bytesPerSecond*4/10)
		}
		zebra += fmt.Sprintf("  max-bw %d\n exit-link-params\n", bytesPerSecond)
		ospfd += netlab.FRRInterface(port.Name, networks[i], backbone)
	}
	return node.FRR(zebra, ospfd+node.FRRRouter(backbone)+fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n", node.ID))
}

func TestTEDsAgreeWithFRR(t *testing.T) {
	lab := newLab(t)
	us, them, third := lab.Node("us"), lab.Node("frr"), lab.Node("third")
	near, far := lab.Link(us, them)
	lan := lab.LAN(us, them, third)
	frr := frrWithTE(them, 125_000_000, p2p, broadcast)
	third.Agent(allPorts(broadcast))
	agent := us.Agent(netlab.PassiveLoopback + netlab.Interface("eth0", p2p) +
		"bandwidth = '2Gbit'\nreservable-bandwidth = '1600Mbit'\nreserved-bandwidth = '400Mbit'\nte-metric = 77\nadmin-groups = [0, 2]\n" +
		netlab.Interface("eth1", broadcast) + "bandwidth = '100Mbit'\n")

	frrLink := func(local netip.Addr, toNetwork bool) func(api.Link) bool {
		want := api.Link{
			From: them.ID, To: us.ID, MultiAccess: toNetwork, Local: local, Remote: near.Address, IGPMetric: 10, TEMetric: 10,
			Maximum: 1e9, Reservable: 8e8, Unreserved: [8]api.BitRate{4e8, 4e8, 4e8, 4e8, 4e8, 4e8, 4e8, 4e8}, AdminGroups: 9,
			Available: 4e8, SRLGs: []uint32{},
		}
		return func(l api.Link) bool {
			if toNetwork {
				want.To, want.Remote = l.To, netip.Addr{} // whoever is DR
			}
			return reflect.DeepEqual(l, want)
		}
	}
	await(lab, "FRR's links in our TED", agent.API.TED, func(teds []api.TED) bool {
		return len(teds) == 1 && len(teds[0].Links) == 5 && len(teds[0].Networks) == 1 && len(teds[0].Networks[0].Members) == 3 &&
			slices.ContainsFunc(teds[0].Links, frrLink(far.Address, false)) && slices.ContainsFunc(teds[0].Links, frrLink(lan[1].Address, true))
	})
	awaitOutput(lab, agent, fmt.Sprintf("path --to %v --bandwidth 200Mbit", third.ID), fmt.Sprintf("%v > %v", far, lan[2]))

	type frrEdge struct {
		Attributes struct {
			Local      netip.Addr           `json:"local-address"`
			Metric     int                  `json:"te-metric"`
			Groups     int                  `json:"admin-group"`
			Maximum    float64              `json:"max-link-bandwidth"`
			Reservable float64              `json:"max-resv-link-bandwidth"`
			Unreserved []map[string]float64 `json:"unreserved-bandwidth"`
		} `json:"edge-attributes"`
	}
	lab.Await("our links in FRR's TED", func() error {
		answer, err := netlab.FRRJSON[struct {
			TED struct{ Edges []frrEdge } `json:"ted"`
		}](frr, "show ip ospf mpls-te database json")
		found := 0
		for _, edge := range answer.TED.Edges {
			switch a := edge.Attributes; {
			case a.Local == near.Address && a.Maximum == 250e6 && a.Reservable == 200e6 && a.Unreserved[7]["class-type-7"] == 150e6 && a.Metric == 77 && a.Groups == 5,
				a.Local == lan[0].Address && a.Maximum == 12.5e6:
				found++
			}
		}
		if err == nil && found != 2 {
			err = fmt.Errorf("it has %+v", answer)
		}
		return err
	})

	// FRR's TE LSA outlives the adjacency, and must stop counting.
	agent.Reload(allPorts(broadcast) + netlab.Interface("eth0", p2p) + "passive = true\n")
	await(lab, "the link to leave our TED", agent.API.TED, func(teds []api.TED) bool {
		return len(teds[0].Links) == 3 && !slices.ContainsFunc(teds[0].Links, func(l api.Link) bool { return !l.MultiAccess })
	})
}

// The wide way from a to d leads through FRR, whose own route leads back through a.
func TestClassAvoidsARouterThatWouldSendItBack(t *testing.T) {
	lab := newLab(t)
	a, d, frrNode, b, c := lab.Node("a"), lab.Node("d"), lab.Node("frr"), lab.Node("b"), lab.Node("c")
	lab.Link(a, d)
	lab.Link(a, frrNode)
	lab.Link(frrNode, d)
	_, atB := lab.Link(a, b)
	_, atC := lab.Link(b, c)
	lab.Link(c, d)
	frrWithTE(frrNode, 1_000_000_000, p2p, p2p).Configure("interface eth1", "ip ospf cost 1000")
	config := videoClass + allPorts(p2p)
	agent := a.Agent(config + netlab.Interface("eth0", p2p) + "bandwidth = '10Mbit'\ncost = 1\n")
	d.Agent(config)
	c.Agent(config)
	detour := b.Agent(config)

	awaitOutput(lab, agent, fmt.Sprintf("path --to %v --bandwidth 500Mbit", d.ID), frrNode.Ports[0].String()+" > ")
	frrNode.AwaitRoute(d.Host(), a.Ports[1].String())
	a.AwaitPath(d.ID, 0)
	a.AwaitPath(d.ID, video, atB, atC)
	frrNode.AwaitPath(d.ID, video, a.Ports[1], atB, atC) // forwarded packets are steered too
	awaitOutput(lab, agent, "show qos", fmt.Sprintf("%v eth2", atB))
	// FRR may be where a class path ends.
	await(lab, "a class route to FRR", agent.API.QoS, func(qos api.QoS) bool {
		return slices.ContainsFunc(qos.Classes[0].Routes, func(r api.ClassRoute) bool { return r.Prefix.Addr() == frrNode.ID && r.Hops == 1 })
	})

	// With another idea of the class, b is no way either, and packets fall through to the plain route.
	detour.Reload(strings.Replace(config, "500Mbit", "400Mbit", 1))
	a.AwaitPath(d.ID, video)
}

func TestClassRoutesToExternalsNeedASingleAdvertiser(t *testing.T) {
	lab := newLab(t)
	us, first, second := lab.Node("us"), lab.Node("first"), lab.Node("second")
	_, narrow := lab.Link(us, first)
	_, wide := lab.Link(us, first)
	_, alsoWide := lab.Link(us, first)
	lab.Link(us, second)
	for node, routes := range map[*netlab.Node]string{first: "route 20.0.0.0/8 blackhole;", second: ""} {
		node.BIRD("protocol static { ipv4; route 20.1.0.0/16 blackhole; " + routes + " }\nprotocol ospf v2 { ipv4 { export all; }; area 0 {\n" +
			netlab.BIRDInterface("eth*", "ptp", "") + "}; }")
	}
	us.Agent(videoClass + allPorts(p2p) + netlab.Interface("eth0", p2p) + "bandwidth = '10Mbit'\ncost = 1\n" +
		netlab.Interface("eth3", p2p) + "cost = 1\n")
	us.AwaitRoute("20.1.0.0/16", narrow.String()+" "+second.Ports[0].String())
	for to, want := range map[string][]*netlab.Port{"20.9.9.9": {wide, alsoWide}, "20.1.1.1": {narrow, second.Ports[0]}} {
		lab.Await("the kernel's choice for "+to, func() error {
			output := us.Run("ip", "route", "get", "fibmatch", to, "tos", fmt.Sprintf("%#x", video<<2), "mark", fmt.Sprint(video<<24))
			if strings.Count(output, " via ") != 2 || !strings.Contains(output, want[0].String()) || !strings.Contains(output, want[1].String()) {
				return fmt.Errorf("it is %s", output)
			}
			return nil
		})
	}
}

func TestPathCommand(t *testing.T) {
	lab := newLab(t)
	a, b, c := lab.Node("a"), lab.Node("b"), lab.Node("c")
	lab.Link(a, b)
	lab.Link(b, c)
	lab.Link(a, c)
	config := allPorts(p2p) + "bandwidth = '1Gbit'\n"
	agent := a.Agent(fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", b.ID) + config + netlab.Interface("eth1", p2p) + "bandwidth = '10Mbit'\ncost = 1\n")
	pce := b.Agent(fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", b.ID) + config)
	c.Agent(config)
	for _, router := range []*netlab.Agent{agent, pce} {
		await(lab, "the TED", router.API.TED, func(teds []api.TED) bool { return len(teds) == 1 && len(teds[0].Links) == 6 })
	}
	awaitOutput(lab, agent, "path --pce --to 10.255.0.3", "computed by  10.255.0.2:4189")

	const direct, around = `{1 10000000 [10.0.3.2]}`, `{2 1000000000 [10.0.1.2 10.0.2.2]}`
	for args, want := range map[string]string{
		"": direct, "--bandwidth 11M": around, "--objective mcp": direct, "--objective MBP": around,
		"--pce": direct, "--pce --objective mbp": around, "--pce --objective mlp --bandwidth 1Gbit": around,
	} {
		output, status := agent.CLI(strings.Fields("path --json --to 10.255.0.3 " + args)...)
		var path struct {
			Hops       int      `json:"hops"`
			Bottleneck int64    `json:"bottleneck_bps"`
			Route      []string `json:"route"`
		}
		if err := json.Unmarshal([]byte(output), &path); err != nil || status != 0 || fmt.Sprint(path) != want {
			t.Errorf("%s: status %d, %s", args, status, output)
		}
	}
	before := get(lab, pce.API.PCEP)[0]
	for args, want := range map[string]string{
		"--to 10.255.0.3 --bandwidth 2G":       "2Gbit is wanted, and the widest path has 1Gbit",
		"--to 10.255.0.3 --bandwidth 2G --pce": "says that no path meets the constraints",
		"--to 192.0.2.1":                       "it is not in the TED",
		"--to 192.0.2.1 --pce":                 "the destination is unknown",
	} {
		if output, status := agent.CLI(strings.Fields("path " + args)...); status != 1 || !strings.Contains(output, want) {
			t.Errorf("%s: status %d, %s", args, status, output)
		}
	}
	if after := get(lab, pce.API.PCEP)[0]; after.Requests != before.Requests+2 || after.Peer.Addr() != a.ID {
		t.Errorf("NO-PATH must not be retried: %+v, then %+v", before, after)
	}
	awaitOutput(lab, agent, "show pcep", "mcp,mlp,mbp")
}
