package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
)

func showCommand(r *remote) *cobra.Command {
	show := group("show", "Show the state of a running agent")
	show.AddCommand(
		simple(r, "status", "A summary", (*api.Client).Status, showStatus),
		simple(r, "neighbors", "Neighbors, and why any does not come up", (*api.Client).Neighbors, showNeighbors),
		simple(r, "interfaces", "Interfaces, with dropped packets by cause", (*api.Client).Interfaces, showInterfaces),
		simple(r, "database", "The link-state database", (*api.Client).Database, showDatabase),
		simple(r, "routes", "Plain routes", (*api.Client).Routes, showRoutes),
		tedCommand(r),
		qosCommand(r),
		simple(r, "tunnels", "Tunnels that start here, and why attempts have failed", (*api.Client).Tunnels, showTunnels),
		simple(r, "rsvp", "All LSPs that touch this router, and its reservations", (*api.Client).RSVP, showRSVP),
		simple(r, "pcep", "PCEP sessions", (*api.Client).PCEP, showPCEP),
	)
	return show
}

func showStatus(p *page, s api.Status) {
	p.row("router ID", s.RouterID.String())
	p.row("up for", span(s.Uptime))
	p.row("drained", strconv.FormatBool(s.Drained))
	p.row("full neighbors", number(s.FullNeighbors))
	p.row("restarting", strconv.FormatBool(s.Restarting))
	p.row("LSAs", fmt.Sprintf("%d, %d of them external, in %d bytes; %d from the backup", s.LSAs, s.Externals, s.DatabaseBytes, s.RestoredLSAs))
	p.row("overflowing", fmt.Sprintf("%v (%d times so far)", s.Overflowing, s.Overflows))
	p.row("adjacencies forming", fmt.Sprintf("%d, and %d waiting (%d deferred and %d evicted so far)",
		s.FormingAdjacencies, s.WaitingAdjacencies, s.DeferredAdjacencies, s.EvictedAdjacencies))
	p.row("retransmissions", number(s.Retransmissions))
	p.row("flushes waiting", number(s.WaitingFlushes))
	p.row("SPF runs", number(s.SPFRuns))
	p.row("TED builds", number(s.TEDBuilds))
	p.row("kernel routes", number(s.KernelRoutes))
	p.row("nexthop groups", number(s.NexthopGroups))
	if s.KernelError != "" {
		p.row("kernel error", fmt.Sprintf("%s (%d failed)", s.KernelError, s.KernelFailed))
	}
}

func showNeighbors(p *page, neighbors []api.Neighbor) {
	var problems []string
	p.row("NEIGHBOR", "ADDRESS", "INTERFACE", "AREA", "STATE", "FOR", "DEAD IN", "BFD", "UNACKED", "LATE", "GAP", "RXMT")
	for _, n := range neighbors {
		cells := []string{n.RouterID.String(), n.Address.String(), n.Interface, n.Area.String(), strings.TrimSuffix(n.State+"/"+n.Role, "/"), span(n.InState)}
		if n.State == "Down" {
			p.row(append(cells, make([]string, 6)...)...)
		} else {
			p.row(append(cells, span(n.DeadIn), n.BFD, number(n.Unacknowledged), number(n.Late), span(n.Gap), span(n.RetransmitInterval))...)
		}
		if n.Problem != "" {
			problems = append(problems, fmt.Sprintf("%v on %s: %s", n.Address, n.Interface, n.Problem))
		}
	}
	p.notes(problems)
}

func showInterfaces(p *page, interfaces []api.Interface) {
	var notes []string
	p.row("INTERFACE", "ADDRESS", "AREA", "NETWORK", "STATE", "COST", "BANDWIDTH", "MTU", "HELLO/DEAD", "FULL/HEARD", "DR", "AUTH")
	for _, i := range interfaces {
		where, bandwidth := address(i.Address), ""
		if i.Subnet.Contains(i.Address) {
			where += "/" + number(i.Subnet.Bits())
		}
		if i.Bandwidth > 0 {
			bandwidth = rate(i.Bandwidth)
		}
		p.row(i.Name, where, i.Area.String(), i.Network, i.State, number(i.Cost), bandwidth, number(i.MTU),
			span(i.HelloInterval)+"/"+span(i.DeadInterval), number(i.FullNeighbors)+"/"+number(i.Neighbors), address(i.DR), i.Authentication)
		if i.Problem != "" {
			notes = append(notes, i.Name+": "+i.Problem)
		}
		if len(i.Dropped) > 0 {
			notes = append(notes, i.Name+" dropped: "+joined(slices.Sorted(maps.Keys(i.Dropped)), ", ", func(cause string) string {
				return cause + " " + number(i.Dropped[cause])
			}))
		}
	}
	p.notes(notes)
}

func showDatabase(p *page, lsas []api.LSA) {
	p.row("SCOPE", "TYPE", "ID", "ROUTER", "AGE", "SEQUENCE", "CHECKSUM", "CONTENTS")
	for _, l := range lsas {
		scope := address(l.Area)
		if l.Interface != "" {
			scope = l.Interface
		} else if scope == "" {
			scope = "AS"
		}
		p.row(scope, l.TypeName, l.ID.String(), l.Router.String(), number(l.Age),
			fmt.Sprintf("%#08x", l.Sequence), fmt.Sprintf("%#04x", l.Checksum), l.Contents)
	}
}

func showRoutes(p *page, routes []api.Route) {
	p.row("PREFIX", "TYPE", "AREA", "COST", "NEXT HOPS")
	for _, r := range routes {
		cost, hops := number(r.Cost), nextHops(r.NextHops)
		if r.Type == "external-2" {
			cost = number(r.Type2Cost) + "/" + cost
		}
		if r.Alternate != nil {
			hops += ", else " + nextHops([]api.NextHop{*r.Alternate})
		}
		if r.Withheld != "" {
			hops += " (" + r.Withheld + ")"
		}
		p.row(r.Prefix.String(), r.Type, r.Area.String(), cost, hops)
	}
}
