// Package netlab builds networks of real routers in network namespaces, inside
// a sandbox. It needs no tool beyond the routers themselves.
package netlab

import (
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"time"

	"ospfte/lab/sandbox"
)

// Other threads move between namespaces and are then thrown away. The main
// thread must not be one of them.
func init() { runtime.LockOSThread() }

// PatienceVariable is the environment variable that sets a Lab's Patience.
const PatienceVariable = "OSPFTE_PATIENCE"

// Reporter is the part of testing.TB that a Lab needs.
type Reporter interface {
	Helper()
	Fatalf(format string, args ...any)
	Errorf(format string, args ...any)
	Logf(format string, args ...any)
	Failed() bool
	Cleanup(func())
}

// Lab is a set of nodes and the links between them.
type Lab struct {
	Reporter
	// Binary is the ospfte to run.
	Binary string
	// Patience is how long Await waits. It bounds a failure, and slows no
	// success. The variable OSPFTE_PATIENCE sets it, to make failures come sooner.
	Patience time.Duration

	directory string
	nodes     []*Node
	networks  int
}

// New returns an empty Lab that goes away with its Reporter's clean-up.
func New(reporter Reporter, binary string) *Lab {
	reporter.Helper()
	if !sandbox.Inside() {
		reporter.Fatalf("a lab runs only inside sandbox.Run")
	}
	l := &Lab{Reporter: reporter, Binary: binary, Patience: 90 * time.Second}
	if patience, err := time.ParseDuration(os.Getenv(PatienceVariable)); err == nil {
		l.Patience = patience
	}

	directory, err := os.MkdirTemp("/run", "lab")
	l.Check(err)
	l.directory = directory
	reporter.Cleanup(func() { _ = os.RemoveAll(l.directory) })
	return l
}

// Check stops at an error.
func (l *Lab) Check(err error) {
	l.Helper()
	if err != nil {
		l.Fatalf("%v", err)
	}
}

// Await polls until a condition returns no error.
func (l *Lab) Await(what string, condition func() error) {
	l.Helper()
	deadline := time.Now().Add(l.Patience)
	for pause := 10 * time.Millisecond; ; pause = min(pause*3/2, 250*time.Millisecond) {
		err := condition()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			l.Fatalf("gave up waiting for %s: %v", what, err)
		}
		time.Sleep(pause)
	}
}

// Nodes returns the nodes in the order of their making.
func (l *Lab) Nodes() []*Node { return slices.Clone(l.nodes) }

// Addr reads an address that is known to be well-formed.
func Addr(text string) netip.Addr { return netip.MustParseAddr(text) }

// nextSubnet numbers the networks 10.0.1.0/24, 10.0.2.0/24 and so on.
func (l *Lab) nextSubnet() func(host int) string {
	l.networks++
	network := l.networks
	return func(host int) string { return fmt.Sprintf("10.%d.%d.%d/24", network/256, network%256, host) }
}
