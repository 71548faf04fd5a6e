package interop

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func isUp(t api.Tunnel) bool { return t.State == "up" }

// awaitNoTunnelState waits until nodes have no rule, table or marks of a tunnel.
func awaitNoTunnelState(lab *netlab.Lab, nodes ...*netlab.Node) {
	lab.Helper()
	for _, node := range nodes {
		lab.Await("a clean kernel on "+node.Name, func() error {
			state := node.Run("ip", "rule") + node.Run("ip", "route", "show", "table", "all", "default") + node.Run("nft", "list", "tables")
			if strings.Count(state, "\n") != 3 {
				return fmt.Errorf("it has %s", state)
			}
			return nil
		})
	}
}

// awaitRSVPLinks waits until RSVP knows its neighbors on a number of links.
func awaitRSVPLinks(lab *netlab.Lab, agent *netlab.Agent, want int) {
	lab.Helper()
	await(lab, "RSVP's links", agent.API.RSVP, func(r api.RSVP) bool { return len(r.Links) == want })
}

// The cheapest way from a to d leads through FRR, the next through b, and the last through c and e.
func TestTunnelByRulesFromThePCEToItsEnd(t *testing.T) {
	lab := newLab(t)
	a, b, c, d, e, frrNode := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d"), lab.Node("e"), lab.Node("frr")
	toB, atB := lab.Link(a, b)
	cut, _ := lab.Link(b, d)
	_, atC := lab.Link(a, c)
	lan := lab.LAN(c, e)
	lab.Link(e, d)
	_, atFRR := lab.Link(a, frrNode)
	lab.Link(frrNode, d)
	seen := startCapture(lab, toB)
	frrWithTE(frrNode, 1_000_000_000, p2p, p2p)
	ports := "[rsvp]\nmpls = false\n" + allPorts(p2p) + "bandwidth = '1Gbit'\nrsvp-secret = 'shared'\n"
	config := fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", d.ID) + ports
	head := a.Agent(config)
	transit := b.Agent(ports)
	c.Agent(ports + netlab.Interface("eth1", broadcast))
	e.Agent(ports + netlab.Interface("eth0", broadcast))
	tail := d.Agent(pceOn(d) + ports)
	for _, agent := range []*netlab.Agent{head, tail} {
		await(lab, "the TED", agent.API.TED, func(teds []api.TED) bool { return len(teds) == 1 && len(teds[0].Links) == 14 })
	}

	head.MustCLI(strings.Fields("tunnel add video --to 10.255.0.4 --bandwidth 600Mbit --dscp AF41 --source 10.255.0.0/24 --pce --objective mcp")...)
	head.AwaitTunnel("video", func(t api.Tunnel) bool { return t.ComputedBy == "10.255.0.4:4189" && t.Forwarding == "rules" })
	a.AwaitPath(d.ID, video, atB)
	a.AwaitPath(d.ID, 0, atFRR)
	awaitOutput(lab, head, "show tunnels", "at 10.255.0.6: it does not speak RSVP")
	awaitLink(lab, tail, "the reservation to be advertised", cut.Address, func(l api.Link) bool { return l.Available == 400e6 })

	stop := a.PingStream(d.ID, video)
	for _, megabits := range []api.BitRate{900, 100, 700} {
		head.MustCLI("tunnel", "modify", "video", "--bandwidth", fmt.Sprint(megabits, "M"))
		head.AwaitTunnel("video", func(t api.Tunnel) bool { return t.Reserved == megabits*1e6 && len(t.Route) == 2 })
		await(lab, "the old LSP to go", transit.API.RSVP, func(r api.RSVP) bool { return len(r.LSPs) == 1 })
	}
	if sent, lost := stop(); lost > 0 || sent == 0 {
		t.Errorf("resizing lost %d of %d packets", lost, sent)
	}

	b.Run("ip", "rule", "del", "iif", "eth0")
	lab.Await("the rule to come back", func() error {
		if rules := b.Run("ip", "rule"); !strings.Contains(rules, "iif eth0") {
			return fmt.Errorf("b has %s", rules)
		}
		return nil
	})
	cut.Down()
	a.AwaitPath(d.ID, video, atC, lan[1])
	cut.Up()
	a.AwaitPath(d.ID, video, atB)

	// It is remembered over a crash, and while it is down its packets go the plain way.
	head.Kill()
	head = a.Agent(config)
	head.AwaitTunnel("video", func(t api.Tunnel) bool { return t.Reserved == 700e6 && t.Origin == "api" })
	head.MustCLI("tunnel", "modify", "video", "--max-hops", "2")
	head.AwaitTunnel("video", func(t api.Tunnel) bool { return len(t.Route) == 2 })
	transit.Stop()
	awaitOutput(lab, head, "show tunnels", "down")
	a.AwaitPath(d.ID, video, atFRR)
	head.MustCLI("tunnel", "delete", "video")
	awaitNoTunnelState(lab, a, b, c, d, e)

	seen.wantSound("rsvp", "PATH Message", "RESV Message", "PATH ERROR Message", "PATH TEAR Message", "ACK Message", "HELLO Message", "INTEGRITY",
		"Name: video", "Token bucket rate: 7.5e+07", "Shared-Explicit", "CT: 2", "End-to-end re-routing: Desired", "No route available toward destination",
		"Path State Removed: Set", "IPv4 hop: 10.0.2.2")
}

func TestStaleTEDCranksBack(t *testing.T) {
	lab := newLab(t)
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	toB, atB := lab.Link(a, b)
	lab.Link(b, d)
	_, atC := lab.Link(b, c)
	lab.Cable(c, d)
	seen, ports := startCapture(lab, toB), allPorts(p2p)+"bandwidth = '1Gbit'\n"
	// Each reoptimisation would try the full link again, and add to the counters.
	headConfig := "[rsvp]\nreoptimise-interval = '0s'\n" + ports
	head := a.Agent(headConfig)
	transit := b.Agent("[rsvp]\nflood-reservations = false\n" + ports +
		"[[tunnel]]\nname = 'first'\nto = '10.255.0.4'\nbandwidth = '800Mbit'\nroute = ['10.0.2.2']\ndestination = '198.51.100.0/24'\n")
	detour := c.Agent(ports)
	d.Agent(ports)
	transit.AwaitTunnel("first", isUp)
	// The head end can know of a link before the router at its start does, which then refuses it too.
	awaitRSVPLinks(lab, transit, 3)
	awaitRSVPLinks(lab, detour, 2)
	await(lab, "the TED", head.API.TED, func(teds []api.TED) bool { return len(teds) == 1 && len(teds[0].Links) == 8 })
	head.Reload(headConfig + "[[tunnel]]\nname = 'second'\nto = '10.255.0.4'\nbandwidth = '500Mbit'\n")
	head.AwaitTunnel("second", isUp)
	a.AwaitPath(d.ID, 0, atB, atC)
	awaitOutput(lab, head, "show tunnels", "at 10.255.0.2, on the link from 10.0.2.1: bandwidth is not available (10.0.1.2 > 10.0.2.2)")
	awaitOutput(lab, head, "show rsvp", "2 setups and 1 crankbacks")
	awaitOutput(lab, head, "tunnel delete second", "is in the configuration file")
	awaitOutput(lab, head, "tunnel add third --to 10.255.0.4 --source 10.0.0.1/8", `write "10.0.0.0/8"`)
	seen.wantSound("rsvp", "Requested bandwidth unavailable", "10.0.2.1", "[correct]")

	// What a crashed transit router leaves behind goes with its next start.
	transit.Kill()
	head.Reload(ports)
	b.Agent(ports)
	awaitNoTunnelState(lab, a, b, c, d)
}

func TestReservationHoldsBesideAFlood(t *testing.T) {
	lab := newLab(t)
	honest, flooder, a, b := lab.Node("honest"), lab.Node("flooder"), lab.Node("a"), lab.Node("b")
	lab.Link(a, b)
	lab.Link(honest, a)
	lab.Link(flooder, a)
	a.Run("tc", "qdisc", "add", "dev", "eth1", "root", "handle", "1:", "pfifo")
	for _, node := range []*netlab.Node{honest, flooder, b} {
		node.Agent(allPorts(p2p))
	}
	agent := a.Agent(allPorts(p2p) + "bandwidth = '10Mbit'\nqueueing = true\n" +
		"[[tunnel]]\nname = 'safe'\nto = '10.255.0.4'\nbandwidth = '7Mbit'\nsource = '10.255.0.1'\n")
	agent.AwaitTunnel("safe", isUp)
	honest.AwaitPing(b.ID)
	flooder.AwaitPing(b.ID)
	awaitOutput(lab, agent, "show rsvp", "a qdisc of the operator's")

	received := b.Sink()
	awaitReceived := func(from *netlab.Node, want int) {
		lab.Await(fmt.Sprintf("%d packets from %s", want, from.Name), func() error {
			if received(from.ID) < want {
				return fmt.Errorf("%d so far", received(from.ID))
			}
			return nil
		})
	}
	stopFlood := flooder.Load(b.ID, 0, 40)
	awaitReceived(flooder, 500)
	stop := honest.Load(b.ID, 0, 6)
	awaitReceived(honest, 2000)
	sent := stop()
	if flooded := stopFlood(); received(flooder.ID) > flooded/2 {
		t.Errorf("the link was not congested: %d of %d got through", received(flooder.ID), flooded)
	}
	awaitReceived(honest, sent)
	wantNoFlap(lab, agent)
	if agent.Stop(); strings.Contains(a.Run("tc", "qdisc"), "htb") || !strings.Contains(a.Run("tc", "qdisc"), "pfifo 1:") {
		t.Errorf("qdiscs afterwards: %s", a.Run("tc", "qdisc"))
	}
}

// Both tunnels take packets to c. b's is the older, and leads back through a.
func TestAPacketInATunnelEntersNoOther(t *testing.T) {
	lab := newLab(t)
	a, b, c := lab.Node("a"), lab.Node("b"), lab.Node("c")
	atA, atB := lab.Link(a, b)
	lab.Link(b, c)
	lab.Link(a, c)
	a.Run("ip", "route", "add", "blackhole", "default", "table", "8964") // the first that a tunnel would take
	first, second := a.Agent(allPorts(p2p)), b.Agent(allPorts(p2p))
	c.Agent(allPorts(p2p))
	second.MustCLI("tunnel", "add", "back", "--to", c.ID.String(), "--route", "10.255.0.1,10.255.0.3")
	second.AwaitTunnel("back", isUp)
	first.MustCLI("tunnel", "add", "forth", "--to", c.ID.String(), "--route", "10.255.0.2,10.255.0.3")
	a.AwaitPath(c.ID, 0, atB)
	b.AwaitPath(c.ID, 0, atA)
}

// suspend stops an agent until it gets SIGCONT.
func suspend(lab *netlab.Lab, agent *netlab.Agent) {
	lab.Helper()
	agent.Signal(syscall.SIGSTOP)
	lab.Await("the agent to be suspended", func() error {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", agent.PID()))
		if err == nil && !strings.Contains(string(status), ") T ") {
			err = fmt.Errorf("its status is %s", status)
		}
		return err
	})
}

func TestTunnelIsRepairedInPlaceUntilAnOperatorsRuleRefusesIt(t *testing.T) {
	lab := newLab(t)
	a, b, c := lab.Node("a"), lab.Node("b"), lab.Node("c")
	lab.Link(a, b)
	toC, _ := lab.Link(b, c)
	ports := "[rsvp]\nmpls = false\n" + allPorts(p2p) + "bandwidth = '1Gbit'\nqueueing = true\n"
	head := a.Agent(ports)
	transit := b.Agent(ports)
	tail := c.Agent(ports)
	awaitRSVPLinks(lab, transit, 2)
	head.MustCLI(strings.Fields("tunnel add t --to 10.255.0.3 --bandwidth 7Mbit --destination 198.51.100.0/24")...)
	head.AwaitTunnel("t", isUp)

	awaitKernel := func(want, program string, args ...string) {
		lab.Await(want, func() error {
			if got := b.Run(program, args...); !strings.Contains(got, want) {
				return fmt.Errorf("b has %s", got)
			}
			return nil
		})
	}
	b.Run("ip", "route", "del", "default", "table", "8964")
	awaitKernel("table 8964", "ip", "route", "show", "table", "all", "default")
	b.Run("tc", "qdisc", "del", "dev", "eth1", "root")
	awaitKernel("rate 7Mbit", "tc", "class", "show", "dev", "eth1")
	// The kernel deletes the routes of a link that blinks, even if that is too short for OSPF to see.
	suspend(lab, transit)
	suspend(lab, tail)
	toC.Down()
	toC.Up()
	tail.Signal(syscall.SIGCONT)
	transit.Signal(syscall.SIGCONT)
	awaitKernel("table 8964", "ip", "route", "show", "table", "all", "default")
	awaitOutput(lab, head, "show rsvp", "1 setups and 0 crankbacks")

	b.Run("ip", "rule", "add", "priority", "50", "iif", "eth0", "table", "main")
	awaitOutput(lab, head, "show tunnels", "at 10.255.0.2, on the link from 10.0.2.1: it cannot forward the tunnel")
	awaitOutput(lab, transit, "show rsvp", `tunnel "t" from 10.255.0.1 is refused: policy rule 50 sends`)
	b.Run("ip", "rule", "del", "priority", "50")
	head.AwaitTunnel("t", isUp)

	// A head end that cannot install its own rule shows the reason itself.
	a.Run("ip", "rule", "add", "priority", "60", "table", "main", "suppress_prefixlength", "16")
	a.Run("ip", "rule", "add", "priority", "32765", "iif", "guest", "prohibit")
	awaitOutput(lab, head, "show tunnels", "it cannot forward the tunnel: no OSPF route covers 198.51.100.0/24")
	a.Run("ip", "rule", "del", "priority", "60")
	a.Run("ip", "rule", "del", "priority", "32765", "prohibit")

	for _, agent := range []*netlab.Agent{transit, head} {
		agent.Stop()
	}
	awaitNoTunnelState(lab, a, b)
}
