package kernel

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// ip reads and meddles through iproute2, which shares no code with the FIB.
func (r *rig) ip(args string) string {
	r.Helper()
	return r.run("ip", args)
}

func (r *rig) run(program, args string) string {
	r.Helper()
	output, err := exec.Command(program, strings.Fields(args)...).CombinedOutput()
	if err != nil {
		r.Fatalf("%s %s: %v: %s", program, args, err, output)
	}
	return string(output)
}

func newSharingRig(t *testing.T) *rig {
	t.Helper()
	r := newRig(t)
	r.options.ShareFrom = 10
	return r
}

// block puts so many /24s of a /16 in a group.
func block(second byte, count int, id GroupID) (routes []Route) {
	for third := range count {
		routes = append(routes, Route{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{20, second, byte(third), 0}), 24), Group: id})
	}
	return routes
}

// gatewaysOf looks several flows up for each route, and lists where they go.
func gatewaysOf(routes []Route) (gateways []string) {
	for _, route := range routes {
		for host := range byte(4) {
			to := route.Prefix.Addr().As4()
			to[3] = 1 + host
			gateway := "none"
			if found, err := netlink.RouteGet(net.IP(to[:])); err == nil {
				gateway = found[0].Gw.String()
			}
			gateways = append(gateways, gateway)
		}
	}
	slices.Sort(gateways)
	return slices.Compact(gateways)
}

func (r *rig) wantVia(routes []Route, want string) {
	r.Helper()
	await(r.T, func() error {
		if got := strings.Join(gatewaysOf(routes), " "); got != want {
			return fmt.Errorf("%v and the like go via %s, want %s", routes[0].Prefix, got, want)
		}
		return nil
	})
}

func (r *rig) wantObjects(groups, singles int) {
	r.Helper()
	await(r.T, func() error {
		if all := r.ip("nexthop show"); strings.Count(all, " group ") != groups || strings.Count(all, " via ") != singles {
			return fmt.Errorf("the kernel has\n%s", all)
		}
		return nil
	})
}

// countRewrites counts the routes that are written or deleted from now on.
// Without the compatibility mode, the kernel tells of no others.
func (r *rig) countRewrites() (since func() int) {
	const mode = "/proc/sys/net/ipv4/nexthop_compat_mode"
	must(r.T, os.WriteFile(mode, []byte("0"), 0))
	r.Cleanup(func() { must(r.T, os.WriteFile(mode, []byte("1"), 0)) })
	updates := make(chan netlink.RouteUpdate, 4096)
	must(r.T, netlink.RouteSubscribe(updates, r.Context().Done()))
	return func() (count int) {
		marker := r.addRoute("99.0.0.0/8", ProtocolStatic, 77, 0)
		must(r.T, netlink.RouteDel(marker))
		for update := <-updates; update.Table != marker.Table || update.Type != unix.RTM_DELROUTE; update = <-updates {
			if update.Protocol == unix.RTPROT_OSPF {
				count++
			}
		}
		return count
	}
}

func (r *rig) setCarrier(link int, on bool) {
	far := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: fmt.Sprint("far", link)}}
	if on {
		must(r.T, netlink.LinkSetUp(far))
	} else {
		must(r.T, netlink.LinkSetDown(far))
	}
}

func TestAGroupFollowsTheMostOfItsRoutes(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	many, more, few := block(1, 100, 1), block(2, 100, 2), block(3, 3, 3)
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: r.hops[:1]}, {ID: 3, NextHops: r.hops[:1]}},
		Routes: slices.Concat(many, more, few),
	})
	r.wantVia(slices.Concat(many, more, few), "10.0.1.2")
	r.wantObjects(1, 1)

	rewrites := r.countRewrites()
	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}, {ID: 2, NextHops: r.hops[1:]}}, nil)
	r.wantVia(slices.Concat(many, more), "10.0.2.2")
	r.wantVia(few, "10.0.1.2")
	r.wantObjects(1, 1)
	r.apply([]Group{{ID: 1, NextHops: r.hops[:]}, {ID: 2, NextHops: r.hops[:]}}, nil)
	r.wantVia(many, "10.0.1.2 10.0.2.2")
	if count := rewrites(); count != len(few) {
		t.Errorf("%d routes were rewritten, want only the %d that stayed behind", count, len(few))
	}
	r.apply([]Group{{ID: 2, NextHops: r.hops[:1]}}, nil)
	r.wantVia(more, "10.0.1.2")
	r.wantObjects(2, 2)
	r.stop()
	r.wantRoutes()
	r.wantObjects(0, 0)
}

func TestLostLinkIsRepairedWithoutNews(t *testing.T) {
	for _, shareFrom := range []int{0, 10} {
		t.Run(fmt.Sprint(shareFrom), func(t *testing.T) {
			r := newRig(t)
			r.options.ShareFrom = shareFrom
			r.start()
			protected, equal, bare, sameLAN := block(1, 100, 1), block(2, 100, 2), block(3, 100, 3), block(4, 100, 4)
			twin := NextHop{Link: r.hops[0].Link, Gateway: r.hops[0].Gateway.Next()}
			r.fib.Apply(t.Context(), Update{
				Groups: []Group{
					{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}, {ID: 2, NextHops: r.hops[:]}, {ID: 3, NextHops: r.hops[:1]},
					{ID: 4, NextHops: []NextHop{r.hops[0], twin}, Standby: r.hops[1]},
				},
				Routes: slices.Concat(protected, equal, bare, sameLAN),
			})
			for range 3 {
				r.wantVia(slices.Concat(protected, bare), "10.0.1.2")
				r.wantVia(equal, "10.0.1.2 10.0.2.2")
				r.wantVia(sameLAN, "10.0.1.2 10.0.1.3")
				r.setCarrier(0, false)
				r.wantVia(slices.Concat(protected, equal, sameLAN), "10.0.2.2")
				r.setCarrier(0, true)
			}
			r.setCarrier(0, false)
			r.apply([]Group{{ID: 3, NextHops: r.hops[1:]}}, nil)
			r.wantVia(bare, "10.0.2.2")
		})
	}
}

func TestRestartAdoptsTheGroupsAndTheKernelRepairsMeanwhile(t *testing.T) {
	r := newSharingRig(t)
	routes := block(1, 100, 1)
	update := Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1], Standby: r.hops[1]}}, Routes: routes, Release: true}
	runOnce := func() {
		r.startWith((*FIB).Hold)
		r.fib.Apply(t.Context(), update)
		await(t, func() error {
			if status := r.fib.Status(); status.Routes != len(routes) || status.NexthopGroups != 1 {
				return fmt.Errorf("status %+v", status)
			}
			return nil
		})
		r.fib.Keep()
		r.stop()
	}
	runOnce()
	objects, rewrites := r.ip("nexthop show"), r.countRewrites()
	runOnce()
	if count := rewrites(); count > 0 || r.ip("nexthop show") != objects {
		t.Errorf("%d routes were rewritten, and the objects went from\n%sto\n%s", count, objects, r.ip("nexthop show"))
	}
	r.wantVia(routes, "10.0.1.2")
	r.setCarrier(0, false)
	r.wantVia(routes, "10.0.2.2")
	r.start() // without a hold, this one sweeps
	r.wantObjects(0, 0)
}

func TestRepairsItsObjectsAndLeavesThoseOfOthers(t *testing.T) {
	r := newSharingRig(t)
	r.ip(fmt.Sprintf("nexthop add id %d via 10.0.1.9 dev near0", firstObjectID+1)) // in our way
	r.ip("nexthop add id 7 via 10.0.1.9 dev near0 protocol ospf")
	r.start()
	routes := block(1, 50, 1)
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: routes})
	for _, meddling := range []string{
		"nexthop del id GROUP", "nexthop replace id GROUP group 7 type resilient protocol ospf",
		"route replace 20.1.7.0/24 nhid 7 proto ospf metric 110", "address flush dev near0", "address add 10.0.1.1/24 dev near0",
	} {
		if !strings.HasPrefix(meddling, "address add") {
			r.wantVia(routes, "10.0.1.2")
			r.wantObjects(1, 3)
		}
		r.ip(strings.Replace(meddling, "GROUP", strings.Fields(r.ip("nexthop show groups"))[1], 1))
	}
	r.wantVia(routes, "10.0.1.2")
	r.stop()
	r.wantObjects(0, 2)
}

func TestRefusedGroupFallsBackOnPlainRoutes(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	routes := block(1, 50, 1)
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: routes})
	r.wantObjects(1, 1)
	r.apply([]Group{{ID: 1, NextHops: []NextHop{r.hops[1], r.hops[1]}}}, nil) // a route may name one twice, and a group may not
	r.wantVia(routes, "10.0.2.2")
	r.wantObjects(0, 0)
}

func TestOneRefusalHoldsUpNoOtherGroup(t *testing.T) {
	r := newSharingRig(t)
	r.addRoute("20.1.0.0/24", ProtocolStatic, MainTable, 110) // keeps the FIB in fibNeedsResync
	r.start()
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: []NextHop{r.hops[0], r.hops[0]}}, {ID: 2, NextHops: r.hops[1:]}},
		Routes: slices.Concat(block(1, 50, 1), block(2, 20, 2)),
	})
	r.wantObjects(1, 1)
	r.fib.Apply(t.Context(), Update{Routes: block(2, 20, NoGroup)})
	r.wantObjects(0, 0)
}

func TestNoRouteIsRewrittenInVain(t *testing.T) {
	r := newSharingRig(t)
	r.ip("link add twin0 link near0 up type macvlan") // shares its carrier
	r.ip("address add 10.0.3.1/24 dev twin0")
	link, err := netlink.LinkByName("twin0")
	must(t, err)
	twin := NextHop{Link: LinkIndex(link.Attrs().Index), Gateway: netip.MustParseAddr("10.0.3.2")}
	all, routes := []NextHop{r.hops[0], twin, r.hops[1]}, block(1, 100, 1)
	r.start()
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: all}}, Routes: routes})
	r.wantVia(routes, "10.0.1.2 10.0.2.2 10.0.3.2")

	rewrites, markers := r.countRewrites(), byte(0)
	after := func(what string, update Update) {
		t.Helper()
		markers++
		r.fib.Apply(t.Context(), update)
		r.fib.Apply(t.Context(), Update{Routes: block(100+markers, 1, Discard)})
		await(t, func() error {
			if status := r.fib.Status(); status.Routes != len(routes)+int(markers) {
				return fmt.Errorf("status %+v", status)
			}
			return nil
		})
		if count := rewrites() - 1; count != 0 {
			t.Errorf("%d routes were rewritten after %s", count, what)
		}
	}
	after("a change of group alone", Update{Groups: []Group{{ID: 2, NextHops: all}}, Routes: block(1, len(routes), 2), Gone: []GroupID{1}})
	r.setCarrier(0, false)
	r.wantObjects(1, 1)
	after("the loss of two links at once", Update{})
	after("news without them", Update{Groups: []Group{{ID: 2, NextHops: r.hops[1:]}}})
	after("old news of a lost link", Update{Groups: []Group{{ID: 2, NextHops: r.hops[:1], Standby: r.hops[1]}}})
	r.wantVia(routes, "10.0.2.2")
}

func TestChangesDuringABacklogOfNewRoutesLoseNone(t *testing.T) {
	r := newSharingRig(t)
	var routes []Route
	for second := range byte(4 * backlogStep / 256) {
		routes = append(routes, block(second, 256, 1)...)
	}
	withdrawn := block(40, 256, NoGroup)
	r.startWith(func(f *FIB) { // so that the second waits while the first is applied
		f.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: routes})
		f.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[1:]}}, Routes: slices.Concat(withdrawn, block(200, 100, 1))})
	})
	await(t, func() error {
		if status := r.fib.Status(); status.Routes != len(routes)-len(withdrawn)+100 || status.Failed > 0 {
			return fmt.Errorf("status %+v", status)
		}
		return nil
	})
	r.wantVia(slices.Concat(block(0, 9, 1), block(63, 9, 1), block(200, 9, 1)), "10.0.2.2")
	r.wantVia(withdrawn, "none")
}

func TestRandomChangesEndAsWanted(t *testing.T) {
	r := newSharingRig(t)
	r.options.OtherMetrics = []Metric{50, 200}
	r.start()
	options, metricOf := r.options, make(map[netip.Prefix]Metric)
	ways := map[string]Group{
		"none": {}, "10.0.1.2": {NextHops: r.hops[:1], Standby: r.hops[1]}, "10.0.2.2": {NextHops: r.hops[1:]}, "10.0.1.2 10.0.2.2": {NextHops: r.hops[:]},
	}
	names, random := slices.Sorted(maps.Keys(ways)), rand.New(rand.NewPCG(1, 1))
	groupOf, via := make(map[netip.Prefix]GroupID), map[GroupID]string{NoGroup: "none"}
	for round := range 150 {
		var update Update
		for id := GroupID(1); id <= 6; id++ {
			if round == 0 || random.IntN(3) == 0 {
				via[id] = names[random.IntN(len(names))]
				update.Groups = append(update.Groups, Group{ID: id, NextHops: ways[via[id]].NextHops, Standby: ways[via[id]].Standby})
			}
		}
		update.Routes = block(byte(random.IntN(6)), random.IntN(25), GroupID(random.IntN(7)))
		metrics := []Metric{0, 0, 50, 110, 200}
		for i, route := range update.Routes {
			groupOf[route.Prefix] = route.Group
			metricOf[route.Prefix] = metrics[random.IntN(len(metrics))]
			update.Routes[i].Metric = metricOf[route.Prefix]
		}
		if random.IntN(15) == 0 {
			order := []Metric{50, 110, 200}
			random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
			options.Metric, options.OtherMetrics = order[0], order[1:1+random.IntN(3)]
			changed := options
			update.Options = &changed
		}
		if r.fib.Apply(t.Context(), update); random.IntN(10) == 0 {
			link := random.IntN(2)
			r.setCarrier(link, false)
			r.setCarrier(link, true)
		}
		if round%5 == 4 {
			r.wantEach(groupOf, via)
			want := make(map[string][]Metric)
			for prefix, id := range groupOf {
				metric := metricOf[prefix]
				if !slices.Contains(options.OtherMetrics, metric) {
					metric = options.Metric
				}
				if via[id] != "none" {
					want[prefix.String()] = []Metric{metric}
				}
			}
			r.wantMetrics(want)
		}
	}
	r.stop()
	r.wantRoutes()
	r.wantObjects(0, 0)
}

// wantEach compares the table with the next hops that each prefix should have, standbys aside.
func (r *rig) wantEach(groupOf map[netip.Prefix]GroupID, via map[GroupID]string) {
	r.Helper()
	await(r.T, func() error {
		routes, err := netlink.RouteListFiltered(unix.AF_INET, &netlink.Route{Protocol: unix.RTPROT_OSPF}, netlink.RT_FILTER_PROTOCOL)
		got := make(map[string]string)
		for _, route := range routes {
			switch hops := route.MultiPath; {
			case len(hops) == 0:
				got[route.Dst.String()] = route.Gw.String()
			case len(hops) == 1: // the group was replaced while the kernel wrote this route out
				got[route.Dst.String()] = hops[0].Gw.String()
			case hops[0].Hops == primaryWireWeight:
				got[route.Dst.String()] = hops[0].Gw.String()
			default:
				got[route.Dst.String()] = hops[0].Gw.String() + " " + hops[1].Gw.String()
			}
		}
		for prefix, id := range groupOf {
			if have := cmp.Or(got[prefix.String()], "none"); have != via[id] {
				return fmt.Errorf("%v goes via %s, want %s", prefix, have, via[id])
			}
		}
		return err
	})
}

func FuzzObjectMessage(f *testing.F) {
	f.Add((&objectMessage{id: firstObjectID, hop: NextHop{Link: 1, Gateway: netip.MustParseAddr("10.0.0.1"), OnLink: true}}).append(nil))
	f.Add((&objectMessage{id: firstObjectID, members: []groupMember{{1, primaryWireWeight}, {2, 0}}}).append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second objectMessage
		if first.parse(data) && first.hop.Link == 0 && len(first.members) < 1000 &&
			(!second.parse(first.append(nil)) || first.id != second.id || !slices.Equal(first.members, second.members)) {
			t.Errorf("%+v came back as %+v", first, second)
		}
	})
}
