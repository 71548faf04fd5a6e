package vrf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"testing"

	"github.com/vishvananda/netlink"

	"ospfte/agent"
	"ospfte/lab/netlab"
)

// everyService starts all the goroutines and sockets that need no neighbor.
const everyService = `
router-id = "10.254.0.1"
[[interface]]
name = "port"
bandwidth = "1Gbit"
measure-load = true
[[qos-class]]
name = "video"
dscp = 34
bandwidth = "1Mbit"
[[redistribute]]
from = "static"
[pce]
listen = "0.0.0.0"
allow = ["10.254.0.0/24"]
[[pcc.pce]]
address = "10.254.0.1"
[web]
listen = "127.0.0.1:8080"
`

type resources struct{ goroutines, descriptors int }

func countResources(lab *netlab.Lab) resources {
	descriptors, err := os.ReadDir("/proc/self/fd")
	lab.Check(err)
	return resources{goroutines: runtime.NumGoroutine(), descriptors: len(descriptors)}
}

// The agent runs in this process, and so in the sandbox's own network namespace.
func TestAVRFThatComesAndGoesLeaksNothing(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a finalizer would close a forgotten descriptor
	ctx, stop := context.WithCancel(t.Context())
	red, err := agent.New(agent.Options{VRF: "red", ConfigText: everyService, StateDir: t.TempDir(), Log: io.Discard})
	lab.Check(err)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() {
		if err := red.Run(ctx); err != nil {
			t.Error(err)
		}
	})

	comeAndGo := func(table uint32) {
		links := addVRFWithPort(lab, table)
		lab.Await("the agent to route", func() error {
			_, err := red.Status(ctx)
			return err
		})
		for _, link := range links {
			lab.Check(netlink.LinkDel(link))
		}
		lab.Await("the agent to wait", func() error {
			if _, err := red.Status(ctx); err == nil || !strings.Contains(err.Error(), "does not exist") {
				return errors.Join(errors.New("it does not miss the VRF"), err)
			}
			return nil
		})
	}
	comeAndGo(10) // all that lasts has started by then
	before := countResources(lab)

	for table := range uint32(3) {
		comeAndGo(11 + table)
	}
	lab.Await("all to be given back", func() error {
		now := countResources(lab)
		if now.goroutines > before.goroutines || now.descriptors > before.descriptors {
			return fmt.Errorf("it had %+v, and has %+v", before, now)
		}
		return nil
	})
}

func addVRFWithPort(lab *netlab.Lab, table uint32) []netlink.Link {
	device := &netlink.Vrf{LinkAttrs: netlink.LinkAttrs{Name: "red"}, Table: table}
	lab.Check(netlink.LinkAdd(device))
	port := &netlink.Dummy{LinkAttrs: netlink.LinkAttrs{Name: "port", MasterIndex: device.Index}}
	lab.Check(netlink.LinkAdd(port))
	address, err := netlink.ParseAddr("10.254.0.1/24")
	lab.Check(err)
	lab.Check(netlink.AddrAdd(port, address))
	lab.Check(netlink.LinkSetUp(port))
	lab.Check(netlink.LinkSetUp(device))
	return []netlink.Link{device, port}
}
