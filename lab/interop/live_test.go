package interop

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// awaitLink waits until the first area has a link that leaves by an address and is as wanted.
func awaitLink(lab *netlab.Lab, agent *netlab.Agent, what string, local netip.Addr, wanted func(api.Link) bool) {
	lab.Helper()
	await(lab, what, agent.API.TED, func(teds []api.TED) bool {
		return len(teds) > 0 && slices.ContainsFunc(teds[0].Links, func(l api.Link) bool { return l.Local == local && wanted(l) })
	})
}

func TestLoadMovesAClassButItsOwnDoesNot(t *testing.T) {
	lab := newLab(t)
	source, a, b, c := lab.Node("source"), lab.Node("a"), lab.Node("b"), lab.Node("c")
	_, atA := lab.Link(source, a)
	direct, _ := lab.Link(a, c)
	_, atB := lab.Link(a, b)
	lab.Link(b, c)
	config := "[te]\nsample-interval = '500ms'\nhold-down = '1s'\n" + strings.Replace(videoClass, "500Mbit", "5Mbit", 1) + allPorts(p2p)
	agent := a.Agent(config + "bandwidth = '10Mbit'\nmeasure-load = true\n")
	for _, node := range []*netlab.Node{source, b, c} {
		node.Agent(config)
	}
	source.AwaitPath(c.ID, video, atA)

	// A new instance of the TE LSA comes with each change of the class's load. None may make the link too narrow.
	for _, rate := range []netlab.Megabits{9, 6, 9} {
		stop := source.Load(c.ID, video, rate)
		awaitLink(lab, agent, "the class's load to be advertised", direct.Address, func(l api.Link) bool {
			if l.Available < 5e6 {
				t.Errorf("at %v Mbit/s of the class, %d is available", rate, l.Available)
			}
			return float64(*l.Utilised) > 0.85e6*float64(rate) && float64(*l.Utilised) < 1.15e6*float64(rate)
		})
		if hops, err := source.Trace(c.ID, video); len(hops) != 2 {
			t.Errorf("the class has moved to %v (%v)", hops, err)
		}
		stop()
	}

	stop := source.Load(c.ID, 0, 8)
	source.AwaitPath(c.ID, video, atA, atB)
	source.AwaitPath(c.ID, 0, atA)
	stop()
	source.AwaitPath(c.ID, video, atA)
}

func TestEqualClassPathsAreWeightedInTheKernel(t *testing.T) {
	lab := newLab(t)
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	_, narrow := lab.Link(a, b)
	_, wide := lab.Link(a, d)
	lab.Link(b, c)
	lab.Link(d, c)
	config := videoClass + allPorts(p2p)
	agent := a.Agent(config + "bandwidth = '1Gbit'\n" + netlab.Interface("eth1", p2p) + "bandwidth = '4Gbit'\n")
	for _, node := range []*netlab.Node{b, c, d} {
		node.Agent(config + "bandwidth = '600Mbit'\n")
	}
	lab.Await("weights of 1 and 4", func() error {
		output := a.Run("ip", "route", "show", "table", "all", c.Host())
		if !strings.Contains(output, fmt.Sprintf("%v dev eth0 weight 1", narrow)) || !strings.Contains(output, fmt.Sprintf("%v dev eth1 weight 4", wide)) {
			return fmt.Errorf("the kernel has %s", output)
		}
		return nil
	})
	awaitOutput(lab, agent, fmt.Sprintf("show qos %v", c.ID), "eth1 weight 4")
	if output, _ := agent.CLI("show", "qos", c.ID.String()); strings.Contains(output, b.ID.String()) || !strings.Contains(output, "600Mbit") {
		t.Errorf("one destination's row: %s", output)
	}
}

func TestMetricExtensionsAgreeWithFRR(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("frr")
	near, far := lab.Link(us, them)
	frr := them.FRR("interface eth0\n link-params\n  enable\n  delay 7000\n  res-bw 1e6\n  ava-bw 5e5\n  use-bw 250000\n exit-link-params\n",
		netlab.FRRInterface("eth0", p2p, backbone)+them.FRRRouter(backbone)+fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n", them.ID))
	agent := us.Agent("[te]\nsample-interval = '1h'\n" + allPorts(p2p) +
		"bandwidth = '1Gbit'\nreserved-bandwidth = '200Mbit'\ndelay = '2.5ms'\nloss = '0.3%'\nmeasure-load = true\nsrlgs = [17]\n")
	awaitLink(lab, agent, "FRR's metrics", far.Address, func(l api.Link) bool {
		return l.Delay != nil && l.Residual != nil && l.Idle != nil && l.Utilised != nil &&
			*l.Delay == 0.007 && *l.Residual == 8e6 && *l.Idle == 4e6 && *l.Utilised == 2e6 && l.Available == 4e6
	})
	lab.Await("FRR to decode ours", func() error {
		output, err := frr.Command("ospfd", fmt.Sprintf("show ip ospf database opaque-area adv-router %v", us.ID))
		for _, want := range []string{
			near.String(), "Average Link Delay: 2500", "Link Loss: 0.3", "Residual Bandwidth: 1e+08", "Available Bandwidth: 1e+08", "Utilized Bandwidth: 0",
		} {
			if err == nil && !strings.Contains(output, want) {
				err = fmt.Errorf("no %q in %s", want, output)
			}
		}
		return err
	})
}

// With the Q-bit and TOS metrics in our Router-LSAs, the others must still route through us.
func TestRFC2676EncodingBesideFRRAndBIRD(t *testing.T) {
	lab := newLab(t)
	frrNode, a, b, birdNode := lab.Node("frr"), lab.Node("a"), lab.Node("b"), lab.Node("bird")
	_, atA := lab.Link(frrNode, a)
	fromA, atB := lab.Link(a, b)
	fromB, _ := lab.Link(b, birdNode)
	frr, bird := frrOn(frrNode, p2p, ""), birdOn(birdNode, "ptp", "")
	config := "[te]\nrfc2676 = true\n" + allPorts(p2p) + "bandwidth = '1Gbit'\ndelay = '3ms'\n"
	agent := a.Agent(config)
	b.Agent(config)
	awaitSameDatabase(lab, 4, ourDatabase(agent), frrDatabase(frr), birdDatabase(bird))
	frrNode.AwaitPath(birdNode.ID, 0, atA, atB)
	birdNode.AwaitPath(frrNode.ID, 0, fromB, fromA)
}

func TestUnnumberedLinksKnowBothNumbers(t *testing.T) {
	lab := newLab(t)
	a, b := lab.Node("a"), lab.Node("b")
	lab.Cable(b, lab.Node("spare")) // so that the two ends differ in number
	lab.Cable(a, b)
	near, far := lab.Cable(a, b)
	agent := a.Agent(allPorts(p2p) + "bandwidth = '1Gbit'\n" + netlab.Interface(near.Name, p2p) + "bandwidth = '5Gbit'\n")
	b.Agent(allPorts(p2p))
	awaitLink(lab, agent, "the numbers", a.ID, func(l api.Link) bool {
		return l.Available == 5e9 && int(l.LocalID) == near.Link().Attrs().Index && int(l.RemoteID) == far.Link().Attrs().Index
	})
	awaitOutput(lab, agent, fmt.Sprintf("path --to %v", b.ID), "5Gbit")
}

// From a to d: directly, by b, or by c and across a LAN. The saved TED must answer as the agent does.
func TestConstrainedPathsLiveAndFromAFile(t *testing.T) {
	lab := newLab(t)
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	lab.Link(a, d)
	lab.Link(a, b)
	lab.Link(b, d)
	lab.Link(a, c)
	lab.LAN(c, d)
	agent := a.Agent("[admin-groups]\nsatellite = 3\ngold = 0\n" + netlab.PassiveLoopback +
		netlab.Interface("eth0", p2p) + "bandwidth = '1Gbit'\ncost = 1\nadmin-groups = 'satellite'\ndelay = '300ms'\nsrlgs = 7\n" +
		"[[interface.reservation]]\npriority = 4\nbandwidth = '850Mbit'\n" +
		netlab.Interface("eth1", p2p) + "bandwidth = '900Mbit'\ncost = 5\ndelay = '20ms'\nsrlgs = [7, 8]\n" +
		netlab.Interface("eth2", p2p) + "bandwidth = '400Mbit'\ncost = 50\ndelay = '2ms'\nadmin-groups = 'gold'\n")
	b.Agent(allPorts(p2p))
	c.Agent(allPorts(p2p) + netlab.Interface("eth1", broadcast) + "admin-groups = 0\n")
	d.Agent(allPorts(p2p) + netlab.Interface("eth2", broadcast))
	await(lab, "the TED", agent.API.TED, func(teds []api.TED) bool { return len(teds) == 1 && len(teds[0].Links) == 10 })
	awaitOutput(lab, agent, "show ted", "satellite")
	saved, _ := agent.CLI("show", "ted", "--json")
	file := a.WriteFile("ted.json", saved)

	const direct, byB, byC = "[10.0.1.2]", "[10.0.2.2 10.0.3.2]", "[10.0.4.2 10.0.5.2]"
	for args, want := range map[string]string{
		"": direct, "--bandwidth 120M": direct, "--bandwidth 120M --algorithm on-demand": direct, "--bandwidth 120M --algorithm quantised": byB,
		"--bandwidth 500M --spread": byB, "--bandwidth 500M --priority 3": direct, "--bandwidth 500M --priority 4": byB,
		"--exclude-any Satellite": byB, "--include-any gold,5": byC, "--include-all 0": byC, "--exclude-srlg 7": byC,
		"--exclude-link 10.0.1.1 --exclude-node 10.255.0.2": byC, "--objective mcp --max-delay 20ms": byB, "--metric delay": byC,
		"--fail 10.255.0.4-10.255.0.1": byB, "--fail 10.0.1.2 --fail 10.255.0.2": byC, "--from 10.255.0.3": "[10.0.5.2]",
		"--max-delay 10ms --max-cost 20":       "max-cost cannot be met; without that, the widest path has 400Mbit",
		"--max-hops 1 --bandwidth 200M":        "200Mbit is wanted, and the widest path has 150Mbit",
		"--fail 10.255.0.4":                    "no chain of TE links",
		"--exclude-any silver":                 `"silver" is no group`,
		"--fail 192.0.2.1":                     "is no router ID or link",
		"--from 192.0.2.1":                     "no area has both",
		"--algorithm quantised --bandwidth 1T": "above the highest",
	} {
		for _, source := range []string{"", " --ted " + file} {
			output, status := agent.CLI(strings.Fields("path --json --to 10.255.0.4 " + args + source)...)
			var answer struct {
				api.Path
				api.Error
			}
			err := json.NewDecoder(strings.NewReader(output[max(strings.Index(output, "{"), 0):])).Decode(&answer)
			if got := fmt.Sprint(answer.Route, answer.Message); err != nil || !strings.Contains(got, want) || (status == 0) != (want[0] == '[') {
				t.Errorf("%s%s: status %d, %s", args, source, status, output)
			}
		}
	}
}
