package interop

import (
	"fmt"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/kernel"
	"ospfte/lab/netlab"
	"ospfte/lab/peer"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// startBFD answers the BFD packets that come to a port, with or without the C bit, until stop.
func startBFD(lab *netlab.Lab, port *netlab.Port, independent bool) (stop func()) {
	var socket *kernel.SingleHopSocket
	lab.Check(port.Node.Do(func() (err error) {
		socket, err = kernel.OpenSingleHop(bfd.Port)
		return err
	}))

	// The long detection time lets the agent be stopped for a moment.
	session := bfd.NewSession(1, bfd.Timers{Interval: 300 * time.Millisecond, Multiplier: 10})
	var answering sync.WaitGroup
	answering.Go(func() {
		for {
			link, datagram, err := socket.Read()
			if err != nil {
				return
			}
			packet, _ := bfd.Parse(datagram.Payload)
			session.Receive(packet, time.Now())
			session.Advance(time.Now(), func(answer bfd.Packet) {
				answer.Independent = independent
				_ = socket.Write(link, port.Address, datagram.Source, answer.Append(nil))
			})
		}
	})
	stop = sync.OnceFunc(func() {
		_ = socket.Close()
		answering.Wait()
	})
	lab.Cleanup(stop)
	return stop
}

// Two neighbors crash, and then their BFD falls silent. Only the second has the C bit.
func TestCrashedNeighborIsHelpedUntilIndependentBFDFails(t *testing.T) {
	lab := newLab(t)
	us := lab.Node("us")
	var (
		peers    []*peer.Peer
		stopBFDs []func()
	)
	for _, name := range []string{"shared", "independent"} {
		node := lab.Node(name)
		_, port := lab.Link(us, node)
		p := peer.New(wire.RouterID(inet.AddrFrom(node.ID)), port, wire.Key{})
		p.Start(lab, port, nil)
		peers = append(peers, p)
		stopBFDs = append(stopBFDs, startBFD(lab, port, name == "independent"))
	}
	agent := us.Agent("[restart]\nhelper = 'always'\n" + allPorts(p2p) + "bfd = true\nbfd-multiplier = 10\n")
	both := func(what string, holds func(api.Neighbor) bool) {
		t.Helper()
		await(lab, what, agent.API.Neighbors, func(all []api.Neighbor) bool {
			return len(all) == 2 && holds(all[0]) && holds(all[1])
		})
	}
	both("adjacencies with BFD", func(n api.Neighbor) bool { return n.State == "Full" && n.BFD == "up" })

	// The agent finds the Grace-LSAs and the Hellos waiting together.
	agent.Signal(syscall.SIGSTOP)
	for _, p := range peers {
		p.Crash(600)
	}
	agent.Signal(syscall.SIGCONT)
	both("help", func(n api.Neighbor) bool { return n.State == "Init" && n.Grace > 0 && n.BFD == "up" })

	for _, stop := range stopBFDs {
		stop()
	}
	await(lab, "help for the first alone", agent.API.Neighbors, func(all []api.Neighbor) bool {
		return len(all) == 1 && all[0].Interface == "eth0" && all[0].Grace > 0 && all[0].BFD == "down"
	})
}

// Every router hears each LSA from several neighbors at once, and the LAN has all three roles.
func TestFloodOfManyRoutesRetransmitsNothing(t *testing.T) {
	const routes = 2000
	lab := newLab(t)
	var nodes []*netlab.Node
	for _, name := range []string{"a", "b", "c", "d"} {
		node := lab.Node(name)
		for _, earlier := range nodes {
			lab.Link(earlier, node)
		}
		nodes = append(nodes, node)
	}
	lab.LAN(nodes...)

	// A busy machine may take long over an LSA, and that is not the retransmission that we look for.
	ports := netlab.Interface("eth3", broadcast) + netlab.Interface("eth[012]", p2p)
	config := "[[redistribute]]\nfrom = 'static'\n" + strings.ReplaceAll(ports, `"2s"`, `"10s"`)
	var agents []*netlab.Agent
	for _, node := range nodes {
		agents = append(agents, node.Agent(config))
	}
	await(lab, "the LAN's adjacencies", agents[0].API.Status, func(s api.Status) bool { return s.FullNeighbors >= 5 })

	var batch strings.Builder
	for i := range routes {
		fmt.Fprintf(&batch, "route add blackhole 20.%d.%d.0/24\n", i/256, i%256)
	}
	nodes[0].Run("ip", "-batch", nodes[0].WriteFile("routes", batch.String()))
	for _, agent := range agents {
		await(lab, "all LSAs", agent.API.Status, func(s api.Status) bool { return s.Externals == routes })
	}
	for _, agent := range agents {
		awaitAcknowledged(lab, agent)
		if count := get(lab, agent.API.Status).Retransmissions; count > 0 {
			t.Errorf("%s has retransmitted %d LSAs", agent.Name, count)
		}
	}
}

func awaitAcknowledged(lab *netlab.Lab, agent *netlab.Agent) {
	lab.Helper()
	await(lab, "all acknowledgments", agent.API.Neighbors, func(all []api.Neighbor) bool {
		unacknowledged := 0
		for _, n := range all {
			unacknowledged += n.Unacknowledged
		}
		return unacknowledged == 0
	})
}

func TestRoutersThatChooseTheSameAnycastIDBothSaySo(t *testing.T) {
	lab := newLab(t)
	left, middle, right := lab.Node("left"), lab.Node("middle"), lab.Node("right")
	leftPort, _ := lab.Link(left, middle)
	rightPort, _ := lab.Link(right, middle)
	birdOn(middle, p2p, "")

	others := make(map[*netlab.Agent]*netlab.Port)
	for node, other := range map[*netlab.Node]*netlab.Port{left: rightPort, right: leftPort} {
		node.Loopback().AddAddress("192.0.2.53/32")
		agent := node.AgentWithArgs("--config", node.WriteFile("anycast.toml", allPorts(p2p)))
		others[agent] = other
	}
	for agent, other := range others {
		evidence := "the other router is in area 0.0.0.0, and has " + other.String()
		agent.AwaitLog(evidence)
		awaitOutput(lab, agent, "show status", evidence)
		awaitOutput(lab, agent, "doctor", "duplicate router ID 192.0.2.53: "+evidence)
	}
}
