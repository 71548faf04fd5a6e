package kernel

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// ipBatch runs commands of iproute2, and goes on after those that the kernel refuses.
func ipBatch(commands ...string) {
	batch := exec.Command("ip", "-force", "-batch", "-")
	batch.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	_ = batch.Run()
}

// setSysctl sets one of net.ipv4 until the test ends.
func setSysctl(t *testing.T, name string, value int) {
	t.Helper()
	path := "/proc/sys/net/ipv4/" + name
	old, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, []byte(strconv.Itoa(value)), 0))
	t.Cleanup(func() { _ = os.WriteFile(path, old, 0) })
}

// watched is what a watcher has reported.
type watched struct {
	*routeWatcher
	mutex  sync.Mutex
	routes map[string]string
}

// describeForeign is the form in which the watcher and iproute2 are compared.
func describeForeign(table, metric, protocol, kind int, link LinkIndex, gateway string, linkDown bool) string {
	return fmt.Sprintf("table %d metric %d proto %d type %d link %d via %s linkdown %v",
		table, metric, protocol, kind, link, gateway, linkDown)
}

func startWatching(t *testing.T, selector RouteSelector) *watched {
	t.Helper()
	watcher, err := openRouteWatcher(selector)
	must(t, err)
	w := &watched{routeWatcher: watcher, routes: make(map[string]string)}
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error)
	go func() { result <- watcher.run(ctx, w.take) }()
	t.Cleanup(func() {
		cancel()
		must(t, <-result)
	})
	return w
}

func (w *watched) take(routes []DetailedRoute) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, r := range routes {
		gateway := ""
		if r.Gateway.IsValid() {
			gateway = r.Gateway.String()
		}
		w.routes[r.Prefix.String()] = describeForeign(
			int(r.Table), int(r.Metric), int(r.Protocol), int(r.Type), r.Link, gateway, r.LinkDown)
		if r.Withdrawn {
			delete(w.routes, r.Prefix.String())
		}
	}
}

// stalled runs a function while the watcher reads no notifications.
func (w *watched) stalled(run func()) {
	w.routeWatcher.mutex.Lock()
	defer w.routeWatcher.mutex.Unlock()
	run()
}

// awaitSameAsIPRoute2 waits until the watcher has reported the best of the routes that "ip route" lists.
func (w *watched) awaitSameAsIPRoute2(r *rig, tables []int, wanted func(listedRoute) bool, context func() string) {
	r.Helper()
	await(r.T, func() error {
		want := bestListedRoutes(r, tables, wanted)
		w.mutex.Lock()
		defer w.mutex.Unlock()
		if !maps.Equal(want, w.routes) {
			return fmt.Errorf("%s\n-iproute2 +watcher:\n%s", context(), cmp.Diff(want, w.routes))
		}
		return nil
	})
}

type listedHop struct {
	Gateway, Dev string
	Flags        []string
}

// listedRoute is a route as "ip -json -details -Numeric route" prints it.
type listedRoute struct {
	listedHop
	Type, Dst, Table, Protocol, Scope string
	Metric, Nhid                      int
	Nexthops                          []listedHop
}

type listedObject struct {
	listedHop
	ID    int
	Group []struct{ ID int }
}

func numberOf(text string) int {
	number, _ := strconv.Atoi(text)
	return number
}

// bestListedRoutes applies nothing but the flags that the kernel itself gives each next hop.
func bestListedRoutes(r *rig, tables []int, wanted func(listedRoute) bool) map[string]string {
	var (
		routes  []listedRoute
		objects []listedObject
	)
	must(r.T, json.Unmarshal([]byte(r.ip("-4 -json -details -Numeric route show table all")), &routes))
	must(r.T, json.Unmarshal([]byte(r.ip("-json nexthop show")), &objects))
	links, err := net.Interfaces()
	must(r.T, err)
	indexes := make(map[string]LinkIndex)
	for _, link := range links {
		indexes[link.Name] = LinkIndex(link.Index)
	}

	best := make(map[string]string)
	for _, table := range tables {
		for _, route := range routes {
			if !strings.Contains(route.Dst, "/") {
				route.Dst += "/32"
			}
			if numberOf(route.Table) != table || best[route.Dst] != "" {
				continue
			}
			hop, usable := firstListedHop(route, objects)
			route.listedHop = hop
			if usable && wanted(route) {
				best[route.Dst] = describeForeign(table, route.Metric, numberOf(route.Protocol), numberOf(route.Type),
					indexes[hop.Dev], hop.Gateway, slices.Contains(hop.Flags, "linkdown"))
			}
		}
	}
	return best
}

func firstListedHop(route listedRoute, objects []listedObject) (hop listedHop, usable bool) {
	for id := route.Nhid; id != 0; {
		index := slices.IndexFunc(objects, func(object listedObject) bool { return object.ID == id })
		if index < 0 {
			return listedHop{}, false
		}
		if len(objects[index].Group) == 0 {
			return objects[index].listedHop, true
		}
		id = objects[index].Group[0].ID
	}
	hops := route.Nexthops
	if hops == nil {
		hops = []listedHop{route.listedHop}
	}
	for _, allowed := range []int{0, 1} { // first those with carrier
		for _, hop := range hops {
			if !slices.Contains(hop.Flags, "dead") && (allowed == 1 || !slices.Contains(hop.Flags, "linkdown")) {
				return hop, true
			}
		}
	}
	return listedHop{}, false
}

// churn makes random commands for iproute2, on three links of its own.
type churn struct {
	*rand.Rand
	verbs []string // of the commands that add a route
}

func (c churn) oneOf(choices ...string) string { return choices[c.IntN(len(choices))] }

func (c churn) hop() string {
	link := c.IntN(3)
	if c.IntN(4) == 0 {
		return fmt.Sprintf("dev churn%d", link)
	}
	return fmt.Sprintf("via 10.1.%d.%d dev churn%d", link, 10+c.IntN(2), link)
}

func (c churn) route() string {
	key := fmt.Sprintf("20.0.%d.0/%s table %s metric %d", c.IntN(8), c.oneOf("24", "24", "25"),
		c.oneOf("254", "254", "254", "254", "1000", "1001"), c.IntN(4)/3)
	if c.IntN(6) == 0 {
		return "route del " + key
	}
	command := fmt.Sprintf("route %s %%s %s proto %s %s %%s", c.oneOf(c.verbs...), key,
		c.oneOf("4", "186", "188"), c.oneOf("", "", "", "mtu 1400", fmt.Sprintf("src 10.1.%d.%d", c.IntN(3), 1+c.IntN(2))))
	switch c.IntN(8) {
	case 0:
		return fmt.Sprintf(command, c.oneOf("blackhole", "prohibit", "throw"), "")
	case 1, 2:
		return fmt.Sprintf(command, "", "nexthop "+c.hop()+" nexthop "+c.hop())
	case 3, 4:
		return fmt.Sprintf(command, "", fmt.Sprint("nhid ", 1+c.IntN(5)))
	default:
		return fmt.Sprintf(command, "", c.hop())
	}
}

func (c churn) link(i int) []string {
	return []string{
		fmt.Sprintf("link add churn%d up type veth peer name peer%[1]d", i),
		fmt.Sprintf("link set peer%d up", i),
		fmt.Sprintf("address add 10.1.%d.1/24 dev churn%[1]d", i),
	}
}

func (c churn) next() []string {
	link := c.IntN(3)
	switch c.IntN(11) {
	case 0:
		return []string{fmt.Sprintf("link set %s%d down", c.oneOf("churn", "peer", "peer"), link)}
	case 1:
		return []string{fmt.Sprintf("link set churn%d up", link), fmt.Sprintf("link set peer%d up", link)}
	case 2:
		if c.IntN(2) == 0 {
			return []string{fmt.Sprintf("address del 10.1.%d.1/24 dev churn%[1]d", link)}
		}
		return []string{fmt.Sprintf("address %s 10.1.%d.%d/24 dev churn%[2]d", c.oneOf("add", "del"), link, 1+c.IntN(2))}
	case 3, 8:
		if c.IntN(8) == 0 {
			return append([]string{fmt.Sprint("link del churn", link)}, c.link(link)...)
		}
		return c.link(link)[1:]
	case 4, 5:
		return []string{fmt.Sprintf("nexthop replace id %d %s", 1+c.IntN(3), c.hop())}
	case 6:
		return []string{fmt.Sprintf("nexthop replace id %d group %s", 4+c.IntN(2), c.oneOf("1/2", "2/1", "3/1", "2/3/1", "3"))}
	case 9:
		if c.IntN(2) == 0 {
			return c.rareEvent(link)
		}
	case 7:
		if c.IntN(4) == 0 {
			return []string{fmt.Sprint("nexthop del id ", 1+c.IntN(5))}
		}
		if c.IntN(4) == 0 {
			return []string{"nexthop replace id 3 blackhole"}
		}
	}
	return []string{c.route()}
}

// rareEvent takes a link's addresses or routes away by other means, or changes them.
func (c churn) rareEvent(link int) []string {
	events := [][]string{
		{"link set churn# arp off", "link set churn# arp on"},
		{"link set churn# mode dormant", "link set churn# state dormant"},
		{"link set churn# mode default", "link set churn# state up"},
		{"link add joint type bridge", "link set churn# master joint", "link del joint"},
		{"address change 10.1.#.1/24 dev churn# metric 1"},
		{"address add 10.1.#.1/24 dev peer#"},
		{"address flush dev peer#"},
		{"address add 10.1.#.2/32 dev churn#"},
		{"route replace 20.0.1.0/24 via 10.9.9.9 dev churn# onlink"},
		{"route replace 20.0.2.0/24 nexthop via 10.9.9.9 dev churn# onlink nexthop via 10.9.9.9 dev churn0 onlink"},
		{"route replace 20.0.3.0/24 dev churn# scope host"},
	}
	var commands []string
	for _, command := range events[c.IntN(len(events))] {
		commands = append(commands, strings.ReplaceAll(command, "#", strconv.Itoa(link)))
	}
	return commands
}

// round makes either a few events, or many routes on links that all work.
func (c churn) round() []string {
	var commands []string
	if c.IntN(2) == 0 {
		for range 1 + c.IntN(12) {
			commands = append(commands, c.next()...)
		}
		return commands
	}
	for i := range 3 {
		commands = append(commands, fmt.Sprintf("link set churn%d up", i))
		commands = append(commands, c.link(i)[1:]...)
		commands = append(commands, fmt.Sprintf("nexthop add id %d via 10.1.%d.10 dev churn%[2]d", i+1, i))
	}
	commands = append(commands, "nexthop add id 4 group 1/2", "nexthop add id 5 group 3/2/1")
	for range 150 {
		commands = append(commands, c.route())
	}
	return commands
}

// flood adds more routes than a socket holds notifications, and deletes most of them.
func (c churn) flood() []string {
	var commands []string
	for _, verb := range []string{"replace", "del"} {
		for i := range 200 {
			if c.IntN(10) > 0 {
				commands = append(commands, fmt.Sprintf("route %s blackhole 30.0.%d.0/24 proto 186", verb, i))
			}
		}
	}
	return commands
}

// OSPFTE_CHURN_SEEDS asks for more seeds.
func TestWatcherAgreesWithIPRoute2AfterRandomChurn(t *testing.T) {
	for seed := range max(2, numberOf(os.Getenv("OSPFTE_CHURN_SEEDS"))) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { testChurn(newRig(t), seed) })
	}
}

func testChurn(r *rig, seed int) {
	c := churn{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), verbs: []string{"add", "replace"}}
	if seed%3 != 1 { // these cause many dumps, which would hide other faults
		c.verbs = append(c.verbs, "append", "prepend")
	}
	setSysctl(r.T, "nexthop_compat_mode", seed%2)
	setSysctl(r.T, "conf/all/promote_secondaries", seed/2%2)
	ipBatch(slices.Concat(c.link(0), c.link(1), c.link(2))...)
	// A dump shows this route before the others, so what is changed then is both dumped and announced.
	r.ip("route add blackhole 40.0.0.0/8 table 10")
	duringDump := make(chan []string, 1)
	changeDuringDump := func(route DetailedRoute) bool {
		if route.Table == 10 && len(duringDump) > 0 {
			ipBatch(<-duringDump...)
		}
		return route.Table != 10 && route.Protocol != ProtocolStatic
	}
	r.Cleanup(func() {
		ipBatch("link del churn0", "link del churn1", "link del churn2", "route flush root 20.0.0.0/8 table all",
			"route flush root 30.0.0.0/8", "route flush table 10", "nexthop flush")
	})

	views := []struct {
		selector RouteSelector
		listed   func(listedRoute) bool
	}{
		{
			RouteSelector{Wanted: changeDuringDump, IgnoresNextHop: true},
			func(r listedRoute) bool { return r.Protocol != "4" },
		},
		{
			RouteSelector{Wanted: func(r DetailedRoute) bool { return r.Gateway.IsValid() }},
			func(r listedRoute) bool { return r.Gateway != "" },
		},
		{
			RouteSelector{Wanted: func(DetailedRoute) bool { return true }, IgnoresNextHop: true, Connected: true},
			func(r listedRoute) bool { return numberOf(r.Scope) == unix.RT_SCOPE_LINK },
		},
	}
	var watchers []*watched
	for _, view := range views {
		view.selector.Own = 99
		view.selector.Tables = []Table{1000, 10, MainTable}
		view.selector.LinkDown = true
		w := startWatching(r.T, view.selector)
		raw, err := w.notifications.file.SyscallConn()
		must(r.T, err)
		must(r.T, withDescriptor(raw, func(fd int) error {
			growReceiveBuffer(fd, 64<<10)
			return nil
		}))
		watchers = append(watchers, w)
	}

	for round := range 24 {
		commands := c.round()
		toRun := commands
		switch c.IntN(10) {
		case 0, 3: // an overflow, and churn during the dump that follows
			toRun = nil
			watchers[0].stalled(func() {
				ipBatch(c.flood()...)
				duringDump <- commands
			})
			await(r.T, func() error {
				if len(duringDump) > 0 {
					return errors.New("no dump follows the overflow")
				}
				return nil
			})
			watchers[0].stalled(func() {}) // waits for the end of the dump
		case 1:
			toRun = append(c.flood(), commands...)
		case 2:
			setSysctl(r.T, "conf/"+c.oneOf("all", "default", "churn0")+"/ignore_routes_with_linkdown", c.IntN(2))
		}
		// Asking for a link makes the kernel act on its carrier now, and not up to a second later.
		ipBatch(append(toRun, "link show churn0", "link show churn1", "link show churn2")...)

		for i, view := range views {
			listed := func(r listedRoute) bool { return numberOf(r.Type) != unix.RTN_THROW && view.listed(r) }
			watchers[i].awaitSameAsIPRoute2(r, []int{254, 1000}, listed, func() string {
				return fmt.Sprintf("round %d, view %d, after:\n%s\nthe kernel has:\n%s", round, i,
					strings.Join(commands[max(0, len(commands)-30):], "\n"), r.ip("route show table all root 20.0.0.0/8"))
			})
		}
	}
}

func TestOverrunComesAfterTheOlderNotifications(t *testing.T) {
	r := newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil, unix.RTNLGRP_IPV4_ROUTE)
	must(t, err)
	for i := range 10_000 {
		r.addRoute(fmt.Sprintf("20.%d.%d.0/24", i/256, i%256), unix.RTPROT_BGP, MainTable, 0)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var next routeMessage
	overrun := false
	must(t, socket.listen(ctx, func(message netlinkMessage) {
		switch {
		case message.kind == unix.NLMSG_OVERRUN:
			overrun = true
			r.addRoute("30.0.0.0/8", ProtocolStatic, MainTable, 0)
		case overrun:
			next.parse(message.payload)
			cancel()
		}
	}))
	wantEqual(t, next.prefix.std().String(), "30.0.0.0/8")
}

func TestLinkAndAddressEventsCauseNoDump(t *testing.T) {
	r := newRig(t)
	ipBatch("nexthop add id 1 via 10.0.1.9 dev near0", "nexthop add id 2 via 10.0.2.9 dev near1", "nexthop add id 3 group 2/1",
		"route add 20.0.0.0/24 via 10.0.1.9 proto 186", "route add 20.0.1.0/24 via 10.0.2.9", "route add 20.0.2.0/24 nhid 3",
		"route add 20.0.3.0/24 nexthop via 10.0.2.9 nexthop via 10.0.1.9", "link show near0", "link show near1")
	var unwantedSeen atomic.Int32 // only a dump shows that route
	w := startWatching(t, RouteSelector{Tables: []Table{MainTable}, LinkDown: true, Wanted: func(route DetailedRoute) bool {
		if route.Protocol == unix.RTPROT_BGP {
			unwantedSeen.Add(1)
		}
		return route.Protocol != unix.RTPROT_BGP
	}})
	isWanted := func(route listedRoute) bool { return route.Protocol != "186" }
	w.awaitSameAsIPRoute2(r, []int{254}, isWanted, func() string { return "at first" })
	before := unwantedSeen.Load()

	for _, command := range []string{
		"link add spare up type veth peer name spare-peer", "address add 10.0.3.1/24 dev spare", "address flush dev spare",
		"link del spare", "link set near0 mtu 1400", "address add 10.0.4.1/24 dev near0", "address del 10.0.4.1/24 dev near0",
		"link set far1 down", "link set far1 up", "link set near1 down", "link set near1 up", "nexthop del id 1",
	} {
		r.ip(command)
		r.ip("link show near1")
		w.awaitSameAsIPRoute2(r, []int{254}, isWanted, func() string { return command })
	}
	wantEqual(t, unwantedSeen.Load(), before)
}

func TestRouteWithoutCarrierHidesOthersOnlyIfTheKernelUsesIt(t *testing.T) {
	r := newRig(t)
	r.ip("route add 20.0.0.0/8 via 10.0.1.9")
	r.ip("route add 20.0.0.0/8 via 10.0.2.9 metric 250")
	w := startWatching(t, RouteSelector{Wanted: func(route DetailedRoute) bool { return route.Protocol == ProtocolBoot }})
	want := func(reported, used string) {
		t.Helper()
		await(t, func() error {
			lookup := r.ip("route get 20.0.0.1")
			w.mutex.Lock()
			defer w.mutex.Unlock()
			got := w.routes["20.0.0.0/8"]
			if !strings.Contains(got, reported) || (got == "") != (reported == "") || !strings.Contains(lookup, used) {
				return fmt.Errorf("the watcher has %q, and the kernel %q", got, lookup)
			}
			return nil
		})
	}
	want("10.0.1.9", "10.0.1.9")
	r.ip("link set far0 down")
	want("", "10.0.1.9")
	setSysctl(t, "conf/all/ignore_routes_with_linkdown", 1)
	want("10.0.2.9", "10.0.2.9")
}

func TestFilterPassesOnlyOtherOwnersRoutesInTheSelectedTables(t *testing.T) {
	r := newRig(t)
	filter := foreignRouteFilter(RouteSelector{Own: 99, Tables: []Table{MainTable, 1000}})
	socket, err := openNetlink(unix.NETLINK_ROUTE, filter, unix.RTNLGRP_IPV4_ROUTE)
	must(t, err)
	for _, protocol := range []Protocol{99, ProtocolOSPF} {
		for _, table := range []Table{100, 1001, 1000, MainTable} {
			r.addRoute("20.0.0.0/8", protocol, table, Metric(protocol))
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []string
	must(t, socket.listen(ctx, func(message netlinkMessage) {
		var route routeMessage
		route.parse(message.payload)
		seen = append(seen, fmt.Sprint(route.protocol, route.table))
		if route.table == MainTable {
			cancel()
		}
	}))
	wantEqual(t, seen, []string{"188 1000", "188 254"})
}

func TestWatcherFollowsWhatTheKernelDoesInSilence(t *testing.T) {
	r := newRig(t)
	setSysctl(t, "conf/all/ignore_routes_with_linkdown", 1)
	ipBatch(churn{}.link(0)...)
	t.Cleanup(func() { ipBatch("link del churn0", "route flush root 20.0.0.0/8") })
	w := startWatching(t, RouteSelector{Tables: []Table{MainTable}, Wanted: func(DetailedRoute) bool { return true }})
	const multipath = "route add 20.0.0.0/24 nexthop via 10.1.0.9 dev churn0 nexthop via 10.0.1.9"
	for _, command := range []string{
		multipath, "route add blackhole 20.0.1.0/24 src 10.1.0.1", "route add 20.0.2.0/24 via 10.0.2.9 src 10.1.0.1",
		"address flush dev churn0", "link set peer0 down", "link set peer0 up", // the hop stays dead
		"address add 10.1.0.1/24 dev churn0", // and revives
		"address flush dev churn0", "link set churn0 down", "link set churn0 up", "address add 10.1.0.1/24 dev churn0",
		"link set churn0 down", "link set near0 down", "link set near0 up", "link set churn0 up", // it has gone with its last hop
		multipath, "address flush dev churn0", "link set near0 down", "link set near0 up",
		"route add 20.0.3.0/24 nexthop dev churn0 nexthop via 10.0.1.9", "link del churn0",
	} {
		r.ip(command)
		ipBatch("link show near0", "link show churn0")
		w.awaitSameAsIPRoute2(r, []int{254}, func(listedRoute) bool { return true }, func() string { return command })
	}
}

// The kernel reads a link's flags for its notification after it has deleted the link's objects, which
// takes long beside a large table. No virtual link can get its carrier back meanwhile, but a real one can.
func TestCarrierThatIsBackBeforeItsLossIsAnnouncedHasObjectsRead(t *testing.T) {
	table := newForeignTable(RouteSelector{})
	announce := func(link LinkIndex, flags uint32) {
		header := nl.NewIfInfomsg(unix.AF_UNSPEC)
		header.Index = int32(link)
		header.Flags = unix.IFF_UP | flags
		table.handleNotification(netlinkMessage{kind: unix.RTM_NEWLINK, payload: serialize(header)})
	}
	table.objects.set(&objectMessage{id: 1, hop: hopOn(3)})
	for _, link := range []LinkIndex{2, 3} {
		announce(link, unix.IFF_LOWER_UP|unix.IFF_RUNNING)
		announce(link, unix.IFF_LOWER_UP)
		wantEqual(t, table.needsResync, link == 3)
	}
}
