package sim

import (
	"time"

	"ospfte/ospf/wire"
)

// GracePeriod is what simulated routers ask their helpers for.
const GracePeriod = time.Minute

// Kill ends the router's process. Unlike in a Crash, the kernel goes on forwarding.
func (r *Router) Kill() {
	r.Core = nil
	r.Planner = nil
	r.killed = true
}

// Resume starts a killed router gracefully.
func (r *Router) Resume(reason wire.RestartReason) {
	r.boot(func() { r.Core.BeginRestart(GracePeriod, reason, r.network.now) })
	r.pending = &FIB{}
}

// checkRestored does what the agent does at the end of a graceful restart.
func (r *Router) checkRestored() {
	if r.Planner.Settled() && !r.Core.HasChanges() {
		r.Core.FinishRestart(r.network.now)
	}
	if !r.Core.Totals().Restarting {
		r.FIB = *r.pending
		r.pending = nil
		r.Wake()
	}
}
