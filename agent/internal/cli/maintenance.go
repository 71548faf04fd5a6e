package cli

import (
	"context"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
)

func reloadCommand(global *globalFlags) *cobra.Command {
	return apiCommand(global, "reload", "Apply changes to the configuration file",
		(*api.Client).Reload, printOutcome)
}

func restartCommand(global *globalFlags) *cobra.Command {
	return apiCommand(global, "restart", "Start the agent anew while packets keep flowing",
		(*api.Client).Restart, printOutcome)
}

func drainCommand(global *globalFlags) *cobra.Command {
	return apiCommand(global, "drain", "Have other routers route around this one",
		(*api.Client).Drain, printOutcome)
}

func undrainCommand(global *globalFlags) *cobra.Command {
	return apiCommand(global, "undrain", "Take transit traffic again",
		(*api.Client).Undrain, printOutcome)
}

func clearCommand(global *globalFlags) *cobra.Command {
	group := commandGroup("clear", "Reset state")
	group.AddCommand(clearNeighborCommand(global))
	return group
}

func clearNeighborCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "neighbor (ROUTER-ID | ADDRESS | INTERFACE | all)",
		Short: "Restart adjacencies",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			call := func(client *api.Client, ctx context.Context) (api.Cleared, error) {
				return client.ClearNeighbor(ctx, args[0])
			}
			return callAndPrint(global, command, call, printCleared)
		},
	}
}

func printCleared(p *printer, cleared api.Cleared) {
	p.row("cleared " + formatCount(cleared.Neighbors, "neighbor", "neighbors"))
}
