// Package vm runs tests under QEMU on Debian's kernel, if this kernel lacks a module that they need.
//
// A package joins by calling Main from its TestMain, and by adding the modules that it needs to the
// file "modules". "make test" finds all such packages, and runs them in one boot through the command
// in run/. "go test" on one of them boots a guest for that package alone.
//
// The guest has the test binaries, ospfte and the modules, but no other program and no source tree.
// It has no race detector either, since that needs a C library.
package vm

import (
	"flag"
	"fmt"
	"os"
	"strings"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
)

// guestVariable is set in the guest's environment.
const guestVariable = "OSPFTE_GUEST"

// Main is a TestMain, like netlab.Main.
func Main(run func() int) int {
	if sandbox.Inside() || os.Getenv(guestVariable) != "" {
		return netlab.Main(run)
	}

	kernel, err := Kernel()
	if err != nil {
		fmt.Fprintln(os.Stderr, "finding the guest's kernel:", err)
		return 1
	}
	if kernel == "" {
		return netlab.Main(run)
	}

	flag.Parse()
	pattern := flag.Lookup("test.run").Value.String()
	if err := Test(kernel, []string{"."}, pattern); err != nil {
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
