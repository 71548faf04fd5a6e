package kernel

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/rs/zerolog"
)

// newGroup is the update for one more prefix that has a group and a next hop of its own.
func newGroup(i int) Update {
	id := GroupID(i + 1)
	hop := NextHop{Link: 1, Gateway: netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)})}
	prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 16), byte(i >> 8), byte(i)}), 32)
	return Update{Groups: []Group{{ID: id, NextHops: []NextHop{hop}}}, Routes: []Route{{Prefix: prefix, Group: id}}}
}

func newOfflineFIB() *FIB {
	options := testOptions()
	options.ShareFrom = 256
	return NewFIB(options, zerolog.Nop())
}

func TestGroupsThatComeOneByOneAreNotAllVisitedEachTime(t *testing.T) {
	const groups = 1000
	f := newOfflineFIB()
	plain := f.desired.table(Plain)
	visits := 0
	for i := range groups {
		// Counting the users of all groups shows in that it sets those of this one.
		plain.groups[Discard].users = groupUsers{}
		f.desired.apply(newGroup(i))
		f.updateTargets()
		if plain.groups[Discard].users != (groupUsers{}) {
			visits += len(plain.groups)
		}
		if group := plain.groups[GroupID(i+1)]; group.target != group.requested.primary {
			t.Fatalf("group %d has the target %d", group.id, group.target)
		}
	}
	if visits > 200*groups {
		t.Errorf("%d groups were visited %d times", groups, visits)
	}
}

func TestAFewOfManyGroupsChange(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	var all Update
	for i := range 1000 {
		id := GroupID(i + 1)
		all.Groups = append(all.Groups, Group{ID: id, NextHops: r.hops[:1], Standby: r.hops[1]})
		all.Routes = append(all.Routes, block(byte(i/250), 250, id)[i%250])
	}
	r.fib.Apply(t.Context(), all)
	r.wantStatus(1000, 0)
	one, others := all.Routes[:1], all.Routes[1:20]

	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}}, nil)
	r.wantVia(one, "10.0.2.2")
	r.wantVia(others, "10.0.1.2")
	r.apply([]Group{{ID: 1}}, nil)
	r.wantVia(one, "none")
	r.apply(all.Groups[:1], nil)
	r.wantVia(one, "10.0.1.2")
	r.wantObjects(1, 2)

	r.setCarrier(0, false)
	r.wantVia(all.Routes[:20], "10.0.2.2")
	r.apply([]Group{{ID: 1, NextHops: r.hops[:]}}, nil)
	r.setCarrier(0, true)
	r.wantVia(one, "10.0.1.2 10.0.2.2")
	r.wantVia(others, "10.0.1.2")
}

func TestNextHopsThatKeepChangingAreForgotten(t *testing.T) {
	r := newRig(t)
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1})
	r.wantStatus(1, 0)
	var churn Update
	for i := range 2 * spareHopsLists {
		churn.Groups = append(churn.Groups, Group{ID: 2, NextHops: newGroup(i).Groups[0].NextHops})
	}
	churn.Routes = block(1, 1, Discard)
	r.fib.Apply(t.Context(), churn)
	r.wantStatus(2, 0)
	r.fib.Keep()
	r.stop()
	if lists := len(r.fib.desired.hops.lists); lists > 2 {
		t.Errorf("%d lists of next hops are kept for two groups", lists)
	}
	r.start() // sweeps
	r.wantRoutes()
}

// BenchmarkGroupsOneByOne measures the FIB's own work for routes that each have another forwarding
// address, and come in an update of their own.
func BenchmarkGroupsOneByOne(b *testing.B) {
	for _, groups := range []int{4000, 40000} {
		b.Run(fmt.Sprint(groups), func(b *testing.B) {
			for b.Loop() {
				f := newOfflineFIB()
				for i := range groups {
					f.desired.apply(newGroup(i))
					f.updateTargets()
				}
			}
		})
	}
}
