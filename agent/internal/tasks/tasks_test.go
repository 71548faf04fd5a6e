package tasks

import (
	"context"
	"errors"
	"testing"
)

func TestTasksOutliveTheRequestToStop(t *testing.T) {
	ctx, requestStop := context.WithCancel(t.Context())
	group := NewGroup(ctx)
	started := make(chan context.Context)
	group.Go(func(ctx context.Context) {
		started <- ctx
		<-ctx.Done()
	})
	task := <-started

	requestStop()
	<-group.Running().Done()
	if task.Err() != nil {
		t.Error("the task has ended with the main loop")
	}
	if err := group.Stop(); err != nil || task.Err() == nil {
		t.Errorf("Stop gives %v, and the task's context %v", err, task.Err())
	}
}

func TestFailedTaskEndsTheMainLoopAndIsReported(t *testing.T) {
	group := NewGroup(t.Context())
	broken := errors.New("broken")
	group.Start(func(context.Context) error { return broken })
	<-group.Running().Done()
	if err := group.Stop(); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestOneTaskEndsAlone(t *testing.T) {
	group := NewGroup(t.Context())
	ended := false
	end := group.Go(func(ctx context.Context) {
		<-ctx.Done()
		ended = true
	})
	end()
	end()
	if !ended || group.Running().Err() != nil {
		t.Errorf("the task has ended: %v; the main loop: %v", ended, group.Running().Err())
	}
}
