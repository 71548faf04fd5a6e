package ospf

import (
	"maps"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file is our own graceful restart (RFC 3623 section 2). The network keeps our pre-restart
// LSAs, and the kernel our routes, until we have synchronised again.

// restartPhase is the state of our graceful restart. It goes from awaitingAdjacencies through
// awaitingRoutes to notRestarting.
type restartPhase uint8

const (
	notRestarting restartPhase = iota
	// awaitingAdjacencies: we originate only Grace-LSAs, and accept our pre-restart LSAs as valid.
	awaitingAdjacencies
	// awaitingRoutes: we originate again. Pre-restart LSAs that we have not yet originated again
	// are kept until FinishRestart.
	awaitingRoutes
)

const (
	// graceFlushDelay keeps the helpers helping until the adjacency is Full on their side too.
	graceFlushDelay = 1200 * time.Millisecond
	// restartCheckInterval is how often the conditions for leaving awaitingAdjacencies are checked.
	restartCheckInterval = 20 * time.Millisecond
)

// restart is the state of our own graceful restart.
type restart struct {
	phase        restartPhase
	reason       wire.RestartReason
	deadline     mono.Time // the latest end of the phase
	nextCheck    mono.Time
	configuredAt mono.Time // when we got our interfaces; Never until then

	// announced says that we are about to exit for a planned restart. That can happen in any phase.
	announced bool
}

// AnnounceRestart asks the neighbors for help ahead of a planned restart (RFC 3623 2.1). Keep the
// router running until it is Quiet, then exit without calling Stop.
func (r *Router) AnnounceRestart(period time.Duration, now time.Time) {
	r.setTime(now)
	r.restart.announced = true

	// The previous restart's Grace-LSAs may still be waiting for their flush, which would flush the
	// new ones.
	maps.DeleteFunc(r.pending.delayed, func(key lsdb.Key, _ lsaContents) bool { return isGraceLSA(key.LSAKey) })

	for _, i := range r.interfaces {
		if !i.Passive {
			i.originateGraceLSAs(period, wire.RestartSoftware)
		}
	}
}

// BeginRestart starts a graceful restart. It must be called before the Router has interfaces. Any
// reason but RestartUnknown means that the previous run announced the restart.
func (r *Router) BeginRestart(period time.Duration, reason wire.RestartReason, now time.Time) {
	r.setTime(now)

	// A Router-LSA that we have already originated has no links, and must not be taken for the
	// pre-restart one.
	r.discardLSAs(func(lsdb.Key) bool { return true })

	r.restart = restart{
		phase:        awaitingAdjacencies,
		reason:       reason,
		deadline:     r.now.Add(period),
		configuredAt: mono.Never,
	}
	r.linksChanged = true
}

// resumePreRestartRole makes us DR or BDR again if a neighbor's Hello still names us as such
// (RFC 3623 2 (3)). It reports whether we have a role, which ends state Waiting.
func (i *iface) resumePreRestartRole(n *neighbor) bool {
	if i.router.restart.phase != awaitingAdjacencies {
		return false
	}
	switch {
	case n.dr == i.Address:
		i.dr = i.Address
	case n.bdr == i.Address && n.claimsDR():
		// Only the DR's own Hello counts. An election without the DR would promote us.
		i.bdr = i.Address
	}
	return i.dr != 0 || i.bdr != 0
}

// runRestart ends the current phase of a graceful restart when it is over, and returns the next
// deadline.
func (r *Router) runRestart() mono.Time {
	switch r.restart.phase {
	case awaitingAdjacencies:
		return r.runAwaitingAdjacencies()
	case awaitingRoutes:
		if r.now < r.restart.deadline {
			return r.restart.deadline
		}
		r.FinishRestart(r.wall) // the caller has not done so in time
		return mono.Never
	default:
		return mono.Never
	}
}

// runAwaitingAdjacencies polls the exit conditions, and starts originating once one is met.
func (r *Router) runAwaitingAdjacencies() mono.Time {
	s := &r.restart
	if s.configuredAt == mono.Never {
		return mono.Never
	}
	if r.now < s.nextCheck {
		return s.nextCheck
	}
	s.nextCheck = r.now.Add(restartCheckInterval)

	reason := r.restartExitReason()
	if reason == "" {
		return s.nextCheck
	}
	r.host.Notify(Event{Kind: RestartEnding, Detail: reason})
	s.phase = awaitingRoutes
	// The caller needs time to calculate routes, even if the grace period is over.
	s.deadline = max(s.deadline, r.now.Add(usualDeadInterval))

	r.linksChanged = true
	r.resumeToggledOptions()
	r.originateTopology() // replaces the suppressed contents, which may be outdated
	r.releaseSuppressed()
	return s.nextCheck
}

// FinishRestart flushes the pre-restart LSAs that we no longer originate, and the Grace-LSAs
// (RFC 3623 2.3). Call it once Local.Restarting is false, all wanted LSAs are originated, and the
// routes are in the kernel.
func (r *Router) FinishRestart(now time.Time) {
	r.setTime(now)
	if r.restart.phase != awaitingRoutes {
		return
	}
	r.restart = restart{}

	for slot := range r.db.End() {
		if !r.isLive(slot) {
			continue
		}
		key := r.db.Key(slot)
		if !r.isSelfOriginated(key) {
			continue
		}
		if isGraceLSA(key.LSAKey) {
			withdrawal := lsaContents{}
			r.pending.delay(key, withdrawal, r.now.Add(graceFlushDelay))
		} else if !r.db.Has(slot, lsdb.Own) && !r.pending.isDelayed(key) {
			r.scheduleFlush(slot)
			r.requestSPF(key) // the last run may have asked for that
		}
	}
	r.host.Notify(Event{Kind: RestartEnded})
}
