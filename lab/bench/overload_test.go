package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/lab/sim"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// classMix is the share of each class type in the offered bandwidth, in percent.
var classMix = [...]int{1: 5, 2: 40, 3: 5, 4: 47, 5: 2, 6: 1}

// BenchmarkFocusedOverload repeats table 1 of the Diffserv-TE draft, with whole agents in the simulator.
func BenchmarkFocusedOverload(b *testing.B) {
	for _, mode := range []string{"state-dependent", "event-dependent"} {
		b.Run(mode, func(b *testing.B) { focusedOverload(b, mode == "event-dependent") })
	}
}

func simulate(ted *te.TED, eventDependent bool) *sim.Network {
	n := sim.New(1)
	for range ted.Nodes {
		r := n.AddRouter()
		r.Trigger, r.Signalling = te.Trigger{Threshold: 0.1, HoldDown: 5 * time.Second}, &sim.Signalling{
			Head: tunnel.Config{Admission: te.DefaultAdmission(), EventDependent: eventDependent}, Labels: true, Tunnels: make(map[string]tunnel.Tunnel),
		}
	}
	for _, link := range ted.Links {
		if link.From < link.To {
			n.Connect(ospf.PointToPoint, n.Routers[link.From], n.Routers[link.To]).Each(func(p *sim.Port) { p.Bandwidth = link.Maximum })
		}
	}
	n.StartAll()
	n.Run(30 * time.Second)
	return n
}

// focusedOverload offers tunnels between random routers, and six times as many to and from the first.
// One that is not up after half a second is lost.
func focusedOverload(b *testing.B, eventDependent bool) {
	const warmUp, runTime, atOnce, focus = 10 * time.Minute, 20 * time.Minute, 600, 6
	n, random := simulate(publicTopology(b, "Abilene").ted(), eventDependent), rand.New(rand.NewPCG(1, 1))
	var (
		offered, lost [len(classMix)]float64
		instances     map[string]bool
		before        tunnel.Counters
	)
	counters := func() (sum tunnel.Counters) {
		for _, r := range n.Routers {
			sum.Setups, sum.Crankbacks = sum.Setups+r.Signalling.HeadEnd.Setups, sum.Crankbacks+r.Signalling.HeadEnd.Crankbacks
		}
		return sum
	}
	n.After(warmUp, func() {
		offered, lost, instances, before = [len(classMix)]float64{}, [len(classMix)]float64{}, make(map[string]bool), counters()
		n.Tap = func(_ *sim.Port, d *ospf.Datagram) bool {
			if wire.PacketType(d.Payload[1]) == wire.TypeUpdate {
				lsas, _ := wire.ParseUpdate(d.Payload[wire.HeaderLen:])
				for lsa := range lsas.All() {
					instances[string(lsa[4:16])] = true // its name and sequence number
				}
			}
			return true
		}
	})
	for serial, end := 0, n.Now().Add(warmUp+runTime); n.Now().Before(end); serial++ {
		n.Run(time.Duration(random.ExpFloat64() * float64(meanFlowTime) / atOnce))
		ends := random.Perm(len(n.Routers))
		for ends[0] != 0 && ends[1] != 0 && random.IntN(focus) != 0 {
			ends = random.Perm(len(n.Routers))
		}
		class := te.ClassType(0)
		for percent := random.IntN(100); percent >= classMix[class]; class++ {
			percent -= classMix[class]
		}
		head, name, bandwidth := n.Routers[ends[0]], fmt.Sprint(serial), te.Bandwidth(10+random.IntN(190))*te.Mbit
		lasts := time.Duration(random.ExpFloat64() * float64(meanFlowTime))
		head.SetTunnel(tunnel.Tunnel{
			Name: name, Class: class, Request: pcep.Request{Destination: inet.Addr(n.Routers[ends[1]].ID), Bandwidth: bandwidth},
			Selector: rsvp.Selector{Destination: inet.Host(inet.Addr(serial))},
		})
		n.After(500*time.Millisecond, func() {
			if status, _ := head.Signalling.HeadEnd.Status(name); !status.Up {
				lost[class], lasts = lost[class]+float64(bandwidth), 0
			}
			offered[class] += float64(bandwidth)
			n.After(lasts, func() { head.DeleteTunnel(name) })
		})
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(counters().Setups-before.Setups), "setups")
	b.ReportMetric(float64(counters().Crankbacks-before.Crankbacks), "crankbacks")
	b.ReportMetric(float64(len(instances)), "LSAs")
	for class := 1; class < len(classMix); class++ {
		b.ReportMetric(100*lost[class]/offered[class], fmt.Sprintf("%%-lost-CT%d", class))
	}
}
