package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the linker.
var version string

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Name this build", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			name := version
			if info, known := debug.ReadBuildInfo(); known {
				name = cmp.Or(name, info.Main.Version)
			}
			_, err := fmt.Fprintf(command.OutOrStdout(), "ospfte %s, %s, %s/%s\n", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return failed(err)
		},
	}
}
