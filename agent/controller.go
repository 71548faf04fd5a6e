package agent

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
)

const (
	// changeBatch bounds what the speaker does for us between two Hellos, and
	// how long a change of topology waits behind a backlog of prefixes.
	changeBatch = 4096
	// leaveTime lets a flush that came too soon for a neighbor be repeated once.
	leaveTime  = 2 * time.Second
	reopenTime = 2 * time.Second
)

// controller is the goroutine that owns the configuration and the Planner.
// It may be slow, and may wait for the kernel: the speaker never waits for it.
type controller struct {
	*Agent
	tasks    *tasks
	routes   zerolog.Logger
	limited  zerolog.Logger
	identity *identity

	config     *config.Config
	links      []kernel.Link
	linkEvents chan []kernel.Link
	drained    bool
	undrain    <-chan time.Time // ends the draining at start
	reopen     <-chan time.Time // tries again the links whose sockets would not open

	planner       *plan.Planner
	redistributor redistributor
	meter         loadMeter
	added         addedTunnels
	endWeb        func()
	endTunnels    func()

	restoring      *time.Ticker // runs during a graceful restart
	restartPlanned bool
	backup         backupSchedule
}

func newController(a *Agent, tasks *tasks) *controller {
	return &controller{
		Agent: a, tasks: tasks, routes: a.logs.logger(ofRoutes), config: a.initial, identity: openIdentity(a.initial.StateDir, a.log),
		limited:    a.log.Sample(&zerolog.BurstSampler{Burst: 10, Period: time.Minute}),
		linkEvents: make(chan []kernel.Link), redistributor: newRedistributor(),
	}
}

func (c *controller) start(ctx context.Context) error {
	c.tasks.start(func(ctx context.Context) error {
		return kernel.WatchLinks(ctx, func(links []kernel.Link) { deliver(ctx, c.linkEvents, links) })
	})
	if err := c.findRouterID(ctx); err != nil {
		return err
	}
	if c.started, c.drained = time.Now(), c.config.DrainAtStart > 0; c.drained {
		c.undrain = time.After(c.config.DrainAtStart)
	}
	setup := c.deriveSetup()
	c.planner = plan.New(setup.Plan, c.started)
	c.view.Store(c.planner.View())
	c.setup.Store(&effective.Config{Kernel: setup.Kernel, IDIsLocal: setup.IDIsLocal})
	if err := errors.Join(c.followPCEP(nil, c.config), c.followWeb(netip.AddrPort{}, c.config.Web)); err != nil {
		return err
	}

	var err error
	if c.speaker, err = speaker.New(setup.Router, c.logs.logger(ofOSPF), tap{c.logs, ofOSPF}.Sample); err != nil {
		return err
	}
	c.bfd, c.fib = bfdmonitor.New(c.log), kernel.NewFIB(setup.Kernel, c.logs.logger(ofKernel))
	c.tasks.startLoop(c.speaker.Run)
	c.tasks.startLoop(c.bfd.Run)
	c.signaller = signaller.New(&setup.Tunnels, c.routeFromPCE, c.logs.logger(ofRSVP))
	c.endTunnels = c.tasks.start(c.signaller.Run)
	c.loadTunnels()
	c.followTunnels()
	c.takeOver()
	c.loadBackup()
	c.tasks.start(c.fib.Run)
	c.tasks.startLoop(func(ctx context.Context) { c.bfd.ServeNeighbors(ctx, c.speaker, c.speaker.NeighborsChanged()) })
	c.watchForeignRoutes()
	c.apply(setup)
	return nil
}

func deliver[T any](ctx context.Context, to chan<- T, value T) {
	select {
	case to <- value:
	case <-ctx.Done():
	}
}

// findRouterID reads the links, and waits for an address if it needs one.
func (c *controller) findRouterID(ctx context.Context) error {
	known := cmp.Or(c.config.RouterID, c.identity.routerID())
	for c.id == 0 {
		select {
		case c.links = <-c.linkEvents:
		case <-ctx.Done():
			return ctx.Err()
		}
		c.id = cmp.Or(known, effective.RouterID(c.links))
		if !c.nameless.Swap(c.id == 0) && c.id == 0 {
			c.log.Warn().Msg(errNameless.Error())
		}
	}
	if known == 0 {
		c.identity.rememberRouterID(c.id)
	}
	return nil
}

func (c *controller) deriveSetup() *effective.Config {
	return effective.From(effective.Inputs{
		Config: c.config, ID: c.id, Links: c.links, Speed: kernel.LinkSpeed, CryptoEpoch: c.identity.epoch,
		Drained: c.drained, Unsteered: c.fib != nil && c.fib.Status().Unsteered,
	})
}

// reconsider follows a change of the links or of our wishes, if it matters.
func (c *controller) reconsider() {
	if setup := c.deriveSetup(); !reflect.DeepEqual(setup, c.setup.Load()) {
		c.apply(setup)
	}
}

func (c *controller) apply(setup *effective.Config) {
	old := c.setup.Load()
	c.signaller.Follow(&setup.Tunnels, c.planner.View()) // first, as a tunnel's lost link is urgent
	if !reflect.DeepEqual(setup.Kernel, old.Kernel) {
		c.fib.Apply(c.tasks.running, kernel.Update{Options: &setup.Kernel})
	}
	c.leaseSequences(setup)
	c.meter.schedule(setup.SampleInterval)
	failed, err := c.speaker.Configure(setup.Router, setup.Sockets)
	if c.reopen = nil; len(failed) > 0 {
		c.reopen = time.After(reopenTime)
		setup.NoteFailures(failed)
	}
	for _, warning := range setup.Warnings {
		if !slices.Contains(old.Warnings, warning) {
			c.log.Warn().Msg(warning)
		}
	}
	c.setup.Store(setup)
	c.bfd.Configure(setup.BFD)
	if err != nil {
		return
	}
	if !reflect.DeepEqual(setup.Plan, old.Plan) { // that costs an SPF
		c.planner.Configure(setup.Plan, time.Now())
	}
	c.redistributor.followConnected(c.config, setup.NonOSPFSubnets, c.planner)
	c.takeChanges() // so that the SPF that follows knows of a link that has gone
}

func (c *controller) leaseSequences(setup *effective.Config) {
	if slices.ContainsFunc(setup.Router.Interfaces, func(i ospf.Interface) bool { return len(i.Keys) > 0 }) {
		c.identity.leaseSequences(time.Now())
	}
}

func (c *controller) run(ctx context.Context) {
	timer, housekeeping := time.NewTimer(0), time.NewTicker(min(time.Minute, c.config.Restart.BackupInterval))
	defer timer.Stop()
	defer housekeeping.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case c.links = <-c.linkEvents:
			c.reconsider()
		case <-c.fib.SteeringChanged():
			c.reconsider()
		case <-c.reopen:
			c.apply(c.deriveSetup())
		case <-c.speaker.Changed():
			c.takeChanges()
		case batch := <-c.redistributor.batches:
			c.redistributor.followKernel(c.config, batch, c.planner)
		case call := <-c.calls:
			call(c)
		case <-c.signaller.Reserved:
			c.advertiseReservations()
		case <-c.meter.tick():
			c.measureLoad()
		case <-c.undrain:
			c.setDrained(false)
		case <-c.restoreTick():
			c.checkRestored(ctx)
		case now := <-housekeeping.C:
			c.backUpIfDue(now)
			c.leaseSequences(c.setup.Load())
		case <-timer.C:
		}
		c.carryOut(ctx, c.planner.Advance(time.Now()))
		if deadline := c.planner.Deadline(time.Now()); !deadline.IsZero() {
			timer.Reset(time.Until(deadline))
		}
	}
}

func (c *controller) takeChanges() {
	var changes ospf.Changes
	if c.speaker.Do(func(router *ospf.Router, _ time.Time) { changes = router.TakeChanges(changeBatch) }) == nil {
		c.planner.Apply(changes, time.Now())
	}
}

func (c *controller) carryOut(ctx context.Context, output plan.Output) {
	if view := c.planner.View(); c.view.Swap(view) != view {
		c.tedBuilds.Store(c.planner.TEDBuilds())
		c.routes.Debug().Int("areas", len(view.Areas)).Msg("the TED and the QoS table are new")
	}
	c.signaller.Follow(&c.setup.Load().Tunnels, c.planner.View())
	c.discoverPCEs(c.planner.View())
	if runs := c.planner.Calculator().SPFRuns(); c.spfRuns.Swap(runs) != runs {
		c.routes.Debug().Int("exits", len(output.Forwarding.Groups)).Int("routes", len(output.Forwarding.Routes)).Msg("SPF has run")
	}
	if !output.Forwarding.Empty() {
		c.fib.Apply(ctx, output.Forwarding)
	}
	for output.Concerns() {
		if c.speaker.Do(func(router *ospf.Router, now time.Time) { output.Tell(router, changeBatch, now) }) != nil {
			return
		}
	}
	for _, name := range output.Malformed {
		c.limited.Warn().Stringer("lsa", name).Msg("ignoring a malformed part of a TE LSA")
	}
}

func (c *controller) setDrained(drained bool) {
	if c.undrain = nil; drained != c.drained {
		c.drained = drained
		c.log.Info().Bool("drained", drained).Msg("transit traffic")
		c.reconsider()
	}
}

// untilQuiet has the Router flood something, and waits a while for the acknowledgments.
func (c *controller) untilQuiet(flood func(*ospf.Router, time.Time)) {
	quiet, err := false, c.speaker.Do(flood)
	for deadline := time.Now().Add(leaveTime); err == nil && !quiet && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
		err = c.speaker.Do(func(router *ospf.Router, _ time.Time) { quiet = router.Quiet() })
	}
}

// leave withdraws us from the network while our routes still forward.
func (c *controller) leave() {
	c.endTunnels()
	writeBackup := c.prepareBackup()
	defer writeBackup()
	if c.identity.directory != nil {
		if err := c.identity.directory.EndRun(); err != nil {
			c.log.Warn().Err(err).Msg("the next start will take this stop for a crash")
		}
	}
	c.untilQuiet((*ospf.Router).Stop)
	bare := c.setup.Load().Router
	bare.Interfaces = nil
	_, _ = c.speaker.Configure(bare, speaker.Sockets{})
}
