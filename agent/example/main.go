// Example embeds an agent. It joins OSPF on an interface, prints a path with
// 100 Mbit/s to spare as soon as there is one, and leaves.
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

func run(link, destination string) error {
	to, err := netip.ParseAddr(destination)
	if err != nil {
		return err
	}
	directory, err := os.MkdirTemp("", "example")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(directory) }()
	router, err := agent.New(agent.Options{
		ConfigText: fmt.Sprintf(configuration, link), Socket: filepath.Join(directory, "socket"), StateDir: directory,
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
	return router.Run(ctx) // it takes its routes out of the kernel before it returns
}

// printPath asks again and again, since the agent has yet to learn the network.
func printPath(ctx context.Context, router *agent.Agent, request api.PathRequest) {
	var last string
	for ; ; time.Sleep(200 * time.Millisecond) {
		path, err := router.Path(ctx, request)
		switch {
		case err == nil:
			fmt.Printf("path to %v: %v\n", request.To, path.Route)
			return
		case ctx.Err() != nil:
			return
		case err.Error() != last:
			last = err.Error()
			fmt.Fprintln(os.Stderr, "waiting:", last)
		}
	}
}
