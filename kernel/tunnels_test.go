package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/nftables"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// tunnelRig is a rig with Tunnels. It reads the kernel through iproute2, which shares no code
// with them.
type tunnelRig struct {
	*rig
	labels  LabelRange
	tunnels *Tunnels
	exits   [2]Exit // to .2 on each link
}

func newTunnelRig(t *testing.T, labels LabelRange) *tunnelRig {
	t.Helper()
	r := &tunnelRig{rig: newRig(t), labels: labels}
	for i, hop := range r.hops {
		r.exits[i] = Exit{Link: hop.Link, Gateway: hop.Gateway}
	}
	r.open()
	t.Cleanup(func() {
		r.tunnels.Doubt()
		must(t, r.tunnels.Close())
	})
	return r
}

// open replaces the Tunnels without closing them, as a crash and a restart do.
func (r *tunnelRig) open() {
	r.Helper()
	tunnels, err := OpenTunnels(r.options, r.labels)
	must(r.T, err)
	r.tunnels = tunnels
}

// sync must install every cross-connect.
func (r *tunnelRig) sync(shaped map[LinkIndex]uint64, wanted ...Crossing) {
	r.Helper()
	must(r.T, r.tunnels.Sync(wanted, shaped))
	for _, crossing := range wanted {
		if r.tunnels.Lacks(crossing) {
			r.Errorf("%+v is reported as missing", crossing)
		}
	}
}

func matching(source, destination string, dscp Class) Match {
	return Match{Source: netip.MustParsePrefix(source), Destination: netip.MustParsePrefix(destination), DSCP: dscp}
}

// wantLines compares the lines of a command's output that contain a word, in any order.
func (r *rig) wantLines(output, word string, want ...string) {
	r.Helper()
	var got []string
	for line := range strings.Lines(output) {
		if strings.Contains(line, word) {
			got = append(got, strings.Join(strings.Fields(line), " "))
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), got); diff != "" {
		r.Fatalf("the kernel differs (-want +got):\n%s", diff)
	}
}

func (r *tunnelRig) wantRules(want ...string) {
	r.Helper()
	// Whether a rule shows its DSCP, and how, depends on the versions of Linux and iproute2.
	rules := regexp.MustCompile(` (fwmark|dscp|tos) \S+`).ReplaceAllString(r.ip("rule show"), "")
	r.wantLines(strings.ReplaceAll(rules, "proto ospf", "ours"), "ours", want...)
}

func (r *tunnelRig) wantTables(want ...string) {
	r.Helper()
	r.wantLines(r.ip("-4 route show table all proto ospf"), "table", want...)
}

func (r *tunnelRig) wantMarkTables(want ...string) {
	r.Helper()
	tables, err := new(nftables.Conn).ListTables()
	must(r.T, err)
	var names []string
	for _, table := range tables {
		names = append(names, table.Name)
	}
	if !slices.Equal(names, want) {
		r.Fatalf("nftables has the tables %v, want %v", names, want)
	}
}

func (r *rig) tc(args string) string {
	r.Helper()
	return r.run("tc", args)
}

// wantClasses compares the HTB classes of near1, each as "ID RATE CEILING".
func (r *tunnelRig) wantClasses(want ...string) {
	r.Helper()
	class := regexp.MustCompile(`class htb (\S+) .*rate (\S+) ceil (\S+) .*`)
	r.wantLines(class.ReplaceAllString(r.tc("class show dev near1"), "$1 $2 $3"), "5bf:", want...)
}

// send sends one datagram, which ends at the far side of one of the rig's links.
func (r *tunnelRig) send(destination string, dscp Class) {
	r.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(10, 0, 1, 1)})
	must(r.T, err)
	must(r.T, ipv4.NewConn(conn).SetTOS(int(dscp)<<2))
	_, err = conn.WriteToUDP([]byte("probe"), &net.UDPAddr{IP: net.ParseIP(destination), Port: 9})
	must(r.T, errors.Join(err, conn.Close()))
}

// wantSent waits until the class of near1 that has a rate has sent some packets.
func (r *tunnelRig) wantSent(rate string, packets int) {
	r.Helper()
	class := regexp.MustCompile(fmt.Sprintf(` rate %s ceil .*\n Sent \d+ bytes %d pkt`, rate, packets))
	await(r.T, func() error {
		statistics := r.tc("-s class show dev near1")
		if !class.MatchString(statistics) {
			return fmt.Errorf("want %d packets at %s in\n%s", packets, rate, statistics)
		}
		return nil
	})
}

// recordChanges lists the route and rule notifications that an action causes, in order.
func (r *tunnelRig) recordChanges(action func()) []string {
	r.Helper()
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE)
	must(r.T, err)
	defer socket.close()
	action()

	// A route in table 77 marks the end.
	r.ip("route add blackhole 99.0.0.0/8 table 77")
	r.ip("route del blackhole 99.0.0.0/8 table 77")
	names := map[uint16]string{
		unix.RTM_NEWROUTE: "add route", unix.RTM_DELROUTE: "delete route",
		unix.RTM_NEWRULE: "add rule", unix.RTM_DELRULE: "delete rule",
	}
	var changes []string
	for {
		length, err := socket.file.Read(socket.buffer)
		must(r.T, err)
		for message := range netlinkMessages(socket.buffer[:length]) {
			var route routeMessage
			if message.kind == unix.RTM_NEWROUTE && route.parse(message.payload) && route.table == 77 {
				return changes
			}
			changes = append(changes, names[message.kind])
		}
	}
}

func TestTunnelsShareATablePerExitAndLeaveNothing(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	head := Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", Plain), Exit: r.exits[0]}
	voice := Crossing{Match: matching("0.0.0.0/0", "198.51.100.7/32", 46), Exit: r.exits[0]}
	transit := Crossing{Incoming: "near0", Match: head.Match, Exit: r.exits[1]}
	r.sync(nil, head, voice, transit)
	r.wantRules(
		"8899: from 192.0.2.0/24 to 198.51.100.0/24 iif near0 lookup 8965 ours",
		"8899: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 ours",
		"8899: from all to 198.51.100.7 lookup 8964 ours",
	)
	r.wantTables("default via 10.0.1.2 dev near0 table 8964 onlink", "default via 10.0.2.2 dev near1 table 8965 onlink")
	r.wantMarkTables()

	r.sync(nil, head)
	r.wantRules("8899: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 ours")
	r.wantTables("default via 10.0.1.2 dev near0 table 8964 onlink")
	r.wantMarkTables()

	r.sync(map[LinkIndex]uint64{r.exits[1].Link: 1e8}, voice, transit)
	must(t, r.tunnels.Close())
	r.wantRules()
	r.wantTables()
	r.wantMarkTables()
	r.wantClasses()
	r.open()
}

func TestMovedTunnelIsMadeBeforeItIsBroken(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	tunnel := Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", Plain), Exit: r.exits[0]}
	r.sync(nil, tunnel)
	tunnel.Exit = r.exits[1]
	changes := r.recordChanges(func() { r.sync(nil, tunnel) })
	if want := []string{"add route", "add rule", "delete rule", "delete route"}; !slices.Equal(changes, want) {
		t.Errorf("the kernel saw %q, want %q", changes, want)
	}
	r.wantRules("8899: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8965 ours")
	r.wantTables("default via 10.0.2.2 dev near1 table 8965 onlink")
}

func TestRestartAdoptsTunnelsAndSweepsTheStaleOnes(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	first := Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", Plain), Exit: r.exits[0]}
	second := Crossing{Incoming: "near0", Match: matching("0.0.0.0/0", "0.0.0.0/0", 46), Exit: r.exits[1]}
	r.sync(nil, first, second)
	r.sync(nil, second) // leaves the first table empty, which must not hide the second

	r.open()
	if changes := r.recordChanges(func() { r.sync(nil, second) }); len(changes) > 0 {
		t.Errorf("the kernel saw %q", changes)
	}

	r.sync(nil, first, second)
	r.ip("route add default via 10.0.1.9 table 8966 proto ospf") // the crash came before its rule
	r.open()
	r.sync(nil, first)
	r.wantRules("8899: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 ours")
	r.wantTables("default via 10.0.1.2 dev near0 table 8964 onlink")
	r.wantMarkTables()
}

func TestTunnelsAreRepairedOnlyAfterDoubt(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	tunnel := Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", 46), Exit: r.exits[1], Rate: 1e7}
	shaped := map[LinkIndex]uint64{r.exits[1].Link: 1e8}
	r.sync(shaped, tunnel)

	r.ip("rule del priority 8899")
	r.ip("route flush table 8964")
	r.tc("qdisc del dev near1 root")
	conn := &nftables.Conn{}
	conn.FlushRuleset()
	must(t, conn.Flush())
	r.sync(shaped, tunnel)
	r.wantRules()

	r.tunnels.Doubt()
	r.sync(shaped, tunnel)
	r.wantRules("8899: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 ours")
	r.wantTables("default via 10.0.2.2 dev near1 table 8964 onlink")
	r.wantMarkTables()
	r.wantClasses("5bf:1 100Mbit 100Mbit", "5bf:2 1Mbit 100Mbit", "5bf:3 89Mbit 100Mbit", "5bf:4 10Mbit 100Mbit")
}

func TestTunnelsLeaveOtherOwnersRulesAndTables(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	r.ip("route add default via 10.0.1.9 table 8964 proto static")
	for _, rule := range []string{
		"priority 8803 from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 protocol static",
		"priority 8639 lookup 77 protocol ospf",
		"priority 8900 lookup 77 protocol ospf",
	} {
		r.ip("rule add " + rule)
		t.Cleanup(func() { r.ip("rule del " + rule) })
	}
	r.sync(nil, Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", Plain), Exit: r.exits[1]})
	r.wantTables("default via 10.0.2.2 dev near1 table 8965 onlink")

	r.tunnels.Doubt()
	r.sync(nil)
	r.wantRules("8639: from all lookup 77 ours", "8900: from all lookup 77 ours")
	r.wantLines(r.ip("rule show"), "static", "8803: from 192.0.2.0/24 to 198.51.100.0/24 lookup 8964 proto static")
	r.wantLines(r.ip("route show table 8964"), "default", "default via 10.0.1.9 dev near0 proto static")
}

func TestTunnelTablesSkipThoseOfTheKernel(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	r.options.ClassTables = 187 // the first tunnel table is 251, and 252 to 255 are reserved
	r.open()
	both := []Crossing{
		{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[0]},
		{Match: matching("0.0.0.0/0", "21.0.0.0/8", Plain), Exit: r.exits[1]},
	}
	for range 2 {
		r.sync(nil, both...)
		r.wantRules("8899: from all to 20.0.0.0/8 lookup 251 ours", "8899: from all to 21.0.0.0/8 lookup 256 ours")
		r.tunnels.Doubt()
	}
	r.sync(nil)
	r.wantRules()
	r.wantTables()
}

func TestRefusedTunnelHoldsUpNoOtherAndIsTriedAgain(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	refused := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[0]}
	sound := Crossing{Match: matching("0.0.0.0/0", "21.0.0.0/8", Plain), Exit: r.exits[1]}
	if r.tunnels.Lacks(refused) {
		t.Error("a tunnel is reported as missing before the kernel has been read")
	}
	must(t, netlink.LinkSetDown(r.links[0]))
	err := r.tunnels.Sync([]Crossing{refused, sound}, nil)
	if err == nil || !strings.HasPrefix(err.Error(), "adding a tunnel's route by 10.0.1.2 to table 8964: ") {
		t.Errorf("Sync returned %v", err)
	}
	if !r.tunnels.Lacks(refused) || r.tunnels.Lacks(sound) {
		t.Errorf("missing: the refused tunnel %v, the other %v", r.tunnels.Lacks(refused), r.tunnels.Lacks(sound))
	}

	must(t, netlink.LinkSetUp(r.links[0]))
	r.ip("rule del priority 8899") // after an error, the next Sync reads the kernel by itself
	r.sync(nil, refused, sound)
	r.wantRules("8899: from all to 20.0.0.0/8 lookup 8964 ours", "8899: from all to 21.0.0.0/8 lookup 8965 ours")
}

func TestHTBClassesFollowTheReservations(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	link := r.exits[1].Link
	shaped := map[LinkIndex]uint64{link: 1e8}
	first := Crossing{Match: matching("192.0.2.0/24", "198.51.100.0/24", Plain), Exit: r.exits[1], Rate: 1e7}
	merged := Crossing{Incoming: "near0", Match: first.Match, Exit: r.exits[1], Rate: 5e6}
	second := Crossing{Match: matching("192.0.2.0/24", "203.0.113.0/24", Plain), Exit: r.exits[1], Rate: 2e7}
	elsewhere := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[0], Rate: 3e7}
	const root, control = "5bf:1 100Mbit 100Mbit", "5bf:2 1Mbit 100Mbit"

	r.sync(shaped, first, merged, elsewhere)
	r.wantClasses(root, control, "5bf:3 84Mbit 100Mbit", "5bf:4 15Mbit 100Mbit")
	r.sync(shaped, first, second)
	r.wantClasses(root, control, "5bf:3 69Mbit 100Mbit", "5bf:4 10Mbit 100Mbit", "5bf:5 20Mbit 100Mbit")
	second.Rate = 2e8 // more than the link has
	r.sync(shaped, second)
	r.wantClasses(root, control, "5bf:3 8Kbit 100Mbit", "5bf:5 200Mbit 100Mbit")

	slower := map[LinkIndex]uint64{link: 5e7}
	r.sync(slower, first)
	r.wantClasses("5bf:1 50Mbit 50Mbit", "5bf:2 500Kbit 50Mbit", "5bf:3 39500Kbit 50Mbit", "5bf:4 10Mbit 50Mbit")
	r.open()
	r.sync(shaped)
	r.wantClasses(root, control, "5bf:3 99Mbit 100Mbit")
	r.open()
	r.sync(nil)
	r.wantClasses()
}

func TestOperatorsQdiscStays(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	r.tc("qdisc add dev near1 root handle 7: htb")
	tunnel := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[1], Rate: 1e7}
	err := r.tunnels.Sync([]Crossing{tunnel}, map[LinkIndex]uint64{tunnel.Link: 1e8})
	want := fmt.Sprintf("queueing on link %d: it has a qdisc of the operator's, which stays", tunnel.Link)
	if err == nil || err.Error() != want || r.tunnels.Lacks(tunnel) {
		t.Errorf("Sync returned %v, and the tunnel is missing: %v", err, r.tunnels.Lacks(tunnel))
	}
	r.sync(nil)
	if qdiscs := r.tc("qdisc show dev near1"); !strings.Contains(qdiscs, "htb 7:") {
		t.Errorf("the link has %s", qdiscs)
	}
}

func TestPacketsTakeTheMostSpecificTunnelAndItsHTBClass(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	r.ip("route add default via 10.0.1.2")
	r.ip("neighbor add 10.0.1.2 dev near0 lladdr 02:00:00:00:00:01")
	r.ip("neighbor add 10.0.2.2 dev near1 lladdr 02:00:00:00:00:02")
	r.sync(map[LinkIndex]uint64{r.exits[1].Link: 1e8},
		Crossing{Match: matching("10.0.1.0/24", "198.51.100.0/24", Plain), Exit: r.exits[1], Rate: 1e7},
		Crossing{Match: matching("10.0.1.0/24", "198.51.100.0/24", 46), Exit: r.exits[1], Rate: 2e7},
		Crossing{Match: matching("10.0.1.0/24", "198.51.100.128/25", Plain), Exit: r.exits[0], Rate: 1e7},
		Crossing{Match: matching("10.0.1.0/24", "203.0.113.0/25", 34), Exit: r.exits[1], Rate: 3e7},
	)
	r.send("198.51.100.200", 46) // the longer prefix leads to the other link
	r.send("203.0.113.1", 46)    // no tunnel has this DSCP
	r.send("203.0.113.1", 34)    // only its DSCP takes it off the default route
	r.send("198.51.100.1", 46)
	r.send("198.51.100.1", 48) // network control
	r.send("198.51.100.1", 10)
	r.send("198.51.100.1", Plain)
	r.wantSent("10Mbit", 2)
	r.wantSent("20Mbit", 1)
	r.wantSent("30Mbit", 1)
	r.wantSent("1Mbit", 1)
}

func TestDumpReturnsTheKernelsRefusal(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	absentTable := serialize(routeDumpHeader(anyProtocol), nl.NewRtAttr(unix.RTA_TABLE, nl.Uint32Attr(12345)))
	err := r.tunnels.reconciler.socket.dump(unix.RTM_GETROUTE, absentTable, func([]byte) {})
	if !errors.Is(err, unix.ENOENT) {
		t.Errorf("the dump returned %v", err)
	}
}
