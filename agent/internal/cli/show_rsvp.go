package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"ospfte/agent/api"
)

var tunnelColumns = []column[api.Tunnel]{
	col("NAME", func(t api.Tunnel) string { return t.Name }),
	col("TO", func(t api.Tunnel) string { return t.To.String() }),
	col("STATE", func(t api.Tunnel) string { return t.State }),
	col("FOR", func(t api.Tunnel) string { return formatDuration(t.InState) }),
	col("BANDWIDTH", formatTunnelBandwidth),
	col("CLASS", func(t api.Tunnel) string { return formatInt(t.ClassType) }),
	col("FORWARDING", func(t api.Tunnel) string { return t.Forwarding }),
	col("COMPUTED BY", func(t api.Tunnel) string { return t.ComputedBy }),
	col("BACKUPS", func(t api.Tunnel) string { return formatInt(len(t.Backups)) }),
	col("ROUTE", func(t api.Tunnel) string { return formatHops(t.Route) }),
}

// formatTunnelBandwidth shows both the reserved and the configured bandwidth until a resize succeeds.
func formatTunnelBandwidth(t api.Tunnel) string {
	if t.State == "up" && t.Reserved != t.Bandwidth {
		return formatRate(t.Reserved) + ", wants " + formatRate(t.Bandwidth)
	}
	return formatRate(t.Bandwidth)
}

// maxFailuresShown is how many of each tunnel's latest failures are listed below the table.
const maxFailuresShown = 3

func printTunnels(p *printer, tunnels []api.Tunnel) {
	printTable(p, tunnelColumns, tunnels)

	var notes []string
	for _, t := range tunnels {
		firstShown := max(len(t.Failures)-maxFailuresShown, 0)
		for _, f := range t.Failures[firstShown:] {
			notes = append(notes, formatTunnelFailure(t.Name, f))
		}
	}
	p.notes(notes)
}

func formatTunnelFailure(tunnelName string, f api.Failure) string {
	age := time.Since(f.Time).Round(time.Second)
	text := fmt.Sprintf("%s, %v ago: %s", tunnelName, age, f.Reason)
	if len(f.Route) > 0 {
		text += " (" + formatHops(f.Route) + ")"
	}
	return text
}

var lspColumns = []column[api.LSP]{
	col("NAME", func(l api.LSP) string { return l.Name }),
	col("HEAD", func(l api.LSP) string { return l.Head.String() }),
	col("TAIL", func(l api.LSP) string { return l.Tail.String() }),
	col("UP", func(l api.LSP) string { return strconv.FormatBool(l.Up) }),
	col("BANDWIDTH", func(l api.LSP) string { return formatRate(l.Bandwidth) }),
	col("CLASS", func(l api.LSP) string { return formatInt(l.ClassType) }),
	col("IN", func(l api.LSP) string { return formatInterfaceAndLabel(l.In, l.InLabel) }),
	col("OUT", func(l api.LSP) string { return formatInterfaceAndLabel(l.Out, l.OutLabel) }),
}

// formatInterfaceAndLabel formats one side of an LSP. The API has 0 for no label.
func formatInterfaceAndLabel(interfaceName string, label uint32) string {
	if label == 0 {
		return interfaceName
	}
	return fmt.Sprintf("%s label %d", interfaceName, label)
}

var reservationColumns = []column[api.ReservedLink]{
	col("INTERFACE", func(l api.ReservedLink) string { return l.Interface }),
	col("CAPACITY", func(l api.ReservedLink) string { return formatRate(l.Capacity) }),
	col("RESERVED BY CLASS TYPES 0 TO 7", formatReservedByClassType),
}

func formatReservedByClassType(l api.ReservedLink) string {
	return joinFormatted(l.Reserved[:], " ", formatRate)
}

// printRSVP prints the LSPs, the reservations on each link, and the counters.
func printRSVP(p *printer, r api.RSVP) {
	printTable(p, lspColumns, r.LSPs)
	p.blankLine()
	printTable(p, reservationColumns, r.Links)

	p.blankLine()
	p.row(fmt.Sprintf("MPLS: %v; %d setups and %d crankbacks here", r.MPLS, r.Setups, r.Crankbacks))
	for _, cause := range slices.Sorted(maps.Keys(r.Dropped)) {
		p.row(fmt.Sprintf("dropped as %s: %d", cause, r.Dropped[cause]))
	}
	if r.KernelError != "" {
		p.row("kernel error: " + r.KernelError)
	}
}
