// Package cli is the command line of ospfte.
package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitOK = iota
	exitFailure
	exitUsage
)

// failure is an error of a command that was given properly. Any other error is
// wrong usage.
type failure struct{ error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

// Main runs a command line and returns the exit status.
func Main(args []string, stdout, stderr io.Writer) int {
	root := group("ospfte", "An OSPFv2 router that knows about bandwidth")
	root.SilenceErrors, root.SilenceUsage = true, true
	remote := newRemote(root)
	root.AddCommand(runCommand(remote), checkCommand(), importCommand(), showCommand(remote), pathCommand(remote), pathsCommand(remote), tunnelCommand(remote))
	root.AddCommand(maintenanceCommands(remote)...)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	switch command, err := root.ExecuteC(); {
	case err == nil:
		return exitOK
	case errors.As(err, &failure{}):
		_, _ = fmt.Fprintln(stderr, err)
		return exitFailure
	default:
		_, _ = fmt.Fprintf(stderr, "%v\nsee: %s --help\n", err, command.CommandPath())
		return exitUsage
	}
}

// group returns a command that only has subcommands.
func group(use, short string) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				command.PrintErr(command.UsageString())
				return errors.New("a command is missing")
			}
			if near := command.SuggestionsFor(args[0]); len(near) > 0 {
				return fmt.Errorf("unknown command %q; did you mean %q?", args[0], near[0])
			}
			return fmt.Errorf("unknown command %q", args[0])
		},
	}
}
