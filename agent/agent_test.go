package agent

import (
	"context"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ospfte/agent/internal/speaker"
	"ospfte/lab/sandbox"
)

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() { // "make quick" makes no namespaces
		return
	}
	os.Exit(sandbox.Run(m.Run))
}

// runWaiting runs an agent in an empty network namespace, which has neither a VRF nor a router ID.
func runWaiting(ctx context.Context, t *testing.T, vrf string) (a *Agent, outcome <-chan error) {
	t.Helper()
	directory := t.TempDir()
	file := filepath.Join(directory, "ospfte.toml")
	if err := os.WriteFile(file, []byte("[[interface]]\nname = 'eth0'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	a, err := New(Options{
		ConfigFile: file, VRF: vrf, Socket: "/run/ospfte.sock", StateDir: directory, Log: io.Discard,
	})
	if err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- a.Run(ctx) }()
	return a, ended
}

func TestAgentThatWaitsForItsVRFReloadsAndRestarts(t *testing.T) {
	ctx := t.Context()
	a, outcome := runWaiting(ctx, t, "red")

	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			if _, err := a.Reload(ctx); err != nil {
				t.Errorf("Reload: %v", err)
			}
			if _, err := a.Drain(ctx); err == nil || !strings.Contains(err.Error(), "waiting for VRF red") {
				t.Errorf("Drain: %v", err)
			}
			if err := a.Ping(ctx); err != nil {
				t.Errorf("Ping: %v", err)
			}
		})
	}
	callers.Wait()

	if _, err := a.Restart(ctx); err != nil {
		t.Fatal(err)
	}
	if err := <-outcome; !errors.Is(err, ErrRestart) {
		t.Errorf("Run: %v", err)
	}
	if err := a.Ping(ctx); !errors.Is(err, speaker.ErrStopped) {
		t.Errorf("Ping after the end: %v", err)
	}
}

func TestDefaultAgentRefusesAllWhileItHasNoRouterID(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	a, outcome := runWaiting(ctx, t, "")

	_, reloadErr := a.Reload(ctx)
	_, restartErr := a.Restart(ctx)
	_, statusErr := a.Status(ctx)
	for _, err := range []error{reloadErr, restartErr, statusErr, a.Ping(ctx)} {
		if !errors.Is(err, errNoRouterID) {
			t.Errorf("got %v", err)
		}
	}
	stop()
	if err := <-outcome; err != nil {
		t.Error(err)
	}
}

func TestUnusableSocketOfAVRFNamesItsUnit(t *testing.T) {
	const file = "vrf = 'red'\nsocket = '/dev/null/ospfte.sock'\n[[interface]]\nname = 'eth0'\n"
	a, err := New(Options{ConfigText: file, Log: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	if err := a.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "use the unit ospfte@red") {
		t.Errorf("got %v", err)
	}
}
