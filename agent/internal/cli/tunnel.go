package cli

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
)

func tunnelCommand(r *remote) *cobra.Command {
	type change func(*api.Client, context.Context, string, api.TunnelSettings) (api.Outcome, error)
	subcommand := func(use, short string, options []pathquery.Option, call change) *cobra.Command {
		settings := make(url.Values)
		command := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1), RunE: func(command *cobra.Command, args []string) error {
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.Outcome, error) {
				return call(c, ctx, args[0], api.TunnelSettings(settings))
			}, showOutcome)
		}}
		defineFlags(command, options, settings)
		return command
	}
	tunnel := group("tunnel", "Add, modify and delete tunnels, which the agent remembers")
	tunnel.AddCommand(
		subcommand("add NAME --to ADDR", "Add a tunnel", pathquery.TunnelOptions, (*api.Client).AddTunnel),
		subcommand("modify NAME", "Change a tunnel without losing packets; an empty value removes a setting", pathquery.TunnelOptions, (*api.Client).ModifyTunnel),
		subcommand("delete NAME", "Delete a tunnel", nil, func(c *api.Client, ctx context.Context, name string, _ api.TunnelSettings) (api.Outcome, error) {
			return c.DeleteTunnel(ctx, name)
		}))
	return tunnel
}

func route(hops []netip.Addr) string { return joined(hops, " > ", netip.Addr.String) }

func showTunnels(p *page, tunnels []api.Tunnel) {
	var notes []string
	p.row("NAME", "TO", "STATE", "FOR", "BANDWIDTH", "CLASS", "FORWARDING", "COMPUTED BY", "BACKUPS", "ROUTE")
	for _, t := range tunnels {
		bandwidth := rate(t.Bandwidth)
		if t.State == "up" && t.Reserved != t.Bandwidth {
			bandwidth = rate(t.Reserved) + ", wants " + bandwidth
		}
		p.row(t.Name, t.To.String(), t.State, span(t.InState), bandwidth, number(t.ClassType), t.Forwarding, t.ComputedBy, number(len(t.Backups)), route(t.Route))
		for _, f := range t.Failures[max(len(t.Failures)-3, 0):] {
			note := fmt.Sprintf("%s, %v ago: %s", t.Name, time.Since(f.Time).Round(time.Second), f.Reason)
			if len(f.Route) > 0 {
				note += " (" + route(f.Route) + ")"
			}
			notes = append(notes, note)
		}
	}
	p.notes(notes)
}

func showRSVP(p *page, r api.RSVP) {
	labelled := func(link string, label uint32) string {
		if label == 0 {
			return link
		}
		return fmt.Sprintf("%s label %d", link, label)
	}
	p.row("NAME", "HEAD", "TAIL", "UP", "BANDWIDTH", "CLASS", "IN", "OUT")
	for _, l := range r.LSPs {
		p.row(l.Name, l.Head.String(), l.Tail.String(), fmt.Sprint(l.Up), rate(l.Bandwidth), number(l.ClassType),
			labelled(l.In, l.InLabel), labelled(l.Out, l.OutLabel))
	}
	p.gap()
	p.row("INTERFACE", "CAPACITY", "RESERVED BY CLASS TYPES 0 TO 7")
	for _, l := range r.Links {
		p.row(l.Interface, rate(l.Capacity), joined(l.Reserved[:], " ", rate))
	}
	notes := []string{fmt.Sprintf("MPLS: %v; %d setups and %d crankbacks here", r.MPLS, r.Setups, r.Crankbacks)}
	for _, cause := range slices.Sorted(maps.Keys(r.Dropped)) {
		notes = append(notes, fmt.Sprintf("dropped as %s: %d", cause, r.Dropped[cause]))
	}
	if r.KernelError != "" {
		notes = append(notes, "kernel error: "+r.KernelError)
	}
	p.notes(notes)
}
