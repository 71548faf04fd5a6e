package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/doctor"
)

func watchCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "watch",
		Short: "Print events as they happen",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return asFailure(global.suggestAgents(watchEvents(global, command)))
		},
	}
}

// watchEvents prints events until the agent stops. Each is a log line in JSON.
func watchEvents(global *globalFlags, command *cobra.Command) error {
	out := command.OutOrStdout()
	if !global.json {
		out = zerolog.ConsoleWriter{Out: out, NoColor: true, TimeFormat: "15:04:05.000"}
	}
	return global.newClient().Watch(command.Context(), func(line []byte) error {
		_, err := out.Write(line)
		return err
	})
}

func debugCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "debug (ospf | routes | kernel | pcep | rsvp | all) (on | off)",
		Short: "Turn a subsystem's debug lines on or off",
		Args:  cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			subsystem := args[0]
			state := args[1]
			if state != "on" && state != "off" {
				return fmt.Errorf("%q is neither on nor off", state)
			}

			call := func(client *api.Client, ctx context.Context) (api.Outcome, error) {
				return client.Debug(ctx, subsystem, state == "on")
			}
			return callAndPrint(global, command, call, printOutcome)
		},
	}
}

func doctorCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Look for what keeps this router from working",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return runDoctor(global, command)
		},
	}
}

// runDoctor prints all findings, and fails if any is a problem.
func runDoctor(global *globalFlags, command *cobra.Command) error {
	var findings []doctor.Finding
	examine := func(client *api.Client, ctx context.Context) ([]doctor.Finding, error) {
		findings = doctor.Examine(ctx, client, global.vrf.device)
		return findings, nil
	}
	if err := callAndPrint(global, command, examine, printFindings); err != nil {
		return err
	}

	for _, finding := range findings {
		if finding.Verdict == doctor.Problem {
			return asFailure(errors.Join(errors.New("there are problems"), global.noteOtherAgents()))
		}
	}
	return nil
}

func printFindings(p *printer, findings []doctor.Finding) {
	const blank = " " // an empty cell would be printed as "-"
	for _, finding := range findings {
		p.row(string(finding.Verdict), finding.Check, finding.Found)
		if finding.Remedy != "" {
			p.row(blank, blank, "remedy: "+finding.Remedy)
		}
	}
}
