package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const srPicture = `One ospfte router, "edge", and four FRR routers that know nothing of its classes.
All run segment routing. Class "video" is DSCP 34 and wants 500Mbit.

                       +--- 1Gbit --- b ---- 1Gbit ---+
                       |                              |
    edge --- 1Gbit --- a ---------- 100Mbit --------- d     the shortest path, and too narrow
                       |                              |
                       +-- 600Mbit -- c --- 600Mbit --+

A router's label is 16000 plus its index: edge 1, a 2, b 3, c 4, d 5. Only c counts from 17000.
`

// edgeConfig is all that the agent is told, but for its interfaces.
const edgeConfig = `[segment-routing]
index = 1

[[qos-class]]
name = "video"
dscp = 34
bandwidth = "500Mbit"
`

// The labels of the routers, as a has them, and the label of d as c has it.
const (
	labelOfB, labelOfC, labelOfD = 16003, 16004, 16005

	labelOfDAtC = 17005
)

// srDemo is the network of srPicture.
type srDemo struct {
	*netlab.Lab
	out              io.Writer
	tracer           *netlab.Tracer
	edge, a, b, c, d *netlab.Node
	agent            *netlab.Agent
	routers          map[*netlab.Node]*netlab.FRR
	bToD, cToD       *netlab.Port
}

// playSR stops the lab as soon as a packet does not go as it says.
func playSR(lab *netlab.Lab, out io.Writer) {
	s := &srDemo{Lab: lab, out: out, routers: make(map[*netlab.Node]*netlab.FRR)}
	s.say("%s", srPicture)
	s.start()

	s.say("\n== Plain packets take the shortest path, with one label\n")
	s.follow(0, s.a.At(labelOfD), s.d.At())
	s.command("show", "sr")

	s.say("\n== Video goes round the narrow link: edge puts the label of b on top\n")
	s.follow(video, s.a.At(labelOfB, labelOfD), s.b.At(labelOfD), s.d.At())
	s.command("show", "qos")

	s.say("\n== FRR on b advertises only 200Mbit towards d. Video moves to c, and plain packets stay\n")
	s.routers[s.b].SetUnreserved(s.bToD, 200)
	s.follow(video, s.a.At(labelOfC, labelOfDAtC), s.c.At(labelOfDAtC), s.d.At())
	s.follow(0, s.a.At(labelOfD), s.d.At())
	s.command("path", "--to", s.d.ID.String(), "--bandwidth", "500Mbit")

	s.say("\n== So does FRR on c. No path is wide enough now, and video takes the shortest\n")
	s.routers[s.c].SetUnreserved(s.cToD, 200)
	s.follow(video, s.a.At(labelOfD), s.d.At())

	s.say("\n== b has its 1Gbit again, and video returns\n")
	s.routers[s.b].SetUnreserved(s.bToD, 1000)
	s.follow(video, s.a.At(labelOfB, labelOfD), s.b.At(labelOfD), s.d.At())

	s.say("\nThe lab goes away with this process.\n")
}

func (s *srDemo) start() {
	s.edge = s.Node("edge")
	s.a = s.Node("a")
	s.b = s.Node("b")
	s.c = s.Node("c")
	s.d = s.Node("d")
	s.Link(s.edge, s.a)
	aToD, dToA := s.Link(s.a, s.d)
	s.Link(s.a, s.b)
	s.bToD, _ = s.Link(s.b, s.d)
	aToC, cToA := s.Link(s.a, s.c)
	var dToC *netlab.Port
	s.cToD, dToC = s.Link(s.c, s.d)
	s.tracer = s.Tracer()

	s.say("\n== Starting the routers. Beside its interfaces, edge has this configuration\n\n%s", edgeConfig)
	for _, node := range []*netlab.Node{s.a, s.b, s.c, s.d} {
		settings := node.SR()
		if node == s.c {
			settings.FirstLabel = 17000
		}
		s.routers[node] = node.FRRWithSR(settings)
	}
	s.narrow(100, aToD, dToA)
	s.narrow(600, aToC, cToA, s.cToD, dToC)
	s.agent = s.edge.Agent(edgeConfig + netlab.PassiveLoopback +
		netlab.Interface("eth0", "point-to-point") + "cost = 10\nbandwidth = '1Gbit'\n")
	s.awaitSIDs()
}

// awaitSIDs waits until the agent knows the SIDs of all routers and links, and has its final paths.
func (s *srDemo) awaitSIDs() {
	const adjacencySIDs = 6 * 2 * 2 // each end of each link has two
	s.Await("all SIDs", func() error {
		answer, err := s.agent.API.SR(context.Background(), api.SRFilter{})
		known := 0
		for _, node := range answer.Nodes {
			known += len(node.Adjacencies)
		}
		temporary := slices.ContainsFunc(answer.Prefixes, func(sid api.PrefixSID) bool { return sid.Temporary })
		if err == nil && (known < adjacencySIDs || len(answer.Prefixes) < len(s.Nodes()) || temporary) {
			err = fmt.Errorf("edge has %+v", answer)
		}
		return err
	})
}

func (s *srDemo) narrow(bandwidth netlab.Megabits, ports ...*netlab.Port) {
	for _, port := range ports {
		s.routers[port.Node].SetUnreserved(port, bandwidth)
	}
}

func (s *srDemo) say(format string, args ...any) { _, _ = fmt.Fprintf(s.out, format, args...) }

// follow waits until a real packet makes a journey, and prints the labels with which it came to each router.
func (s *srDemo) follow(dscp int, journey ...netlab.Hop) {
	s.Helper()
	s.tracer.Await(s.edge, dscp, journey...)
	s.say("\na packet with DSCP %-2d  edge > %v\n", dscp, netlab.Journey(journey))
}

func (s *srDemo) command(args ...string) {
	s.Helper()
	showCommand(s.Lab, s.out, s.agent, args)
}
