package kernel

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// clientRig is a rig whose FIB has a TunnelClient.
type clientRig struct {
	tunnelRig
	client *TunnelClient
}

func newClientRig(t *testing.T) *clientRig {
	t.Helper()
	return &clientRig{tunnelRig: tunnelRig{rig: newRig(t)}}
}

func (r *clientRig) startClient(prepare func(*FIB)) {
	r.startWith(func(f *FIB) {
		prepare(f)
		r.client = f.NewTunnelClient()
	})
}

func byMarks(f *FIB) { f.steering.method = selectByMark }
func asItIs(*FIB)    {}

// tunnelTo returns a tunnel of 10 Mbit/s by way of some of the rig's links.
func (r *clientRig) tunnelTo(destination string, dscp Class, links ...int) CrossConnect {
	tunnel := CrossConnect{Match: matching("0.0.0.0/0", destination, dscp), Rate: 1e7}
	for _, link := range links {
		hop := r.hops[link]
		hop.OnLink = true
		tunnel.NextHops = append(tunnel.NextHops, hop)
	}
	return tunnel
}

func (r *clientRig) shapedSet(tunnels ...CrossConnect) *TunnelSet {
	return &TunnelSet{CrossConnects: tunnels, Shaped: map[LinkIndex]uint64{r.hops[1].Link: 1e8}}
}

// install waits until the kernel has all of a set.
func (r *clientRig) install(set *TunnelSet) {
	r.Helper()
	r.client.Set(set)
	await(r.T, func() error {
		if status := r.client.Status(); status.Set != set || status.Err != nil || len(status.Refused) > 0 {
			return fmt.Errorf("refused %v, with the error %s", status.Refused, fmt.Sprint(status.Err))
		}
		return nil
	})
}

// awaitRefusal waits until the first cross-connect is refused for a reason, or installed if that is empty.
func (r *clientRig) awaitRefusal(reason string, temporary bool) {
	r.Helper()
	await(r.T, func() error {
		got, refused := r.client.Status().Refused[0]
		if refused != (reason != "") || got.Temporary != temporary || !strings.Contains(fmt.Sprint(got.Reason), reason) {
			return fmt.Errorf("the refusal is %+v", got)
		}
		return nil
	})
}

// state returns all that tunnels can have in the kernel, as iproute2 and nft show it.
func (r *clientRig) state() []string {
	text := r.ip("rule show") + r.ip("-4 route show table all default") + r.run("nft", "list ruleset") +
		r.tc("class show dev near1") + r.tc("filter show dev near1")
	// The kernel numbers the root tables of filters as it likes.
	text = regexp.MustCompile(`\b8\d\d\b`).ReplaceAllString(text, "root")
	// Two tunnels get their classes in either order.
	text = strings.ReplaceAll(text, "flowid 5bf:5", "flowid 5bf:4")
	return slices.Sorted(strings.Lines(text))
}

func (r *clientRig) awaitState(want []string) {
	r.Helper()
	await(r.T, func() error {
		if diff := cmp.Diff(want, r.state()); diff != "" {
			return fmt.Errorf("the kernel differs (-want +got):\n%s", diff)
		}
		return nil
	})
}

func TestFIBRepairsTunnelsByNotification(t *testing.T) {
	for name, prepare := range map[string]func(*FIB){"active": asItIs, "held": (*FIB).Hold} {
		t.Run(name, func(t *testing.T) {
			r := newClientRig(t)
			clean := r.state()
			r.startClient(func(f *FIB) {
				byMarks(f)
				prepare(f)
			})
			r.install(r.shapedSet(r.tunnelTo("198.51.100.0/24", 46, 1)))
			want := r.state()
			filter := regexp.MustCompile(`fh (\w+:64:1) `).FindStringSubmatch(strings.Join(want, ""))[1]

			for _, damage := range []string{
				"ip route flush table 8964",
				"ip route replace default via 10.0.1.9 table 8964 proto ospf",
				"ip rule del table 8964",
				"nft flush ruleset",
				"tc qdisc del dev near1 root",
				"tc class del dev near1 classid 5bf:3",
				"tc class change dev near1 classid 5bf:4 htb rate 1kbit",
				"tc class add dev near1 parent 5bf:4 classid 5bf:99 htb rate 1kbit",
				"tc filter del dev near1",
				"tc filter del dev near1 prio 1 handle " + filter + " u32",
				"tc filter change dev near1 protocol ip prio 1 handle " + filter + " u32 classid 5bf:3",
				"tc filter add dev near1 protocol ip prio 9 u32 match u32 0 0 classid 5bf:3",
				"ip link set near1 down; ip link set near1 up",
				"ip address flush dev near1; ip address add 10.0.2.1/24 dev near1",
			} {
				t.Log(damage)
				for command := range strings.SplitSeq(damage, "; ") {
					program, args, _ := strings.Cut(command, " ")
					r.run(program, args)
				}
				r.awaitState(want)
			}
			r.stop()
			r.awaitState(clean)
		})
	}
}

func TestTunnelWaitsForALinkThatIsDownOrRecreated(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	r.install(r.shapedSet(r.tunnelTo("20.0.0.0/8", Plain, 1), r.tunnelTo("21.0.0.0/8", Plain, 0, 1)))
	want := r.state()

	r.ip("link set near1 down")
	r.awaitRefusal("network is down", true)
	r.wantTables("default via 10.0.1.2 dev near0 table 8965 onlink")
	r.ip("link del near1")
	r.ip(fmt.Sprintf("link add near1 index %d type veth peer far1", r.hops[1].Link))
	r.ip("link set far1 up")
	r.ip("link set near1 up")
	r.awaitRefusal("", false)
	r.awaitState(want)
}

func TestOperatorsRuleRefusesAnInstalledTunnel(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	transit := r.tunnelTo("20.0.0.0/8", Plain, 1)
	transit.Incoming = "near0"
	r.install(&TunnelSet{CrossConnects: []CrossConnect{transit}})

	remove := r.addRule("priority 50 iif near0 table main")
	r.awaitRefusal("policy rule 50 sends the tunnel's packets to the IGP routes", false)
	remove()
	r.awaitRefusal("", false)
}

func TestTunnelGivesWayInATableThatAnotherProgramUses(t *testing.T) {
	r := newClientRig(t)
	r.ip("route add 30.0.0.0/8 via 10.0.1.9 table 8964")
	r.addRule("priority 50 from 192.0.2.1 table 8965")
	r.startClient(asItIs)
	r.install(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.0.0.0/8", Plain, 1)}})
	r.wantTables("default via 10.0.2.2 dev near1 table 8966 onlink")

	r.ip("route add 20.1.0.0/16 via 10.0.1.9 table 8966")
	r.awaitGateway("20.1.0.1", Plain, "10.0.2.2")
	r.wantRoutes(
		"30.0.0.0/8 table 8964 proto 3 metric 0 via 10.0.1.9",
		"20.1.0.0/16 table 8966 proto 3 metric 0 via 10.0.1.9",
		"0.0.0.0/0 table 8967 proto 188 metric 0 via 10.0.2.2",
	)
}

func TestTunnelRoutesFollowTheOptions(t *testing.T) {
	r := newClientRig(t)
	r.ip("route add default via 10.0.1.9 table 70000 proto ospf") // an earlier run's
	r.options.Protocol = 99
	r.startClient(asItIs)
	r.install(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.0.0.0/8", Plain, 1)}})
	r.wantRoutes("0.0.0.0/0 table 8964 proto 99 metric 0 via 10.0.2.2")

	options := r.options
	options.Protocol = 98
	r.fib.Apply(t.Context(), Update{Options: new(options)})
	r.wantRoutes("0.0.0.0/0 table 8964 proto 98 metric 0 via 10.0.2.2")

	options.ClassTables = 200_000
	r.fib.Apply(t.Context(), Update{Options: new(options)})
	r.wantRoutes("0.0.0.0/0 table 200064 proto 98 metric 0 via 10.0.2.2")
	r.wantLines(r.ip("rule show"), "20.0.0.0/8", "8900: from all to 20.0.0.0/8 lookup 200064 proto ospf")
}

func TestFIBLeavesTunnelsAloneUntilItIsGivenASet(t *testing.T) {
	r := newClientRig(t)
	clean := r.state()
	r.open()
	defer r.tunnels.reconciler.socket.close()
	r.tunnels.reconciler.steering.method = selectByMark
	exit := Exit{Link: r.hops[1].Link, Gateway: r.hops[1].Gateway}
	r.sync(map[LinkIndex]uint64{exit.Link: 1e8}, Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", 46), Exit: exit})
	r.wantMarkTables(tunnelMarkTable)
	want := r.state()

	r.startClient(asItIs)
	r.stop()
	r.awaitState(want)

	r.startClient(asItIs)
	r.install(&TunnelSet{})
	r.awaitState(clean)
}

func TestHeldFIBPutsATunnelBeforeTheClassesThatItKeeps(t *testing.T) {
	r := newClientRig(t)
	r.ip("route add default via 10.0.1.9 metric 200")
	r.startWithClass(selectByMark, "20.0.0.0/8")
	class := r.options.Classes[0]
	r.awaitGateway("20.0.0.1", class, "10.0.2.2")
	r.fib.Keep()
	r.stop()
	kept := r.state()

	r.startClient(func(f *FIB) {
		byMarks(f)
		f.Hold()
	})
	r.install(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.1.0.0/16", class, 0)}})
	r.awaitGateway("20.1.0.1", class, "10.0.1.2")
	r.awaitGateway("20.0.0.1", class, "10.0.2.2")

	// The last set counts, even if the FIB ends before it has taken that up.
	r.fib.Keep()
	r.client.Set(&TunnelSet{})
	r.stop()
	r.awaitState(kept)
	r.start()
}

func TestClientsShareTheFIBAndInvalidCrossConnectsAreRefused(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	first := r.tunnelTo("20.0.0.0/8", Plain, 0)
	r.install(&TunnelSet{CrossConnects: []CrossConnect{first}})

	r.client = r.fib.NewTunnelClient()
	for reason, invalid := range map[string]CrossConnect{
		"another tunnel takes the same packets": r.tunnelTo("20.0.0.0/8", Plain, 1),
		"unlabelled packets need a next hop":    r.tunnelTo("22.0.0.0/8", Plain),
		"label 77 is in none of the ranges":     {Label: 77},
		"is no IPv4 address":                    r.tunnelTo("2001:db8::/32", Plain, 1),
	} {
		r.client.Set(&TunnelSet{CrossConnects: []CrossConnect{invalid, r.tunnelTo("21.0.0.0/8", Plain, 1)}})
		r.awaitRefusal(reason, false)
	}
	r.awaitGateway("20.0.0.1", Plain, "10.0.1.2")
	r.awaitGateway("21.0.0.1", Plain, "10.0.2.2")
}

func TestAgentsOfOtherVRFsKeepTheirQdiscs(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	r.install(r.shapedSet())
	want := r.state()

	options := r.options
	options.VRF.Slot = 1
	options.ClassTables = 200_000
	other, err := OpenTunnels(options, LabelRange{})
	must(t, err)
	must(t, other.Sync(nil, map[LinkIndex]uint64{r.hops[0].Link: 1e8}))
	r.stop()
	if qdiscs := r.tc("qdisc show dev near0"); !strings.Contains(qdiscs, "htb 7b01:") {
		t.Errorf("the other agent's link has %s", qdiscs)
	}

	r.startClient(asItIs)
	r.install(r.shapedSet())
	r.fib.Keep()
	r.stop()
	must(t, other.Close())
	r.awaitState(want)
}

func TestTunnelDoesNotWaitForABacklogOfRoutes(t *testing.T) {
	r := newClientRig(t)
	update := Update{Release: true, Groups: []Group{{ID: 1, NextHops: r.hops[:1]}}}
	for i := range 20_000 {
		address := netip.AddrFrom4([4]byte{30, byte(i >> 8), byte(i), 0})
		update.Routes = append(update.Routes, Route{Prefix: netip.PrefixFrom(address, 24), Group: 1})
	}
	update.Routes = append(update.Routes, Route{Prefix: netip.MustParsePrefix("31.0.0.0/25"), Group: 1})

	// Only the last route and the tunnel's rule have this prefix length.
	socket, err := openNetlink(unix.NETLINK_ROUTE, []bpf.Instruction{
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeLengthOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 25, SkipFalse: 1},
		filterAccept,
		filterReject,
	}, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE)
	must(t, err)
	defer socket.close()

	// The FIB logs as it takes up an update. So the tunnel comes just after the routes.
	set := &TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.0.0.0/25", Plain, 1)}}
	asksForTunnel := zerolog.HookFunc(func(_ *zerolog.Event, _ zerolog.Level, message string) {
		if message == "applying changes" {
			r.client.Set(set)
		}
	})
	r.startClient(func(f *FIB) {
		f.Hold()
		f.log = zerolog.New(io.Discard).Hook(asksForTunnel)
	})
	r.fib.Apply(t.Context(), update)

	length, err := socket.file.Read(socket.buffer)
	must(t, err)
	for first := range netlinkMessages(socket.buffer[:length]) {
		if first.kind != unix.RTM_NEWRULE {
			t.Error("the last route was installed before the tunnel")
		}
	}
}

func TestOnlyWatchedRoutesWakeTheTunnelWatcher(t *testing.T) {
	r := newRig(t)
	watcher, err := startTunnelWatcher(1, newNotifier())
	must(t, err)
	defer watcher.stop()
	must(t, watcher.setRoutes(watchedRoutes{firstTable: 65_000, endTable: 66_000, foreignTables: []Table{65_500}}))

	for _, table := range []Table{MainTable, 64_999, 66_000, 65_500, 65_000 << 8, 65_000, 65_999} {
		r.addRoute("20.0.0.0/8", ProtocolStatic, table, 0)
	}
	seen := make(map[Table]bool)
	await(t, func() error {
		if changes, _ := watcher.take(); changes != nil {
			maps.Copy(seen, changes.tables)
		}
		if !seen[65_999] {
			return errors.New("the last route has not been seen")
		}
		return nil
	})
	if len(seen) != 2 || !seen[65_000] {
		t.Errorf("the watcher has seen the tables %v", seen)
	}
}
