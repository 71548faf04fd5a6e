package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ospfte/agent/internal/frr"
)

func importCommand() *cobra.Command {
	return &cobra.Command{
		Use: "import FILE", Short: "Translate FRR's configuration", Args: cobra.ExactArgs(1),
		Example: "  ospfte import /etc/frr/frr.conf > ospfte.toml",
		RunE: func(command *cobra.Command, args []string) error {
			file, err := os.Open(args[0])
			if err != nil {
				return failed(err)
			}
			defer func() { _ = file.Close() }()
			result, err := frr.Import(file)
			if err != nil {
				return failed(fmt.Errorf("%s: %w", args[0], err))
			}
			for _, o := range result.Omitted {
				command.PrintErrf("%s:%d: %s: %s\n", args[0], o.Line, o.Text, o.Why)
			}
			_, err = io.WriteString(command.OutOrStdout(), result.TOML)
			return failed(err)
		},
	}
}
