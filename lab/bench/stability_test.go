package bench

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"ospfte/lab/peer"
	"ospfte/lab/sim"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// mechanisms are the recommendations of RFC 4222 that a run has, with our defaults.
type mechanisms struct {
	name                                        string
	priority, anyPacket, backoff, gap, throttle bool
}

func (m mechanisms) apply(r *sim.Router) {
	r.CPU = &sim.CPU{PerPacket: time.Millisecond, PerLSA: 5 * time.Millisecond, PerHeader: 250 * time.Microsecond, QueueLen: 2000, Priority: m.priority}
	t := &r.Tuning
	if t.AnyPacketIsAlive = m.anyPacket; !m.backoff {
		t.BackoffFactor = 1
	}
	if !m.gap {
		t.MaxGap = t.MinGap
	}
	if !m.throttle {
		t.MaxForming = 0
	}
}

// stormNetwork is 100 routers in a ring, with 100 chords.
func stormNetwork(m mechanisms) *sim.Network {
	n := sim.New(1)
	for range 100 {
		m.apply(n.AddRouter())
	}
	for i, r := range n.Routers {
		for _, other := range []int{i + 1, i + 2 + n.Random.IntN(97)} {
			n.Connect(ospf.PointToPoint, r, n.Routers[other%100]).Each(func(p *sim.Port) { p.RetransmitInterval = 5 * time.Second })
		}
	}
	return n
}

const recoveryLimit = 10 * time.Minute

// weather lets ten routers originate a storm of externals at once, and returns
// how long the network takes to be at rest with all of them, and how often an
// adjacency fell meanwhile.
func weather(b *testing.B, m mechanisms, size int) (took time.Duration, falls int, recovered bool) {
	n := stormNetwork(m)
	atRest := func(externals int) error {
		for _, r := range n.Routers {
			neighbors := r.Core.Neighbors(n.Now())
			if r.Core.Totals().Externals != externals || !r.Core.Quiet() || r.CPU.Backlog() > len(r.Ports) || len(neighbors) != len(r.Ports)-1 ||
				slices.ContainsFunc(neighbors, func(s ospf.NeighborStatus) bool { return s.State != ospf.NeighborFull }) {
				return fmt.Errorf("%v is busy", r.ID)
			}
		}
		return nil
	}
	for _, r := range n.Routers {
		r.Start()
		n.Run(time.Second)
	}
	if err := n.RunUntil(recoveryLimit, time.Second, func() error { return atRest(0) }); err != nil {
		b.Fatalf("before the storm: %v", err)
	}
	n.Run(10 * time.Second)
	began, body := n.Now(), wire.ExternalLSA{Mask: peer.External(0).Mask(), Metric: 20}.Append(nil)
	for _, r := range n.Routers {
		r.Events = nil
	}
	for i := range size {
		r := n.Routers[i%10*10]
		r.Core.Originate(ospf.Origination{Type: wire.LSAExternal, ID: peer.External(i).Addr(), Body: body}, began)
		r.Wake()
	}
	recovered = n.RunUntil(recoveryLimit, time.Second, func() error { return atRest(size) }) == nil
	for _, r := range n.Routers {
		falls += len(slices.DeleteFunc(r.Events, func(e ospf.Event) bool { return e.From != "Full" }))
	}
	return n.Now().Sub(began), falls, recovered
}

// BenchmarkStability finds the largest storm that a simulated network recovers
// from, in steps of the square root of two, up to the first that it does not.
func BenchmarkStability(b *testing.B) {
	var bars []bar
	for _, m := range []mechanisms{
		{name: "none"}, {name: "priority", priority: true}, {name: "any-packet", anyPacket: true},
		{name: "back-off", backoff: true}, {name: "gap", gap: true}, {name: "throttle", throttle: true},
		{name: "all", priority: true, backoff: true, gap: true, throttle: true},
	} {
		b.Run(m.name, func(b *testing.B) {
			largest, intact := 0, 0
			for step := 0; ; step++ {
				size := int(125 * math.Pow(2, float64(step)/2))
				took, falls, recovered := weather(b, m, size)
				if testing.Verbose() {
					fmt.Printf("%s: %d LSAs, recovered %v after %v, %d adjacencies fell\n", m.name, size, recovered, took, falls)
				}
				if !recovered {
					break
				}
				if largest = size; falls == 0 {
					intact = size
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(largest), "LSAs-recovered")
			b.ReportMetric(float64(intact), "LSAs-without-a-fall")
			bars = append(bars, bar{m.name, float64(largest)})
		})
	}
	writeChart(b, "storms.svg", panel{"Largest storm that 100 simulated routers recover from, in LSAs", bars})
}
