package links

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

func TestMain(m *testing.M) { os.Exit(vm.Main(m.Run)) }

const (
	plain = 0
	video = 34 // AF41, which WireGuard's handshakes carry too

	videoClass = "\n[[qos-class]]\nname = 'video'\ndscp = 34\nbandwidth = '500Mbit'\n"

	pointToPoint    = "network = 'point-to-point'\n"
	frrPointToPoint = " ip ospf network point-to-point\n"

	// With these, plain packets take the narrow link, and those of the class the wide one.
	narrow = "bandwidth = '10Mbit'\ncost = 1\n"
	wide   = "bandwidth = '1Gbit'\ncost = 1000\n"
)

func newLab(t *testing.T) *netlab.Lab {
	t.Helper()
	t.Parallel()
	return netlab.New(t, netlab.Binary())
}

// section returns the agent's section for some links. More keys may follow it.
func section(name string) string { return fmt.Sprintf("\n[[interface]]\nname = %q\n", name) }

// frrSection returns ospfd's section for a link. More lines may follow it.
func frrSection(name string) string { return "interface " + name + "\n ip ospf area 0\n" }

func startFRR(node *netlab.Node, sections string) *netlab.FRR {
	return node.FRR("", sections+node.FRRRouter("0"))
}

func ip(node *netlab.Node, format string, args ...any) {
	node.Run("ip", strings.Fields(fmt.Sprintf(format, args...))...)
}

// enable brings up a link that has just been made, and gives it an address.
func enable(node *netlab.Node, address string) *netlab.Port {
	port := &netlab.Port{Node: node, Name: linkName}
	port.AddAddress(address)
	port.Up()
	return port
}

// awaitInterface waits until the agent shows an interface as wanted.
func awaitInterface(lab *netlab.Lab, agent *netlab.Agent, name string, wanted func(api.Interface) bool) {
	lab.Helper()
	lab.Await("the interface "+name, func() error {
		all, err := agent.API.Interfaces(context.Background())
		if err == nil && !slices.ContainsFunc(all, func(i api.Interface) bool { return i.Name == name && wanted(i) }) {
			err = fmt.Errorf("%s has %+v", agent.Name, all)
		}
		return err
	})
}

// awaitCarried waits until a burst of echoes with a DSCP leaves by a port, and all of them are answered.
func awaitCarried(lab *netlab.Lab, by *netlab.Port, to netip.Addr, dscp int) {
	lab.Helper()
	const burst = 10 // more than OSPF sends meanwhile
	sent := func() uint64 { return by.Link().Attrs().Statistics.TxPackets }
	lab.Await(fmt.Sprintf("DSCP %d to reach %v by %s of %s", dscp, to, by.Name, by.Node.Name), func() error {
		if _, err := by.Node.Trace(to, dscp); err != nil {
			return err
		}
		before := sent()
		for range burst {
			if _, err := by.Node.Trace(to, dscp); err != nil {
				return err
			}
		}
		if count := sent() - before; count < burst {
			return fmt.Errorf("the link has sent only %d packets", count)
		}
		return nil
	})
}

// wantNoFlap checks that the agent has never lost an adjacency.
func wantNoFlap(lab *netlab.Lab, agent *netlab.Agent) {
	lab.Helper()
	if strings.Contains(agent.Log(), "from=Full") {
		lab.Errorf("%s has lost an adjacency", agent.Name)
	}
}
