package agent

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"ospfte/agent/internal/backup"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/identity"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/pccrole"
	"ospfte/agent/internal/pcerole"
	"ospfte/agent/internal/pipeline"
	"ospfte/agent/internal/redistribute"
	"ospfte/agent/internal/report"
	"ospfte/agent/internal/restart"
	"ospfte/agent/internal/tasks"
	"ospfte/agent/internal/tenancy"
	"ospfte/agent/internal/tunnelstore"
	"ospfte/agent/internal/web"
	"ospfte/kernel"
)

// newMainLoop opens the state directory, and starts watching the machine's links.
func newMainLoop(initial *config.Config, logs *logging.Sink, group *tasks.Group) *mainLoop {
	log := logs.Logger(logging.Agent)
	l := &mainLoop{
		services:   services{logs: logs},
		tasks:      group,
		log:        log,
		config:     initial,
		identity:   identity.Open(initial.StateDir, log, time.Now()),
		linkEvents: make(chan []kernel.Link),
	}
	group.Start(func(ctx context.Context) error {
		return kernel.WatchLinks(ctx, func(links []kernel.Link) { tasks.Send(ctx, l.linkEvents, links) })
	})
	return l
}

// start creates the parts and their goroutines. It opens the TCP listeners first, so that
// a port in use ends the agent before it has touched the kernel's routes or sent a Hello.
func (l *mainLoop) start(shown web.Agent, askPCE pipeline.AskPCE) error {
	started := time.Now()
	if l.config.DrainAtStart > 0 && !l.drained {
		l.drained = true
		l.undrainDue = time.After(l.config.DrainAtStart)
	}
	l.checkMPLS()
	initial := l.effectiveConfig()
	vrf := l.config.Kernel.VRF
	logs := l.services.logs
	pipe, err := pipeline.New(initial, askPCE, logs, started)
	if err != nil {
		return err
	}
	l.tasks.Go(pipe.Speaker.Run) // it has no interface yet
	l.services.pipeline = pipe
	l.services.reporter = report.Reporter{Pipeline: pipe, RouterID: l.routerID, Started: started}

	// The TCP services. The web UI is for the operator, and so stays in the default VRF.
	l.services.pce = pcerole.New(vrf, pipe.TEDs, l.tasks, logs.Logger(logging.PCEP))
	l.web = web.NewServer(shown, l.tasks, l.log)
	pceErr := l.services.pce.Configure(l.config.PCE)
	webErr := l.web.Configure(l.config.Web)
	if err := errors.Join(pceErr, webErr); err != nil {
		return err
	}
	l.services.pcc = pccrole.New(vrf, pipe.LocalRouterID, l.tasks, logs.Logger(logging.PCEP))
	l.services.pcc.Configure(l.config.PCC)

	// Tunnels.
	directory := l.identity.Directory()
	l.stopSignaller = l.tasks.Start(pipe.Signaller.Run)
	l.tunnels = tunnelstore.Open(directory, tunnelstore.HeadEndOf(pipe.Signaller), l.log)
	l.tunnels.Configure(l.config)

	// What the last run has left. The FIB must not run before, or it would delete those routes.
	l.restart = restart.NewManager(l.routerID, directory, pipe.Speaker, pipe.FIB, l.log)
	l.restart.Begin(l.config.Restart, &l.config.Kernel.Options)
	pipe.Labels.Begin(directory)
	l.releaseLabelsUnlessRestarting()
	pipe.Planner.RestoreAdjacencySIDs(pipe.AdjacencySIDs.Load(directory))
	l.tasks.Go(pipe.AdjacencySIDs.Run)
	l.backup = backup.NewKeeper(directory, pipe.Speaker, l.tasks, l.log)
	l.backup.Load(l.config.Restart, l.config.Tuning.MaxBytes)

	// Routing.
	l.tasks.Start(pipe.FIB.Run)
	l.tasks.Go(func(ctx context.Context) { pipe.BFD.Run(ctx, vrf) })
	l.tasks.Go(pipe.CoupleBFD)
	l.redistributor = redistribute.New(pipe.Planner, l.tasks)
	for _, placement := range l.restart.Leftovers() {
		l.redistributor.Inherit(placement)
	}
	l.meter.VRF = vrf
	l.apply(l.effectiveConfig())
	l.started = true
	return nil
}

func (l *mainLoop) logStart() {
	event := l.log.Info().Stringer("router-id", l.routerID).Str("socket", l.config.Socket)
	if options := &l.config.Kernel; options.VRF.Name != "" {
		event.Str("vrf", options.VRF.Name).Uint16("slot", uint16(options.VRF.Slot))
		event.Uint32("table", uint32(options.Table))
	}
	event.Msg("started")
}

// reload puts a new configuration in force, and says how that went. If it fails, the old one
// stays, though a PCE that could not move has lost its sessions.
func (l *mainLoop) reload(file *config.Config) (outcome string, err error) {
	if !l.started {
		return l.reloadWhileWaiting(file)
	}
	fresh, err := l.admit(file)
	if err != nil {
		return "", err
	}
	defer l.reserveWhatIsInForce()
	if reflect.DeepEqual(l.config, fresh) {
		return "configuration reloaded: nothing has changed", nil
	}
	// Only listening can fail, so it comes first.
	if err := l.web.Configure(fresh.Web); err != nil {
		return "", err
	}
	if err := l.services.pce.Configure(fresh.PCE); err != nil {
		_ = l.web.Configure(l.config.Web) // that address was ours a moment ago
		return "", err
	}

	pipe := l.services.pipeline
	l.config = fresh
	l.services.pcc.Configure(fresh.PCC)
	l.services.logs.Configure(fresh.Log)
	l.restart.NotePlacement(&fresh.Kernel.Options)
	l.checkMPLS()
	l.apply(l.effectiveConfig())
	l.tunnels.Configure(fresh)
	pipe.AdvertiseReservations(&fresh.RSVP)

	messages := append([]string{"configuration reloaded"}, pipe.Config().Warnings...)
	return strings.Join(messages, "; "), nil
}

// admit checks a configuration that is to follow the one in force, completes it, and reserves its
// tables and labels.
func (l *mainLoop) admit(file *config.Config) (*config.Config, error) {
	if err := l.checkFixedKeys(file); err != nil {
		return nil, err
	}
	return l.tenancy.Place(file)
}

// reserveWhatIsInForce undoes the reservation of admit, if that configuration was not taken after all.
func (l *mainLoop) reserveWhatIsInForce() {
	if _, err := l.tenancy.Place(l.config); err != nil {
		l.log.Warn().Err(err).Msg("another agent has just taken what this one uses")
	}
}

// checkFixedKeys refuses a change to what neither a reload nor a graceful restart can change.
func (l *mainLoop) checkFixedKeys(fresh *config.Config) error {
	var key string
	switch {
	case fresh.VRF != l.config.VRF:
		key = "vrf"
	case l.started && fresh.RouterID != 0 && fresh.RouterID != l.routerID:
		key = "router-id"
	case fresh.Socket != l.config.Socket:
		key = "socket"
	case fresh.StateDir != l.config.StateDir:
		key = "state-dir"
	default:
		return nil
	}
	return fmt.Errorf("%s cannot change while the agent runs; put it back, or stop and start the agent", key)
}

// planRestart ends the main loop, if a run with the next configuration could take over.
func (l *mainLoop) planRestart(file *config.Config) error {
	if !l.started {
		return l.restartWhileWaiting(file)
	}
	next, err := l.admit(file)
	if err != nil {
		return err
	}
	defer l.reserveWhatIsInForce()
	if err := l.restart.Plan(next.Restart); err != nil {
		return err
	}
	l.config = next // the grace period is the one that the next run will expect
	l.tasks.Interrupt()
	return nil
}

// finish follows the end of the main loop. It returns ErrRestart if the routes are left
// to the next run. The end of ctx, which is a request to stop, overrides a planned restart.
func (l *mainLoop) finish(ctx context.Context) error {
	pipe := l.services.pipeline
	l.stopSignaller() // also for a restart: RSVP has no graceful one, so head ends had better know

	if l.restart.Phase() == restart.Planned {
		writeBackup := l.backup.Snapshot(l.config.Restart)
		writeBackup()
		pipe.AnnounceRestart(l.config.Restart.GracePeriod)
		if ctx.Err() == nil {
			pipe.FIB.Keep()
			return ErrRestart
		}
	}

	if l.restart.Phase() != restart.Restarting { // else the database is incomplete
		writeBackup := l.backup.Snapshot(l.config.Restart)
		defer writeBackup() // last, so that the neighbors do not wait for the disk
	}
	l.restart.RecordCleanStop()
	pipe.Withdraw()
	pipe.Labels.Release() // or the FIB would not know of those that an unfinished restart has kept
	return nil
}

// close follows route, given its error. It ends the goroutines, which clean up the kernel.
func (l *mainLoop) close(routeErr error) error {
	defer l.identity.Close()
	err := errors.Join(routeErr, l.tasks.Stop())
	switch {
	case l.tenancy == nil:
	case !l.started:
		l.tenancy.End(tenancy.Untouched)
	case err != nil: // ErrRestart too
		l.tenancy.End(tenancy.LeftBehind)
	default:
		l.services.pipeline.Labels.RecordCleanStop()
		l.tenancy.End(tenancy.CleanedUp)
	}
	return err
}
