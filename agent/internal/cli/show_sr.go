package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/srquery"
)

func showSRCommand(global *globalFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "sr [PREFIX|ADDR|LABEL]",
		Short: "Segment routing: nodes, SIDs, labels in and out, and why any SID is idle",
		Example: `  ospfte show sr 10.255.0.4      that router, with its prefix SID and its Adj-SIDs
  ospfte show sr 10.255.1.0/24   the routers and SIDs in a prefix
  ospfte show sr 16004           the SIDs that have this label in or out`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			var filter api.SRFilter
			printText := printSR
			if len(args) > 0 {
				var err error
				filter, err = srquery.ParseArgument(args[0])
				if err != nil {
					return err
				}
				printText = printSelectedSR
			}
			call := func(client *api.Client, ctx context.Context) (api.SR, error) { return client.SR(ctx, filter) }
			return callAndPrint(global, command, call, printText)
		},
	}
}

// printSR prints our own state, and then those tables that have any row.
func printSR(p *printer, state api.SR) {
	printOwnSR(p, state)
	printSection(p, srNodeColumns, state.Nodes)
	printPrefixSIDs(p, state.Prefixes)
	printAdjacencySIDs(p, state.Adjacencies)
}

// printSelectedSR adds the Adj-SIDs of other routers, which are too many to list without a filter.
func printSelectedSR(p *printer, state api.SR) {
	printSR(p, state)

	var advertised []api.Segment
	for _, node := range state.Nodes {
		advertised = append(advertised, node.Adjacencies...)
	}
	printSection(p, advertisedAdjacencyColumns, advertised)

	if len(state.Nodes)+len(state.Prefixes)+len(state.Adjacencies) == 0 {
		p.notes([]string{"no router or SID matches"})
	}
}

func printOwnSR(p *printer, state api.SR) {
	p.row("segment routing", formatSRState(state.State, state.Idle))
	if state.State != api.SROff {
		p.row("global block", formatLabelRange(state.GlobalBlock))
		p.row("local block", formatLabelRange(state.LocalBlock))
		p.row("MSD", formatInt(state.MSD))
		p.row("TI-LFA", cmp.Or(formatProtection(state.Protect), "off"))
		p.row("microloop delay", formatDuration(state.MicroloopDelay))
	}
	if state.State == api.SROn || state.State == api.SRDryRun {
		totals := state.Totals
		p.row("label routes", fmt.Sprintf("%d, and %s",
			totals.LabelRoutes, formatCount(totals.IdleSIDs, "idle SID", "idle SIDs")))
		p.row("IGP routes", fmt.Sprintf("%d protected, %d not", totals.ProtectedRoutes, totals.UnprotectedRoutes))
	}
	if state.Totals.Malformed > 0 {
		p.row("malformed LSAs", formatInt(state.Totals.Malformed)+" so far; see the log")
	}
	if len(state.Gaps) > 0 {
		p.row("gaps", formatFirstFew(state.Gaps)+": no SR, but between SR routers, so FRR's labels get lost")
	}
	for _, problem := range state.Problems {
		p.row("problem", problem)
	}
}

func formatSRState(state api.SRState, idle string) string {
	switch state {
	case api.SROff:
		return "off; [segment-routing] with an index turns it on"
	case api.SRDryRun:
		return "dry run: SIDs are advertised, but the kernel gets no label"
	case api.SRIdle:
		return "idle: " + idle
	default:
		return string(state)
	}
}

var srNodeColumns = []column[api.SRNode]{
	col("ROUTER", func(n api.SRNode) string { return n.ID.String() }),
	col("AREA", func(n api.SRNode) string { return n.Area.String() }),
	col("GLOBAL BLOCK", func(n api.SRNode) string { return cmp.Or(formatBlock(n.GlobalBlock), "no SR") }),
	col("LOCAL BLOCK", func(n api.SRNode) string { return formatBlock(n.LocalBlock) }),
	col("MSD", func(n api.SRNode) string { return formatUnlessZero(n.MSD) }),
	col("ADJ-SIDS", func(n api.SRNode) string { return formatUnlessZero(len(n.Adjacencies)) }),
	col("NODE SID", formatNodeSID),
}

func formatBlock(block []api.LabelRange) string {
	return joinFormatted(block, ",", formatLabelRange)
}

func formatNodeSID(node api.SRNode) string {
	if node.Index == nil {
		return ""
	}
	return fmt.Sprintf("%v index %d", node.Prefix, *node.Index)
}

var advertisedAdjacencyColumns = []column[api.Segment]{
	col("ROUTER", func(s api.Segment) string { return s.From.String() }),
	col("ADJ-SID", func(s api.Segment) string { return formatInt(s.Label) }),
	col("ADDRESS", func(s api.Segment) string { return formatAddr(s.Link) }),
	col("NEIGHBOR", func(s api.Segment) string { return s.Router.String() }),
}

// outHeaders head the cells that outRows returns.
var outHeaders = []string{"OUT", "NEXT HOP", "NOTE"}

func printPrefixSIDs(p *printer, sids []api.PrefixSID) {
	if len(sids) == 0 {
		return
	}
	p.blankLine()
	p.row(slices.Concat([]string{"PREFIX", "INDEX", "ROUTER", "IN"}, outHeaders)...)
	for _, sid := range sids {
		rows := outRows(sid.Forwarding, sid.Idle)
		if sid.Local && sid.Idle == "" {
			rows = [][]string{{"pop", "local", ""}}
		}
		head := []string{
			sid.Prefix.String(), formatInt(sid.Index), formatFirstFew(sid.Routers), formatUnlessZero(sid.Label),
		}
		p.rowsUnder(head, rows)
	}
}

func printAdjacencySIDs(p *printer, sids []api.AdjacencySID) {
	if len(sids) == 0 {
		return
	}
	p.blankLine()
	p.row(slices.Concat([]string{"INTERFACE", "NEIGHBOR", "PROTECTED", "IN"}, outHeaders)...)
	for _, sid := range sids {
		head := []string{sid.Interface, sid.Neighbor.String(), strconv.FormatBool(sid.Protected), formatInt(sid.Label)}
		p.rowsUnder(head, outRows(sid.Forwarding, sid.Idle))
	}
}

// outRows returns a row for each path of a label route, and one for its backup. There is at least one.
func outRows(forwarding api.Forwarding, idle string) [][]string {
	if idle != "" {
		return [][]string{{"", "", "idle: " + idle}}
	}
	if len(forwarding.Paths) == 0 {
		return [][]string{{"", "", ""}}
	}

	var rows [][]string
	for _, path := range forwarding.Paths {
		rows = append(rows, outRow(path, pathNote(forwarding, path)))
	}
	if backup := forwarding.Backup; backup != nil {
		role := strings.TrimSpace("backup " + formatProtection(forwarding.Protects))
		rows = append(rows, outRow(*backup, joinPresent(": ", role, formatSegments(backup.Segments))))
	}
	return rows
}

func outRow(list api.SegmentList, note string) []string {
	return []string{cmp.Or(formatStack(list.Labels), "pop"), formatNextHop(list.NextHop), note}
}

// pathNote says what is unusual about a path of a label route.
func pathNote(forwarding api.Forwarding, path api.SegmentList) string {
	if convergence := formatConvergence(forwarding); convergence != "" {
		return joinPresent(": ", convergence, formatSegments(path.Segments))
	}
	isNode := func(segment api.Segment) bool { return segment.Kind == api.NodeSegment }
	switch {
	case forwarding.Unlabelled == "":
		return ""
	case len(path.Labels) == 0:
		return "as IP: " + forwarding.Unlabelled
	case slices.ContainsFunc(path.Segments, isNode):
		return fmt.Sprintf("as IP from %s: %s", formatSegments(path.Segments), forwarding.Unlabelled)
	default:
		return ""
	}
}
