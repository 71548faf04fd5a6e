package cli

import (
	"github.com/spf13/cobra"

	"ospfte/agent/api"
)

// showCommand lists the show commands. Those with arguments or flags have a function of their own.
func showCommand(global *globalFlags) *cobra.Command {
	group := commandGroup("show", "Show the state of a running agent")
	group.AddCommand(
		// In show_status.go, show_neighbors.go and show_routes.go.
		apiCommand(global, "status", "A summary",
			(*api.Client).Status, printStatus),
		apiCommand(global, "neighbors", "Neighbors, and why any does not come up",
			(*api.Client).Neighbors, printNeighbors),
		apiCommand(global, "interfaces", "Interfaces, with dropped packets by cause",
			(*api.Client).Interfaces, printInterfaces),
		apiCommand(global, "database", "The link-state database",
			(*api.Client).Database, printDatabase),
		showRoutesCommand(global),

		// In show_sr.go.
		showSRCommand(global),

		// In show_te.go.
		showTEDCommand(global),
		showQoSCommand(global),

		// In show_rsvp.go.
		apiCommand(global, "tunnels", "Tunnels that start here, and why attempts have failed",
			(*api.Client).Tunnels, printTunnels),
		apiCommand(global, "rsvp", "All LSPs that touch this router, and its reservations",
			(*api.Client).RSVP, printRSVP),

		// In show_pcep.go.
		apiCommand(global, "pcep", "PCEP sessions",
			(*api.Client).PCEP, printPCEP),
	)
	return group
}
