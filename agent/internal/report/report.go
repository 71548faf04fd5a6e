// Package report turns the agent's state into the answers of the control API,
// with a file for each "show" command.
//
// OSPF's state is copied out of the goroutine that owns it, and converted in the caller's, so
// that routing does not wait for a large answer. What belongs to the main loop comes as a
// snapshot. Tunnels and LSPs, which are far fewer, are converted in the signaller's goroutine.
package report

import (
	"cmp"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pipeline"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Reporter may be used from any goroutine.
type Reporter struct {
	Pipeline *pipeline.Pipeline
	RouterID wire.RouterID
	Started  time.Time
}

func seconds(d time.Duration) api.Seconds { return api.Seconds(d.Seconds()) }

// Status returns a summary of the agent.
func (r Reporter) Status() (api.Status, error) {
	var (
		totals        ospf.Totals
		fullNeighbors int
	)
	err := r.Pipeline.Speaker.Do(func(router *ospf.Router, _ time.Time) {
		totals = router.Totals()
		for _, i := range router.Interfaces() {
			fullNeighbors += i.FullyAdjacent
		}
	})
	if err != nil {
		return api.Status{}, err
	}
	fib := r.Pipeline.FIB.Status()
	options := &r.Pipeline.Config().Kernel
	return api.Status{
		RouterID:      convert.Dotted(r.RouterID),
		Uptime:        seconds(time.Since(r.Started).Round(time.Second)),
		Started:       r.Started,
		Restarting:    totals.Restarting,
		Drained:       r.Pipeline.Config().Router.Drained,
		FullNeighbors: fullNeighbors,
		SPFRuns:       r.Pipeline.SPFRuns(),
		TEDBuilds:     r.Pipeline.TEDBuilds(),
		BFDDropped:    r.Pipeline.BFD.Dropped(),

		DuplicateRouterID: totals.DuplicateID,
		RouterIDConflicts: totals.IDConflicts,

		KernelRoutes:  fib.Routes,
		KernelFailed:  fib.Failed,
		KernelResyncs: fib.Resyncs,
		KernelError:   fib.LastError,
		NexthopGroups: fib.NexthopGroups,

		VRF:             options.VRF.Name,
		KernelTable:     uint32(options.Table),
		KernelProtocol:  uint8(cmp.Or(options.Protocol, kernel.ProtocolOSPF)),
		KernelMetric:    uint32(options.Metric),
		Unsteered:       fib.Obstacle.Reason,
		UnsteeredRemedy: fib.Obstacle.Remedy,

		SR:     srState(r.Pipeline.Config().SR),
		SRIdle: r.Pipeline.Config().SR.Idle,

		LSAs:          totals.LSAs,
		DatabaseBytes: totals.Bytes,
		Externals:     totals.Externals,
		Overflowing:   totals.Overflowing,
		Overflows:     totals.Overflows,
		RestoredLSAs:  totals.Restored,

		Retransmissions:     totals.Retransmissions,
		FormingAdjacencies:  totals.Forming,
		WaitingAdjacencies:  totals.Waiting,
		DeferredAdjacencies: totals.Deferrals,
		EvictedAdjacencies:  totals.Evictions,
		WaitingFlushes:      totals.Flushes,
	}, nil
}
