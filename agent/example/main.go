// Example embeds an agent. It joins OSPF on an interface, prints a path with
// 100 Mbit/s available as soon as there is one, and exits.
//
//	sudo example eth0 10.255.0.2
package main

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"ospfte/agent"
	"ospfte/agent/api"
)

const configuration = `
[[interface]]
name = %q
network = "point-to-point"
hello-interval = "1s"
bandwidth = "1Gbit"
`

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: example INTERFACE DESTINATION")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(interfaceName, destination string) error {
	to, err := netip.ParseAddr(destination)
	if err != nil {
		return err
	}

	// With a directory of its own, the example leaves an installed agent's socket and state alone.
	directory, err := os.MkdirTemp("", "example")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(directory) }()

	router, err := agent.New(agent.Options{
		ConfigText: fmt.Sprintf(configuration, interfaceName),
		Socket:     filepath.Join(directory, "socket"),
		StateDir:   directory,
	})
	if err != nil {
		return err
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	go func() {
		printPath(ctx, router, api.PathRequest{To: to, Bandwidth: 100e6})
		stop()
	}()
	return router.Run(ctx) // it removes its routes from the kernel before it returns
}

// printPath asks for a path until there is one, because the agent must first learn the topology.
// Meanwhile it prints each new reason why there is none.
func printPath(ctx context.Context, router *agent.Agent, request api.PathRequest) {
	const retryInterval = 200 * time.Millisecond

	var lastReason string
	for {
		path, err := router.Path(ctx, request)
		if err == nil {
			fmt.Printf("path to %v: %v\n", request.To, path.Route)
			return
		}
		if ctx.Err() != nil {
			return
		}

		if err.Error() != lastReason {
			lastReason = err.Error()
			fmt.Fprintln(os.Stderr, "waiting:", lastReason)
		}
		time.Sleep(retryInterval)
	}
}
