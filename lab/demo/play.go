package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const video, voice = 34, 46

const picture = `Five ospfte routers, each in a network namespace. Class "video" is DSCP 34 and wants 500Mbit.

        +--------- 100Mbit --------- b --------- 100Mbit ---------+    cheap, narrow, half reserved
        |                                                         |
        a --- 10Gbit --- c --------- 10Gbit --------- e - 10Gbit - d    wide, 60% reserved
                         |                                        |
                         +---------------- 1Gbit -----------------+    dear, idle
`

type stage struct {
	*netlab.Lab
	names map[string]string // of the router that has each address
}

func play(lab *netlab.Lab) {
	began := time.Now()
	lab.Patience = 20 * time.Second
	s := stage{lab, make(map[string]string)}
	fmt.Print(picture)

	a, b, c, d, e := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d"), lab.Node("e")
	configs := make(map[*netlab.Node]string)
	link := func(from, to *netlab.Node, settings string) (*netlab.Port, *netlab.Port) {
		near, far := lab.Link(from, to)
		for _, port := range []*netlab.Port{near, far} {
			configs[port.Node] += netlab.Interface(port.Name, "point-to-point") + settings
			s.names[port.String()], s.names[port.Node.ID.String()] = port.Node.Name, port.Node.Name
		}
		return near, far
	}
	const narrow = "cost = 10\nbandwidth = '100Mbit'\nreserved-bandwidth = '50Mbit'\n"
	const wide = "cost = 10\nbandwidth = '10Gbit'\n"
	_, atB := link(a, b, narrow)
	link(b, d, narrow)
	_, atC := link(a, c, wide)
	_, atE := link(c, e, wide+"reserved-bandwidth = '6Gbit'\n")
	link(e, d, wide)
	shortcut, _ := link(c, d, "cost = 50\nbandwidth = '1Gbit'\n")

	configs[a] += fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", e.ID)
	configs[e] += fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", e.ID)
	agents := make(map[*netlab.Node]*netlab.Agent)
	for _, node := range lab.Nodes() {
		configs[node] += netlab.PassiveLoopback + "[[qos-class]]\nname = 'video'\ndscp = 34\nbandwidth = '500Mbit'\n"
		agents[node] = node.Agent(configs[node])
	}
	for _, node := range lab.Nodes() {
		s.awaitTED(agents[node], 12)
	}

	s.heading("Adjacencies")
	s.command(agents[c], "show", "neighbors")
	s.heading("The traffic-engineering database")
	s.command(agents[a], "show", "ted")

	s.heading("Real packets from a to d: plain ones take the cheap path, marked ones a wide one")
	s.trace(a, d, 0, atB)
	s.trace(a, d, video, atC)
	s.command(agents[a], "path", "--to", d.ID.String(), "--bandwidth", "500Mbit")

	s.heading("a asks the PCE on e: least cost, least load, most bandwidth")
	a.AwaitPing(e.ID)
	for _, objective := range []string{"mcp", "mlp", "mbp"} {
		s.command(agents[a], "path", "--to", d.ID.String(), "--pce", "--objective", objective)
	}

	s.heading("c reserves most of its link to d, and floods nothing about it. So a's tunnel is refused there, and cranks back")
	agents[c].Reload("[rsvp]\nflood-reservations = false\n" + configs[c])
	s.tunnel(agents[c], "bulk", "--to", d.ID.String(), "--bandwidth", "800Mbit", "--destination", "198.51.100.0/24")
	s.tunnel(agents[a], "voice", "--to", d.ID.String(), "--bandwidth", "600Mbit", "--dscp", "EF")
	s.command(agents[a], "show", "tunnels")
	s.trace(a, d, voice, atC, atE)

	s.heading("Cutting the link c - d moves the class")
	shortcut.Down()
	s.trace(a, d, video, atC, atE)
	s.heading("Cutting the link a - b moves plain packets")
	atB.Down()
	s.trace(a, d, 0, atC, atE)
	s.command(agents[a], "show", "routes")

	fmt.Printf("\nThat took %.1f s. The lab goes away with this process.\n", time.Since(began).Seconds())
}

func (s stage) awaitTED(agent *netlab.Agent, links int) {
	s.Await("the TED on "+agent.Name, func() error {
		teds, err := agent.API.TED(context.Background())
		if err == nil && (len(teds) == 0 || len(teds[0].Links) != links) {
			err = fmt.Errorf("it has %v", teds)
		}
		return err
	})
}

func (stage) heading(text string) { fmt.Printf("\n== %s\n", text) }

func (s stage) command(agent *netlab.Agent, args ...string) {
	output, status := agent.CLI(args...)
	fmt.Printf("\n%s$ ospfte %s\n%s", agent.Name, strings.Join(args, " "), output)
	if status != 0 {
		s.Fatalf("exit status %d", status)
	}
}

func (s stage) tunnel(agent *netlab.Agent, name string, settings ...string) {
	s.command(agent, append([]string{"tunnel", "add", name}, settings...)...)
	agent.AwaitTunnel(name, func(t api.Tunnel) bool { return t.State == "up" })
}

// trace waits for the path to settle, and prints the one that packets then take.
func (s stage) trace(from, to *netlab.Node, dscp int, via ...*netlab.Port) {
	from.AwaitPath(to.ID, dscp, via...)
	var hops []string
	s.Await("a trace", func() (err error) {
		hops, err = from.Trace(to.ID, dscp)
		return err
	})
	fmt.Printf("\ntraceroute with DSCP %-2d  %s", dscp, from.Name)
	for _, hop := range hops {
		fmt.Printf(" > %s (%s)", s.names[hop], hop)
	}
	fmt.Println()
}
