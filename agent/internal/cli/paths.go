package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
	"ospfte/te"
)

func pathsCommand(global *globalFlags) *cobra.Command {
	command := &cobra.Command{
		Use:   "paths FILE",
		Short: "Find paths for a set of demands together",
		Long: `Each line of FILE is FROM TO BANDWIDTH, ` +
			`then perhaps group=NAME and constraints of "ospfte path" as name=value.`,
		Args: cobra.ExactArgs(1),
	}
	var request api.SetRequest
	defineSetRequestFlags(command, &request)
	var tedFile string
	command.Flags().StringVar(&tedFile, "ted", "", tedFlagUsage)

	command.RunE = func(command *cobra.Command, args []string) error {
		if tedFile != "" && request.PCE {
			return errTEDAndPCE
		}
		demands, err := parseFile(args[0], pathquery.ParseDemands)
		if err != nil {
			return asFailure(err)
		}
		request.Demands = demands

		findPaths := func(client *api.Client, ctx context.Context) (api.PathSet, error) {
			if tedFile != "" {
				return findPathsOffline(tedFile, request)
			}
			return client.Paths(ctx, request)
		}
		return callAndPrint(global, command, findPaths, func(p *printer, set api.PathSet) {
			printPathSet(p, demands, set)
		})
	}
	return command
}

// defineSetRequestFlags defines the flags that apply to the set as a whole.
func defineSetRequestFlags(command *cobra.Command, request *api.SetRequest) {
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&request.Objective, "objective", "",
		"`mcc` (least cost), mbc (least bandwidth) or mll (least load on the busiest link)")
	flags.StringVar(&request.Metric, "metric", "", "what cost means: `te` or igp")
	flags.StringSliceVar(&request.Diverse, "diverse", nil,
		"what the paths of a group, or else all, must not share: `link`, node, srlg")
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
}

// findPathsOffline computes a set of paths on a saved TED.
func findPathsOffline(tedFile string, request api.SetRequest) (api.PathSet, error) {
	network, err := parseFile(tedFile, paths.Import)
	if err != nil {
		return api.PathSet{}, err
	}
	return network.FindSet(request)
}

// routedDemand is a demand with the path that was found for it.
type routedDemand struct {
	demand api.Demand
	path   api.Path
}

var routedDemandColumns = []column[routedDemand]{
	col("FROM", func(r routedDemand) string { return formatAddr(r.demand.From) }),
	col("TO", func(r routedDemand) string { return r.demand.To.String() }),
	col("BANDWIDTH", func(r routedDemand) string { return formatRate(r.demand.Bandwidth) }),
	col("COST", func(r routedDemand) string { return formatInt(r.path.Cost) }),
	col("ROUTE", func(r routedDemand) string { return formatHops(r.path.Route) }),
}

// printPathSet prints the path of each demand, and then the totals.
func printPathSet(p *printer, demands []api.Demand, set api.PathSet) {
	var rows []routedDemand
	for i, path := range set.Paths {
		rows = append(rows, routedDemand{demand: demands[i], path: path})
	}
	printTable(p, routedDemandColumns, rows)

	p.blankLine()
	if set.Verified {
		p.row("cost", fmt.Sprintf("%d, and %d by OSPF", set.Cost, set.IGPCost))
		p.row("in use", formatRate(set.Consumption))
		p.row("busiest link", fmt.Sprintf("%.1f%%", 100*set.Load))
	} else {
		p.row("unverified", "our TED lacks some of these links")
	}
	p.row("objective", cmp.Or(set.Objective, "not stated"))
	printComputedBy(p, set.ComputedBy, set.Fallback)
}
