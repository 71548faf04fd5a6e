package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/lab/netlab"
	"ospfte/ospf/wire"
)

// rivals each start a router, and return its processes. The others' timers are as short as they go.
var rivals = []struct {
	name  string
	start func(*netlab.Node) []*netlab.Process
}{
	{"ospfte", func(n *netlab.Node) []*netlab.Process {
		return []*netlab.Process{n.Agent(netlab.Interface("eth*", "point-to-point")).Process}
	}},
	{"BIRD", func(n *netlab.Node) []*netlab.Process {
		return []*netlab.Process{n.BIRD("protocol ospf v2 { tick 1; area 0 {\n" + netlab.BIRDInterface("eth*", "ptp", "") + "}; }").Process}
	}},
	{"FRR", func(n *netlab.Node) []*netlab.Process {
		const area = "0.0.0.0"
		frr := n.FRR("", netlab.FRRInterface("eth0", "point-to-point", area)+netlab.FRRInterface("eth1", "point-to-point", area)+n.FRRRouter(area))
		return []*netlab.Process{frr.Daemons["zebra"], frr.Daemons["ospfd"]}
	}},
}

// settleTime lets start-up timers and back-offs run out.
const settleTime = 6 * time.Second

func usageOf(b *testing.B, processes []*netlab.Process) (resident, cpuSeconds float64) {
	for _, process := range processes {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.PID()))
		var user, system float64 // in hundredths of a second
		if _, scanErr := fmt.Sscan(strings.Join(strings.Fields(string(stat))[13:], " "), &user, &system); err != nil || scanErr != nil {
			b.Fatal(err, scanErr)
		}
		now, _ := process.Resident()
		resident, cpuSeconds = resident+float64(now), cpuSeconds+(user+system)/100
	}
	return resident, cpuSeconds
}

// timeRoutes returns the seconds from a cause until all routes go by one peer.
// To look every route up takes longer than some routers need, so it goes
// through them in random order, and takes the time of the last that it had to wait for.
func (r *rig) timeRoutes(externals, via int, cause func()) float64 {
	r.Helper()
	count, began := r.grid.Side*r.grid.Side+externals, time.Now()
	cause()
	var done time.Time
	await := func(index int) {
		for r.checkRoute(index, via) != nil {
			if time.Sleep(200 * time.Microsecond); time.Since(began) > r.Patience {
				r.Fatalf("%v", r.checkRoute(index, via))
			}
			done = time.Now()
		}
	}
	order := rand.New(rand.NewPCG(1, 1)).Perm(count)
	for _, index := range slices.Concat([]int{0, count - 1}, order) {
		await(index)
	}
	return max(done.Sub(began), 0).Seconds()
}

func (r *rig) timeReroute(externals int) float64 {
	return r.timeRoutes(externals, 1, func() { r.peers[0].Flood([]wire.LSA{r.peerLSA(0, 30, 1)}) })
}

// BenchmarkRivals measures ospfte, BIRD and FRR in the same way, from outside.
func BenchmarkRivals(b *testing.B) {
	for _, rival := range rivals {
		b.Run(rival.name+"/loaded", func(b *testing.B) {
			const externals = 50_000
			r := newRig(b, 32, wire.Key{})
			processes := rival.start(r.node)
			time.Sleep(settleTime)
			idle, cpuBefore := usageOf(b, processes)
			b.ReportMetric(r.timeRoutes(externals, 0, func() { r.start(externals) }), "s-to-all-routes")
			_, cpu := usageOf(b, processes)
			time.Sleep(settleTime)
			loaded, _ := usageOf(b, processes)
			b.ReportMetric(r.timeReroute(externals), "s-reroute")
			b.ReportMetric(cpu-cpuBefore, "s-CPU")
			b.ReportMetric(idle, "idle-MB")
			b.ReportMetric(loaded, "loaded-MB")
			b.ReportMetric(0, "ns/op")
		})
		b.Run(rival.name+"/grid", func(b *testing.B) {
			const storm = 200_000
			r := newRig(b, 32, wire.Key{})
			processes, lsas := rival.start(r.node), r.grid.Externals(0, storm)
			r.timeRoutes(0, 0, func() { r.start(0) })
			time.Sleep(settleTime)
			b.ReportMetric(r.timeReroute(0)*1e3, "ms-reroute")
			b.ReportMetric(r.timeRoutes(storm, 1, func() { go r.peers[0].Flood(lsas) }), "s-storm")
			time.Sleep(settleTime)
			after, _ := usageOf(b, processes)
			b.ReportMetric(after, "after-storm-MB")
			b.ReportMetric(0, "ns/op")
		})
	}
}
