package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"ospfte/agent/api"
)

func printStatus(p *printer, s api.Status) {
	p.row("router ID", s.RouterID.String())
	p.row("up for", formatDuration(s.Uptime))
	p.row("drained", strconv.FormatBool(s.Drained))
	p.row("full neighbors", formatInt(s.FullNeighbors))
	p.row("restarting", strconv.FormatBool(s.Restarting))
	p.row("LSAs", fmt.Sprintf("%d, %d of them external, in %d bytes; %d from the backup",
		s.LSAs, s.Externals, s.DatabaseBytes, s.RestoredLSAs))
	p.row("overflowing", fmt.Sprintf("%v (%d times so far)", s.Overflowing, s.Overflows))
	p.row("adjacencies forming", fmt.Sprintf("%d, and %d waiting (%d deferred and %d evicted so far)",
		s.FormingAdjacencies, s.WaitingAdjacencies, s.DeferredAdjacencies, s.EvictedAdjacencies))
	p.row("retransmissions", formatInt(s.Retransmissions))
	p.row("flushes waiting", formatInt(s.WaitingFlushes))
	p.row("SPF runs", formatInt(s.SPFRuns))
	p.row("TED builds", formatInt(s.TEDBuilds))
	p.row("kernel routes", formatInt(s.KernelRoutes))
	p.row("nexthop groups", formatInt(s.NexthopGroups))
	if s.KernelError != "" {
		p.row("kernel error", fmt.Sprintf("%s (%d failed)", s.KernelError, s.KernelFailed))
	}
}

var neighborColumns = []column[api.Neighbor]{
	col("NEIGHBOR", func(n api.Neighbor) string { return n.RouterID.String() }),
	col("ADDRESS", func(n api.Neighbor) string { return n.Address.String() }),
	col("INTERFACE", func(n api.Neighbor) string { return n.Interface }),
	col("AREA", func(n api.Neighbor) string { return n.Area.String() }),
	col("STATE", formatNeighborState),
	col("FOR", func(n api.Neighbor) string { return formatDuration(n.InState) }),
	col("DEAD IN", func(n api.Neighbor) string { return unlessDown(n, formatDuration(n.DeadIn)) }),
	col("BFD", func(n api.Neighbor) string { return unlessDown(n, n.BFD) }),
	col("UNACKED", func(n api.Neighbor) string { return unlessDown(n, formatInt(n.Unacknowledged)) }),
	col("LATE", func(n api.Neighbor) string { return unlessDown(n, formatInt(n.Late)) }),
	col("GAP", func(n api.Neighbor) string { return unlessDown(n, formatDuration(n.Gap)) }),
	col("RXMT", func(n api.Neighbor) string { return unlessDown(n, formatDuration(n.RetransmitInterval)) }),
}

// formatNeighborState adds the neighbor's role if it has one, as in "Full/DR".
func formatNeighborState(n api.Neighbor) string {
	if n.Role == "" {
		return n.State
	}
	return n.State + "/" + n.Role
}

// unlessDown hides a cell that has no meaning for a neighbor in the state Down.
func unlessDown(n api.Neighbor, cell string) string {
	if n.State == "Down" {
		return ""
	}
	return cell
}

func printNeighbors(p *printer, neighbors []api.Neighbor) {
	printTable(p, neighborColumns, neighbors)

	var notes []string
	for _, n := range neighbors {
		if n.Problem != "" {
			notes = append(notes, fmt.Sprintf("%v on %s: %s", n.Address, n.Interface, n.Problem))
		}
	}
	p.notes(notes)
}

var interfaceColumns = []column[api.Interface]{
	col("INTERFACE", func(i api.Interface) string { return i.Name }),
	col("ADDRESS", formatInterfaceAddress),
	col("AREA", func(i api.Interface) string { return i.Area.String() }),
	col("NETWORK", func(i api.Interface) string { return i.Network }),
	col("STATE", func(i api.Interface) string { return i.State }),
	col("COST", func(i api.Interface) string { return formatInt(i.Cost) }),
	col("BANDWIDTH", formatInterfaceBandwidth),
	col("MTU", func(i api.Interface) string { return formatInt(i.MTU) }),
	col("HELLO/DEAD", func(i api.Interface) string { return formatTimers(i.HelloInterval, i.DeadInterval) }),
	col("FULL/HEARD", func(i api.Interface) string { return fmt.Sprintf("%d/%d", i.FullNeighbors, i.Neighbors) }),
	col("DR", func(i api.Interface) string { return formatAddr(i.DR) }),
	col("AUTH", func(i api.Interface) string { return i.Authentication }),
}

// formatInterfaceAddress adds the prefix length, unless the address is borrowed or has a peer, and
// so lies outside the interface's subnet.
func formatInterfaceAddress(i api.Interface) string {
	if !i.Subnet.Contains(i.Address) {
		return formatAddr(i.Address)
	}
	return fmt.Sprintf("%v/%d", i.Address, i.Subnet.Bits())
}

func formatInterfaceBandwidth(i api.Interface) string {
	if i.Bandwidth == 0 { // unknown
		return ""
	}
	return formatRate(i.Bandwidth)
}

func printInterfaces(p *printer, interfaces []api.Interface) {
	printTable(p, interfaceColumns, interfaces)

	var notes []string
	for _, i := range interfaces {
		if i.Problem != "" {
			notes = append(notes, i.Name+": "+i.Problem)
		}
		if len(i.Dropped) > 0 {
			notes = append(notes, i.Name+" dropped: "+formatDropCounters(i.Dropped))
		}
	}
	p.notes(notes)
}

// formatDropCounters lists each cause with its count, in alphabetical order.
func formatDropCounters(byCause map[string]uint64) string {
	causes := slices.Sorted(maps.Keys(byCause))
	return joinFormatted(causes, ", ", func(cause string) string {
		return cause + " " + formatInt(byCause[cause])
	})
}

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

// formatRouteNextHops adds the loop-free alternate, and the reason if the route is not installed.
func formatRouteNextHops(r api.Route) string {
	text := formatNextHops(r.NextHops)
	if r.Alternate != nil {
		text += ", else " + formatNextHop(*r.Alternate)
	}
	if r.Withheld != "" {
		text += " (" + r.Withheld + ")"
	}
	return text
}

func printRoutes(p *printer, routes []api.Route) {
	printTable(p, routeColumns, routes)
}
