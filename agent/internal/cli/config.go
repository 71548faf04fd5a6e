package cli

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/frr"
)

func checkCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "check FILE",
		Short: "Validate a configuration file",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return asFailure(checkConfig(command.OutOrStdout(), global.vrf.given, args[0]))
		},
	}
}

// checkConfig prints a summary of a valid file. For an invalid one, the error lists the problems.
func checkConfig(out io.Writer, vrf, file string) error {
	c, err := config.LoadFor(vrf, file)
	if err != nil {
		return err
	}
	for _, warning := range c.Warnings {
		_, _ = fmt.Fprintf(out, "%s: warning: %s\n", file, warning)
	}
	_, err = fmt.Fprintf(out, "%s is valid: %s, %s, %s\n", file,
		formatCount(len(c.Interfaces), "interface section", "interface sections"),
		formatCount(len(c.Areas), "area", "areas"),
		formatCount(len(c.Classes), "QoS class", "QoS classes"))
	return err
}

func importCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE",
		Short: "Translate FRR's configuration",
		Example: "  ospfte import /etc/frr/frr.conf > ospfte.toml\n" +
			"  ospfte import --vrf red /etc/frr/frr.conf > vrf-red.toml",
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			vrf := cmp.Or(frr.VRF(global.vrf.device), frr.DefaultVRF)
			return asFailure(importConfig(command, args[0], vrf))
		},
	}
}

// importConfig prints the translation on standard output, and what it lacks on standard error.
func importConfig(command *cobra.Command, file string, vrf frr.VRF) error {
	// The omissions are also printed before an error, since they may explain it.
	var result frr.Result
	_, err := parseFile(file, func(text io.Reader) (_ frr.Result, err error) {
		result, err = frr.Import(text, vrf)
		return result, err
	})
	for _, omission := range result.Omitted {
		command.PrintErrf("%s:%d: %s: %s\n", file, omission.Line, omission.Text, omission.Why)
	}
	if err != nil {
		return err
	}

	for _, note := range result.Notes {
		command.PrintErrf("%s: %s\n", file, note)
	}
	if len(result.Others) > 0 {
		command.PrintErrf("%s: %s\n", file, result.Others)
	}
	_, err = io.WriteString(command.OutOrStdout(), result.TOML)
	return err
}
