package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
)

// patience is how long a command waits for an agent that does not answer.
const patience = 3 * time.Minute

// remote is the flags of the commands that ask a running agent.
type remote struct {
	socket string
	json   bool
}

func newRemote(root *cobra.Command) *remote {
	r := &remote{}
	root.PersistentFlags().StringVar(&r.socket, "socket", config.DefaultSocket, "the agent's control socket, at `PATH`")
	root.PersistentFlags().BoolVar(&r.json, "json", false, "print the agent's answer as JSON")
	return r
}

// ask makes one call and prints the answer, as JSON or for people.
func ask[T any](r *remote, command *cobra.Command, call func(*api.Client, context.Context) (T, error), show func(*page, T)) error {
	ctx, cancel := context.WithTimeout(command.Context(), patience)
	defer cancel()
	answer, err := call(api.NewClient(r.socket), ctx)
	if refusal := new(api.Error); r.json && errors.As(err, &refusal) {
		return failed(errors.Join(err, printJSON(command.OutOrStdout(), refusal)))
	}
	if err != nil {
		return failed(err)
	}
	if r.json {
		return failed(printJSON(command.OutOrStdout(), answer))
	}
	p := newPage(command.OutOrStdout())
	show(p, answer)
	return failed(p.flush())
}

func printJSON[T any](out io.Writer, value T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// simple returns a command without arguments that makes one call.
func simple[T any](r *remote, use, short string, call func(*api.Client, context.Context) (T, error), show func(*page, T)) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return ask(r, command, call, show) },
	}
}

func showOutcome(p *page, outcome api.Outcome) { p.row(outcome.Message) }

func maintenanceCommands(r *remote) []*cobra.Command {
	clearCommand := group("clear", "Reset state")
	clearCommand.AddCommand(&cobra.Command{
		Use: "neighbor (ROUTER-ID | ADDRESS | INTERFACE | all)", Short: "Restart adjacencies", Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return ask(r, command,
				func(c *api.Client, ctx context.Context) (api.Cleared, error) { return c.ClearNeighbor(ctx, args[0]) },
				func(p *page, cleared api.Cleared) {
					p.row(fmt.Sprintf("cleared %s", count(cleared.Neighbors, "neighbor", "neighbors")))
				})
		},
	})
	return []*cobra.Command{
		simple(r, "reload", "Apply changes to the configuration file", (*api.Client).Reload, showOutcome),
		simple(r, "restart", "Start the agent anew while packets keep flowing", (*api.Client).Restart, showOutcome),
		simple(r, "drain", "Have other routers route around this one", (*api.Client).Drain, showOutcome),
		simple(r, "undrain", "Take transit traffic again", (*api.Client).Undrain, showOutcome),
		clearCommand, watchCommand(r), debugCommand(r), doctorCommand(r), versionCommand(),
	}
}
