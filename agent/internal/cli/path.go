package cli

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/te"
)

func pathCommand(r *remote) *cobra.Command {
	var (
		request       api.PathRequest
		to, bandwidth string
	)
	command := &cobra.Command{
		Use: "path --to ADDR", Short: "Find a path that has bandwidth", Args: cobra.NoArgs,
		Example: "  ospfte path --to 10.255.0.4 --bandwidth 500Mbit\n  ospfte path --to 10.255.0.4 --pce --objective mbp",
		RunE: func(command *cobra.Command, _ []string) error {
			if err := completeRequest(&request, to, bandwidth); err != nil {
				return err
			}
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.Path, error) { return c.Path(ctx, request) }, showPath)
		},
	}
	flags := command.Flags()
	flags.StringVar(&to, "to", "", "the destination: a router ID or any `ADDR`")
	flags.StringVar(&bandwidth, "bandwidth", "0", "what every link must have available, as a `RATE` like 500Mbit")
	flags.StringVar(&request.Objective, "objective", "", "`mcp` (least cost), mlp (least load) or mbp (most bandwidth); default: fewest hops")
	flags.BoolVar(&request.PCE, "pce", false, "ask the configured PCE")
	return command
}

func completeRequest(request *api.PathRequest, to, bandwidth string) error {
	if to == "" {
		return errors.New("--to is missing")
	}
	var err error
	if request.To, err = netip.ParseAddr(to); err != nil || !request.To.Is4() {
		return fmt.Errorf("--to: %q is not an IPv4 address", to)
	}
	rate, err := te.ParseBandwidth(bandwidth)
	if err != nil {
		return fmt.Errorf("--bandwidth: %w", err)
	}
	request.Bandwidth = api.BitRate(rate)
	if _, err := te.ParseObjective(request.Objective); request.Objective != "" && err != nil {
		return fmt.Errorf("--objective: %w", err)
	}
	return nil
}

func showPath(p *page, path api.Path) {
	p.row("route", joined(path.Route, " > ", netip.Addr.String))
	p.row("hops", number(path.Hops))
	if !path.Verified {
		p.row("bottleneck", "unknown: our TED lacks some of these links")
	} else if path.Hops > 0 {
		p.row("bottleneck", rate(path.Bottleneck))
		p.row("cost", number(path.Cost))
		p.row("load", fmt.Sprintf("%.0f%%", 100*path.Load))
	}
	if path.Objective != "" {
		p.row("objective", path.Objective)
	}
	p.row("computed by", path.ComputedBy)
}
