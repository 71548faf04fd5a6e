package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"ospfte/agent"
	"ospfte/agent/internal/config"
	"ospfte/systemd"
)

func runCommand(remote *remote) *cobra.Command {
	var options agent.Options
	command := &cobra.Command{
		Use:     "run (--config FILE | INTERFACE...)",
		Short:   "Run the agent in the foreground",
		Example: "  ospfte run --config /etc/ospfte/ospfte.toml\n  ospfte run eth0 eth1",
		RunE: func(command *cobra.Command, interfaces []string) error {
			if (options.ConfigFile == "") == (len(interfaces) == 0) {
				return errors.New("give either --config FILE or the names of interfaces")
			}
			for _, name := range interfaces {
				if _, err := path.Match(name, ""); err != nil || path.Ext(name) == ".toml" {
					return fmt.Errorf("%q is not an interface name or a glob; a file goes after --config", name)
				}
			}
			if command.Flags().Changed("socket") {
				options.Socket = remote.socket
			}
			options.Interfaces, options.Log = interfaces, command.ErrOrStderr()
			return failed(run(command.Context(), options))
		},
	}
	command.Flags().StringVarP(&options.ConfigFile, "config", "c", "", "the configuration `FILE`")
	command.Flags().StringVar(&options.StateDir, "state-dir", "", "keep state in `DIR`, whatever the configuration says")
	return command
}

func run(ctx context.Context, options agent.Options) error {
	options.Journal = systemd.LogsToJournal()
	a, err := agent.New(options)
	if err != nil {
		return err
	}
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // a log reader that dies must not take the router along
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	go func() {
		for ready := a.Ready(); ; {
			select {
			case <-ready:
				systemd.Ready()
				ready = nil
				go reassure(ctx, a)
			case <-hangups:
				_, _ = a.Reload(ctx) // it logs the outcome
			case <-ctx.Done():
				systemd.Stopping()
				return
			}
		}
	}()
	if err = a.Run(ctx); errors.Is(err, agent.ErrRestart) && ctx.Err() == nil {
		// The process stays the same for its supervisor, and takes up a new binary.
		signal.Ignore(syscall.SIGHUP) // until the new one listens for it
		self, findErr := os.Executable()
		err = errors.Join(findErr, syscall.Exec(self, os.Args, os.Environ()))
	}
	return err
}

// reassure feeds the watchdog for as long as every loop of the agent answers.
func reassure(ctx context.Context, a *agent.Agent) {
	for interval := systemd.AliveInterval(); interval > 0 && a.Ping(ctx) == nil; time.Sleep(interval) {
		if s, err := a.Status(ctx); err == nil {
			systemd.Alive(fmt.Sprintf("router %v: %s, %s, %s in the kernel", s.RouterID,
				count(s.FullNeighbors, "full neighbor", "full neighbors"), count(s.LSAs, "LSA", "LSAs"), count(s.KernelRoutes, "route", "routes")))
		}
	}
}

func checkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Validate a configuration file", Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			c, err := config.Load(args[0])
			if err != nil {
				return failed(err)
			}
			_, err = fmt.Fprintf(command.OutOrStdout(), "%s is valid: %s, %s, %s\n", args[0],
				count(len(c.Interfaces), "interface section", "interface sections"),
				count(len(c.Areas), "area", "areas"), count(len(c.Classes), "QoS class", "QoS classes"))
			return failed(err)
		},
	}
}
