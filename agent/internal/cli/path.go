package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
)

// tedFlagUsage describes --ted, with which "path" and "paths" compute offline.
const tedFlagUsage = "ask no agent, but use a `FILE` that \"show ted --json\" wrote"

var errTEDAndPCE = errors.New("--ted and --pce exclude each other")

func pathCommand(global *globalFlags) *cobra.Command {
	command := &cobra.Command{
		Use:   "path --to ADDR",
		Short: "Find a path that has bandwidth",
		Example: `  ospfte path --to 10.255.0.4 --bandwidth 500Mbit --exclude-any satellite
  ospfte path --to 10.255.0.4 --pce --objective mbp
  ospfte path --ted saved.json --from 10.255.0.2 --to 10.255.0.4 --fail 10.255.0.3`,
		Args: cobra.NoArgs,
	}
	options := defineOptionFlags(command, pathquery.Options)
	var tedFile string
	command.Flags().StringVar(&tedFile, "ted", "", tedFlagUsage)

	command.RunE = func(command *cobra.Command, _ []string) error {
		request, err := pathquery.ParseRequest(options)
		if err != nil {
			return fmt.Errorf("--%w", err) // the error starts with the option's name
		}
		if tedFile != "" && request.PCE {
			return errTEDAndPCE
		}

		findPath := func(client *api.Client, ctx context.Context) (api.Path, error) {
			if tedFile != "" {
				return findPathOffline(tedFile, request)
			}
			return client.Path(ctx, request)
		}
		return callAndPrint(global, command, findPath, printPath)
	}
	return command
}

// findPathOffline computes a path on a saved TED.
func findPathOffline(tedFile string, request api.PathRequest) (api.Path, error) {
	network, err := parseFile(tedFile, paths.Import)
	if err != nil {
		return api.Path{}, err
	}
	query, err := pathquery.Check(request)
	if err != nil {
		return api.Path{}, err
	}
	return network.Find(query)
}

func printPath(p *printer, path api.Path) {
	p.row("route", formatHops(path.Route))
	p.row("hops", formatInt(path.Hops))
	switch {
	case !path.Verified:
		p.row("bottleneck", "unknown: our TED lacks some of these links")
	case path.Hops > 0:
		p.row("bottleneck", formatRate(path.Bottleneck))
		p.row("cost", formatInt(path.Cost))
		p.row("load", fmt.Sprintf("%.0f%%", 100*path.Load))
	}
	if path.Delay > 0 {
		p.row("delay", formatDuration(path.Delay))
	}
	if path.SegmentList != nil {
		p.row("next hop", formatPush(*path.SegmentList))
		p.row("segments", cmp.Or(formatSegments(path.SegmentList.Segments), "none needed"))
	}
	if path.Unpinned != "" {
		p.row("segments", "none: "+path.Unpinned)
	}
	if path.Objective != "" {
		p.row("objective", path.Objective)
	}
	printComputedBy(p, path.ComputedBy, path.Fallback)
}

// printComputedBy prints what computed a path and, if that should have been a PCE, why it was not.
func printComputedBy(p *printer, computedBy, fallbackReason string) {
	p.row("computed by", computedBy)
	if fallbackReason != "" {
		p.row("since", fallbackReason)
	}
}
