package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// losslessNetwork has cycles of every kind of network, some with keys. Most of its routers are slow,
// each in its own measure, but none so slow that a backlog outlasts RxmtInterval.
func losslessNetwork(seed uint64) *Network {
	n := New(seed)
	size := 4 + n.Random.IntN(5)
	for range size {
		r := n.AddRouter()
		r.Tuning.MaxForming = pick(n, 1, 2, 8)
		r.Tuning.MinGap = pick(n, 2*time.Microsecond, 200*time.Microsecond)
		perLSA := pick(n, 0, 5*time.Microsecond, 20*time.Microsecond, 80*time.Microsecond)
		r.CPU = &CPU{PerPacket: perLSA, PerLSA: perLSA, PerHeader: perLSA / 10, QueueLen: 1 << 20, Priority: true}
	}

	for i, r := range n.Routers[1:] {
		n.Connect(pick(n, ospf.PointToPoint, ospf.PointToPoint, ospf.Broadcast), r, pick(n, n.Routers[:i+1]...))
	}
	for range 1 + size/2 {
		kind := pick(n, ospf.PointToPoint, ospf.Broadcast, ospf.Broadcast, ospf.NBMA, ospf.PointToMultipoint)
		count := 2
		if kind != ospf.PointToPoint {
			count = 3 + n.Random.IntN(min(size, 5)-2)
		}
		var members []*Router
		for _, i := range n.Random.Perm(size)[:count] {
			members = append(members, n.Routers[i])
		}
		n.Connect(kind, members...)
	}

	for _, segment := range n.Segments {
		keys := pick(n, nil, nil, nil, []ospf.Key{{Key: md5Key}}, []ospf.Key{{Key: extendedKey}})
		segment.Each(func(p *Port) {
			p.Keys = keys
			p.RetransmitInterval = 5 * time.Second
			p.Priority = uint8(1 + n.Random.IntN(3))
			for _, other := range segment.Ports {
				if p.Network == ospf.NBMA && other != p {
					p.Neighbors = append(p.Neighbors, other.Address)
				}
			}
		})
	}
	return n
}

// originateExternals bypasses the planner, which a router with a CPU does not run. Metric 0 withdraws.
func (r *Router) originateExternals(count int, metric wire.Metric) {
	for i := range count {
		origination := ospf.Origination{Type: wire.LSAExternal, ID: externalPrefix(i).Addr()}
		if metric != 0 {
			origination.Body = wire.ExternalLSA{Mask: inet.Addr(0xffffff00), Metric: metric}.Append(nil)
		}
		r.Core.Originate(origination, r.network.now)
	}
	r.Wake()
}

// wantNoRetransmission lets the network come to rest, and checks that each LSA was accepted and
// acknowledged at the first attempt.
func wantNoRetransmission(t *testing.T, n *Network, during string) {
	t.Helper()
	n.Run(20 * time.Second)
	running := slices.DeleteFunc(slices.Clone(n.Routers), func(r *Router) bool { return !r.Running() })
	for _, r := range running {
		if count := r.Core.Totals().Retransmissions; count > 0 || !r.Core.Quiet() {
			t.Fatalf("during %s, %v has retransmitted %d LSAs: %+v", during, r.ID, count, r.Core.Neighbors(n.now))
		}
		for _, i := range r.Core.Interfaces() {
			if dropped := i.Counters.Dropped; dropped[ospf.DropLSATooSoon]+dropped[ospf.DropReplay] > 0 {
				t.Fatalf("during %s, %v has dropped %v on %s", during, r.ID, dropped, i.Name)
			}
		}
	}
}

func TestNetworkWithoutLossRetransmitsNothing(t *testing.T) {
	t.Parallel()
	const externals = 200
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := losslessNetwork(seed)
			first, second, late := n.Routers[0], n.Routers[1], n.Routers[len(n.Routers)-1]
			for _, r := range n.Routers {
				if r != late {
					r.Start()
				}
			}
			first.originateExternals(externals, 1)
			wantNoRetransmission(t, n, "a cold start")

			first.originateExternals(externals, 2)
			second.originateExternals(externals, 2)
			wantNoRetransmission(t, n, "a flood")

			late.Start()
			late.originateExternals(externals, 1)
			for metric := range wire.Metric(4) {
				pick(n, first, second).originateExternals(externals, metric)
				n.Run(time.Duration(n.Random.IntN(1500)) * time.Millisecond)
			}
			wantNoRetransmission(t, n, "floods while adjacencies form")

			first.originateExternals(externals, 0)
			second.originateExternals(externals, 0)
			late.originateExternals(externals-20, 0)
			wantNoRetransmission(t, n, "flushes")

			for _, r := range n.Routers {
				if !slices.Equal(r.instances(), first.instances()) || r.Core.Totals().Externals != 20 {
					t.Fatalf("the database of %v differs, or has other externals than it should", r.ID)
				}
			}
			if seed%12 == 0 { // half an hour of Hellos takes longer than all the rest
				n.Run(30 * time.Minute)
				wantNoRetransmission(t, n, "refreshes")
			}
		})
	}
}

func TestMulticastThatWaitsForItsLinkIsNotRetransmitted(t *testing.T) {
	s := newScript(t)
	us, them := s.pair(ospf.Broadcast)
	s.settle()
	us.Blocked = true
	us.Router.addExternals(0, 100)
	s.Run(3 * us.RetransmitInterval)
	us.Blocked = false
	us.Router.Wake()
	wantNoRetransmission(t, s.Network, "a wait for the link")
	s.wantRoute(them.Router, externalPrefix(99), us)
}
