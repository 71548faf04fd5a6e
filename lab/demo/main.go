// Command demo builds five routers in network namespaces and shows what they do.
//
//	demo OSPFTE-BINARY       five agents
//	demo -sr OSPFTE-BINARY   one agent that steers across four FRR routers by segment routing
//
// If the kernel lacks MPLS, the second builds both programs anew, and runs them under QEMU.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
	"ospfte/lab/vm"
)

func main() {
	segmentRouting := flag.Bool("sr", false, "show segment routing across FRR routers")
	flag.Parse()
	if flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: demo [-sr] OSPFTE-BINARY")
		os.Exit(2)
	}

	binary := flag.Arg(0)
	switch {
	case !*segmentRouting:
		os.Exit(runHere(play, binary))
	case netlab.HasMPLS():
		os.Exit(runHere(func(lab *netlab.Lab) { playSR(lab, os.Stdout) }, binary))
	default:
		os.Exit(runSRInGuest())
	}
}

// runHere plays a demo in a sandbox, and returns the exit status.
func runHere(play func(*netlab.Lab), binary string) int {
	return sandbox.Run(func() int {
		// Leaving the sandbox is all the cleaning up there is to do.
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
		go func() {
			<-signals
			os.Exit(interrupted())
		}()
		r := &reporter{}
		play(netlab.New(r, binary))
		return r.finish()
	})
}

// runSRInGuest has a virtual machine run "demo -sr", and returns the exit status.
func runSRInGuest() int {
	fmt.Print("This kernel has no MPLS, so the demo boots Debian's under QEMU. It takes about a minute.\n\n")
	kernel, err := vm.Kernel()
	if err == nil {
		err = vm.Guest{Kernel: kernel}.RunCommand("ospfte/lab/demo", "demo -sr $"+netlab.BinaryVariable)
	}
	if errors.Is(err, vm.ErrInterrupted) {
		return interrupted()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

// interrupted says goodbye, and returns the exit status that a shell gives for Ctrl-C.
func interrupted() int {
	fmt.Println("\nInterrupted. The lab is gone.")
	return 130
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
