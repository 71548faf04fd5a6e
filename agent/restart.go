package agent

import (
	"context"
	"errors"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/state"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// ErrRestart is what Run returns after Restart. The routes are still in the
// kernel and the neighbors are waiting: run a new Agent at once.
var ErrRestart = errors.New("the agent is to be started again")

// restorePoll is how often a graceful restart is checked for being over.
const restorePoll = 20 * time.Millisecond

// Restart ends Run gracefully (RFC 3623): packets keep flowing until the next
// Agent has caught up. It refuses if that Agent could not take over.
func (a *Agent) Restart(ctx context.Context) (api.Outcome, error) {
	fresh, err := a.options.load()
	if err == nil {
		if stopped := a.inController(ctx, func(c *controller) { err = c.planRestart(fresh) }); stopped != nil {
			return api.Outcome{}, stopped
		}
	}
	if err != nil {
		return api.Outcome{}, &api.Error{Code: api.BadConfig, Message: err.Error() + "\nthe agent keeps running"}
	}
	return api.Outcome{Message: "restarting"}, nil
}

func (c *controller) planRestart(fresh *config.Config) error {
	switch err := c.checkSameIdentity(fresh); {
	case err != nil:
		return err
	case !fresh.Restart.Graceful:
		return errors.New("restart.graceful is off; stop and start the agent instead")
	case c.restoring != nil:
		return errors.New("the last restart is not over yet")
	case c.identity.directory == nil:
		return errors.New("a graceful restart needs a usable state-dir")
	}
	if err := c.identity.directory.SaveRun(c.thisRun(true)); err != nil {
		return err
	}
	c.config, c.restartPlanned = fresh, true
	c.tasks.interrupt()
	return nil
}

func (c *controller) thisRun(planned bool) state.Run {
	return state.Run{Version: 1, Kernel: kernel.Instance(), RouterID: convert.Dotted(c.id), Planned: planned}
}

// handOver asks the neighbors for help.
func (c *controller) handOver() {
	c.endTunnels() // RSVP has no graceful restart, so their head ends had better know
	c.saveBackup()
	c.untilQuiet(func(router *ospf.Router, now time.Time) { router.AnnounceRestart(c.config.Restart.GracePeriod, now) })
}

// takeOver begins a graceful restart if an earlier run has left its routes
// behind, planned or not. It comes before the FIB runs and before any interface.
func (c *controller) takeOver() {
	directory := c.identity.directory
	if directory == nil {
		return
	}
	last, err := directory.LastRun()
	if err = errors.Join(err, directory.SaveRun(c.thisRun(false))); err != nil {
		c.log.Warn().Err(err).Msg("cannot keep track of restarts; check state-dir")
	}
	if last.Kernel == "" || last != c.thisRun(last.Planned) || !c.config.Restart.Graceful {
		return
	}
	reason := wire.RestartUnknown
	if last.Planned {
		reason = wire.RestartSoftware
	}
	c.log.Info().Bool("planned", last.Planned).Msg("graceful restart: keeping the routes of the last run")
	c.fib.Hold()
	c.restoring = time.NewTicker(restorePoll)
	_ = c.speaker.Do(func(router *ospf.Router, now time.Time) {
		router.BeginRestart(c.config.Restart.GracePeriod, reason, now)
	})
}

func (c *controller) restoreTick() <-chan time.Time {
	if c.restoring == nil {
		return nil
	}
	return c.restoring.C
}

// checkRestored hands the kernel over to our own routes once they are complete,
// or once the Router has given up waiting for that.
func (c *controller) checkRestored(ctx context.Context) {
	settled, over := c.planner.Settled() && c.redistributor.primed, false
	_ = c.speaker.Do(func(router *ospf.Router, now time.Time) {
		if settled && !router.HasChanges() {
			router.FinishRestart(now)
		}
		over = !router.Totals().Restarting
	})
	if over {
		c.fib.Apply(ctx, kernel.Update{Release: true})
		c.restoring.Stop()
		c.restoring = nil
	}
}
