package bench

import (
	"testing"
	"time"

	"ospfte/lab/netlab"
	"ospfte/ospf/wire"
)

// BenchmarkResident loads 1,024 routers and 50,000 externals into one agent.
func BenchmarkResident(b *testing.B) {
	const externals, limit = 50_000, 60
	r := newRig(b, 32, wire.Key{})
	agent := r.node.Agent(netlab.Interface("eth*", "point-to-point"))
	idle, _ := agent.Resident()
	r.start(externals)
	r.awaitRoutes(r.destinations(externals), 0)
	time.Sleep(5 * time.Second) // held, not merely loaded
	loaded, _ := agent.Resident()
	for _, table := range []string{"database", "routes"} {
		if output, status := agent.CLI("show", table); status != 0 || len(output) < 40*externals {
			b.Errorf("show %s: status %d, %d bytes", table, status, len(output))
		}
	}
	_, peak := agent.Resident()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(idle), "idle-MB")
	b.ReportMetric(float64(loaded), "loaded-MB")
	b.ReportMetric(float64(peak), "peak-MB")
	if peak >= limit {
		b.Errorf("%.1f MB resident at the peak, and the limit is %d", peak, limit)
	}
}
