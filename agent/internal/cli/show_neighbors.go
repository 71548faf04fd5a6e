package cli

import (
	"fmt"
	"maps"
	"slices"

	"ospfte/agent/api"
)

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
