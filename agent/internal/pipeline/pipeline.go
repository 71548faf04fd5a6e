// Package pipeline moves data between the parts of a running router:
//
//	speaker --changes--> planner --routes and labels--> FIB
//	        <--our LSAs--        --TEDs----> signaller --cross-connects--> FIB
//
// The speaker, the FIB and the signaller each have a goroutine. The planner has
// none: it runs within the calls of a Pipeline, which come from the agent's main loop.
// Those calls may be slow, and may wait for the kernel, since the speaker never waits for them.
package pipeline

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/labeltable"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/sidstore"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te"
)

// changeBatch bounds what the speaker does for us between two Hellos, and how
// long a change of topology waits behind a backlog of prefixes.
const changeBatch = 4096

// Pipeline connects the parts. Its owner runs their goroutines.
type Pipeline struct {
	// These may be used from any goroutine.
	Speaker   *speaker.Speaker
	BFD       *bfdmonitor.Monitor
	FIB       *kernel.FIB
	Signaller *signaller.Signaller

	// Planner belongs to the main loop, as do all methods that do not say otherwise.
	Planner *plan.Planner
	// Labels and AdjacencySIDs take the planner's results for segment routing.
	Labels        *labeltable.Table
	AdjacencySIDs *sidstore.Store

	log        zerolog.Logger
	limitedLog zerolog.Logger // for warnings that could come without end
	routesLog  zerolog.Logger
	srWarnings srWarnings

	config    atomic.Pointer[effective.Config]
	view      atomic.Pointer[plan.View]
	spfRuns   atomic.Uint64
	tedBuilds atomic.Uint64
}

// AskPCE gets a route for a tunnel from a PCE.
type AskPCE func(context.Context, tunnel.Question) tunnel.Answer

// New creates the parts. The router has no interface until Configure.
func New(config *effective.Config, askPCE AskPCE, logs *logging.Sink, now time.Time) (*Pipeline, error) {
	ospfSpeaker, err := speaker.New(config.Router, logs.Logger(logging.OSPF), logs.Enabled(logging.OSPF))
	if err != nil {
		return nil, err
	}
	log := logs.Logger(logging.Agent)
	fib := kernel.NewFIB(config.Kernel, logs.Logger(logging.Kernel))
	p := &Pipeline{
		Speaker:    ospfSpeaker,
		BFD:        bfdmonitor.New(log),
		FIB:        fib,
		Signaller:  signaller.New(&config.Tunnels, fib.NewTunnelClient(), askPCE, logs.Logger(logging.RSVP)),
		Planner:    plan.New(config.Plan, now),
		log:        log,
		limitedLog: limited(log),
		routesLog:  logs.Logger(logging.Routes),
	}
	p.Labels = labeltable.New(fib.NewTunnelClient(), config.Kernel.VRF.Name, log)
	p.AdjacencySIDs = sidstore.New(log)
	p.srWarnings.log = limited(log)
	p.view.Store(p.Planner.View())
	// Store a minimal configuration, so that the first Configure applies the rest.
	p.config.Store(&effective.Config{
		Router:    ospf.Config{ID: config.Router.ID},
		IDIsLocal: config.IDIsLocal,
		Kernel:    config.Kernel,
	})
	return p, nil
}

// limited returns a logger with a rate limit of its own.
func limited(log zerolog.Logger) zerolog.Logger {
	return log.Sample(&zerolog.BurstSampler{Burst: 10, Period: time.Minute})
}

// Config returns the configuration in force. Any goroutine may call it.
func (p *Pipeline) Config() *effective.Config { return p.config.Load() }

// View returns the latest TEDs and QoS tables. Any goroutine may call it.
func (p *Pipeline) View() *plan.View { return p.view.Load() }

// TEDs returns the latest TED of each area. Any goroutine may call it.
func (p *Pipeline) TEDs() []*te.TED { return p.View().TEDs() }

// LocalRouterID returns the router ID if that is an address of this machine, and
// else zero. Any goroutine may call it.
func (p *Pipeline) LocalRouterID() inet.Addr {
	if config := p.Config(); config.IDIsLocal {
		return inet.Addr(config.Router.ID)
	}
	return 0
}

// Ping returns once the speaker and the signaller have each had a turn. Any goroutine may call it.
func (p *Pipeline) Ping() error {
	speakerErr := p.Speaker.Do(func(*ospf.Router, time.Time) {})
	signallerErr := p.Signaller.Do(func(*signaller.State) {})
	return errors.Join(speakerErr, signallerErr)
}

// CoupleBFD is the goroutine that connects the BFD monitor to the Router's neighbors.
func (p *Pipeline) CoupleBFD(ctx context.Context) {
	p.BFD.ServeNeighbors(ctx, p.Speaker, p.Speaker.NeighborsChanged(), p.FIB)
}

// SPFRuns counts the runs of SPF. Any goroutine may call it.
func (p *Pipeline) SPFRuns() uint64 { return p.spfRuns.Load() }

// TEDBuilds counts how often the TEDs were built anew. Any goroutine may call it.
func (p *Pipeline) TEDBuilds() uint64 { return p.tedBuilds.Load() }

// Configure gives each part its share of a configuration. It reports whether the
// sockets of some link could not be opened, in which case it should be repeated later.
func (p *Pipeline) Configure(ctx context.Context, config *effective.Config) (incomplete bool) {
	old := p.Config()
	p.Signaller.Follow(&config.Tunnels, p.Planner.View()) // first, as a tunnel's lost link is urgent
	if !reflect.DeepEqual(config.Kernel, old.Kernel) {
		p.FIB.Apply(ctx, kernel.Update{Options: &config.Kernel})
	}

	failed, _ := p.Speaker.Configure(config.Router, config.Sockets) // the speaker outlives the main loop
	config.NoteFailures(failed)
	p.logNewWarnings(old, config)
	p.config.Store(config)
	p.BFD.Configure(config.BFD)

	if !reflect.DeepEqual(config.Plan, old.Plan) { // configuring costs an SPF
		p.Planner.Configure(config.Plan, time.Now())
	}
	return len(failed) > 0
}

func (p *Pipeline) logNewWarnings(old, config *effective.Config) {
	for _, warning := range config.Warnings {
		if !slices.Contains(old.Warnings, warning) {
			p.log.Warn().Msg(warning)
		}
	}
	if old.SR.Idle != "" && config.Plan.SR.Enabled && !config.Plan.SR.DryRun {
		p.log.Info().Msg("the kernel has MPLS now; advertising segment routing")
	}
}

// TakeChanges gives the planner one batch of what the Router has learned.
func (p *Pipeline) TakeChanges() {
	var changes ospf.Changes
	err := p.Speaker.Do(func(router *ospf.Router, _ time.Time) { changes = router.TakeChanges(changeBatch) })
	if err == nil {
		p.Planner.Apply(changes, time.Now())
	}
}

// Advance has the planner do the work that is due, and hands the results on. Call it
// after anything that changes the planner, and at the planner's Deadline.
func (p *Pipeline) Advance(ctx context.Context) {
	output := p.Planner.Advance(time.Now())
	p.publishView()
	p.countSPFRuns(&output.Forwarding)
	if output.Labels != nil { // first, or the labels would wait behind all the routes
		p.Labels.Set(output.Labels)
	}
	if !output.Forwarding.Empty() {
		p.FIB.Apply(ctx, output.Forwarding)
	}
	if output.AdjacencySIDs != nil {
		p.AdjacencySIDs.Save(output.AdjacencySIDs)
	}
	if output.Labels != nil && output.Concerns() { // a label must work before an LSA advertises it
		p.Labels.Await()
	}
	if err := p.originate(&output); err != nil {
		return
	}
	for i, name := range output.Malformed {
		p.limitedLog.Warn().Stringer("lsa", name).Err(output.MalformedReasons[i]).
			Msg("ignoring a malformed part of an opaque LSA")
	}
	p.warnOfSR()
}

func (p *Pipeline) publishView() {
	view := p.Planner.View()
	if view != p.view.Load() {
		p.view.Store(view)
		p.tedBuilds.Store(p.Planner.TEDBuilds())
		p.routesLog.Debug().Int("areas", len(view.Areas)).Msg("the TED and the QoS table are new")
	}
	p.Signaller.Follow(&p.Config().Tunnels, view)
}

func (p *Pipeline) countSPFRuns(update *kernel.Update) {
	runs := p.Planner.Calculator().SPFRuns()
	if runs != p.spfRuns.Load() {
		p.spfRuns.Store(runs)
		p.routesLog.Debug().Int("exits", len(update.Groups)).Int("routes", len(update.Routes)).Msg("SPF has run")
	}
}

// originate gives the Router our LSAs in batches, so that Hellos can go out between them.
func (p *Pipeline) originate(output *plan.Output) error {
	for output.Concerns() {
		err := p.Speaker.Do(func(router *ospf.Router, now time.Time) { output.Tell(router, changeBatch, now) })
		if err != nil {
			return err
		}
	}
	return nil
}
