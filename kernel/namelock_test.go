package kernel

import (
	"io"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

// An agent that finds the name bound may ask for the holder before that listens, or after it has let go.
func TestContendersNeverShareALock(t *testing.T) {
	needOwnNamespace(t)
	const (
		lock       = nameLock("@ospfte/test/contended")
		contenders = 4
		attempts   = 200
	)
	contend := func() {
		for range attempts {
			release, holder := lock.take()
			if holder != nil {
				continue
			}
			_ = release.Close()
			if release == io.NopCloser(nil) {
				t.Error("an agent goes on without the lock")
				return
			}
		}
	}
	var running sync.WaitGroup
	for range contenders {
		running.Go(contend)
	}
	running.Wait()
}

func TestAwaitedLockAdmitsOneAtATime(t *testing.T) {
	needOwnNamespace(t)
	const (
		lock       = nameLock("@ospfte/test/awaited")
		contenders = 8
	)
	var inside atomic.Int32
	enter := func() {
		release := lock.await()
		if inside.Add(1) > 1 {
			t.Error("two have the lock")
		}
		_ = lock.holder() // a job that gives way to the others
		inside.Add(-1)
		_ = release.Close()
	}
	var running sync.WaitGroup
	for range contenders {
		running.Go(enter)
	}
	running.Wait()
}

func TestANameAtWhichNobodyListensIsNoLock(t *testing.T) {
	needOwnNamespace(t)
	const lock nameLock = "@ospfte/test/silent"
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	defer func() { must(t, unix.Close(fd)) }()
	must(t, unix.Bind(fd, &unix.SockaddrUnix{Name: string(lock)}))

	release, holder := lock.take()
	if holder != nil {
		t.Fatalf("process %d counts as an agent", holder.Pid)
	}
	must(t, release.Close())
}
