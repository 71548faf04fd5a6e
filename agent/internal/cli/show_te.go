package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/ospf/inet"
)

func qosCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use: "qos [ADDR]", Short: "Bandwidth against hops, and the routes of each class, for all destinations or one", Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return ask(r, command, (*api.Client).QoS, showQoS)
			}
			to, err := inet.ParseAddr(args[0])
			if err != nil {
				return err
			}
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.QoS, error) { return c.QoSTo(ctx, to.Std()) }, showQoS)
		},
	}
}

func showTED(p *page, teds []api.TED) {
	p.row("AREA", "FROM", "TO", "LOCAL", "REMOTE", "COST", "TE METRIC", "MAXIMUM", "RESERVABLE", "AVAILABLE", "USED", "DELAY", "LOSS", "GROUPS", "SRLGS")
	for _, ted := range teds {
		for _, l := range ted.Links {
			to := l.To.String()
			if at := slices.IndexFunc(ted.Networks, func(n api.Network) bool { return l.MultiAccess && n.ID == l.To }); at >= 0 {
				to = ted.Networks[at].Prefix.String()
			}
			p.row(ted.Area.String(), l.From.String(), to, address(l.Local), address(l.Remote), number(l.IGPMetric), number(l.TEMetric),
				rate(l.Maximum), rate(l.Reservable), rate(l.Available), ifKnown(l.Utilised, rate), ifKnown(l.Delay, span),
				ifKnown(l.Loss, func(percent float64) string { return fmt.Sprintf("%.3g%%", percent) }),
				groupNames(l.AdminGroups, ted.GroupNames), joined(l.SRLGs, ",", number))
		}
	}
}

func ifKnown[T any](value *T, text func(T) string) string {
	if value == nil {
		return ""
	}
	return text(*value)
}

func groupNames(groups uint32, bits map[string]uint8) string {
	var names []string
	for _, name := range slices.Sorted(maps.Keys(bits)) {
		if group := uint32(1) << bits[name]; groups&group != 0 {
			names, groups = append(names, name), groups&^group
		}
	}
	for bit := range 32 {
		if groups>>bit&1 != 0 {
			names = append(names, strconv.Itoa(bit))
		}
	}
	return strings.Join(names, ",")
}

func showQoS(p *page, qos api.QoS) {
	p.row("ROUTER", "AREA", "HOPS", "BANDWIDTH", "NEXT HOPS")
	for _, e := range qos.Table {
		p.row(e.Router.String(), e.Area.String(), number(e.Hops), rate(e.Bandwidth), nextHops(e.NextHops))
	}
	for _, class := range qos.Classes {
		p.notes([]string{fmt.Sprintf("class %s: DSCP %d, %s, kernel table %d", class.Name, class.DSCP, rate(class.Bandwidth), class.Table)})
		p.row("PREFIX", "HOPS", "BOTTLENECK", "NEXT HOPS")
		for _, r := range class.Routes {
			p.row(r.Prefix.String(), number(r.Hops), rate(r.Bottleneck), nextHops(r.NextHops))
		}
	}
}

func showPCEP(p *page, sessions []api.PCEPSession) {
	var notes []string
	p.row("ROLE", "PEER", "STATE", "FOR", "KEEPALIVE/DEAD", "OBJECTIVES", "REQUESTS", "PATHS", "NO PATH", "ERRORS", "CANCELLED", "SECURITY")
	for _, s := range sessions {
		p.row(s.Role, s.Peer.String(), s.State, span(s.InState), span(s.Keepalive)+"/"+span(s.DeadTimer), strings.Join(s.Objectives, ","),
			number(s.Requests), number(s.Paths), number(s.NoPaths), number(s.Errors), number(s.Cancelled), s.Security)
		if s.Discovered {
			notes = append(notes, fmt.Sprintf("%v was discovered", s.Peer))
		}
		if s.Overloaded {
			notes = append(notes, fmt.Sprintf("%v: the PCE is overloaded", s.Peer))
		}
		if s.LastRequest != "" {
			notes = append(notes, fmt.Sprintf("%v, last request: %s", s.Peer, s.LastRequest))
		}
		if s.LastError != "" {
			notes = append(notes, fmt.Sprintf("%v, last error: %s", s.Peer, s.LastError))
		}
	}
	p.notes(notes)
}
