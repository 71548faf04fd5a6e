package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ospfte/lab/netlab"
)

// BenchmarkForeignTable measures the agent's CPU time for the events of links, beside a full BGP table
// that it does not redistribute.
func BenchmarkForeignTable(b *testing.B) {
	const routes, rounds = 500_000, 5
	lab := netlab.New(b, netlab.Binary())
	lab.Patience = 5 * time.Minute
	us, neighbor, outside := lab.Node("us"), lab.Node("neighbor"), lab.Node("outside")
	near, _ := lab.Link(us, neighbor)
	_, provider := lab.Link(us, outside)
	lan, host := lab.Link(us, outside)

	var batch strings.Builder
	for i := range routes {
		fmt.Fprintf(&batch, "route add %d.%d.%d.0/24 via %v proto bgp\n", 20+i>>16, i>>8&255, i&255, provider)
	}
	fmt.Fprintf(&batch, "route add default via %v\nroute add 192.0.2.0/24 via %v\n", provider, host)
	us.Run("ip", "-batch", us.WriteFile("routes", batch.String()))

	agent := us.Agent("[[redistribute]]\nfrom = 'static'\n[default-route]\n" + netlab.Interface("eth0", "point-to-point"))
	neighbor.Agent(netlab.Interface("eth0", "point-to-point"))
	neighbor.AwaitRoute("0.0.0.0/0", near.String())
	neighbor.AwaitRoute("192.0.2.0/24", near.String())

	// awaitRest returns the agent's CPU time once it has stopped growing.
	awaitRest := func() time.Duration {
		for {
			before := agent.CPU()
			time.Sleep(400 * time.Millisecond)
			if after := agent.CPU(); after-before < 3*time.Millisecond {
				return after
			}
		}
	}
	measure := func(unit string, events ...func()) {
		began := awaitRest()
		for range rounds {
			for _, event := range events {
				event()
				awaitRest()
			}
		}
		b.ReportMetric(float64(agent.CPU()-began)/1e6/rounds/float64(len(events)), unit)
	}
	b.ReportMetric(0, "ns/op")
	measure("ms-CPU/address", func() { lan.AddAddress("198.51.100.1/24") }, func() { lan.RemoveAddress("198.51.100.1/24") })
	measure("ms-CPU/carrier", host.Down, host.Up)
}
