// Package cli is the command line of ospfte. newRootCommand lists all commands, and each family
// of them has a file:
//
//	run.go          run
//	config.go       check, import
//	show.go         the list of show commands; their output is in show_*.go
//	path.go         path
//	paths.go        paths
//	tunnel.go       tunnel add, modify, delete
//	maintenance.go  reload, restart, drain, undrain, clear
//	diagnostics.go  watch, debug, doctor
//	version.go      version
//	vrf.go          the flag --vrf, which picks an agent
//
// Most commands make one call to the agent's control API, through callAndPrint (client.go). That
// prints the answer as JSON if --json is given, and otherwise passes it to the command's print
// function, which writes tables (printer.go) of formatted values (format.go).
//
// # Adding a show command
//
//  1. Add the answer's type and a method of Client to package api, and serve it in the agent.
//  2. In a show_*.go file, declare the table's columns and a print function. See printRoutes.
//  3. Add a line to showCommand.
package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// Main runs a command line and returns the exit status.
func Main(args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	command, err := root.ExecuteC()
	switch {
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

func newRootCommand() *cobra.Command {
	root := commandGroup("ospfte", "An OSPFv2 router that knows about bandwidth")
	// Main prints the errors.
	root.SilenceErrors = true
	root.SilenceUsage = true

	global := defineGlobalFlags(root)
	root.AddCommand(
		runCommand(global),
		checkCommand(global),
		importCommand(global),
		showCommand(global),
		pathCommand(global),
		pathsCommand(global),
		tunnelCommand(global),
		reloadCommand(global),
		restartCommand(global),
		drainCommand(global),
		undrainCommand(global),
		clearCommand(global),
		watchCommand(global),
		debugCommand(global),
		doctorCommand(global),
		versionCommand(),
	)
	return root
}

// failure marks the error of a command that was used correctly. Any other error, such as those that
// cobra returns, counts as wrong usage.
type failure struct{ error }

// asFailure marks an error as a failure. It returns nil for nil.
func asFailure(err error) error {
	if err == nil {
		return nil
	}
	return failure{error: err}
}

// commandGroup returns a command that only has subcommands.
func commandGroup(use, short string) *cobra.Command {
	return &cobra.Command{
		Use:                        use,
		Short:                      short,
		Args:                       cobra.ArbitraryArgs,
		SuggestionsMinimumDistance: 2,
		RunE:                       rejectSubcommand,
	}
}

// rejectSubcommand runs if no subcommand of a group matches. Left to itself, cobra would print the
// help and exit with status 0.
func rejectSubcommand(group *cobra.Command, args []string) error {
	if len(args) == 0 {
		group.PrintErr(group.UsageString())
		return errors.New("a command is missing")
	}
	if suggestions := group.SuggestionsFor(args[0]); len(suggestions) > 0 {
		return fmt.Errorf("unknown command %q; did you mean %q?", args[0], suggestions[0])
	}
	return fmt.Errorf("unknown command %q", args[0])
}
