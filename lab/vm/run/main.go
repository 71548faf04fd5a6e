// Command run runs the tests of the packages that it is given in one boot of the guest of package vm.
package main

import (
	"flag"
	"log"

	"ospfte/lab/vm"
)

func main() {
	log.SetFlags(0)
	pattern := flag.String("run", "", "run only the tests that match this `regexp`")
	flag.Parse()

	kernel, err := vm.Kernel()
	if err != nil {
		log.Fatal("finding the guest's kernel: ", err)
	}
	if kernel == "" {
		log.Fatal(`this kernel has all the modules and needs no guest; use "go test"`)
	}
	if err := vm.Test(kernel, flag.Args(), *pattern); err != nil {
		log.Fatal(err)
	}
}
