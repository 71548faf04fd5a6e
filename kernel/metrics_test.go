package kernel

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func newMetricsRig(t *testing.T) *rig {
	t.Helper()
	r := newSharingRig(t)
	r.options.OtherMetrics = []Metric{50, 200}
	return r
}

func routeAt(prefix string, group GroupID, metric Metric) Route {
	return Route{Prefix: netip.MustParsePrefix(prefix), Group: group, Metric: metric}
}

func withMetric(routes []Route, metric Metric) []Route {
	routes = slices.Clone(routes)
	for i := range routes {
		routes[i].Metric = metric
	}
	return routes
}

// oursAt is a line of listRoutes for a plain route of ours.
func oursAt(prefix string, metric Metric, gateway string) string {
	return fmt.Sprintf("%s table 254 proto 188 metric %d via %s", prefix, metric, gateway)
}

// wantMetrics waits until the main table has our routes with just these metrics.
func (r *rig) wantMetrics(want map[string][]Metric) {
	r.Helper()
	await(r.T, func() error {
		filter := &netlink.Route{Protocol: unix.RTPROT_OSPF}
		routes, err := netlink.RouteListFiltered(unix.AF_INET, filter, netlink.RT_FILTER_PROTOCOL)
		got := make(map[string][]Metric)
		for _, route := range routes {
			got[route.Dst.String()] = append(got[route.Dst.String()], Metric(route.Priority))
		}
		if !maps.EqualFunc(got, want, slices.Equal) {
			return fmt.Errorf("the metrics are %v, want %v", got, want)
		}
		return err
	})
}

func (r *rig) wantAllAt(routes []Route, metric Metric) {
	r.Helper()
	want := make(map[string][]Metric)
	for _, route := range routes {
		want[route.Prefix.String()] = []Metric{metric}
	}
	r.wantMetrics(want)
}

func (r *rig) wantStatus(routes, failed int) {
	r.Helper()
	await(r.T, func() error {
		if status := r.fib.Status(); status.Routes != routes || status.Failed != failed {
			return fmt.Errorf("status %+v", status)
		}
		return nil
	})
}

func TestOnlyPlainRoutesHaveOtherMetrics(t *testing.T) {
	r := newMetricsRig(t)
	r.options.Classes = []Class{46}
	r.start()
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}, {ID: 2, NextHops: r.hops[:1]}},
		Routes: []Route{routeAt("20.0.0.0/8", 1, 200), routeAt("21.0.0.0/8", Discard, 50), routeAt("22.0.0.0/8", 2, 77)},
	})
	all := []string{
		oursAt("20.0.0.0/8", 200, "10.0.1.2"), "20.0.0.0/8 table 8946 proto 188 metric 110 via 10.0.2.2",
		"21.0.0.0/8 table 254 proto 188 metric 50", oursAt("22.0.0.0/8", 110, "10.0.1.2"),
	}
	r.wantRoutes(all...)
	r.wantStatus(4, 0)
	r.ip("route del 20.0.0.0/8 metric 200")
	r.wantRoutes(all...)
	r.fib.Apply(t.Context(), Update{Routes: []Route{routeAt("20.0.0.0/8", NoGroup, 0)}})
	r.wantRoutes(all[2:]...)
	r.stop()
	r.wantRoutes()
}

func TestChangeOfMetricIsMakeBeforeBreak(t *testing.T) {
	r := newMetricsRig(t)
	routes := block(1, 200, 1)
	r.start()
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: routes})
	r.wantAllAt(routes, 110)

	events := make(chan netlink.RouteUpdate, 4096)
	must(t, netlink.RouteSubscribeWithOptions(events, t.Context().Done(),
		netlink.RouteSubscribeOptions{ReceiveBufferSize: 4 << 20}))
	step := func(update Update, metric Metric) {
		t.Helper()
		r.fib.Apply(t.Context(), update)
		added := make(map[string]bool)
		for deleted := 0; deleted < len(routes); {
			event, open := <-events
			switch {
			case !open:
				t.Fatal("lost the notifications")
			case event.Type == unix.RTM_NEWROUTE:
				added[event.Dst.String()] = Metric(event.Priority) == metric
			case added[event.Dst.String()]:
				deleted++
			default:
				t.Fatalf("%v was deleted before it had metric %d", event.Dst, metric)
			}
		}
		r.wantAllAt(routes, metric)
		r.wantObjects(1, 1)
	}
	step(Update{Routes: withMetric(routes, 200)}, 200)
	step(Update{Routes: withMetric(routes, 50)}, 50)
	step(Update{Routes: routes}, 110)
	options := func(metric Metric, others ...Metric) *Options {
		changed := r.options
		changed.Metric, changed.OtherMetrics = metric, others
		return &changed
	}
	step(Update{Options: options(110, 70), Routes: withMetric(routes, 70)}, 70)
	step(Update{Options: options(110)}, 110)
	step(Update{Options: options(120, 110)}, 120)
	step(Update{Options: options(120, 70)}, 70)

	r.ip("route del 20.1.7.0/24 metric 70") // the new metric is watched
	r.wantAllAt(routes, 70)
}

func TestRefusedChangeOfMetricKeepsTheOldRoute(t *testing.T) {
	r := newMetricsRig(t)
	r.start()
	unreachable := NextHop{Link: r.hops[0].Link, Gateway: netip.MustParseAddr("10.9.9.9")}
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: []NextHop{unreachable}}},
		Routes: []Route{routeAt("20.0.0.0/8", 1, 50)},
	})
	r.fib.Apply(t.Context(), Update{Routes: []Route{routeAt("20.0.0.0/8", 2, 200)}})
	r.wantStatus(1, 1)
	r.wantRoutes(oursAt("20.0.0.0/8", 50, "10.0.1.2"))
	r.ip("address add 10.9.9.1/24 dev near0")
	r.wantRoutes(oursAt("20.0.0.0/8", 200, "10.9.9.9"))
}

func TestSweepsItsOtherMetricsAndLeavesTheRest(t *testing.T) {
	r := newMetricsRig(t)
	for _, metric := range []Metric{20, 50, 110, 200} {
		r.addRoute("20.0.0.0/8", ProtocolOSPF, MainTable, metric)
	}
	r.ip("route append 20.0.0.0/8 via 10.0.1.8 proto ospf metric 50")
	r.ip("route append 20.0.0.0/8 via 10.0.1.8 proto ospf metric 200")
	r.addRoute("21.0.0.0/8", ProtocolOSPF, 8946, 200)
	r.addRoute("22.0.0.0/8", ProtocolStatic, MainTable, 200)
	r.start()
	r.wantRoutes(oursAt("20.0.0.0/8", 20, "10.0.1.9"), "21.0.0.0/8 table 8946 proto 188 metric 200 via 10.0.1.9",
		"22.0.0.0/8 table 254 proto 4 metric 200 via 10.0.1.9")
}

func TestRestartAdoptsRoutesWithOtherMetrics(t *testing.T) {
	r := newMetricsRig(t)
	// The earlier run ended in the middle of changing the metric of the second prefix.
	r.ip("route add 20.0.0.0/8 via 10.0.1.2 proto ospf metric 200")
	for _, metric := range []string{"50", "110", "200"} {
		r.ip("route add 21.0.0.0/8 via 10.0.1.2 proto ospf metric " + metric)
	}
	r.ip("route add 22.0.0.0/8 via 10.0.1.2 proto ospf metric 50")
	rewrites := r.countRewrites()
	r.startWith((*FIB).Hold)
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}},
		Routes: []Route{routeAt("20.0.0.0/8", 1, 200), routeAt("21.0.0.0/8", 1, 0), routeAt("22.0.0.0/8", 1, 200)},
	})
	for range updateQueueLen + 1 { // until the first has been handled
		r.fib.Apply(t.Context(), Update{})
	}
	wantEqual(t, rewrites(), 0)

	r.fib.Apply(t.Context(), Update{Release: true})
	r.wantMetrics(map[string][]Metric{"20.0.0.0/8": {200}, "21.0.0.0/8": {110}, "22.0.0.0/8": {200}})
	wantEqual(t, rewrites(), 2+2) // two deletions, and one change of metric
}

func TestRestartNeverReplacesARouteThatWasPutInFrontMeanwhile(t *testing.T) {
	r := newMetricsRig(t)
	r.addRoute("20.0.0.0/8", ProtocolOSPF, MainTable, 200)
	r.ip("route prepend 20.0.0.0/8 via 10.0.1.8 proto static metric 200")
	r.startWith((*FIB).Hold)
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: []Route{routeAt("20.0.0.0/8", 1, 200)}, Release: true,
	})
	r.wantRoutes("20.0.0.0/8 table 254 proto 4 metric 200 via 10.0.1.8")
}

func TestConflictsAreByMetric(t *testing.T) {
	r := newMetricsRig(t)
	squatter := r.addRoute("20.0.0.0/8", ProtocolStatic, MainTable, 200)
	const theirs = "20.0.0.0/8 table 254 proto 4 metric 200 via 10.0.1.9"
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1})
	r.wantRoutes(theirs, oursAt("20.0.0.0/8", 110, "10.0.1.2"))

	r.fib.Apply(t.Context(), Update{Routes: []Route{routeAt("20.0.0.0/8", 1, 200)}})
	r.wantRoutes(theirs)
	r.wantStatus(0, 1)
	must(t, netlink.RouteDel(squatter))
	r.wantRoutes(oursAt("20.0.0.0/8", 200, "10.0.1.2"))

	rival := &netlink.Route{Dst: parseNet("20.0.0.0/8"), Gw: net.IPv4(10, 0, 1, 9), Protocol: unix.RTPROT_STATIC, Priority: 200}
	must(t, netlink.RouteAddEcmp(rival)) // in front of ours
	r.wantRoutes(theirs)
	r.fib.Apply(t.Context(), Update{Routes: []Route{routeAt("20.0.0.0/8", 1, 50)}})
	r.wantRoutes(theirs, oursAt("20.0.0.0/8", 50, "10.0.1.2"))
	r.stop()
	r.wantRoutes(theirs)
}

func TestLocalRepairKeepsTheMetric(t *testing.T) {
	for _, shareFrom := range []int{0, 10} {
		t.Run(fmt.Sprint(shareFrom), func(t *testing.T) {
			r := newMetricsRig(t)
			r.options.ShareFrom = shareFrom
			r.start()
			protected, bare := withMetric(block(1, 20, 1), 200), withMetric(block(2, 20, 2), 50)
			r.fib.Apply(t.Context(), Update{
				Groups: []Group{{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}, {ID: 2, NextHops: r.hops[:1]}},
				Routes: slices.Concat(protected, bare),
			})
			all := slices.Concat(protected, bare)
			r.wantVia(all, "10.0.1.2")
			r.setCarrier(0, false)
			r.wantVia(protected, "10.0.2.2")
			r.fib.Apply(t.Context(), Update{Routes: withMetric(bare, 200)}) // waits for the link
			r.setCarrier(0, true)
			r.wantVia(all, "10.0.1.2")
			r.wantAllAt(all, 200)
		})
	}
}

func TestFilterPassesEachOfOurMetrics(t *testing.T) {
	r := newRig(t)
	var metrics []Metric
	for metric := Metric(100); len(metrics) < 1+16; metric += 2 {
		metrics = append(metrics, metric)
	}
	r.options.Metric = metrics[0]
	r.options.OtherMetrics = metrics[1:]
	socket, err := openNetlink(unix.NETLINK_ROUTE, externalChangeFilter(1<<31, &r.options), unix.RTNLGRP_IPV4_ROUTE)
	must(t, err)
	last := metrics[len(metrics)-1]
	for metric := range last + 1 {
		r.addRoute("20.0.0.0/8", ProtocolStatic, MainTable, metric)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []Metric
	err = socket.listen(ctx, func(message netlinkMessage) {
		var route routeMessage
		route.parse(message.payload)
		seen = append(seen, route.metric)
		if route.metric == last {
			cancel()
		}
	})
	must(t, err)
	wantEqual(t, seen, metrics)
}

func TestAKernelThatKeepsRefusingGroupsIsNotAskedOn(t *testing.T) {
	objects := newNexthopObjects()
	counts := make(map[groupUsers]int)
	for i := range hopsID(1000) {
		counts[groupUsers{needed: nextHopSet{primary: firstListID + i}}] = 10
	}
	for missing := objects.assign(counts, 10).missing; !missing.isEmpty(); missing = objects.assign(counts, 10).missing {
		objects.refused[missing] = true
	}
	wantEqual(t, len(objects.refused), maxNexthopGroups)
}
