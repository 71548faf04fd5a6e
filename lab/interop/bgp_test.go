package interop

import (
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// bgpPrefix is behind the peer, which advertises it by iBGP.
const bgpPrefix = "192.0.2.0/24"

// peerConfig connects soon and often, so that the recipes need no timers.
const peerConfig = `protocol device {}
protocol static behind { ipv4; route 192.0.2.0/24 blackhole; }
protocol bgp agent {
	local 10.255.0.2 as 65000;
	neighbor 10.255.0.1 internal;
	connect delay time 1; connect retry time 1; error wait time 1, 1;
	ipv4 { import all; export where source = RTS_STATIC; };
}
`

// bgpLab is a square, with us and our iBGP peer at opposite corners. The way by left costs 20 at
// first, and that by right 25, so right is a loop-free alternate.
type bgpLab struct {
	*netlab.Lab
	us, peer, left, right *netlab.Agent
	atLeft, atRight       *netlab.Port // their ends of the links to us
	peerBGP               *netlab.BIRD
}

// bgpDaemon starts a BGP daemon beside our agent, by the manual's recipe.
type bgpDaemon func(x *bgpLab, advertisesOSPF bool) (stop func())

func forEachBGPDaemon(t *testing.T, test func(*bgpLab, bgpDaemon)) {
	t.Helper()
	t.Parallel()
	for name, daemon := range map[string]bgpDaemon{"FRR": startBGPD, "BIRD": startBIRD} {
		t.Run(name, func(t *testing.T) { test(newBGPLab(t), daemon) })
	}
}

// recipes returns the blocks of one language in the manual's page on BGP.
func recipes(lab *netlab.Lab, language string) []string {
	lab.Helper()
	root, err := netlab.SourceRoot()
	lab.Check(err)
	page, err := os.ReadFile(filepath.Join(root, "docs/bgp.md"))
	lab.Check(err)
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllSubmatch(page, -1) {
		blocks = append(blocks, string(match[1]))
	}
	return blocks
}

func startBGPD(x *bgpLab, advertisesOSPF bool) (stop func()) {
	frr := x.us.Zebra("")
	frr.StartDaemon("bgpd", "")
	blocks := recipes(x.Lab, "frr")
	config := blocks[0]
	if advertisesOSPF {
		config += blocks[1]
	}
	x.Logf("%s", vtysh(x.us.Node, "-f", x.us.WriteFile("frr.conf", config)))
	return func() {
		frr.Daemons["bgpd"].Stop()
		frr.Daemons["zebra"].Stop()
	}
}

func startBIRD(x *bgpLab, advertisesOSPF bool) (stop func()) {
	config := recipes(x.Lab, "bird")[0]
	if advertisesOSPF {
		config = strings.Replace(config, "export none;", "export where source = RTS_INHERIT; next hop self;", 1)
	}
	bird := x.us.BareBIRD(config)
	return func() { bird.Stop() }
}

// costs is the configuration of a router whose second port has a cost of its own.
func costs(second int) string {
	return allPorts(p2p) + "cost = 10\n" + netlab.Interface("eth1", p2p) + fmt.Sprintf("cost = %d\n", second)
}

func newBGPLab(t *testing.T) *bgpLab {
	t.Helper()
	x := &bgpLab{Lab: newLab(t)}
	us, peer, left, right := x.Node("us"), x.Node("peer"), x.Node("left"), x.Node("right")
	_, x.atLeft = x.Link(us, left)
	_, x.atRight = x.Link(us, right)
	for _, transit := range []*netlab.Node{left, right} {
		_, atPeer := x.Link(transit, peer)
		transit.Run("ip", "route", "add", bgpPrefix, "via", atPeer.String()) // in place of a full mesh
	}
	peer.Run("ip", "route", "add", "local", bgpPrefix, "dev", "lo")

	x.us = us.Agent(x.ourConfig())
	x.peer = peer.Agent(costs(10))
	x.left = left.Agent(costs(10))
	x.right = right.Agent(costs(15))
	x.peerBGP = peer.BareBIRD(peerConfig)
	return x
}

// ourConfig would put every route on a group with a standby, were it not for the recipe.
func (x *bgpLab) ourConfig() string {
	return costs(10) + recipes(x.Lab, "toml")[0] + "nexthop-group-from = 1\n"
}

// awaitAlternate waits until the network is known in full.
func (x *bgpLab) awaitAlternate() {
	x.Helper()
	want := fmt.Sprintf("%s  intra-area  0.0.0.0  20    %v eth0, else %v eth1", x.peer.Host(), x.atLeft, x.atRight)
	awaitOutput(x.Lab, x.us, "show routes", want)
}

// awaitBGPVia waits until real packets to BGP's prefix arrive, by all of these neighbors and no other.
func (x *bgpLab) awaitBGPVia(neighbors ...*netlab.Port) {
	x.Helper()
	const flows = 32
	want := make(map[string]bool)
	for _, port := range neighbors {
		want[port.String()] = true
	}
	x.Await(fmt.Sprint("BGP's packets to go via ", neighbors), func() error {
		got := make(map[string]bool)
		for host := range byte(flows) {
			hops, err := x.us.Trace(netip.AddrFrom4([4]byte{192, 0, 2, host + 1}), 0)
			if err != nil {
				return fmt.Errorf("%w, with\n%s", err, x.us.Run("ip", "route"))
			}
			got[hops[0]] = true
		}
		if !maps.Equal(got, want) {
			return fmt.Errorf("they go via %v, with\n%s", got, x.us.Run("ip", "route"))
		}
		return nil
	})
}

// awaitNoBGPRoute waits until the daemon has no route in the kernel.
func (x *bgpLab) awaitNoBGPRoute() {
	x.Helper()
	x.Await("BGP's route to go", func() error {
		routes, err := x.us.Routes(unix.RT_TABLE_MAIN, unix.RTPROT_BGP, unix.RTPROT_BIRD)
		if err == nil && len(routes) > 0 {
			err = fmt.Errorf("there is %v", routes)
		}
		return err
	})
}

func TestBGPFollowsOurRoutes(t *testing.T) {
	forEachBGPDaemon(t, func(x *bgpLab, start bgpDaemon) {
		x.us.Sysctl("nexthop_compat_mode", "0")
		start(x, false)
		x.awaitAlternate()
		x.awaitBGPVia(x.atLeft)

		x.left.Reload(costs(18))
		x.awaitBGPVia(x.atRight)
		x.left.Reload(costs(15))
		x.awaitBGPVia(x.atLeft, x.atRight)

		x.atLeft.Down()
		x.awaitBGPVia(x.atRight)
		x.atLeft.Up()
		x.awaitBGPVia(x.atLeft, x.atRight)
	})
}

// The kernel drops routes and nexthops without a word when a link goes down. If the agent misses the
// moment, its routes come back just as they were, and the daemon has no change to act on.
func TestBGPComesBackAfterALinkBlinks(t *testing.T) {
	forEachBGPDaemon(t, func(x *bgpLab, start bgpDaemon) {
		start(x, false)
		for _, port := range []*netlab.Port{x.atLeft, x.us.Ports[0]} {
			x.awaitAlternate()
			x.awaitBGPVia(x.atLeft)
			x.us.Signal(unix.SIGSTOP)
			port.Down()
			x.Await("the link to be down", func() error {
				if state := x.us.Run("ip", "link", "show", "eth0"); strings.Contains(state, "state UP") {
					return fmt.Errorf("it is %s", state)
				}
				return nil
			})
			port.Up()
			x.us.Signal(unix.SIGCONT)
		}
		x.awaitAlternate()
		x.awaitBGPVia(x.atLeft)
	})
}

func TestBGPDaemonAndAgentRestartApart(t *testing.T) {
	forEachBGPDaemon(t, func(x *bgpLab, start bgpDaemon) {
		x.awaitAlternate()
		x.us.AwaitPath(x.peer.ID, 0, x.atLeft)
		monitor := x.us.Start("ip", "-N", "-4", "monitor", "route")
		stop := start(x, false)
		x.awaitBGPVia(x.atLeft)
		stop()
		x.awaitNoBGPRoute()
		start(x, false)
		x.awaitBGPVia(x.atLeft)
		monitor.AwaitLog("Deleted " + bgpPrefix)
		if regexp.MustCompile(`Deleted .* proto 99 `).MatchString(monitor.Log()) {
			x.Errorf("the daemon has deleted our routes:\n%s", monitor.Log())
		}

		monitor = x.us.Start("ip", "-4", "monitor", "route")
		stopPings := x.us.PingStream(netlab.Addr("192.0.2.1"), 0)
		x.us.MustCLI("restart")
		await(x.Lab, "the end of the restart", x.us.API.Status, func(s api.Status) bool { return !s.Restarting })
		x.awaitAlternate()
		if sent, lost := stopPings(); lost > 0 || sent == 0 || monitor.Log() != "" {
			x.Errorf("%d of %d pings were lost, and the routes changed so:\n%s", lost, sent, monitor.Log())
		}
	})
}

func TestRedistributionBothWaysDoesNotFeedBack(t *testing.T) {
	forEachBGPDaemon(t, func(x *bgpLab, start bgpDaemon) {
		awaitExternals := func(want int) {
			x.Helper()
			await(x.Lab, fmt.Sprint(want, " externals"), x.left.API.Status, func(s api.Status) bool { return s.Externals == want })
		}
		x.us.Run("ip", "route", "add", "blackhole", "198.51.100.0/24") // of neither protocol
		x.us.Reload(x.ourConfig() + recipes(x.Lab, "toml")[1])
		start(x, true)
		x.awaitBGPVia(x.atLeft)
		x.awaitAdvertisedByBGP("10.0.3.0/24", "10.0.4.0/24", x.peer.Host(), x.left.Host(), x.right.Host())
		x.left.AwaitRoute(bgpPrefix, x.us.Ports[0].String())
		awaitExternals(1)

		// OSPF's route beats iBGP's, although we redistribute that.
		x.right.Reload(costs(15) + "[[redistribute]]\nfrom = 'static'\n")
		x.awaitNoBGPRoute()
		x.awaitBGPVia(x.atRight)
		x.right.Reload(costs(15))
		x.awaitBGPVia(x.atLeft)

		_, err := x.peerBGP.Command("disable behind")
		x.Check(err)
		x.awaitNoBGPRoute()
		x.left.AwaitRoute(bgpPrefix, "")
	})
}

// awaitAdvertisedByBGP waits until the peer has exactly these prefixes from us.
func (x *bgpLab) awaitAdvertisedByBGP(want ...string) {
	x.Helper()
	x.Await("the peer's routes from us", func() error {
		output, err := x.peerBGP.Command("show route protocol agent")
		got := regexp.MustCompile(`(?m)^[\d.]+/\d+`).FindAllString(output, -1)
		if slices.Sort(got); err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("it has\n%s", output)
		}
		return err
	})
}

// The daemons of the other labs, and of the other node, are processes of other namespaces.
func TestDoctorNoticesBGPDaemons(t *testing.T) {
	lab := newLab(t)
	us, other := lab.Node("us"), lab.Node("other")
	other.Zebra("")
	agent := us.Agent(netlab.PassiveLoopback)
	examine := func(wantStatus int, texts ...string) {
		t.Helper()
		doctor := us.Start(lab.Binary, "doctor", "--socket", agent.Socket)
		status := doctor.Wait()
		for _, text := range texts {
			if status != wantStatus || !strings.Contains(doctor.Log(), text) {
				t.Errorf("want status %d and %q, got %d and\n%s", wantStatus, text, status, doctor.Log())
			}
		}
	}
	examine(0, "none is stuck")

	zebra := us.Zebra("").Daemons["zebra"]
	bird := us.BareBIRD("protocol device {}")
	examine(1, fmt.Sprintf("zebra, process %d, ignores", zebra.PID()), fmt.Sprintf("bird, process %d, will take", bird.PID()))

	agent.Stop()
	agent = us.Agent(netlab.PassiveLoopback + recipes(lab, "toml")[0])
	examine(0, fmt.Sprintf("zebra, process %d, can read", zebra.PID()), fmt.Sprintf("bird, process %d, can read", bird.PID()))

	us.Run("ip", "nexthop", "add", "id", "7", "blackhole", "protocol", "zebra")
	examine(0, "no zebra nexthop kernel enable")
}
