package kernel

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
)

// repairRig is a rig with a third link, and a second router on the first.
type repairRig struct {
	*rig
	third, sameLAN NextHop
}

// withAndWithoutGroups runs a test with routes that share nexthop groups, and with routes that do not.
func withAndWithoutGroups(t *testing.T, test func(*repairRig)) {
	for _, shareFrom := range []int{0, 10} {
		t.Run(fmt.Sprint("share from ", shareFrom), func(t *testing.T) {
			r := &repairRig{rig: newRig(t)}
			r.options.ShareFrom = shareFrom
			r.ip("link add near2 up type veth peer name far2")
			t.Cleanup(func() { r.ip("link del near2") })
			r.ip("link set far2 up")
			r.ip("address add 10.0.3.1/24 dev near2")
			r.third = NextHop{Link: r.linkIndex("near2"), Gateway: netip.MustParseAddr("10.0.3.2")}
			r.sameLAN = NextHop{Link: r.hops[0].Link, Gateway: r.hops[0].Gateway.Next()}
			test(r)
		})
	}
}

func (r *rig) failNeighbors(hops ...NextHop) {
	var failed []Neighbor
	for _, hop := range hops {
		failed = append(failed, Neighbor{Link: hop.Link, Gateway: hop.Gateway})
	}
	r.fib.SetFailedNeighbors(failed)
}

func withWeight(hop NextHop, weight Weight) NextHop {
	hop.Weight = weight
	return hop
}

func TestBackupTakesOverOnlyWhenNoPrimaryIsLeft(t *testing.T) {
	withAndWithoutGroups(t, func(r *repairRig) {
		r.start()
		routes := slices.Concat(block(1, 30, 1), block(2, 30, 2))
		r.fib.Apply(r.Context(), Update{
			Groups: []Group{
				{ID: 1, NextHops: r.hops[:], Standby: r.third},
				{ID: 2, NextHops: []NextHop{withWeight(r.hops[0], 3), withWeight(r.hops[1], 2)}, Standby: r.third},
			},
			Routes: routes,
		})
		wantVia := func(want string) {
			r.Helper()
			r.wantVia(routes[:30], want)
			r.wantVia(routes[30:], want)
		}
		wantVia("10.0.1.2 10.0.2.2")
		r.setCarrier(0, false)
		wantVia("10.0.2.2")
		r.setCarrier(1, false)
		wantVia("10.0.3.2")
		r.setCarrier(0, true)
		wantVia("10.0.1.2")
		r.failNeighbors(r.hops[0])
		wantVia("10.0.3.2")
		r.setCarrier(1, true)
		wantVia("10.0.2.2")
		r.failNeighbors()
		wantVia("10.0.1.2 10.0.2.2")
	})
}

func TestFailedNeighborIsAvoidedWhereThereIsAnotherWay(t *testing.T) {
	withAndWithoutGroups(t, func(r *repairRig) {
		r.start()
		protected, onLAN, equal, bare := block(1, 30, 1), block(2, 30, 2), block(3, 30, 3), block(4, 30, 4)
		r.fib.Apply(r.Context(), Update{
			Groups: []Group{
				{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]},
				{ID: 2, NextHops: r.hops[:1], Standby: r.sameLAN},
				{ID: 3, NextHops: []NextHop{r.hops[0], r.sameLAN}, Standby: r.hops[1]},
				{ID: 4, NextHops: r.hops[:1]},
			},
			Routes: slices.Concat(protected, onLAN, equal, bare),
		})
		byFirst := slices.Concat(protected, onLAN, bare)
		r.wantVia(byFirst, "10.0.1.2")

		r.failNeighbors(r.hops[0])
		r.wantVia(protected, "10.0.2.2")
		r.wantVia(slices.Concat(onLAN, equal), "10.0.1.3")
		r.wantVia(bare, "10.0.1.2")

		// Neither reading the kernel nor old news from the routing protocol undoes the repair.
		late := block(5, 1, 5)
		r.fib.Apply(r.Context(), Update{
			Options: new(r.options),
			Groups:  []Group{{ID: 5, NextHops: r.hops[:]}},
			Routes:  late,
		})
		r.wantVia(slices.Concat(protected, late), "10.0.2.2")

		r.failNeighbors(r.hops[0], r.sameLAN)
		r.wantVia(equal, "10.0.2.2")
		r.wantVia(onLAN, "10.0.1.2")

		r.failNeighbors()
		r.wantVia(byFirst, "10.0.1.2")
		r.wantVia(equal, "10.0.1.2 10.0.1.3")
	})
}

func TestClassRoutesAreRepairedToo(t *testing.T) {
	withAndWithoutGroups(t, func(r *repairRig) {
		r.options.Classes = []Class{46}
		r.start()
		weighted := []NextHop{withWeight(r.hops[0], 200), withWeight(r.sameLAN, 100)}
		r.fib.Apply(r.Context(), Update{
			Groups: []Group{{ID: 1, NextHops: r.hops[1:]}, {ID: 1, Class: 46, NextHops: weighted, Standby: r.third}},
			Routes: block(1, 30, 1),
		})
		r.wantStatus(60, 0)
		r.failNeighbors(r.hops[0])
		r.awaitGateway("20.1.0.1", 46, "10.0.1.3")
		r.failNeighbors(r.hops[0], r.sameLAN)
		r.awaitGateway("20.1.0.1", 46, "10.0.3.2")
		r.failNeighbors(r.sameLAN)
		r.awaitGateway("20.1.0.1", 46, "10.0.1.2")
		r.failNeighbors()
		r.setCarrier(0, false)
		r.awaitGateway("20.1.0.1", 46, "10.0.3.2")
	})
}

func TestNeighborThatFailsDuringAHoldIsAvoidedAfterIt(t *testing.T) {
	r := newRig(t)
	r.startWith((*FIB).Hold)
	r.failNeighbors(r.hops[0])
	routes := block(1, 1, 1)
	groups := []Group{{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}}
	r.fib.Apply(t.Context(), Update{Groups: groups, Routes: routes, Release: true})
	r.wantVia(routes, "10.0.2.2")
}

// BenchmarkSetOfManyLabels measures the FIB's work for a set in which no label has changed. The kernel
// need not have MPLS, since it is sent nothing.
func BenchmarkSetOfManyLabels(b *testing.B) {
	const count = 5000
	set := &TunnelSet{Labels: []LabelRange{{First: 16000, End: 16000 + count}}}
	paths := &labelPaths{links: tunnelLinks{1: {name: "a", up: true}, 2: {name: "b", up: true}}}
	labels := labelRoutes{installed: make(map[Label]labelRoute)}
	for label := set.Labels[0].First; label < set.Labels[0].End; label++ {
		hop := hopOn(1)
		hop.Labels = NewLabelStack(label)
		route := labelMessage{label: label, protocol: ProtocolOSPF, hops: []NextHop{hop}}
		labels.installed[label] = route.contents()
		set.CrossConnects = append(set.CrossConnects, CrossConnect{Label: label, NextHops: route.hops, Standby: hopOn(2)})
	}

	for b.Loop() {
		merged := mergeTunnelSets([]*TunnelSet{set})
		merged.links()
		if err := labels.sync(merged.CrossConnects, paths, ProtocolOSPF, nil); err != nil {
			b.Fatal(err)
		}
	}
}
