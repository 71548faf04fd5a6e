package vrf

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/kernel"
	"ospfte/lab/netlab"
)

func TestFollowsTheVRFAndItsLinks(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us, peer := newRouter(lab, "us"), lab.Node("peer")
	near, far := lab.Link(us, peer)
	fast := netlab.Interface("eth0", p2p)
	peer.Agent(netlab.PassiveLoopback + fast)
	wantRouteOnlyIn := func(wanted int) {
		t.Helper()
		awaitRoute(lab, us, wanted, peer.Host(), far.String())
		for _, table := range []int{unix.RT_TABLE_MAIN, 10, 20} {
			if table != wanted {
				awaitRoute(lab, us, table, peer.Host(), "")
			}
		}
	}

	// The VRF does not exist yet.
	plain := launchWithConfig(us, defaultVRF, fast)
	config := passive("red") + fast
	red := launchWithConfig(us, "red", config)
	red.AwaitLog("waiting for VRF red, which does not exist")
	wantCLI(t, us, "--vrf red show neighbors", 1, "ip link add red")
	wantCLI(t, us, "--vrf red doctor", 1, "waiting for VRF red")
	wantRouteOnlyIn(unix.RT_TABLE_MAIN)

	// It comes, and the link moves into it. The router ID is not the address of "lo".
	const id = "10.254.0.1"
	device := addVRF(lab, us, "red", 10)
	red.AwaitLog("waiting for an IPv4 address")
	device.AddAddress(id + "/32")
	moveTo(lab, near, "red")
	wantRouteOnlyIn(10)
	peer.AwaitPing(netlab.Addr(id))
	awaitStatus(lab, red, "the router ID", func(s api.Status) bool { return s.RouterID.String() == id })
	plain.AwaitFull(0)
	wantCLI(t, us, "show interfaces", 0, "eth0 is in VRF red, and this agent in VRF default")

	for keys, refusal := range map[string]string{
		"[kernel]\ntable = 11\n":          "kernel.table is 11, but VRF red has table 10",
		"[kernel]\nclass-tables = 9000\n": "overlap 8901 to 74499 of the agent of the default VRF",
		"[rsvp]\nfirst-label = 119999\n":  "overlap 100000 to 119999 of the agent of the default VRF",
	} {
		writeConfig(us, "red", keys+config)
		wantCLI(t, us, "--vrf red reload", 1, refusal)
	}
	us.WriteFile("red.toml", config)
	wantCLI(t, us, "--vrf red reload", 1, "vrf cannot change")

	// It is deleted, which returns the link, and made again with another table.
	red.MustCLI("drain")
	lab.Check(us.Netlink.LinkDel(device.Link()))
	wantRouteOnlyIn(unix.RT_TABLE_MAIN)
	wantCLI(t, us, "--vrf red show status", 1, "waiting for VRF red")
	addVRF(lab, us, "red", 20).AddAddress(id + "/32")
	moveTo(lab, near, "red")
	wantRouteOnlyIn(20)
	awaitStatus(lab, red, "the new table", func(s api.Status) bool { return s.KernelTable == 20 && s.Drained })

	// The link leaves a VRF that stays.
	moveTo(lab, near, defaultVRF)
	wantRouteOnlyIn(unix.RT_TABLE_MAIN)
	if status := red.Stop(); status != 0 {
		t.Errorf("the exit status is %d", status)
	}
	if rules := us.Run("ip", "rule"); strings.Contains(rules, "red") {
		t.Errorf("the slot is still recorded:\n%s", rules)
	}
}

// A change of the file must reach an agent that waits. Nor may it give up if its VRF comes
// with a table that another agent has yet to leave.
func TestAWaitingAgentReloadsAndOutlastsAConflict(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us := newRouter(lab, "us")
	red := launchWithConfig(us, "red", passive("red"))
	red.AwaitLog("waiting for VRF red")
	wantCLI(t, us, "--vrf red restart", 0, "restarting")
	lab.Await("the next run to wait", func() error {
		if count := strings.Count(red.Log(), "waiting for VRF red"); count < 2 {
			return fmt.Errorf("it has said so %d times", count)
		}
		return nil
	})

	const id = "10.254.0.7"
	us.WriteFile("red.toml", passive("lo"))
	wantCLI(t, us, "--vrf red reload", 1, "vrf cannot change")
	writeConfig(us, "red", "router-id = '"+id+"'\n"+passive("red"))
	wantCLI(t, us, "--vrf red reload", 0, "will start with it")

	plain := launchWithConfig(us, defaultVRF, "[kernel]\ntable = 10\n"+passive("lo"))
	plain.AwaitLog("started")
	addVRF(lab, us, "red", 10)
	red.AwaitLog("has its routes in table 10 too")
	plain.Stop()
	awaitStatus(lab, red, "the reloaded router ID", func(s api.Status) bool { return s.RouterID.String() == id })
}

func TestRulesOfACrashedAgentGoThoughTheVRFHasAnotherTable(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us, peer := newRouter(lab, "us"), lab.Node("peer")
	near, _ := lab.Link(us, peer)
	config := common + netlab.Interface("eth0", p2p)
	peer.Agent(config + netlab.PassiveLoopback)
	awaitRulesOnlyFor := func(wanted, unwanted string) {
		lab.Await("rules that "+wanted, func() error {
			if rules := us.Run("ip", "rule"); !strings.Contains(rules, wanted) || strings.Contains(rules, unwanted) {
				return fmt.Errorf("it has\n%s", rules)
			}
			return nil
		})
	}

	device := addVRF(lab, us, "red", 10)
	moveTo(lab, near, "red")
	red := launchWithConfig(us, "red", config)
	awaitRulesOnlyFor("lookup 10 ", "lookup 20 ")
	red.Kill()

	lab.Check(us.Netlink.LinkDel(device.Link()))
	addVRF(lab, us, "red", 20)
	moveTo(lab, near, "red")
	launchWithConfig(us, "red", config)
	awaitRulesOnlyFor("lookup 20 ", "lookup 10 ")
}

// The virtual link's packets are routed, in the VRF at both ends of the path.
func TestVirtualLinkInAVRF(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us, between, border := newRouter(lab, "us"), newRouter(lab, "between"), lab.Node("border")
	near, far := lab.Link(us, between)
	onward, _ := lab.Link(between, border)
	addVRF(lab, us, "red", 10).AddAddress(us.Host())
	addVRF(lab, between, "blue", 10)
	moveTo(lab, near, "red")
	moveTo(lab, far, "blue")
	moveTo(lab, onward, "blue")

	transit := netlab.Interface("eth*", p2p) + "area = 1\n"
	virtualLink := func(peer *netlab.Node) string {
		return fmt.Sprintf("[[virtual-link]]\ntransit-area = 1\npeer = '%v'\nhello-interval = 2\ndead-interval = 20\n", peer.ID)
	}
	red := launchWithConfig(us, "red", passive("red")+transit+virtualLink(border))
	launchWithConfig(between, "blue", transit)
	border.Agent(netlab.PassiveLoopback + transit + virtualLink(us))

	red.AwaitFull(2)
	border.AwaitPing(us.ID)
}

func TestRunInAVRFWithoutAFile(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us, peer := newRouter(lab, "us"), lab.Node("peer")
	near, far := lab.Link(us, peer)
	lab.Link(us, peer)
	addVRF(lab, us, "red", 10)
	moveTo(lab, near, "red")
	red := launch(us, "red", "--vrf", "red", "eth*")
	peer.AgentWithArgs("lo", "eth*")

	awaitRoute(lab, us, 10, peer.Host(), far.String())
	interfaces, err := red.API.Interfaces(context.Background())
	lab.Check(err)
	if slices.ContainsFunc(interfaces, func(i api.Interface) bool { return i.Name != near.Name }) {
		t.Errorf("it runs on %+v", interfaces)
	}
}

// Other vendors address a Path message to the tunnel's tail, and each router on the way must intercept it.
func TestRouterAlertInAVRF(t *testing.T) {
	const protocolRSVP = 46
	lab := netlab.New(t, netlab.Binary())
	us := newRouter(lab, "us")
	addVRF(lab, us, "red", 10)
	beyond := netlab.Addr("192.0.2.1")

	var (
		senders []*netlab.Port
		sockets []*kernel.RawSocket
	)
	for _, name := range []string{"first", "second"} {
		near, far := lab.Link(us, lab.Node(name))
		moveTo(lab, near, "red")
		far.Node.Run("ip", "route", "add", "default", "via", near.String())
		senders = append(senders, far)
		index := kernel.LinkIndex(near.Link().Attrs().Index)
		lab.Check(us.Do(func() error {
			socket, err := kernel.OpenRaw(kernel.RawOptions{
				Link: index, Name: near.Name, Protocol: protocolRSVP, RouterAlert: true,
			})
			sockets = append(sockets, socket)
			return err
		}))
	}
	us.Run("ip", "route", "add", beyond.String(), "vrf", "red", "via", senders[0].String())

	for _, sender := range senders {
		lab.Check(sender.Node.Do(func() error { return sendWithRouterAlert(protocolRSVP, beyond.AsSlice()) }))
	}
	for i, socket := range sockets {
		giveUp := time.AfterFunc(lab.Patience, func() { _ = socket.Close() })
		packet, err := socket.Read()
		giveUp.Stop()
		_ = socket.Close()
		if err != nil || packet.Source != senders[i].Address {
			t.Errorf("link %d has a packet from %v, %v; want one from %v", i, packet.Source, err, senders[i])
		}
	}
}

func sendWithRouterAlert(protocol int, to net.IP) error {
	const routerAlert = "\x94\x04\x00\x00"
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, protocol)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()
	if err := unix.SetsockoptString(fd, unix.IPPROTO_IP, unix.IP_OPTIONS, routerAlert); err != nil {
		return err
	}
	return unix.Sendto(fd, []byte("path"), 0, &unix.SockaddrInet4{Addr: [4]byte(to)})
}
