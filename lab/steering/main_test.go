package steering

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

func TestMain(m *testing.M) { os.Exit(vm.MainOnBothKernels(m.Run)) }

const (
	p2p        = "point-to-point"
	video      = 34
	videoClass = "\n[[qos-class]]\nname = 'video'\ndscp = 34\nbandwidth = '500Mbit'\n"
)

func newLab(t *testing.T) *netlab.Lab {
	t.Helper()
	t.Parallel()
	return netlab.New(t, netlab.Binary())
}

// port returns the section of an interface with a cost and a bandwidth.
func port(name string, cost int, bandwidth string) string {
	return netlab.Interface(name, p2p) + fmt.Sprintf("cost = %d\nbandwidth = '%s'\n", cost, bandwidth)
}

// ip runs commands of iproute2 in a node, in one process.
func ip(node *netlab.Node, commands ...string) {
	node.Run("ip", "-batch", node.WriteFile("commands", strings.Join(commands, "\n")+"\n"))
}

func nft(node *netlab.Node, ruleset string) {
	node.Run("nft", "-f", node.WriteFile("ruleset", ruleset))
}

// steersByMarks reports whether the agent in a node has had to fall back to marks.
func steersByMarks(node *netlab.Node) bool {
	return strings.Contains(node.Run("nft", "list", "tables"), "table ip ospfte\n")
}

// whyUnsteered returns why an agent does not advertise its classes, or "".
func whyUnsteered(lab *netlab.Lab, agent *netlab.Agent) string {
	status, err := agent.API.Status(context.Background())
	lab.Check(err)
	return status.Unsteered
}
