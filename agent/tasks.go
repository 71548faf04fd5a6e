package agent

import (
	"context"
	"errors"
	"sync"
)

// tasks are the agent's goroutines. They outlive the request to stop, since
// taking leave needs them.
type tasks struct {
	running   context.Context // ends on the request to stop, or when a task fails
	alive     context.Context // ends with stop
	interrupt context.CancelFunc
	kill      context.CancelFunc
	group     sync.WaitGroup
	mutex     sync.Mutex
	err       error
}

func newTasks(ctx context.Context) *tasks {
	t := &tasks{}
	t.running, t.interrupt = context.WithCancel(ctx)
	t.alive, t.kill = context.WithCancel(context.WithoutCancel(ctx))
	return t
}

// start runs a task until stop, or until the function that it returns has
// ended the task and waited for it.
func (t *tasks) start(task func(context.Context) error) (end func()) {
	ctx, cancel := context.WithCancel(t.alive)
	done := make(chan struct{})
	t.group.Go(func() {
		defer close(done)
		if err := task(ctx); err != nil {
			t.mutex.Lock()
			defer t.mutex.Unlock()
			t.err = errors.Join(t.err, err)
			t.interrupt()
		}
	})
	return func() {
		cancel()
		<-done
	}
}

// startLoop is start for a task that cannot fail.
func (t *tasks) startLoop(loop func(context.Context)) (end func()) {
	return t.start(func(ctx context.Context) error {
		loop(ctx)
		return nil
	})
}

func (t *tasks) stop() error {
	t.interrupt()
	t.kill()
	t.group.Wait()
	return t.err
}
