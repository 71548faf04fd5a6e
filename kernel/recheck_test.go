package kernel

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// shownRoute is a route as "ip -json route" prints it.
type shownRoute struct {
	Dst, Gateway, Prefsrc string
	Metric                Metric
	Nexthops              []shownHop
}

type shownHop struct {
	Gateway string
	Weight  int
}

// gateways lists the next hops that carry traffic, which a group's backup does not.
func (r shownRoute) gateways() string {
	var gateways []string
	for _, hop := range r.Nexthops {
		if hop.Weight == r.Nexthops[0].Weight {
			gateways = append(gateways, hop.Gateway)
		}
	}
	return r.Gateway + strings.Join(gateways, " ")
}

// meddler changes the kernel behind a FIB's back, and knows what the FIB must make of it.
type meddler struct {
	*rig
	random *rand.Rand
	routes []Route
	groups map[GroupID]Group
}

const meddlerSource = "10.9.9.9"

func newMeddler(r *rig, seed uint64) *meddler {
	r.ip("address add " + meddlerSource + "/32 dev far0")
	r.options.Source = netip.MustParseAddr(meddlerSource)
	r.options.OtherMetrics = []Metric{200}
	m := &meddler{
		rig:    r,
		random: rand.New(rand.NewPCG(seed, 0)),
		routes: slices.Concat(block(1, 15, 1), block(2, 15, 2), block(3, 3, 3), block(4, 3, 4)),
		groups: make(map[GroupID]Group),
	}
	for i := 0; i < len(m.routes); i += 5 {
		m.routes[i].Metric = 200
	}
	r.startWith(func(f *FIB) { f.losses.pause = settleTime })
	for id := GroupID(1); id <= 4; id++ {
		m.redefine(id)
	}
	r.fib.Apply(r.Context(), Update{Routes: m.routes})
	return m
}

func (m *meddler) redefine(id GroupID) {
	choices := []Group{
		{NextHops: m.hops[:1]}, {NextHops: m.hops[1:]}, {NextHops: m.hops[:]},
		{NextHops: m.hops[:1], Standby: m.hops[1]}, {NextHops: m.hops[1:], Standby: m.hops[0]},
	}
	group := choices[m.random.IntN(len(choices))]
	group.ID = id
	m.groups[id] = group
	m.fib.Apply(m.Context(), Update{Groups: []Group{group}})
}

// attempt runs commands that may fail, because the FIB changes the kernel at the same time.
func (m *meddler) attempt(commands ...string) {
	m.Log(commands)
	for _, command := range commands {
		_ = exec.Command("ip", strings.Fields(command)...).Run()
	}
}

// meddle does one random thing, and leaves the links and addresses as they were.
func (m *meddler) meddle() {
	link := m.random.IntN(2)
	near, far := fmt.Sprint("near", link), fmt.Sprint("far", link)
	address := fmt.Sprintf("10.0.%d.1/24 dev %s", link+1, near)
	route := m.routes[m.random.IntN(len(m.routes))]
	slot := fmt.Sprintf("%v metric %d", route.Prefix, max(route.Metric, 110))
	asOurs := fmt.Sprintf(" via 10.0.%d.9 protocol %d", link+1, m.options.protocol())
	asStatic := fmt.Sprintf(" via 10.0.%d.9 protocol static", link+1)

	choices := [][]string{
		{"link set " + near + " down", "link set " + near + " up"},
		{"link set " + far + " down", "link set " + far + " up"},
		{"address del " + address, "address add " + address},
		{"address add 10.7.7.7/32 dev " + near, "address del 10.7.7.7/32 dev " + near},
		{"address del " + meddlerSource + "/32 dev far0", "address add " + meddlerSource + "/32 dev far0"},
		{
			"link del near1",
			fmt.Sprintf("link add near1 index %d up type veth peer name far1", m.hops[1].Link),
			"link set far1 up",
			"address add 10.0.2.1/24 dev near1",
		},
		{"route del " + slot},
		{fmt.Sprint("route flush protocol ", m.options.protocol())},
		{"route replace " + slot + asOurs},
		{"route prepend " + slot + asOurs},
		{"route append " + slot + asOurs},
		{"route add 30.0.0.0/8 metric 200" + asOurs},
		{fmt.Sprintf("route add %v metric %d", route.Prefix, 310-max(route.Metric, 110)) + asOurs},
		{"route prepend " + slot + asStatic, "route flush protocol static"},
		{"route replace " + slot + asStatic, "route flush protocol static"},
		{"nexthop flush groups"},
	}
	m.attempt(choices[m.random.IntN(len(choices))]...)
}

// wantedGateways returns the next hops of a group while a link, if not zero, is disabled.
func (m *meddler) wantedGateways(id GroupID, disabled LinkIndex) string {
	group := m.groups[id]
	var gateways []string
	for _, hop := range group.NextHops {
		if hop.Link != disabled {
			gateways = append(gateways, hop.Gateway.String())
		}
	}
	if len(gateways) == 0 && group.Standby.Link != 0 {
		return group.Standby.Gateway.String()
	}
	return strings.Join(gateways, " ")
}

// wantAllInLine waits until iproute2 and the FIB's status show just the wanted routes.
func (m *meddler) wantAllInLine(disabled LinkIndex) {
	m.Helper()
	const format = "%v metric %d src %s via %s"
	var want []string
	for _, route := range m.routes {
		if gateways := m.wantedGateways(route.Group, disabled); gateways != "" {
			want = append(want, fmt.Sprintf(format, route.Prefix, max(route.Metric, 110), meddlerSource, gateways))
		}
	}
	slices.Sort(want)

	await(m.T, func() error {
		var shown []shownRoute
		must(m.T, json.Unmarshal([]byte(m.ip(fmt.Sprint("-json route show protocol ", m.options.protocol()))), &shown))
		var got []string
		for _, route := range shown {
			got = append(got, fmt.Sprintf(format, route.Dst, route.Metric, route.Prefsrc, route.gateways()))
		}
		slices.Sort(got)
		if difference := cmp.Diff(want, got); difference != "" {
			return errors.New(difference)
		}
		if status := m.fib.Status(); status.Routes != len(want) || status.LastError != "" {
			return fmt.Errorf("%d routes are installed, but the status is %+v", len(want), status)
		}
		return nil
	})
}

func TestRandomMeddlingIsRepairedWithoutReadingTheRoutes(t *testing.T) {
	for seed, protocol := range []Protocol{ProtocolOSPF, 89} {
		t.Run(fmt.Sprint(protocol), func(t *testing.T) {
			r := newSharingRig(t)
			r.options.Protocol = protocol
			m := newMeddler(r, uint64(seed))
			m.wantAllInLine(0)
			for round := range 40 {
				for range 1 + m.random.IntN(3) {
					m.meddle()
					if m.random.IntN(4) == 0 {
						m.redefine(GroupID(1 + m.random.IntN(4)))
					}
				}
				m.wantAllInLine(0)

				if round%8 == 0 {
					link := m.random.IntN(2)
					must(t, netlink.LinkSetDown(r.links[link]))
					m.wantAllInLine(r.hops[link].Link)
					must(t, netlink.LinkSetUp(r.links[link]))
				}
			}
			wantEqual(t, r.fib.routeDumps.Load(), 1)
		})
	}
}

// awaitResync runs some commands, and waits until the FIB has resynchronised. That may have been for an
// earlier event, so what follows must not fail if the FIB has yet to act on the commands.
func (r *rig) awaitResync(commands ...string) {
	r.Helper()
	before := r.fib.Status().Resyncs
	for _, command := range commands {
		r.ip(command)
	}
	await(r.T, func() error {
		if r.fib.Status().Resyncs == before {
			return fmt.Errorf("no resynchronisation follows %q", commands)
		}
		return nil
	})
}

func TestEventsThatLeaveOurRoutesAloneNeitherReadNorWriteThem(t *testing.T) {
	r := newSharingRig(t)
	r.options.Classes = []Class{46}
	r.start()
	r.fib.Apply(t.Context(), Update{
		Groups: []Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 2, NextHops: r.hops[:]}, {ID: 2, Class: 46, NextHops: r.hops[1:]}},
		Routes: slices.Concat(block(1, 20, 1), block(2, 2, 2)),
	})
	r.wantStatus(24, 0)
	rewrites := r.countRewrites()

	r.awaitResync("link add other0 type veth peer name other1", "link set other0 up")
	r.awaitResync("address add 10.0.7.1/24 dev other0", "address flush dev other0")
	r.awaitResync("link del other0")
	r.awaitResync("link set near0 mtu 1400")
	r.awaitResync("address add 10.0.1.77/24 dev near0", "address del 10.0.1.77/24 dev near0")
	r.awaitResync("address add 10.7.7.7/32 dev near0", "address del 10.7.7.7/32 dev near0")
	r.awaitResync("rule add priority 100 to 99.0.0.0/8 prohibit", "rule del priority 100")
	r.awaitResync("route add 30.0.0.0/8 via 10.0.1.9 metric 110", "route del 30.0.0.0/8")
	r.run("nft", "flush ruleset")

	// A refused route is tried again and again, also without reading.
	r.awaitResync("route add 20.3.0.0/24 via 10.0.1.9 metric 110")
	r.fib.Apply(t.Context(), Update{Routes: block(3, 1, 1)})
	r.wantStatus(24, 1)
	r.awaitResync()

	wantEqual(t, rewrites(), 0)
	wantEqual(t, r.fib.routeDumps.Load(), 1)
}

func TestLostNotificationsHaveTheRoutesRead(t *testing.T) {
	r := newRig(t)
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1})
	r.wantStatus(1, 0)

	// While the inbox is locked, the listener's socket fills up and drops the news of the deletion.
	r.fib.inbox.mutex.Lock()
	for i := range 10000 {
		r.addRoute(fmt.Sprintf("30.%d.%d.0/24", i/256, i%256), ProtocolStatic, MainTable, 110)
	}
	r.ip("route del 20.0.0.0/8")
	r.fib.inbox.mutex.Unlock()

	r.wantVia(block(0, 1, 1), "10.0.1.2")
	if dumps := r.fib.routeDumps.Load(); dumps < 2 {
		t.Errorf("the routes were read %d times, so no notification was lost", dumps)
	}
}

func TestLinkThatWasDeletedUnseenCountsAsDown(t *testing.T) {
	r := newRig(t)
	r.start()
	deleted := NextHop{Link: 1 << 20, Gateway: netip.MustParseAddr("10.0.9.2")}
	routes := block(1, 1, 1)
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: []NextHop{deleted}, Standby: r.hops[1]}}, Routes: routes})
	r.wantVia(routes, "10.0.2.2")
}

func TestNewsLeavesOutWhatCannotConcernUs(t *testing.T) {
	const slot VRFSlot = 3
	route := routeMessage{table: MainTable, metric: 110, protocol: ProtocolOSPF}
	deletionIn := func(owner VRFSlot) netlinkMessage {
		object := objectMessage{id: owner.firstObjectID()}
		return netlinkMessage{kind: unix.RTM_DELNEXTHOP, payload: object.append(nil)}
	}
	concerns := map[string]bool{}
	for name, message := range map[string]netlinkMessage{
		"our object":             deletionIn(slot),
		"the last slot's object": deletionIn(slot - 1),
		"the next slot's object": deletionIn(slot + 1),
		"a new route":            {kind: unix.RTM_NEWROUTE, flags: unix.NLM_F_CREATE, payload: route.append(nil)},
		"an offloaded route":     {kind: unix.RTM_NEWROUTE, payload: route.append(nil)},
	} {
		var news kernelNews
		if news.add(message, slot) {
			concerns[name] = true
		}
	}
	wantEqual(t, slices.Sorted(maps.Keys(concerns)), []string{"a new route", "our object"})
}

// The kernel deletes the routes of a nexthop object in silence, and by then the back-off may be long.
func TestEndOfAnotherOwnersObjectEndsTheWaitForASlot(t *testing.T) {
	r := newRig(t)
	r.ip("nexthop add id 1 via 10.0.1.9 dev near0")
	r.ip("route add 20.0.0.0/8 nhid 1 metric 110")
	r.start()
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1})
	r.wantStatus(0, 1)

	object := objectMessage{id: 1}
	deletion := netlinkMessage{kind: unix.RTM_DELNEXTHOP, payload: object.append(nil)}
	wantEqual(t, r.fib.inbox.add(deletion, 0), true)

	r.ip("nexthop del id 1")
	r.wantStatus(1, 0)
	wantEqual(t, r.fib.inbox.add(deletion, 0), false)
}

func TestSilentLossIsAnnouncedForAnotherDaemon(t *testing.T) {
	r := newRig(t)
	r.options.Protocol = 89
	r.start()
	routes := block(1, 20, 1) // few enough for the socket of recordRouteEvents
	r.fib.Apply(t.Context(), Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: routes})
	r.wantStatus(20, 0)
	events := r.recordRouteEvents()
	countDeletions := func() int {
		isOther := func(event netlink.RouteUpdate) bool { return event.Type != unix.RTM_DELROUTE || event.Protocol != 89 }
		return len(slices.DeleteFunc(events(), isOther))
	}

	r.awaitResync("address del 10.0.1.1/24 dev near0", "address add 10.0.1.1/24 dev near0")
	r.wantVia(routes, "10.0.1.2")
	wantEqual(t, countDeletions(), 20)

	// This false alarm comes last. The FIB answers it by replacing the routes, which would hide a real
	// loss at that moment.
	r.awaitResync("address add 10.7.7.7/32 dev near0")
	r.awaitResync("address del 10.7.7.7/32 dev near0")
	wantEqual(t, countDeletions(), 0)
}

// If another owner prepends a route just as we replace ours, the kernel replaces theirs, and the slot has two of ours.
func TestSlotIsEmptiedAfterOurReplacementHasHitAnotherOwnersRoute(t *testing.T) {
	r := newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(t, err)
	defer socket.close()
	fib := NewFIB(r.options, zerolog.Nop())
	fib.socket = socket
	route := Route{Prefix: netip.MustParsePrefix("20.0.0.0/8"), Group: 1}
	fib.desired.apply(Update{Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}, Routes: []Route{route}})
	fib.programChanges(neverInterrupted)

	r.ip("route prepend 20.0.0.0/8 metric 110 via 10.0.1.9 protocol static")
	fib.desired.apply(Update{Groups: []Group{{ID: 1, NextHops: r.hops[1:]}}})
	fib.programChanges(neverInterrupted)

	theirs := routeIdentity{prefix: compactPrefix(route.Prefix), table: MainTable, metric: 110, protocol: ProtocolStatic}
	fib.inbox.news.routes = routeNews{theirs: 1}
	fib.programChanges(neverInterrupted)
	r.wantRoutes("20.0.0.0/8" + ours + " via 10.0.2.2")
}
