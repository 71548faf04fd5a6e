package kernel

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/nftables"
	"github.com/rs/zerolog"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/lab/sandbox"
)

// The tests share the sandbox's one network namespace, so they run one by one.
// With -short there is no sandbox, and only the tests that need no privileges run.
func TestMain(m *testing.M) {
	flag.Parse()
	// Fuzz workers need their pipes, and open no socket.
	fuzzing := slices.ContainsFunc(os.Args, func(arg string) bool { return strings.HasPrefix(arg, "-test.fuzz") })
	if fuzzing || testing.Short() {
		os.Exit(m.Run())
	}
	os.Exit(sandbox.Run(m.Run))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); condition() != nil; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(condition())
		}
	}
}

func parseNet(text string) *net.IPNet {
	address, network, _ := net.ParseCIDR(text)
	return &net.IPNet{IP: address, Mask: network.Mask}
}

// rig is two links, 10.0.1.1/24 and 10.0.2.1/24, and a FIB.
type rig struct {
	*testing.T
	links   [2]netlink.Link
	hops    [2]NextHop // .2 on each link
	options Options
	fib     *FIB
	stop    func()
}

func testOptions() Options {
	return Options{Table: MainTable, Metric: 110, ClassTables: 8900, RulePriority: 8900, MarkMask: 0x3f000000}
}

func newRig(t *testing.T) *rig {
	t.Helper()
	if !sandbox.Inside() {
		t.Skip("needs a network namespace of its own")
	}
	r := &rig{T: t, options: testOptions()}
	r.sysctl("ip_forward", "1")
	for i := range r.links {
		veth := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: fmt.Sprint("near", i)}, PeerName: fmt.Sprint("far", i)}
		must(t, netlink.LinkAdd(veth))
		t.Cleanup(func() { must(t, netlink.LinkDel(veth)) })
		must(t, errors.Join(netlink.LinkSetUp(veth), netlink.LinkSetUp(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: veth.PeerName}}),
			netlink.AddrAdd(veth, &netlink.Addr{IPNet: parseNet(fmt.Sprintf("10.0.%d.1/24", i+1))})))
		r.links[i], r.hops[i] = veth, NextHop{Link: LinkIndex(veth.Index), Gateway: netip.AddrFrom4([4]byte{10, 0, byte(i + 1), 2})}
	}
	return r
}

func (r *rig) start() { r.startWith(func(*FIB) {}) }

func (r *rig) startWith(prepare func(*FIB)) {
	ctx, cancel := context.WithCancel(context.Background())
	r.fib = NewFIB(r.options, zerolog.Nop())
	prepare(r.fib)
	result := make(chan error)
	go func() { result <- r.fib.Run(ctx) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		must(r.T, <-result)
	})
	r.Cleanup(r.stop)
}

func (r *rig) apply(groups []Group, routes map[string]GroupID) {
	update := Update{Groups: groups}
	for prefix, group := range routes {
		update.Routes = append(update.Routes, Route{Prefix: netip.MustParsePrefix(prefix), Group: group})
	}
	r.fib.Apply(r.Context(), update)
}

func (r *rig) addRoute(prefix string, protocol Protocol, table Table, metric Metric) *netlink.Route {
	r.Helper()
	route := &netlink.Route{Dst: parseNet(prefix), Gw: net.IPv4(10, 0, 1, 9), Protocol: netlink.RouteProtocol(protocol), Table: int(table), Priority: int(metric)}
	must(r.T, netlink.RouteReplace(route))
	return route
}

// listRoutes reads the kernel through the library, which shares no code with the FIB.
func listRoutes() ([]string, error) {
	routes, err := netlink.RouteListFiltered(unix.AF_INET, &netlink.Route{}, netlink.RT_FILTER_TABLE)
	var lines []string
	for _, route := range routes {
		line := fmt.Sprintf("%v table %d proto %d metric %d", route.Dst, route.Table, route.Protocol, route.Priority)
		if route.Gw != nil {
			line += " via " + route.Gw.String()
		}
		for _, hop := range route.MultiPath {
			line += " via " + hop.Gw.String()
		}
		if route.Src != nil {
			line += " src " + route.Src.String()
		}
		if route.Protocol != unix.RTPROT_KERNEL {
			lines = append(lines, line)
		}
	}
	slices.Sort(lines)
	return lines, err
}

func (r *rig) wantRoutes(want ...string) {
	r.Helper()
	slices.Sort(want)
	await(r.T, func() error {
		got, err := listRoutes()
		if err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("the kernel has %d routes:\n%s", len(got), strings.Join(got[:min(len(got), 20)], "\n"))
		}
		return err
	})
}

const ours = " table 254 proto 188 metric 110"

func TestInstallsChangesAndRemoves(t *testing.T) {
	r := newRig(t)
	r.start()
	stranger := NextHop{Link: r.hops[0].Link, Gateway: netip.MustParseAddr("172.16.0.1"), OnLink: true}
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: r.hops[:]}, {ID: 3, NextHops: []NextHop{stranger}}},
		map[string]GroupID{"0.0.0.0/0": 1, "20.0.0.0/24": 2, "20.0.1.1/32": 3, "20.0.0.0/8": Discard, "30.0.0.0/8": 9})
	r.wantRoutes("0.0.0.0/0"+ours+" via 10.0.1.2", "20.0.0.0/24"+ours+" via 10.0.1.2 via 10.0.2.2", "20.0.1.1/32"+ours+" via 172.16.0.1", "20.0.0.0/8"+ours)
	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}, {ID: 3}}, map[string]GroupID{"20.0.0.0/24": 1, "20.0.0.0/8": NoGroup})
	r.wantRoutes("0.0.0.0/0"+ours+" via 10.0.2.2", "20.0.0.0/24"+ours+" via 10.0.2.2")
	r.stop()
	r.wantRoutes()
}

func TestManyRoutesWithSomeThatFail(t *testing.T) {
	r := newRig(t)
	r.start()
	unreachable := NextHop{Link: r.hops[0].Link, Gateway: netip.MustParseAddr("10.9.9.9")}
	routes := make(map[string]GroupID)
	var sound, late []string
	for i := range 3000 {
		prefix := fmt.Sprintf("20.%d.%d.0/24", i/256, i%256)
		if routes[prefix] = 1; i%7 == 0 {
			routes[prefix], late = 2, append(late, prefix+ours+" via 10.9.9.9")
		} else {
			sound = append(sound, prefix+ours+" via 10.0.1.2")
		}
	}
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: []NextHop{unreachable}}}, routes)
	r.wantRoutes(sound...)
	await(t, func() error {
		if status := r.fib.Status(); status.Routes != len(sound) || status.Failed != len(late) || status.LastError == "" {
			return fmt.Errorf("status %+v", status)
		}
		return nil
	})
	must(t, netlink.AddrAdd(r.links[0], &netlink.Addr{IPNet: parseNet("10.9.9.1/24")}))
	r.wantRoutes(append(sound, late...)...)
}

func TestSweepsItsOwnAndLeavesTheRest(t *testing.T) {
	r := newRig(t)
	r.addRoute("20.0.0.0/8", ProtocolOSPF, MainTable, 110)
	r.addRoute("21.0.0.0/8", ProtocolOSPF, 8934, 110)
	r.addRoute("22.0.0.0/8", ProtocolOSPF, MainTable, 20) // FRR's
	r.addRoute("23.0.0.0/8", ProtocolOSPF, 77, 110)
	squatter := r.addRoute("24.0.0.0/8", ProtocolStatic, MainTable, 110)
	r.addRoute("25.0.0.0/8", ProtocolStatic, MainTable, 0)
	others := []string{
		"22.0.0.0/8 table 254 proto 188 metric 20 via 10.0.1.9", "23.0.0.0/8 table 77 proto 188 metric 110 via 10.0.1.9",
		"25.0.0.0/8 table 254 proto 4 metric 0 via 10.0.1.9",
	}
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}}, map[string]GroupID{"22.0.0.0/8": 1, "24.0.0.0/8": 1, "25.0.0.0/8": 1})
	mine := []string{"22.0.0.0/8" + ours + " via 10.0.2.2", "25.0.0.0/8" + ours + " via 10.0.2.2"}
	r.wantRoutes(slices.Concat(others, mine, []string{"24.0.0.0/8 table 254 proto 4 metric 110 via 10.0.1.9"})...)
	must(t, netlink.RouteDel(squatter))
	r.wantRoutes(slices.Concat(others, mine, []string{"24.0.0.0/8" + ours + " via 10.0.2.2"})...)
	r.stop()
	r.wantRoutes(others...)
}

func TestNeverReplacesARouteThatWasPutInFrontOfOurs(t *testing.T) {
	r := newRig(t)
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1, "21.0.0.0/8": 1})
	r.wantRoutes("20.0.0.0/8"+ours+" via 10.0.1.2", "21.0.0.0/8"+ours+" via 10.0.1.2")
	rival := &netlink.Route{Dst: parseNet("20.0.0.0/8"), Gw: net.IPv4(10, 0, 1, 9), Protocol: unix.RTPROT_STATIC, Priority: 110}
	twin := &netlink.Route{Dst: parseNet("21.0.0.0/8"), Gw: net.IPv4(10, 0, 1, 9), Protocol: unix.RTPROT_OSPF, Priority: 110}
	must(t, errors.Join(netlink.RouteAddEcmp(rival), netlink.RouteAddEcmp(twin))) // without NLM_F_EXCL, these prepend
	const theirs = "20.0.0.0/8 table 254 proto 4 metric 110 via 10.0.1.9"
	r.wantRoutes(theirs, "21.0.0.0/8"+ours+" via 10.0.1.2")
	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}}, nil)
	r.wantRoutes(theirs, "21.0.0.0/8"+ours+" via 10.0.2.2")
	r.stop()
	r.wantRoutes(theirs)
}

func TestRepairsWhatIsTakenAway(t *testing.T) {
	r := newRig(t)
	r.options.Classes = []Class{46}
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}}, map[string]GroupID{"20.0.0.0/8": 1})
	whole := func() {
		t.Helper()
		r.wantRoutes("20.0.0.0/8"+ours+" via 10.0.1.2", "20.0.0.0/8 table 8946 proto 188 metric 110 via 10.0.2.2")
		wantClassRules(t, 2)
	}
	address := &netlink.Addr{IPNet: parseNet("10.0.2.1/24")}
	for _, meddle := range []func() error{
		func() error { return netlink.RouteDel(&netlink.Route{Dst: parseNet("20.0.0.0/8")}) },
		func() error { r.addRoute("20.0.0.0/8", ProtocolOSPF, MainTable, 110); return nil },
		func() error { return errors.Join(netlink.LinkSetDown(r.links[0]), netlink.LinkSetUp(r.links[0])) },
		func() error {
			return errors.Join(netlink.AddrDel(r.links[1], address), netlink.AddrAdd(r.links[1], address))
		},
		func() error {
			rung := netlink.NewRule()
			rung.Table = 8946
			return netlink.RuleDel(rung)
		},
		func() error {
			conn := &nftables.Conn{}
			conn.FlushRuleset()
			return conn.Flush()
		},
	} {
		whole()
		must(t, meddle())
	}
	whole()
	r.stop()
	r.wantRoutes()
	wantClassRules(t, 0)
}

// wantClassRules waits for a number of rules of ours that look in a table.
func wantClassRules(t *testing.T, want int) {
	t.Helper()
	await(t, func() error {
		rules, err := netlink.RuleList(unix.AF_INET)
		rules = slices.DeleteFunc(rules, func(rule netlink.Rule) bool { return rule.Protocol != unix.RTPROT_OSPF || rule.Table == 0 })
		if len(rules) != want {
			return fmt.Errorf("the rules are %v", rules)
		}
		return err
	})
}

func TestClassRouteNeverShadowsAMoreSpecificOne(t *testing.T) {
	r := newRig(t)
	r.options.Classes = []Class{46}
	r.addRoute("20.1.0.0/16", ProtocolStatic, MainTable, 0)
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}, {ID: 2, NextHops: r.hops[:1]}},
		map[string]GroupID{"0.0.0.0/0": 1, "20.0.0.0/8": 1, "20.1.1.0/24": 1, "20.1.1.1/32": 2, "20.2.0.0/16": 2, "20.2.2.2/32": 1})
	wantClassRules(t, 10)
	for to, want := range map[string]string{
		"99.0.0.1": "10.0.2.2", "20.9.9.9": "10.0.2.2", "20.1.1.9": "10.0.2.2", "20.2.2.2": "10.0.2.2", // the class's
		"20.1.9.9": "10.0.1.9", "20.1.1.1": "10.0.1.2", "20.2.9.9": "10.0.1.2", "10.0.1.77": "", // static, plain, connected
	} {
		if got := r.gatewayFor(to, 46); got != want {
			t.Errorf("%s goes via %v, want %s", to, got, want)
		}
	}
}

func TestNewOptionsMoveEverything(t *testing.T) {
	r := newRig(t)
	r.options.Classes = []Class{46}
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}}, map[string]GroupID{"20.0.0.1/32": 1})
	wantClassRules(t, 2)
	moved := Options{Table: 100, Metric: 7, Source: netip.MustParseAddr("10.0.2.1"), Classes: []Class{46}, ClassTables: 500, RulePriority: 90, MarkMask: 0xff}
	r.fib.Apply(t.Context(), Update{Options: &moved})
	want := []string{"20.0.0.1/32 table 100 proto 188 metric 7 via 10.0.1.2 src 10.0.2.1", "20.0.0.1/32 table 546 proto 188 metric 7 via 10.0.2.2 src 10.0.2.1"}
	r.wantRoutes(want...)
	r.ip("rule add priority 32000 table 100")
	t.Cleanup(func() { r.ip("rule del priority 32000") })
	wantClassRules(t, 2)
	must(t, netlink.RouteDel(&netlink.Route{Dst: parseNet("20.0.0.1/32"), Table: 100}))
	r.wantRoutes(want...)
}

func TestOtherOwnersRoutesNeverReachUs(t *testing.T) {
	r := newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, externalChangeFilter(1<<31, &r.options), unix.RTNLGRP_IPV4_ROUTE)
	must(t, err)
	for i := range 500 {
		r.addRoute(fmt.Sprintf("20.%d.%d.0/24", i/256, i%256), unix.RTPROT_BGP, MainTable, Metric(i%2*20))
	}
	r.addRoute("29.0.0.0/8", ProtocolOSPF, 100, 110) // another VRF's
	r.addRoute("30.0.0.0/8", ProtocolStatic, MainTable, 110)
	ctx, cancel := context.WithCancel(t.Context())
	var first routeMessage
	must(t, socket.listen(ctx, func(message netlinkMessage) {
		first.parse(message.payload)
		cancel()
	}))
	if first.prefix.std().String() != "30.0.0.0/8" {
		t.Errorf("woken for %v", first.prefix.std())
	}
}

func TestWatchRoutes(t *testing.T) {
	r := newRig(t)
	r.addRoute("20.0.0.0/8", ProtocolStatic, MainTable, 5)
	r.addRoute("21.0.0.0/8", unix.RTPROT_BGP, MainTable, 0)
	r.addRoute("22.0.0.0/8", ProtocolStatic, 77, 0)
	var mutex sync.Mutex
	seen := make(map[string]Protocol)
	go func() {
		_ = WatchRoutes(t.Context(), func(_ netip.Prefix, p Protocol) bool { return p == ProtocolStatic || p == ProtocolBoot }, func(routes []ForeignRoute) {
			mutex.Lock()
			defer mutex.Unlock()
			for _, route := range routes {
				if seen[route.Prefix.String()] = route.Protocol; route.Withdrawn {
					delete(seen, route.Prefix.String())
				}
			}
		})
	}()
	want := func(routes map[string]Protocol) {
		t.Helper()
		await(t, func() error {
			mutex.Lock()
			defer mutex.Unlock()
			if !maps.Equal(seen, routes) {
				return fmt.Errorf("seen %v, want %v", seen, routes)
			}
			return nil
		})
	}
	want(map[string]Protocol{"20.0.0.0/8": ProtocolStatic})
	better := r.addRoute("20.0.0.0/8", ProtocolBoot, MainTable, 1)
	r.addRoute("23.0.0.0/8", ProtocolBoot, MainTable, 0)
	want(map[string]Protocol{"20.0.0.0/8": ProtocolBoot, "23.0.0.0/8": ProtocolBoot})
	must(t, netlink.RouteDel(better))
	r.addRoute("23.0.0.0/8", unix.RTPROT_BGP, MainTable, 0)
	want(map[string]Protocol{"20.0.0.0/8": ProtocolStatic})
	far := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "far0"}}
	must(t, netlink.LinkSetDown(far)) // without a carrier the route stays, but is of no use
	want(nil)
	must(t, netlink.LinkSetUp(far))
	want(map[string]Protocol{"20.0.0.0/8": ProtocolStatic})
	must(t, netlink.LinkSetDown(r.links[0])) // the kernel drops the route without a word
	want(nil)
}

func FuzzRouteMessage(f *testing.F) {
	hop := NextHop{Link: 1, Gateway: netip.MustParseAddr("10.0.0.1"), OnLink: true}
	f.Add((&routeMessage{table: 9, metric: 3, kind: unix.RTN_UNICAST, hops: []NextHop{hop, hop}}).append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		for message := range netlinkMessages(data) {
			_ = message.errno()
		}
		var first, second routeMessage
		if first.parse(data) && len(first.hops) < 1000 &&
			(!second.parse(first.append(nil)) || first.prefix != second.prefix || first.metric != second.metric || first.table != second.table) {
			t.Errorf("%+v came back as %+v", first, second)
		}
	})
}
