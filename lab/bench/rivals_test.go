package bench

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
	"ospfte/ospf/wire"
)

var rounds = flag.Int("rounds", 5, "how often each router is started for each comparison")

// daemon is the processes of a router under test.
type daemon []*netlab.Process

func (d daemon) resident() (sum float64) {
	for _, process := range d {
		now, _ := process.Resident()
		sum += float64(now)
	}
	return sum
}

func (d daemon) cpu() (sum time.Duration) {
	for _, process := range d {
		sum += process.CPU()
	}
	return sum
}

type rival int

const (
	ospfte rival = iota
	bird
	frr
	rivals
)

func (v rival) String() string { return [...]string{"ospfte", "BIRD", "FRR"}[v] }

// start runs the router on eth0 and eth1. We have our defaults, and the others
// the shortest timers that they accept.
func (v rival) start(r *rig) daemon {
	switch n := r.node; v {
	case bird:
		interfaces := netlab.BIRDInterface("eth0", "ptp", "") + netlab.BIRDInterface("eth1", "ptp", "")
		p := n.BareBIRD("protocol device {}\nprotocol kernel { ipv4 { export all; }; }\nprotocol ospf v2 { tick 1; area 0 {\n" + interfaces + "}; }").Process
		// With the usual 8 MiB of stack, 2.0.12 crashes in the storm.
		r.Check(unix.Prlimit(p.PID(), unix.RLIMIT_STACK, &unix.Rlimit{Cur: 100 << 20, Max: 100 << 20}, nil))
		return daemon{p}
	case frr:
		const area = "0.0.0.0"
		f := n.FRR("", netlab.FRRInterface("eth0", "point-to-point", area)+netlab.FRRInterface("eth1", "point-to-point", area)+
			"router ospf\n ospf router-id "+n.ID.String()+"\n timers throttle spf 0 0 0\n timers throttle lsa all 0\n timers lsa min-arrival 0\n")
		return daemon{f.Daemons["zebra"], f.Daemons["ospfd"]}
	default:
		return daemon{n.Agent(netlab.Interface("eth[01]", "point-to-point")).Process}
	}
}

const (
	gridSide      = 32
	gridExternals = 50_000
	stormSize     = 200_000
	// settleTime lets start-up timers run out, and MinLSInterval.
	settleTime = 6 * time.Second
	// quietTime lets SPF back-offs run out.
	quietTime = 2500 * time.Millisecond
	reroutes  = 4
)

// BenchmarkRivals measures ospfte, BIRD and FRR in the same way, from outside.
func BenchmarkRivals(b *testing.B) {
	var results [rivals]samples
	for round := range *rounds {
		for turn := range rivals {
			v := (turn + rival(round)) % rivals
			b.Run(fmt.Sprintf("%v/loaded/%d", v, round+1), func(b *testing.B) { runLoaded(b, v, &results[v]) })
			b.Run(fmt.Sprintf("%v/grid/%d", v, round+1), func(b *testing.B) { runGrid(b, v, &results[v]) })
		}
	}
	compare(b, &results)
}

func runLoaded(b *testing.B, v rival, results *samples) {
	r := newRig(b, gridSide, wire.Key{})
	stream := r.newStream()
	d, destinations := v.start(r), r.destinations(gridExternals)
	time.Sleep(settleTime)
	results.add(b, residentIdle, d.resident())
	took, cpu := r.load(d, destinations)
	results.add(b, allRoutes, took.Seconds())
	results.add(b, allRoutesCPU, cpu.Seconds())
	results.add(b, residentLoaded, d.resident())
	results.add(b, rerouteLoaded, r.rerouteTimes(destinations)...)
	prepare()
	results.add(b, carrierLoss, milliseconds(stream.outage(destinations)))
}

func runGrid(b *testing.B, v rival, results *samples) {
	r := newRig(b, gridSide, wire.Key{})
	d := v.start(r)
	r.load(d, r.destinations(0))
	results.add(b, rerouteGrid, r.rerouteTimes(r.destinations(0))...)

	lsas, destinations := r.grid.Externals(0, stormSize), r.destinations(stormSize)
	prepare()
	began := time.Now()
	go r.peers[0].Flood(lsas)
	results.add(b, stormRoutes, r.awaitRoutes(destinations, 0).Sub(began).Seconds())
	time.Sleep(settleTime)
	results.add(b, residentAfterStorm, d.resident())
}

// prepare keeps our own garbage out of a measurement, and starts it at a random point of BIRD's tick.
func prepare() {
	runtime.GC()
	time.Sleep(rand.N(time.Second))
}

// load starts the peers, and returns the time from the first exchange to all
// routes, and the CPU used until the router has settled.
func (r *rig) load(d daemon, destinations []netip.Addr) (took, cpu time.Duration) {
	prepare()
	before := d.cpu()
	r.start(len(destinations) - r.grid.Side*r.grid.Side)
	done := r.awaitRoutes(destinations, 0)
	time.Sleep(settleTime)
	for _, p := range r.peers {
		took = max(took, done.Sub(p.Observations().ExchangeBegan))
	}
	return took, d.cpu() - before
}

// rerouteTimes has the peer that carries everything raise its cost above the
// other's, several times. It ends with the first peer in use again.
func (r *rig) rerouteTimes(destinations []netip.Addr) (ms []float64) {
	for i := range reroutes {
		from, to := i%2, 1-i%2
		dearer := []wire.LSA{r.peerLSA(from, wire.Metric(30+10*i), i+1)}
		prepare()
		began := time.Now()
		r.peers[from].Flood(dearer)
		ms = append(ms, milliseconds(r.awaitRoutes(destinations, to).Sub(began)))
		time.Sleep(quietTime)
	}
	return ms
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1e3 }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
