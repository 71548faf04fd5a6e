package bench

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// This file uses no API of segment routing, so that it can be copied to a commit from before that.

const (
	fabricRouters   = 1000
	fabricNeighbors = 8 // of the first router, on which the Planner runs
)

// fabric is routers on point-to-point links, as each of them sees its own.
type fabric struct {
	name        string
	attachments [][]ospf.Attachment
	settings    []te.Settings
	subnets     bool // the links' subnets are advertised, which triples the routes
	links       int
}

func fabricID(router int) wire.RouterID { return wire.RouterID(172<<24 | 16<<16 | (router + 1)) }

func newFabric(name string, subnets bool) *fabric {
	f := &fabric{name: name + "/loopbacks", subnets: subnets}
	if subnets {
		f.name = name + "/subnets"
	}
	for router := range fabricRouters {
		id := inet.Addr(fabricID(router))
		host := inet.Host(id)
		loopback := ospf.Attachment{RouterLink: wire.StubLink(host, 0), Link: 1, Local: id, Subnet: host}
		f.attachments = append(f.attachments, []ospf.Attachment{loopback})
		f.settings = append(f.settings, te.Settings{RouterAddress: id, Links: make(map[ospf.LinkID]te.LinkSettings)})
	}
	return f
}

func (f *fabric) join(a, b int, cost wire.Metric) {
	f.links++
	subnet := inet.PrefixFrom(10<<24|inet.Addr(f.links)<<2, 30)
	link := ospf.LinkID(f.links + 1)
	ends := [2]int{a, b}
	for i, router := range ends {
		attachment := ospf.Attachment{
			Link:   link,
			Local:  subnet.Addr() + inet.Addr(1+i),
			Remote: subnet.Addr() + inet.Addr(2-i),
			Subnet: subnet,
		}
		neighbor := inet.Addr(fabricID(ends[1-i]))
		attachment.RouterLink = wire.RouterLink{Type: wire.LinkPointToPoint, ID: neighbor, Metric: cost}
		attachment.Data = attachment.Local
		f.attachments[router] = append(f.attachments[router], attachment)
		if f.subnets {
			attachment.RouterLink = wire.StubLink(subnet, cost)
			f.attachments[router] = append(f.attachments[router], attachment)
		}
		f.settings[router].Links[link] = te.LinkSettings{Maximum: te.Gbit, Reservable: te.Gbit}
	}
}

// gridFabric has equal costs, and so the most ECMP. The first router is joined to a ring of eight in the middle.
func gridFabric(subnets bool) *fabric {
	const columns, rows = 37, 27
	f := newFabric("grid", subnets)
	at := func(row, column int) int { return 1 + row*columns + column }
	for row := range rows {
		for column := range columns {
			if column > 0 {
				f.join(at(row, column-1), at(row, column), 10)
			}
			if row > 0 {
				f.join(at(row-1, column), at(row, column), 10)
			}
			if max(row-rows/2, rows/2-row, column-columns/2, columns/2-column) == 1 {
				f.join(0, at(row, column), 10)
			}
		}
	}
	return f
}

// randomFabric is a ring with as many random chords, and random costs.
func randomFabric(subnets bool) *fabric {
	f := newFabric("random", subnets)
	random := rand.New(rand.NewPCG(1, 1))
	cost := func() wire.Metric { return wire.Metric(10 + random.IntN(90)) }
	const others = fabricRouters - 1
	for i := range others {
		f.join(1+i, 1+(i+1)%others, cost())
		f.join(1+i, 1+(i+2+random.IntN(others-3))%others, cost())
	}
	for _, i := range random.Perm(others)[:fabricNeighbors] {
		f.join(0, 1+i, cost())
	}
	return f
}

func eachFabric(b *testing.B, run func(*testing.B, *fabric)) {
	b.Helper()
	for _, build := range []func(bool) *fabric{gridFabric, randomFabric} {
		for _, subnets := range []bool{false, true} {
			f := build(subnets)
			b.Run(f.name, func(b *testing.B) { run(b, f) })
		}
	}
}

func (f *fabric) config() plan.Config {
	return plan.Config{
		Routing: route.Config{ID: fabricID(0), Areas: []route.Area{{}}, Alternates: true},
		TE:      f.settings[0],
	}
}

// plannerRig stands in for the OSPF router, the kernel and the clock around the first router's Planner.
type plannerRig struct {
	*fabric
	planner  *plan.Planner
	now      time.Time
	database map[wire.LSAKey]wire.LSA
	groups   map[kernel.GroupID]kernel.Group
}

func newPlannerRig(f *fabric, config plan.Config) *plannerRig {
	r := &plannerRig{
		fabric:   f,
		now:      time.Unix(1e6, 0),
		database: make(map[wire.LSAKey]wire.LSA),
		groups:   make(map[kernel.GroupID]kernel.Group),
	}
	r.planner = plan.New(config, r.now)
	r.planner.Apply(ospf.Changes{Local: &ospf.Local{Attachments: f.attachments[0]}}, r.now)
	for router, attachments := range f.attachments {
		r.install(router, routerLSAOf(router, attachments))
		if router > 0 {
			r.install(router, new(te.Advertiser).Update(f.settings[router], attachments, r.now)...)
		}
	}
	return r
}

func routerLSAOf(router int, attachments []ospf.Attachment) ospf.Origination {
	var lsa wire.RouterLSA
	for _, attachment := range attachments {
		lsa.Links = append(lsa.Links, attachment.RouterLink)
	}
	return ospf.Origination{Type: wire.LSARouter, ID: inet.Addr(fabricID(router)), Body: lsa.Append(nil)}
}

func (r *plannerRig) install(router int, originations ...ospf.Origination) {
	for _, o := range originations {
		key := wire.LSAKey{Type: o.Type, ID: o.ID, Router: fabricID(router)}
		change := ospf.Change{Old: r.database[key]}
		if o.Body != nil {
			change.New = wire.NewLSA(wire.LSAHeader{LSAKey: key}, o.Body)
		}
		r.database[key] = change.New
		r.planner.Apply(ospf.Changes{LSAs: []ospf.Change{change}}, r.now)
	}
}

// convergence is the CPU time that the Planner has taken over one change.
type convergence struct {
	primary time.Duration // the Advance that runs SPF and returns the routes
	later   time.Duration // those that follow within a second: the TED, the QoS table and TI-LFA
	longest time.Duration // of those, which is how long another change may have to wait
}

// threadCPU returns the calling thread's CPU time, which a busy machine disturbs less than the clock.
func threadCPU() time.Duration {
	var used unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &used); err != nil {
		panic(err)
	}
	return time.Duration(used.Nano())
}

// converge advances until the Planner has no more work.
func (r *plannerRig) converge() convergence {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	var c convergence
	start := r.now
	for deadline := start; !deadline.IsZero(); deadline = r.planner.Deadline(r.now) {
		r.now = deadline
		began := threadCPU()
		output := r.planner.Advance(r.now)
		took := threadCPU() - began
		switch {
		case c.primary == 0:
			c.primary = took
		case r.now.Sub(start) < time.Second:
			c.later += took
			c.longest = max(c.longest, took)
		}

		for _, group := range output.Forwarding.Groups {
			r.groups[group.ID] = group
		}
		r.install(0, output.Originations...)
	}
	r.now = r.now.Add(time.Minute)
	return c
}

// measure has each neighbor in turn raise the cost of its other links and lower it again, which moves
// about an eighth of the routes. It returns the medians.
func (r *plannerRig) measure(b *testing.B) convergence {
	b.Helper()
	r.converge()
	var primary, later, longest []time.Duration
	for range *rounds {
		for router, attachments := range r.attachments {
			leadsToUs := func(a ospf.Attachment) bool { return a.ID == inet.Addr(fabricID(0)) }
			if router == 0 || !slices.ContainsFunc(attachments, leadsToUs) {
				continue
			}
			dearer := slices.Clone(attachments)
			for i := range dearer {
				if dearer[i].Type == wire.LinkPointToPoint && !leadsToUs(dearer[i]) {
					dearer[i].Metric += 200
				}
			}
			for _, version := range [][]ospf.Attachment{dearer, attachments} {
				r.install(router, routerLSAOf(router, version))
				c := r.converge()
				primary = append(primary, c.primary)
				later = append(later, c.later)
				longest = append(longest, c.longest)
			}
		}
	}
	if len(primary) != 2*fabricNeighbors**rounds || len(r.groups) < fabricRouters-1 {
		b.Fatalf("%d changes, and %d routes", len(primary), len(r.groups))
	}

	middle := func(all []time.Duration) time.Duration { return slices.Sorted(slices.Values(all))[len(all)/2] }
	return convergence{primary: middle(primary), later: middle(later), longest: middle(longest)}
}

func (c convergence) report(b *testing.B) {
	b.Helper()
	b.ReportMetric(0, "ns/op")
	for name, took := range map[string]time.Duration{"primary": c.primary, "later": c.later, "longest": c.longest} {
		b.ReportMetric(1000*took.Seconds(), fmt.Sprintf("%s-ms", name))
	}
}

// BenchmarkPlannerWithoutSR is what BenchmarkTILFA is compared with.
func BenchmarkPlannerWithoutSR(b *testing.B) {
	eachFabric(b, func(b *testing.B, f *fabric) {
		b.Helper()
		newPlannerRig(f, f.config()).measure(b).report(b)
	})
}
