package bench

import (
	"fmt"
	"os"
	"testing"
	"time"

	"ospfte/lab/netlab"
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

// BenchmarkIdle has an agent keep up 64 adjacencies, with the default timers and with a Hello of a second.
func BenchmarkIdle(b *testing.B) {
	const interfaces, period = 64, 30 * time.Second
	for name, config := range map[string]string{
		"default":  "[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\n",
		"hello-1s": netlab.Interface("eth*", "point-to-point"),
	} {
		b.Run(name, func(b *testing.B) {
			lab := netlab.New(b, netlab.Binary())
			near, far := lab.Node("near"), lab.Node("far")
			for range interfaces {
				lab.Link(near, far)
			}
			agent := near.Agent(config)
			far.Agent(config)
			agent.AwaitFull(interfaces)
			time.Sleep(2 * settleTime)
			before := agent.CPU()
			time.Sleep(period)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(100*(agent.CPU()-before).Seconds()/period.Seconds(), "%-of-a-core")
			b.ReportMetric(daemon{agent.Process}.resident(), "MB")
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
