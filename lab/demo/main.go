// Command demo builds five routers in network namespaces and shows what they
// do. Its one argument is the ospfte binary.
package main

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: demo OSPFTE-BINARY")
		os.Exit(2)
	}
	os.Exit(sandbox.Run(func() int {
		// Leaving the sandbox is all the cleaning up there is to do.
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
		go func() {
			<-signals
			fmt.Println("\nInterrupted. The lab is gone.")
			os.Exit(130)
		}()
		r := &reporter{}
		play(netlab.New(r, os.Args[1]))
		return r.finish()
	}))
}

// reporter does for the lab what a test would.
type reporter struct {
	failed   bool
	cleanups []func()
}

func (r *reporter) Helper()                         {}
func (r *reporter) Failed() bool                    { return r.failed }
func (r *reporter) Cleanup(cleanup func())          { r.cleanups = append(r.cleanups, cleanup) }
func (r *reporter) Logf(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func (r *reporter) Errorf(format string, args ...any) {
	r.failed = true
	r.Logf(format, args...)
}

func (r *reporter) Fatalf(format string, args ...any) {
	r.Errorf(format, args...)
	os.Exit(r.finish())
}

func (r *reporter) finish() int {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	if r.failed {
		return 1
	}
	return 0
}
