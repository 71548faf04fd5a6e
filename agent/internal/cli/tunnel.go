package cli

import (
	"context"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
)

func tunnelCommand(global *globalFlags) *cobra.Command {
	group := commandGroup("tunnel", "Add, modify and delete tunnels, which the agent remembers")
	group.AddCommand(
		tunnelSettingsCommand(global, "add NAME --to ADDR", "Add a tunnel", (*api.Client).AddTunnel),
		tunnelSettingsCommand(global, "modify NAME",
			"Change a tunnel without losing packets; an empty value removes a setting", (*api.Client).ModifyTunnel),
		tunnelDeleteCommand(global),
	)
	return group
}

// sendSettingsFunc is a method of api.Client that takes a tunnel's name and settings.
type sendSettingsFunc func(*api.Client, context.Context, string, api.TunnelSettings) (api.Outcome, error)

// tunnelSettingsCommand returns a command that takes a tunnel's name, and its settings as flags.
// The agent validates the settings.
func tunnelSettingsCommand(global *globalFlags, use, short string, send sendSettingsFunc) *cobra.Command {
	command := &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.ExactArgs(1),
	}
	settings := defineOptionFlags(command, pathquery.TunnelOptions)

	command.RunE = func(command *cobra.Command, args []string) error {
		call := func(client *api.Client, ctx context.Context) (api.Outcome, error) {
			return send(client, ctx, args[0], api.TunnelSettings(settings))
		}
		return callAndPrint(global, command, call, printOutcome)
	}
	return command
}

func tunnelDeleteCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "delete NAME",
		Short: "Delete a tunnel",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			call := func(client *api.Client, ctx context.Context) (api.Outcome, error) {
				return client.DeleteTunnel(ctx, args[0])
			}
			return callAndPrint(global, command, call, printOutcome)
		},
	}
}
