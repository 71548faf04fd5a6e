package bench

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// fiveRouters has a way of two hops from the first to the last, and one of three.
func fiveRouters(b *testing.B) (lab *netlab.Lab, head *netlab.Agent, config string, short [2]*netlab.Port) {
	lab, config = netlab.New(b, netlab.Binary()), netlab.PassiveLoopback+netlab.Interface("eth*", "point-to-point")
	first, near, far, farther, last := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d"), lab.Node("e")
	_, short[0] = lab.Link(first, near)
	_, short[1] = lab.Link(near, last)
	lab.Link(first, far)
	lab.Link(far, farther)
	lab.Link(farther, last)
	for _, node := range slices.Backward(lab.Nodes()) {
		head = node.Agent(config)
	}
	lab.Await("the TED", func() error {
		teds, err := head.API.TED(context.Background())
		if err == nil && (len(teds) == 0 || len(teds[0].Links) != 10) {
			err = fmt.Errorf("it has %v", teds)
		}
		return err
	})
	return lab, head, config, short
}

// BenchmarkRestoration cuts a tunnel's second link, ten times, and counts the packets
// of a steady stream that are lost. Only the tunnel leads to the destination, so plain routes cannot stand in for it.
func BenchmarkRestoration(b *testing.B) {
	lab, head, _, short := fiveRouters(b)
	tail, destination := lab.Nodes()[4], netlab.Addr("198.51.100.1")
	tail.Run("ip", "route", "add", "local", destination.String(), "dev", "lo")
	received := tail.Sink()
	head.MustCLI("tunnel", "add", "t", "--to", tail.ID.String(), "--bandwidth", "100M", "--destination", destination.String())
	var outages []time.Duration
	for range 10 {
		head.AwaitTunnel("t", func(t api.Tunnel) bool { return len(t.Route) == 2 })
		time.Sleep(1500 * time.Millisecond) // the kernel reports at most one change of carrier a second
		const rate, between = 20, 500 * time.Microsecond
		before, stop := received(head.ID), head.Load(destination, 0, rate)
		time.Sleep(50 * time.Millisecond)
		short[1].Down()
		head.AwaitTunnel("t", func(t api.Tunnel) bool { return len(t.Route) == 3 })
		time.Sleep(500 * time.Millisecond)
		sent := stop()
		time.Sleep(50 * time.Millisecond)
		outages = append(outages, time.Duration(sent-received(head.ID)+before)*between)
		short[1].Up()
	}
	slices.Sort(outages)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(outages[len(outages)/2].Seconds()*1e3, "ms-median")
	b.ReportMetric(outages[len(outages)-1].Seconds()*1e3, "ms-worst")
}

// BenchmarkThousandTunnels times a reload that adds them, until all are up.
func BenchmarkThousandTunnels(b *testing.B) {
	lab, head, config, _ := fiveRouters(b)
	var tunnels strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&tunnels, "[[tunnel]]\nname = 't%d'\nto = '10.255.0.5'\nbandwidth = '5Mbit'\ndestination = '20.%d.%d.0/24'\n", i, i/256, i%256)
	}
	began := time.Now()
	head.Reload(config + tunnels.String())
	lab.Await("all tunnels", func() error {
		all, err := head.API.Tunnels(context.Background())
		if up := len(slices.DeleteFunc(all, func(t api.Tunnel) bool { return t.State != "up" })); err == nil && up < 1000 {
			err = fmt.Errorf("%d are up", up)
		}
		return err
	})
	b.ReportMetric(time.Since(began).Seconds(), "s")
	b.ReportMetric(0, "ns/op")
	for _, node := range lab.Nodes()[:2] {
		if rules := strings.Count(node.Run("ip", "rule"), " to 20."); rules != 1000 {
			b.Errorf("%s has %d rules", node.Name, rules)
		}
	}
}
