package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/qosroute"
	"ospfte/te"
)

const (
	flowStep     = 100 * time.Millisecond
	meanFlowTime = 3 * time.Minute
	flowWarmUp   = 15 * time.Minute
	flowRunTime  = time.Hour
	// updateHeaders are those of IP, OSPF, the update and the LSA.
	updateHeaders = 20 + 24 + 4 + 20
)

// BenchmarkBlocking repeats tables 2 and 3 of RFC 2676. The RFC does not state
// its load, so ours is one at which the best setting blocks about as much as there.
func BenchmarkBlocking(b *testing.B) {
	b.Run("mesh", func(b *testing.B) { measureBlocking(b, mesh(8, 45*te.Mbit), 420) })
	b.Run("isp", func(b *testing.B) { measureBlocking(b, publicTopology(b, "rf1755_real_hard"), 1150) })
}

func measureBlocking(b *testing.B, t *topology, flows float64) {
	run := func(name string, threshold float64, period time.Duration) {
		b.Run(name, func(b *testing.B) {
			s := newFlowSimulation(t.ted(), threshold, period)
			s.run(flows)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(100*s.blocked/s.offered, "%-blocked")
			b.ReportMetric(s.flooded/flowRunTime.Seconds(), "update-B/s")
		})
	}
	run("shortest-path", 0, 0)
	for _, threshold := range []float64{0.1, 0.8} {
		for _, period := range []time.Duration{time.Second, 5 * time.Second, 50 * time.Second} {
			run(fmt.Sprintf("%.0f%%/%v", 100*threshold, period), threshold, period)
		}
	}
}

type flow struct {
	links     []te.LinkID
	bandwidth te.Bandwidth
}

// flowSimulation admits flows on paths from QoS tables that are as stale as
// the trigger and the period make them. Flooding takes no time.
type flowSimulation struct {
	idle       *te.TED
	trigger    te.Trigger
	period     time.Duration // zero for shortest paths
	free       []te.Bandwidth
	advertised []te.Advertised
	known      *te.TED   // nil after an update
	views      []*te.TED // what each router's table is made from
	tables     []*qosroute.Table
	departures map[time.Duration][]flow
	arrivals   *rand.Rand
	choices    *rand.Rand

	offered, blocked, flooded float64
}

func newFlowSimulation(ted *te.TED, threshold float64, period time.Duration) *flowSimulation {
	s := &flowSimulation{
		idle: ted, period: period, trigger: te.Trigger{Threshold: threshold, HoldDown: ospf.DefaultTuning().MinLSInterval},
		views: slices.Repeat([]*te.TED{ted}, len(ted.Nodes)), tables: make([]*qosroute.Table, len(ted.Nodes)),
		departures: make(map[time.Duration][]flow), arrivals: rand.New(rand.NewPCG(1, 1)), choices: rand.New(rand.NewPCG(2, 2)),
	}
	for _, link := range ted.Links {
		s.free, s.advertised = append(s.free, link.Maximum), append(s.advertised, te.Advertised{Value: link.Maximum})
	}
	return s
}

// run offers so many flows at once on average, between random routers. Each wants up to a ninth of the narrowest link.
func (s *flowSimulation) run(flows float64) {
	largest, nextArrival := slices.Min(s.free)/9, time.Duration(0)
	for now := time.Duration(0); now < flowWarmUp+flowRunTime; now += flowStep {
		if now == flowWarmUp {
			s.offered, s.blocked, s.flooded = 0, 0, 0
		}
		for _, f := range s.departures[now] {
			for _, link := range f.links {
				s.free[link] += f.bandwidth
			}
		}
		delete(s.departures, now)
		for ; nextArrival <= now; nextArrival += time.Duration(s.arrivals.ExpFloat64() * float64(meanFlowTime) / flows) {
			ends := s.arrivals.Perm(len(s.idle.Nodes))
			lasts := time.Duration(s.arrivals.ExpFloat64() * float64(meanFlowTime)).Truncate(flowStep)
			s.admit(te.NodeID(ends[0]), te.NodeID(ends[1]), 1+te.Bandwidth(s.arrivals.Uint64N(uint64(largest))), now+lasts+flowStep)
		}
		if s.period > 0 {
			s.advertise(time.Unix(0, 0).Add(now))
			s.precompute(now)
		}
	}
}

func (s *flowSimulation) admit(from, to te.NodeID, bandwidth te.Bandwidth, until time.Duration) {
	links := s.route(from, to, bandwidth)
	if s.offered += float64(bandwidth); links == nil || slices.ContainsFunc(links, func(l te.LinkID) bool { return s.free[l] < bandwidth }) {
		s.blocked += float64(bandwidth)
		return
	}
	for _, link := range links {
		s.free[link] -= bandwidth
	}
	s.departures[until] = append(s.departures[until], flow{links, bandwidth})
}

func (s *flowSimulation) route(from, to te.NodeID, bandwidth te.Bandwidth) []te.LinkID {
	if s.period == 0 {
		return s.shortestPath(from, to)
	}
	if s.tables[from] == nil {
		s.tables[from] = qosroute.Precompute(s.views[from], from, qosroute.Limits{})
	}
	if entry, found := s.tables[from].Lookup(to, bandwidth); found {
		return s.tables[from].Choose(entry, s.choices.Float64).Links
	}
	return nil
}

// shortestPath is OSPF with ECMP: each hop picks at random among its equal next hops.
func (s *flowSimulation) shortestPath(from, to te.NodeID) (links []te.LinkID) {
	distance := slices.Repeat([]te.Metric{1 << 30}, len(s.idle.Nodes))
	distance[to] = 0
	for improved := true; improved; {
		improved = false
		for i := range s.idle.Links {
			if l := &s.idle.Links[i]; distance[l.To]+l.IGPMetric < distance[l.From] {
				distance[l.From], improved = distance[l.To]+l.IGPMetric, true
			}
		}
	}
	for ; from != to; from = s.idle.Links[links[len(links)-1]].To {
		var equal []te.LinkID
		for id, end := s.idle.LinksFrom(from); id < end; id++ {
			if l := &s.idle.Links[id]; distance[l.To]+l.IGPMetric == distance[from] {
				equal = append(equal, id)
			}
		}
		links = append(links, equal[s.choices.IntN(len(equal))])
	}
	return links
}

// advertise counts each update in a packet of its own, as it crosses any one link.
func (s *flowSimulation) advertise(now time.Time) {
	for id, free := range s.free {
		if at, worthwhile := s.trigger.Due(s.advertised[id], free); worthwhile && !at.After(now) {
			s.advertised[id], s.known = te.Advertised{Value: free, At: now}, nil
			link := te.LinkTLV{Local: []te.Addr{1}, Remote: []te.Addr{2}, HasMetric: true, Resources: s.idle.Links[id].Resources}
			s.flooded += float64(updateHeaders + len(te.LSA{Links: []te.LinkTLV{link}}.Append(nil)))
		}
	}
}

// precompute gives the routers whose turn it is the TED of this moment.
func (s *flowSimulation) precompute(now time.Duration) {
	for router := range s.views {
		if (now+time.Duration(router)*7*flowStep)%s.period != 0 {
			continue
		}
		if s.known == nil {
			links := slices.Clone(s.idle.Links)
			for id := range links {
				links[id].Unreserved[te.LowestPriority] = s.advertised[id].Value
			}
			s.known = te.NewTED(0, s.idle.Nodes, links, nil)
		}
		s.views[router], s.tables[router] = s.known, nil
	}
}
