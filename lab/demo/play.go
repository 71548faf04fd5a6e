package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// The DSCPs of the class and of the tunnel.
const (
	video = 34
	voice = 46
)

const picture = `Five ospfte routers, each in a network namespace. Class "video" is DSCP 34 and wants 500Mbit.

        +--------- 100Mbit --------- b --------- 100Mbit ---------+    cheap, narrow, half reserved
        |                                                         |
        a --- 10Gbit --- c --------- 10Gbit --------- e - 10Gbit - d    wide, 60% reserved
                         |                                        |
                         +---------------- 1Gbit -----------------+    dear, idle
`

// demo is the network of the picture.
type demo struct {
	*netlab.Lab
	a, b, c, d, e *netlab.Node
	atB, atC, atE *netlab.Port // where packets from a come in
	cToD          *netlab.Port

	configs map[*netlab.Node]string
	agents  map[*netlab.Node]*netlab.Agent
	names   map[string]string // of the router that has each address
}

func play(lab *netlab.Lab) {
	began := time.Now()
	lab.Patience = 20 * time.Second
	fmt.Print(picture)

	s := newDemo(lab)
	s.start()
	s.showRouting()
	s.showPCE()
	s.showCrankback()
	s.showFailures()

	fmt.Printf("\nThat took %.1f s. The lab goes away with this process.\n", time.Since(began).Seconds())
}

func newDemo(lab *netlab.Lab) *demo {
	s := &demo{
		Lab:     lab,
		a:       lab.Node("a"),
		b:       lab.Node("b"),
		c:       lab.Node("c"),
		d:       lab.Node("d"),
		e:       lab.Node("e"),
		configs: make(map[*netlab.Node]string),
		agents:  make(map[*netlab.Node]*netlab.Agent),
		names:   make(map[string]string),
	}

	const narrow = "cost = 10\nbandwidth = '100Mbit'\nreserved-bandwidth = '50Mbit'\n"
	const wide = "cost = 10\nbandwidth = '10Gbit'\n"
	_, s.atB = s.link(s.a, s.b, narrow)
	s.link(s.b, s.d, narrow)
	_, s.atC = s.link(s.a, s.c, wide)
	_, s.atE = s.link(s.c, s.e, wide+"reserved-bandwidth = '6Gbit'\n")
	s.link(s.e, s.d, wide)
	s.cToD, _ = s.link(s.c, s.d, "cost = 50\nbandwidth = '1Gbit'\n")

	s.configs[s.a] += fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", s.e.ID)
	s.configs[s.e] += fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", s.e.ID)
	return s
}

// link joins two routers, and gives both ends the same settings.
func (s *demo) link(from, to *netlab.Node, settings string) (near, far *netlab.Port) {
	near, far = s.Link(from, to)
	for _, port := range []*netlab.Port{near, far} {
		s.configs[port.Node] += netlab.Interface(port.Name, "point-to-point") + settings
		s.names[port.String()] = port.Node.Name
		s.names[port.Node.ID.String()] = port.Node.Name
	}
	return near, far
}

// start runs the agents, and waits until each knows the whole network.
func (s *demo) start() {
	const directedLinks = 12
	const videoClass = "[[qos-class]]\nname = 'video'\ndscp = 34\nbandwidth = '500Mbit'\n"
	for _, node := range s.Nodes() {
		s.configs[node] += netlab.PassiveLoopback + videoClass
		s.agents[node] = node.Agent(s.configs[node])
	}
	for _, node := range s.Nodes() {
		s.awaitTED(s.agents[node], directedLinks)
	}
}

func (s *demo) showRouting() {
	heading("Adjacencies")
	s.command(s.c, "show", "neighbors")
	heading("The traffic-engineering database")
	s.command(s.a, "show", "ted")

	heading("Real packets from a to d: plain ones take the cheap path, marked ones a wide one")
	s.trace(0, s.atB)
	s.trace(video, s.atC)
	s.command(s.a, "path", "--to", s.d.ID.String(), "--bandwidth", "500Mbit")
}

func (s *demo) showPCE() {
	heading("a asks the PCE on e: least cost, least load, most bandwidth")
	s.a.AwaitPing(s.e.ID)
	for _, objective := range []string{"mcp", "mlp", "mbp"} {
		s.command(s.a, "path", "--to", s.d.ID.String(), "--pce", "--objective", objective)
	}
}

func (s *demo) showCrankback() {
	heading("c reserves most of its link to d, and floods nothing about it. " +
		"So a's tunnel is refused there, and cranks back")
	s.agents[s.c].Reload("[rsvp]\nflood-reservations = false\n" + s.configs[s.c])
	s.tunnel(s.c, "bulk", "--to", s.d.ID.String(), "--bandwidth", "800Mbit", "--destination", "198.51.100.0/24")
	s.tunnel(s.a, "voice", "--to", s.d.ID.String(), "--bandwidth", "600Mbit", "--dscp", "EF")
	s.command(s.a, "show", "tunnels")
	s.trace(voice, s.atC, s.atE)
}

func (s *demo) showFailures() {
	heading("Cutting the link c - d moves the class")
	s.cToD.Down()
	s.trace(video, s.atC, s.atE)

	heading("Cutting the link a - b moves plain packets")
	s.atB.Down()
	s.trace(0, s.atC, s.atE)
	s.command(s.a, "show", "routes")
}

func (s *demo) awaitTED(agent *netlab.Agent, links int) {
	s.Await("the TED on "+agent.Name, func() error {
		teds, err := agent.API.TED(context.Background())
		if err == nil && (len(teds) == 0 || len(teds[0].Links) != links) {
			err = fmt.Errorf("it has %v", teds)
		}
		return err
	})
}

func heading(text string) { fmt.Printf("\n== %s\n", text) }

func (s *demo) command(node *netlab.Node, args ...string) {
	showCommand(s.Lab, os.Stdout, s.agents[node], args)
}

// showCommand runs a client command on a router, and prints it with its output.
func showCommand(lab *netlab.Lab, out io.Writer, agent *netlab.Agent, args []string) {
	output, status := agent.CLI(args...)
	_, _ = fmt.Fprintf(out, "\n%s$ ospfte %s\n%s", agent.Name, strings.Join(args, " "), output)
	if status != 0 {
		lab.Fatalf("exit status %d", status)
	}
}

func (s *demo) tunnel(head *netlab.Node, name string, settings ...string) {
	s.command(head, append([]string{"tunnel", "add", name}, settings...)...)
	s.agents[head].AwaitTunnel(name, func(t api.Tunnel) bool { return t.State == "up" })
}

// trace waits for the path from a to d to settle, and prints the one that packets then take.
func (s *demo) trace(dscp int, via ...*netlab.Port) {
	s.a.AwaitPath(s.d.ID, dscp, via...)
	var hops []string
	s.Await("a trace", func() (err error) {
		hops, err = s.a.Trace(s.d.ID, dscp)
		return err
	})
	fmt.Printf("\ntraceroute with DSCP %-2d  %s", dscp, s.a.Name)
	for _, hop := range hops {
		fmt.Printf(" > %s (%s)", s.names[hop], hop)
	}
	fmt.Println()
}
