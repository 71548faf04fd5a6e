package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/doctor"
	"ospfte/agent/internal/tedmap"
)

func watchCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use: "watch", Short: "Print events as they happen", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			out := command.OutOrStdout()
			if !r.json {
				out = zerolog.ConsoleWriter{Out: out, NoColor: true, TimeFormat: "15:04:05.000"}
			}
			return failed(api.NewClient(r.socket).Watch(command.Context(), func(line []byte) error {
				_, err := out.Write(line)
				return err
			}))
		},
	}
}

func debugCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use: "debug (ospf | routes | kernel | pcep | rsvp | all) (on | off)", Short: "Turn a subsystem's debug lines on or off", Args: cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			if args[1] != "on" && args[1] != "off" {
				return fmt.Errorf("%q is neither on nor off", args[1])
			}
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.Outcome, error) {
				return c.Debug(ctx, args[0], args[1] == "on")
			}, showOutcome)
		},
	}
}

func doctorCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use: "doctor", Short: "Look for what keeps this router from working", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			var findings []doctor.Finding
			err := ask(r, command, func(c *api.Client, ctx context.Context) ([]doctor.Finding, error) {
				findings = doctor.Examine(ctx, c)
				return findings, nil
			}, func(p *page, findings []doctor.Finding) {
				for _, f := range findings {
					if p.row(string(f.Verdict), f.Check, f.Found); f.Remedy != "" {
						p.row(" ", " ", "remedy: "+f.Remedy)
					}
				}
			})
			if err == nil && slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Problem }) {
				return failed(errors.New("there are problems"))
			}
			return err
		},
	}
}

func tedCommand(r *remote) *cobra.Command {
	var format string
	command := &cobra.Command{
		Use: "ted", Short: "The traffic-engineering database", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if format == "table" {
				return ask(r, command, (*api.Client).TED, showTED)
			} else if format != "svg" && format != "dot" || r.json {
				return errors.New("--format takes table, svg or dot, and no --json")
			}
			teds, err := api.NewClient(r.socket).TED(command.Context())
			text := tedmap.DOT(teds)
			if err == nil && format == "svg" {
				text, err = tedmap.SVG(teds, netip.Addr{}, nil)
			}
			if err == nil {
				_, err = io.WriteString(command.OutOrStdout(), text)
			}
			return failed(err)
		},
	}
	command.Flags().StringVar(&format, "format", "table", "`table`, svg or dot")
	return command
}
