package bench

import (
	"fmt"
	"os"
	"testing"
	"time"

	"ospfte/lab/netlab"
	"ospfte/lab/peer"
	"ospfte/ospf/wire"
)

// BenchmarkScale loads the network of BenchmarkRivals, and one of ten times its size.
func BenchmarkScale(b *testing.B) {
	const limit = 12
	var small, large samples
	for range *rounds {
		b.Run("1x", func(b *testing.B) { runScale(b, gridSide, gridExternals, &small) })
		b.Run("10x", func(b *testing.B) { runScale(b, 100, 10*gridExternals, &large) })
	}
	fmt.Println("\n| measure | 1,024 routers | 10,000 routers | factor |\n|---|---|---|---|")
	for m, target := range targets {
		if len(small[m]) > 0 && len(large[m]) > 0 {
			factor, verdict := median(large[m])/median(small[m]), ""
			if factor > limit {
				verdict = ", missed"
			}
			fmt.Printf("| %s, %s | %s | %s | %.1f%s |\n", target.name, target.unit, figure(median(small[m])), figure(median(large[m])), factor, verdict)
		}
	}
}

func runScale(b *testing.B, side, externals int, results *samples) {
	r := newRig(b, side, wire.Key{})
	d, destinations := ospfte.start(r), r.destinations(externals)
	time.Sleep(quietTime)
	took, cpu := r.load(d, destinations)
	results.add(b, allRoutes, took.Seconds())
	results.add(b, allRoutesCPU, cpu.Seconds())
	results.add(b, residentLoaded, d.resident())
	results.add(b, rerouteLoaded, r.rerouteTimes(destinations)...)
}

// BenchmarkIdle has an agent keep up 64 adjacencies, with the default Hello and
// with one of a second. The neighbors' Hellos are evenly spread, so each wakes it.
func BenchmarkIdle(b *testing.B) {
	const interfaces, period, defaultHello, limit = 64, 40 * time.Second, 10 * time.Second, 0.5
	for _, hello := range []time.Duration{defaultHello, time.Second} {
		b.Run(fmt.Sprint("hello=", hello), func(b *testing.B) {
			lab := netlab.New(b, netlab.Binary())
			near, far := lab.Node("near"), lab.Node("far")
			for range interfaces {
				lab.Link(near, far)
			}
			agent := near.Agent(fmt.Sprintf("[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\nhello-interval = '%v'\n", hello))
			for i, port := range far.Ports {
				p := peer.New(200<<24|wire.RouterID(i+1), port, wire.Key{})
				p.Hello = hello
				p.Start(lab, port, nil)
				time.Sleep(hello / interfaces)
			}
			agent.AwaitFull(interfaces)
			time.Sleep(settleTime)
			before := agent.CPU()
			time.Sleep(period)
			b.ReportMetric(0, "ns/op")
			percent := 100 * (agent.CPU() - before).Seconds() / period.Seconds()
			b.ReportMetric(percent, "%-of-a-core")
			if hello == defaultHello && percent >= limit {
				b.Errorf("%.2f%% of a core, and the limit is %v%%", percent, limit)
			}
			agent.AwaitFull(interfaces)
		})
	}
}

func BenchmarkBinary(b *testing.B) {
	const limit = 14
	info, err := os.Stat(netlab.Binary())
	if err != nil {
		b.Fatal(err)
	}
	size := float64(info.Size()) / 1e6
	b.ReportMetric(0, "ns/op")
	if b.ReportMetric(size, "MB"); size >= limit {
		b.Errorf("the binary has %.1f MB, and the limit is %d", size, limit)
	}
}
