package agent

import (
	"context"

	"ospfte/agent/internal/speaker"
)

// phase is what the Agent's methods find. An agent is starting, waiting or routing, and goes back to
// waiting if it loses its VRF. A phase never changes once it has begun.
type phase struct {
	waitsFor error     // what is missing, while it waits
	services *services // while it routes
	over     chan struct{}
}

func (p *phase) isStarting() bool { return p.services == nil && p.waitsFor == nil }

// enter ends the current phase and begins another. Only Run's goroutine may call it.
func (a *Agent) enter(next phase) {
	next.over = make(chan struct{})
	if last := a.phase.Swap(&next); last != nil {
		close(last.over)
	}
}

// settledPhase waits until the agent routes, or knows what it is waiting for.
func (a *Agent) settledPhase(ctx context.Context) (*phase, error) {
	for {
		current := a.phase.Load()
		if !current.isStarting() {
			return current, nil
		}
		select {
		case <-current.over:
		case <-a.stopped:
			return nil, speaker.ErrStopped
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// await waits until the agent has started. It fails if that depends on the operator.
func (a *Agent) await(ctx context.Context) (*services, error) {
	current, err := a.settledPhase(ctx)
	if err != nil {
		return nil, err
	}
	return current.services, current.waitsFor
}

// inLoop runs a function in the main loop's goroutine and waits for it.
func (a *Agent) inLoop(ctx context.Context, call func(*mainLoop)) error {
	return a.handOver(ctx, call, nil)
}

// reconfigure is inLoop for a function that the agent of a VRF also runs while it waits.
func (a *Agent) reconfigure(ctx context.Context, call func(*mainLoop)) error {
	return a.handOver(ctx, call, a.waitingCalls)
}

// handOver gives the main loop a function and waits for it. While the agent waits, the function goes
// to waitingCalls; if that is nil, handOver fails.
func (a *Agent) handOver(ctx context.Context, call func(*mainLoop), waitingCalls chan<- func(*mainLoop)) error {
	finished := make(chan struct{})
	task := func(loop *mainLoop) {
		call(loop)
		close(finished)
	}
	for {
		current, err := a.settledPhase(ctx)
		if err != nil {
			return err
		}
		calls := waitingCalls
		if current.waitsFor == nil {
			calls = a.calls
		}
		if calls == nil {
			return current.waitsFor
		}
		select {
		case calls <- task:
			<-finished
			return nil
		case <-current.over:
		case <-a.stopped:
			return speaker.ErrStopped
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// fromLoop is inLoop for a function that has a result.
func fromLoop[T any](ctx context.Context, a *Agent, get func(*mainLoop) T) (T, error) {
	var result T
	err := a.inLoop(ctx, func(loop *mainLoop) { result = get(loop) })
	return result, err
}
