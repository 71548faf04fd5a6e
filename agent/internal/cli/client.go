package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
)

// callTimeout is how long a command waits for the agent's answer.
const callTimeout = 3 * time.Minute

// globalFlags are the flags that every command takes.
type globalFlags struct {
	socket string
	vrf    vrfFlag
	json   bool
}

func defineGlobalFlags(root *cobra.Command) *globalFlags {
	global := &globalFlags{}
	flags := root.PersistentFlags()
	flags.StringVar(&global.socket, "socket", "",
		"the agent's control socket, at `PATH` (default "+config.DefaultSocket+", or that of the VRF)")
	flags.Var(&global.vrf, "vrf", "the agent of the VRF `NAME`")
	_ = root.RegisterFlagCompletionFunc("vrf", completeVRF) // it fails only for an unknown flag
	flags.BoolVar(&global.json, "json", false, "print the agent's answer as JSON")
	return global
}

func (g *globalFlags) newClient() *api.Client {
	return api.NewClient(cmp.Or(g.socket, config.SocketOf(g.vrf.device)))
}

// apiCall gets an answer from the agent. The client is the first parameter so that a method
// expression such as (*api.Client).Routes is an apiCall.
type apiCall[T any] func(*api.Client, context.Context) (T, error)

// printFunc prints an answer as text.
type printFunc[T any] func(*printer, T)

// callAndPrint makes one call and prints the answer, as JSON or as text.
func callAndPrint[T any](global *globalFlags, command *cobra.Command, call apiCall[T], printText printFunc[T]) error {
	ctx, cancel := context.WithTimeout(command.Context(), callTimeout)
	defer cancel()
	out := command.OutOrStdout()

	answer, err := call(global.newClient(), ctx)
	if err != nil {
		// A script that asks for JSON also gets the API's error as JSON, with its code.
		var apiErr *api.Error
		if global.json && errors.As(err, &apiErr) {
			printErr := printJSON(out, apiErr)
			err = errors.Join(err, printErr)
		}
		return asFailure(global.suggestAgents(err))
	}

	if global.json {
		return asFailure(printJSON(out, answer))
	}
	p := newPrinter(out)
	printText(p, answer)
	return asFailure(p.flush())
}

func printJSON[T any](out io.Writer, value T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// apiCommand returns a command that takes no arguments, makes one call and prints the answer.
func apiCommand[T any](global *globalFlags, use, short string, call apiCall[T], printText printFunc[T]) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return callAndPrint(global, command, call, printText)
		},
	}
}

// printOutcome prints the answer to a command that changes something.
func printOutcome(p *printer, outcome api.Outcome) {
	p.row(outcome.Message)
}
