package interop

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// awaitWords waits until a command prints some texts, however its columns are aligned.
func awaitWords(lab *netlab.Lab, agent *netlab.Agent, command string, texts ...string) (output string) {
	lab.Helper()
	lab.Await(fmt.Sprintf("the output of %q", command), func() error {
		output, _ = agent.CLI(strings.Fields(command)...)
		words := strings.Join(strings.Fields(output), " ")
		for _, text := range texts {
			if !strings.Contains(words, text) {
				return fmt.Errorf("it lacks %q:\n%s", text, output)
			}
		}
		return nil
	})
	return output
}

// frrAdvertisingSIDs runs FRR with segment routing and TE links of 1 Gbit/s. It needs no MPLS in the kernel.
func frrAdvertisingSIDs(node *netlab.Node, settings netlab.SR) *netlab.FRR {
	var config string
	for _, port := range node.Ports {
		config += netlab.FRRInterface(port.Name, p2p, backbone) + " ip ospf cost 10\n"
	}
	config += node.FRRRouter(backbone) + node.FRRSegmentRouting(settings)
	frr := node.FRR("", config+fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n", node.ID))
	for _, port := range node.Ports {
		frr.SetUnreserved(port, 1000)
	}
	return frr
}

// With -v, this prints the examples of docs/segment-routing.md. Router 5 runs no segment routing.
//
//	1 - 2
//	|   |
//	4 - 3 - 5 - 6
func TestShowCommandsExplainLabelsAmongFRR(t *testing.T) {
	lab := newLab(t)
	r1, r2, r3 := lab.Node("r1"), lab.Node("r2"), lab.Node("r3")
	r4, r5, r6 := lab.Node("r4"), lab.Node("r5"), lab.Node("r6")
	lab.Link(r1, r2)
	lab.Link(r1, r4)
	narrow, _ := lab.Link(r2, r3)
	lab.Link(r4, r3)
	lab.Link(r3, r5)
	lab.Link(r5, r6)

	frrAdvertisingSIDs(r2, r2.SR()).SetUnreserved(narrow, 100)
	frrAdvertisingSIDs(r3, r3.SR())
	frrAdvertisingSIDs(r4, netlab.SR{Index: 4, FirstLabel: 20000, LastHop: netlab.ExplicitNull})
	frrOn(r5, p2p, "")
	links := allPorts(p2p) + "cost = 10\nbandwidth = '1Gbit'\n"
	r6.Loopback().AddAddress("192.0.2.6/32")
	r6.Agent(links + "[segment-routing]\nindex = 6\ndry-run = true\n" +
		"[[segment-routing.prefix]]\nprefix = '192.0.2.6/32'\nindex = 3\n")

	agent := r1.Agent(links)
	awaitWords(lab, agent, "show sr", "segment routing off", "10.255.0.4 0.0.0.0 20000-20999", "10.255.0.3/32 3 10.255.0.3 - -")

	agent.Reload(links + "[segment-routing]\nindex = 1\ndry-run = true\n" + videoClass)
	for _, c := range []struct {
		command string
		texts   []string
	}{
		{"show sr", []string{
			"10.255.0.5 0.0.0.0 no SR",
			"10.255.0.1/32 1 10.255.0.1 16001 pop local",
			"16002 pop 10.0.1.2 eth0 - 20003/", // and an Adj-SID of FRR's choice
			"10.0.2.2 eth1 backup link: node 10.255.0.3 > link 10.255.0.3-10.255.0.2",
			"16003 16003 10.0.1.2 eth0 - 20003 10.0.2.2 eth1",
			"16004 explicit-null 10.0.2.2 eth1",
			"16006 16003 10.0.1.2 eth0 as IP from node 10.255.0.3: 10.255.0.5 does not run segment routing",
			"gaps 10.255.0.5: no SR",
			"192.0.2.6/32 3 10.255.0.6 - - - idle: router 10.255.0.3 has the same index",
			"eth0 10.255.0.2 true",
			"label routes 9, and 1 idle SID IGP routes 10 protected, 0 not",
		}},
		{"show sr 10.255.0.4", []string{"ADJ-SID ADDRESS NEIGHBOR", "10.0.4.1 10.255.0.3"}},
		{"show routes", []string{"10.0.1.2 eth0, else 10.0.2.2 eth1 push 20003/16002 (dry run)"}},
		{"show routes 10.255.0.2", []string{"backup 10.0.2.2 eth1 push 20003/16002", "protects link"}},
		{"show routes 203.0.113.1", []string{"OSPF has no route to 203.0.113.1"}},
		{"show ted", []string{"5 of 6 routers run segment routing, but not 10.255.0.5"}},
		{"show status", []string{"segment routing dry run"}},
		{"show qos", []string{"no route to"}},
		{"show qos 10.255.0.3", []string{"10.0.2.2 eth1 push 20003"}},
		{"path --to 10.255.0.3 --bandwidth 500Mbit", []string{"next hop 10.0.2.2 eth1 push 20003"}},
	} {
		t.Logf("$ ospfte %s\n%s", c.command, awaitWords(lab, agent, c.command, c.texts...))
	}
}
