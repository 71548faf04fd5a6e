package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"ospfte/agent"
	"ospfte/systemd"
)

func runCommand(global *globalFlags) *cobra.Command {
	command := &cobra.Command{
		Use:     "run (--config FILE | INTERFACE...)",
		Short:   "Run the agent in the foreground",
		Example: "  ospfte run --config /etc/ospfte/ospfte.toml\n  ospfte run eth0 eth1\n  ospfte run --vrf red eth2",
	}
	var options agent.Options
	flags := command.Flags()
	flags.StringVarP(&options.ConfigFile, "config", "c", "", "the configuration `FILE`")
	flags.StringVar(&options.StateDir, "state-dir", "", "keep state in `DIR`, whatever the configuration says")

	command.RunE = func(command *cobra.Command, interfaces []string) error {
		if err := checkRunArguments(options.ConfigFile, interfaces); err != nil {
			return err
		}

		options.VRF = global.vrf.given
		options.Socket = global.socket
		options.Interfaces = interfaces
		options.Log = command.ErrOrStderr()
		options.Journal = systemd.LogsToJournal()
		return asFailure(runAgent(command.Context(), options))
	}
	return command
}

func checkRunArguments(configFile string, interfaces []string) error {
	hasFile := configFile != ""
	hasInterfaces := len(interfaces) > 0
	if hasFile == hasInterfaces {
		return errors.New("give either --config FILE or the names of interfaces")
	}

	for _, name := range interfaces {
		_, globErr := path.Match(name, "")
		if globErr != nil || path.Ext(name) == ".toml" {
			return fmt.Errorf("%q is not an interface name or a glob; a file goes after --config", name)
		}
	}
	return nil
}

// runAgent runs an agent until SIGINT or SIGTERM. After "ospfte restart" it replaces the process.
func runAgent(ctx context.Context, options agent.Options) error {
	a, err := agent.New(options)
	if err != nil {
		return err
	}

	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // the router must keep running if the reader of its log dies
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	go serveSupervisor(ctx, a, hangups)

	err = a.Run(ctx)
	if errors.Is(err, agent.ErrRestart) && ctx.Err() == nil {
		return execSelf()
	}
	return err
}

// serveSupervisor reloads the agent on SIGHUP, and tells systemd when it is ready and when it stops.
func serveSupervisor(ctx context.Context, a *agent.Agent, hangups <-chan os.Signal) {
	announceReady := sync.OnceFunc(systemd.Ready)
	go feedWatchdog(ctx, a, announceReady)
	ready := a.Ready()
	for {
		select {
		case <-ready:
			ready = nil // the channel stays closed, and this case must run only once
			announceReady()
		case <-hangups:
			_, _ = a.Reload(ctx) // the agent logs the outcome
		case <-ctx.Done():
			systemd.Stopping()
			return
		}
	}
}

// feedWatchdog sends systemd keep-alives with a status line, whenever every loop of the agent
// responds. It returns at once if there is no watchdog.
//
// An agent that waits for its VRF responds too. It counts as ready, so that it holds up no boot.
func feedWatchdog(ctx context.Context, a *agent.Agent, announceReady func()) {
	interval := systemd.AliveInterval()
	if interval <= 0 {
		return
	}

	for ctx.Err() == nil {
		if err := a.Ping(ctx); err == nil {
			announceReady()
			systemd.Alive(statusLine(ctx, a))
		}
		time.Sleep(interval)
	}
}

func statusLine(ctx context.Context, a *agent.Agent) string {
	status, err := a.Status(ctx)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("router %v: %s, %s, %s in the kernel", status.RouterID,
		formatCount(status.FullNeighbors, "full neighbor", "full neighbors"),
		formatCount(status.LSAs, "LSA", "LSAs"),
		formatCount(status.KernelRoutes, "route", "routes"))
}

// execSelf replaces the process with the binary that is at its path, which may have been upgraded.
// The process ID stays the same, so the supervisor sees no exit. It returns only on an error.
func execSelf() error {
	// A SIGHUP would kill the new program until it has installed its handler.
	signal.Ignore(syscall.SIGHUP)

	binary, findErr := os.Executable()
	execErr := syscall.Exec(binary, os.Args, os.Environ())
	return errors.Join(findErr, execErr)
}
