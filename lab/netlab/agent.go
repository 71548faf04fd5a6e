package netlab

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"

	"ospfte/agent/api"
)

// Agent is an ospfte that runs in a node.
type Agent struct {
	*Process
	*Node
	API    *api.Client
	Socket string
}

// Interface returns a section for some interfaces, with fast timers. More keys may follow it. An empty
// network leaves the type to the router, here and in the functions for FRR and BIRD.
func Interface(name, network string) string {
	return fmt.Sprintf(`
[[interface]]
name = %q
%s
hello-interval = "1s"
dead-interval = "4s"
retransmit-interval = "2s"
`, name, unlessEmpty("network = %q", network))
}

// unlessEmpty formats a setting that has a value.
func unlessEmpty(format, value string) string {
	if value == "" {
		return ""
	}
	return fmt.Sprintf(format, value)
}

// PassiveLoopback is the section that advertises a node's ID.
const PassiveLoopback = "\n[[interface]]\nname = \"lo\"\npassive = true\n"

func (n *Node) writeConfig(config string) string {
	return n.WriteFile("ospfte.toml", fmt.Sprintf("router-id = %q\nsocket = %q\nstate-dir = %q\n%s",
		n.ID, filepath.Join(n.Dir, "ospfte.sock"), filepath.Join(n.Dir, "state"), config))
}

// Agent starts ospfte with the node's ID and a configuration, and waits until it answers.
func (n *Node) Agent(config string) *Agent {
	n.lab.Helper()
	return n.AgentWithArgs("--config", n.writeConfig(config))
}

// AgentWithArgs is Agent for any arguments of "ospfte run".
func (n *Node) AgentWithArgs(args ...string) *Agent {
	n.lab.Helper()
	socket := filepath.Join(n.Dir, "ospfte.sock")
	args = append([]string{"run", "--socket", socket, "--state-dir", filepath.Join(n.Dir, "state")}, args...)
	a := &Agent{Process: n.Start(n.Binary, args...), Node: n, API: api.NewClient(socket), Socket: socket}

	n.lab.Await("the agent on "+n.Name, func() error {
		select {
		case <-a.exited:
			n.lab.Fatalf("the agent on %s has ended:\n%s", n.Name, a.Log())
		default:
		}
		_, err := a.API.Status(context.Background())
		return err
	})
	return a
}

// Rewrite replaces the configuration file without telling the agent.
func (a *Agent) Rewrite(config string) { a.writeConfig(config) }

// Reload replaces the configuration.
func (a *Agent) Reload(config string) {
	a.lab.Helper()
	a.Rewrite(config)
	a.MustCLI("reload")
}

// CLI runs a client command, and returns its output and exit status.
func (a *Agent) CLI(args ...string) (string, int) {
	a.lab.Helper()
	command := exec.Command(a.Binary, append(args, "--socket", a.Socket)...)
	output, err := command.CombinedOutput()
	if command.ProcessState == nil { // it did not start
		a.lab.Check(err)
	}
	return string(output), command.ProcessState.ExitCode()
}

// MustCLI is CLI for a command that must succeed.
func (a *Agent) MustCLI(args ...string) {
	a.lab.Helper()
	if output, status := a.CLI(args...); status != 0 {
		a.lab.Fatalf("ospfte %v on %s: %s", args, a.Name, output)
	}
}

// AwaitTunnel waits until a tunnel is as wanted.
func (a *Agent) AwaitTunnel(name string, wanted func(api.Tunnel) bool) {
	a.lab.Helper()
	a.lab.Await("the tunnel "+name, func() error {
		tunnels, err := a.API.Tunnels(context.Background())
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(tunnels, func(t api.Tunnel) bool { return t.Name == name && wanted(t) }) {
			return fmt.Errorf("%s has %+v", a.Name, tunnels)
		}
		return nil
	})
}

// AwaitFull waits until exactly so many neighbors are Full, and returns all neighbors.
func (a *Agent) AwaitFull(want int) (neighbors []api.Neighbor) {
	a.lab.Helper()
	a.lab.Await(fmt.Sprintf("%d full neighbors on %s", want, a.Name), func() (err error) {
		neighbors, err = a.API.Neighbors(context.Background())
		full := 0
		for _, n := range neighbors {
			if n.State == "Full" {
				full++
			}
		}
		if err == nil && full != want {
			err = fmt.Errorf("it has %+v", neighbors)
		}
		return err
	})
	return neighbors
}
