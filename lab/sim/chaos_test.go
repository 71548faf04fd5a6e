package sim

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

var seeds = flag.Uint64("seeds", 12, "how many small random networks to put through chaos")

var classes = []te.Class{{DSCP: 34, Bandwidth: 500 * te.Mbit}, {DSCP: 46, Bandwidth: 5 * te.Gbit}}

func pick[T any](n *Network, choices ...T) T { return choices[n.Random.IntN(len(choices))] }

// randomNetwork is connected, with LANs, parallel links, unequal costs and
// bandwidths, externals, and routers that run no class or another one.
func randomNetwork(seed uint64, size int) *Network {
	n := New(seed)
	for i := range size {
		r := n.AddRouter()
		r.Tuning.MaxForming = pick(n, 1, 2, 8)
		r.Classes = pick(n, classes, classes, classes, classes[:1], nil, []te.Class{{DSCP: 34, Bandwidth: te.Mbit}})
		if n.Random.IntN(5) == 0 {
			prefix := inet.PrefixFrom(198<<24|inet.Addr(n.Random.IntN(size/8+1))<<8, 24)
			r.Externals[prefix] = route.External{Metric: wire.Metric(1 + n.Random.IntN(3)), Type2: pick(n, true, true, false)}
		}
		if i > 0 {
			n.Connect(pick(n, ospf.PointToPoint, ospf.PointToPoint, ospf.Broadcast), r, pick(n, n.Routers[:i]...))
		}
	}
	for range size / 3 {
		var members []*Router
		for _, i := range n.Random.Perm(size)[:pick(n, 2, 2, 2, 3, 5)] {
			members = append(members, n.Routers[i])
		}
		if len(members) == 2 {
			n.Connect(ospf.PointToPoint, members...)
		} else {
			n.Connect(ospf.Broadcast, members...)
		}
	}
	for _, segment := range n.Segments {
		segment.Each(func(p *Port) {
			p.Cost, p.Priority = wire.Metric(1+n.Random.IntN(4)), uint8(1+n.Random.IntN(3))
			p.Bandwidth = pick(n, 0, 100*te.Mbit, te.Gbit, te.Gbit, 10*te.Gbit, 10*te.Gbit)
		})
	}
	return n
}

// converge waits until databases agree, routes equal the oracle's and no class loops.
func converge(t *testing.T, n *Network, after string) {
	t.Helper()
	o := newOracle(n)
	n.Run(5 * time.Second) // the dead interval, for failures that only it reveals
	if err := n.RunUntil(3*time.Minute, 2*time.Second, func() error {
		checks := []func() error{
			o.checkDatabases, o.checkRoutes, o.checkAlternates,
			func() error { return o.checkClass(classes[0]) }, func() error { return o.checkClass(classes[1]) },
		}
		for _, check := range checks {
			if err := check(); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		t.Fatalf("after %s: %v", after, err)
	}
}

// troubled runs a disturbance on a network that loses, repeats and reorders packets.
func troubled(t *testing.T, n *Network, name string, disturb func()) {
	t.Helper()
	n.Faults = Faults{Loss: 0.1, Duplication: 0.02, Jitter: 30 * time.Millisecond}
	disturb()
	n.Run(10 * time.Second)
	n.Faults = Faults{}
	converge(t, n, name)
}

func partition(n *Network, cut bool) {
	side := make(map[*Router]bool)
	for i, r := range n.Routers {
		side[r] = i%7 < 3
	}
	for _, segment := range n.Segments {
		segment.Silent = false
		for _, port := range segment.Ports {
			segment.Silent = segment.Silent || cut && side[port.Router] != side[segment.Ports[0].Router]
		}
	}
}

func chaos(t *testing.T, n *Network) {
	t.Helper()
	some := len(n.Routers)/10 + 1
	troubled(t, n, "a cold start", n.StartAll)
	troubled(t, n, "a partition", func() { partition(n, true) })
	if n.Injected.Silenced == 0 {
		t.Error("the partition stopped no packet")
	}
	troubled(t, n, "its healing", func() { partition(n, false) })
	troubled(t, n, "crashes", func() {
		for range some {
			pick(n, n.Routers...).Crash()
		}
	})
	troubled(t, n, "restarts, some of them instant", func() {
		for range some {
			pick(n, n.Routers...).Crash()
		}
		n.StartAll()
	})
	troubled(t, n, "graceful restarts, with a link lost meanwhile", func() {
		for range some + 1 {
			r := pick(n, n.Routers...)
			r.Kill()
			pick(n, n.Segments...).Silent = n.Random.IntN(3) == 0
			n.Run(time.Duration(n.Random.IntN(5000)) * time.Millisecond)
			r.Resume(wire.RestartUnknown)
		}
	})
	troubled(t, n, "flaps and changes", func() {
		for range 4 * some {
			port := pick(n, pick(n, n.Segments...).Ports...)
			port.Down, port.Cost, port.Bandwidth = n.Random.IntN(3) == 0, wire.Metric(1+n.Random.IntN(4)), pick(n, te.Mbit, 10*te.Gbit)
			port.Router.Reconfigure()
			n.Run(time.Duration(n.Random.IntN(300)) * time.Millisecond)
		}
	})
	if faults := n.Injected; faults.Lost == 0 || faults.Duplicated == 0 || faults.Delayed == 0 {
		t.Errorf("a kind of fault hit no packet: %+v", faults)
	}
}

func TestHundredRoutersSurviveChaos(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes longer than all other tests of the simulator together")
	}
	t.Parallel()
	chaos(t, randomNetwork(1, 100))
}

func TestSmallNetworksSurviveChaos(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			chaos(t, randomNetwork(seed, 6+int(seed%12)))
		})
	}
}

func TestSeedReplaysEveryPacket(t *testing.T) {
	t.Parallel()
	digest := func(seed uint64) string {
		n, sum := randomNetwork(seed, 12), sha256.New()
		n.Tap = func(_ *Port, d *ospf.Datagram) bool {
			_, _ = fmt.Fprint(sum, n.Now().UnixNano())
			sum.Write(d.Payload)
			return true
		}
		chaos(t, n)
		return string(sum.Sum(nil))
	}
	if first := digest(7); digest(7) != first || digest(8) == first {
		t.Error("the packets do not follow from the seed")
	}
}
