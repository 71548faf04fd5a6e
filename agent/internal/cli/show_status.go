package cli

import (
	"fmt"
	"strconv"

	"ospfte/agent/api"
)

func printStatus(p *printer, s api.Status) {
	p.row("router ID", s.RouterID.String())
	if s.DuplicateRouterID != "" {
		p.row("duplicate router ID", s.DuplicateRouterID)
	}
	if s.VRF != "" {
		p.row("VRF", s.VRF)
	}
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
	p.row("router ID conflicts", formatInt(s.RouterIDConflicts))
	p.row("flushes waiting", formatInt(s.WaitingFlushes))
	p.row("SPF runs", formatInt(s.SPFRuns))
	p.row("TED builds", formatInt(s.TEDBuilds))
	p.row("kernel routes", formatInt(s.KernelRoutes))
	p.row("nexthop groups", formatInt(s.NexthopGroups))
	if s.SR != "" && s.SR != api.SROff {
		p.row("segment routing", formatSRState(s.SR, s.SRIdle))
	}
	if s.Unsteered != "" {
		p.row("QoS classes", "not advertised: "+s.Unsteered)
	}
	if s.KernelError != "" {
		p.row("kernel error", fmt.Sprintf("%s (%d failed)", s.KernelError, s.KernelFailed))
	}
}
