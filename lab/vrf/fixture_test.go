package vrf

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

func TestMain(m *testing.M) { os.Exit(vm.Main(m.Run)) }

const (
	defaultVRF = "default"
	p2p        = "point-to-point"
)

// newRouter returns a node that is prepared for VRFs as the manual says.
func newRouter(lab *netlab.Lab, name string) *netlab.Node {
	node := lab.Node(name)
	node.Run("ip", "rule", "add", "priority", "2000", "table", "local")
	node.Run("ip", "rule", "delete", "priority", "0")
	return node
}

// addVRF returns the VRF's device, which is its loopback.
func addVRF(lab *netlab.Lab, node *netlab.Node, name string, table int) *netlab.Port {
	device := &netlink.Vrf{LinkAttrs: netlink.NewLinkAttrs(), Table: uint32(table)}
	device.Name = name
	lab.Check(node.Netlink.LinkAdd(device))
	port := &netlab.Port{Node: node, Name: name}
	port.Up()
	return port
}

// moveTo puts a port in a VRF.
func moveTo(lab *netlab.Lab, port *netlab.Port, vrf string) {
	handle := port.Node.Netlink
	if vrf == defaultVRF {
		lab.Check(handle.LinkSetNoMaster(port.Link()))
		return
	}
	device := &netlab.Port{Node: port.Node, Name: vrf}
	lab.Check(handle.LinkSetMaster(port.Link(), device.Link()))
}

func rename(lab *netlab.Lab, port *netlab.Port, name string) {
	port.Down()
	lab.Check(port.Node.Netlink.LinkSetName(port.Link(), name))
	port.Name = name
	port.Up()
}

func passive(name string) string {
	return fmt.Sprintf("[[interface]]\nname = %q\npassive = true\n", name)
}

// launch starts the agent of a VRF at its default socket, and does not wait for it.
func launch(node *netlab.Node, vrf string, args ...string) *netlab.Agent {
	socket := "/run/ospfte-vrf/" + vrf + "/ospfte.sock"
	if vrf == defaultVRF {
		socket = "/run/ospfte/ospfte.sock"
	}
	args = append([]string{"run", "--state-dir", filepath.Join(node.Dir, vrf)}, args...)
	return &netlab.Agent{Process: node.Start(node.Binary, args...), Node: node, API: api.NewClient(socket), Socket: socket}
}

func writeConfig(node *netlab.Node, vrf, config string) string {
	return node.WriteFile(vrf+".toml", fmt.Sprintf("vrf = %q\n%s", vrf, config))
}

func launchWithConfig(node *netlab.Node, vrf, config string) *netlab.Agent {
	return launch(node, vrf, "--config", writeConfig(node, vrf, config))
}

// wantCLI runs ospfte in a node, with no --socket.
func wantCLI(t *testing.T, node *netlab.Node, args string, status int, says string) {
	t.Helper()
	command := exec.Command(node.Binary, strings.Fields(args)...)
	var output []byte
	_ = node.Do(func() (err error) {
		output, err = command.CombinedOutput()
		return err
	})
	if got := command.ProcessState.ExitCode(); got != status || !strings.Contains(string(output), says) {
		t.Errorf("ospfte %s: status %d, want %d and %q in:\n%s", args, got, status, says, output)
	}
}

// awaitRoute waits until a table's OSPF route to a prefix has a gateway or, given "", is gone.
func awaitRoute(lab *netlab.Lab, node *netlab.Node, table int, prefix, gateway string) {
	lab.Helper()
	lab.Await(node.Name+" to route "+prefix+" in table "+strconv.Itoa(table), func() error {
		routes, err := node.Routes(table, protocolOSPF)
		if err == nil && routes[prefix] != gateway {
			err = fmt.Errorf("it has %v, want %q", routes, gateway)
		}
		return err
	})
}

const protocolOSPF = 188

func awaitStatus(lab *netlab.Lab, agent *netlab.Agent, what string, wanted func(api.Status) bool) {
	lab.Helper()
	lab.Await(what, func() error {
		status, err := agent.API.Status(context.Background())
		if err == nil && !wanted(status) {
			err = fmt.Errorf("it has %+v", status)
		}
		return err
	})
}
