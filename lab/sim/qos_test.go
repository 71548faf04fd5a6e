package sim

import (
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// chain is routers in a row, on links of 1 Gbit/s.
func chain(length int, configure func(*Router)) *Network {
	n := New(1)
	for i := range length {
		if r := n.AddRouter(); i > 0 {
			n.Connect(ospf.PointToPoint, n.Routers[i-1], r).Each(func(p *Port) { p.Bandwidth, p.Measured = te.Gbit, true })
		}
	}
	for _, r := range n.Routers {
		configure(r)
	}
	n.StartAll()
	n.Run(time.Minute)
	return n
}

func widestTo(from, to *Router) te.Bandwidth {
	area := from.Planner.View().Precomputed[0]
	node, _ := area.TED.Router(to.ID)
	entry, _ := area.Table.Lookup(node, 0)
	return entry.Bandwidth
}

func (r *Router) load(port *Port, rate te.Bandwidth) {
	r.Planner.Measure(port.Link, te.Usage{Total: rate, Unsteered: rate})
	r.Reconfigure()
}

func TestTableKeepsItsHopLimitAndPeriod(t *testing.T) {
	t.Parallel()
	n := chain(4, func(r *Router) { r.Table = plan.TableConfig{MaxHops: 2, Period: 50 * time.Second} })
	first, second, third := n.Routers[0], n.Routers[1], n.Routers[2]
	if near, far := widestTo(first, third), widestTo(first, n.Routers[3]); near != te.Gbit || far != 0 {
		t.Fatalf("%v at two hops and %v at three", near, far)
	}
	second.load(second.Ports[2], 600*te.Mbit)
	n.Run(30 * time.Second)
	before := widestTo(first, third)
	if n.Run(30 * time.Second); before != te.Gbit || widestTo(first, third) != 400*te.Mbit {
		t.Errorf("%v within the period, and %v after it", before, widestTo(first, third))
	}
}

func TestUpdatesKeepMinLSIntervalAndRunNoSPF(t *testing.T) {
	t.Parallel()
	n := chain(3, func(r *Router) { r.QoSMetrics = true })
	first, second := n.Routers[0], n.Routers[1]
	sequences := func() (sum wire.Sequence) {
		for _, lsa := range first.instances() {
			sum += lsa.sequence
		}
		return sum
	}
	before, runs := sequences(), first.Planner.Calculator().SPFRuns()
	for step := range te.Bandwidth(120) {
		second.load(second.Ports[2], (step+1)*5*te.Mbit)
		n.Run(100 * time.Millisecond)
	}
	n.Run(2 * time.Second)
	// Twelve seconds hold eleven instances each of the TE LSA and the Router-LSA.
	if sent := sequences() - before; sent < 20 || sent > 22 || widestTo(first, n.Routers[2]) != 400*te.Mbit || first.Planner.Calculator().SPFRuns() != runs {
		t.Errorf("%d instances, %d SPF runs, %v", sent, first.Planner.Calculator().SPFRuns()-runs, widestTo(first, n.Routers[2]))
	}
}

// What a router of RFC 2676 would send is ours without the TE LSAs.
func TestTOSMetricsAloneMakeATED(t *testing.T) {
	t.Parallel()
	n := chain(3, func(r *Router) { r.QoSMetrics = true })
	var (
		database te.Database
		changes  []ospf.Change
	)
	for lsa := range n.Routers[0].Core.Database(n.Now()) {
		if lsa.Type == wire.LSARouter {
			changes = append(changes, ospf.Change{New: wire.NewLSA(lsa.LSAHeader, lsa.Body)})
		}
	}
	database.Apply(changes, nil)
	links := database.Build(func(wire.AreaID, wire.RouterID) bool { return true })[0].Links
	// The encoding has 13 bits of mantissa and rounds down.
	if len(links) != 4 || links[0].Available() > te.Gbit || links[0].Available() < 999*te.Mbit {
		t.Errorf("got %+v", links)
	}
}

func TestABandwidthBuildsNoTEDAndAnExternalRunsNoSPF(t *testing.T) {
	t.Parallel()
	n := chain(3, func(r *Router) { r.Externals[inet.PrefixFrom(198<<24, 24)] = route.External{Metric: 1} })
	first, second, third := n.Routers[0], n.Routers[1], n.Routers[2]
	builds, runs, prefix := first.Planner.TEDBuilds(), first.Planner.Calculator().SPFRuns(), inet.PrefixFrom(203<<24, 24)
	second.load(second.Ports[2], 600*te.Mbit)
	third.Redistribute(prefix, &route.External{Metric: 5})
	n.Run(10 * time.Second)
	if widest := widestTo(first, third); widest != 400*te.Mbit || len(first.FIB.Route(prefix, 0)) != 1 {
		t.Errorf("%v to the third router, and %v to its external", widest, first.FIB.Route(prefix, 0))
	}
	if builds, runs = first.Planner.TEDBuilds()-builds, first.Planner.Calculator().SPFRuns()-runs; builds+runs > 0 {
		t.Errorf("%d builds of the TED and %d runs of SPF", builds, runs)
	}
}
