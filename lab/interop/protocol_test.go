package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func TestKernelProtocolChangesWithoutLoss(t *testing.T) {
	lab := newLab(t)
	left, middle, right := lab.Node("left"), lab.Node("middle"), lab.Node("right")
	lab.Link(left, middle)
	lab.Link(middle, right)
	const ports = netlab.PassiveLoopback +
		"[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\nhello-interval = 1\ndead-interval = 40\n"
	config := func(protocol int) string {
		return ports + fmt.Sprintf("[kernel]\nnexthop-group-from = 1\nprotocol = %d\n", protocol)
	}
	left.Agent(ports)
	right.Agent(ports)
	agent := middle.Agent(config(188))
	left.AwaitPing(right.ID)

	wantOnly := func(protocol int) {
		t.Helper()
		await(lab, "the end of the restart", agent.API.Status, func(s api.Status) bool { return !s.Restarting })
		lab.Await(fmt.Sprint("routes of protocol ", protocol), func() error {
			routes := middle.Run("ip", "-Numeric", "route", "show", "root", "10.255.0.0/16")
			objects := middle.Run("ip", "nexthop", "show")
			allMoved := strings.Count(routes, fmt.Sprintf("proto %d ", protocol)) == 2 && strings.Count(routes, "proto") == 2
			if !allMoved || (objects != "") != (protocol == 188) {
				return fmt.Errorf("the kernel has\n%s%s", routes, objects)
			}
			return nil
		})
	}
	wantOnly(188)
	stop := left.PingStream(right.ID, 0)

	agent.Reload(config(89))
	wantOnly(89)
	agent.Reload(config(188))
	wantOnly(188)

	agent.Rewrite(config(90))
	agent.MustCLI("restart")
	wantOnly(90)
	if sent, lost := stop(); lost > 0 {
		t.Errorf("%d of %d pings were lost", lost, sent)
	}

	agent.Kill()
	agent = middle.Agent(config(91) + "metric = 120\nclass-tables = 200000\n")
	wantOnly(91)
	lab.Await("the end of the claim to the former routes", func() error {
		record, err := os.ReadFile(filepath.Join(middle.Dir, "state", "running.json"))
		if strings.Contains(string(record), "leftovers") {
			return fmt.Errorf("the record is %s", record)
		}
		return err
	})
}

// zebra tells kernel routes apart by the lower bytes of their metrics alone.
func TestZebraKeepsOurRoutesWhenOnlyTheirDistanceChanges(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	lab.Link(us, them)
	them.Agent(allPorts(p2p))
	zebra := us.Zebra("")
	config := func(metrics string) string { return allPorts(p2p) + "[kernel]\nprotocol = 99\n" + metrics }
	agent := us.Agent(config(""))

	awaitDistance := func(distance int) {
		t.Helper()
		lab.Await(fmt.Sprint("distance ", distance), func() error {
			routes := us.Run("ip", "route", "show", them.Host())
			metric := fmt.Sprintf("metric %d ", distance<<24|110)
			if strings.Count(routes, "\n") != 1 || !strings.Contains(routes, metric) || strings.Contains(routes, "scope") {
				return fmt.Errorf("the kernel has\n%s", routes)
			}
			return nil
		})
		// zebra reads in order, so it knows of all the above once it knows of this.
		marker := fmt.Sprintf("20.0.%d.0/24", distance)
		us.Run("ip", "route", "add", "blackhole", marker)
		lab.Await("zebra to have our route", func() error {
			shown, err := zebra.Command("zebra", "show ip route")
			ours := fmt.Sprintf("%s [%d/110]", them.Host(), distance)
			if err == nil && (!strings.Contains(shown, marker) || !strings.Contains(shown, ours)) {
				err = fmt.Errorf("it has\n%s", shown)
			}
			return err
		})
	}
	awaitDistance(0)
	agent.Reload(config("metric = 0x6e00006e\n"))
	awaitDistance(110)
	agent.Reload(config("metric = 0x6e00006e\n[[kernel.import]]\nset.kernel-metric = 0x7800006e\n"))
	awaitDistance(120)
	agent.Rewrite(config("metric = 0x0f00006e\n"))
	agent.MustCLI("restart")
	awaitDistance(15)
}

// The kernel drops our routes and the daemon's without a word when a link loses its last address.
func TestBGPComesBackAfterAnAddressIsAddedAgain(t *testing.T) {
	forEachBGPDaemon(t, func(x *bgpLab, start bgpDaemon) {
		x.atRight.Down() // a detour would be a change that the daemon sees
		start(x, false)
		address := x.us.Ports[0].String() + "/24 dev eth0"
		for _, agentMissesIt := range []bool{true, false} {
			x.awaitBGPVia(x.atLeft)
			if agentMissesIt {
				x.us.Signal(unix.SIGSTOP)
			}
			runIP(x.us.Node, "address del "+address)
			runIP(x.us.Node, "address add "+address)
			x.us.Signal(unix.SIGCONT)
		}
		x.awaitBGPVia(x.atLeft)
	})
}
