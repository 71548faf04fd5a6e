// Command ospfte is an OSPFv2 routing agent with traffic engineering.
package main

import (
	"os"

	"ospfte/agent/internal/cli"
)

func main() {
	os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr))
}
