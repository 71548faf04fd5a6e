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
	"ospfte/te"
)

func pathsCommand(r *remote) *cobra.Command {
	var (
		request  api.SetRequest
		savedTED string
	)
	command := &cobra.Command{
		Use: "paths FILE", Short: "Find paths for a set of demands together", Args: cobra.ExactArgs(1),
		Long: "Each line of FILE is FROM TO BANDWIDTH, then perhaps group=NAME and constraints of \"ospfte path\" as name=value.",
		RunE: func(command *cobra.Command, args []string) (err error) {
			if savedTED != "" && request.PCE {
				return errTEDAndPCE
			} else if request.Demands, err = parseFile(args[0], pathquery.ParseDemands); err != nil {
				return failed(err)
			}
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.PathSet, error) {
				if savedTED == "" {
					return c.Paths(ctx, request)
				}
				network, err := parseFile(savedTED, paths.Import)
				if err != nil {
					return api.PathSet{}, err
				}
				return network.FindSet(request)
			}, func(p *page, set api.PathSet) { showSet(p, request.Demands, set) })
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&request.Objective, "objective", "", "`mcc` (least cost), mbc (least bandwidth) or mll (least load on the busiest link)")
	flags.StringVar(&request.Metric, "metric", "", "what cost means: `te` or igp")
	flags.StringSliceVar(&request.Diverse, "diverse", nil, "what the paths of a group, or else all, must not share: `link`, node, srlg")
	flags.Func("max-consumption", "at most this `RATE` in use, over all links", func(text string) error {
		rate, err := te.ParseBandwidth(text)
		request.MaxConsumption = api.BitRate(rate)
		return err
	})
	flags.Float64Var(&request.MaxLoad, "max-load", 0, "no link loaded more than this `SHARE`, like 0.8")
	flags.Uint64Var(&request.MaxCost, "max-cost", 0, "TE metrics that add up to at most `N`")
	flags.Uint64Var(&request.MaxIGPCost, "max-igp-cost", 0, "OSPF costs that add up to at most `N`")
	flags.BoolVar(&request.PCE, "pce", false, "ask a PCE")
	flags.BoolVar(&request.Desired, "desired", false, "let the PCE apply another objective")
	flags.StringSliceVar(&request.Fail, "fail", nil, "take a router or a link as down: an `ADDR`, or ID-ID")
	flags.StringVar(&savedTED, "ted", "", tedUsage)
	return command
}

const tedUsage = "ask no agent, but use a `FILE` that \"show ted --json\" wrote"

var errTEDAndPCE = errors.New("--ted and --pce exclude each other")

func showSet(p *page, demands []api.Demand, set api.PathSet) {
	p.row("FROM", "TO", "BANDWIDTH", "COST", "ROUTE")
	for i, path := range set.Paths {
		p.row(address(demands[i].From), demands[i].To.String(), rate(demands[i].Bandwidth), number(path.Cost), route(path.Route))
	}
	if p.gap(); set.Verified {
		p.row("cost", fmt.Sprintf("%d, and %d by OSPF", set.Cost, set.IGPCost))
		p.row("in use", rate(set.Consumption))
		p.row("busiest link", fmt.Sprintf("%.1f%%", 100*set.Load))
	} else {
		p.row("unverified", "our TED lacks some of these links")
	}
	p.row("objective", cmp.Or(set.Objective, "not stated"))
	showAuthor(p, set.ComputedBy, set.Fallback)
}

func showAuthor(p *page, computedBy, fallback string) {
	if p.row("computed by", computedBy); fallback != "" {
		p.row("since", fallback)
	}
}
