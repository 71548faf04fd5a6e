package kernel

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// wantProtocols waits until iproute2 shows so many routes of each protocol, in all tables.
func (r *rig) wantProtocols(want map[Protocol]int) {
	r.Helper()
	await(r.T, func() error {
		for protocol, count := range want {
			shown := r.ip(fmt.Sprint("-4 -oneline route show table all protocol ", protocol))
			if strings.Count(shown, "\n") != count {
				return fmt.Errorf("want %d routes of protocol %d, but there are\n%s", count, protocol, shown)
			}
		}
		return nil
	})
}

// recordRouteEvents returns a function that lists the IPv4 route notifications since its last call.
func (r *rig) recordRouteEvents() (since func() []netlink.RouteUpdate) {
	updates := make(chan netlink.RouteUpdate, 4096)
	must(r.T, netlink.RouteSubscribe(updates, r.Context().Done()))
	return func() (events []netlink.RouteUpdate) {
		marker := r.addRoute("99.0.0.0/8", ProtocolStatic, 77, 0)
		must(r.T, netlink.RouteDel(marker))
		for update := range updates {
			if update.Table == marker.Table && update.Type == unix.RTM_DELROUTE {
				break
			}
			if update.Table != marker.Table && update.Family == unix.AF_INET {
				events = append(events, update)
			}
		}
		return events
	}
}

// wantOnlyReplacements fails if a route was deleted or added, which would have left a gap.
func (r *rig) wantOnlyReplacements(events []netlink.RouteUpdate) {
	r.Helper()
	for _, event := range events {
		if event.Type != unix.RTM_NEWROUTE || event.NlFlags&unix.NLM_F_REPLACE == 0 {
			r.Errorf("%v was not replaced in place: type %d, flags %#x", event.Dst, event.Type, event.NlFlags)
		}
	}
}

func TestNewProtocolReplacesEveryRouteInPlace(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	routes := slices.Concat(block(1, 20, 1), block(2, 1, Discard))
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}},
		Routes: routes,
	})
	r.wantProtocols(map[Protocol]int{ProtocolOSPF: 41})
	events := r.recordRouteEvents()

	for _, step := range []struct {
		from, to Protocol
		groups   int
	}{{ProtocolOSPF, 89, 0}, {89, 90, 0}, {90, ProtocolOSPF, 2}} {
		options := r.options
		options.Protocol = step.to
		r.fib.Apply(t.Context(), Update{Options: &options})
		r.wantProtocols(map[Protocol]int{step.from: 0, step.to: 41})
		r.wantObjects(step.groups, step.groups)
		r.wantOnlyReplacements(events())
	}
}

func TestRestartWithAnotherProtocolLeavesNothingOfTheFormer(t *testing.T) {
	r := newSharingRig(t)
	r.options.OtherMetrics = []Metric{200}
	groups := []Group{{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}}
	kept, dropped := block(1, 20, 1), block(2, 2, 1)
	dropped[0].Metric = 200
	r.start()
	r.fib.Apply(t.Context(), Update{Groups: groups, Routes: slices.Concat(kept, dropped)})
	r.wantProtocols(map[Protocol]int{ProtocolOSPF: 22})
	r.fib.Keep()
	r.stop()

	left := r.options.Placement()
	r.options.Protocol = 89
	r.options.OtherMetrics = nil
	r.startWith(func(f *FIB) {
		f.Inherit(left)
		f.Hold()
	})
	r.fib.Apply(t.Context(), Update{Groups: groups, Routes: kept, Release: true})
	r.wantProtocols(map[Protocol]int{ProtocolOSPF: 0, 89: 20})
	r.wantObjects(0, 0)

	// Local repair needs no group.
	r.setCarrier(0, false)
	r.wantVia(kept, "10.0.2.2")

	// A replacement of ours that is still on its way would hit whatever route is in its place.
	r.setCarrier(0, true)
	r.wantVia(kept, "10.0.1.2")

	// Protocol ospf is now another owner's, even at our metric.
	r.addRoute("20.1.0.0/24", ProtocolOSPF, MainTable, 110)
	r.addRoute("30.0.0.0/8", ProtocolOSPF, MainTable, 110)
	r.wantVia(kept[1:], "10.0.1.2")
	r.stop()
	r.wantProtocols(map[Protocol]int{ProtocolOSPF: 2, 89: 0})
}

func TestEachSlotHasItsOwnObjects(t *testing.T) {
	first := newSharingRig(t)
	last := *first
	last.options.VRF = VRF{Name: "red", Slot: MaxVRFSlot}
	last.options.Table = 100
	last.options.ClassTables = 9900
	update := Update{Groups: []Group{{ID: 1, NextHops: first.hops[:1]}}, Routes: block(1, 20, 1)}
	for i, r := range []*rig{first, &last} {
		r.start()
		r.fib.Apply(t.Context(), update)
		r.wantProtocols(map[Protocol]int{ProtocolOSPF: 20 * (i + 1)})
		r.wantObjects(i+1, i+1)
	}

	first.stop()
	first.wantProtocols(map[Protocol]int{ProtocolOSPF: 20})
	if left := first.ip("nexthop show"); strings.Count(left, "id 290300000") != 2 || strings.Count(left, "\n") != 2 {
		t.Errorf("the kernel has\n%s", left)
	}
	last.stop()
	last.wantObjects(0, 0)
}

// restartWith ends the FIB as a crash would, and starts one that inherits from it.
func (r *clientRig) restartWith(change func(*Options), prepare func(*FIB)) {
	r.fib.Keep()
	r.stop()
	left := r.options.Placement()
	change(&r.options)
	r.startClient(func(f *FIB) {
		f.Inherit(left)
		prepare(f)
	})
}

func (r *rig) awaitPlaced() {
	r.Helper()
	await(r.T, func() error {
		if !r.fib.IsPlaced(r.options.Placement()) {
			return fmt.Errorf("the FIB has not placed its routes: %+v", r.fib.Status())
		}
		return nil
	})
}

func TestRestartWithOtherTablesOrMetricsLeavesNothingOfTheFormer(t *testing.T) {
	for name, change := range map[string]func(*Options){
		"table":        func(o *Options) { o.Table = 100 },
		"metric":       func(o *Options) { o.Metric = 120 },
		"class tables": func(o *Options) { o.ClassTables = 200_000 },
		"protocol":     func(o *Options) { o.Protocol = 89 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newClientRig(t)
			r.options.Classes = []Class{46}
			r.addRoute("99.0.0.0/8", ProtocolStatic, 100, 0)
			t.Cleanup(func() { ipBatch("route flush table 100") })

			// The tunnel's route and rule stay, as after a crash, if no client is there to remove them.
			r.ip("route add default via 10.0.1.2 table 8964 protocol ospf")
			r.ip("rule add priority 8900 to 30.0.0.0/8 table 8964 protocol ospf")
			r.start()
			groups := []Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}}
			r.apply(groups, map[string]GroupID{"20.0.0.0/8": 1})
			r.wantProtocols(map[Protocol]int{ProtocolOSPF: 3})
			wantClassRules(t, 3) // with the tunnel's

			r.restartWith(change, asItIs)
			r.awaitResync("link set near0 mtu 1400") // the client is slower than the FIB
			r.install(&TunnelSet{})
			r.awaitPlaced()
			r.wantProtocols(map[Protocol]int{ProtocolOSPF: 0})
			if rules := r.ip("rule show"); strings.Contains(rules, "8900:") {
				t.Errorf("the rules are\n%s", rules)
			}
		})
	}
}

func TestTablesThatAnotherAgentHasTakenAreNotInherited(t *testing.T) {
	r := newRig(t)
	var reservation Reservation
	must(t, reservation.Set(&Options{VRF: VRF{Name: "red"}, Table: 100, ClassTables: 200_000}, LabelRange{}))
	defer reservation.Release()
	for _, table := range []Table{100, 101, 200_046, 400_046} {
		r.addRoute("20.0.0.0/8", ProtocolOSPF, table, 110)
	}

	r.startWith(func(f *FIB) {
		f.Inherit(Placement{Protocol: ProtocolOSPF, Table: 100, ClassTables: 400_000, Metrics: []Metric{110}})
		f.Inherit(Placement{Protocol: ProtocolOSPF, Table: 101, ClassTables: 200_000, Metrics: []Metric{110}})
	})
	r.awaitPlaced()
	const rest = " proto 188 metric 110 via 10.0.1.9"
	r.wantRoutes("20.0.0.0/8 table 100"+rest, "20.0.0.0/8 table 200046"+rest)
}

func TestReplacedRouteOfAFormerProtocolOverridesNoClassRoute(t *testing.T) {
	r := newRig(t)
	r.addRoute("20.0.0.0/8", ProtocolOSPF, MainTable, 110)
	r.options.Classes = []Class{46}
	r.options.OtherMetrics = []Metric{200}
	left := r.options.Placement()
	r.options.Protocol = 89
	r.startWith(func(f *FIB) {
		f.Inherit(left)
		f.Hold()
	})

	// The FIB's watcher reads the plain table during the hold, as does this later one.
	w := startWatching(t, r.options.plainTableQuery().selector())
	w.awaitSameAsIPRoute2(r, []int{254}, func(listedRoute) bool { return true }, func() string { return "at first" })
	groups := []Group{{ID: 1, NextHops: r.hops[1:]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}}
	route := Route{Prefix: netip.MustParsePrefix("20.0.0.0/8"), Group: 1}
	r.fib.Apply(t.Context(), Update{Groups: groups, Routes: []Route{route}, Release: true})
	r.wantProtocols(map[Protocol]int{ProtocolOSPF: 0, 89: 2})

	route.Metric = 200
	r.fib.Apply(t.Context(), Update{Routes: []Route{route}})
	r.wantRoutes("20.0.0.0/8 table 254 proto 89 metric 200 via 10.0.2.2",
		"20.0.0.0/8 table 8946 proto 89 metric 110 via 10.0.2.2")
}
