// Package tasks runs the agent's goroutines and ends them in two stages.
//
// A request to stop first ends only the main loop. The other goroutines keep
// running while the agent flushes its LSAs and tears its tunnels down, and end
// with Stop.
package tasks

import (
	"context"
	"errors"
	"sync"
)

// Group is a set of goroutines. Its methods may be called from any goroutine.
type Group struct {
	running   context.Context
	interrupt context.CancelFunc
	alive     context.Context
	kill      context.CancelFunc
	started   sync.WaitGroup

	mutex sync.Mutex
	err   error // of all tasks that have failed
}

// NewGroup returns an empty Group. The end of ctx is the request to stop.
func NewGroup(ctx context.Context) *Group {
	g := &Group{}
	g.running, g.interrupt = context.WithCancel(ctx)
	g.alive, g.kill = context.WithCancel(context.WithoutCancel(ctx))
	return g
}

// Running is the main loop's context. It ends on the request to stop, on
// Interrupt, or when a task fails.
func (g *Group) Running() context.Context { return g.running }

// Alive is the context of the tasks. It ends with Stop.
func (g *Group) Alive() context.Context { return g.alive }

// Interrupt ends Running, and leaves the tasks alone.
func (g *Group) Interrupt() { g.interrupt() }

// Start runs a task until Stop. The function that it returns ends the task
// earlier and waits for it; it may be called more than once.
func (g *Group) Start(task func(context.Context) error) (end func()) {
	ctx, cancel := context.WithCancel(g.alive)
	done := make(chan struct{})
	g.started.Go(func() {
		defer close(done)
		if err := task(ctx); err != nil {
			g.fail(err)
		}
	})
	return func() {
		cancel()
		<-done
	}
}

// Go is Start for a task that cannot fail.
func (g *Group) Go(task func(context.Context)) (end func()) {
	return g.Start(func(ctx context.Context) error {
		task(ctx)
		return nil
	})
}

func (g *Group) fail(err error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.err = errors.Join(g.err, err)
	g.interrupt()
}

// Stop ends all tasks, waits for them, and returns their errors.
func (g *Group) Stop() error {
	g.interrupt()
	g.kill()
	g.started.Wait()
	return g.err
}

// Send delivers a value to another goroutine, unless ctx ends first.
func Send[T any](ctx context.Context, to chan<- T, value T) {
	select {
	case to <- value:
	case <-ctx.Done():
	}
}
