package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/kernel"
)

// vrfFlag is the value of --vrf.
type vrfFlag struct {
	given  string // empty without the flag
	device string // empty for the default VRF too
}

// Set checks the name.
func (f *vrfFlag) Set(name string) error {
	device, err := config.ParseVRF(name)
	*f = vrfFlag{given: name, device: device}
	return err
}

// String returns the name as it was given.
func (f *vrfFlag) String() string { return f.given }

// Type is for the help text.
func (f *vrfFlag) Type() string { return "string" }

// runningAgents returns what --vrf takes to reach each agent of this network namespace.
func runningAgents() []string {
	return convert.Each(kernel.ClaimedVRFs(), func(vrf string) string { return cmp.Or(vrf, config.DefaultVRF) })
}

func completeVRF(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return runningAgents(), cobra.ShellCompDirectiveNoFileComp
}

// suggestAgents adds the agents that do run to an error which says that nobody listens at the socket.
func (g *globalFlags) suggestAgents(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return errors.Join(err, g.noteOtherAgents())
	}
	return err
}

// noteOtherAgents returns nil unless the chosen VRF has no agent and others have.
func (g *globalFlags) noteOtherAgents() error {
	running := runningAgents()
	chosen := cmp.Or(g.vrf.given, config.DefaultVRF)
	if g.socket != "" || len(running) == 0 || slices.Contains(running, chosen) {
		return nil
	}
	return fmt.Errorf("agents run in these VRFs: %s; choose one like this: --vrf %s",
		strings.Join(running, ", "), running[0])
}
