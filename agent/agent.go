// Package agent runs ospfte: it wires the protocol cores to sockets, the kernel
// and the control API. Another Go program can run an Agent and query it.
//
// This package has only the Agent's methods (queries.go, commands.go, phase.go) and the main
// loop (loop.go, waiting.go, lifecycle.go). Each job that they hand on has a package under internal.
package agent

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/httpapi"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
)

// ErrRestart is what Run returns after Restart. The routes are still in the
// kernel and the neighbors are waiting: run a new Agent at once.
var ErrRestart = errors.New("the agent is to be started again")

var errNoRouterID = errors.New(
	"waiting for an IPv4 address to take the router ID from; add one, or set router-id and restart")

// Agent is an OSPF router. Its methods may be called from any goroutine, and
// those that take a context wait until it is Ready. They fail at once while it
// waits for its VRF, or for an address to take the router ID from; but the
// agent of a VRF then still takes Reload and Restart.
type Agent struct {
	options Options
	initial *config.Config

	ready       chan struct{}
	stopped     chan struct{}
	becomeReady func()               // closes ready, the first time
	calls       chan func(*mainLoop) // for the main loop to run
	// waitingCalls are for it to run while it waits. It is nil in the default VRF.
	waitingCalls chan func(*mainLoop)
	phase        atomic.Pointer[phase]
	logs         *logging.Sink // set before the first phase ends
}

// New checks the configuration, and returns an Agent that does nothing until it is Run.
func New(options Options) (*Agent, error) {
	initial, err := options.loadConfig()
	if err != nil {
		return nil, err
	}
	if options.Log == nil {
		options.Log = os.Stderr
	}
	a := &Agent{
		options: options,
		initial: initial,
		ready:   make(chan struct{}),
		stopped: make(chan struct{}),
		calls:   make(chan func(*mainLoop)),
	}
	if initial.VRF != "" {
		a.waitingCalls = make(chan func(*mainLoop))
	}
	a.becomeReady = sync.OnceFunc(func() { close(a.ready) })
	a.enter(phase{})
	return a, nil
}

// Ready is closed once the agent runs and answers queries.
func (a *Agent) Ready() <-chan struct{} { return a.ready }

// Run routes until ctx ends. It then tells its neighbors that it is going and
// removes all that it put in the kernel. An Agent runs once. It takes over
// gracefully from one that crashed, or that ended with ErrRestart.
func (a *Agent) Run(ctx context.Context) error {
	defer close(a.stopped)
	defer a.enter(phase{}) // or the methods would go on saying what it waits for
	if err := kernel.CheckVersion(); err != nil {
		return err
	}
	if err := kernel.CheckPrivileges(); err != nil {
		return err
	}
	a.logs = logging.NewSink(a.options.Log, a.initial.Log, a.options.Journal)
	defer a.logs.Close()

	claim, err := kernel.ClaimVRF(a.initial.VRF)
	if err != nil {
		return err
	}
	defer func() { _ = claim.Close() }()

	listener, err := a.listen()
	if err != nil {
		return err
	}
	server := tasks.NewGroup(ctx)
	server.Start(func(ctx context.Context) error { return httpapi.Serve(ctx, listener, a) })

	routeErr := a.followVRF(server.Running())
	if err := errors.Join(routeErr, server.Stop()); err != nil {
		return err
	}
	log := a.logs.Logger(logging.Agent)
	log.Info().Msg("stopped")
	return nil
}

// listen opens the control socket. The default VRF's unit may not write where that of another VRF belongs.
func (a *Agent) listen() (net.Listener, error) {
	listener, err := httpapi.Listen(a.initial.Socket)
	onlyFileNamesVRF := a.initial.VRF != "" && a.options.VRF == ""
	if err != nil && onlyFileNamesVRF {
		return nil, fmt.Errorf("%w; under systemd, use %s", err, config.ServiceOf(a.initial.VRF))
	}
	return listener, err
}

// followVRF runs a main loop for each life of the VRF's device. Sockets and routes are tied to the
// device, so when that goes, all is taken down as for a stop. The default VRF has only one life.
func (a *Agent) followVRF(ctx context.Context) error {
	loop := newMainLoop(a.initial, a.logs, tasks.NewGroup(ctx))
	for {
		routeErr := a.route(ctx, loop)
		err := loop.close(routeErr)
		if err != nil || loop.lostVRF == nil || ctx.Err() != nil {
			return err
		}
		next := newMainLoop(loop.config, a.logs, tasks.NewGroup(ctx))
		next.drained = loop.drained && loop.undrainDue == nil // by the operator, and not by drain-at-start
		next.hasWaited = true
		loop = next
	}
}

// route takes the main loop from its start to its end.
func (a *Agent) route(ctx context.Context, loop *mainLoop) error {
	running := loop.tasks.Running()
	err := loop.prepare(running, a.waitingCalls, func(missing error) { a.enter(phase{waitsFor: missing}) })
	if loop.restartsUnstarted && ctx.Err() == nil {
		return ErrRestart
	}
	if err == nil {
		a.enter(phase{})
		err = loop.start(a, a.routeFromPCE)
	}
	if err != nil {
		if running.Err() != nil {
			return nil //nolint:nilerr // it was asked to stop, or a task has failed and has the better error
		}
		return err
	}

	a.enter(phase{services: &loop.services})
	a.becomeReady()
	loop.logStart()
	loop.run(running, a.calls)
	if loop.lostVRF != nil {
		a.enter(phase{waitsFor: loop.lostVRF})
	}
	return loop.finish(ctx)
}
