package interop

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// While the agent cannot run, updates fill its socket buffer, and then Hellos come.
func TestFullBufferCostsHellosOnlyWithoutPriority(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	near, _ := lab.Link(us, them)
	agent := us.Agent(allPorts(p2p))
	var conn net.Conn
	lab.Check(them.Do(func() (err error) {
		conn, err = net.Dial("ip4:89", near.String())
		return err
	}))
	defer func() { _ = conn.Close() }()
	send := func(count int, kind wire.PacketType, body []byte) {
		packet := wire.Encode(wire.Header{Type: kind, Router: wire.RouterID(inet.AddrFrom(them.ID))}, body, wire.Seal{})
		for range count {
			_, _ = conn.Write(packet) // a full buffer may answer by ICMP
		}
	}
	const hellos = 50
	for mode, wantAll := range map[string]bool{"priority": true, "any-packet": false} {
		agent.Reload(fmt.Sprintf("[congestion]\nprotect-hellos = %q\n", mode) + allPorts(p2p))
		before := interfaceOf(lab, agent, "eth0")
		agent.Signal(syscall.SIGSTOP)
		send(20_000, wire.TypeUpdate, make([]byte, 1400))
		send(hellos, wire.TypeHello, wire.Hello{HelloInterval: 1, DeadInterval: 4, Options: wire.OptionExternal}.Append(nil))
		agent.Signal(syscall.SIGCONT)
		// The kernel tells of its drops with the next packet that gets through.
		lab.Await("the buffer to drain", func() error {
			if send(1, wire.TypeUpdate, make([]byte, 4)); interfaceOf(lab, agent, "eth0").Dropped["receive-buffer"] < 10_000 {
				return fmt.Errorf("%+v", interfaceOf(lab, agent, "eth0"))
			}
			return nil
		})
		if got := interfaceOf(lab, agent, "eth0").Received["hello"] - before.Received["hello"]; (got == hellos) != wantAll {
			t.Errorf("%s: %d of %d Hellos were received", mode, got, hellos)
		}
	}
}

func TestClassesAreMarkedApartUnlessSigned(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		config string
		want   []string // packet type and DSCP
	}{
		"by default":   {"", []string{"1\t56", "2\t48", "3\t48", "4\t48", "5\t56"}},
		"as told":      {"[congestion]\nhigh-priority-dscp = 50\nlow-priority-dscp = 'EF'\n", []string{"1\t50", "2\t46", "3\t46", "4\t46", "5\t50"}},
		"in one queue": {ourKey(1, "md5", "secret"), []string{"1\t48", "2\t48", "3\t48", "4\t48", "5\t48"}},
	} {
		t.Run(name, func(t *testing.T) {
			lab := newLab(t)
			us, them := lab.Node("us"), lab.Node("them")
			near, _ := lab.Link(us, them)
			seen := startCapture(lab, near)
			them.Agent(allPorts(p2p) + c.config)
			await(lab, "packets of every type", us.Agent(allPorts(p2p)+c.config).API.Interfaces, func(all []api.Interface) bool {
				return all[0].Sent["ack"] > 0 && all[0].Sent["update"] > 0
			})
			fields := seen.tshark("-Y", "ospf && ip.src == "+near.String(), "-T", "fields", "-e", "ospf.msg", "-e", "ip.dsfield.dscp")
			got := strings.Split(strings.TrimSpace(fields), "\n")
			if slices.Sort(got); !slices.Equal(slices.Compact(got), c.want) {
				t.Errorf("got %q", slices.Compact(got))
			}
		})
	}
}

func TestThrottlingAndOverflowBesideBIRD(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("bird")
	for range 6 {
		lab.Link(us, them)
	}
	statics := ""
	for i := range 2000 {
		statics += fmt.Sprintf("route 20.%d.%d.0/24 blackhole;\n", i/256, i%256)
	}
	them.BIRD("protocol static { ipv4;\n" + statics + "}\nprotocol ospf v2 { ipv4 { export all; }; area 0 {\n" +
		netlab.BIRDInterface("eth*", "ptp", "") + netlab.BIRDLoopback + "}; }")
	config := "[congestion]\nmax-forming = 1\n[flooding]\nmax-externals = 500\n" + allPorts(p2p)
	agent := us.Agent(config)
	agent.AwaitFull(6)
	agent.AwaitLog("the database is full")
	await(lab, "the limit to hold", agent.API.Status, func(s api.Status) bool { return s.Externals == 500 && s.Overflowing && s.KernelRoutes == 501 })
	awaitOutput(lab, agent, "show interfaces", "lsa-limit")

	agent.Reload(strings.Replace(config, "500", "5000", 1))
	agent.CLI("clear", "neighbor", "all")
	await(lab, "all routes", agent.API.Status, func(s api.Status) bool {
		return s.KernelRoutes == 2001 && s.FullNeighbors == 6 && s.DeferredAdjacencies > 0
	})
}
