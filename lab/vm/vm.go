// Package vm runs tests and scripts under QEMU on Debian's kernel, which has the modules that this
// kernel may lack, and which also serves as an old kernel.
//
// A package joins by calling Main or MainOnBothKernels from its TestMain. "make test" finds all such
// packages, and runs them in one boot through the command in run/. "go test" on one of them boots a
// guest for that package alone. To try something by hand:
//
//	go run ./lab/vm/run -sh FILE
//
// The guest has the test binaries, ospfte, and what the files "modules" and "programs" list. It has
// no network card, no disk, no source tree and no race detector.
//
// Its clock counts instructions, and skips the time in which all processes wait. So however busy the
// host is, no protocol timer expires early, and a dead interval of 40 s takes hardly longer than one of 4 s.
// Durations that the guest prints are by that clock. What costs time is work, such as starting a program or polling.
package vm

import (
	"flag"
	"fmt"
	"os"
	"strings"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
)

const (
	// guestVariable is set in the guest's environment.
	guestVariable = "OSPFTE_GUEST"
	// kernelVariable restricts MainOnBothKernels to the "host" or the "guest".
	kernelVariable = "OSPFTE_KERNEL"
)

// InGuest reports whether this process runs in the guest.
func InGuest() bool { return os.Getenv(guestVariable) != "" }

// Main is a TestMain, like netlab.Main. It runs the tests in the guest, unless this kernel has all the modules.
func Main(run func() int) int {
	if sandbox.Inside() || InGuest() {
		return netlab.Main(run)
	}
	return testInGuestOr(func() int { return netlab.Main(run) })
}

// MainOnBothKernels is a TestMain that runs the tests on this kernel, and then in the guest if there is one.
// OSPFTE_KERNEL=host or OSPFTE_KERNEL=guest picks one of the two.
func MainOnBothKernels(run func() int) int {
	if sandbox.Inside() || InGuest() {
		return netlab.Main(run)
	}

	switch choice := os.Getenv(kernelVariable); choice {
	case "host":
		return netlab.Main(run)
	case "guest":
		return Main(run)
	case "":
		onHost := netlab.Main(run)
		inGuest := testInGuestOr(func() int { return 0 })
		return max(onHost, inGuest)
	default:
		fmt.Fprintf(os.Stderr, "%s is %q; set it to \"host\" or \"guest\"\n", kernelVariable, choice)
		return 2
	}
}

// testInGuestOr boots a guest for the package in the working directory, and returns the tests' exit status.
// If this kernel needs no guest, it calls withoutGuest instead.
func testInGuestOr(withoutGuest func() int) int {
	kernel, err := Kernel()
	if err != nil {
		fmt.Fprintln(os.Stderr, "finding the guest's kernel:", err)
		return 1
	}
	if kernel == "" {
		return withoutGuest()
	}

	flag.Parse()
	pattern := flag.Lookup("test.run").Value.String()
	if err := (Guest{Kernel: kernel}).Test([]string{"."}, pattern); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

// Kernel returns the folder with the guest's kernel and modules, or "" if the running kernel has
// all the modules and no guest is needed.
func Kernel() (string, error) {
	script, err := netlab.Script("lab/vm/kernel.sh", "path")
	if err != nil {
		return "", err
	}
	path, err := script.Output()
	return strings.TrimSpace(string(path)), err
}
