package route

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// wide is a prefix with room for many Link State IDs, and wideLAN a network of ours with room for many
// forwarding addresses.
var (
	wide    = inet.PrefixFrom(0x14000000, 8)
	wideLAN = inet.PrefixFrom(0xac100000, 12)
)

// firstLeaf is the ID of the first router of a fan.
const firstLeaf wire.RouterID = 1 << 16

func added(area wire.AreaID, header wire.LSAHeader, body []byte) ospf.Change {
	return ospf.Change{Area: area, New: wire.NewLSA(header, body)}
}

func routerChange(area wire.AreaID, id wire.RouterID, links ...wire.RouterLink) ospf.Change {
	body := wire.RouterLSA{Flags: abr | asbr, Links: links}
	return added(area, lsaHeader(wire.LSARouter, inet.Addr(id), id), body.Append(nil))
}

// fanParent returns the router through which we reach a router of a fan: a tree behind router 1, in
// which each router has eight children.
func fanParent(id wire.RouterID) wire.RouterID {
	if id == firstLeaf {
		return 1
	}
	return firstLeaf + (id-firstLeaf-1)/8
}

func fanRouter(area wire.AreaID, i int, stubs ...wire.RouterLink) ospf.Change {
	id := firstLeaf + wire.RouterID(i)
	links := append(slices.Clone(stubs), linkTo(fanParent(id), 1))
	for child := range wire.RouterID(8) {
		links = append(links, linkTo(firstLeaf+8*wire.RouterID(i)+1+child, 1))
	}
	return routerChange(area, id, links...)
}

// newFan returns a star that has wideLAN, and so many routers behind router 1.
func newFan(area wire.AreaID, routers int) *star {
	s := newStar(nil, Config{})
	stub := ospf.Attachment{RouterLink: wire.StubLink(wideLAN, 1), Area: area, Link: 99, Subnet: wideLAN, Local: wideLAN.Last() - 1}
	s.local.Attachments = append(s.local.Attachments, stub)
	s.neighbor(area, 1, 10, abr|asbr, linkTo(firstLeaf, 1))
	for i := range routers {
		s.Apply(ospf.Changes{LSAs: []ospf.Change{fanRouter(area, i)}}, s.now)
	}
	s.advance()
	return s
}

// flood is a way to give one destination many candidate routes.
type flood struct {
	name        string
	area        wire.AreaID
	manyRouters bool
	needsSPF    bool // so the SPF back-off gathers the LSAs into batches
	// change returns the i-th of n LSAs. Each is at least as good as those before it.
	change func(i, n int) ospf.Change
}

func leaf(i int) wire.RouterID { return firstLeaf + wire.RouterID(i) }

func externalChange(lsaType wire.LSAType, id inet.Addr, from wire.RouterID, body wire.ExternalLSA) ospf.Change {
	if lsaType == wire.LSANSSA {
		return added(nssa, lsaHeader(lsaType, id, from), body.Append(nil))
	}
	return added(0, lsaHeader(lsaType, id, from), body.Append(nil))
}

var floods = []flood{
	{name: "externals from many routers", manyRouters: true, change: func(i, n int) ospf.Change {
		body := wire.ExternalLSA{Mask: wide.Mask(), Type2: true, Metric: wire.Metric(n - i)}
		return externalChange(wire.LSAExternal, wide.Addr(), leaf(i), body)
	}},
	{name: "equal externals with host bits", change: func(i, _ int) ospf.Change {
		return externalChange(wire.LSAExternal, wide.Addr()+inet.Addr(i), 1, wire.ExternalLSA{Mask: wide.Mask()})
	}},
	{name: "forwarding addresses on our LAN", change: func(i, n int) ospf.Change {
		body := wire.ExternalLSA{Mask: wide.Mask(), Forwarding: wideLAN.Addr() + inet.Addr(n-i)}
		return externalChange(wire.LSAExternal, wide.Addr()+inet.Addr(i), 1, body)
	}},
	{name: "NSSA-LSAs with many tags", area: nssa, change: func(i, _ int) ospf.Change {
		body := wire.ExternalLSA{Mask: wide.Mask(), Tag: wire.RouteTag(i)}
		return externalChange(wire.LSANSSA, wide.Addr()+inet.Addr(i), 1, body)
	}},
	{name: "NSSA defaults", area: nssa, change: func(i, n int) ospf.Change {
		return externalChange(wire.LSANSSA, inet.Addr(i), 1, wire.ExternalLSA{Metric: wire.Metric(n - i)})
	}},
	{name: "default summaries", manyRouters: true, change: func(i, n int) ospf.Change {
		body := wire.SummaryLSA{Metric: wire.Metric(n - i)}
		return added(0, lsaHeader(wire.LSASummary, 0, leaf(i)), body.Append(nil))
	}},
	{name: "summaries from many routers", manyRouters: true, change: func(i, n int) ospf.Change {
		body := wire.SummaryLSA{Mask: wide.Mask(), Metric: wire.Metric(n - i)}
		return added(0, lsaHeader(wire.LSASummary, wide.Addr(), leaf(i)), body.Append(nil))
	}},
	{name: "ASBR-summaries from many routers", manyRouters: true, change: func(i, n int) ospf.Change {
		body := wire.SummaryLSA{Metric: wire.Metric(n - i)}
		return added(0, lsaHeader(wire.LSAASBRSummary, 77, leaf(i)), body.Append(nil))
	}},
	{name: "an anycast stub", needsSPF: true, change: func(i, _ int) ospf.Change {
		return fanRouter(0, i, wire.StubLink(wide, 1))
	}},
	{name: "Network-LSAs for one subnet", needsSPF: true, change: func(i, _ int) ospf.Change {
		body := wire.NetworkLSA{Mask: wide.Mask(), Routers: []wire.RouterID{1, 2}}
		return added(0, lsaHeader(wire.LSANetwork, wide.Addr()+inet.Addr(i), 1), body.Append(nil))
	}},
}

// floodRun is a flood that is ready to be sent to a Calculator.
type floodRun struct {
	*star
	arrivals, flushes []ospf.Change
	batch             int
}

func (f flood) prepare(n, batch int) floodRun {
	routers := 0
	if f.manyRouters {
		routers = n
	}
	run := floodRun{star: newFan(f.area, routers), batch: batch}
	// This makes the route to ASBR 77 count.
	run.external(target, 77, wire.ExternalLSA{})
	for i := range n {
		change := f.change(i, n)
		run.arrivals = append(run.arrivals, change)
		run.flushes = append(run.flushes, ospf.Change{Area: change.Area, Old: change.New})
	}
	slices.Reverse(run.flushes) // the best goes first
	return run
}

func (r floodRun) send(changes []ospf.Change) {
	for batch := range slices.Chunk(changes, r.batch) {
		r.Apply(ospf.Changes{LSAs: batch}, r.now)
		r.advance()
	}
}

// eachFlood visits the floods of n LSAs, in one batch and one at a time.
func eachFlood(n int, visit func(name string, prepare func() floodRun)) {
	for _, f := range floods {
		visit(f.name+"/batch", func() floodRun { return f.prepare(n, n) })
		if !f.needsSPF {
			visit(f.name+"/singly", func() floodRun { return f.prepare(n, 1) })
		}
	}
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// longestList returns the most candidates that resolving one destination may have to look at.
func (c *Calculator) longestList() int {
	longest := max(len(c.nssaDefaults), len(c.summaryDefaults))
	for _, entry := range c.table.allExits() {
		longest = max(longest, len(entry.candidates))
	}
	for _, summaries := range c.asbrSummaries {
		longest = max(longest, len(summaries))
	}
	return longest
}

func TestManyLSAsForOneDestinationCostLittleEach(t *testing.T) {
	const few, many = 250, 1000
	bytesForFew := make(map[string]uint64)
	eachFlood(few, func(name string, prepare func() floodRun) {
		run := prepare()
		bytesForFew[name] = allocatedBy(func() { run.send(run.arrivals); run.send(run.flushes) })
	})
	eachFlood(many, func(name string, prepare func() floodRun) {
		run := prepare()
		bytes := allocatedBy(func() { run.send(run.arrivals) })
		if longest := run.longestList(); longest > 140 {
			t.Errorf("%s: a destination is resolved from %d candidates", name, longest)
		}
		bytes += allocatedBy(func() { run.send(run.flushes) })
		// Four times the LSAs cost sixteen times as much if the cost is quadratic.
		if bytes > 10*bytesForFew[name] {
			t.Errorf("%s: %d LSAs allocate %d bytes, and %d only %d", name, many, bytes, few, bytesForFew[name])
		}
		if run.ExitOf(wide) != 0 || run.ExitOf(defaultPrefix) != 0 || run.longestList() > 1 {
			t.Errorf("%s: candidates are left after the flush", name)
		}
	})
}

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkOneDestination measures LSAs for one destination that arrive and are flushed again. It
// also reports the memory that they hold before the last Advance of their arrival.
func BenchmarkOneDestination(b *testing.B) {
	for _, n := range []int{4000, 40000} {
		eachFlood(n, func(name string, prepare func() floodRun) {
			b.Run(fmt.Sprintf("%d/%s", n, name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					b.StopTimer()
					run := prepare()
					empty := liveHeap()
					b.StartTimer()

					run.send(run.arrivals[:n-run.batch])
					run.Apply(ospf.Changes{LSAs: run.arrivals[n-run.batch:]}, run.now)
					b.StopTimer()
					held := liveHeap()
					b.StartTimer()
					run.advance()
					b.StopTimer()
					b.ReportMetric((max(held, liveHeap())-empty)/1e6, "MB-held")
					b.StartTimer()
					run.send(run.flushes)
					runtime.KeepAlive(run)
				}
			})
		})
	}
}

// BenchmarkManyDestinations is the ordinary case: 50,000 prefixes with one candidate route each.
func BenchmarkManyDestinations(b *testing.B) {
	ordinary := flood{change: func(i, _ int) ospf.Change {
		return externalChange(wire.LSAExternal, wide.Addr()+inet.Addr(i)<<8, 1, wire.ExternalLSA{Mask: target.Mask()})
	}}
	run := ordinary.prepare(50000, 4096)
	b.ReportAllocs()
	for b.Loop() {
		run.star = newFan(0, 0)
		run.send(run.arrivals)
		run.send(run.flushes)
	}
}
