// Package restart takes the agent through a graceful restart (RFC 3623), in which
// the kernel goes on forwarding by the last run's routes until the new run has
// caught up. The protocol's part is in package ospf.
package restart

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/internal/state"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// pollInterval is how often a graceful restart is checked for being over.
const pollInterval = 20 * time.Millisecond

// Phase is where a run stands with respect to graceful restart.
type Phase uint8

const (
	// Normal is ordinary operation.
	Normal Phase = iota
	// Restarting lasts from Begin until Poll finds the restart over. The FIB is held.
	Restarting
	// Planned follows Plan: this run is to end and leave its routes to the next.
	Planned
)

// FIB is the part of a kernel.FIB that a restart needs.
type FIB interface {
	Hold()
	Inherit(kernel.Placement)
	IsPlaced(kernel.Placement) bool
	Apply(context.Context, kernel.Update)
}

// Manager belongs to one goroutine.
type Manager struct {
	id        wire.RouterID
	directory *state.Directory // nil if there is none to use
	router    speaker.Caller
	fib       FIB
	log       zerolog.Logger

	placement kernel.Placement   // of this run's routes
	leftovers []kernel.Placement // of those that the kernel may still have elsewhere

	phase Phase
	ticks <-chan time.Time // costs nothing while nobody receives from it
}

// NewManager returns a Manager in phase Normal.
func NewManager(
	id wire.RouterID, directory *state.Directory, router speaker.Caller, fib FIB, log zerolog.Logger,
) *Manager {
	return &Manager{id: id, directory: directory, router: router, fib: fib, log: log, ticks: time.Tick(pollInterval)}
}

// Phase returns the current phase.
func (m *Manager) Phase() Phase { return m.phase }

// Begin records that a run has begun. If the last one has left its routes behind,
// by plan or by a crash, it enters graceful restart. Call it before the FIB runs,
// and before the Router has an interface.
func (m *Manager) Begin(settings config.Restart, options *kernel.Options) {
	m.placement = options.Placement()
	if m.directory == nil {
		return
	}
	this := m.thisRun()
	last, readErr := m.directory.LastRun()
	if this.SharesKernel(last) {
		m.inherit(last)
	}
	saveErr := m.directory.SaveRun(m.thisRun())
	if err := errors.Join(readErr, saveErr); err != nil {
		m.log.Warn().Err(err).Msg("cannot keep track of restarts; check state-dir")
	}
	if !this.Continues(last) || !settings.Graceful {
		return
	}

	m.log.Info().Bool("planned", last.Planned).Msg("graceful restart: keeping the routes of the last run")
	m.fib.Hold()
	m.phase = Restarting
	reason := wire.RestartUnknown
	if last.Planned {
		reason = wire.RestartSoftware
	}
	_ = m.router.Do(func(router *ospf.Router, now time.Time) {
		router.BeginRestart(settings.GracePeriod, reason, now)
	})
}

func (m *Manager) thisRun() state.Run {
	run := state.Run{
		Kernel:      kernel.Instance(),
		RouterID:    inet.Addr(m.id).Std(),
		Metrics:     m.placement.Metrics,
		Protocol:    m.placement.Protocol,
		Table:       m.placement.Table,
		ClassTables: m.placement.ClassTables,
	}
	for _, leftover := range m.leftovers {
		run.Leftovers = append(run.Leftovers, state.Routes(leftover))
	}
	return run
}

// PollDue delivers when Poll should be called: during a restart, and until the FIB has replaced the
// routes of earlier configurations.
func (m *Manager) PollDue() <-chan time.Time {
	if m.phase != Restarting && len(m.leftovers) == 0 {
		return nil
	}
	return m.ticks
}

// Poll releases the FIB once the Router has left graceful restart. The Router leaves it when
// our routes are complete, or when it gives up waiting. routesComplete says that the
// FIB has been given all that follows from the changes taken so far.
func (m *Manager) Poll(ctx context.Context, routesComplete bool) {
	if m.phase != Restarting {
		m.forgetReplacedLeftovers()
		return
	}
	over := false
	_ = m.router.Do(func(router *ospf.Router, now time.Time) {
		if routesComplete && !router.HasChanges() {
			router.FinishRestart(now)
		}
		over = !router.Totals().Restarting
	})
	if !over {
		return
	}
	m.fib.Apply(ctx, kernel.Update{Release: true})
	m.phase = Normal
}

// Plan records that this run ends in order to restart. It refuses if the next
// run, which has these settings, could not take over.
func (m *Manager) Plan(next config.Restart) error {
	switch {
	case !next.Graceful:
		return errors.New("restart.graceful is off; stop and start the agent instead")
	case m.phase == Restarting:
		return errors.New("the last restart is not over yet")
	case m.directory == nil:
		return errors.New("a graceful restart needs a usable state-dir")
	}
	run := m.thisRun()
	run.Planned = true
	if err := m.directory.SaveRun(run); err != nil {
		return err
	}
	m.phase = Planned
	return nil
}

// RecordCleanStop tells the next run that there are no routes to take over.
func (m *Manager) RecordCleanStop() {
	if m.directory == nil {
		return
	}
	if err := m.directory.EndRun(); err != nil {
		m.log.Warn().Err(err).Msg("the next start will take this stop for a crash")
	}
}
