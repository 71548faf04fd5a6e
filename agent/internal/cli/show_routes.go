package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/ospf/inet"
)

var lsaColumns = []column[api.LSA]{
	col("SCOPE", formatFloodingScope),
	col("TYPE", func(l api.LSA) string { return l.TypeName }),
	col("ID", func(l api.LSA) string { return l.ID.String() }),
	col("ROUTER", func(l api.LSA) string { return l.Router.String() }),
	col("AGE", func(l api.LSA) string { return formatInt(l.Age) }),
	col("SEQUENCE", func(l api.LSA) string { return fmt.Sprintf("%#08x", l.Sequence) }),
	col("CHECKSUM", func(l api.LSA) string { return fmt.Sprintf("%#04x", l.Checksum) }),
	col("CONTENTS", func(l api.LSA) string { return l.Contents }),
}

// formatFloodingScope returns the interface of a link-local LSA, the area of an area's LSA, or "AS".
func formatFloodingScope(l api.LSA) string {
	switch {
	case l.Interface != "":
		return l.Interface
	case l.Area.IsValid():
		return l.Area.String()
	default:
		return "AS"
	}
}

func printDatabase(p *printer, lsas []api.LSA) {
	printTable(p, lsaColumns, lsas)
}

func showRoutesCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "routes [ADDR]",
		Short: "Plain routes with their labels and backups, or the route to one address in full",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return callAndPrint(global, command, (*api.Client).Routes, printRoutes)
			}

			destination, err := inet.ParseAddr(args[0])
			if err != nil {
				return err
			}
			call := func(client *api.Client, ctx context.Context) (api.Route, error) {
				return client.RouteTo(ctx, destination.Std())
			}
			return callAndPrint(global, command, call, printRoute)
		},
	}
}

var routeColumns = []column[api.Route]{
	col("PREFIX", func(r api.Route) string { return r.Prefix.String() }),
	col("TYPE", func(r api.Route) string { return r.Type }),
	col("AREA", func(r api.Route) string { return r.Area.String() }),
	col("COST", formatRouteCost),
	col("NEXT HOPS", formatRouteNextHops),
}

// formatRouteCost puts the external metric of a type 2 route before the internal cost.
func formatRouteCost(r api.Route) string {
	if r.Type == "external-2" {
		return fmt.Sprintf("%d/%d", r.Type2Cost, r.Cost)
	}
	return formatInt(r.Cost)
}

// formatRouteNextHops adds labels and the backup, and says if the route is not installed or not yet final.
func formatRouteNextHops(r api.Route) string {
	text := joinFormatted(pathsOf(r.NextHops, r.Paths), ", ", formatPush)
	if backup := backupOf(r); backup != nil {
		text += ", else " + formatPush(*backup)
	}
	if note := joinPresent("; ", r.Withheld, formatConvergence(r.Forwarding), formatDryRun(r)); note != "" {
		text += " (" + note + ")"
	}
	return text
}

// formatDryRun marks a route that the kernel has otherwise than shown.
func formatDryRun(r api.Route) string {
	if r.DryRun && (len(r.Paths) > 0 || r.Backup != nil) {
		return "dry run"
	}
	return ""
}

// pathsOf returns a route's segment lists or, if it has none, its next hops as lists without labels.
func pathsOf(hops []api.NextHop, lists []api.SegmentList) []api.SegmentList {
	if len(lists) > 0 {
		return lists
	}
	return convert.Each(hops, func(hop api.NextHop) api.SegmentList { return api.SegmentList{NextHop: hop} })
}

// backupOf returns a route's backup, if any. That of TI-LFA goes before a plain alternate.
func backupOf(r api.Route) *api.SegmentList {
	if r.Backup == nil && r.Alternate != nil {
		return &api.SegmentList{NextHop: *r.Alternate}
	}
	return r.Backup
}

func printRoutes(p *printer, routes []api.Route) {
	printTable(p, routeColumns, routes)
}

// printRoute prints one route, with what its labels stand for.
func printRoute(p *printer, r api.Route) {
	p.row("prefix", r.Prefix.String())
	p.row("type", r.Type)
	p.row("area", r.Area.String())
	p.row("cost", formatRouteCost(r))
	for _, path := range pathsOf(r.NextHops, r.Paths) {
		p.row("next hop", formatPushWithSegments(path))
	}
	if convergence := formatConvergence(r.Forwarding); convergence != "" {
		p.row("converging", convergence+", and then "+formatNextHops(r.NextHops))
	}
	if r.Unlabelled != "" {
		p.row("as IP", r.Unlabelled)
	}
	if backup := backupOf(r); backup != nil {
		p.row("backup", formatPushWithSegments(*backup))
	}
	if len(r.Protects) > 0 {
		p.row("protects", formatProtection(r.Protects))
	}
	if r.DryRun {
		installed := api.Route{NextHops: r.NextHops, Alternate: r.Alternate}
		p.row("dry run", "the kernel has "+formatRouteNextHops(installed))
	}
	if r.Withheld != "" {
		p.row("not installed", r.Withheld)
	}
}
