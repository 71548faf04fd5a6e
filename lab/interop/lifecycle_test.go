package interop

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/agent"
	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func kernelState(node *netlab.Node) string {
	return node.Run("ip", "-4", "route", "show", "table", "all") + node.Run("ip", "nexthop") + node.Run("ip", "rule") + node.Run("nft", "list", "ruleset")
}

func TestCleanStopLeavesNothingAndACrashIsSweptUp(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("frr")
	near, far := lab.Link(us, them)
	them.Loopback().AddAddress("192.0.2.1/32")
	us.Run("ip", "route", "add", "192.0.2.1/32", "via", far.String(), "metric", "500")
	us.Run("ip", "route", "add", "198.51.100.0/24", "via", far.String(), "proto", "ospf", "metric", "20")
	us.Run("ip", "rule", "add", "priority", "32701", "fwmark", "7", "table", "7")
	lab.Await("the carrier", func() error {
		if state := kernelState(us); strings.Contains(state, "linkdown") {
			return errors.New(state)
		}
		return nil
	})
	before := kernelState(us)
	frrOn(them, p2p, "")
	awaitState := func(what string, wanted func(string) bool) {
		t.Helper()
		lab.Await(what, func() error {
			if state := kernelState(us); !wanted(state) {
				return errors.New(state)
			}
			return nil
		})
	}
	hasClassRoute := func(state string) bool {
		return strings.Contains(state, "192.0.2.1 via 10.0.1.2 dev eth0 table 8934 proto ospf") && strings.Contains(state, "lookup 8934")
	}

	running := us.Agent(videoClass + allPorts(p2p))
	awaitState("a class route", hasClassRoute)
	us.Run("ip", "route", "flush", "table", "8934")
	awaitState("the class route to come back", hasClassRoute)
	running.Kill()

	them.Loopback().RemoveAddress("192.0.2.1/32")
	running = us.Agent(allPorts(p2p))
	awaitState("the sweep", func(state string) bool {
		return !strings.Contains(state, "8934") && !strings.Contains(state, "ospfte") && !strings.Contains(state, "192.0.2.1 via 10.0.1.2 dev eth0 proto ospf")
	})
	running.Reload(videoClass + allPorts(p2p))
	them.AwaitRoute(us.Host(), near.String())
	awaitState("the class", func(state string) bool { return strings.Contains(state, "lookup 8934") })

	if status := running.Stop(); status != 0 || kernelState(us) != before {
		t.Errorf("exit status %d, and the kernel has\n%s\nwant\n%s", status, kernelState(us), before)
	}
	if _, err := os.Stat(running.Socket); err == nil {
		t.Error("the socket is left")
	}
	them.AwaitRoute(us.Host(), "")
}

func TestFollowsLinksAndAddresses(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("bird")
	running := us.Agent(allPorts(p2p))
	awaitOutput(lab, running, "show interfaces", "eth*: no such link")
	birdOn(them, p2p, "")

	near, far := lab.Link(us, them)
	us.AwaitRoute(them.Host(), far.String())
	near.AddAddress("192.0.2.1/32")
	them.AwaitRoute("192.0.2.1/32", near.String())
	near.RemoveAddress("192.0.2.1/32")
	them.AwaitRoute("192.0.2.1/32", "")

	// A flap that the agent sleeps through still costs the kernel its routes.
	running.Signal(syscall.SIGSTOP)
	near.Down()
	near.Up()
	us.AwaitRoute(them.Host(), "")
	running.Signal(syscall.SIGCONT)
	us.AwaitRoute(them.Host(), far.String())

	near.RemoveAddress("10.0.1.1/24")
	far.RemoveAddress("10.0.1.2/24")
	near.AddAddress("10.7.0.1/30")
	far.AddAddress("10.7.0.2/30")
	us.AwaitRoute(them.Host(), "10.7.0.2")

	lab.Check(us.Netlink.LinkDel(near.Link()))
	running.AwaitFull(0)
	us.Ports, them.Ports = nil, nil
	_, far = lab.Link(us, them) // the same names, with other indexes
	us.AwaitRoute(them.Host(), far.String())
	us.AwaitPing(them.ID)
}

func TestBlockedLinkStarvesNoOther(t *testing.T) {
	lab := newLab(t)
	us, stuck, free := lab.Node("us"), lab.Node("stuck"), lab.Node("free")
	lab.Link(us, stuck)
	near, _ := lab.Link(us, free)
	patient := strings.Replace(allPorts(p2p), `"4s"`, `"1h"`, 1)
	stuck.Agent(patient)
	birdOn(free, p2p, "")
	running := us.Agent("[[redistribute]]\nfrom = 'static'\n" + patient + netlab.Interface("eth1", p2p))
	running.AwaitFull(2)

	// The link now takes a byte a second, so its sockets fill up and their writers block.
	us.Run("tc", "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", "8bit", "burst", "1600", "limit", "100mb")
	const routes = 12_000
	for i := range routes {
		lab.Check(us.Netlink.RouteAdd(&netlink.Route{Dst: netlab.IPNet(fmt.Sprintf("20.%d.%d.0/24", i/256, i%256)), Type: unix.RTN_BLACKHOLE}))
	}
	last := fmt.Sprintf("20.%d.%d.0/24", (routes-1)/256, (routes-1)%256)
	free.AwaitRoute(last, near.String())
	hellos := interfaceOf(lab, running, "eth1").Received["hello"]
	await(lab, "a dead interval to pass", running.API.Interfaces, func(all []api.Interface) bool { return all[1].Received["hello"] > hellos+5 })
	if updates := interfaceOf(lab, running, "eth0").Sent["update"]; updates >= routes/40 {
		t.Errorf("the link did not block: it took %d updates", updates)
	}
	us.Run("tc", "qdisc", "del", "dev", "eth0", "root")
	stuck.AwaitRoute(last, us.Ports[0].String())
	wantNoFlap(lab, running)
}

func TestRunWithoutAFileRemembersItsID(t *testing.T) {
	lab := newLab(t)
	a, b := lab.Node("a"), lab.Node("b")
	lab.Link(a, b)
	first := a.AgentWithArgs("eth0", "lo")
	b.AgentWithArgs("eth*")
	await(lab, "a neighbor", first.API.Neighbors, func(all []api.Neighbor) bool { return len(all) == 1 && all[0].RouterID == b.ID })
	if output, status := first.CLI("reload"); status != 1 || !strings.Contains(output, "without a configuration file") {
		t.Errorf("reload: status %d, %s", status, output)
	}
	if info, err := os.Stat(first.Socket); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket: %v, %v", info, err)
	}
	second := a.Start(lab.Binary, "run", "eth0", "--socket", first.Socket+"2")
	if second.Wait() != 1 || !strings.Contains(second.Log(), "another agent is running") {
		t.Errorf("a second agent: %s", second.Log())
	}
	first.Stop()
	a.Loopback().AddAddress("10.255.0.200/32")
	if id := get(lab, a.AgentWithArgs("eth0").API.Status).RouterID; id != a.ID {
		t.Errorf("the router ID has become %v", id)
	}
}

func TestMissingPrivilegesAreNamed(t *testing.T) {
	lab := newLab(t)
	node := lab.Node("us")
	for capability, name := range map[uintptr]string{unix.CAP_NET_RAW: "missing CAP_NET_RAW", unix.CAP_NET_ADMIN: "missing CAP_NET_ADMIN"} {
		for _, args := range [][]string{{"run", "eth0"}, {"doctor"}} {
			var output []byte
			err := node.Do(func() (err error) {
				if err = unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0); err == nil {
					output, err = exec.Command(lab.Binary, append(args, "--socket", filepath.Join(node.Dir, "socket"))...).CombinedOutput()
				}
				return err
			})
			if exit := new(exec.ExitError); !errors.As(err, &exit) || exit.ExitCode() != 1 || !strings.Contains(string(output), name) {
				t.Errorf("%v: %v: %s", args, err, output)
			}
		}
	}
}

// The embedded agent runs in the sandbox's own namespace, which no other test uses.
func TestAgentAsALibrary(t *testing.T) {
	lab := newLab(t)
	far := lab.Node("far")
	veth := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "eth0"}, PeerName: "eth0", PeerNamespace: netlink.NsPid(far.Start("sleep", "600").PID())}
	lab.Check(netlink.LinkAdd(veth))
	lab.Check(errors.Join(netlink.LinkSetUp(veth), netlink.AddrAdd(veth, &netlink.Addr{IPNet: netlab.IPNet("10.1.0.1/24")})))
	port := &netlab.Port{Node: far, Name: "eth0"}
	port.AddAddress("10.1.0.2/24")
	port.Up()
	far.Agent(allPorts(p2p))

	embedded, err := agent.New(agent.Options{
		ConfigText: allPorts(p2p), Socket: filepath.Join(far.Dir, "embedded"), StateDir: filepath.Join(far.Dir, "its-state"), Log: io.Discard,
	})
	lab.Check(err)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error)
	go func() { result <- embedded.Run(ctx) }()
	await(lab, "a path", func(ctx context.Context) (api.Path, error) { return embedded.Path(ctx, api.PathRequest{To: far.ID}) },
		func(path api.Path) bool { return slices.Equal(path.Route, []netip.Addr{port.Address}) })
	cancel()
	lab.Check(<-result)
	if _, err := embedded.Neighbors(t.Context()); err == nil {
		t.Error("a stopped agent still answers")
	}
}

func TestClassIsOfferedOnlyWhileItCanBeServed(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	lab.Link(us, them)
	witness := them.Agent(allPorts(p2p))
	offered := func(want bool) {
		t.Helper()
		await(lab, fmt.Sprint("the offer to be ", want), witness.API.TED, func(teds []api.TED) bool {
			return len(teds) == 1 && len(teds[0].Links) == 2 && (len(teds[0].Routers[0].Classes) > 0) == want
		})
	}
	us.Run("ip", "rule", "add", "priority", "100", "fwmark", "1/1", "table", "main")
	running := us.Agent(videoClass + allPorts(p2p))
	running.AwaitLog("policy rule 100 sends packets in transit to the IGP routes")
	offered(false)
	us.Run("ip", "rule", "del", "priority", "100")
	offered(true)
	running.Reload("[kernel]\nimport = ['deny 192.0.2.0/24', 'any']\n" + videoClass + allPorts(p2p))
	offered(false)
}

func TestInterfaceThatWillNotOpenIsShownAndTriedAgain(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	near, _ := lab.Link(us, them)
	them.Agent(allPorts(p2p))
	us.Sysctl("igmp_max_memberships", "0")
	running := us.Agent(allPorts(p2p))
	awaitOutput(lab, running, "show interfaces", "eth0: setting up the raw socket on eth0")
	us.Sysctl("igmp_max_memberships", "20")
	running.AwaitFull(1)

	// A link that is away unnoticed comes back without its multicast groups.
	running.Signal(syscall.SIGSTOP)
	elsewhere := lab.Node("elsewhere")
	us.Run("ip", "link", "set", "eth0", "netns", fmt.Sprint(elsewhere.Start("sleep", "600").PID()))
	elsewhere.Run("ip", "link", "set", "eth0", "netns", fmt.Sprint(running.PID()))
	near.AddAddress("10.0.1.1/24")
	near.Up()
	running.Signal(syscall.SIGCONT)
	them.Loopback().AddAddress("192.0.2.1/32")
	us.AwaitRoute("192.0.2.1/32", "10.0.1.2")
}
