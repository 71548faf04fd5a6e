// Command run boots the guest of package vm once, for the tests of some packages or for a shell script.
//
//	run [-with PROGRAMS] [-quiet] [-run REGEXP] PACKAGE...
//	run [-with PROGRAMS] -sh FILE
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"

	"ospfte/lab/vm"
)

var (
	pattern    = flag.String("run", "", "run only the tests that match this `regexp`")
	quiet      = flag.Bool("quiet", false, "show only the tests that fail")
	scriptFile = flag.String("sh", "", "run this `file` with bash instead of tests; ospfte is on its path")
	programs   = flag.String("with", "", "give the guest these `programs` too, separated by spaces")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(packages []string) error {
	kernel, err := vm.Kernel()
	if err != nil {
		return fmt.Errorf("finding the guest's kernel: %w", err)
	}
	if kernel == "" {
		return errors.New(`this kernel has all the modules and needs no guest; use "go test", or "unshare -n" for a script`)
	}

	guest := vm.Guest{Kernel: kernel, Programs: strings.Fields(*programs), Quiet: *quiet}
	if *scriptFile == "" {
		return guest.Test(packages, *pattern)
	}
	if len(packages) > 0 {
		return errors.New("give either -sh or packages")
	}
	script, err := os.ReadFile(*scriptFile)
	if err != nil {
		return err
	}
	return guest.RunScript(script)
}
