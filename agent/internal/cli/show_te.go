package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/tedmap"
	"ospfte/ospf/inet"
)

func showTEDCommand(global *globalFlags) *cobra.Command {
	command := &cobra.Command{
		Use:   "ted",
		Short: "The traffic-engineering database",
		Args:  cobra.NoArgs,
	}
	var format string
	command.Flags().StringVar(&format, "format", "table", "`table`, svg or dot")

	command.RunE = func(command *cobra.Command, _ []string) error {
		switch {
		case format == "table":
			return callAndPrint(global, command, (*api.Client).TED, printTED)
		case format == "svg" && !global.json:
			return asFailure(drawTED(global, command, renderSVG))
		case format == "dot" && !global.json:
			return asFailure(drawTED(global, command, renderDOT))
		default:
			return errors.New("--format takes table, svg or dot, and no --json")
		}
	}
	return command
}

// drawTED gets the TED from the agent, and prints it as a graph.
func drawTED(global *globalFlags, command *cobra.Command, render func([]api.TED) (string, error)) error {
	teds, err := global.newClient().TED(command.Context())
	if err != nil {
		return err
	}
	graph, err := render(teds)
	if err != nil {
		return err
	}
	_, err = io.WriteString(command.OutOrStdout(), graph)
	return err
}

func renderSVG(teds []api.TED) (string, error) {
	return tedmap.SVG(teds, netip.Addr{}, nil) // with no path highlighted
}

func renderDOT(teds []api.TED) (string, error) {
	return tedmap.DOT(teds), nil
}

// tedLink is a link with the TED of its area.
type tedLink struct {
	*api.Link
	ted *api.TED
}

var tedColumns = []column[tedLink]{
	col("AREA", func(l tedLink) string { return l.ted.Area.String() }),
	col("FROM", func(l tedLink) string { return l.From.String() }),
	col("TO", formatLinkTarget),
	col("LOCAL", func(l tedLink) string { return formatAddr(l.Local) }),
	col("REMOTE", func(l tedLink) string { return formatAddr(l.Remote) }),
	col("COST", func(l tedLink) string { return formatInt(l.IGPMetric) }),
	col("TE METRIC", func(l tedLink) string { return formatInt(l.TEMetric) }),
	col("MAXIMUM", func(l tedLink) string { return formatRate(l.Maximum) }),
	col("RESERVABLE", func(l tedLink) string { return formatRate(l.Reservable) }),
	col("AVAILABLE", func(l tedLink) string { return formatRate(l.Available) }),
	col("USED", func(l tedLink) string { return formatOptional(l.Utilised, formatRate) }),
	col("DELAY", func(l tedLink) string { return formatOptional(l.Delay, formatDuration) }),
	col("LOSS", func(l tedLink) string { return formatOptional(l.Loss, formatLoss) }),
	col("GROUPS", func(l tedLink) string { return formatAdminGroups(l.AdminGroups, l.ted.GroupNames) }),
	col("SRLGS", func(l tedLink) string { return joinFormatted(l.SRLGs, ",", formatInt) }),
}

// formatLinkTarget returns the router ID at the far end, or the prefix of a multi-access network.
func formatLinkTarget(l tedLink) string {
	if l.MultiAccess {
		for _, network := range l.ted.Networks {
			if network.ID == l.To {
				return network.Prefix.String()
			}
		}
	}
	return l.To.String()
}

func formatLoss(percent float64) string {
	return fmt.Sprintf("%.3g%%", percent)
}

// formatAdminGroups lists the groups in a mask: first those that have a name, then the others by
// the number of their bit.
func formatAdminGroups(mask uint32, bitByName map[string]uint8) string {
	var groups []string
	unnamed := mask
	for _, name := range slices.Sorted(maps.Keys(bitByName)) {
		group := uint32(1) << bitByName[name]
		if unnamed&group != 0 {
			groups = append(groups, name)
			unnamed &^= group
		}
	}
	for bit := range 32 {
		if unnamed&(1<<bit) != 0 {
			groups = append(groups, strconv.Itoa(bit))
		}
	}
	return strings.Join(groups, ",")
}

// printTED prints the links of all areas in one table.
func printTED(p *printer, teds []api.TED) {
	var links []tedLink
	for _, ted := range teds {
		for i := range ted.Links {
			links = append(links, tedLink{Link: &ted.Links[i], ted: &ted})
		}
	}
	printTable(p, tedColumns, links)
	p.notes(describeSRNodes(teds))
}

// describeSRNodes returns a line for each area in which any router runs segment routing.
func describeSRNodes(teds []api.TED) []string {
	var lines []string
	for _, ted := range teds {
		var without []netip.Addr
		for _, router := range ted.Routers {
			if !router.SR {
				without = append(without, router.ID)
			}
		}
		switch len(without) {
		case len(ted.Routers):
		case 0:
			lines = append(lines, fmt.Sprintf("area %v: all routers run segment routing", ted.Area))
		default:
			lines = append(lines, fmt.Sprintf("area %v: %d of %d routers run segment routing, but not %s",
				ted.Area, len(ted.Routers)-len(without), len(ted.Routers), formatFirstFew(without)))
		}
	}
	return lines
}

func showQoSCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "qos [ADDR]",
		Short: "Bandwidth against hops, and the routes of each class, for all destinations or one",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return callAndPrint(global, command, (*api.Client).QoS, printQoS)
			}

			destination, err := inet.ParseAddr(args[0])
			if err != nil {
				return err
			}
			call := func(client *api.Client, ctx context.Context) (api.QoS, error) {
				return client.QoSTo(ctx, destination.Std())
			}
			return callAndPrint(global, command, call, printQoS)
		},
	}
}

var qosTableColumns = []column[api.QoSEntry]{
	col("ROUTER", func(e api.QoSEntry) string { return e.Router.String() }),
	col("AREA", func(e api.QoSEntry) string { return e.Area.String() }),
	col("HOPS", func(e api.QoSEntry) string { return formatInt(e.Hops) }),
	col("BANDWIDTH", func(e api.QoSEntry) string { return formatRate(e.Bandwidth) }),
	col("NEXT HOPS", func(e api.QoSEntry) string { return formatNextHops(e.NextHops) }),
}

var classRouteColumns = []column[api.ClassRoute]{
	col("PREFIX", func(r api.ClassRoute) string { return r.Prefix.String() }),
	col("HOPS", func(r api.ClassRoute) string { return formatUnlessZero(r.Hops) }),
	col("BOTTLENECK", formatClassBottleneck),
	col("NEXT HOPS", formatClassNextHops),
}

// formatClassBottleneck is empty for a temporary list along the IGP's path, which has not been measured.
func formatClassBottleneck(r api.ClassRoute) string {
	if r.Hops == 0 {
		return ""
	}
	return formatRate(r.Bottleneck)
}

func formatClassNextHops(r api.ClassRoute) string {
	text := joinFormatted(pathsOf(r.NextHops, r.Paths), ", ", formatPushWithSegments)
	if r.Backup != nil {
		text += ", else " + formatPush(*r.Backup)
	}
	if r.Temporary {
		text += " (temporary list)"
	}
	if r.Detour {
		text += " (detour: no shorter path fits the MSD)"
	}
	if r.DryRun {
		text += " (dry run)"
	}
	return text
}

// describeUnrouted returns a line for each reason, since a thousand destinations may share one.
func describeUnrouted(unrouted []api.Unrouted) []string {
	var reasons []string // in the order of their first prefix
	prefixes := make(map[string][]netip.Prefix)
	for _, u := range unrouted {
		if prefixes[u.Reason] == nil {
			reasons = append(reasons, u.Reason)
		}
		prefixes[u.Reason] = append(prefixes[u.Reason], u.Prefix)
	}
	return convert.Each(reasons, func(reason string) string {
		return "no route to " + formatFirstFew(prefixes[reason]) + ": " + reason
	})
}

// printQoS prints the QoS routing table, and then the routes of each class.
func printQoS(p *printer, qos api.QoS) {
	printTable(p, qosTableColumns, qos.Table)
	for _, class := range qos.Classes {
		p.blankLine()
		p.row(fmt.Sprintf("class %s: DSCP %d, %s, kernel table %d",
			class.Name, class.DSCP, formatRate(class.Bandwidth), class.Table))
		printTable(p, classRouteColumns, class.Routes)
		p.notes(describeUnrouted(class.Unrouted))
	}
}
