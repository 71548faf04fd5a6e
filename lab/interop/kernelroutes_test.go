package interop

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"ospfte/lab/netlab"
)

// runIP runs commands of iproute2 in a node.
func runIP(node *netlab.Node, commands ...string) {
	node.Run("ip", "-batch", node.WriteFile("batch", strings.Join(commands, "\n")+"\n"))
}

// awaitListed waits until "ip route show" lists a route of OSPF among some, or does not.
func awaitListed(lab *netlab.Lab, node *netlab.Node, selector string, want bool) {
	lab.Helper()
	lab.Await(fmt.Sprintf("OSPF's route to %s to be there: %v", selector, want), func() error {
		got := node.Run("ip", strings.Fields("route show "+selector)...)
		if strings.Contains(got, "proto ospf") != want {
			return fmt.Errorf("the kernel has %q", got)
		}
		return nil
	})
}

func TestBurstsOfRoutesLeaveNoneAdvertised(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	near, _ := lab.Link(us, them)
	agent := us.Agent("[[redistribute]]\nfrom = 'kernel'\nprotocols = ['bgp']\n" + allPorts(p2p))
	them.Agent(allPorts(p2p))
	them.AwaitRoute(us.Host(), near.String())

	burst := func(verb string, first, end int) {
		var commands []string
		for i := first; i < end; i++ {
			commands = append(commands, fmt.Sprintf("route %s blackhole 20.%d.%d.0/24 proto bgp", verb, i/256, i%256))
		}
		runIP(us, commands...)
	}
	burst("add", 0, 10_000)
	burst("del", 0, 10_000)
	// The agent loses its processor in the middle of a burst, so its socket is sure to overflow.
	burst("add", 0, 500)
	agent.Signal(syscall.SIGSTOP)
	burst("add", 500, 10_000)
	burst("del", 0, 10_000)
	runIP(us, "route add blackhole 30.0.0.0/8 proto bgp")
	agent.Signal(syscall.SIGCONT)
	them.AwaitRoute("30.0.0.0/8", near.String())
	lab.Await("the other routes to go", func() error {
		if left := strings.Count(them.Run("ip", "route", "show", "root", "20.0.0.0/8"), "\n"); left > 0 {
			return fmt.Errorf("%d are left", left)
		}
		return nil
	})
}

func TestDetourToALANWhoseCableIsPulled(t *testing.T) {
	lab := newLab(t)
	us, other, host := lab.Node("us"), lab.Node("other"), lab.Node("host")
	_, atOther := lab.Link(us, other)
	// The host is the LAN's switch, so that it can take our carrier away.
	near, switchPort := lab.Cable(us, host)
	far, _ := lab.Cable(other, host)
	near.AddAddress("192.0.2.1/24")
	far.AddAddress("192.0.2.2/24")
	runIP(host, "link add br0 up type bridge", "link set eth0 master br0", "link set eth1 master br0",
		"address add 192.0.2.9/24 dev br0", "route add default via 192.0.2.2")
	us.Sysctl("conf/all/ignore_routes_with_linkdown", "0")
	us.Sysctl("conf/eth1/ignore_routes_with_linkdown", "0")
	config := "[[interface]]\nname = 'eth1'\npassive = true\n" + allPorts(p2p)
	agent := us.Agent(config)
	other.Agent(config)
	hostAddress := netlab.Addr("192.0.2.9")
	us.AwaitRoute(other.Host(), atOther.String())
	us.AwaitPath(hostAddress, 0)

	switchPort.Down()
	us.AwaitRoute("192.0.2.0/24", atOther.String())
	agent.AwaitLog("ignore_routes_with_linkdown=1")
	if lookup := us.Run("ip", "route", "get", hostAddress.String()); !strings.Contains(lookup, "dev eth1") {
		t.Errorf("the kernel takes the detour without the setting: %s", lookup)
	}

	root, err := netlab.SourceRoot()
	lab.Check(err)
	us.Run("sysctl", "--load", filepath.Join(root, "systemd/sysctl.conf"))
	us.AwaitPath(hostAddress, 0, atOther)
	switchPort.Up()
	us.AwaitPath(hostAddress, 0)
}

func TestRouteIsWithheldOnlyForOneThatTheKernelHas(t *testing.T) {
	lab := newLab(t)
	us, them, outside := lab.Node("us"), lab.Node("them"), lab.Node("outside")
	lab.Link(us, them)
	lab.Cable(us, outside)
	lab.Cable(them, outside)
	for i := 1; i <= 5; i++ {
		runIP(them, fmt.Sprintf("address add 20.0.%d.2/24 dev eth1", i))
	}
	runIP(us, "address add 20.0.1.1/24 dev eth1", "address add 20.0.2.1/24 dev eth1 noprefixroute",
		"address add 20.0.3.1/24 dev eth1 metric 600", "address add 20.0.4.1/24 dev lo",
		"route add 20.0.5.0/24 via 20.0.1.9")
	them.Agent("[[interface]]\nname = 'eth1'\npassive = true\n" + allPorts(p2p))
	config := "[[redistribute]]\nfrom = 'connected'\n[[redistribute]]\nfrom = 'static'\n" + netlab.Interface("eth0", p2p)
	agent := us.Agent(config)
	want := func(table string, installed ...bool) {
		t.Helper()
		for i, want := range installed {
			awaitListed(lab, us, fmt.Sprintf("table %s 20.0.%d.0/24", table, i+1), want)
		}
	}
	awaitListed(lab, us, "20.0.2.0/24", true)
	want("main", false, true, false, true, false)
	us.AwaitPing(netlab.Addr("20.0.2.2"))

	runIP(us, "route del 20.0.1.0/24 proto kernel", "route add 20.0.2.0/24 dev eth1 proto dhcp metric 202")
	want("main", true, false, false, true, false)

	agent.Reload("[kernel]\ntable = 100\n" + config)
	runIP(us, "route add blackhole 30.0.0.0/8 table 100") // "ip route" refuses to show a table that does not exist
	awaitListed(lab, us, "table main root 20.0.0.0/8", false)
	want("100", true, true, true, true, true)
}
