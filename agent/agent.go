// Package agent runs ospfte: it wires the protocol cores to sockets, the kernel
// and the control API. Another Go program can run an Agent and query it.
package agent

import (
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/wire"
)

// Options say how to run an Agent.
type Options struct {
	// The configuration is the first of these that is set. Only a file can be reloaded.
	ConfigFile string
	ConfigText string   // TOML
	Interfaces []string // names or globs, with every default

	Socket, StateDir string    // override the configuration
	Log              io.Writer // standard error if nil
	Journal          bool      // begin each line of it with a priority for systemd's journal
}

func (o Options) load() (c *config.Config, err error) {
	switch {
	case o.ConfigFile != "":
		c, err = config.Load(o.ConfigFile)
	case o.ConfigText != "":
		c, err = config.Parse("config", []byte(o.ConfigText))
	default:
		c = config.ForInterfaces(o.Interfaces)
	}
	if err == nil && o.Socket != "" {
		c.Socket = o.Socket
	}
	if err == nil && o.StateDir != "" {
		c.StateDir = o.StateDir
	}
	return c, err
}

// Agent is an OSPF router. Its methods may be called from any goroutine, and
// those that take a context wait until it is Ready.
type Agent struct {
	options Options
	initial *config.Config
	ready   chan struct{}
	stopped chan struct{}
	calls   chan func(*controller)

	// Run sets these before it closes ready.
	logs      *logSink
	log       zerolog.Logger
	id        wire.RouterID
	started   time.Time
	speaker   *speaker.Speaker
	fib       *kernel.FIB
	bfd       *bfdmonitor.Monitor
	signaller *signaller.Signaller

	// The controller publishes these.
	setup     atomic.Pointer[effective.Config]
	view      atomic.Pointer[plan.View]
	nameless  atomic.Bool // there is no router ID yet
	pcep      pcepServices
	spfRuns   atomic.Uint64
	tedBuilds atomic.Uint64
}

// New checks the configuration, and returns an Agent that does nothing until it is Run.
func New(options Options) (*Agent, error) {
	initial, err := options.load()
	if err != nil {
		return nil, err
	}
	if options.Log == nil {
		options.Log = os.Stderr
	}
	return &Agent{
		options: options, initial: initial,
		ready: make(chan struct{}), stopped: make(chan struct{}), calls: make(chan func(*controller)),
	}, nil
}

// Ready is closed once the agent runs and answers queries.
func (a *Agent) Ready() <-chan struct{} { return a.ready }

// Run routes until ctx ends. It then tells its neighbors that it is going and
// removes all that it put in the kernel. An Agent runs once. It takes over
// gracefully from one that crashed, or that ended with ErrRestart.
func (a *Agent) Run(ctx context.Context) error {
	defer close(a.stopped)
	if err := kernel.CheckPrivileges(); err != nil {
		return err
	}
	logs := newLogSink(a.options.Log, a.initial.Log, a.options.Journal)
	defer logs.close()
	a.logs, a.log = logs, logs.logger(ofAgent)

	claim, err := kernel.Claim()
	if err != nil {
		return err
	}
	defer func() { _ = claim.Close() }()
	listener, err := listenControl(a.initial.Socket)
	if err != nil {
		return err
	}
	tasks := newTasks(ctx)
	tasks.start(func(ctx context.Context) error { return a.serveControl(ctx, listener) })

	c := newController(a, tasks)
	defer c.identity.close()
	if err = c.start(tasks.running); err == nil {
		close(a.ready)
		a.log.Info().Stringer("router-id", a.id).Str("socket", a.initial.Socket).Msg("started")
		c.run(tasks.running)
		if c.restartPlanned {
			c.handOver()
		}
		if c.restartPlanned && ctx.Err() == nil { // a stop meanwhile goes before it
			c.fib.Keep()
			err = ErrRestart
		} else {
			c.leave()
		}
	} else if tasks.running.Err() != nil {
		err = nil
	}
	if err = errors.Join(err, tasks.stop()); err == nil {
		a.log.Info().Msg("stopped")
	}
	return err
}

var errNameless = errors.New("waiting for an IPv4 address to take the router ID from; add one, or set router-id and restart")

// await waits until the agent is ready.
func (a *Agent) await(ctx context.Context) error {
	if a.nameless.Load() {
		return errNameless
	}
	select {
	case <-a.ready:
		return nil
	case <-a.stopped:
		return speaker.ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// inController runs a function in the controller's goroutine and waits for it.
func (a *Agent) inController(ctx context.Context, call func(*controller)) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	finished := make(chan struct{})
	select {
	case a.calls <- func(c *controller) { call(c); close(finished) }:
		<-finished
		return nil
	case <-a.stopped:
		return speaker.ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}
