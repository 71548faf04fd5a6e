// Command init is the first process of the guest of package vm.
package main

import (
	"log"

	"ospfte/lab/vm"
)

func main() {
	if err := vm.Init(); err != nil {
		log.Fatal(err)
	}
}
