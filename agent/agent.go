// Package agent runs ospfte: it wires the protocol cores to sockets, the kernel
// and the control API. Another Go program can run an Agent and query it.
//
// This package has only the Agent's methods (queries.go, commands.go) and the main
// loop (loop.go, lifecycle.go). Each job that they hand on has a package under internal.
package agent

import (
	"context"
	"errors"
	"os"
	"sync/atomic"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/httpapi"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
)

// ErrRestart is what Run returns after Restart. The routes are still in the
// kernel and the neighbors are waiting: run a new Agent at once.
var ErrRestart = errors.New("the agent is to be started again")

var errNoRouterID = errors.New(
	"waiting for an IPv4 address to take the router ID from; add one, or set router-id and restart")

// Agent is an OSPF router. Its methods may be called from any goroutine, and
// those that take a context wait until it is Ready.
type Agent struct {
	options Options
	initial *config.Config

	ready         chan struct{}
	stopped       chan struct{}
	awaitsAddress atomic.Bool          // to take the router ID from
	calls         chan func(*mainLoop) // for the main loop to run
	services      services             // set before ready is closed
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
	return &Agent{
		options: options,
		initial: initial,
		ready:   make(chan struct{}),
		stopped: make(chan struct{}),
		calls:   make(chan func(*mainLoop)),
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
	logs := logging.NewSink(a.options.Log, a.initial.Log, a.options.Journal)
	defer logs.Close()

	claim, err := kernel.Claim()
	if err != nil {
		return err
	}
	defer func() { _ = claim.Close() }()

	listener, err := httpapi.Listen(a.initial.Socket)
	if err != nil {
		return err
	}
	group := tasks.NewGroup(ctx)
	group.Start(func(ctx context.Context) error { return httpapi.Serve(ctx, listener, a) })

	loop := newMainLoop(a.initial, logs, group)
	defer loop.identity.Close()
	routeErr := a.route(ctx, loop)
	if err := errors.Join(routeErr, group.Stop()); err != nil {
		return err
	}
	loop.log.Info().Msg("stopped")
	return nil
}

// route takes the main loop from its start to its end.
func (a *Agent) route(ctx context.Context, loop *mainLoop) error {
	running := loop.tasks.Running()
	err := loop.findRouterID(running, &a.awaitsAddress)
	if err == nil {
		err = loop.start(a, a.routeFromPCE)
	}
	if err != nil {
		if running.Err() != nil {
			return nil //nolint:nilerr // it was asked to stop, or a task has failed and has the better error
		}
		return err
	}

	a.services = loop.services
	close(a.ready)
	loop.log.Info().Stringer("router-id", loop.routerID).Str("socket", a.initial.Socket).Msg("started")
	loop.run(running, a.calls)
	return loop.finish(ctx)
}

// await waits until the agent is ready.
func (a *Agent) await(ctx context.Context) error {
	if a.awaitsAddress.Load() {
		return errNoRouterID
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

// inLoop runs a function in the main loop's goroutine and waits for it.
func (a *Agent) inLoop(ctx context.Context, call func(*mainLoop)) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	finished := make(chan struct{})
	task := func(loop *mainLoop) {
		call(loop)
		close(finished)
	}
	select {
	case a.calls <- task:
		<-finished
		return nil
	case <-a.stopped:
		return speaker.ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// fromLoop is inLoop for a function that has a result.
func fromLoop[T any](ctx context.Context, a *Agent, get func(*mainLoop) T) (T, error) {
	var result T
	err := a.inLoop(ctx, func(loop *mainLoop) { result = get(loop) })
	return result, err
}
